"""The jobs of a scan and what became of them: all that is stored, apart from the series."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from largen.base.arrays import Array, Jobs
from largen.base.model import CASE, TWO_TIME
from largen.base.status import FIGURES, Status

METHOD = np.dtype("S24")
JOB = np.dtype(
    [
        ("method", METHOD),
        ("case", CASE),
        ("tolerance", float),
        ("check", bool),
        ("memory", float),
        ("status", np.int8),
        *((name, float) for name in FIGURES),
    ]
)


@dataclass(frozen=True)
class Layout:
    """The functions of time that each job has."""

    t: Array
    two_time: Array
    series: tuple[str, ...]

    @property
    def arrays(self) -> tuple[str, ...]:
        return self.series + (tuple(TWO_TIME) if len(self.two_time) else ())

    def times(self, name: str) -> Array:
        return self.two_time if name in TWO_TIME else self.t

    def empty(self, name: str, rows: int) -> NDArray[Any]:
        """Room for some rows of the array `name`."""
        shape = (len(self.two_time),) * 2 if name in TWO_TIME else (len(self.t),)
        return np.empty((rows, *shape), type(nothing(name)))


@dataclass(frozen=True)
class Table:
    jobs: NDArray[np.void]  # of JOB
    messages: NDArray[np.object_]
    layout: Layout
    configuration: str = ""

    def take(self, rows: Jobs | slice) -> "Table":
        return replace(self, jobs=self.jobs[rows], messages=self.messages[rows])


class Source(Protocol):
    """A file that holds numbers for some jobs."""

    path: Path
    identity: str  # the same only for the same jobs with the same numbers
    layout: Layout

    def reader(self, name: str) -> AbstractContextManager[Callable[[int, NDArray[Any]], None]]:
        """Gives a function that fills an array with rows of `name`, from some row on."""


def nothing(name: str) -> float | complex:
    return complex(np.nan, np.nan) if name in TWO_TIME else np.nan


def forget(table: Table, rows: Jobs) -> None:
    """Make jobs pending, as if they had never run."""
    table.jobs["status"][rows], table.messages[rows] = Status.pending, ""
    for name in FIGURES:
        table.jobs[name][rows] = np.nan


def shared_times(old: Array, new: Array) -> int:
    """How many times two grids have in common from their start."""
    count = min(len(old), len(new))
    return int(np.append(old[:count] == new[:count], False).argmin())


def keys(jobs: NDArray[np.void], *fields: str) -> NDArray[np.void]:
    """One sortable value for each job, equal where all these fields are."""
    packed = np.empty(len(jobs), [(field, JOB[field]) for field in fields])
    for field in fields:
        packed[field] = jobs[field]
    return packed.view(f"V{packed.itemsize}")


def same_jobs(one: NDArray[np.void], other: NDArray[np.void]) -> bool:
    """Whether two tables have the same methods and cases, in the same order."""
    return np.array_equal(keys(one, "method", "case"), keys(other, "method", "case"))
