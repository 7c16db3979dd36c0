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
        out = None
        for run in np.split(order, breaks) if len(jobs) else ():
            holder = self.sources.get(source[run[0]])
            if holder is None or name not in holder.table.arrays:
                continue
            first = row[run[0]]
            values = holder.read(name, first, row[run[-1]] + 1)
            grids = holder.table.times(name), self.table.times(name)
            if (
                np.array_equal(*grids)
                and np.array_equal(row, first + np.arange(len(values)))
                and len(run) == len(jobs)
            ):
                return values  # as in most of a merge, which is spared two copies
            out = self.table.blank(name, len(jobs)) if out is None else out
            common = (slice(shared_times(*grids)),) * (values.ndim - 1)
            out[run, *common] = values[row[run] - first, *common]
        return self.table.blank(name, len(jobs)) if out is None else out
