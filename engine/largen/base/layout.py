"""The arrays that each job of a scan has, and their axes."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from largen.base.arrays import Array, Cases
from largen.base.model import Model

TIME_AXES = ("t", "t1", "t2")
# What describes each mode, and what stands for it beyond the last mode of a job's own lattice.
PADDING = {"p": np.nan, "multiplicity": 0, "k": -1}
LONG_NAMES = {
    "t": "time",
    "t1": "first time of W",
    "t2": "second time of W",
    "mode": "mode number",
    "chosen_mode": "number of a mode whose W is stored",
    "direction": "axis of the lattice",
    "p": "lattice momentum",
    "multiplicity": "number of wave vectors that the mode stands for",
    "k": "wave vector, in units of 2 pi over the side",
}


@dataclass(frozen=True, eq=False)
class Layout:
    model: Model
    t: Array
    series: tuple[str, ...]  # with the spectra
    two_time: Array = field(default_factory=lambda: np.empty(0))  # times for W, none past t[-1]
    chosen_modes: tuple[int, ...] = (0,)  # for W. An oscillator has only the first

    @classmethod
    def whole(cls, model: Model, t: Array, *two_time: Any) -> "Layout":
        """With every series."""
        return cls(model, t, model.in_time, *two_time)

    @property
    def complete(self) -> "Layout":
        """With every series, as a solver gives them."""
        return self.whole(self.model, self.t, self.two_time, self.chosen_modes)

    def of(self, cases: Cases) -> "Layout":
        """For some of a scan's cases. If those have one lattice, no mode is padding."""
        model = self.model.on_lattices_of(cases)
        if model is self.model:
            return self
        modes = tuple(mode for mode in self.chosen_modes if mode < model.modes)
        return replace(self, model=model, chosen_modes=modes)

    @property
    def arrays(self) -> tuple[str, ...]:
        return self.series + (tuple(self.model.two_time) if len(self.two_time) else ())

    @property
    def functions(self) -> int:
        """How many two-time functions a job has."""
        return len(self.model.two_time) * len(self.chosen_modes)

    def axes(self, name: str) -> tuple[str, ...]:
        if name in self.model.two_time:
            return ("chosen_mode", "t1", "t2") if self.model.lattice else ("t1", "t2")
        return ("t", "mode") if name in self.model.spectra else ("t",)

    @property
    def scales(self) -> dict[str, NDArray[Any]]:
        """The values along each axis."""
        scales: dict[str, NDArray[Any]] = {"t": self.t}
        if len(self.two_time):
            scales |= {"t1": self.two_time, "t2": self.two_time}
        if lattice := self.model.lattice:
            scales["mode"] = np.arange(self.model.modes)
            scales["direction"] = np.arange(lattice.dimensions)
            if len(self.two_time):
                scales["chosen_mode"] = np.array(self.chosen_modes)
        return scales

    def by_mode(self, name: str, cases: Cases) -> NDArray[Any]:
        """One of `PADDING`. With several lattices it has a row for each case."""
        if not self.model.sizes:
            return getattr(self.model.lattice, name)
        lattices, which = self.model.lattices(cases)
        widest = getattr(self.model.lattice, name)
        padded = np.full((len(lattices), *widest.shape), PADDING[name], widest.dtype)
        for row, lattice in zip(padded, lattices, strict=True):
            row[: lattice.modes] = getattr(lattice, name)
        return padded[which]

    @property
    def of_modes(self) -> tuple[str, ...]:
        return tuple(PADDING) if self.model.lattice else ()

    def nothing(self, name: str) -> float | complex:
        return complex(np.nan, np.nan) if name in self.model.two_time else np.nan

    def shape(self, name: str) -> tuple[int, ...]:
        scales = self.scales
        return tuple(len(scales[axis]) for axis in self.axes(name))

    @cached_property
    def job_bytes(self) -> int:
        """The size of one job's results."""
        model = self.model
        series = sum(name in model.series for name in self.series)
        rows = series + (len(self.series) - series) * model.modes
        table = 200
        if model.sizes:  # p, multiplicity and k are then stored for each job
            table += 8 * (2 + model.grid.dimensions) * model.modes
        return table + 8 * rows * len(self.t) + 16 * self.functions * len(self.two_time) ** 2
