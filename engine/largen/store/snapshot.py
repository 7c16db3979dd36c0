"""A scan as it stands: its table, and where the numbers of each job are."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from largen.model import Jobs
from largen.store.archive import Archive
from largen.store.table import Source, Table, shared_times

NOWHERE = -1
_GAP = 8  # rows that are cheaper to read and drop than to seek past


@dataclass(frozen=True)
class Snapshot:
    table: Table
    places: NDArray[
        np.int64
    ]  # for each job: the number of its source or NOWHERE, and its row there
    sources: dict[int, Source] = field(default_factory=dict)
    paths: list[Path] = field(default_factory=list)  # of the sources, by number

    @classmethod
    def of_file(cls, path: Path) -> "Snapshot":
        archive = Archive(path)
        places = np.zeros((len(archive.table.jobs), 2), np.int64)
        places[:, 0] = np.where(np.isnan(archive.table.jobs["t_reached"]), NOWHERE, 0)
        places[:, 1] = np.arange(len(places))
        return cls(archive.table, places, {0: archive}, [path])

    @property
    def filled(self) -> NDArray[np.bool_]:
        return self.places[:, 0] != NOWHERE

    def read(self, name: str, jobs: Jobs) -> NDArray[Any]:
        """The array `name` of these jobs, NaN where it is not known. Only their rows are read."""
        source, row = self.places[jobs].T
        order = np.lexsort((row, source))
        breaks = np.flatnonzero((np.diff(source[order]) != 0) | (np.diff(row[order]) > _GAP)) + 1
        if len(jobs) and not len(breaks) and (np.diff(row) == 1).all():
            return self._rows(name, source[0], row[0], row[-1] + 1)  # most of a merge: no copy
        out = self.table.blank(name, len(jobs))
        for run in np.split(order, breaks) if len(jobs) else ():
            first, last = row[run[0]], row[run[-1]] + 1
            out[run] = self._rows(name, source[run[0]], first, last)[row[run] - first]
        return out

    def _rows(self, name: str, source: int, first: int, last: int) -> NDArray[Any]:
        """Rows of a source, on our times. An earlier run's may be shorter, or missing."""
        holder = self.sources.get(source)
        if holder is None or name not in holder.table.arrays:
            return self.table.blank(name, last - first)
        values, grids = (
            holder.read(name, first, last),
            (holder.table.times(name), self.table.times(name)),
        )
        if np.array_equal(*grids):
            return values
        out = self.table.blank(name, last - first)
        common = (slice(None),) + (slice(shared_times(*grids)),) * (values.ndim - 1)
        out[common] = values[common]
        return out
