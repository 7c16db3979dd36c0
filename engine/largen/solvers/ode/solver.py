"""Take a task through the compiled loop in pieces, and check each piece by other runs."""

from functools import partial

import numpy as np

from largen.base.arrays import Cases, Jobs
from largen.base.jit import clock
from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.extensions import Solver
from largen.solvers.ode.integrate import MOST_BLOCKS
from largen.solvers.ode.run import OdeRun
from largen.solvers.ode.system import System
from largen.solvers.task import (
    Outcome,
    Resumable,
    Supervisor,
    Task,
    judged,
    retained,
    rows_of,
    witnesses,
)

_PIECE_NUMBERS = 11 * 2**17
# The error of a run falls unevenly with its tolerance: one ten times tighter may be no better, and
# two runs may agree to a few tolerances while both are wrong.
_TIGHTER, _BY_CHANCE = 100, 3
_WHY = {
    Status.diverged: verdict.RAN_AWAY,
    Status.unresolved: f"the motion overflows, or needs more than {MOST_BLOCKS:,} blocks. "
    "Shorten the time or loosen tolerance.",
}


def solver(system: System) -> Solver:
    return partial(_solve, system)


def _solve(system: System, task: Task, outcome: Outcome, supervisor: Supervisor) -> None:
    model, layout = task.model, task.layout
    outcome.keep(retained(layout).series)
    names = judged(layout).series if task.check else outcome.names
    rows = np.arange(len(task.cases))
    if system.only_observed:
        steering = [name for name in model.parameters if name not in system.only_observed]
        rows = np.lexsort([task.cases[name] for name in steering])
    outputs = len(rows_of(model, names)) * len(task.t) + 8 * model.modes
    size = 1 + _PIECE_NUMBERS // max(outputs, 4 * layout.functions * len(task.two_time) ** 2)
    with np.errstate(all="ignore"):
        while len(rows):
            rows = rows[_solve_piece(system, task, outcome, supervisor, names, rows[:size]) :]
            if len(rows):
                supervisor.pause(None)


def _solve_piece(
    system: System,
    task: Task,
    outcome: Outcome,
    supervisor: Supervisor,
    names: tuple[str, ...],
    rows: Jobs,
) -> int:
    """Solve as many of `rows` as a moment allows, or else one long integration. Return how many."""
    began = clock()
    # Copying the series would take a tenth of the time of a cheap job.
    into = (outcome.series, rows) if names == outcome.names and len(task.cases) > 1 else None
    run = OdeRun(system, task, task.cases[rows], names, task.tolerance, verdict.FIRST_LENGTH, into)
    if run.advance(system, task):
        run.shorten()
    rows, is_long, piece = rows[: len(run.jobs)], not run.done, Piece(run)
    if is_long:
        del run  # so that a restored piece takes its room
        supervisor.follow(task.take(rows))
        piece = supervisor.restore() or piece
    while piece.advance(system, task, rows):
        now = clock()
        piece.seconds, began = piece.seconds + now - began, now
        supervisor.pause(piece if is_long else None)
    piece.report(system, task, outcome, rows)
    outcome.seconds[rows] = (piece.seconds + clock() - began) / len(rows)
    return len(rows)


class Piece(Resumable):
    """Some jobs: their run and then, with `check`, witnesses on other blocks."""

    def __init__(self, run: OdeRun) -> None:
        self.run, self.passes = run, 1
        self.witness: OdeRun | None = None
        self.doubtful = np.arange(len(run.jobs))  # the jobs that need a further witness

    def progress(self) -> tuple[float, int]:
        return float((self.witness or self.run).place["end"][0]), self.passes

    def advance(self, system: System, task: Task, rows: Jobs) -> bool:
        """Go on for a moment, and say whether there is more to do."""
        while True:
            current = self.witness or self.run
            if current.done < len(current.jobs) and current.advance(system, task):
                return True
            if self.witness:
                self._compare(system, task, self.witness, task.cases[rows[self.doubtful]])
            left, self.witness = witnesses(task.tolerance, _TIGHTER)[self.passes - 1 :], None
            if not (task.check and left and len(self.doubtful)):
                return False
            del current
            cases, self.passes = task.cases[rows[self.doubtful]], self.passes + 1
            self.witness = OdeRun(system, task, cases, self.run.names, *left[0])

    def _compare(self, system: System, task: Task, witness: OdeRun, cases: Cases) -> None:
        run, jobs, reached = self.run, self.doubtful, witness.jobs["reached"]
        scales = task.model.mass_scale(task.model, cases)
        floors = task.model.floors_at(scales, rows_of(task.model, run.names))
        difference = verdict.scaled_difference(
            run.series, run.jobs["row"][jobs], witness.series, floors
        )
        ours = run.two_time(system, task, jobs)
        theirs = witness.two_time(system, task, np.arange(len(jobs)))
        difference = verdict.with_two_time(task, difference, zip(ours, theirs, strict=True), scales)
        difference += _BY_CHANCE * min(task.tolerance, witness.tolerance)
        verdict.ignore_after(task, difference, np.minimum(run.jobs["reached"][jobs], reached))
        if self.passes == 2:
            self.difference, self.vouched = difference, reached.copy()
        else:
            self.difference[jobs] = np.maximum(self.difference[jobs], difference)
            self.vouched[jobs] = np.minimum(self.vouched[jobs], reached)
        self.doubtful = jobs[verdict.amplified(task, self.difference[jobs])]

    def report(self, system: System, task: Task, outcome: Outcome, rows: Jobs) -> None:
        run = self.run
        if vars(outcome).get("series") is not run.series:
            outcome.put_series(rows, run.names, run.series)
        for number, W in enumerate(run.two_time(system, task, np.arange(len(rows)))):
            outcome.two_time[number, rows] = W
        outcome.status[rows], outcome.t_reached[rows] = Status.ok, task.t[-1]
        for k in np.flatnonzero(~(run.jobs["reached"] >= task.t[-1])):
            status = Status(run.jobs["status"][k])
            verdict.cut(task, outcome, rows[k], status, run.jobs["reached"][k], _WHY[status])
        if task.check:
            verdict.check(task, outcome, rows, self.difference, self.vouched)
