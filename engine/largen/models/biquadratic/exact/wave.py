"""A wavefunction in a frame that moves with it, and the unitary operations on it.

The frame is a classical path (X, P), with x = X + u and p = P + k. It takes up the mean motion
exactly, whatever path it is given, so the grid holds only fluctuations. χ[n, j] is the amplitude
at u_j in radial state n. What those states are is left to `common` and `local`.

With a mean, the radial states are those of the N − 1 transverse oscillators, and χ has a layer of
them for each state of the longitudinal one: see `mean`. With none it has one layer.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import chain, groupby
from threading import get_ident
from typing import Any, Self, TypeAlias

import numpy as np

from largen.base.arrays import Array, ComplexArray, aligned
from largen.base.state import State
from largen.models.biquadratic.exact import kernels
from largen.solvers.radial import Radial
from largen.solvers.task import Interrupted
from largen.solvers.team import Counters, Team
from largen.solvers.threads import on_threads
from largen.spectral.lanes import WIDTH

Operation: TypeAlias = tuple[float, ...]  # as kernels.perform reads it

LARGE = 2**21  # amplitudes: with more, a stop does not wait for the end of a step


def blank(rows: int, points: int) -> ComplexArray:
    return aligned(rows, 2 * points).view(complex)


def _drifts(operation: Operation) -> bool:
    return operation[0] == kernels.DRIFT


@lru_cache(maxsize=256)
def _scratch(levels: int, thread: int) -> tuple[Array, ComplexArray]:
    return aligned(6, levels, WIDTH), blank(0, WIDTH)


@dataclass(frozen=True)
class Marginals(State):
    """How a wave lies on a ladder of levels n, which an operator R climbs."""

    quanta: Array  # χ*nχ at each u
    raised: ComplexArray  # χ*Rχ at each u
    level: Array  # probability of each n
    coherence: ComplexArray  # the part of ⟨R⟩ that starts from each n


@dataclass(frozen=True)
class Survey(State):
    """How a wave lies in position, momentum and level."""

    position: Array  # probability at each u
    omega: Array  # √(m² + e²x²/N) at each u
    xi: Array  # χ*ξχ at each u
    momentum: Array  # probability at each k, in the order of the FFT
    radial: Marginals  # with R = K₊
    longitudinal: list[Marginals]  # with R = a† and R = a†²/2, if there is a mean


@dataclass
class Wave(State, ABC):
    STRETCH = 1.0  # how much longer a step may be, if that saves one before an output
    SLACK = 1.0  # the most probability above the levels, over that outside the box
    MATRICES = 0  # the memory of the radial grid and of finding it, in complex squares of levels
    HELMS = 0  # the ways in which its frame can be steered

    N: float
    e: float
    m: float
    X: float
    P: float
    u: Array
    k: Array  # in the order of the FFT
    levels: int
    chi: ComplexArray  # Σ|χ|² = 1
    shared: bool  # whether each rank has its own rows, or the first does all the work
    layers: int = field(default=1, kw_only=True)

    @property
    def M(self) -> float:
        """The number of oscillators in the radial levels. If it is 0, there is one level."""
        return self.N

    @property
    def rows(self) -> int:
        return self.layers * self.levels

    @property
    def SHARED(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("chi",) if self.shared else ()

    @property
    @abstractmethod
    def radial(self) -> Radial:
        """The levels, and any grid that the operations on columns pass through."""

    @property
    @abstractmethod
    def turn(self) -> complex:
        """r² is proportional to M + 2ξ, where ξ = 2n + turn·K₊ + h.c."""

    @abstractmethod
    def moments(self, seen: Survey) -> tuple[Array, float]:
        """χ*Σφ²χ/N at each u, and ⟨Σp²⟩/N."""

    @abstractmethod
    def longest_step(self, seen: Survey, span: tuple[int, int], rate: float, aim: float) -> float:
        """The step for an aim, if the wave spans these points and its bulk moves at this rate."""

    @abstractmethod
    def guides(self, seen: Survey, dt: float) -> tuple[float, ...]:
        """What keeps the frame with the wave through a step. Any values are right."""

    @abstractmethod
    def step(self, dt: float, guides: tuple[float, ...]) -> list[Operation]:
        """Move the frame through one time step, and return what must be applied to χ."""

    def steer(self, helm: int, seen: Survey, levels: int, layers: int) -> "Steered | None":
        """A copy whose frame may need fewer than the occupied levels or layers."""
        return None

    def climbs(self) -> list[tuple[Array, int, int]]:
        """For each of the `Marginals`: R, the rows between levels, and the levels that R climbs."""
        return [(self.radial.raising, 1, 1)]

    def grids(self) -> tuple[Radial, ...]:
        """For each of the ladders of `kernels`."""
        return (self.radial,) * 4

    def to_levels(self) -> list[Operation]:
        """What makes the rows of χ levels, if they are not."""
        return []

    def from_levels(self) -> list[Operation]:
        return []

    def omega2(self, x: Any) -> Any:
        return self.m**2 + self.e**2 / self.N * x * x

    def omega(self) -> Array:
        """At each u."""
        return np.sqrt(self.omega2(self.X + self.u))

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), chi=blank(*self.chi.shape))
        twin.chi[...] = self.chi
        return twin

    def drift(self, duration: float) -> Operation:
        """Evolve under p_x²/2."""
        self.X += duration * self.P
        return kernels.DRIFT, duration, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0

    def holders(self, team: Team) -> Team:
        """The ranks that hold one copy of χ between them."""
        return team if self.shared or team.comm is None else Team(threads=team.threads)

    def idle(self, team: Team) -> bool:
        """Whether this rank only follows the frame and the grid. Its χ then means nothing."""
        return not self.shared and team.rank > 0

    def columns(self, team: Team) -> tuple[ComplexArray, slice]:
        """All rows at this rank's points, and which points they are."""
        tiles = team.share(len(self.u) // WIDTH)
        points = slice(tiles.start * WIDTH, tiles.stop * WIDTH)
        return team.to_columns(self.chi, self.rows, WIDTH), points

    def apply(
        self,
        operations: list[Operation],
        team: Team,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> None:
        """Drifts need whole rows, and all else whole columns.

        Ranks on one node work on all of χ together, as threads do. Others transpose it.
        If it raises Interrupted, the wave is spoilt.
        """
        if self.idle(team) or not operations:
            return
        team, large = self.holders(team), self.shared and self.rows * len(self.u) > LARGE
        pool = team.pool(self.chi, self.rows, 2 * len(operations))
        runs, done = [operations], 0
        if large or not pool:
            runs = [list(run) for _, run in groupby(operations, _drifts)]
        for run in runs:
            if large and _drifts(run[0]) and interrupted():
                raise Interrupted
            if pool:
                counters = pool.counters[2 * done :]
                self.perform(run, pool.rows, self.u, team.threads, counters, team.size)
            elif _drifts(run[0]):
                self.perform(run, self.chi, self.u, team.threads)
            else:
                chi, points = self.columns(team)
                self.perform(run, chi, self.u[points], team.threads)
                team.to_rows(chi, self.chi, WIDTH)
            done += len(run)
        if pool and team.size > 1:
            self.chi[...] = pool.rows[team.share(self.rows)]

    def perform(
        self,
        operations: list[Operation],
        chi: ComplexArray,
        u: Array,
        threads: int,
        counters: Counters | None = None,
        ranks: int = 1,
    ) -> None:
        """Apply operations to the part of the wave that they need. `ranks` share the `counters`."""
        table = np.fromiter(chain(*operations), float).reshape(len(operations), -1)
        grids = tuple(map(tuple, self.grids()))
        counters = np.zeros(2 * len(table), np.int64) if counters is None else counters

        def work(_: int, busy: int) -> None:
            if self.layers == 1:
                scratch = _scratch(self.levels, get_ident())
            else:  # too large to keep for every size
                scratch = aligned(6, max(self.levels, self.layers), WIDTH), blank(self.rows, WIDTH)
            kernels.perform(chi, u, self.k, table, grids, *scratch, counters, ranks * busy)

        on_threads(threads, work, chi.size * len(table) // ranks)


Steered: TypeAlias = tuple[Wave, Operation]  # a wave, and what must be applied to it
