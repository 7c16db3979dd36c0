"""The rows of a new block. A rank has only its own modes, and its threads take them in turn."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from largen.base.arrays import Array, ComplexArray
from largen.base.jit import trusting
from largen.solvers.task import Task
from largen.solvers.team import share
from largen.solvers.threads import on_threads
from largen.spectral.history import LINES, History, as_complex
from largen.spectral.lanes import WIDTH
from largen.spectral.past import Running
from largen.spectral.timeline import Timeline
from largen.spectral.two_time import as_work, work_shape

# Tolerances of the largest term, below which a memory integral leaves a term out. The bounds on the
# terms are generous, and a force moves W by less than its own relative error: 100 would show in W.
_NEGLIGIBLE = 10


class NewRows:
    def __init__(self, task: Task, timeline: Timeline, modes: int, tolerance: float) -> None:
        """`tolerance` is the relative error that they may have."""
        self.tolerance = tolerance
        self.timeline, self.team, self._scratch = timeline, task.team, task.scratch
        self.modes, self.ours, self.blocks = modes, task.team.share(modes), len(timeline.lengths)
        self._shape = self.ours.stop - self.ours.start, LINES * self.blocks, WIDTH
        self._count, self._new = 0, list[tuple[History, Array]]()
        buffers = task.scratch.empty("work", task.team.threads, *work_shape(timeline))
        self.work = [as_work(timeline, double) for double in buffers]

    def blank(self) -> Array:
        """A row whose square is 0. The blocks before that hold anything."""
        self._count += 1
        row = self._scratch.empty(f"row {self._count}", *self._shape)
        # On all threads, since this is where fresh pages are first touched.
        self._shared_out(lambda modes: row[modes, -LINES:].fill(0.0), row.size // 4)
        return row

    def clear(self, row: Array) -> None:
        self._shared_out(lambda modes: row[modes].fill(0.0), row.size // 4)

    def extend(self, history: History) -> Array:
        """A row that `keep` adds to `history`."""
        self._new.append((history, row := self.blank()))
        return row

    def running(self, history: History) -> Running:
        """An integral against `history`."""
        started, accuracy = np.zeros(self._shape[0], bool), _NEGLIGIBLE * self.tolerance
        return Running(history.places(), self.blank(), self.blank(), started, accuracy)

    def keep(self) -> None:
        for history, row in self._new:
            history.grow(row)
            self._shared_out(partial(history.fill, row), row.size)

    def _shared_out(self, work: Callable[[slice], None], points: int) -> None:
        """Give each thread an equal share of our modes."""
        modes = self._shape[0]
        if len(self.work) == 1:
            work(slice(modes))
        else:
            on_threads(self.team.threads, lambda *thread: work(share(modes, *thread)), points)

    def each_mode(self, kernel: Callable[..., None], tiles: int, *arguments: Any) -> None:
        """Run a kernel that takes about so many products of `tiles` for each mode."""
        call, claimed = trusting(kernel), np.zeros(1, np.int64)
        if len(self.work) == 1:  # an oscillator's kernels are shorter than the way to the threads
            call(*arguments, self.work[0], claimed)
            return

        def work(thread: int, _: int) -> None:
            call(*arguments, self.work[thread], claimed)

        on_threads(self.team.threads, work, 64 * tiles * self._shape[0])

    def gather(self, values: Array) -> Array:
        """From (function, our mode, …) to all modes. Only zeros are added, so no bit changes."""
        if self.team.size == 1:
            return values
        every = np.zeros((len(values), self.modes, *values.shape[2:]))
        every[:, self.ours] = values
        return self.team.sum(every)

    def strengths(self, rows: Sequence[Array]) -> list[float]:
        """The size of each row for s in the first block, summed over the modes."""
        sizes = np.array([np.abs(row[:, :LINES]).mean(axis=(1, 2)) for row in rows])
        return self.gather(sizes).sum(axis=1).tolist()

    def chosen(self, rows: Sequence[Array], modes: Sequence[int]) -> ComplexArray:
        """These modes of each row in turn, by (s, t), on every rank."""
        chosen = np.zeros((len(rows), len(modes), *self._shape[1:]))
        for place, mode in enumerate(modes):
            if self.ours.start <= mode < self.ours.stop:
                chosen[:, place] = [row[mode - self.ours.start] for row in rows]
        return as_complex(self.team.sum(chosen).reshape(-1, *self._shape[1:]))
