"""The two-time functions that a job stores, at the pairs of its times `two_time`.

Only the pairs t′ ≤ t within the window are held, by t and then by t′. A witness holds none: it
is compared with the job as it goes.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from largen.base.arrays import Array, ComplexArray
from largen.base.state import State
from largen.solvers.task import Task
from largen.spectral.timeline import Timeline

Rows = Callable[[], ComplexArray]  # gives the new row of each function, by (function, s, t)
_VALUES_AT_ONCE = 2**18  # so that sampling takes little memory, however many are asked for


class Pairs(State):
    def __init__(self, task: Task) -> None:
        t = task.two_time
        self.first = t.searchsorted(t - task.window * (1 + 1e-12))  # t′, for each t
        self.starts = np.append(0, np.cumsum(np.arange(len(t)) + 1 - self.first))
        self.W = np.full((task.layout.functions, self.starts[-1]), complex(np.nan, np.nan))

    def fill(self, task: Task, timeline: Timeline, rows: Rows) -> None:
        for times, values in self._sample(task.two_time, timeline, rows):
            self.W[:, self.starts[times.start] : self.starts[times.stop]] = values

    def compare(self, apart: Array, task: Task, timeline: Timeline, rows: Rows) -> None:
        """Note in `apart`, by (F or ρ, function, t), how far a witness's block is from the job."""
        for times, theirs in self._sample(task.two_time, timeline, rows):
            starts = self.starts[times]
            theirs -= self.W[:, starts[0] : self.starts[times.stop]]
            apart[..., times] = _largest(theirs, starts - starts[0])

    def scaled(self, apart: Array, floor: float) -> Array:
        """The worst of those at each t, over the largest value so far, or the floor.

        F and ρ have each its own scale, since F may be 10¹² times ρ.
        """
        worst = np.zeros(len(self.first))
        for W, found in zip(self.W, apart.swapaxes(0, 1), strict=True):
            size = _largest(W, self.starts[:-1])
            error = found / np.fmax.accumulate(np.fmax(size, floor), axis=1)
            worst = np.maximum(worst, np.nan_to_num(error, nan=np.inf).max(axis=0))
        return worst

    def unpack(self, out: ComplexArray) -> None:
        """Into an array by (function, t, t′)."""
        for i, first in enumerate(self.first):
            values = self.W[:, self.starts[i] : self.starts[i + 1]]
            out[:, first : i + 1, i], out[:, i, first : i + 1] = values.conj(), values
            out[:, i, i].imag = 0.0

    def _sample(
        self, t: Array, timeline: Timeline, rows: Rows
    ) -> Iterator[tuple[slice, ComplexArray]]:
        """Some of the times t on the new block, and the values at their pairs."""
        new = timeline.within(t)
        if new.start == new.stop:
            return
        row = rows()
        square = row[:, timeline.past :]  # made Hermitian, so that its mirror image joins smoothly
        square[:] = (square + square.conj().swapaxes(1, 2)) / 2
        step = 1 + _VALUES_AT_ONCE // (len(row) * (new.stop - self.first[new.start]))
        for start, stop in pairwise([*range(new.start, new.stop, step), new.stop]):
            i, j = np.arange(start, stop)[:, None], np.arange(self.first[start], stop)
            values = timeline.sample_row(row, t[start:stop], t[j])
            yield slice(start, stop), values[:, (self.first[i] <= j) & (j <= i)]


def _largest(W: ComplexArray, starts: NDArray[np.intp]) -> Array:
    """|F| and |ρ|/2 at most, from each of the `starts` on the last axis to the next."""
    return np.array([np.maximum.reduceat(np.abs(x), starts, axis=-1) for x in (W.real, W.imag)])
