"""The jobs of a scan and what became of them: all that is stored, apart from the series."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from largen.base import limits
from largen.base.arrays import Array, Jobs
from largen.base.layout import Layout
from largen.base.model import Model, Parameter, StandIn
from largen.base.status import FIGURES, STATUS_NAMES, Status

SETTINGS = {
    "tolerance": "tolerance used",
    "check": "1 if a second run was asked for",
    "memory": "bytes allowed to the job, if they were set or ran out",
    "window": "time beyond which the method forgets; infinite if it does not",
}
FEATURES: dict[str, Callable[[Model], object]] = {
    "isotropic": lambda model: model.grid.isotropic,
    "occupation": lambda model: model.occupation is not None,
    "theories": lambda model: model.theories,
}


def job_type(model: Model, without: str = "", stored: bool = False) -> np.dtype[np.void]:
    """As `stored`, a case has only the parameters of the model's extensions."""
    case = [(name, float) for name in model.parameters] if stored else model.case
    settings = [(name, bool if name == "check" else float) for name in SETTINGS if name != without]
    figures = [(name, float) for name in FIGURES]
    method = "method", f"S{limits.NAME if model.theories else 24}"
    return np.dtype([method, ("case", case), *settings, ("status", "i1"), *figures])


def retyped(model: Model, jobs: NDArray[np.void], kind: np.dtype[np.void]) -> NDArray[np.void]:
    """To or from the records of a file. What those lack takes its default."""
    out = np.empty(len(jobs), kind)
    out["window"] = np.inf  # as in version 1
    for name in {*(jobs.dtype.names or ())} - {"case"}:
        out[name] = jobs[name]
    stored = model.full.parameters.keys() & {*(jobs.dtype["case"].names or ())}
    cases = model.cases({name: jobs["case"][name] for name in stored})
    for name in kind["case"].names or ():
        out["case"][name] = cases[name]
    return out


def parameters(model: Model) -> dict[str, str]:
    """The parameters and then their stand-ins, by the names of their columns."""
    return {model.column(key): key for key in (*model.parameters, *model.stand_ins)}


def columns(model: Model) -> dict[str, str]:
    """The name and the meaning of all that users see one of for each job."""
    given: dict[str, Parameter | StandIn] = {**model.parameters, **model.stand_ins}
    return {
        "method": "name of the method",
        "status": "ok, diverged, unresolved, failed or pending",
        "message": "why the job is not ok",
        **{name: given[key].meaning for name, key in parameters(model).items()},
        **SETTINGS,
        **FIGURES,
    }


@dataclass(frozen=True)
class Table:
    jobs: NDArray[np.void]  # of `job_type`
    messages: NDArray[np.object_]
    layout: Layout
    configuration: str = ""

    @property
    def t(self) -> Array:
        return self.layout.t

    @property
    def extensions(self) -> list[str]:
        """What it uses that a file must name: the model's extensions, and the FEATURES."""
        model = self.layout.model
        return [*model.extensions, *(name for name, used in FEATURES.items() if used(model))]

    @property
    def fits_version_2(self) -> bool:
        """Whether a reader of that version of the formats knows all that this scan uses."""
        begins_late = self.layout.two_time[:1].any()
        return not (self.extensions or begins_late)

    def take(self, rows: Jobs | slice) -> "Table":
        return replace(self, jobs=self.jobs[rows], messages=self.messages[rows])

    def stored_jobs(self) -> NDArray[np.void]:
        model = self.layout.model
        return retyped(model, self.jobs, job_type(model, stored=True))

    def column(self, name: str, rows: Jobs | slice = slice(None)) -> NDArray[Any]:
        """One of the `columns`, as users see it."""
        model = self.layout.model
        key = parameters(model.full).get(name, "")
        if key in model.stand_ins:
            return model.stand_ins[key].value(model, self.jobs["case"][rows])
        if key:
            whole = model.full.parameters[key].whole
            return self.jobs["case"][key][rows].astype(int if whole else float)
        if name == "message":
            return self.messages[rows].copy()
        values = self.jobs[name][rows]
        if name == "status":
            return STATUS_NAMES[values]
        return values.astype(str) if name == "method" else values.copy()


# Fills an array with a block of another, from the first indices of its corner on. The block is
# contiguous: whole rows, or a range along one axis of one row, with all of the axes after it.
Reader = Callable[[tuple[int, ...], NDArray[Any]], None]


class Source(Protocol):
    """A file that holds numbers for some jobs."""

    path: Path
    identity: str  # the same only for the same jobs with the same numbers
    layout: Layout

    def reader(self, name: str) -> AbstractContextManager[Reader]:
        """For the array `name`."""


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
    packed = np.empty(len(jobs), [(field, jobs.dtype[field]) for field in fields])
    for field in fields:
        packed[field] = jobs[field]
    return packed.view(f"V{packed.itemsize}")


def setting(jobs: NDArray[np.void], name: str) -> Array:
    """`samples` travels with the case, since it broadcasts. Where a model has none, it is 0."""
    if name in SETTINGS:
        return jobs[name]
    return jobs["case"][name] if name in (jobs.dtype["case"].names or ()) else np.zeros(len(jobs))


def same_jobs(one: NDArray[np.void], other: NDArray[np.void]) -> bool:
    """Whether two tables have the same methods and cases in the same order, whatever `samples`."""
    one, other = one.copy(), other.copy()
    setting(one, "samples")[:] = setting(other, "samples")[:] = 0
    return keys(one, "method", "case").tobytes() == keys(other, "method", "case").tobytes()
