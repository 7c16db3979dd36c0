"""Drive the methods that take one job at a time, in pieces."""

import time
from collections.abc import Callable
from functools import cache, partial

import numpy as np
from threadpoolctl import ThreadpoolController

from largen.solvers.task import March, Outcome, Supervisor, Task

_libraries = cache(ThreadpoolController)


def solver(begin: Callable[[Task, int], March]) -> Callable[[Task, Outcome, Supervisor], None]:
    """A solver for the registry, from a function that starts the march of one job."""
    return partial(_solve, begin)


def _solve(
    begin: Callable[[Task, int], March], task: Task, outcome: Outcome, supervisor: Supervisor
) -> None:
    # The methods test for overflow themselves, and answer it with shorter steps.
    with _libraries().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        for job in range(len(task.cases)):
            began = time.perf_counter()
            march = supervisor.restore() or begin(task, job)
            while march.advance(task):
                now = time.perf_counter()
                march.seconds, began = march.seconds + now - began, now
                supervisor.pause(march)
            march.report(task, outcome, job)
            outcome.seconds[job] = march.seconds + time.perf_counter() - began
