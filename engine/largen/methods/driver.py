"""Run a method on a task, and account for every job."""

from contextlib import suppress
from importlib import import_module

from largen.methods.registry import METHODS
from largen.methods.task import Outcome, Stopped, Supervisor, Task


def solve_task(method: str, task: Task, supervisor: Supervisor) -> Outcome:
    """Solve every case. One that raises is `failed`; those that a stop cuts off are `pending`."""
    module, name = METHODS[method].solver.split(":")
    outcome = Outcome(task)
    with suppress(Stopped):
        getattr(import_module(f"largen.methods.{module}"), name)(task, outcome, supervisor)
    return outcome
