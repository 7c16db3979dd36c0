"""What a results file holds: HDF5 that h5py, h5dump and xarray read without largen."""

import json
import math
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib.metadata import version
from itertools import product
from typing import Any, NamedTuple

import h5py
import numpy as np
from numpy.typing import NDArray

import largen
from largen.base.arrays import Jobs
from largen.base.layout import LONG_NAMES, Layout
from largen.base.model import LATTICES, OwnTheory
from largen.base.status import FIGURES, Status
from largen.models import registry
from largen.models.own.description import with_theories
from largen.store.table import FEATURES, SETTINGS, Table, columns, job_type

FORMAT_VERSION = 3

_LIBRARIES = ("numpy", "numba", "llvmlite", "rocket_fft", "h5py")
_OCCUPATION = {
    "occupation_point": "number of a point of occupation",
    "occupation_column": "0 for p, and 1 for n",
    "occupation": "pairs (p, n) that add to the occupations at t = 0",
}
_CHUNK_BYTES = 2**22
_READERS = 3

_Read = Callable[[str, Jobs, tuple[slice, ...]], NDArray[Any]]


def _fits_version_1(table: Table) -> bool:
    no_window = bool(np.isinf(table.jobs["window"]).all())
    return no_window and table.layout.model.name == registry.DEFAULT.name and table.fits_version_2


def attributes(table: Table) -> dict[str, Any]:
    """Of the root. A file has the lowest version that can hold it, so that most can read it."""
    model = table.layout.model
    found = {"format_version": 1, "configuration": table.configuration}
    found["largen_version"] = largen.__version__
    found |= {f"{name}_version": version(name) for name in _LIBRARIES}
    if not _fits_version_1(table):
        found |= {"format_version": 2, "model": model.name}
    if not table.fits_version_2:
        found |= {"format_version": 3, "extensions": " ".join(table.extensions)}
    if theories := model.theories.values():
        found["theories"] = json.dumps({x.name: [x.couplings, x.has_energy] for x in theories})
        found |= {f"source_of_{theory.name}": theory.source for theory in theories}
    settings = model.lattice.settings if model.lattice else {}
    settings = {key: x for key, x in settings.items() if key not in model.sizes}
    # NetCDF readers, such as xarray, know no booleans.
    return found | {key: 1 if x is True else x for key, x in settings.items()}


def data_sets(table: Table) -> dict[str, str]:
    """Their names and meanings."""
    layout = table.layout
    meanings = LONG_NAMES | {"job": "job number"}
    meanings |= {name: quantity.meaning for name, quantity in layout.model.quantities.items()}
    ours = ("job", *layout.scales, *layout.of_modes, *layout.arrays)
    found = {name: meanings[name] for name in ours} | columns(layout.model)
    if layout.model.occupation is not None:
        found |= _OCCUPATION
    if _fits_version_1(table):
        del found["window"]
    return found


def write(file: h5py.File, table: Table, filled: NDArray[np.bool_], read: _Read) -> None:
    """Write the table, and the arrays that `read` gives. Jobs not `filled` take no space."""
    count, layout, meanings = len(table.jobs), table.layout, data_sets(table)
    file.attrs.update(attributes(table))

    def create(name: str, axes: tuple[str, ...], **options: Any) -> h5py.Dataset:
        dataset = file.create_dataset(name, **options)
        dataset.attrs["long_name"] = meanings[name]
        for axis, scale in enumerate(axes):
            dataset.dims[axis].attach_scale(file[scale])
        return dataset

    for name, values in {"job": np.arange(count), **layout.scales}.items():
        create(name, (), data=values).make_scale(name)
    for name in layout.of_modes:
        by_job = ("job",) if layout.model.sizes else ()
        by_mode = ("mode", "direction") if name == "k" else ("mode",)
        create(name, by_job + by_mode, data=layout.by_mode(name, table.jobs["case"]))
    if (pairs := layout.model.occupation) is not None:
        *scales, name = _OCCUPATION
        for scale, length in zip(scales, pairs.shape, strict=True):
            create(scale, (), data=np.arange(length)).make_scale(scale)
        create(name, tuple(scales), data=pairs)
    for name in filter(meanings.get, columns(layout.model)):
        create(name, ("job",), data=_for_hdf5(table.column(name)))
    pieces = []
    for name in layout.arrays:
        shape, nothing = (count, *layout.shape(name)), np.array(layout.nothing(name))
        steps = _chunk(shape, nothing.itemsize)
        dataset = create(
            name,
            ("job", *layout.axes(name)),
            shape=shape,
            dtype=nothing.dtype,
            chunks=(*steps, *shape[len(steps) :]),
            fillvalue=nothing,
        )
        cuts = (
            [slice(first, first + step) for first in range(0, length, step)]
            for length, step in zip(shape, steps, strict=False)
        )
        pieces += [_Piece(name, dataset, x) for x in product(*cuts) if filled[x[0]].any()]
    _copy(sorted(pieces, key=lambda piece: piece.block[0].start), read, count)


