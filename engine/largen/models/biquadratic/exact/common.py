"""Radial levels that are common to every x, and breathe with a mode function (f, ḟ):

    φ = f a + f* a†,   φ̇ = ḟ a + ḟ* a†.

Row n of χ is singlet level n of a†. The mode function takes up the mean radial motion exactly, so
the grid does not grow with N. No result depends on how well it is steered.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from largen.base.arrays import Array
from largen.models.biquadratic.exact import kernels
from largen.models.biquadratic.exact.wave import Operation, Survey, Wave
from largen.solvers.radial import Radial, ladder
from largen.solvers.splitting import DRIFTS, KICKS, ORDER

_STEP = 6.0  # the step times the fastest rate, over aim^(1/ORDER)
_TAIL_WEIGHT = 0.16  # how much the frequency at the far end of the wave counts in that rate
_STABLE = 5.0  # the most that the step times that frequency may be
_POWER = 16
_GAIN = 0.5  # the least part of J that a squeeze must promise to remove
_LARGEST_SQUEEZE = 0.2


@dataclass
class CommonWave(Wave):
    f: complex
    fdot: complex
    loss: float  # the probability that a kick may take from a tile of columns

    @property
    def radial(self) -> Radial:
        return ladder(self.N, self.levels)

    @property
    def turn(self) -> complex:
        return self.f.conjugate() / self.f

    def moments(self, seen: Survey) -> tuple[Array, float]:
        N, fdot = self.N, self.fdot
        quanta, pairs = float(seen.quanta.sum()), complex(seen.coherence.sum())
        p2 = abs(fdot) ** 2 * (1 + 4 * quanta / N) + 4 * (fdot.conjugate() ** 2 * pairs).real / N
        return abs(self.f) ** 2 * (seen.position + 2 / N * seen.xi), p2

    def longest_step(self, seen: Survey, span: tuple[int, int], rate: float, aim: float) -> float:
        stiffest = (
            max(self.omega2(self.X + float(self.u[j])) for j in (span[0], span[1] - 1)) ** 0.5
        )
        rate = (rate**4 + (_TAIL_WEIGHT * stiffest) ** 4) ** 0.25
        return 1 / max(rate / (_STEP * aim ** (1 / ORDER)), stiffest / _STABLE, 1e-300)

    def guides(self, seen: Survey, dt: float) -> tuple[float, ...]:
        return float(seen.xi.sum()), self._stiffening(seen, dt)

    def step(self, dt: float, guides: tuple[float, ...]) -> list[Operation]:
        operations = [self.kick(KICKS[0] * dt, *guides)]
        for drift, kick in zip(DRIFTS, KICKS[1:], strict=True):
            operations += self.drift(drift * dt), self.kick(kick * dt, *guides)
        return operations

    # Each of the next three moves the frame at once, and returns what must be applied to χ.

    def drift(self, duration: float) -> Operation:
        """Evolve under T = p_x²/2 + Σ(p² + m²φ²)/2. For the φ's, the frame does it all."""
        m = self.m
        cos, sin = math.cos(m * duration), math.sin(m * duration) / m if m else duration
        self.f, self.fdot = cos * self.f + sin * self.fdot, cos * self.fdot - m * m * sin * self.f
        return super().drift(duration)

    def kick(self, duration: float, mean_xi: float, stiffening: float) -> Operation:
        """Evolve under V = e²x²r²/2N.

        The frame feels the force at u = 0 and ξ = `mean_xi`, and its ω² is raised by `stiffening`.
        What is left of V acts on χ. Any values of the two are right; good ones keep the grid small.
        """
        X, G, c, turn = self.X, abs(self.f) ** 2, duration * self.e**2 / self.N, self.turn
        a = (0.0, -2 * c * X * G * mean_xi, c * G * self.N / 2)
        b = (-duration * stiffening * G, 2 * c * X * G, c * G)
        self.P -= c * X * G * (self.N + 2 * mean_xi)
        self.fdot -= (c * X * X + duration * stiffening) * self.f
        return (kernels.KICK, *a, *b, turn.real, turn.imag, self.loss)

    def squeeze(self, zeta: complex) -> Operation:
        """Apply nearly exp(ζK₊ − ζ*K₋) to χ and undo it in the frame: ψ does not change."""
        gamma, turn = abs(zeta), -1j * cmath.exp(1j * cmath.phase(zeta))
        self.f, self.fdot = (
            (1 - 1j * gamma) * mode + 1j * gamma * (turn * mode).conjugate()
            for mode in (self.f, self.fdot)
        )
        return (kernels.KICK, 0, 0, 0, -gamma, 0, 0, turn.real, turn.imag, self.loss)

    def steer(self, seen: Survey, occupied: int) -> tuple[Wave, Operation] | None:
        """Squeeze to thin out the highest levels, unless that would gain little.

        It is a Newton step on J = Σ n^_POWER |χ_n|², with J(ζ) ≈ J + 2 Re(ζ·slope) + |ζ|² curve.
        """
        weight = (np.arange(self.levels) / occupied) ** _POWER
        rise = weight[1:] - weight[:-1]
        slope = complex(rise @ seen.coherence[:-1])
        curve = (rise * self.radial.raising[:-1] ** 2) @ (seen.level[:-1] - seen.level[1:])
        if curve <= 0 or abs(slope) ** 2 <= _GAIN * curve * (weight @ seen.level + 1e-20):
            return None
        zeta, trial = -slope.conjugate() / float(curve), self.copy()
        # A squeeze moves level n by about 2|ζ|⟨n+1|K₊|n⟩, which at large N is far more than 2|ζ|n.
        largest = _LARGEST_SQUEEZE * math.sqrt(occupied / (occupied + self.N / 2))
        return trial, trial.squeeze(zeta * min(1.0, largest / abs(zeta)))

    def _stiffening(self, seen: Survey, dt: float) -> float:
        """What to add to the frame's ω² to bring it to rest, within the ω² that the bulk meets.

        So the frame of a wide wave stands still, and that of a narrow one breathes along with it.
        """
        X, bulk = abs(self.X), 2 * float(seen.position @ self.u**2) ** 0.5
        w, growth = 0.5 / abs(self.f) ** 2, (self.fdot / self.f).real
        at_rest = w * w - growth * growth + growth * min(2 * w, 1 / dt)
        softest, stiffest = self.omega2(max(X - bulk, 0)), self.omega2(X + bulk)
        return min(max(at_rest, softest), stiffest) - self.omega2(X)
