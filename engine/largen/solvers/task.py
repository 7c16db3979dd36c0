"""What a method is asked, what it answers, and who watches it work."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from largen.base import words
from largen.base.arrays import Array, Cases, ComplexArray, Jobs
from largen.base.layout import Layout
from largen.base.model import Method, Model, OwnTheory
from largen.base.state import State
from largen.base.status import FIGURES, Status
from largen.solvers.scratch import Scratch
from largen.solvers.team import Team

_SMALL_SPECTRA = 2**23  # bytes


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
    unit: float = 1.0  # of mass, in the user's units
    theory: OwnTheory | None = None  # if the method is a user's
    numbers: Jobs | None = None  # of the jobs, if they are a scan's
    interrupted: Callable[[], bool] = lambda: False  # alike on a team: whether to give up a piece

    def take(self, rows: Jobs) -> "Task":
        numbers = None if self.numbers is None else self.numbers[rows]
        return replace(self, cases=self.cases[rows], numbers=numbers)

    @property
    def model(self) -> Model:
        return self.layout.model

    @property
    def t(self) -> Array:
        return self.layout.t

    @property
    def two_time(self) -> Array:
        return self.layout.two_time

    @cached_property
    def all_times(self) -> Array:
        """At which anything is stored."""
        return np.union1d(self.t, self.two_time) if len(self.two_time) else self.t


class Outcome:
    """The arrays that a method fills, with one row for each case of a task."""

    def __init__(self, task: Task) -> None:
        jobs, two_times, self.model = len(task.cases), len(task.two_time), task.model
        self.names, self._shape = task.model.in_time, (jobs, len(task.t))
        self.two_time: ComplexArray = np.full(
            (task.layout.functions, jobs, two_times, two_times), complex(np.nan, np.nan)
        )
        self.status = np.full(jobs, Status.pending, np.int8)
        self.message = np.full(jobs, "", object)
        self.has_gaps = np.zeros(jobs, bool)  # whether its spectra have NaN for a good reason
        self.t_reached = np.full(jobs, np.nan)
        self.t_negative = np.full(jobs, np.nan)
        self.energy_drift = np.full(jobs, np.nan)
        self.error_estimate = np.full(jobs, np.nan)
        self.seconds = np.full(jobs, np.nan)

    @cached_property
    def series(self) -> Array:
        """As (row, job, time), with the rows of the series and spectra in `names`."""
        # Not filled in advance: for the cheap methods that would be a tenth of the work.
        return np.empty((len(rows_of(self.model, self.names)), *self._shape))

    def keep(self, names: Collection[str]) -> None:
        """Hold only these series and spectra. It must be said before `series` is used."""
        self.names = tuple(name for name in self.model.in_time if name in names)

    @property
    def places(self) -> dict[str, slice]:
        """The rows of each of `names` in `series`."""
        return _places(self.model, self.names)

    def array(self, name: str) -> NDArray[Any]:
        """One of the model's quantities, with the job and then the axes that a layout gives it."""
        model = self.model
        if name not in model.two_time:
            rows = self.series[self.places[name]]
            return rows[0] if name in model.series else rows.transpose(1, 2, 0)
        functions = np.split(self.two_time, len(model.two_time))[list(model.two_time).index(name)]
        return functions.swapaxes(0, 1) if model.lattice else functions[0]

    def put_series(self, jobs: Jobs, names: tuple[str, ...], series: Array) -> None:
        """Take, for `jobs`, what we hold of these series. If that is all, it takes no copy."""
        in_order = len(jobs) == 1 or bool((jobs[1:] > jobs[:-1]).all())
        if names == self.names and len(jobs) == self._shape[0] == series.shape[1] and in_order:
            self.series = series
            return
        theirs = _places(self.model, names)
        for name, ours in self.places.items():
            if name in theirs:
                self.series[ours, jobs] = series[theirs[name], : len(jobs)]

    def put(self, jobs: Jobs, other: "Outcome") -> None:
        """Take all that another outcome holds, for `jobs`."""
        self.put_series(jobs, other.names, other.series)
        self.two_time[: len(other.two_time), jobs] = other.two_time
        for name in ("status", "message", "has_gaps", *FIGURES):
            getattr(self, name)[jobs] = getattr(other, name)


