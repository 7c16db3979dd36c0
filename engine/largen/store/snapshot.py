"""A scan as it stands: its table, and where the numbers of each job are."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from largen.base.arrays import Jobs
from largen.base.layout import Layout
from largen.store.table import Source, Table

NOWHERE = -1
_GAP = 8  # rows that are cheaper to read and drop than to seek past


@dataclass(frozen=True)
class Snapshot:
    table: Table
    # For each job: the number of its source or NOWHERE, and its row there.
    places: NDArray[np.int64]
    sources: dict[int, Source] = field(default_factory=dict)

    @property
    def filled(self) -> NDArray[np.bool_]:
        return self.places[:, 0] != NOWHERE

    def take(self, jobs: Jobs | slice) -> "Snapshot":
        """These jobs alone, with only the sources that they need, numbered from 0."""
        places = self.places[jobs].copy()
        filled = places[:, 0] != NOWHERE
        needed, places[filled, 0] = np.unique(places[filled, 0], return_inverse=True)
        sources = dict(enumerate(self.sources[number] for number in needed.tolist()))
        return Snapshot(self.table.take(jobs), places, sources)

    def read(self, name: str, jobs: Jobs) -> NDArray[Any]:
        """The array `name` of these jobs, NaN where it is not known. Only their rows are read."""
        numbers, rows = self.places[jobs].T
        order, layout = np.lexsort((rows, numbers)), self.table.layout
        out = layout.empty(name, len(jobs))
        for group in _split(order, np.diff(numbers[order]) != 0):
            source = self.sources.get(numbers[group[0]])
            if source is None or name not in source.layout.arrays:
                out[group] = layout.nothing(name)
                continue
            with source.reader(name) as read:
                for run in _split(group, np.diff(rows[group]) > _GAP):
                    _fill(name, read, source.layout, rows[run], layout, run, out)
        return out


def _split(items: Jobs, breaks: NDArray[np.bool_]) -> list[Jobs]:
    return np.split(items, np.flatnonzero(breaks) + 1) if len(items) else []


def _fill(
    name: str,
    read: Callable[[int, NDArray[Any]], None],
    theirs: Layout,
    rows: Jobs,
    ours: Layout,
    places: Jobs,
    out: NDArray[Any],
) -> None:
    """out[places] = nearby `rows` of a source, on our axes. An earlier run's may be shorter."""
    scales = [(theirs.scales[axis], ours.scales[axis]) for axis in ours.axes(name)]
    same_axes = all(np.array_equal(*pair) for pair in scales)
    if same_axes and (np.diff([places, rows]) == 1).all():  # as in a merge
        read(rows[0], out[places[0] : places[-1] + 1])
        return
    read(rows[0], values := theirs.empty(name, rows[-1] + 1 - rows[0]))
    if same_axes:
        out[places] = values[rows - rows[0]]
        return
    was, now = zip(
        *(np.intersect1d(*pair, return_indices=True)[1:] for pair in scales), strict=True
    )
    out[places] = ours.nothing(name)
    out[np.ix_(places, *now)] = values[np.ix_(rows - rows[0], *was)]
