"""Two ways to average over independent normal variables, each refined in rounds.

A grid converges faster than any power while the paths depend smoothly on their starts. Once they
mix, scrambled Sobol points do better. A rule fills several sets of sums, and compares them.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import deepcopy
from functools import cache
from typing import Any

import numpy as np

from largen.base.arrays import Array
from largen.base.state import State

Series = Callable[[Array], Array]  # from sums as (…, time, row) to series as (series, …, time)


class Cubature(State, ABC):
    SETS: int
    MOST_PATHS: int

    def __init__(
        self,
        widths: tuple[float, ...],
        mirrored: list[int],
        tolerance: float,
        shape: tuple[int, ...],
    ) -> None:
        self.mirrored = mirrored
        self.widths, self.dimensions, self.tolerance = widths, 2 * len(widths), tolerance
        self.sums, self.weights = np.zeros((self.SETS, *shape)), np.zeros(self.SETS)
        self.round = self.taken = self.paths = 0  # `taken` counts the points of this round
        self.error = math.inf

    @abstractmethod
    def cost(self) -> float:
        """About how many paths this round has."""

    @abstractmethod
    def take(self, most: int) -> tuple[int, float, Array, Array]:
        """Some more points: their set, its share of the tolerance, (dimension, point) and weights.

        The sets get unlike shares, so that their spread shows the error of the time steps too.
        After the last of a round, `taken` is zero again. `most` is a power of two.
        """

    @abstractmethod
    def estimate(self, series: Series) -> tuple[Array, Array]:
        """After a round: the series, and the error of each value."""

    def hopeful(self, most_paths: float, share: float = 1.0) -> bool:
        """Whether this round is within a share of the paths that may be taken."""
        return self.paths + self.cost() <= share * min(most_paths, self.MOST_PATHS)

    def _means(self) -> Array:
        return self.sums / self.weights[:, None, None]

    def _went_on(self, count: int, total: int, paths: int) -> None:
        self.paths += paths
        self.taken = (self.taken + count) % total
        self.round += self.taken == 0


class Grid(Cubature):
    """The trapezoid rule, within a ball. Two grids may agree by chance, so it keeps three."""

    SETS = 3

    @property
    def MOST_PATHS(self) -> int:  # type: ignore[override]
        """Six dimensions need that many more for the same rounds."""
        return 2**23 if self.dimensions <= 4 else 2**26

    @property
    def _radius(self) -> float:
        """Beyond it, even a fourth power weighs under a hundredth of the tolerance."""
        return math.sqrt(25 - 2 * math.log(min(self.tolerance, 1e-2)))

    @property
    def _spacing(self) -> float:
        return 1.4 * 0.81**self.round

    def cost(self) -> float:
        d = self.dimensions
        return (math.sqrt(math.pi) * self._radius / self._spacing) ** d / math.gamma(d / 2 + 1)

    def take(self, most: int) -> tuple[int, float, Array, Array]:
        number, side = self.round % self.SETS, 2 * round(self._radius / self._spacing)
        if self.taken == 0:
            self.sums[number] = self.weights[number] = 0
        total = side**self.dimensions
        places = np.arange(self.taken, min(self.taken + most, total))
        indices = np.array(np.unravel_index(places, [side] * self.dimensions), float)
        points: Array = (indices - (side - 1) / 2) * self._spacing
        squares = (points * points).sum(axis=0)
        inside = squares < self._radius**2
        finer = 0.7**self.round
        self._went_on(len(places), total, int(inside.sum()))
        return number, finer, points[:, inside], np.exp(-squares[inside] / 2)

    def estimate(self, series: Series) -> tuple[Array, Array]:
        each = series(self._means())  # NaN for a grid that is yet to come
        finest = each[:, (self.round - 1) % self.SETS]
        return finest, np.abs(each - finest[:, None]).max(axis=1)


@cache
def _scrambled(dimensions: int, number: int) -> Any:
    """A Sobol sequence at its start. Scrambling one takes longer than a piece of a cheap job."""
    from scipy.stats import qmc  # slow to import, and often not needed

    return qmc.Sobol(dimensions, rng=number)


class Sobol(Cubature):
    """Independently scrambled sequences, of 4, 5, 6, 7, 8, 10, 12, … times `_FIRST` points.

    Each point comes with its mirror image in the `mirrored` variables. So the mean of what is odd
    in them vanishes exactly, and a series that starts at zero has no noise there.
    """

    SETS, MOST_PATHS = 32, 2**27
    _FIRST = 2**7
    _SIGMAS = 2.8  # Student's t with 31 degrees of freedom passes this once in a hundred times

    def cost(self) -> int:
        return self.SETS * self._FIRST << ((self.round - 1) // 4 if self.round else 2)

    def take(self, most: int) -> tuple[int, float, Array, Array]:
        each = self.cost() // self.SETS
        (number, done), count = divmod(self.taken, each), min(most, each)
        sequence = deepcopy(_scrambled(self.dimensions, number))
        if skipped := done + (self.paths - self.taken) // self.SETS:
            sequence.fast_forward(skipped // 2)
        # Box and Muller's map is periodic in the angle, which suits these points.
        area, angle = (sequence.random(count // 2).T + 2.0**-31).reshape(2, len(self.widths), -1)
        widths = np.array(self.widths)[:, None]
        pairs = widths * np.sqrt(-2 * np.log(area)) * np.exp(2j * np.pi * angle)
        points = np.stack([pairs.real, pairs.imag], 1).reshape(self.dimensions, -1).repeat(2, 1)
        points[self.mirrored, ::2] *= -1
        weights = (area ** (widths**2 - 1)).prod(axis=0).repeat(2)
        self._went_on(count, self.cost(), count)
        return number, 1.0 if number % 8 else 8.0, points, weights

    def estimate(self, series: Series) -> tuple[Array, Array]:
        spread = series(self._means()).std(axis=1, ddof=1)
        pooled = self.sums.sum(axis=0) / self.weights.sum()
        return series(pooled), self._SIGMAS * spread / math.sqrt(self.SETS)

    def forecast(self, most_paths: float) -> float:
        """How many paths it will need in all, or infinity if too many.

        At best, the error falls in proportion to them.
        """
        needed = self.paths * self.error / self.tolerance if self.round else 10 * self.cost()
        hopeless = self.round and needed > min(most_paths, self.MOST_PATHS)
        return needed if self.hopeful(most_paths) and not hopeless else math.inf
