"""What the tests share: a measure of error, and real runs of the command."""

import contextlib
import gc
import json
import os
import re
import shutil
import subprocess
import sys
import time
from itertools import cycle, islice
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest

import largen
from largen.base.jit import Kernel
from largen.models.biquadratic.description import BIQUADRATIC
from largen.models.registry import MODELS

ROOT = Path(__file__).parents[1]
DATA = ROOT / "tests" / "data"
BIN = Path(sys.executable).parent
SERIES = BIQUADRATIC.series
REFERENCE, MODEL_REFERENCE, MEANS_REFERENCE = (
    [{"model": "biquadratic"} | record for record in json.loads((DATA / name).read_text())]
    for name in ("reference.json", "reference_models.json", "reference_means.json")
)
GENERIC = {
    "N": 3,
    "e": 0.7,
    "m": 0.9,
    "initial": {"A": 0.6, "Adot": 0.8, "G": 0.6, "Gdot": 0.2, "D": 0.7, "Ddot": -0.3},
}
EIGEN = ("eigen", "eigen2", "eigen3")
NEAR = {  # the ground state of the paper's model, as those methods need
    "N": 16,
    "e": 0.3,
    "m": 1.0,
    "initial": {"A": 0.3, "Adot": 0.2, "G": 0.52, "Gdot": 0.05, "D": 2.0, "Ddot": -0.1},
}
ENVIRONMENT = {
    "PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}",
    "PYTHONPATH": str(ROOT / "tests"),
    "PYTHONDONTWRITEBYTECODE": "",  # or each of several hundred runs would parse largen again
}
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "configs").glob("*.yaml"))
# A program that runs scan.yaml, and is killed just after a checkpoint past the time it is given.
KILLED_AFTER = """
import os, signal, sys
from largen import cli
from largen.batch.farm.worker import Worker
def pause(self, stepper):
    if stepper.progress()[0] > float(sys.argv[1]):
        self._save_checkpoint(stepper)
        self.team.comm.Barrier()
        os.kill(os.getpid(), signal.SIGKILL)
    assert stepper.progress()[0] > float(sys.argv[1]) - 6
Worker.pause = pause
cli.main(["run", "scan.yaml"])
"""


def compile_imported_kernels():
    """Each would otherwise be compiled at its first call, in the middle of a test."""
    assert all(x.compiled for x in gc.get_objects() if type(x) is Kernel)


def foreseen_bytes(refusal):
    number, unit = re.search(r"of about ([\d.]+) ([kKMG])iB", refusal).groups()
    return float(number) * 1024 ** " KMG".index(unit.upper())


def scaled_error(found, truth):
    return np.abs(found - np.asarray(truth)).max() / max(1, np.abs(truth).max())


def distance(one, other, names=SERIES):
    """The largest scaled difference of two solutions. NaN if either lacks a number."""
    return np.max([scaled_error(getattr(one, name), getattr(other, name)) for name in names])


def solve_record(record, method=None, **options):
    initial = dict(record["parameters"])
    couplings = {x: initial.pop(x) for x in MODELS[record["model"]].full.couplings if x in initial}
    options |= {"model": record["model"], "lattice": record.get("lattice")}
    t = np.linspace(0, record["end"], round(record["end"] / record["step"]) + 1)
    return largen.solve(method or record["method"], t, **couplings, initial=initial, **options)


def record_error(solution, record):
    return np.max([scaled_error(getattr(solution, k), v) for k, v in record["values"].items()])


def records(*methods):
    return [
        pytest.param(r, id=f"{r['method']}-{r['name']}-{r['parameters']['N']}")
        for r in REFERENCE
        if r["method"] in methods
    ]


def random_case(seed):
    rng = np.random.default_rng(seed)
    initial = {name: rng.uniform(-1, 1) for name in ("A", "Adot", "Gdot", "Ddot")}
    initial |= {name: np.exp(rng.uniform(-1.5, 0.5)) for name in ("G", "D")}
    N, e, m = np.exp(rng.uniform(0, 5)), rng.uniform(0.1, 0.7), rng.uniform(0.3, 2)
    return {"N": N, "e": e, "m": m, "initial": initial}


def write(text, name="scan.yaml"):
    Path(name).write_text(text, encoding="utf-8")
    return name


def start(*arguments, ranks=0, program=("largen",), env=None, **options):
    """Start the command, in a process group of its own, and under mpirun if `ranks` is given."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks else []
    return subprocess.Popen(
        [*launcher, *program, *map(str, arguments)],
        env=os.environ | ENVIRONMENT | (env or {}),
        **{"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        | options,
        encoding="utf-8",
        start_new_session=True,
    )


def finish(process, timeout=200):
    try:
        out, err = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        kill(process)
        raise
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def command(*arguments, expect=0, timeout=200, **options):
    done = finish(start(*arguments, **options), timeout)
    assert done.returncode == expect, done.stdout + done.stderr
    assert "Traceback" not in done.stderr
    return done


def run_in_spells(pauses, ranks=(0,)):
    """Run scan.yaml, for so many pauses at a time, until it ends. Returns the exit codes."""
    codes, program = [], (sys.executable, "-m", "by_pauses")
    for count in islice(cycle(ranks), 20):
        spell = start("run", "scan.yaml", "--wall-time", pauses, program=program, ranks=count)
        codes.append(finish(spell).returncode)
        if codes[-1] != 75:
            break
    return codes


def copy_of_the_project(name="clone"):
    unwanted = shutil.ignore_patterns(".*", "results", "build", "*.egg-info", "__pycache__")
    return shutil.copytree(ROOT, Path(name).absolute(), ignore=unwanted)


def commands_of_the_manual(pattern):
    """Those that stand on a line of their own, or between backticks."""
    text = "".join(page.read_text() for page in PAGES)
    found = re.findall(rf"(?:^    |^\$ |`)({pattern}[^`#\n]*)", text, re.MULTILINE)
    return sorted({line.strip() for line in found})


def family(process):
    """A process that we started, and all that it started. MPI ranks leave its group."""
    parent = psutil.Process(process.pid)
    return [parent, *parent.children(recursive=True)]


def kill(process):
    members = family(process)
    for member in members:
        with contextlib.suppress(psutil.NoSuchProcess):
            member.kill()
    process.communicate()


def wait_until(condition, timeout=120):
    deadline = time.monotonic() + timeout
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.005)


def work_files(pattern, output="results/scan.h5"):
    return sorted(Path(f"{output}.parts").glob(pattern))


def contents(path="results/scan.h5"):
    """All that must not depend on how a scan was run."""
    with h5py.File(path) as file:
        return {name: file[name][:] for name in file if name != "seconds"}


def assert_same_bits(one, other):
    assert one.keys() == other.keys()
    for name in one:
        np.testing.assert_array_equal(one[name], other[name], err_msg=name, strict=True)


def can_unshare(option):
    return (
        bool(shutil.which("unshare"))
        and not subprocess.run(["unshare", option, "true"], capture_output=True).returncode
    )
