"""The `largen` command: arguments in, one call, exit code out.

Each command imports what it needs when it is called, so that `--help` answers at once.
"""

import argparse
import io
import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from largen import __version__
from largen.batch import launcher
from largen.batch.stopping import Stop
from largen.errors import DiskError, InputError, unknown

if TYPE_CHECKING:
    from largen.report.horizon import Pairs

OK, NOT_ALL_OK, BAD_INPUT, STOPPED = 0, 1, 2, 75


def main(argv: Sequence[str] | None = None) -> int:
    # Before NumPy loads: idle BLAS threads would take cores from the other ranks.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    _set_up_output()
    try:
        arguments = _parser().parse_args(argv)
        code = arguments.command(arguments)
        sys.stdout.flush()
    except InputError as error:
        return _complain(str(error), BAD_INPUT)
    except DiskError as error:
        return _complain(f"{error}. Finished jobs are saved: make room and run again.", STOPPED)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # nothing is left to flush
        return OK
    except KeyboardInterrupt:
        return 130
    return code


def _run(arguments: argparse.Namespace) -> int:
    stop = Stop()
    if not arguments.dry_run:
        stop.listen()

    from largen.batch import runner
    from largen.model import Status

    request = runner.Request(
        arguments.config,
        arguments.output,
        tuple(arguments.set),
        arguments.threads,
        arguments.wall_time,
        arguments.overwrite,
    )
    if arguments.dry_run:
        return _show([runner.dry_run(request)] if launcher.speaks() else [])
    ending = runner.execute(request, stop)
    if Status.pending in ending.statuses:
        reason = ending.reason or "some parts were lost"
        message = f"Stopped: {reason}. Finished jobs are in {ending.output}. Run again to go on."
        return _complain(message, STOPPED)
    if launcher.speaks():
        from largen.report.status import closing

        for line in closing(ending.output):
            logging.getLogger("largen").info("%s", line)
    return NOT_ALL_OK if ending.statuses & {Status.unresolved, Status.failed} else OK


def _status(arguments: argparse.Namespace) -> int:
    from largen.report.status import status

    return _show(status(arguments.file))


def _comparison(arguments: argparse.Namespace) -> tuple["Pairs", float]:
    from largen import inputs
    from largen.report import horizon, jobs
    from largen.store.results import load

    threshold = inputs.positive("threshold", arguments.threshold)
    results = load(arguments.file)
    pairs = horizon.require_pairs(results, jobs.where(results, arguments.where), arguments.against)
    return pairs, threshold


def _compare(arguments: argparse.Namespace) -> int:
    from largen.report import compare

    pairs, threshold = _comparison(arguments)
    return _show(
        compare.as_csv(pairs, threshold) if arguments.csv else [compare.as_text(pairs, threshold)]
    )


def _plot(arguments: argparse.Namespace) -> int:
    from largen.report import jobs, plot, style
    from largen.store.results import load

    with style.look():
        if arguments.map:
            figure, kind = plot.horizon_map(*_comparison(arguments)), "-map"
        else:
            results = jobs.where(load(arguments.file), arguments.where)
            if arguments.two_time:
                figure, kind = plot.two_time(results), "-two-time"
            else:
                figure, kind = plot.time_series(results, arguments.series), ""
        picture = arguments.output or arguments.file.with_name(f"{arguments.file.stem}{kind}.png")
        style.save(figure, picture)
    return _show([str(picture)])


def _figures(arguments: argparse.Namespace) -> int:
    from largen.report.figures import draw_all
    from largen.store.results import load

    return _show(
        draw_all(load(arguments.file), arguments.output or arguments.file.parent / "figures")
    )


def _export(arguments: argparse.Namespace) -> int:
    from largen.report import export, jobs
    from largen.store.results import load

    return _show(export.as_csv(jobs.where(load(arguments.file), arguments.where), arguments.series))


def _example(arguments: argparse.Namespace) -> int:
    from importlib.resources import files

    examples = {
        file.name.removesuffix(".yaml"): file.read_text(encoding="utf-8")
        for file in sorted(files("largen.configs").iterdir(), key=str)
        if file.name.endswith(".yaml")
    }
    if arguments.name is None:
        return _show(
            f"{name:13}{text.splitlines()[0].lstrip('# ')}" for name, text in examples.items()
        )
    if (name := arguments.name.removesuffix(".yaml")) not in examples:
        raise unknown("example", name, examples)
    return _show([examples[name].rstrip()])


def _show(lines: Iterable[str]) -> int:
    for line in lines:
        print(line)
    return OK


