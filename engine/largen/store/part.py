"""A part: some jobs and their numbers, in a file that never changes once it has its name.

The file is a line of JSON, and then raw arrays: the times, the two-time grid, the jobs, their
places, and the rows of each series. Unlike HDF5, that takes one system call for each array.
"""

import json
import math
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from largen.base.errors import InputError
from largen.store import atomic
from largen.store.table import JOB, Table

VERSION = 1


class Damaged(Exception):
    """A file that is cut short or unreadable. Its jobs must be done again."""


def write_part(
    path: Path,
    table: Table,
    places: NDArray[np.int64],
    arrays: Iterable[NDArray[Any]] = (),
    sources: Iterable[str] = (),
) -> None:
    texts = {text: number for number, text in enumerate(dict.fromkeys(table.messages))}
    numbers = np.array([texts[text] for text in table.messages], np.int64)
    body = [table.t, table.two_time, table.jobs, numbers, places, *arrays]
    header = {
        "version": VERSION,
        "bytes": sum(array.nbytes for array in body),
        "shapes": [array.shape for array in body[:5]],
        "series": table.series,
        "configuration": table.configuration,
        "messages": list(texts),
        "sources": list(sources),
    }
    with atomic.writing(path) as file:
        file.write(json.dumps(header).encode() + b"\n")
        for array in body:
            file.write(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data)


class Part:
    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            self._open()
        except InputError:
            raise
        except (FileNotFoundError, ValueError, LookupError, TypeError) as error:
            raise Damaged(path) from error

    def _open(self) -> None:
        with self.path.open("rb") as file:
            header = json.loads(file.readline())
            if header["version"] > VERSION:
                raise InputError(f"{self.path} was written by a later largen. Upgrade to go on.")
            if self.path.stat().st_size != file.tell() + header["bytes"]:
                raise Damaged(self.path)
            kinds: tuple[Any, ...] = float, float, JOB, np.int64, np.int64
            t, two_time, jobs, numbers, self.places = (
                np.fromfile(file, kind, math.prod(shape)).reshape(shape)
                for kind, shape in zip(kinds, header["shapes"], strict=True)
            )
            offset = file.tell()
        messages, series = np.array(header["messages"], object)[numbers], tuple(header["series"])
        self.table = Table(jobs, messages, t, two_time, series, header["configuration"])
        self.sources: list[str] = header["sources"]
        self._layout = {}
        for name in self.table.arrays:
            row_bytes = self.table.empty(name, 1).nbytes
            self._layout[name] = offset, row_bytes
            offset += len(jobs) * row_bytes

    def read_into(self, name: str, first: int, out: NDArray[Any]) -> None:
        offset, row_bytes = self._layout[name]
        with suppress(FileNotFoundError), self.path.open("rb") as file:
            start = file.seek(offset + first * row_bytes)
            if file.readinto(out.data) == out.nbytes:
                atomic.uncache(file, start, out.nbytes)
                return
        raise InputError(f"{self.path} is gone, as when its run has ended. Try again.")
