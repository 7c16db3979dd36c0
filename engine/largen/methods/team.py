"""The ranks that share one array, and the messages between them."""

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
        self.comm.Reduce(values, total)
        self.comm.Bcast(total)
        return total

    def to_columns(self, slab: ComplexArray, rows: int) -> ComplexArray:
        """From our rows of all columns to all `rows` of our columns."""
        if self.comm is None:
            return slab
        mine = self.share(slab.shape[1])
        columns = np.empty((rows, mine.stop - mine.start), slab.dtype)
        self._exchange(slab, 1, columns, 0)
        return columns

    def to_rows(self, slab: ComplexArray, columns: int) -> ComplexArray:
        """From all rows of our columns to all `columns` of our rows."""
        if self.comm is None:
            return slab
        mine = self.share(slab.shape[0])
        rows = np.empty((mine.stop - mine.start, columns), slab.dtype)
        self._exchange(slab, 0, rows, 1)
        return rows
