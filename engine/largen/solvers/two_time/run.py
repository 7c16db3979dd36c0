"""Take a theory with memory through its blocks."""

from bisect import bisect_left

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.state import State
from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.task import Task, out_of_memory
from largen.solvers.two_time.theory import Block, Theory
from largen.spectral.chebyshev import NODES, next_length
from largen.spectral.timeline import Timeline

_ROUNDING = 2e-14  # relative; what cannot be told from noise
_BLOCKS_FOR_A_PACE = 64
_WITNESS_WINDOW = 0.8
_STALLED = "the blocks became too short to go on. Loosen tolerance or shorten the time."


class Run(State):
    """One run to the last of the times `t`, with blocks that those times have no say in."""

    def __init__(
        self,
        task: Task,
        theory: type[Theory],
        case: Cases,
        t: Array,
        accuracy: tuple[float, float],
        is_witness: bool,
    ) -> None:
        """`accuracy` is the tolerance and the first block's length."""
        self.theory, self.t = theory(task, case), t
        self.two_time = t[:0] if is_witness else task.two_time
        self.window = task.window * (_WITNESS_WINDOW if is_witness else 1)
        (self.tolerance, self.length), self.edges = accuracy, [0.0]  # of the blocks remembered
        self.series = np.full((task.model.rows, len(t)), np.nan)
        pairs = len(self.two_time)
        self.W = np.full((task.layout.functions, pairs, pairs), complex(np.nan, np.nan))
        self.status, self.reached, self.why = Status.ok, np.nan, ""
        self.scale, self.longest = np.ones(len(task.model.series)), 0.0
        self.limit = verdict.RUNAWAY * float(task.model.depth(task.model, np.array([case]))[0])

    def advance(self, task: Task) -> bool:
        """Try one block, and say whether there is more to do."""
        # A witness waits for the task's window too, since until then there is nothing to check.
        if self.edges[-1] > task.window:
            self._forget()
        if self._memory(task) > task.memory:
            return self.end(Status.unresolved, out_of_memory("the history", task.memory))
        if self.length < max(1e-4 * self.longest, 1e-30):
            return self.end(Status.unresolved, _STALLED)
        timeline = Timeline(self.edges, (self.edges[-1] + self.length) - self.edges[-1])
        cancellation = self.scale[task.model.part_rows].max() / self.scale[task.model.energy_row]
        settled = self.theory.sweep_tolerance(self.tolerance, max(1, cancellation))
        block = self.theory.solve_block(task, timeline, max(settled, _ROUNDING))
        if block is None:
            self.length = next_length(self.length, np.inf)
            return True
        series = np.array([*block.moments, sum(block.parts), *block.parts])
        error = self._error(task, timeline, block, series)
        self.length = next_length(self.length, error)
        return self._accept(task, timeline, block, series) if error <= 1 else True

    def _forget(self) -> None:
        """Drop the blocks that lie wholly outside the window."""
        blocks = bisect_left(self.edges, self.edges[-1] - self.window) - 1
        if blocks > 0:
            self.theory.forget(blocks)
            del self.edges[:blocks]

    def _memory(self, task: Task) -> float:
        """The bytes that the next block needs, or more if the pace shows that there is no hope."""
        blocks = len(self.edges)
        if blocks > _BLOCKS_FOR_A_PACE:  # do not spend hours on the first tenth of a hopeless job
            span = min(self.t[-1], task.window) / (self.edges[-1] - self.edges[0])
            blocks = max(blocks, int(blocks * min(span, 1e9) / 10))
        return self.theory.footprint.bytes(blocks, forgetting=self.edges[0] > 0) + self.W.nbytes

    def _error(self, task: Task, timeline: Timeline, block: Block, series: Array) -> float:
        """What the block leaves unresolved of the series and of the rows, over the tolerance."""
        scale = np.maximum(self.scale, np.abs(series).max(axis=1))
        tolerance, energy = max(self.tolerance, _ROUNDING), task.model.energy_row
        allowed, parts = tolerance * scale, task.model.part_rows
        # Where the parts of the energy cancel, each must be that much more precise.
        cancelled = np.maximum(10 * allowed[energy], _ROUNDING * scale[parts])
        allowed[parts], allowed[energy] = np.minimum(cancelled, allowed[parts]), np.inf
        errors = [(timeline.tail(series) / allowed).max(), block.tail / tolerance]
        errors += [(timeline.tail(x) / x.max(axis=1)).max() / tolerance for x in block.by_mode]
        return float(np.max(errors))

    def _accept(self, task: Task, timeline: Timeline, block: Block, series: Array) -> bool:
        block.keep()
        self.edges.append(timeline.end)
        self.longest = max(self.longest, timeline.length)
        sizes = np.abs(series)
        self.scale, parts = np.maximum(self.scale, sizes.max(axis=1)), sizes[task.model.part_rows]
        if timeline.begin == 0:
            self.limit += verdict.RUNAWAY * parts[:, 0].sum()
        new = _within(self.t, timeline)
        samples = timeline.sample(np.vstack([series, *block.by_mode]), self.t[new])
        self.series[: len(series), new] = samples[: len(series)]
        self.series[len(series) :, new] = self.theory.spectra(samples[len(series) :])
        self._sample_rows(timeline, block)

        away = parts.max(axis=0) > self.limit
        last_good = max(away.argmax() - 1, 0) if away.any() else NODES - 1
        self.reached = timeline.begin + timeline.elapsed[last_good]
        if self.reached >= self.t[-1]:
            return False
        return self.end(Status.diverged, verdict.RAN_AWAY) if away.any() else True

    def _sample_rows(self, timeline: Timeline, block: Block) -> None:
        new = _within(self.two_time, timeline)
        if new.start == new.stop:
            return
        for W, row in zip(self.W, block.rows(), strict=True):
            square = row[timeline.past :]  # made Hermitian, so that its mirror image joins smoothly
            row = np.vstack([row[: timeline.past], (square + square.conj().T) / 2])
            at_outputs = timeline.sample(row, self.two_time[new]).T
            for i, values in enumerate(at_outputs, new.start):
                first = self.two_time.searchsorted(self.two_time[i] - self.window * (1 + 1e-12))
                W[i, first : i + 1] = timeline.sample_all(values, self.two_time[first : i + 1])
                W[:i, i], W[i, i] = W[i, :i].conj(), W[i, i].real

    def end(self, status: Status, why: str) -> bool:
        self.status, self.why = status, why
        return False


def _within(t: Array, timeline: Timeline) -> slice:
    first, last = t.searchsorted([timeline.begin, timeline.end], side="right")
    return slice(first if timeline.begin else 0, last)
