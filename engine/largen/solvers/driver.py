"""Run a method on a task, and account for every job."""

from dataclasses import replace
from importlib import import_module

import numpy as np

from largen.base.model import Method
from largen.base.status import Status
from largen.solvers import extensions, units, verdict
from largen.solvers.groups import Group, groups, least_memory
from largen.solvers.task import Failure, Outcome, Stopped, Supervisor, Task, cannot_fit, retained


def solve_task(method: str, task: Task, supervisor: Supervisor) -> Outcome:
    """Solve every case. One that raises is `failed`. Those that a stop cuts off stay `pending`."""
    if task.t[0] > 0:  # the drift of the energy counts from t = 0, whatever the first output
        layout = replace(task.layout, t=np.append(0.0, task.t))
        outcome = solve_task(method, replace(task, layout=layout), supervisor)
        outcome.series = outcome.series[:, :, 1:]
        return outcome
    outcome = _in_groups(method, task, supervisor)
    if remarks := task.model.methods[method].remarks:
        for job, remark in remarks(task.model, task.cases).items():
            if outcome.status[job] == Status.ok:
                outcome.message[job] = remark
    return outcome


def _in_groups(method: str, task: Task, supervisor: Supervisor) -> Outcome:
    parts = groups(method, task)
    if len(parts) == 1 and parts[0].given.model is task.model:
        return _solve(method, parts[0], supervisor)
    outcome = Outcome(task)
    outcome.keep(retained(task.layout).series)
    for group in parts:
        outcome.put(group.rows, found := _solve(method, group, supervisor))
        extensions.fill_in(method, outcome, group.rows, found)
        if Status.pending in found.status:
            break
    return outcome


def _solve(method: str, group: Group, supervisor: Supervisor) -> Outcome:
    outcome = _attempt(method, group.own, supervisor)
    lacking = group.own.model.lacking(method)
    for name in lacking.intersection(outcome.names):
        outcome.array(name)[:] = np.nan
    verdict.summarise(group.own, outcome)
    units.convert_back(group.own, outcome)
    verdict.require_numbers(group.given, outcome, lacking)
    return outcome


def _attempt(method: str, task: Task, supervisor: Supervisor) -> Outcome:
    chosen, outcome = task.model.methods[method], Outcome(task)
    outcome.keep((*task.model.series, *task.layout.series))  # a solver may keep fewer still
    for job, why in _hopeless(chosen, task).items():
        verdict.cut(task, outcome, job, Status.unresolved, np.nan, why)
    if (outcome.status != Status.pending).all():
        return outcome
    module, name = chosen.solver.split(":")
    solve = getattr(import_module(module), name)
    try:
        solve(task, outcome, supervisor)
    except Stopped:
        pass
    except Exception as error:
        supervisor.fail(error)
        if len(task.cases) == 1:
            why = str(error) if isinstance(error, Failure) else f"{type(error).__name__}: {error}"
            verdict.cut(task, outcome, 0, Status.failed, np.nan, why)
        else:  # any of them may be the culprit
            for row in np.flatnonzero(np.isnan(outcome.seconds))[:, None]:
                outcome.put(row, _attempt(method, task.take(row), supervisor))
    return outcome


def _hopeless(method: Method, task: Task) -> dict[int, str]:
    """The jobs that need not be tried, and why."""
    if task.tolerance < verdict.FINEST_TOLERANCE:
        return dict.fromkeys(range(len(task.cases)), verdict.TOO_FINE)
    needs = method.cost(task).memory.tolist() if method.checks_memory else []
    return {
        job: cannot_fit(method, x, task.memory)
        for job, x in enumerate(needs)
        if least_memory(method, x) > task.memory
    }
