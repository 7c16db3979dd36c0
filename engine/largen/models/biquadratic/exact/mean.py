"""Waves with a mean: ψ(x, φ₁, r), where r is the radius of the N − 1 transverse oscillators.

H gains −√N(Jx + jφ₁). Layer n of χ is level n of an oscillator a†, in a frame where

    φ₁ = Φ + g a + g* a†,   p₁ = Π + ġ a + ġ* a†.

At each x the longitudinal oscillator commutes with the transverse ones. So those are evolved as
they are with no mean, in every layer, and the operations here follow. J only moves the frame of x.
"""

import cmath
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from largen.base.arrays import Array
from largen.models.biquadratic.exact import common, kernels
from largen.models.biquadratic.exact.common import CommonWave
from largen.models.biquadratic.exact.local import LocalWave
from largen.models.biquadratic.exact.wave import Operation, Steered, Survey, Wave
from largen.solvers.radial import Radial, one_oscillator

_LARGEST_SHIFT = 0.5


@dataclass(kw_only=True)
class MeanWave(Wave):
    j: float
    J: float

    @property
    def M(self) -> float:
        return self.N - 1

    @abstractmethod
    def frame(self) -> tuple[tuple[float, Any], tuple[float, Any]]:
        """(Φ, g) and (Π, ġ). The second of each may depend on u."""

    def grids(self) -> tuple[Radial, ...]:
        return self.radial, *one_oscillator(self.layers)

    def climbs(self) -> list[tuple[Array, int, int]]:
        up = self.grids()[kernels.LAYERS].raising
        return [*super().climbs(), (up, self.levels, 1), (up * np.roll(up, -1) / 2, self.levels, 2)]

    def means(self, seen: Survey) -> list[float]:
        """The series phi and phidot."""
        return [float(self.powers(seen, *x)[0].sum()) / self.N**0.5 for x in self.frame()]

    def moments(self, seen: Survey) -> tuple[Array, float]:
        r2, p2 = super().moments(seen)  # type: ignore[safe-super]
        phi2, pi2 = (self.powers(seen, *x)[1] / self.N for x in self.frame())
        return r2 + phi2, p2 + float(pi2.sum())

    @staticmethod
    def powers(seen: Survey, centre: float, mode: Any) -> tuple[Array, Array]:
        """χ*yχ and χ*y²χ at each u, for y = centre + mode·a + h.c."""
        (one, two), weight, mode = seen.longitudinal, seen.position, np.conj(mode)
        first = 2 * (mode * one.raised).real
        second = abs(mode) ** 2 * (weight + 2 * one.quanta) + 4 * (mode * mode * two.raised).real
        return centre * weight + first, centre * (centre * weight + 2 * first) + second


class LocalMeanWave(MeanWave, LocalWave):
    """The layers are the levels of ω(x), times e^(iπn/4), and they hold all quanta of the mean.

    A mean that has gone out of phase lies round a ring, which no frame could make smaller.
    """

    def frame(self) -> tuple[tuple[float, Any], tuple[float, Any]]:
        omega = self.omega()
        g = np.sqrt(0.5j / omega)
        return (0.0, g), (0.0, -1j * omega * g)

    def guides(self, seen: Survey, dt: float) -> tuple[float, ...]:
        """The force gains the mean of e²xφ₁²/N."""
        phi2 = self.powers(seen, *self.frame()[0])[1]
        return (super().guides(seen, dt)[0] + self.e**2 / self.N * float(phi2 @ (self.X + self.u)),)

    def swing(self, tau: float, force: float, before: int = 0, after: int = 0) -> list[Operation]:
        def swings(tau: float, before: int, after: int) -> list[Operation]:
            return [
                (kernels.SWING, tau, force, *self.well, ground, before, after, ladder)
                for ground, ladder in ((0.5, kernels.EVEN), (1.5, kernels.ODD))
            ]

        self.P += tau * (self.N**0.5 * self.J - force)
        transverse = super().swing(tau, 0.0, before, after) if self.M else []
        if not (self.j and tau):
            return transverse + swings(tau, before, after)
        source = kernels.SOURCE, tau, self.N**0.5 * self.j, *self.well, 0.0, 0.0, 0.0, 0.0
        return [*transverse, *swings(tau / 2, before, True), source, *swings(tau / 2, True, after)]


