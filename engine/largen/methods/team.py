"""The ranks that share one array, and the messages between them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from largen.model import ComplexArray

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
        packed, columns = _buffers(slab.size, rows, cuts.width)
        for block, piece in cuts.foreign(slab, packed):
            piece[...] = block
        request = self.comm.Ialltoallv([packed, cuts.in_packed], [columns, cuts.in_columns])
        columns[self.share(rows)] = slab[:, cuts.blocks[self.rank]]
        _finish(request)
        return columns

    def to_rows(self, columns: ComplexArray, slab: ComplexArray, tile: int) -> None:
        """Undo `to_columns`, into `slab`."""
        if self.comm is None:
            return
        cuts = _cuts(self.rank, self.size, len(columns), slab.shape[1], tile)
        packed, _ = _buffers(slab.size, *columns.shape)
        request = self.comm.Ialltoallv([columns, cuts.in_columns], [packed, cuts.in_packed])
        slab[:, cuts.blocks[self.rank]] = columns[self.share(len(columns))]
        _finish(request)
        for block, piece in cuts.foreign(slab, packed):
            block[...] = piece


class _Cuts:
    """What one rank exchanges with each other rank in a transpose, as MPI's counts and offsets.

    Its own block is left out: NumPy copies that ten times as fast as MPI does.
    """

    def __init__(self, rank: int, size: int, rows: int, columns: int, tile: int) -> None:
        tops = rows * np.arange(size + 1) // size
        lefts = tile * (columns // tile * np.arange(size + 1) // size)
        heights, widths, other = np.diff(tops), np.diff(lefts), np.arange(size) != rank
        self.width, self.others = int(widths[rank]), np.flatnonzero(other).tolist()
        self.blocks = [slice(*ends) for ends in pairwise(lefts.tolist())]
        self.in_packed = (
            (heights[rank] * widths * other).tolist(),
            (heights[rank] * lefts[:-1]).tolist(),
        )
        self.in_columns = (self.width * heights * other).tolist(), (self.width * tops[:-1]).tolist()

    def foreign(
        self, slab: ComplexArray, packed: ComplexArray
    ) -> Iterator[tuple[ComplexArray, ComplexArray]]:
        """Each other rank's columns of `slab`, beside their place in the message."""
        for rank in self.others:
            block, start = slab[:, self.blocks[rank]], self.in_packed[1][rank]
            yield block, packed[start : start + block.size].reshape(block.shape)


_cuts = lru_cache(maxsize=2)(_Cuts)


@lru_cache(maxsize=1)
def _buffers(packed: int, rows: int, width: int) -> tuple[ComplexArray, ComplexArray]:
    """Kept from call to call: fresh pages cost more than the copy into them."""
    return np.empty(packed, complex), np.empty((rows, width), complex)


def _finish(request: "MPI.Request") -> None:
    """MPI's own wait never gives up the core, which ruins a node with more ranks than cores."""
    while not request.Test():
        os.sched_yield()
