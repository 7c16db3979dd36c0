"""Repeat a job in finer and finer passes, until two in a row agree to the tolerance."""

from abc import abstractmethod
from typing import Generic, Protocol, TypeVar

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.task import Outcome, Stepper, Task, Unresolvable
from largen.solvers.team import Team

_FINER = 12.0  # each pass aims at least this much lower than the last
_FIRST_AIM = 2.0  # over the tolerance
_LOOSEST_AIM, _FINEST_AIM = 1e-3, 1e-16
_MOST_PASSES = 6
_STALLED = "finer grids and steps do not agree to the tolerance. Loosen it or shorten the time."


class Pass(Protocol):
    """One run from t = 0. The first `output` columns of `series` are done, or NaN if skipped."""

    aim: float  # the error that it hopes for
    series: Array
    output: int

    @property
    def time(self) -> float:
        """How far it has got."""

    def advance(self, case: Cases, team: Team, memory: float) -> bool:
        """Do one piece of the work, and say whether there is more. Raises Unresolvable."""


P = TypeVar("P", bound=Pass)


class Refinement(Generic[P], Stepper):
    """The stepper of one job. Each pass is the witness of the next."""

    def __init__(self, task: Task, job: int) -> None:
        self.case: Cases = task.cases[job]
        self.passes = 1
        aim = min(_FIRST_AIM * task.tolerance, _LOOSEST_AIM)
        self.current = self.begin(task.t, aim, None)
        self.witness: Array | None = None
        self.why = _STALLED
        # The best so far: its series, how many outputs are within tolerance, and their error.
        self.best: tuple[Array, int, float] = self.current.series, 0, np.nan

    @abstractmethod
    def begin(self, t: Array, aim: float, last: P | None) -> P:
        """A new pass, finer than the last."""

    @abstractmethod
    def error(self, last: P, difference: Array) -> Array:
        """The error of a pass at each output, from its scaled difference to the one before."""

    def finish(self, last: P) -> None:
        """Complete the series of a pass that has gone as far as it can."""

    def advance_pass(self, task: Task) -> bool:
        return self.current.advance(self.case, task.team, task.memory)

    def advance(self, task: Task) -> bool:
        try:
            if self.advance_pass(task):
                return True
        except Unresolvable as limit:
            self.why = str(limit)
        except OverflowError:
            self.why = "the numbers overflow. Rescale the parameters."
        return self._begin_next_pass(task)

    def _begin_next_pass(self, task: Task) -> bool:
        last, finer = self.current, _FINER
        if last.output == 0:
            return False
        self.finish(last)
        if self.witness is not None:
            error = self._judge(last, self.witness, task.tolerance, task.model.floors)
            if error <= task.tolerance or self.passes == _MOST_PASSES or last.aim <= _FINEST_AIM:
                return False
            # The next comparison shows the last pass's error. If that is too large as well, a
            # further pass must follow, so this one may as well be good enough to vouch for it.
            finer = np.clip(error / task.tolerance / _FINER, _FINER, 1e3)
        reached = slice(last.output)
        self.witness, self.passes = last.series[:, reached].copy(), self.passes + 1
        self.current = self.begin(task.t[reached], last.aim / finer, last)
        return True

    def _judge(self, last: P, witness: Array, tolerance: float, floors: Array) -> float:
        """Keep the pass if it is good for the longest yet, and return its error."""
        series = last.series[:, : last.output]
        witness = witness[:, : last.output]
        ours, theirs = series[:, None].copy(), witness[:, None].copy()
        difference = verdict.scaled_difference(ours, np.zeros(1, np.intp), theirs, floors[None])[0]
        # An output that the witness passed over takes the error of the next that it did not.
        checked = np.flatnonzero(~np.isnan(witness[0]))
        error = np.maximum.accumulate(self.error(last, difference)[checked])
        within = int(error.searchsorted(tolerance, side="right"))
        if within and checked[within - 1] + 1 >= self.best[1]:
            self.best = series, checked[within - 1] + 1, error[within - 1]
        return float(error.max(initial=0.0))

    def progress(self) -> tuple[float, int]:
        return self.current.time, self.passes

    def report(self, task: Task, outcome: Outcome, job: int) -> None:
        series, good, outcome.error_estimate[job] = self.best
        outcome.series[:, job, :good] = series[:, :good]
        outcome.status[job], outcome.t_reached[job] = Status.ok, task.t[-1]
        if good < len(task.t):
            time = task.t[good - 1] if good else np.nan
            verdict.cut(task, outcome, job, Status.unresolved, time, self.why)