@lru_cache(maxsize=16)
def _places(model: Model, names: tuple[str, ...]) -> dict[str, slice]:
    """Where each series or spectrum lies, in an array that has the rows of these alone."""
    ends = list(accumulate((len(model.row_numbers(name)) for name in names), initial=0))
    return dict(zip(names, map(slice, ends, ends[1:]), strict=True))


@lru_cache(maxsize=16)
def rows_of(model: Model, names: tuple[str, ...]) -> Jobs:
    """The numbers of those rows among the model's."""
    return np.concatenate([model.row_numbers(name) for name in names])


def retained(layout: Layout) -> Layout:
    """With the series that every verdict reads, beside those that are wanted."""
    names = {*layout.series, layout.model.positive, "energy", "energy_error", "work"}
    return replace(layout, series=tuple(name for name in layout.complete.series if name in names))


def judged(layout: Layout) -> Layout:
    """With the series that a check compares: all, but for large spectra that are not wanted."""
    model = layout.model
    if 8 * model.rows * len(layout.t) <= _SMALL_SPECTRA:
        return layout.complete
    names = (name for name in model.in_time if name in model.series or name in layout.series)
    return replace(layout, series=tuple(names))


def witnesses(tolerance: float, tighter: float = 10) -> list[tuple[float, float]]:
    """The tolerance and the first block's length of each checking run.

    There are several because chaos amplifies errors along one direction, where two runs may agree
    by chance. They are looser, which is cheap, unless their own errors could then fail the job.
    """
    factor, power = (10, 1) if tolerance <= 1e-8 else (tighter, -1)
    return [
        (tolerance * (number * factor) ** power, length)
        for number, length in enumerate((0.7, 0.45, 0.3), 1)
    ]


class Resumable(State, ABC):
    """Long work, under way. It can be saved between pieces."""

    seconds = 0.0

    @abstractmethod
    def progress(self) -> tuple[float, int]:
        """The time that it has reached, and in which pass, counting from 1."""


class Stepper(Resumable):
    """One job."""

    @abstractmethod
    def advance(self, task: Task) -> bool:
        """Do one piece of the work, and say whether there is more."""

    @abstractmethod
    def report(self, task: Task, outcome: Outcome, job: int) -> None:
        """Fill in the row of the finished job."""


class Unresolvable(Exception):
    """A stepper can go no further within its limits. The message says what to change."""


_MORE_MEMORY = "Raise memory, loosen tolerance or shorten the time."


def out_of_memory(what: str, memory: float) -> str:
    return f"{what} would pass {words.size(memory)}. {_MORE_MEMORY}"


def cannot_fit(method: Method, needed: float, memory: float) -> str:
    """For a job on a lattice whose memory is foreseen."""
    if not method.forgets:
        why = out_of_memory(f"the modes and their results, of about {words.size(needed)},", memory)
        return f"{why} Fewer series, times or sites help too."
    why = out_of_memory(f"the history, of about {words.size(needed)},", memory)
    return f"{why} A shorter window, fewer sites, or ranks on more nodes help too."


def ran_out_of_memory(message: str) -> bool:
    return _MORE_MEMORY in message


class Failure(Exception):
    """A job fails, and this message says all that there is to say."""


class Interrupted(Exception):
    """Raised by a stepper that gives up a long piece, and is as it was before that."""


class Stopped(BaseException):
    """Raised by a supervisor to end the work early. Jobs not finished stay pending."""


class Supervisor:
    """Watches a method between the pieces of its work. This one lets it run."""

    def follow(self, task: Task) -> None:
        """Called before `restore`, with the long jobs that the next pauses are about."""

    def restore(self) -> Any:
        """Their saved work, if there is any."""
        return None

    def pause(self, work: Resumable | None) -> None:
        """Called between pieces, on all ranks of a team. May save the work, or raise Stopped."""

    def fail(self, error: Exception) -> None:
        """Called on a rank where a job has raised, before the job is marked as failed."""