def _complain(message: str, code: int) -> int:
    if launcher.speaks():
        print(message, file=sys.stderr, flush=True)
    elif code == BAD_INPUT:
        time.sleep(0.5)  # a launcher may end rank 0, before it has spoken, when another exits
    return code


def _set_up_output() -> None:
    """News goes to standard output and warnings to standard error, in any encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    news, warnings = logging.StreamHandler(sys.stdout), logging.StreamHandler(sys.stderr)
    news.addFilter(lambda record: record.levelno < logging.WARNING)
    warnings.setLevel(logging.WARNING)
    logging.raiseExceptions = False  # a closed terminal is no reason to end a run
    log = logging.getLogger("largen")
    log.handlers = [news, warnings]
    log.setLevel(logging.INFO)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{self.prog}: {message}. See {self.prog} --help.")


def _parser() -> argparse.ArgumentParser:
    def described(summary: str, examples: Iterable[str]) -> dict[str, Any]:
        return {
            "description": summary,
            "epilog": "examples:\n" + "\n".join(f"  {example}" for example in examples),
            "formatter_class": argparse.RawDescriptionHelpFormatter,
            "allow_abbrev": False,
        }

    first_steps = (
        "largen example paper > paper.yaml",
        "largen run paper.yaml",
        "largen compare results/paper.h5",
    )
    parser = _Parser(
        "largen",
        **described("Quantum dynamics of N oscillators coupled to a massless one.", first_steps),
    )
    parser.add_argument("--version", action="version", version=f"largen {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(action: Callable[..., int], summary: str, *examples: str) -> Callable[..., object]:
        sub = commands.add_parser(action.__name__[1:], help=summary, **described(summary, examples))
        sub.set_defaults(command=action)
        if action not in (_run, _example):
            sub.add_argument("file", type=Path, metavar="FILE", help="a results file")
        if action in (_compare, _plot, _export):
            sub.add_argument(
                "--where",
                action="append",
                default=[],
                metavar="KEY=VALUE",
                help="only these jobs: N=8, method=z,gamma, initial.G=0.4",
            )
        if action in (_compare, _plot):
            sub.add_argument(
                "--against",
                metavar="METHOD",
                help="the reference of a horizon (default: exact, or else z for gamma)",
            )
            sub.add_argument(
                "--threshold",
                default=0.02,
                help="the relative difference at a horizon (default: 0.02)",
            )
        if action in (_plot, _export):
            sub.add_argument(
                "--series", action="append", default=[], metavar="NAMES", help="such as A,G,energy"
            )
        return sub.add_argument

    add = command(
        _run,
        "run a scan, or what is missing of it",
        "largen run scan.yaml --set initial.G=0.4 -o results/narrow.h5",
        "mpirun -n 8 largen run scan.yaml --wall-time 2h",
    )
    add("config", type=Path, metavar="CONFIG", help="a YAML file")
    add("-o", "--output", type=Path, metavar="FILE", help="default: results/<CONFIG's stem>.h5")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="override a key")
    add("--threads", default=1, metavar="K", help="threads for each exact job (default: 1)")
    add("--wall-time", metavar="T", help="stop and save after this long: 90s, 45m, 2h or 01:30:00")
    add("--dry-run", action="store_true", help="only tell the jobs, size, time and memory")
    add("--overwrite", action="store_true", help="discard the output and start afresh")

    command(_status, "count the jobs by status, also during a run", "largen status results/scan.h5")

    add = command(
        _compare,
        "tell how long each approximation can be trusted",
        "largen compare results/paper.h5 --where N=1",
        "largen compare results/paper.h5 --against z --csv > horizons.csv",
    )
    add("--csv", action="store_true", help="a line for every job, for other programs")

    add = command(
        _plot,
        "draw time series, a map of the horizon, or two-time functions",
        "largen plot results/paper.h5 --where N=8 -o n8.pdf",
        "largen plot results/map.h5 --map",
    )
    add("-o", "--output", type=Path, metavar="PICTURE", help="default: a PNG beside FILE")
    add("--map", action="store_true", help="the horizon over a scan of two parameters")
    add("--two-time", action="store_true", help="W_G and W_D")

    add = command(_figures, "draw the paper's figures 2 to 11", "largen figures results/paper.h5")
    add("-o", "--output", type=Path, metavar="FOLDER", help="default: figures/ beside FILE")

    command(
        _export,
        "write tidy CSV to standard output",
        "largen export results/paper.h5 --where method=exact --series A,G > exact.csv",
    )

    add = command(
        _example, "print a configuration to start from", "largen example paper > paper.yaml"
    )
    add("name", nargs="?", metavar="NAME", help="leave it out for the list")
    return parser
