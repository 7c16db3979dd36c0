"""`largen.run`: a configuration in, a results file out."""

import logging
import os
import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np

from largen import inputs, words
from largen.batch import farm, forecast
from largen.batch.config import Config, read_config
from largen.batch.dispatch import Dispatcher, Link
from largen.batch.document import at
from largen.batch.plan import Chunk, Plan, make_chunks, make_plan
from largen.batch.progress import progress
from largen.batch.resume import WouldDiscard, carry_over
from largen.batch.stopping import Stop
from largen.batch.world import World, aborting, join
from largen.errors import DiskError, InputError
from largen.model import Status
from largen.store.folder import Folder
from largen.store.results import Results, load
from largen.store.snapshot import Snapshot

log = logging.getLogger("largen")


@dataclass(frozen=True)
class Request:
    """The arguments of `largen run`, as they were typed."""

    config: Path
    output: Path | None = None
    settings: tuple[str, ...] = ()
    threads: object = 1
    wall_time: object = None
    overwrite: bool = False


@dataclass(frozen=True)
class Ending:
    output: Path
    statuses: frozenset[Status]
    reason: str  # why it stopped, if it did so early


def run(
    config: str | PathLike[str],
    *,
    output: str | PathLike[str] | None = None,
    set: Iterable[str] = (),
    threads: int = 1,
    wall_time: float | str | None = None,
    overwrite: bool = False,
) -> Results:
    """Run what is missing of a scan, as `largen run` does, and return its results.

    `set` holds overrides such as "initial.G=0.4". Under `mpirun`, call this on every rank.
    Bad input raises ValueError. If the run stops early, the jobs that are left are `pending`.
    """
    settings = (set,) if isinstance(set, str) else tuple(set)
    path = None if output is None else Path(output)
    request, stop = Request(Path(config), path, settings, threads, wall_time, overwrite), Stop()
    with stop.listening():
        ending = execute(request, stop)
    return load(ending.output)


def execute(request: Request, stop: Stop) -> Ending:
    threads = inputs.whole("threads", request.threads)
    if request.wall_time is not None:
        stop.wall_time = inputs.duration("wall time", request.wall_time)
    world = join()
    with aborting(world), ExitStack() as held:
        if world.comm is not None and world.rank > 0:
            farm.work(world, world.receive(), Link(world.comm, stop))
            return world.receive()
        scan = _Scan(request, world)
        orders = world.announce(lambda: scan.begin(held, threads))
        with progress(scan.chunks) as on_done:
            dispatcher = Dispatcher(world, scan.chunks, stop, on_done)
            farm.work(world, orders, dispatcher)
        saved = [scan.folder.part(orders.generation, number) for number in dispatcher.done]
        return world.announce(lambda: scan.end(saved, stop.reason))


def dry_run(request: Request) -> str:
    """What a run would do, in words. Nothing is written."""
    inputs.whole("threads", request.threads)
    scan = _Scan(request, World())
    scan.read()
    scan.compare()
    return forecast.describe(scan.plan, scan.chunks, scan.folder.name)


class _Scan:
    """Rank 0's part in a run: all that touches the configuration and the results file."""

    def __init__(self, request: Request, world: World) -> None:
        self.request, self.world = request, world

    def read(self) -> None:
        request = self.request
        self.config: Config = read_config(request.config, request.settings)
        self.plan: Plan = make_plan(self.config, self.world.size, self.world.ranks_on_node)
        self.where = (
            "-o" if request.output else self.config.where.get("output", str(request.config))
        )
        with at(self.where):
            output = Path(os.path.expanduser(request.output or self.config.output))  # noqa: PTH111
            _require_writable(output, request.config)
        self.folder = Folder(output)

    def compare(self) -> None:
        """Find what is left to do."""
        folder, old = self.folder, None
        try:
            if not self.request.overwrite:
                if folder.unmerged and folder.output.exists():
                    carry_over(self.plan, Snapshot.of_file(folder.name))  # it may be another's
                old = folder.snapshot()
            self.snapshot = carry_over(self.plan, old)
        except InputError as error:
            cause = f"this run would discard results in {folder.name}: " * isinstance(
                error, WouldDiscard
            )
            advice = "Choose another output with -o, or add --overwrite."
            raise InputError(f"{cause}{str(error).rstrip('.')}. {advice}") from None
        missing = np.flatnonzero(self.snapshot.table.jobs["status"] == Status.pending)
        self.chunks: list[Chunk] = make_chunks(self.plan, missing, self.world.size)
        self.up_to_date = (
            not self.chunks
            and not folder.unmerged
            and old is not None
            and np.array_equal(self.snapshot.places, old.places)
        )

    def begin(self, held: ExitStack, threads: int) -> farm.Orders:
        self.read()
        folder, generation = self.folder, 0
        try:
            held.enter_context(folder.locked())
            self.compare()
            if not self.up_to_date:
                self._require_room()
                if self.request.overwrite:
                    folder.clear(keep_checkpoints=False)
                    folder.output.unlink(missing_ok=True)
                generation = folder.begin(self.snapshot)
        except OSError as error:
            cause = (
                error
                if isinstance(error, DiskError)
                else f"cannot write {folder.name}: {error.strerror}"
            )
            raise InputError(f"{self.where}: {cause}") from None
        for line in forecast.opening(self.config, self.plan, self.chunks, self.world, threads):
            log.info("%s", line)
        table = self.plan.table
        layout = replace(table, jobs=table.jobs[:0], messages=table.messages[:0], configuration="")
        return farm.Orders(
            layout, folder, generation, list({chunk.team for chunk in self.chunks}), threads
        )

    def _require_room(self) -> None:
        size, free = (
            len(self.plan.table.jobs) * self.plan.job_bytes,
            shutil.disk_usage(self.folder.path).free,
        )
        if self.request.overwrite and self.folder.output.exists():
            free += self.folder.output.stat().st_size
        if size > free:
            raise DiskError(
                f"no space for {self.folder.name}: it takes {words.size(size)}, twice "
                f"that while it is made, and the disk has {words.size(free)} free"
            )

    def end(self, saved: list[Path], reason: str) -> Ending:
        if self.up_to_date:
            snapshot = self.snapshot
            self.folder.clear(keep_checkpoints=False)
        else:
            del self.snapshot, self.plan, self.chunks
            latest = self.folder.snapshot(saved)
            if latest is None:
                raise DiskError(f"{self.folder.path} was removed during the run")
            snapshot = latest
            self.folder.merge(snapshot)
        statuses = frozenset(map(Status, np.unique(snapshot.table.jobs["status"])))
        return Ending(self.folder.name, statuses, reason)


def _require_writable(output: Path, config: Path) -> None:
    if os.path.isdir(output):  # noqa: PTH112  (it raises nothing)
        raise InputError(f"the output {output} is a folder. Name a file, like {output / 'scan.h5'}")
    if os.path.exists(output) and (not output.is_file() or output.samefile(config)):  # noqa: PTH110
        raise InputError(f"the output cannot be {output}. Name a file, like results/scan.h5")
    nearest = next(folder for folder in output.absolute().parents if os.path.lexists(folder))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK)):
        cause = "cannot be written" if nearest.is_dir() else "is not a folder"
        raise InputError(f"cannot write {output}: {nearest} {cause}")
