"""Run a method on a task, and account for every job."""

from dataclasses import replace
from importlib import import_module

import numpy as np

from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.task import Outcome, Stopped, Supervisor, Task


def solve_task(method: str, task: Task, supervisor: Supervisor) -> Outcome:
    """Solve every case. One that raises is `failed`. Those that a stop cuts off stay `pending`."""
    module, name = task.model.methods[method].solver.split(":")
    solve = getattr(import_module(module), name)
    outcome = Outcome(task)
    if task.tolerance < verdict.FINEST_TOLERANCE:
        for job in range(len(task.cases)):
            verdict.cut(task, outcome, job, Status.unresolved, np.nan, verdict.TOO_FINE)
        return outcome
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
