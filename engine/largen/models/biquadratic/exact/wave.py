"""A wavefunction in a frame that moves with it, and the unitary operations on it.

The frame is a classical path (X, P) for x, and a mode function (f, ḟ) for the radius:

    x = X + u,   p = P + k,   φ = f a + f* a†,   φ̇ = ḟ a + ḟ* a†.

χ[n, j] is the amplitude at u_j in singlet level n of a†. The frame takes up the mean motion
exactly, whatever path it is given, so the grid holds only fluctuations and does not grow with N.
"""

import cmath
import math
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from threading import get_ident
from typing import Any, TypeAlias

import numpy as np

from largen.base.arrays import Array, ComplexArray, aligned
from largen.base.state import State
from largen.models.biquadratic.exact import kernels
from largen.solvers.radial import Radial, radial
from largen.solvers.team import Team
from largen.solvers.threads import on_threads
from largen.spectral.lanes import WIDTH

Operation: TypeAlias = tuple[float, ...]  # as kernels.perform reads it


def blank(rows: int, points: int) -> ComplexArray:
    return aligned(rows, 2 * points).view(complex)


@lru_cache(maxsize=256)
def _scratch(levels: int, thread: int) -> Array:
    return aligned(4, levels, WIDTH)


@dataclass
class Wave(State):
    SHARED = ("chi",)

    N: float
    e: float
    m: float
    X: float
    P: float
    f: complex
    fdot: complex
    u: Array
    k: Array  # in the order of the FFT
    levels: int
    chi: ComplexArray  # this rank's levels; Σ|χ|² = 1 over the team

    @property
    def radial(self) -> Radial:
        return radial(self.N, self.levels)

    @property
    def turn(self) -> complex:
        """r² = |f|²(N + 2ξ), where ξ = 2n + turn·K₊ + h.c."""
        return self.f.conjugate() / self.f

    def omega2(self, x: float) -> float:
        return self.m**2 + (self.e * x) ** 2 / self.N

    def copy(self) -> "Wave":
        chi = blank(*self.chi.shape)
        chi[...] = self.chi
        return replace(self, chi=chi)

    # Each of the next three moves the frame at once, and returns what must be applied to χ.

    def drift(self, duration: float) -> Operation:
        """Evolve under T = p_x²/2 + Σ(p² + m²φ²)/2. For the φ's, the frame does it all."""
        m = self.m
        cos, sin = math.cos(m * duration), math.sin(m * duration) / m if m else duration
        self.X += duration * self.P
        self.f, self.fdot = cos * self.f + sin * self.fdot, cos * self.fdot - m * m * sin * self.f
        return (kernels.DRIFT, duration) + (0.0,) * 7

    def kick(self, duration: float, mean_xi: float, stiffening: float) -> Operation:
        """Evolve under V = e²x²r²/2N.

        The frame feels the force at u = 0 and ξ = `mean_xi`, and its ω² is raised by `stiffening`.
        What is left of V acts on χ. Any values of the two are right; good ones keep the grid small.
        """
        X, G, c = self.X, abs(self.f) ** 2, duration * self.e**2 / self.N
        a = (0.0, -2 * c * X * G * mean_xi, c * G * self.N / 2)
        b = (-duration * stiffening * G, 2 * c * X * G, c * G)
        self.P -= c * X * G * (self.N + 2 * mean_xi)
        self.fdot -= (c * X * X + duration * stiffening) * self.f
        return (kernels.KICK, *a, *b, self.turn.real, self.turn.imag)

    def squeeze(self, zeta: complex) -> Operation:
        """Apply nearly exp(ζK₊ − ζ*K₋) to χ and undo it in the frame: ψ does not change."""
        gamma, turn = abs(zeta), -1j * cmath.exp(1j * cmath.phase(zeta))
        self.f, self.fdot = (
            (1 - 1j * gamma) * mode + 1j * gamma * (turn * mode).conjugate()
            for mode in (self.f, self.fdot)
        )
        return (kernels.KICK, 0, 0, 0, -gamma, 0, 0, turn.real, turn.imag)

    def columns(self, team: Team) -> tuple[ComplexArray, slice]:
        """All levels at this rank's points, and which points they are."""
        tiles = team.share(len(self.u) // WIDTH)
        points = slice(tiles.start * WIDTH, tiles.stop * WIDTH)
        return team.to_columns(self.chi, self.levels, WIDTH), points

    def apply(self, operations: list[Operation], team: Team) -> None:
        """Drifts need whole rows and kicks whole columns, so a team transposes around each kick."""
        table = np.array(operations, float)
        for batch in [table] if team.size == 1 else np.split(table, len(table)):
            kicks = batch[0, 0] == kernels.KICK
            chi, points = self.columns(team) if kicks else (self.chi, slice(None))
            taken = np.zeros(len(batch), np.int64)
            on_threads(
                team.threads,
                partial(self._perform, chi, self.u[points], batch, taken),
                chi.size * len(batch),
            )
            if kicks:
                team.to_rows(chi, self.chi, WIDTH)

    def _perform(
        self, chi: ComplexArray, u: Array, batch: Array, taken: Any, _: int, *others: Any
    ) -> None:
        work = _scratch(self.levels, get_ident())
        kernels.perform(chi, u, self.k, batch, self.radial[1:], work, taken, *others)
