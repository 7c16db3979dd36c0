"""One job of a theory with memory: its run, and the runs that check it."""

from dataclasses import replace

import numpy as np

from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.task import Outcome, Stepper, Task, witnesses
from largen.solvers.two_time.run import Run
from largen.solvers.two_time.theory import Theory

_TOO_SHORT = (
    "the window of {:g} is too short: a second run with a shorter one does not agree to {:g}. "
    "Lengthen it. If that does not help, the motion is chaotic."
)


class CheckedRun(Stepper):
    """The stepper of one job: its run and then, with `check`, witnesses on other blocks."""

    def __init__(self, theory: type[Theory], task: Task, job: int) -> None:
        self.case = task.cases[job]
        accuracy = task.tolerance, verdict.FIRST_LENGTH
        self.runs = [Run(task, theory, self.case, task.t, accuracy, is_witness=False)]

    def advance(self, task: Task) -> bool:
        if self.runs[-1].advance(task):
            return True
        theory = type(self.runs[-1].theory)
        del self.runs[-1].theory  # its history makes room for the next one's
        run, *checks = self.runs
        left = witnesses(task.tolerance)[len(checks) :]
        if not (task.check and left and run.reached >= task.t[0]):
            return False
        amplified = verdict.AMPLIFIED * task.tolerance
        if checks and not self._outcome(task).error_estimate[0] > amplified:
            return False
        t = task.t[task.t <= run.reached]
        self.runs.append(Run(task, theory, self.case, t, left[0], is_witness=True))
        return True

    def progress(self) -> tuple[float, int]:
        return self.runs[-1].edges[-1], len(self.runs)

    def report(self, task: Task, outcome: Outcome, job: int) -> None:
        outcome.put(job, self._outcome(task))

    def _outcome(self, task: Task) -> Outcome:
        """The verdict of the witnesses so far."""
        (run, *checks), outcome = self.runs, Outcome(replace(task, cases=task.cases[:1]))
        outcome.series[:, 0], outcome.two_time[:, 0] = run.series, run.W
        verdict.cut(task, outcome, 0, run.status, np.minimum(run.reached, task.t[-1]), run.why)
        for witness in checks:
            series = np.full_like(outcome.series, np.nan)
            series[:, 0, : len(witness.t)] = witness.series
            before = outcome.t_reached[0]
            reached = np.inf if witness.status == Status.ok else witness.reached
            verdict.check(task, outcome, np.zeros(1, np.intp), series, np.array([reached]))
            parted = outcome.status[0] == Status.unresolved and outcome.t_reached[0] < before
            if parted and task.t[task.t > outcome.t_reached[0]][0] > task.window:
                outcome.message[0] = _TOO_SHORT.format(task.window, verdict.limit(task.tolerance))
            if witness.status == Status.unresolved and outcome.t_reached[0] == reached:
                outcome.message[0] = witness.why
        return outcome
