"""What a model says of itself. The solvers, the store and the reports know no more of it."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from largen.base import words
from largen.base.arrays import Array, Cases, Jobs
from largen.base.errors import InputError
from largen.base.lattice import ONE_SITE, Lattice


class Dimension(NamedTuple):
    """The power of mass that a quantity has, with ħ = c = 1."""

    mass: float = 0.0  # for an oscillator
    per_volume: float = 0  # what each dimension of a lattice adds


# The extensions that no model spells out: a scan has several lattices, or a method draws samples.
LATTICES, SAMPLES = "lattices", "samples"
NUMBER, MASS, INVERSE_MASS, ENERGY = Dimension(), Dimension(1), Dimension(-1), Dimension(1, 1)


@dataclass(frozen=True)
class Parameter:
    default: float
    meaning: str
    dimension: Dimension = NUMBER
    least: float = -math.inf
    positive: bool = False
    whole: bool = False
    spellings: tuple[str, ...] = ()
    extension: str = ""  # that a case uses, if it does not have the default
    follows: str = ""  # a parameter whose value is the default, in place of `default`
    acts_through: str = ""  # a parameter without which it has no effect

    def require_valid(self, name: str, value: float) -> None:
        if self.positive and value <= 0:
            raise InputError(f"{name} must be positive, not {value:g}")
        if value < self.least:
            raise InputError(f"{name} must be at least {self.least:g}, not {words.exact(value)}")
        if self.whole and not (value.is_integer() and value < 2**53):
            raise InputError(f"{name} must be a whole number below 2^53, not {words.exact(value)}")


@dataclass(frozen=True)
class StandIn:
    """A quantity that follows from the parameters, and may be given in place of one of them."""

    replaces: str
    meaning: str
    value: Callable[["Model", Cases], Array]
    parameter: Callable[["Model", Cases, Array], Array]  # that gives these values


class Quantity(NamedTuple):
    meaning: str
    label: str  # for pictures, with mathematics between dollar signs
    dimension: Dimension = NUMBER
    floor: float = 1.0  # in the job's own units: the size below which an error counts as absolute
    extension: str = ""  # that brings it
    otherwise: str = ""  # a quantity that it equals in a job without that. If none, it is zero
    error_of: str = ""  # a quantity whose standard error it is. It also needs SAMPLES


class Cost(NamedTuple):
    """Of each case of a task, roughly."""

    seconds: Array
    memory: Array


@dataclass(frozen=True)
class OwnTheory:
    """A theory of the user's. One that is read from a file has no `origin`, and cannot be run."""

    name: str
    source: str  # by which an edit is noticed
    couplings: dict[str, float]  # with their defaults
    has_energy: bool
    origin: Any = field(default=None, compare=False)  # its class, or its module's name and code


@dataclass(frozen=True)
class Method:
    solver: str  # "module:name" of a function (Task, Outcome, Supervisor) -> None
    tolerance: float
    cost: Callable[[Any], Cost]  # of a Task
    batched: bool = False  # whether a chunk of a scan may hold many jobs, as cheap ones should
    shares_work: bool = False  # whether threads and ranks can share one job
    checks_memory: bool = False  # whether its cost is good enough to refuse a job by
    forgets: bool = False  # whether it heeds a window
    bounded: bool = False  # whether it never runs away
    draws: bool = False  # whether it averages random samples, and so gives standard errors
    two_time: bool = True  # whether it gives two-time functions
    references: tuple[str, ...] = ()  # what to judge it by, where its model's reference is missing
    own_references: bool = False  # whether those alone judge it, and its model's reference never
    meanings: Mapping[str, str] = field(default_factory=dict)  # of its distance from some of those
    caveat: str = ""  # for a user who is given that judgement
    sharing: tuple[str, ...] = ()  # parameters whose values share one costly integration
    extensions: tuple[str, ...] = ()  # of its model, that it can take
    lacks: tuple[str, ...] = ()  # quantities of those that it does not give
    theory: OwnTheory | None = None  # if it is a user's
    requires: Callable[["Model", Cases], None] | None = None  # refuses cases, before any work
    # What a user should know of some cases, by their rows, though they end `ok`.
    remarks: Callable[["Model", Cases], dict[int, str]] | None = None


def _no_depth(model: "Model", cases: Cases) -> Array:
    return np.zeros(len(cases))


def _unit_mass(model: "Model", cases: Cases) -> Array:
    return np.ones(len(cases))


