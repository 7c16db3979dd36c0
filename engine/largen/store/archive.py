"""The results file: HDF5 that h5py, h5dump and xarray read without largen."""

import math
import weakref
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

import largen
from largen.base import model
from largen.base.errors import InputError
from largen.base.model import FIGURES, SERIES, STATUS_NAMES, TWO_TIME, Jobs
from largen.store.table import JOB, Table, nothing

FORMAT_VERSION = 1

PARAMETERS = {name: name for name in model.COUPLINGS} | {
    f"initial_{name}": name for name in model.INITIAL
}
COLUMNS = {
    "method": "name of the method",
    "status": "ok, diverged, unresolved, failed or pending",
    "message": "why the job is not ok",
    "N": "number of massive oscillators",
    "e": "coupling",
    "m": "mass of the N oscillators",
    **{f"initial_{name}": f"{name} at t = 0" for name in model.INITIAL},
    "initial_energy": "energy at leading order",
    "tolerance": "tolerance used",
    "check": "1 if a second run was asked for",
    "memory": "bytes allowed to the job, if they were set or ran out",
    **FIGURES,
}
_SCALES = {"job": "job number", "t": "time", "t1": "first time of W", "t2": "second time of W"}
_LIBRARIES = ("numpy", "numba", "llvmlite", "rocket_fft", "h5py")
_CHUNK_BYTES = 2**22
_READERS = 3


def column(table: Table, name: str, rows: Jobs | slice = slice(None)) -> NDArray[Any]:
    """One of COLUMNS, as users see it."""
    if name in PARAMETERS:
        return table.jobs["case"][PARAMETERS[name]][rows].copy()
    if name == "initial_energy":
        return model.initial_energy(table.jobs["case"][rows])
    if name == "message":
        return table.messages[rows].copy()
    values = table.jobs[name][rows]
    if name == "status":
        return STATUS_NAMES[values]
    return values.astype(str) if name == "method" else values.copy()


def write_archive(
    file: BinaryIO, table: Table, filled: NDArray[np.bool_], read: Callable[[str, Jobs], Any]
) -> None:
    """Write the table, and the arrays that `read` gives. Jobs not `filled` take no space."""
    count = len(table.jobs)
    with h5py.File(file, "w", rdcc_nbytes=0) as archive:
        archive.attrs.update(format_version=FORMAT_VERSION, configuration=table.configuration)
        archive.attrs["largen_version"] = largen.__version__
        archive.attrs.update({f"{name}_version": version(name) for name in _LIBRARIES})

        def create(name: str, scales: tuple[str, ...], **options: Any) -> h5py.Dataset:
            dataset = archive.create_dataset(name, **options)
            dataset.attrs["long_name"] = (_SCALES | COLUMNS | SERIES | TWO_TIME)[name]
            for axis, scale in enumerate(scales):
                dataset.dims[axis].attach_scale(archive[scale])
            return dataset

        grids = {"job": np.arange(count), "t": table.t, "t1": table.two_time, "t2": table.two_time}
        for name, values in grids.items():
            if len(values):
                create(name, (), data=values).make_scale(name)
        for name in COLUMNS:
            create(name, ("job",), data=_for_hdf5(column(table, name)))
        pieces = []
        for name in table.arrays:
            row = table.empty(name, 1)
            step = math.ceil(count / math.ceil(count * row.nbytes / _CHUNK_BYTES))
            dataset = create(
                name,
                ("job", "t1", "t2") if name in TWO_TIME else ("job", "t"),
                shape=(count, *row.shape[1:]),
                dtype=row.dtype,
                chunks=(step, *row.shape[1:]),
                fillvalue=np.array(nothing(name)),
            )
            for first in range(0, count, step):
                if filled[first : first + step].any():
                    pieces.append(_Piece(name, dataset, range(first, first + step)))
        _copy(sorted(pieces, key=lambda piece: piece.rows.start), read, count)


class _Piece(NamedTuple):
    name: str
    dataset: h5py.Dataset
    rows: range  # one chunk; the last may reach past the end


def _copy(pieces: list[_Piece], read: Callable[[str, Jobs], Any], count: int) -> None:
    """Write whole chunks, while other threads wait on the disk for the next ones."""

    def fetch(piece: _Piece) -> NDArray[Any]:
        rows = np.arange(piece.rows.start, piece.rows.stop)
        return read(piece.name, np.minimum(rows, count - 1))

    with ThreadPoolExecutor(_READERS) as pool:
        ahead = deque(pool.submit(fetch, piece) for piece in pieces[:_READERS])
        for following, piece in enumerate(pieces, _READERS):
            values = ahead.popleft().result()
            ahead.extend(pool.submit(fetch, p) for p in pieces[following : following + 1])
            corner = (piece.rows.start,) + (0,) * (values.ndim - 1)
            piece.dataset.id.write_direct_chunk(corner, values)


def _for_hdf5(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind in "OU":
        return values.astype(h5py.string_dtype())
    return values.astype(np.int8) if values.dtype == bool else values


class Archive:
    """A results file, opened so that it takes no lock and heeds none: it never changes."""

    def __init__(self, path: Path) -> None:
        try:
            file = path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}") from None
        opened = ExitStack()
        weakref.finalize(self, opened.close)
        opened.enter_context(file)
        try:
            self._file = opened.enter_context(h5py.File(file, "r", rdcc_nbytes=0))
            found = int(self._file.attrs["format_version"])
            if found > FORMAT_VERSION:
                raise InputError(
                    f"{path} has format version {found}, and this largen reads up to "
                    f"{FORMAT_VERSION}. Upgrade largen to open it."
                )
            self.table = self._table()
            self._arrays = {name: self._file[name] for name in self.table.arrays}
        except InputError:
            raise
        except (OSError, KeyError, ValueError, TypeError):
            raise InputError(f"{path} is not a results file of largen, or is damaged") from None

    def _table(self) -> Table:
        file = self._file
        jobs = np.empty(len(file["job"]), JOB)
        for name in ("method", "tolerance", "check", "memory", *FIGURES):
            jobs[name] = file[name][:]
        for name, field in PARAMETERS.items():
            jobs["case"][field] = file[name][:]
        jobs["status"] = [model.Status[name] for name in file["status"].asstr()[:]]
        two_time = file["t1"][:] if "t1" in file else np.empty(0)
        series = tuple(name for name in SERIES if name in file)
        messages, configuration = file["message"].asstr()[:], file.attrs["configuration"]
        return Table(jobs, messages, file["t"][:], two_time, series, configuration)

    def read_into(self, name: str, first: int, out: NDArray[Any]) -> None:
        self._arrays[name].read_direct(out, slice(first, first + len(out)))
