"""Take a theory with memory through its blocks, and check it by a second run."""

from dataclasses import replace

import numpy as np

from largen.base.arrays import Array
from largen.base.state import State
from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.task import Outcome, Stepper, Task, out_of_memory
from largen.solvers.two_time.theory import Block, Theory
from largen.spectral.chebyshev import NODES, next_length
from largen.spectral.timeline import Timeline

_ROUNDING = 2e-14  # relative; what cannot be told from noise
_BLOCKS_FOR_A_PACE = 64
_WORKING_ROWS = 40  # arrays the size of a row that exist while a block is solved
_STALLED = "the blocks became too short to go on. Loosen tolerance or shorten the time."


class Run(State):
    """One run to the last of the times `t`, with blocks that those times have no say in."""

    def __init__(
        self, task: Task, theory: Theory, t: Array, two_time: Array, tolerance: float, length: float
    ) -> None:
        self.theory, self.t, self.two_time = theory, t, two_time
        self.tolerance, self.length, self.edges = tolerance, length, [0.0]
        self.series = np.full((task.model.rows, len(t)), np.nan)
        self.W = np.full(
            (task.layout.functions, len(two_time), len(two_time)), complex(np.nan, np.nan)
        )
        self.status, self.reached, self.why = Status.ok, np.nan, ""
        self.energy, self.longest = task.model.energy_row, 0.0
        self.limit = np.nan
        self.scale = np.ones(task.model.rows)

    def advance(self, memory: float) -> bool:
        """Try one block, and say whether there is more to do."""
        blocks = len(self.edges)
        if blocks > _BLOCKS_FOR_A_PACE:  # do not spend hours on the first tenth of a hopeless job
            blocks = max(blocks, int(blocks * min(self.t[-1] / self.edges[-1], 1e9) / 10))
        rows = self.theory.STORED * (blocks + 1) / 2 + _WORKING_ROWS
        if 16 * NODES**2 * blocks * rows + self.W.nbytes > memory:
            return self._end(Status.unresolved, out_of_memory("the history", memory))
        if self.length < max(1e-4 * self.longest, 1e-30):
            return self._end(Status.unresolved, _STALLED)
        timeline = Timeline(self.edges, (self.edges[-1] + self.length) - self.edges[-1])
        block = self.theory.solve_block(timeline, max(self.tolerance / 10, _ROUNDING))
        if block is None:
            self.length = next_length(self.length, np.inf)
            return True
        series = np.array([*block.moments, sum(block.parts), *block.parts])
        error = self._error(timeline, block, series)
        self.length = next_length(self.length, error)
        return self._accept(timeline, block, series) if error <= 1 else True

    def _error(self, timeline: Timeline, block: Block, series: Array) -> float:
        """What the block leaves unresolved of the series and of the rows, over the tolerance."""
        scale = np.maximum(self.scale, np.abs(series).max(axis=1))
        tolerance = max(self.tolerance, _ROUNDING)
        allowed = tolerance * scale
        # Where the parts of the energy cancel, each must be that much more precise.
        parts = slice(self.energy + 1, None)
        allowed[parts] = np.clip(
            10 * allowed[self.energy], _ROUNDING * scale[parts], allowed[parts]
        )
        errors = [*np.delete(timeline.tail(series) / allowed, self.energy)]
        errors += [timeline.tail(row).max() / (tolerance * np.abs(row).max()) for row in block.rows]
        return float(np.max(errors))

    def _accept(self, timeline: Timeline, block: Block, series: Array) -> bool:
        block.keep()
        self.edges.append(timeline.end)
        self.longest = max(self.longest, timeline.length)
        self.scale = np.maximum(self.scale, np.abs(series).max(axis=1))
        if timeline.begin == 0:
            self.limit = verdict.RUNAWAY * series[self.energy, 0]
        new = _within(self.t, timeline)
        self.series[:, new] = timeline.sample(series, self.t[new])
        self._sample_rows(timeline, block)

        away = np.abs(series[self.energy + 1 :]).max(axis=0) > self.limit
        last_good = max(away.argmax() - 1, 0) if away.any() else NODES - 1
        self.reached = timeline.begin + timeline.elapsed[last_good]
        if self.reached >= self.t[-1]:
            return False
        return self._end(Status.diverged, verdict.RAN_AWAY) if away.any() else True

    def _sample_rows(self, timeline: Timeline, block: Block) -> None:
        new = _within(self.two_time, timeline)
        if new.start == new.stop:
            return
        for W, row in zip(self.W, block.rows, strict=True):
            square = row[timeline.past :]  # made Hermitian, so that its mirror image joins smoothly
            row = np.vstack([row[: timeline.past], (square + square.conj().T) / 2])
            at_outputs = timeline.sample(row, self.two_time[new]).T
            for i, values in enumerate(at_outputs, new.start):
                W[i, : i + 1] = timeline.sample_all(values, self.two_time[: i + 1])
                W[:i, i], W[i, i] = W[i, :i].conj(), W[i, i].real

    def _end(self, status: Status, why: str) -> bool:
        self.status, self.why = status, why
        return False


def _within(t: Array, timeline: Timeline) -> slice:
    first, last = t.searchsorted([timeline.begin, timeline.end], side="right")
    return slice(first if timeline.begin else 0, last)


class CheckedRun(Stepper):
    """The stepper of one job: its run and then, with `check`, witnesses on other blocks."""

    def __init__(self, theory: type[Theory], task: Task, job: int) -> None:
        self.case = task.cases[job]
        length = verdict.FIRST_LENGTH
        self.runs = [Run(task, theory(self.case), task.t, task.two_time, task.tolerance, length)]

    def advance(self, task: Task) -> bool:
        if self.runs[-1].advance(task.memory):
            return True
        theory = type(self.runs[-1].theory)
        del self.runs[-1].theory  # its history makes room for the next one's
        run, *heard = self.runs
        left = verdict.witnesses(task.tolerance)[len(heard) :]
        if not (task.check and left and run.reached >= task.t[0]):
            return False
        if heard and not self._outcome(task).error_estimate[0] > verdict.AMPLIFIED * task.tolerance:
            return False
        t = task.t[task.t <= run.reached]
        self.runs.append(Run(task, theory(self.case), t, t[:0], *left[0]))
        return True

    def report(self, task: Task, outcome: Outcome, job: int) -> None:
        outcome.put(job, self._outcome(task))

    def _outcome(self, task: Task) -> Outcome:
        """The verdict of the witnesses so far."""
        (run, *witnesses), outcome = self.runs, Outcome(replace(task, cases=task.cases[:1]))
        outcome.series[:, 0], outcome.two_time[:, 0] = run.series, run.W
        verdict.cut(task, outcome, 0, run.status, np.minimum(run.reached, task.t[-1]), run.why)
        for witness in witnesses:
            series = np.full_like(outcome.series, np.nan)
            series[:, 0, : len(witness.t)] = witness.series
            reached = np.inf if witness.status == Status.ok else witness.reached
            verdict.check(task, outcome, np.zeros(1, np.intp), series, np.array([reached]))
            if witness.status == Status.unresolved and outcome.t_reached[0] == reached:
                outcome.message[0] = witness.why
        return outcome