@dataclass
class CommonMeanWave(MeanWave, CommonWave):
    """The frame follows the mean and breathes, so the layers do not grow with N."""

    HELMS = 3

    Phi: float
    Pi: float
    g: complex
    gdot: complex

    def frame(self) -> tuple[tuple[float, Any], tuple[float, Any]]:
        return (self.Phi, self.g), (self.Pi, self.gdot)

    def guides(self, seen: Survey, dt: float) -> tuple[float, ...]:
        quanta = float(seen.longitudinal[0].quanta.sum())
        return *super().guides(seen, dt), quanta, self.stiffening(self.g, self.gdot, seen, dt)

    def drift(self, duration: float) -> Operation:
        self.Phi, self.Pi = (x.real for x in self.coast(self.Phi, self.Pi, duration))
        self.g, self.gdot = self.coast(self.g, self.gdot, duration)
        return super().drift(duration)

    def kick(self, duration: float, guides: tuple[float, ...]) -> list[Operation]:
        """V gains e²x²φ₁²/2N − √N(Jx + jφ₁), where φ₁ = Φ + |g|q.

        The frame feels the force at u = 0 and q² = 2·quanta + 1. The rest acts on χ.
        """
        quanta, stiffening = guides[2:]
        X, Phi, size, c = self.X, self.Phi, abs(self.g), duration * self.e**2 / self.N
        variance, impulse = size * size * (2 * quanta + 1), duration * self.N**0.5
        c0 = -c * X * variance, c * Phi * Phi / 2
        c1 = 0.0, 2 * c * X * Phi * size, c * Phi * size
        c2 = (size * size / 2 * x for x in (-duration * stiffening, 2 * c * X, c))
        self.P += impulse * self.J - c * X * (Phi * Phi + variance)
        self.Pi += impulse * self.j - c * X * X * Phi
        self.gdot -= (c * X * X + duration * stiffening) * self.g
        transverse = super().kick(duration, guides) if self.M else []
        return [*transverse, (kernels.PUSH, *c0, *c1, *c2, -cmath.phase(self.g))]

    def shift(self, beta: complex) -> Operation:
        """Apply exp(βa† − β*a) to χ and undo it in the frame."""
        self.Phi -= 2 * (self.g * beta).real
        self.Pi -= 2 * (self.gdot * beta).real
        return (kernels.PUSH, 0, 0, -abs(beta), 0, 0, 0, 0, 0, cmath.phase(common.direction(beta)))

    def shear(self, zeta: complex) -> Operation:
        """`squeeze` for the longitudinal oscillator, whose ξ is q²/2."""
        self.g, self.gdot = common.squeezed(self.g, zeta), common.squeezed(self.gdot, zeta)
        theta = cmath.phase(common.direction(zeta)) / 2
        return (kernels.PUSH, 0, 0, 0, 0, 0, -abs(zeta) / 2, 0, 0, theta)

    def steer(self, helm: int, seen: Survey, levels: int, layers: int) -> Steered | None:
        """By a squeeze of the transverse oscillators, a shift, or a shear."""
        if helm == 0:
            return super().steer(helm, seen, levels, layers)
        raising, _, rise = self.climbs()[helm]
        largest = _LARGEST_SHIFT if rise == 1 else common.LARGEST_SQUEEZE
        zeta = common.thinning(seen.longitudinal[helm - 1], raising, rise, layers, largest)
        if not zeta:
            return None
        trial = self.copy()
        return trial, trial.shift(zeta) if rise == 1 else trial.shear(zeta)
