"""The results file: HDF5 that h5py, h5dump and xarray read without largen."""

import math
import os
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_hexdigest

import largen
from largen.base import model
from largen.base.arrays import Jobs
from largen.base.errors import InputError
from largen.base.model import SERIES, TWO_TIME
from largen.base.status import FIGURES, STATUS_NAMES, Status
from largen.store import additions, held
from largen.store.table import JOB, Layout, Table, nothing, same_jobs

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
_UNREADABLE = OSError, KeyError, ValueError, TypeError, RuntimeError  # as h5py raises them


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
    file: BinaryIO,
    table: Table,
    filled: NDArray[np.bool_],
    read: Callable[[str, Jobs], Any],
    old: "Archive | None",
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

        for name, values in _scales(table).items():
            create(name, (), data=values).make_scale(name)
        for name in COLUMNS:
            create(name, ("job",), data=_for_hdf5(column(table, name)))
        pieces = []
        for name in table.layout.arrays:
            row = table.layout.empty(name, 1)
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
        if old is not None:
            old.pass_on(archive)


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


@dataclass(eq=False)
class Archive:
    """A results file as it was when first opened. Reading takes no lock, and heeds none."""

    path: Path
    identity: str
    layout: Layout
    _hold: held.Hold
    _stamp: tuple[int, ...]

    @classmethod
    def open(cls, path: Path, name: Path) -> tuple["Archive", Table]:
        """`name` is for messages."""
        try:
            descriptor = held.Descriptor(path)
            os.pread(descriptor.number, 1, 0)
        except OSError as error:
            raise InputError(f"cannot read {name}: {error.strerror}") from None
        stamp = held.stamp(descriptor.number)
        try:
            with h5py.File(held.Cursor(descriptor), "r") as file:
                if (found := int(file.attrs["format_version"])) > FORMAT_VERSION:
                    raise InputError(
                        f"{name} has format version {found}, and this largen reads up to "
                        f"{FORMAT_VERSION}. Upgrade largen to open it."
                    )
                table = _read_table(file)
        except InputError:
            raise
        except _UNREADABLE:
            raise InputError(f"{name} is not a results file of largen, or is damaged") from None
        return cls(path, _identity(table), table.layout, held.hold(descriptor), stamp), table

    @contextmanager
    def _file(self) -> Iterator[h5py.File]:
        """Opened for each use, so that no thread or forked process shares HDF5's state."""
        try:
            descriptor = self._hold.descriptor or held.Descriptor(self.path)
            stamp = held.stamp(descriptor.number)
            with h5py.File(held.Cursor(descriptor), "r", rdcc_nbytes=0) as file:
                if stamp != self._stamp and _identity(_read_table(file)) != self.identity:
                    raise ValueError
                self._stamp = stamp
                yield file
        except InputError:
            raise
        except _UNREADABLE as error:
            raise InputError(
                f"{self.path} has been replaced, removed or damaged since these results were "
                "loaded. Load it again."
            ) from error

    @contextmanager
    def reader(self, name: str) -> Iterator[Callable[[int, NDArray[Any]], None]]:
        with self._file() as file:
            dataset = file[name]
            yield lambda first, out: dataset.read_direct(out, slice(first, first + len(out)))

    def misfits(self, old: Table, new: Table) -> list[str]:
        """What users have added to this file of `old` that has no place in a file of `new`."""
        was, now = _scales(old), _scales(new)
        changed = {k: "times" for k in was if not np.array_equal(was[k], now.get(k, []))}
        if not same_jobs(old.jobs, new.jobs):
            changed["job"] = "jobs"
        ours = _names(old)
        with self._file() as file:
            taken = sorted((file.keys() - ours) & _names(new))
            misfits = additions.misfits(file, ours, changed)
            return [*(f"/{name}, whose name this run needs" for name in taken), *misfits]

    def pass_on(self, new: h5py.File) -> None:
        """Copy what users have added."""
        with self._file() as file:
            try:
                additions.copy(file, new, _names(_read_table(file)))
            except _UNREADABLE as error:
                raise InputError(
                    f"cannot copy what was added to {self.path}: {error}. Move that to another "
                    "file, and run again."
                ) from error


def _scales(table: Table) -> dict[str, NDArray[Any]]:
    t, pairs = table.layout.t, table.layout.two_time
    grids = {"job": np.arange(len(table.jobs)), "t": t, "t1": pairs, "t2": pairs}
    return {name: values for name, values in grids.items() if len(values)}


def _names(table: Table) -> set[str]:
    return {*_scales(table), *COLUMNS, *table.layout.arrays}


def _identity(table: Table) -> str:
    """No two solves take the very same `seconds`, so the table speaks for the series too."""
    layout = table.layout
    return xxh3_64_hexdigest(b"".join(x.tobytes() for x in (table.jobs, layout.t, layout.two_time)))


def _read_table(file: h5py.File) -> Table:
    jobs = np.empty(len(file["job"]), JOB)
    for name in ("method", "tolerance", "check", "memory", *FIGURES):
        jobs[name] = file[name][:]
    for name, field in PARAMETERS.items():
        jobs["case"][field] = file[name][:]
    jobs["status"] = [Status[name] for name in file["status"].asstr()[:]]
    t = file["t"][:]

    def stored(name: str, dimensions: int) -> bool:
        """Users may have taken the name of an array that was not."""
        item = file.get(name)
        return getattr(item, "ndim", 0) == dimensions and "long_name" in item.attrs

    two_time = file["t1"][:] if stored("W_G", 3) else np.empty(0)
    layout = Layout(t, two_time, tuple(name for name in SERIES if stored(name, 2)))
    return Table(jobs, file["message"].asstr()[:], layout, file.attrs["configuration"])
