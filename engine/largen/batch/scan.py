"""Rank 0's part in a run: all that touches the configuration and the results file."""

import logging
import os
import shutil
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from largen.base import words
from largen.base.errors import DiskError, InputError
from largen.base.model import Status
from largen.batch import forecast
from largen.batch.farm.worker import Setup
from largen.batch.farm.world import World
from largen.batch.plan import make_chunks, make_plan
from largen.batch.resume import WouldDiscard, carry_over
from largen.config.document import at
from largen.config.keys import read_config
from largen.store.folder import Folder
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


class Scan:
    def __init__(self, request: Request, world: World) -> None:
        self.request, self.world = request, world

    def read(self) -> None:
        """Make the plan, and see that the output is a place that can be written."""
        request = self.request
        self.config = config = read_config(request.config, request.settings)
        self.plan = make_plan(config, self.world.size, self.world.memory)
        self.where = "-o" if request.output else config.where.get("output", str(request.config))
        with at(self.where):
            self.folder = Folder(_writable(request.output or config.output, request.config))

    def compare(self) -> None:
        """Find what is left to do."""
        folder, old = self.folder, None
        advice = "Choose another output with -o, or add --overwrite."
        try:
            if not self.request.overwrite:
                if folder.unmerged and folder.output.exists():
                    carry_over(self.plan, Snapshot.of_file(folder.name))  # it may be another's
                old = folder.snapshot()
            self.snapshot = carry_over(self.plan, old)
        except WouldDiscard as error:
            loss = f"this run would discard results in {folder.name}"
            raise InputError(f"{loss}: {error}. {advice}") from None
        except InputError as error:
            raise InputError(f"{str(error).rstrip('.')}. {advice}") from None
        missing = np.flatnonzero(self.snapshot.table.jobs["status"] == Status.pending)
        self.chunks = make_chunks(self.plan, missing, self.world.size)
        same_order = old is not None and np.array_equal(self.snapshot.places, old.places)
        self.up_to_date = same_order and not self.chunks and not folder.unmerged

    def begin(self, held: ExitStack, threads: int) -> Setup:
        """Lock the output for as long as `held`, and write the plan."""
        self.read()
        try:
            held.enter_context(self.folder.locked())
            self.compare()
            generation = 0 if self.up_to_date else self._write_plan()
        except OSError as error:
            cause = f"cannot write {self.folder.name}: {error.strerror}" if error.errno else error
            raise InputError(f"{self.where}: {cause}") from None
        for line in forecast.opening(self.config, self.plan, self.chunks, self.world, threads):
            log.info("%s", line)
        table, team_sizes = self.plan.table, list({chunk.team for chunk in self.chunks})
        layout = replace(table, jobs=table.jobs[:0], messages=table.messages[:0], configuration="")
        return Setup(layout, self.folder, generation, team_sizes)

    def _write_plan(self) -> int:
        folder, overwrite = self.folder, self.request.overwrite
        free = shutil.disk_usage(folder.path).free
        if overwrite and folder.output.exists():
            free += folder.output.stat().st_size
        if self.plan.size > free:
            raise DiskError(
                f"no space for {folder.name}: it takes {words.size(self.plan.size)}, twice "
                f"that while it is made, and the disk has {words.size(free)} free"
            )
        if overwrite:
            folder.clear(keep_checkpoints=False)
            folder.output.unlink(missing_ok=True)
        return folder.begin(self.snapshot)

    def end(self, parts: list[Path], reason: str) -> Ending:
        """Merge what there is into the results file."""
        if self.up_to_date:
            self.folder.clear(keep_checkpoints=False)
        elif (latest := self.folder.snapshot(parts)) is None:
            raise DiskError(f"{self.folder.path} was removed during the run")
        else:
            self.snapshot = latest
            self.folder.merge(latest)
        statuses = frozenset(map(Status, np.unique(self.snapshot.table.jobs["status"])))
        return Ending(self.folder.name, statuses, reason)


def _writable(output: Path, config: Path) -> Path:
    try:
        output = output.expanduser()
        if output.is_dir():
            raise InputError(f"the output {output} is a folder. Name a file in it, like scan.h5")
        if output.exists() and (not output.is_file() or output.samefile(config)):
            raise InputError(f"the output cannot be {output}. Name a file, like results/scan.h5")
        nearest = next(folder for folder in output.absolute().parents if os.path.lexists(folder))
        if not nearest.is_dir():
            raise InputError(f"cannot write {output}: {nearest} is not a folder")
    except (OSError, RuntimeError) as error:
        raise InputError(f"cannot write {output}: {getattr(error, 'strerror', error)}") from None
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"cannot write {output}: the folder {nearest} cannot be written")
    return output
