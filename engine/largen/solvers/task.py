"""What a method is asked, what it answers, and who watches it work."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from largen.base import words
from largen.base.arrays import Array, Cases, ComplexArray, Jobs
from largen.base.layout import Layout
from largen.base.model import Model
from largen.base.state import State
from largen.base.status import FIGURES, Status
from largen.solvers.scratch import Scratch
from largen.solvers.team import Team


@dataclass(frozen=True)
class Task:
    """A chunk of cases for one method, and the means to solve them."""

    layout: Layout  # its series are those that are wanted
    cases: Cases
    tolerance: float
    check: bool
    memory: float  # bytes for one job, over the whole team
    team: Team = field(default_factory=Team)
    window: float = np.inf  # how far back a method that forgets must remember
    scratch: Scratch = field(default_factory=Scratch)

    @property
    def model(self) -> Model:
        return self.layout.model

    @property
    def t(self) -> Array:
        return self.layout.t

    @property
    def two_time(self) -> Array:
        return self.layout.two_time


class Outcome:
    """The arrays that a method fills, with one row for each case of a task."""

    def __init__(self, task: Task) -> None:
        jobs, two_times, self.model = len(task.cases), len(task.two_time), task.model
        self.rows, self._shape = np.arange(task.model.rows), (jobs, len(task.t))
        self.two_time: ComplexArray = np.full(
            (task.layout.functions, jobs, two_times, two_times), complex(np.nan, np.nan)
        )
        self.status = np.full(jobs, Status.pending, np.int8)
        self.message = np.full(jobs, "", object)
        self.t_reached = np.full(jobs, np.nan)
        self.t_negative = np.full(jobs, np.nan)
        self.energy_drift = np.full(jobs, np.nan)
        self.error_estimate = np.full(jobs, np.nan)
        self.seconds = np.full(jobs, np.nan)

    @cached_property
    def series(self) -> Array:
        """As (row, job, time), for those of the model's rows that `rows` lists."""
        # Not filled in advance: for the cheap methods that would be a tenth of the work.
        return np.empty((len(self.rows), *self._shape))

    def keep(self, names: Collection[str]) -> None:
        """Hold only these series and spectra. It must be said before `series` is used."""
        self.rows = np.flatnonzero([name in names for name in _row_names(self.model)])

    def array(self, name: str) -> NDArray[Any]:
        """One of the model's quantities, with the job and then the axes that a layout gives it."""
        model = self.model
        if name not in model.two_time:
            first = self.rows.tolist().index(_row_names(model).index(name))
            if name in model.series:
                return self.series[first]
            return self.series[first : first + model.modes].transpose(1, 2, 0)
        if model.lattice:
            return self.two_time.swapaxes(0, 1)
        return self.two_time[list(model.two_time).index(name)]

    def put(self, jobs: int | Jobs, other: "Outcome") -> None:
        """Copy the first jobs of another outcome to `jobs`, with the series that both hold."""
        jobs = np.atleast_1d(jobs)
        _, ours, theirs = np.intersect1d(self.rows, other.rows, return_indices=True)
        for row, source in zip(ours, theirs, strict=True):
            self.series[row, jobs] = other.series[source, : len(jobs)]
        self.two_time[:, jobs] = other.two_time[:, : len(jobs)]
        for name in ("status", "message", *FIGURES):
            getattr(self, name)[jobs] = getattr(other, name)[: len(jobs)]


def _row_names(model: Model) -> list[str]:
    return [*model.series, *(name for name in model.spectra for _ in range(model.modes))]


def held(layout: Layout) -> Layout:
    """With the series that every verdict reads, beside those that are wanted."""
    names = {*layout.series, layout.model.positive, "energy"}
    return replace(layout, series=tuple(name for name in layout.complete.series if name in names))


def witnesses(tolerance: float) -> list[tuple[float, float]]:
    """The tolerance and the first block's length of each checking run.

    There are several because chaos amplifies errors along one direction, where two runs may agree
    by chance. They are looser, which is cheap, unless their own errors could then fail the job.
    """
    power = 1 if tolerance <= 1e-8 else -1
    return [
        (tolerance * factor**power, length) for factor, length in ((10, 0.7), (20, 0.45), (30, 0.3))
    ]


class Stepper(State, ABC):
    """One long job, under way. It can be saved between pieces."""

    seconds = 0.0

    @abstractmethod
    def advance(self, task: Task) -> bool:
        """Do one piece of the work, and say whether there is more."""

    @abstractmethod
    def progress(self) -> tuple[float, int]:
        """The time that it has reached, and in which pass, counting from 1."""

    @abstractmethod
    def report(self, task: Task, outcome: Outcome, job: int) -> None:
        """Fill in the row of the finished job."""


class Unresolvable(Exception):
    """A stepper can go no further within its limits. The message says what to change."""


_MORE_MEMORY = "Raise memory, loosen tolerance or shorten the time."


def out_of_memory(what: str, memory: float) -> str:
    return f"{what} would pass {words.size(memory)}. {_MORE_MEMORY}"


def cannot_fit(needed: float, memory: float) -> str:
    """For a job on a lattice whose history is foreseen."""
    why = out_of_memory(f"the history, of about {words.size(needed)},", memory)
    return f"{why} A shorter window, fewer sites, or ranks on more nodes help too."


def ran_out_of_memory(message: str) -> bool:
    return _MORE_MEMORY in message


class Stopped(BaseException):
    """Raised by a supervisor to end the work early. Jobs not finished stay pending."""


class Supervisor:
    """Watches a method between the pieces of its work. This one lets it run."""

    def restore(self) -> Stepper | None:
        """The saved stepper of a task of one case, if there is one."""
        return None

    def pause(self, stepper: Stepper | None) -> None:
        """Called between pieces, on all ranks of a team. May save the stepper, or raise Stopped."""

    def fail(self, error: Exception) -> None:
        """Called on a rank where a job has raised, before the job is marked as failed."""
