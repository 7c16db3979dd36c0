"""Take a task through the compiled loop in pieces, and check each piece by a second run."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from largen.base.arrays import Array, Cases, Jobs
from largen.base.model import Model
from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.ode.integrate import JOB, MOST_BLOCKS, integrate, workspace
from largen.solvers.ode.system import System, observe_unknowns
from largen.solvers.task import Outcome, Supervisor, Task, held, witnesses
from largen.spectral.lanes import WIDTH

_PIECE_BLOCKS = 50_000  # about 50 ms between pauses
_PIECE_NUMBERS = 11 * 2**17
_WHY = {
    Status.diverged: verdict.RAN_AWAY,
    Status.unresolved: f"the motion overflows, or needs more than {MOST_BLOCKS:,} blocks. "
    "Shorten the time or loosen tolerance.",
}


def solver(system: System) -> Callable[[Task, Outcome, Supervisor], None]:
    return partial(_solve, system)


def _solve(system: System, task: Task, outcome: Outcome, supervisor: Supervisor) -> None:
    outcome.keep(held(task.layout).series)
    rows = np.arange(len(task.cases))
    if system.only_observed:
        steering = [name for name in task.model.parameters if name not in system.only_observed]
        rows = np.lexsort([task.cases[name] for name in steering])
    sampled = task.model.rows if task.check else len(outcome.rows)
    outputs = max(sampled * len(task.t), 4 * task.layout.functions * len(task.two_time) ** 2)
    piece = 1 + _PIECE_NUMBERS // outputs
    while len(rows):
        began = time.perf_counter()
        done = _solve_piece(system, task, outcome, rows[:piece])
        outcome.seconds[rows[:done]] = (time.perf_counter() - began) / done
        rows = rows[done:]
        if len(rows):
            supervisor.pause(None)


def _solve_piece(system: System, task: Task, outcome: Outcome, rows: Jobs) -> int:
    """Solve as many of `rows` as fit in one piece, and return their number."""
    cases = task.cases[rows]
    if task.check and len(outcome.rows) < task.model.rows:  # the check compares every series
        piece = replace(task, cases=cases)
        whole = Outcome(piece)
        done = _solve_piece(system, piece, whole, np.arange(len(rows)))
        outcome.put(rows[:done], whole)
        return done
    accuracy, out = (task.tolerance, verdict.FIRST_LENGTH), (outcome.series, outcome.rows)
    jobs = _run(system, task.model, cases, task.t, accuracy, out, rows, _PIECE_BLOCKS)
    rows = rows[: len(jobs)]
    if len(task.two_time) and system.wightman(task.model):
        _wightman(system, task, outcome, rows)
    outcome.status[rows], outcome.t_reached[rows] = Status.ok, task.t[-1]
    for job in jobs[~(jobs["reached"] >= task.t[-1])]:
        status = Status(job["status"])
        verdict.cut(task, outcome, job["row"], status, job["reached"], _WHY[status])
    if task.check:
        _check(system, task, outcome, rows)
    return len(rows)


def _run(
    system: System,
    model: Model,
    cases: Cases,
    t: Array,
    accuracy: tuple[float, float],
    out: tuple[Array, Jobs],
    rows: Jobs | None = None,
    budget: float = np.inf,
    report: Callable[..., None] | None = None,
) -> Any:
    """Fill `rows` of `out`, and return the records of the jobs that the budget allowed.

    `out` is an array of (series, job, time), and which of the reported rows those series are.
    """
    jobs = np.zeros(len(cases), JOB)
    jobs["row"] = np.arange(len(cases)) if rows is None else rows
    jobs["status"], jobs["reached"] = Status.ok, np.inf
    with np.errstate(all="ignore"):
        jobs["size"], jobs["depth"] = system.size(model, cases), model.depth(model, cases)
        starts, constants = system.start(model, cases), system.constants(model, cases)
        steering = constants
        if system.only_observed:
            alike = cases.copy()
            for name in system.only_observed:
                alike[name] = model.standard[name]
            jobs["shared"][1:], steering = alike[1:] == alike[:-1], system.constants(model, alike)
    t, cascade = np.append(t, np.zeros(WIDTH)), system.cascade
    work = workspace(starts.shape[2], cascade, model, out[1])
    equations = system.accelerate, system.observe, report or system.observe, system.slow, cascade
    done = integrate(*equations, steering, constants, jobs, starts, t, accuracy, budget, work, out)
    return jobs[:done]


def _wightman(system: System, task: Task, outcome: Outcome, rows: Jobs) -> None:
    """W = Σ u(t)u*(t′), from a run over the same blocks."""
    model, accuracy = task.model, (task.tolerance, verdict.FIRST_LENGTH)
    functions = system.wightman(model)
    if model.lattice:
        functions = [functions[mode] for mode in task.layout.chosen_modes]
    needed = 2 + max((place for places in functions for place in places), default=0)
    y = np.full((needed, len(rows), len(task.two_time)), np.nan)
    out = y, np.arange(needed)
    _run(system, model, task.cases[rows], task.two_time, accuracy, out, report=observe_unknowns)
    with np.errstate(all="ignore"):
        start = system.start(model, task.cases[rows])
        for W, places in zip(outcome.two_time, functions, strict=False):
            modes = [y[place] + 1j * y[place + 1] for place in places]
            W[rows] = sum(u[:, :, None] * u[:, None, :].conj() for u in modes)
            if model.lattice:  # a mode may be mixed: then |u|² grows with 2n + 1, and ρ does not
                value, rate = (
                    start[:, k, places[0]] + 1j * start[:, k, places[0] + 1] for k in (0, 1)
                )
                W.imag[rows] /= -2 * (rate * value.conj()).imag[:, None, None]


def _check(system: System, task: Task, outcome: Outcome, rows: Jobs) -> None:
    for accuracy in witnesses(task.tolerance):
        witness = np.empty((task.model.rows, len(rows), len(task.t)))
        jobs = _run(system, task.model, task.cases[rows], task.t, accuracy, (witness, outcome.rows))
        verdict.check(task, outcome, rows, witness, jobs["reached"])
        if system.cascade.outputs and accuracy[0] < task.tolerance:
            # Its errors fall unevenly with the tolerance, so a tighter run may be no better.
            outcome.error_estimate[rows] += accuracy[0]
        rows = rows[outcome.error_estimate[rows] > verdict.AMPLIFIED * task.tolerance]
        if not len(rows):
            break
