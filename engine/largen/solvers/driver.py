"""Run a method on a task, and account for every job."""

from dataclasses import replace
from importlib import import_module

import numpy as np

from largen.base.model import Method
from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.task import Outcome, Stopped, Supervisor, Task, cannot_fit


def solve_task(method: str, task: Task, supervisor: Supervisor) -> Outcome:
    """Solve every case. One that raises is `failed`. Those that a stop cuts off stay `pending`."""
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
            verdict.cut(task, outcome, 0, Status.failed, np.nan, f"{type(error).__name__}: {error}")
        else:  # any of them may be the culprit
            for job in np.flatnonzero(np.isnan(outcome.seconds)).tolist():
                single = replace(task, cases=task.cases[job : job + 1])
                outcome.put(job, solve_task(method, single, supervisor))
    verdict.summarise(task, outcome)
    return outcome


def _hopeless(method: Method, task: Task) -> dict[int, str]:
    """The jobs that need not be tried, and why."""
    if task.tolerance < verdict.FINEST_TOLERANCE:
        return dict.fromkeys(range(len(task.cases)), verdict.TOO_FINE)
    whole = replace(task, layout=task.layout.complete)  # so that no status depends on the series
    needs = method.cost(whole).memory.tolist() if method.foreseen else []
    return {job: cannot_fit(x, task.memory) for job, x in enumerate(needs) if x > task.memory}
