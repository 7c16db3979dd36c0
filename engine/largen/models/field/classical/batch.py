"""The fields of a batch of samples: how they are drawn, moved and observed."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import chain
from typing import Any, NamedTuple, TypeVar

import numpy as np

from largen.base.arrays import Array, Cases, Jobs, Values
from largen.base.model import Model
from largen.models import mass
from largen.models.field import state
from largen.models.field.classical import modes
from largen.models.field.classical.hartley import hartley
from largen.models.field.classical.lines import SITE_SUMS, Stencil, site_sums
from largen.models.field.classical.shape import LANES, Shape
from largen.models.field.classical.sweep import make_moves
from largen.models.field.classical.vectors import Fields
from largen.solvers.team import share
from largen.solvers.threads import on_threads

Item = TypeVar("Item")
Result = TypeVar("Result")
PHI, PI = range(2)


def in_parallel(
    threads: int, work: Callable[[Item], Result], items: Sequence[Item], points: int
) -> list[Result]:
    def run(thread: int, busy: int) -> list[Result]:
        with np.errstate(all="ignore"):  # which each thread has for itself
            return [work(item) for item in items[share(len(items), thread, busy)]]

    return [x for found in on_threads(min(threads, len(items)), run, points) for x in found]


class Observation(NamedTuple):
    """Of each sample, along the last axis."""

    series: Array  # by the names of `series_of`
    spectra: Array  # as (kind, F or K, mode)
    amplitudes: Values  # of φ, as (wave vector, component)


def series_of(model: Model) -> list[str]:
    return [name for name, x in model.series.items() if not x.error_of]


@lru_cache(maxsize=4)
def _stencil(shape: Shape, lam: float, j: float, dtype: Any) -> Stencil:
    sites, size = shape.lattice.sites, LANES * shape.N
    wide = 1 if shape.abreast else LANES  # sites in a column
    first = wide * np.arange(shape.columns)
    after = np.minimum(first + wide, sites)
    left, right = (
        size * (x // wide - first // wide) + x % wide for x in ((first - 1) % sites, after % sites)
    )
    site = first[:, None] + np.arange(LANES) % wide
    inside, last = (x.astype(dtype).ravel() for x in (site < sites, site == after[:, None] - 1))
    constants = shape.lattice.spacing**-2, lam / (6 * shape.N), j * shape.N**0.5
    forced = shape.driven or j != 0
    return Stencil(shape.N, shape.abreast, forced, *constants, left, right, inside, last)


class Batch:
    def __init__(
        self, model: Model, case: Cases, shape: Shape, number: int, room: Fields, threads: int
    ) -> None:
        self.model, self.case, self.shape, self.number = model, case, shape, number
        self.fields, self.count = room[: shape.fields(number)[0]], shape.count(number)
        self.stencil = _stencil(shape, float(case["lam"]), float(case["j"]), room.dtype)
        self.threads = threads
        self.cell = shape.lattice.spacing**shape.lattice.dimensions  # its volume

    def draw(self) -> None:
        """φ̃ = g√(F/a^d) and π̃ = g′√(K/a^d), and then the means.

        The normal g and g′ depend only on the seed, the sample, N and the number of sites.
        """
        shape, lattice, case = self.shape, self.shape.lattice, self.case
        variances = np.array([state.moments(self.model, case, x) for x in ("mass", "mass_long")])
        widths = np.sqrt(variances / self.cell).astype(self.fields.dtype)

        def draw(field: int, chunk: range) -> None:
            stream = self.number, field, chunk[0]
            seed = np.random.SeedSequence(int(case["seed"]), spawn_key=stream)
            size = self.count, len(chunk), *[lattice.sites] * lattice.dimensions
            values = np.random.default_rng(seed).standard_normal(size, np.float32)
            values = np.moveaxis(values, (0, 1), (-1, -2)).astype(widths.dtype, "C", copy=False)
            for kind, part in shape.kinds_in(chunk):
                values[..., part, :] *= modes.spread(lattice, widths[kind, field])[..., None, None]
            hartley(values)
            if chunk[0] == 0:
                values[..., 0, :] += np.sqrt(shape.N) * case[("phi", "phidot")[field]]
            self._write(field, chunk, values)

        self._for_chunks(draw, (PHI, PI))

    def move(self, moves: Array) -> None:
        if len(moves):
            make_moves(self.fields, moves, self.stencil, self.threads)

    def observe(self, t: float, with_spectra: bool, wave_vectors: Jobs) -> Observation:
        shape, lattice = self.shape, self.shape.lattice
        spectra = np.zeros((len(shape.kinds), 2, lattice.modes if with_spectra else 0, self.count))
        amplitudes = np.empty((len(wave_vectors), shape.N, self.count), self.fields.dtype)

        def transform(field: int, chunk: range) -> list[tuple[int, int, Array]]:
            values = self._read(field, chunk)
            hartley(values)
            flat = values.reshape(-1, len(chunk), self.count)
            if field == PHI:
                amplitudes[:, chunk.start : chunk.stop] = flat[wave_vectors]
            if shape.mean and chunk[0] == 0:  # F of this mode is the spread of `phi` among samples
                flat[0, 0] = 0
            kinds = shape.kinds_in(chunk) if with_spectra else []
            return [(k, field, modes.mean_squares(lattice, values[..., x, :])) for k, x in kinds]

        fields = (PHI, PI) if with_spectra else (PHI,) if len(wave_vectors) else ()
        for kind, field, squares in chain(*self._for_chunks(transform, fields)):
            spectra[kind, field] += self.cell / len(shape.kinds[kind]) * squares
        return Observation(self._series(t), spectra, amplitudes)

    def _series(self, t: float) -> Array:
        shape, case = self.shape, self.case
        bundles, planes = self.fields.shape[:2]
        sums = np.empty((bundles * planes, SITE_SUMS, LANES))

        def add_up(thread: int, busy: int) -> None:
            part = share(len(sums), thread, busy)
            site_sums(self.fields, self.stencil, part.start, part.stop, sums)

        on_threads(self.threads, add_up, self.fields.size // 8)
        by_lane = sums.reshape(bundles, planes, SITE_SUMS, LANES).sum(axis=1).swapaxes(0, 1)
        by_sample = by_lane.reshape(SITE_SUMS, -1) if shape.abreast else by_lane.sum(axis=2)
        means = by_sample[:, : self.count] / (shape.N * shape.points)
        G, fourth, kinetic, gradient, phi, phidot, work = means
        phi, phidot = np.sqrt(shape.N) * phi, np.sqrt(shape.N) * phidot
        parts = {
            "E_kinetic": kinetic / 2,
            "E_mass": mass.at(case, t) * G / 2,
            "E_quartic": self.stencil.coupling * fourth / 4,
            "E_gradient": self.stencil.hopping * gradient / 2,
            "E_source": -case["j"] * phi,
        }
        found = {"G": G, "phi": phi, "phidot": phidot, "work": work, "energy": sum(parts.values())}
        return np.array([(found | parts)[name] for name in series_of(self.model)])

    def _for_chunks(self, work: Callable[..., Result], fields: Sequence[int]) -> list[Result]:
        """A transform takes the room of two components, so few run at once on a large lattice."""
        threads = min(self.threads, self.shape.N // 2 or 1) if self.shape.is_large else self.threads
        items = [(field, chunk) for field in fields for chunk in self.shape.chunks]
        return in_parallel(threads, lambda item: work(*item), items, self.fields.size)

    def _view(self, field: int, chunk: range) -> Fields:
        """As (z, y, column, site in it, component, bundle, sample in it)."""
        shape, size = self.shape, self.shape.columns * self.shape.N * LANES
        lanes = (1, LANES) if shape.abreast else (LANES, 1)
        values = self.fields[..., field * size : (field + 1) * size]
        values = values.reshape(*values.shape[:3], shape.columns, shape.N, *lanes)
        return values[:, :, :, :, chunk.start : chunk.stop].transpose(1, 2, 3, 5, 4, 0, 6)

    def _read(self, field: int, chunk: range) -> Values:
        lattice, padded = self.shape.lattice, _joined(self._view(field, chunk).copy())
        values = np.ascontiguousarray(padded[:, :, : lattice.sites, :, : self.count])
        return values.reshape(*[lattice.sites] * lattice.dimensions, -1, self.count)

    def _write(self, field: int, chunk: range, values: Values) -> None:
        view, sites = self._view(field, chunk), self.shape.lattice.sites
        padded = np.zeros(view.shape, view.dtype)
        place = _joined(padded)[:, :, :sites, :, : self.count]
        place[...] = values.reshape(place.shape)
        view[...] = padded


def _joined(values: Values) -> Values:
    """From the axes of `_view` to (z, y, x, component, sample)."""
    z, y, columns, sites, components, bundles, samples = values.shape
    return values.reshape(z, y, columns * sites, components, bundles * samples)
