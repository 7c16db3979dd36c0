"""The saved state of a long job, from which a team of any size can go on.

The file is the offset of a pickle, the rows of the shared array, and then the pickled stepper.
"""

import logging
import pickle
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from largen.base.model import ComplexArray
from largen.solvers.task import Stepper
from largen.solvers.team import Team
from largen.store import atomic

log = logging.getLogger("largen")

_HEADER = 8
_HARMLESS = {"complex", "partial", "ndarray", "dtype", "scalar", "_reconstruct", "_frombuffer"}
_OUR_STATE = "largen.solvers.", "largen.models.", "largen.base.model"


def save(path: Path, stepper: Stepper, team: Team) -> None:
    """Rank 0 of the team writes, taking one slab at a time from the others."""
    slab, comm = stepper.slab, team.comm
    if team.rank > 0:
        if comm is not None and slab is not None:
            comm.send(slab, 0)
        return
    others = (
        (comm.recv(source=rank) for rank in range(1, team.size))
        if comm and slab is not None
        else iter(())
    )
    try:
        with atomic.writing(path) as file:
            file.seek(_HEADER)
            rows = 0
            for piece in chain([] if slab is None else [slab], others):
                rows += len(piece)
                file.write(piece.reshape(-1).view(np.uint8).data)
            offset = file.tell()
            _Pickler(file, slab, rows).dump(stepper)
            file.seek(0)
            file.write(offset.to_bytes(_HEADER))
    finally:
        for _ in others:  # after an error, so that no rank is left waiting to send
            pass


def restore(path: Path, team: Team) -> Stepper | None:
    stepper = None
    try:
        with path.open("rb") as file:
            file.seek(int.from_bytes(file.read(_HEADER)))
            stepper = _Unpickler(file, path, team).load()
    except FileNotFoundError:
        pass
    except Exception:  # a damaged pickle can raise anything
        if team.rank == 0:
            log.warning("%s is damaged. Its job starts again.", path)
    return stepper if team.sum(np.array([stepper is None], float))[0] == 0 else None


class _Pickler(pickle.Pickler):
    def __init__(self, file: BinaryIO, slab: ComplexArray | None, rows: int) -> None:
        super().__init__(file, protocol=5)
        self.slab, self.rows = slab, rows

    def persistent_id(self, value: Any) -> tuple[int, int] | None:
        shared = self.slab is not None and id(value) == id(self.slab)
        return (self.rows, value.shape[1]) if shared else None


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: BinaryIO, path: Path, team: Team) -> None:
        super().__init__(file)
        self.path, self.team = path, team

    def persistent_load(self, shape: tuple[int, int]) -> ComplexArray:
        mine, row = self.team.share(shape[0]), np.dtype((complex, shape[1:]))
        offset = _HEADER + mine.start * row.itemsize
        return np.fromfile(self.path, row, mine.stop - mine.start, offset=offset)

    def find_class(self, module: str, name: str) -> Any:
        """Only arrays and the methods' own classes: a folder from elsewhere must not run code."""
        package = module.split(".")[0]
        if package in ("builtins", "functools", "numpy") and name in _HARMLESS:
            return super().find_class(module, name)
        found = super().find_class(module, name) if package == "largen" else None
        if isinstance(found, type) and found.__module__.startswith(_OUR_STATE):
            return found
        raise pickle.UnpicklingError(f"{module}.{name}")
