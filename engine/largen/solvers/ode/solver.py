"""Take a task through the compiled loop in pieces, and check each piece by a second run."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from largen.base.arrays import Array, Cases, Jobs
from largen.base.model import CASE, SERIES
from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.ode.integrate import JOB, MOST_BLOCKS, integrate, workspace
from largen.solvers.ode.system import MODE_F, OBSERVED, System
from largen.solvers.task import Outcome, Supervisor, Task
from largen.spectral.lanes import WIDTH

_PIECE_BLOCKS = 50_000  # about 50 ms between pauses
_PIECE_OUTPUTS = 2**17
_BUT_N = [name for name in CASE.names or () if name != "N"]
_WHY = {
    Status.diverged: verdict.RAN_AWAY,
    Status.unresolved: f"the motion overflows, or needs more than {MOST_BLOCKS:,} blocks. "
    "Shorten the time or loosen tolerance.",
}


def solver(system: System) -> Callable[[Task, Outcome, Supervisor], None]:
    return partial(_solve, system)


def _solve(system: System, task: Task, outcome: Outcome, supervisor: Supervisor) -> None:
    rows = np.arange(len(task.cases))
    if system.same_for_all_N:
        rows = np.lexsort([task.cases[name] for name in _BUT_N])
    piece = 1 + _PIECE_OUTPUTS // max(len(task.t), len(task.two_time) ** 2)
    while len(rows):
        began = time.perf_counter()
        done = _solve_piece(system, task, outcome, rows[:piece])
        outcome.seconds[rows[:done]] = (time.perf_counter() - began) / done
        rows = rows[done:]
        if len(rows):
            supervisor.pause(None)


def _solve_piece(system: System, task: Task, outcome: Outcome, rows: Jobs) -> int:
    """Solve as many of `rows` as fit in one piece, and return their number."""
    accuracy = task.tolerance, verdict.FIRST_LENGTH
    jobs = _run(system, task.cases[rows], task.t, accuracy, outcome.series, rows, _PIECE_BLOCKS)
    rows = rows[: len(jobs)]
    if len(task.two_time):
        outcome.two_time[:, rows] = _wightman(system, task.cases[rows], task.two_time, accuracy)
    outcome.status[rows], outcome.t_reached[rows] = Status.ok, task.t[-1]
    for job in jobs[~(jobs["reached"] >= task.t[-1])]:
        status = Status(job["status"])
        verdict.cut(task, outcome, job["row"], status, job["reached"], _WHY[status])
    if task.check:
        _check(system, task, outcome, rows)
    return len(rows)


def _run(
    system: System,
    cases: Cases,
    t: Array,
    accuracy: tuple[float, float],
    out: Array,
    rows: Jobs | None = None,
    budget: float = np.inf,
) -> Any:
    """Fill `rows` of `out`, and return the records of the jobs that the budget allowed."""
    jobs = np.zeros(len(cases), JOB)
    jobs["row"] = np.arange(len(cases)) if rows is None else rows
    jobs["status"], jobs["reached"] = Status.ok, np.inf
    steering = cases.copy()
    if system.same_for_all_N:
        steering["N"] = 1.0
        jobs["shared"][1:] = steering[1:] == steering[:-1]
    with np.errstate(all="ignore"):
        starts = system.start(cases)
    t, work = np.append(t, np.zeros(WIDTH)), workspace(starts.shape[2])
    equations = system.accelerate, system.observe, system.slow
    return jobs[
        : integrate(*equations, steering, cases, jobs, starts, t, accuracy, budget, work, out)
    ]


def _wightman(system: System, cases: Cases, t: Array, accuracy: tuple[float, float]) -> Any:
    """W_G = f(t)f*(t′) and W_D = u(t)u*(t′) + v(t)v*(t′), from a run over the same blocks."""
    observed = np.full((OBSERVED, len(cases), len(t)), np.nan)
    _run(system, cases, t, accuracy, observed)
    with np.errstate(all="ignore"):
        modes = observed[MODE_F::2] + 1j * observed[MODE_F + 1 :: 2]
        f, u, v = modes[..., :, None] * modes[..., None, :].conj()
        return f, u + v


def _check(system: System, task: Task, outcome: Outcome, rows: Jobs) -> None:
    for accuracy in verdict.witnesses(task.tolerance):
        witness = np.empty((len(SERIES), len(rows), len(task.t)))
        jobs = _run(system, task.cases[rows], task.t, accuracy, witness)
        verdict.check(task, outcome, rows, witness, jobs["reached"])
        rows = rows[outcome.error_estimate[rows] > verdict.AMPLIFIED * task.tolerance]
        if not len(rows):
            break
