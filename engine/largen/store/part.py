"""A part: some jobs of one run, and their numbers. A plan is a part with no numbers."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from xxhash import xxh3_64_hexdigest

from largen.base.layout import Layout
from largen.base.model import Model, OwnTheory
from largen.models import registry
from largen.models.own.description import with_theories
from largen.store import bundle
from largen.store.bundle import Bundle, Entry
from largen.store.table import Reader, Table, job_type, retyped


def write_part(
    path: Path,
    run: str,
    table: Table,
    places: NDArray[np.int64],
    arrays: Mapping[str, NDArray[Any]] | None = None,
    sources: Mapping[str, str | None] | None = None,
) -> None:
    """`sources` has the name and the identity of each file that the `places` of a plan lie in."""
    layout, model = table.layout, table.layout.model
    jobs = table.stored_jobs()
    texts = {text: number for number, text in enumerate(dict.fromkeys(table.messages))}
    values = {
        "run": run,
        "model": [model.name, model.lattice and model.lattice.settings],
        "extensions": list(model.extensions),
        "theories": [astuple(replace(x, origin=None)) for x in model.theories.values()],
        "series": layout.series,
        "chosen_modes": layout.chosen_modes,
        "configuration": table.configuration,
        "messages": list(texts),
        "sources": sources or {},
    }
    messages = np.array([texts[text] for text in table.messages], np.int64)
    heads = {"t": layout.t, "two_time": layout.two_time, "jobs": jobs, "messages": messages}
    if model.occupation is not None:
        heads["occupation"] = model.occupation
    version = 2 if table.fits_version_2 else 3  # the lowest that can hold it
    bundle.write(path, values, {**heads, "places": places, **(arrays or {})}, version)


class Part:
    def __init__(self, path: Path, version: int) -> None:
        self.bundle = file = Bundle.open(path) if version > 1 else _open_version_1(path)
        self.path, self.identity, self.run = path, file.identity, file.values["run"]
        described = [file.values.get(key, []) for key in ("model", "extensions", "theories")]
        model, series = _model(json.dumps(described)), tuple(file.values["series"])
        if "occupation" in file.entries:
            model = replace(model, occupation=file.array("occupation"))
        two_time = file.array("two_time"), tuple(file.values["chosen_modes"])
        self.layout = Layout(model, file.array("t"), series, *two_time)

    def contents(self) -> tuple[Table, NDArray[np.int64]]:
        """The jobs, and their places."""
        file = self.bundle
        messages = np.array(file.values["messages"], object)[file.array("messages")]
        jobs = retyped(self.layout.model, file.array("jobs"), job_type(self.layout.model))
        table = Table(jobs, messages, self.layout, file.values["configuration"])
        return table, file.array("places")

    @contextmanager
    def reader(self, name: str) -> Iterator[Reader]:
        yield partial(self.bundle.read_into, name)


@lru_cache(maxsize=8)
def _model(description: str) -> Model:
    """One for all the parts of a run, since a lattice takes time to lay out."""
    name_and_lattice, extensions, theories = json.loads(description)
    model = registry.extended(registry.model_named(*name_and_lattice), extensions)
    return with_theories(model, (OwnTheory(*x) for x in theories))


def _open_version_1(path: Path) -> Bundle:
    """A line of JSON, and the same arrays. It has no checksums, so they are made here."""
    model = registry.DEFAULT
    try:
        with path.open("rb") as file:
            header = json.loads(file.readline())
            names = "t", "two_time", "jobs", "messages", "places"
            job = job_type(model, without="window", stored=True)
            kinds: tuple[Any, ...] = float, float, job, np.int64, np.int64
            arrays = dict(zip(names, zip(kinds, header["shapes"], strict=True), strict=True))
            (times,), (pairs,), (jobs,) = header["shapes"][:3]
            if path.suffix == ".part":
                arrays |= dict.fromkeys(header["series"], (float, (jobs, times)))
                arrays |= dict.fromkeys(model.two_time, (complex, (jobs, pairs, pairs)))
            entries = {}
            for name, (kind, shape) in arrays.items():
                entry = Entry(np.dtype(kind), tuple(shape), file.tell(), [])
                if len(data := file.read(entry.size)) < entry.size:
                    raise bundle.damaged(path)
                entries[name] = entry._replace(sums=bundle.checksums(memoryview(data)))
        header |= {"run": path.stem.split("-")[0], "sources": dict.fromkeys(header["sources"])}
        header |= {"model": [model.name], "chosen_modes": [0]}
    except (FileNotFoundError, ValueError, LookupError, TypeError):
        raise bundle.damaged(path) from None
    return Bundle(path, xxh3_64_hexdigest(repr(entries).encode()), header, entries)
