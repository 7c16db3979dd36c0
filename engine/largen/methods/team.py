"""The ranks that share one array, and the messages between them."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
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
        """From our rows to all `rows` of our columns, which are shared out in whole tiles."""
        if self.comm is None:
            return slab
        heights, widths = self._sizes(rows), tile * self._sizes(slab.shape[1] // tile)
        packed = np.empty(slab.size, slab.dtype)
        for block, piece in _blocks(slab, packed, widths):
            piece[...] = block
        columns = np.empty((rows, widths[self.rank]), slab.dtype)
        counts = len(slab) * widths, heights * widths[self.rank]
        _finish(self.comm.Ialltoallv([packed, counts[0]], [columns, counts[1]]))
        return columns

    def to_rows(self, columns: ComplexArray, slab: ComplexArray, tile: int) -> None:
        """Undo `to_columns`, into `slab`."""
        if self.comm is None:
            return
        heights, widths = self._sizes(len(columns)), tile * self._sizes(slab.shape[1] // tile)
        packed = np.empty(slab.size, slab.dtype)
        counts = heights * widths[self.rank], len(slab) * widths
        _finish(self.comm.Ialltoallv([columns, counts[0]], [packed, counts[1]]))
        for block, piece in _blocks(slab, packed, widths):
            block[...] = piece

    def _sizes(self, count: int) -> NDArray[np.intp]:
        return np.diff(count * np.arange(self.size + 1) // self.size)


def _finish(request: "MPI.Request") -> None:
    """MPI's own wait never gives up the core, which ruins a node with more ranks than cores."""
    while not request.Test():
        os.sched_yield()


def _blocks(
    slab: ComplexArray, packed: ComplexArray, widths: NDArray[np.intp]
) -> Iterator[tuple[ComplexArray, ComplexArray]]:
    """Each rank's columns of `slab`, beside their place in a message buffer."""
    rows, start = len(slab), 0
    for width in widths.tolist():
        piece = packed[rows * start : rows * (start + width)]
        yield slab[:, start : start + width], piece.reshape(rows, width)
        start += width