def _chunk(shape: tuple[int, ...], itemsize: int) -> tuple[int, ...]:
    """Its length along the leading axes. A large job is cut, since HDF5 1 allows under 4 GiB."""
    if math.prod(shape[1:]) * itemsize <= _CHUNK_BYTES or len(shape) == 2:
        axis = 0
    else:
        axis = len(shape) - 2  # time; the last axis is under 1 MB long
    pieces = math.ceil(math.prod(shape[axis:]) * itemsize / _CHUNK_BYTES)
    return *(1,) * axis, math.ceil(shape[axis] / pieces)


class _Piece(NamedTuple):
    name: str
    dataset: h5py.Dataset
    block: tuple[slice, ...]  # one chunk, along the leading axes; the last may reach past the end


def _copy(pieces: list[_Piece], read: _Read, count: int) -> None:
    """Write whole chunks, while other threads wait on the disk for the next ones."""

    def fetch(piece: _Piece) -> NDArray[Any]:
        return read(piece.name, np.arange(*piece.block[0].indices(count)), piece.block[1:])

    with ThreadPoolExecutor(_READERS) as pool:
        ahead = deque(pool.submit(fetch, piece) for piece in pieces[:_READERS])
        for following, piece in enumerate(pieces, _READERS):
            values = ahead.popleft().result()
            ahead.extend(pool.submit(fetch, p) for p in pieces[following : following + 1])
            if (short := np.subtract(piece.dataset.chunks, values.shape)).any():
                values = np.pad(values, [(0, n) for n in short], constant_values=np.nan)
            corner = [part.start for part in piece.block] + [0] * (values.ndim - len(piece.block))
            piece.dataset.id.write_direct_chunk(tuple(corner), values)


def _for_hdf5(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind in "OU":
        return values.astype(h5py.string_dtype())
    return values.astype(np.int8) if values.dtype == bool else values


def read_table(file: h5py.File) -> Table:
    version_1 = file.attrs["format_version"] == 1
    model = registry.DEFAULT if version_1 else registry.model_named(file.attrs["model"])
    names = {*file.attrs["extensions"].split()} if file.attrs["format_version"] > 2 else set()
    if model.lattice:
        keys = ["dimensions"] if LATTICES in names else ["dimensions", *model.full.sizes]
        settings = {key: file.attrs[key] for key in keys} | {"isotropic": "isotropic" in names}
        model = registry.on_lattice(model, settings)
    if "occupation" in names:
        model = replace(model, occupation=file["occupation"][:])
    if "theories" in names:
        described = json.loads(file.attrs["theories"]).items()
        theories = (OwnTheory(name, file.attrs[f"source_of_{name}"], *x) for name, x in described)
        model = with_theories(model, theories)
    model = registry.extended(model, names - FEATURES.keys())
    jobs = np.empty(len(file["job"]), job_type(model))
    for name in ("method", *SETTINGS, *FIGURES):
        jobs[name] = np.inf if version_1 and name == "window" else file[name][:]
    jobs["case"] = model.cases({key: file[model.column(key)][:] for key in model.parameters})
    jobs["status"] = [Status[name] for name in file["status"].asstr()[:]]
    model = model.on_lattices_of(jobs["case"])
    whole = Layout.whole(model, file["t"][:])

    def stored(name: str) -> bool:
        """A user may have added a data set under the name of an array that was not stored."""
        item = file.get(name)
        return getattr(item, "ndim", 0) == 1 + len(whole.axes(name)) and "long_name" in item.attrs

    layout = replace(whole, series=tuple(filter(stored, whole.series)))
    if all(map(stored, model.two_time)):
        modes = tuple(file["chosen_mode"][:].tolist()) if model.lattice else layout.chosen_modes
        layout = replace(layout, two_time=file["t1"][:], chosen_modes=modes)
    return Table(jobs, file["message"].asstr()[:], layout, file.attrs["configuration"])
