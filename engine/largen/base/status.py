"""How a job ended, and the figures that say how far it can be believed."""

from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

FIGURES = {
    "t_reached": "time up to which the series are good",
    "t_negative": "first output time with G < 0",
    "energy_drift": "largest change of the energy, over max(1, energy)",
    "error_estimate": "estimate of the largest scaled error of any series",
    "seconds": "time taken to solve the job",
}


class Status(IntEnum):
    """How a job ended. Users see the names."""

    pending = 0
    ok = 1
    diverged = 2
    unresolved = 3
    failed = 4


STATUS_NAMES = np.array([status.name for status in Status])


def status_counts(names: ArrayLike) -> dict[str, int]:
    """How many jobs have each status that occurs, with `pending` last."""
    counts = {name: int(np.count_nonzero(names == name)) for name in np.roll(STATUS_NAMES, -1)}
    return {name: count for name, count in counts.items() if count}


def statuses_in_words(names: ArrayLike) -> str:
    """The same in words: 18 ok, 2 diverged."""
    return ", ".join(f"{count:,} {name}" for name, count in status_counts(names).items())