@dataclass(frozen=True, eq=False)
class Model:
    """A model with some of its extensions, such as a mean or a drive.

    The mappings hold only what those bring, so a scan that uses none stores nothing of them. But a
    case has a field for every parameter, and the names that users type are those of `full`.
    """

    name: str
    couplings: Mapping[str, Parameter]  # in the order of a scan's jobs, and then:
    initial: Mapping[str, Parameter]
    series: Mapping[str, Quantity]  # they end in "energy", its parts, and any standard errors
    two_time: Mapping[str, Quantity]  # on a lattice, each has a value for each mode
    methods: dict[str, Method]
    reference: str  # the method that is nearest to the truth
    compared: tuple[str, ...]  # the series that have a horizon
    positive: str  # the series that a sound method keeps above zero
    stand_ins: Mapping[str, StandIn] = field(default_factory=dict)
    depth: Callable[["Model", Cases], Array] = _no_depth  # how far the potential falls below zero
    mass_scale: Callable[["Model", Cases], Array] = _unit_mass  # which sets a job's own units
    lattice: Lattice | None = None  # of a scan that has several, one with the most modes
    occupation: Array | None = None  # pairs (p, n) that add to the state of a field
    spectra: Mapping[str, Quantity] = field(default_factory=dict)  # series of each mode
    extensions: Mapping[str, str] = field(default_factory=dict)  # each with its name in words
    origin: "Model | None" = None  # with all extensions, if this has only some

    @cached_property
    def full(self) -> "Model":
        if self.origin is None:
            return self
        if self.origin.lattice is self.lattice and self.origin.occupation is self.occupation:
            return self.origin
        return replace(self.origin, lattice=self.lattice, occupation=self.occupation)

    def using(self, extensions: Iterable[str]) -> "Model":
        names = frozenset(extensions)
        return self if names == self.extensions.keys() else _using(self.full, names)

    def uses(self, cases: Cases) -> dict[str, NDArray[np.bool_]]:
        """For each extension of the full model, the cases that need it."""
        found = dict.fromkeys(self.full.extensions, np.zeros(cases.shape, bool))
        for name, x in self.full.parameters.items():
            if x.extension:
                given = cases[name] != (cases[x.follows] if x.follows else x.default)
                found[x.extension] = found[x.extension] | given
        return found

    @cached_property
    def of_equations(self) -> frozenset[str]:
        """The extensions that a method must know of: those that bring it more to compute."""
        return frozenset(x.extension for x in self.full.quantities.values() if x.extension)

    @cached_property
    def sizes(self) -> dict[str, Parameter]:
        """What may differ among the lattices of a scan. The defaults are those of its `lattice`."""
        if not (self.lattice and LATTICES in self.extensions):
            return {}
        sites, spacing = self.lattice.sites, self.lattice.spacing
        return {
            "sites": Parameter(sites, "sites along each side", whole=True, extension=LATTICES),
            "spacing": Parameter(spacing, "lattice spacing", INVERSE_MASS, extension=LATTICES),
        }

    def lattices(self, cases: Cases) -> tuple[list[Lattice], Jobs]:
        """Those that the cases have, and which each case has."""
        if not self.full.sizes:
            return [self.grid], np.zeros(cases.shape, np.intp)
        sizes, which = np.unique(cases["sites"] + 1j * cases["spacing"], return_inverse=True)
        found = [self.grid.resized(int(x.real), x.imag) for x in sizes.tolist()]
        return found, which.reshape(cases.shape)

    def on_lattices_of(self, cases: Cases) -> "Model":
        """On the one with the most modes, and with the extension LATTICES if there are several."""
        if not (self.lattice and cases.size):
            return self
        lattices = self.lattices(cases)[0]
        widest = max(lattices, key=lambda lattice: lattice.modes)
        model = self if widest == self.lattice else replace(self, lattice=widest)
        others = self.extensions.keys() - {LATTICES}
        return model.using(others | {LATTICES} if len(lattices) > 1 else others)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        return {**self.sizes, **self.couplings, **self.initial}

    @cached_property
    def case(self) -> np.dtype[np.void]:
        return np.dtype([(name, np.float64) for name in self.full.parameters])

    @cached_property
    def standard(self) -> dict[str, float]:
        ours = (name for name in self.parameters if name not in self.of_theories)
        return {name: self.parameters[name].default for name in ours}

    @property
    def theories(self) -> dict[str, OwnTheory]:
        return {name: method.theory for name, method in self.methods.items() if method.theory}

    @cached_property
    def of_theories(self) -> frozenset[str]:
        """The couplings that only a user's theories have."""
        return frozenset(name for theory in self.theories.values() for name in theory.couplings)

    @cached_property
    def in_time(self) -> tuple[str, ...]:
        """The names that `series` may choose from."""
        return (*self.series, *self.spectra)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        return {**self.series, **self.spectra, **self.two_time}

    @property
    def grid(self) -> Lattice:
        """Its momenta and their weights. An oscillator is a field on one site."""
        return self.lattice or ONE_SITE

    @property
    def modes(self) -> int:
        return self.lattice.modes if self.lattice else 0

    @property
    def rows(self) -> int:
        """How many functions of time a job has: the series, and then each spectrum by mode."""
        return len(self.series) + len(self.spectra) * self.modes

    def row_numbers(self, name: str) -> range:
        """Where a series or a spectrum lies among the `rows`."""
        place, series = self.in_time.index(name), len(self.series)
        if place < series:
            return range(place, place + 1)
        first = series + (place - series) * self.modes
        return range(first, first + self.modes)

    @cached_property
    def floors(self) -> Array:
        """Of each of the `rows`."""
        return self._by_row(lambda x: x.floor)

    def floors_at(self, mass_scales: Array, rows: Jobs) -> Array:
        """By job and row: a floor times its power of the job's mass scale, if that is below 1.

        A job's unit may be 4 times its mass scale, and an estimate must not depend on that.
        """
        return self.floors[rows] * np.minimum(1, mass_scales[:, None] ** self._powers[rows])

    @cached_property
    def _powers(self) -> Array:
        return self._by_row(lambda x: self.power(x.dimension))

    def _by_row(self, value: Callable[[Quantity], float]) -> Array:
        counts = [len(self.row_numbers(name)) for name in self.in_time]
        return np.repeat([float(value(self.quantities[name])) for name in self.in_time], counts)

    def power(self, dimension: Dimension) -> float:
        """Of mass."""
        dimensions = self.lattice.dimensions if self.lattice else 0
        return dimension.mass + dimension.per_volume * dimensions

    @cached_property
    def energy_row(self) -> int:
        return list(self.series).index("energy")

    @cached_property
    def work_row(self) -> int | None:
        """Where a drive does work, it is the energy less this series that stays constant."""
        return list(self.series).index("work") if "work" in self.series else None

    @cached_property
    def part_rows(self) -> slice:
        return slice(self.energy_row + 1, sum(not x.error_of for x in self.series.values()))

    def unused_by(self, method: str) -> frozenset[str]:
        """The parameters that only other methods have: the seed, say, or a theory's coupling."""
        chosen = self.methods[method]
        drawing = {name for name, x in self.full.parameters.items() if x.extension == SAMPLES}
        unused = self.of_theories.difference(chosen.theory.couplings if chosen.theory else ())
        return unused if chosen.draws else unused | drawing

    def lacking(self, method: str) -> set[str]:
        """The quantities that are NaN for a method."""
        chosen = self.methods[method]
        errors = (name for name, x in self.quantities.items() if x.error_of and not chosen.draws)
        return {*chosen.lacks, *errors}

    def rows_of(self, *names: str) -> Jobs:
        return np.array([list(self.series).index(name) for name in names])

    def keys(self, initial: bool) -> list[str]:
        """What may be given under `initial`, or else beside it."""
        group = self.full.initial if initial else self.full.couplings
        return [*group, *(name for name, x in self.stand_ins.items() if x.replaces in group)]

    @property
    def table_keys(self) -> list[str]:
        """The keys under `initial` that take a table for the whole scan, and are no parameters."""
        return ["occupation"] if self.lattice else []

    def rival(self, key: str) -> str | None:
        """The key that cannot be given together with this one."""
        pairs = {name: stand_in.replaces for name, stand_in in self.stand_ins.items()}
        return (pairs | {replaced: name for name, replaced in pairs.items()}).get(key)

    def spelled(self, key: str) -> str:
        """A parameter's own name, if `key` is another spelling of it."""
        return next((name for name, x in self.full.parameters.items() if key in x.spellings), key)

    def column(self, key: str) -> str:
        """The name of a parameter or a stand-in in the results."""
        return f"initial_{key}" if key in self.keys(initial=True) else key

    def cases(self, values: Mapping[str, Any]) -> Cases:
        """From arrays that broadcast. Stand-ins displace parameters, and defaults fill in."""
        cases = np.empty(np.broadcast_shapes(*map(np.shape, values.values())), self.case)
        for name, x in self.full.parameters.items():
            cases[name] = values.get(name, cases[x.follows] if x.follows else x.default)
        for name in self.stand_ins.keys() & values.keys():
            stand_in = self.stand_ins[name]
            cases[stand_in.replaces] = stand_in.parameter(self, cases, np.asarray(values[name]))
        return cases


@lru_cache(maxsize=32)
def _using(full: Model, names: frozenset[str]) -> Model:
    """The same object each time, since what is derived from a model is cached by its identity."""

    def is_brought(x: Parameter | Quantity) -> bool:
        is_error = isinstance(x, Quantity) and x.error_of
        return x.extension in ("", *names) and (SAMPLES in names or not is_error)

    parts: dict[str, Any] = {
        part: {name: x for name, x in getattr(full, part).items() if is_brought(x)}
        for part in ("couplings", "initial", "series", "spectra", "two_time")
    }
    compared = tuple(name for name in full.compared if name in parts["series"])
    extensions = {name: text for name, text in full.extensions.items() if name in names}
    return replace(full, **parts, compared=compared, extensions=extensions, origin=full)
