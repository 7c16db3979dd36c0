"""Drive the methods that take one job at a time, in pieces."""

import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from threadpoolctl import ThreadpoolController

from largen.base.status import Status
from largen.solvers.task import Outcome, Stepper, Supervisor, Task

_libraries = cache(ThreadpoolController)


def solver(begin: Callable[[Task, int], Stepper]) -> Callable[[Task, Outcome, Supervisor], None]:
    """A solver for the registry, from a function that starts the stepper of one job."""
    return partial(_solve, begin)


def _solve(
    begin: Callable[[Task, int], Stepper], task: Task, outcome: Outcome, supervisor: Supervisor
) -> None:
    # The methods test for overflow themselves, and answer it with shorter steps.
    with _libraries().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        for job in np.flatnonzero(outcome.status == Status.pending).tolist():
            began = time.perf_counter()
            stepper = supervisor.restore() or begin(task, job)
            while stepper.advance(task):
                now = time.perf_counter()
                stepper.seconds, began = stepper.seconds + now - began, now
                supervisor.pause(stepper)
            stepper.report(task, outcome, job)
            outcome.seconds[job] = stepper.seconds + time.perf_counter() - began
