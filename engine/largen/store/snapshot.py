"""A scan as it stands: its table, and where the numbers of each job are."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from largen.base.model import Jobs
from largen.store.archive import Archive
from largen.store.table import Source, Table, nothing, shared_times

NOWHERE = -1
_GAP = 8  # rows that are cheaper to read and drop than to seek past


@dataclass(frozen=True)
class Snapshot:
    table: Table
    # For each job: the number of its source or NOWHERE, and its row there.
    places: NDArray[np.int64]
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
        out = self.table.empty(name, len(jobs))
        for run in np.split(order, breaks) if len(jobs) else ():
            first, last = row[run[0]], row[run[-1]] + 1
            if last - first == len(run) and (np.diff([run, row[run]]) == 1).all():
                self._fill(name, source[run[0]], first, out[run[0] : run[-1] + 1])  # as in a merge
            else:
                rows = self.table.empty(name, last - first)
                self._fill(name, source[run[0]], first, rows)
                out[run] = rows[row[run] - first]
        return out

    def _fill(self, name: str, source: int, first: int, out: NDArray[Any]) -> None:
        """Rows of a source, on our times. An earlier run's may be shorter, or missing."""
        holder, times = self.sources.get(source), self.table.times(name)
        if holder is None or name not in holder.table.arrays:
            out[:] = nothing(name)
        elif np.array_equal(holder.table.times(name), times):
            holder.read_into(name, first, out)
        else:
            holder.read_into(name, first, rows := holder.table.empty(name, len(out)))
            shared = slice(shared_times(holder.table.times(name), times))
            common = (slice(None),) + (shared,) * (out.ndim - 1)
            out[:] = nothing(name)
            out[common] = rows[common]
