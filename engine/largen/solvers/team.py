"""The ranks that share one array, and the messages between them."""

import os
import weakref
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from largen.base.arrays import ComplexArray

if TYPE_CHECKING:
    from mpi4py import MPI

Numbers = TypeVar("Numbers", bound=NDArray[Any])


def share(count: int, member: int, members: int) -> slice:
    """The part of `count` items that falls to one of `members`. It may be empty."""
    return slice(count * member // members, count * (member + 1) // members)


@dataclass(frozen=True)
class Team:
    """Ranks that each hold a slab of rows. With no communicator, one process holds them all."""

    comm: "MPI.Intracomm | None" = None
    threads: int = 1  # of each rank

    @property
    def size(self) -> int:
        return 1 if self.comm is None else self.comm.size

    @property
    def rank(self) -> int:
        return 0 if self.comm is None else self.comm.rank

    def share(self, count: int) -> slice:
        """This rank's part of `count` rows or columns."""
        return share(count, self.rank, self.size)

    def sum(self, values: Numbers) -> Numbers:
        """The sum over the team, with the same bits on every rank, so that all decide alike."""
        if self.comm is None:
            return values
        total = np.empty_like(values)
        _finish(self.comm.Ireduce(values, total))
        _finish(self.comm.Ibcast(total))
        return total

    def to_columns(self, slab: ComplexArray, rows: int, tile: int) -> ComplexArray:
        """From our rows to all `rows` of our columns, which are shared out in whole tiles.

        The result is good until the next call.
        """
        if self.comm is None:
            return slab
        cuts = _cuts(self.rank, self.size, rows, slab.shape[1], tile)
        request = self.comm.Ialltoallw([slab, *cuts.in_slab], [cuts.columns, *cuts.in_columns])
        cuts.columns[self.share(rows)] = slab[:, cuts.ours]
        _finish(request)
        return cuts.columns

    def to_rows(self, columns: ComplexArray, slab: ComplexArray, tile: int) -> None:
        """Undo `to_columns`, into `slab`."""
        if self.comm is None:
            return
        cuts = _cuts(self.rank, self.size, len(columns), slab.shape[1], tile)
        request = self.comm.Ialltoallw([columns, *cuts.in_columns], [slab, *cuts.in_slab])
        slab[:, cuts.ours] = columns[self.share(len(columns))]
        _finish(request)


class _Cuts:
    """The blocks that one rank exchanges in a transpose, as MPI's counts, offsets and types.

    Its own block is left out: NumPy copies that ten times as fast as MPI does.
    """

    def __init__(self, rank: int, size: int, rows: int, points: int, tile: int) -> None:
        members = range(size)
        tops = [*(share(rows, member, size).start for member in members), rows]
        lefts = [*(tile * share(points // tile, member, size).start for member in members), points]
        height, width = tops[rank + 1] - tops[rank], lefts[rank + 1] - lefts[rank]
        self.ours = slice(lefts[rank], lefts[rank + 1])
        self.columns = np.empty((rows, width), complex)  # kept: fresh pages cost more than a copy
        self.in_slab = self._blocks(rank, [(a, height, b - a, points) for a, b in pairwise(lefts)])
        self.in_columns = self._blocks(
            rank, [(a * width, b - a, width, width) for a, b in pairwise(tops)]
        )

    def _blocks(self, rank: int, blocks: list[tuple[int, int, int, int]]) -> tuple[Any, ...]:
        """From each block's first element, height, width and distance between rows."""
        from mpi4py.MPI import DOUBLE_COMPLEX

        counts = [int(member != rank and 0 not in block[1:]) for member, block in enumerate(blocks)]
        kinds = [DOUBLE_COMPLEX.Create_vector(*block[1:]).Commit() for block in blocks]
        for kind in kinds:
            weakref.finalize(self, kind.free)
        return counts, [DOUBLE_COMPLEX.size * block[0] for block in blocks], kinds


_cuts = lru_cache(maxsize=1)(_Cuts)


def _finish(request: "MPI.Request") -> None:
    """MPI's own wait never gives up the core, which ruins a node with more ranks than cores."""
    while not request.Test():
        os.sched_yield()
