"""The work folder, `<output>.parts`, which holds a run until it is merged into the results file.

Each start writes `<n>.plan`: the table, and where in older files each job's numbers already are.
Its chunks follow as `<n>-<chunk>.part`. So the newest plan and its parts tell the whole state,
whenever the run is killed.
"""

import fcntl
import logging
import os
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from largen.base.errors import InputError
from largen.base.model import Status
from largen.store import atomic
from largen.store.archive import Archive, write_archive
from largen.store.part import Damaged, Part, write_part
from largen.store.snapshot import NOWHERE, Snapshot
from largen.store.table import Source, forget

log = logging.getLogger("largen")


class Folder:
    def __init__(self, output: Path) -> None:
        self.name, self.output = output, Path(os.path.realpath(output))
        self.path = self.output.with_name(f"{self.output.name}.parts")

    def part(self, generation: int, chunk: int) -> Path:
        return self.path / f"{generation}-{chunk}.part"

    def checkpoint(self, key: str) -> Path:
        return self.path / f"{key}.checkpoint"

    def _plans(self) -> list[Path]:
        return sorted(self.path.glob("[0-9]*.plan"), key=_generation)

    @property
    def unmerged(self) -> bool:
        return bool(self._plans())

    def snapshot(self, expected: Iterable[Path] = ()) -> Snapshot | None:
        """All that is known, merged or not. `expected` parts count though NFS may not list them."""
        for plan in reversed(self._plans()):
            if (opened := _open(plan)) is not None:
                assert isinstance(opened, Part)
                parts = {
                    *self.path.glob(f"{_generation(plan)}-*.part"),
                    *filter(Path.exists, expected),
                }
                snapshot = self._assemble(opened, sorted(parts))
                if plan.exists():  # or else its run was merged while we read
                    return snapshot
        return Snapshot.of_file(self.name) if self.output.exists() else None

    def _assemble(self, plan: Part, parts: list[Path]) -> Snapshot:
        paths = [self.path / Path(name).name for name in plan.sources] + parts
        snapshot, table = Snapshot(plan.table, plan.places, {}, paths), plan.table
        for number in np.unique(plan.places[snapshot.filled, 0]).tolist():
            if (source := _open(paths[number])) is not None:
                snapshot.sources[number] = source
            else:
                lost = np.flatnonzero(plan.places[:, 0] == number)
                forget(table, lost)
                plan.places[lost, 0] = NOWHERE
        for number, path in enumerate(parts, len(plan.sources)):
            if isinstance(part := _open(path), Part):
                snapshot.sources[number], jobs, done = part, part.places, part.table.jobs
                table.messages[jobs], table.jobs["status"][jobs] = (
                    part.table.messages,
                    done["status"],
                )
                # A failure does not displace the numbers of an earlier run.
                rows = np.flatnonzero((done["status"] != Status.failed) | ~snapshot.filled[jobs])
                table.jobs[jobs[rows]] = done[rows]
                plan.places[jobs[rows], 0], plan.places[jobs[rows], 1] = number, rows
        return snapshot

    def begin(self, snapshot: Snapshot) -> int:
        """Write the plan of a new start, and return its number."""
        for leftover in self.path.glob(f"*{atomic.SUFFIX}"):
            leftover.unlink()
        generation = 1 + max(map(_generation, self.path.glob("[0-9]*.p*")), default=0)
        names = [path.name for path in snapshot.paths]
        if self.name in snapshot.paths:
            # The merge will take the output's name, so the plan knows the old file by another.
            earlier = self.path / f"{generation}.h5"
            earlier.unlink(missing_ok=True)
            try:
                earlier.hardlink_to(self.output)
            except OSError:
                with atomic.writing(earlier) as copy, self.output.open("rb") as original:
                    shutil.copyfileobj(original, copy)
            names[snapshot.paths.index(self.name)] = earlier.name
        write_part(self.path / f"{generation}.plan", snapshot.table, snapshot.places, sources=names)
        return generation

    def merge(self, snapshot: Snapshot) -> None:
        """Put all in the results file. Only checkpoints stay, and only if jobs are left."""
        with atomic.writing(self.output, self.path) as file:
            write_archive(file, snapshot.table, snapshot.filled, snapshot.read)
        atomic.sync_folder(self.output.parent)
        unfinished = (snapshot.table.jobs["status"] == Status.pending).any()
        self.clear(keep_checkpoints=bool(unfinished))

    def clear(self, keep_checkpoints: bool) -> None:
        kinds = (".part", ".h5", atomic.SUFFIX, *(() if keep_checkpoints else (".checkpoint",)))
        # The plans go first, the newest last, so that a kill never leaves one without its parts.
        for path in self._plans() + [path for path in self.path.iterdir() if path.suffix in kinds]:
            path.unlink()

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Be the only run on this output. The lock ends with the process, however that ends."""
        for _ in range(20):  # `in_use` takes the lock for a moment, and a killed run may linger
            self.path.mkdir(parents=True, exist_ok=True)
            with suppress(FileNotFoundError):
                lock = (self.path / "lock").open("a")
                if _try_lock(lock.fileno(), fcntl.LOCK_EX) and os.fstat(lock.fileno()).st_nlink:
                    break
                lock.close()
            time.sleep(0.05)
        else:
            raise InputError(
                f"another run is writing {self.name}. Wait for it, or choose another output."
            )
        try:
            with lock:
                try:
                    yield
                finally:
                    (self.path / "lock").unlink(missing_ok=True)
        finally:
            with suppress(OSError):
                self.path.rmdir()

    def in_use(self) -> bool:
        with suppress(OSError), (self.path / "lock").open() as lock:
            return not _try_lock(lock.fileno(), fcntl.LOCK_SH)
        return False


def _generation(path: Path) -> int:
    return int(path.stem.split("-")[0])


def _open(path: Path) -> Source | None:
    try:
        return Archive(path) if path.suffix == ".h5" and path.exists() else Part(path)
    except Damaged:
        log.warning("%s is damaged or gone. Its jobs count as not yet done.", path)
        return None


def _try_lock(descriptor: int, mode: int) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError:
        log.warning("This file system has no locks. See to it that no other run has this output.")
    return True
