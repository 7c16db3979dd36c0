"""Repeat a job in finer and finer passes, until two in a row agree to the tolerance."""

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.status import Status
from largen.models.biquadratic.exact.propagation import Propagation
from largen.solvers import verdict
from largen.solvers.stepping import solver
from largen.solvers.task import Outcome, Stepper, Task, Unresolvable

# Each pass aims at least this much lower than the last, with steps at least this much shorter.
_FINER, _SHORTER = 12.0, 1.35
_FIRST_AIM = 2.0  # over the tolerance
_LOOSEST_AIM, _FINEST_AIM = 1e-3, 1e-16
_MOST_PASSES = 6
_STALLED = "finer grids and steps do not agree to the tolerance. Loosen it or shorten the time."


class Refinement(Stepper):
    """The stepper of one job. Each pass is the witness of the next."""

    def __init__(self, task: Task, job: int) -> None:
        self.case: Cases = task.cases[job]
        self.passes = 1
        aim = min(_FIRST_AIM * task.tolerance, _LOOSEST_AIM)
        self.current = Propagation(task.t, aim, np.full(len(task.t), np.inf), sparse=True)
        self.witness: Array | None = None
        self.why = _STALLED
        # The best so far: its series, how many outputs are within tolerance, and their error.
        self.best: tuple[Array, int, float] = self.current.series, 0, np.nan

    def advance(self, task: Task) -> bool:
        try:
            if self.current.advance(self.case, task.team, task.memory):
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
        if self.witness is not None:
            error = self._judge(last, self.witness, task.tolerance)
            if error <= task.tolerance or self.passes == _MOST_PASSES or last.aim <= _FINEST_AIM:
                return False
            # The next comparison shows the last pass's error. If that is too large as well, a
            # further pass must follow, so this one may as well be good enough to vouch for it.
            finer = np.clip(error / task.tolerance / _FINER, _FINER, 1e3)
        reached = slice(last.output)
        self.witness, self.passes = last.series[:, reached].copy(), self.passes + 1
        longest = last.steps[reached] / _SHORTER
        self.current = Propagation(last.t[reached], last.aim / finer, longest, sparse=False)
        return True

    def _judge(self, last: Propagation, witness: Array, tolerance: float) -> float:
        """Keep the pass if it is good for the longest yet, and return its error."""
        series = last.series[:, : last.output]
        witness = witness[:, : last.output]
        ours, theirs = series[:, None].copy(), witness[:, None].copy()
        difference = verdict.scaled_difference(ours, np.zeros(1, np.intp), theirs)[0]
        # An output that the witness passed over takes the error of the next that it did not.
        checked = np.flatnonzero(~np.isnan(witness[0]))
        # A pass 3 times better than the last is wrong by at most half their difference. Its own
        # aim is added, for what lies outside the grids of both.
        error = np.maximum.accumulate(difference[checked] + last.aim) / 2
        within = int(error.searchsorted(tolerance, side="right"))
        if within and checked[within - 1] + 1 >= self.best[1]:
            self.best = series, checked[within - 1] + 1, error[within - 1]
        return float(error.max(initial=0.0))

    def report(self, task: Task, outcome: Outcome, job: int) -> None:
        series, good, outcome.error_estimate[job] = self.best
        outcome.series[:, job, :good] = series[:, :good]
        outcome.status[job], outcome.t_reached[job] = Status.ok, task.t[-1]
        if good < len(task.t):
            time = task.t[good - 1] if good else np.nan
            verdict.cut(task, outcome, job, Status.unresolved, time, self.why)


solve = solver(Refinement)
