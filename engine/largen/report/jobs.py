"""Choose jobs, name them, and take them a slice at a time."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from largen.base.arrays import Array, Jobs
from largen.base.errors import InputError, unknown
from largen.base.model import SERIES
from largen.store.archive import PARAMETERS
from largen.store.results import Results

_SLICE_VALUES = 2**19


def where(results: Results, conditions: Iterable[str]) -> Results:
    """The jobs that meet conditions such as "N=8" and "method=z,gamma"."""
    for condition in conditions:
        key, equals, values = condition.partition("=")
        try:
            if not equals:
                raise InputError("write it as KEY=VALUE, like N=8 or method=z,gamma")
            options = [value.strip() for value in values.strip("[] ").split(",")]
            results = results.select(**{key.strip().replace(".", "_"): options})
        except InputError as error:
            raise InputError(f"--where {condition}: {error}") from None
    return results


def with_numbers(results: Results) -> Results:
    return results[~np.isnan(results.t_reached)]


def finished(results: Results) -> Results:
    """The jobs whose numbers are those that the scan asks for, and not an earlier run's."""
    return with_numbers(results[~np.isin(results.status, ["pending", "failed"])])


def stored_series(results: Results, names: Iterable[str]) -> list[str]:
    wanted = [name.strip() for entry in names for name in entry.split(",")]
    for name in wanted:
        if name not in SERIES:
            raise unknown("series", name, SERIES)
        if name not in results.series:
            raise InputError(f"{name} was not stored. The file has {', '.join(results.series)}.")
    return wanted


def slices(results: Results) -> Iterator[slice]:
    """Parts of the jobs that are small enough to read a series of at once."""
    step = 1 + _SLICE_VALUES // len(results.t)
    return (slice(first, first + step) for first in range(0, len(results), step))


def case_numbers(results: Results, names: Iterable[str] = PARAMETERS) -> Jobs:
    """A number for each job, the same where these parameters are, and rising with them."""
    numbers = np.zeros(len(results), np.intp)
    for name in names:
        values = np.unique(parameter(results, name), return_inverse=True)[1]
        numbers = np.unique(numbers * len(results) + values, return_inverse=True)[1]
    return numbers


def parameter(results: Results, name: str) -> Array:
    values = getattr(results, name)
    # The energy is worked out from the others, so equal ones may differ by rounding.
    return values.astype(np.float32).astype(float) if name == "initial_energy" else values


def varying(results: Results) -> list[str]:
    """The fewest parameters that tell the cases apart."""
    speeds = sorted(
        ("initial_Adot", "initial_energy"),
        key=lambda name: len(np.unique(parameter(results, name))),
    )
    names: list[str] = []
    count = 0
    for name in (*(name for name in PARAMETERS if name not in speeds), *speeds):
        if (more := case_numbers(results, [*names, name]).max(initial=0)) > count:
            names, count = [*names, name], more
    return names


def short(name: str) -> str:
    """A parameter's name for a heading: G(0) for initial_G."""
    return f"{name.removeprefix('initial_')}(0)" if name.startswith("initial_") else name


def label(job: Results, names: Iterable[str]) -> str:
    return ", ".join(f"{short(name)}={getattr(job, name)[0]:.6g}" for name in names)


def in_order(values: NDArray[np.str_]) -> list[str]:
    """The distinct values, as they first appear."""
    distinct, first = np.unique(values, return_index=True)
    return distinct[first.argsort()].tolist()
