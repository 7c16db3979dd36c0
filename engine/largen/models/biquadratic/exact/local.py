"""Radial levels that follow x: ψ(x, r) = Σ_n iⁿ c_n(x) φ_n(r; ω(x)), with ω² = m² + e²x²/N.

In them the whole radial oscillator is a phase, so a wave that runs far along the valley r ≈ 0 needs
few levels and takes long steps. Levels at different x differ by a dilation. The rows of χ are its
eigenstates, χ_d = ω^(id) Σ_n V_nd c_n, which are the same at every x: there p_x² is a plain drift.
"""

import math

from largen.base.arrays import Array
from largen.models.biquadratic.exact import kernels
from largen.models.biquadratic.exact.wave import Operation, Survey, Wave
from largen.solvers.radial import Radial, dilation, ladder
from largen.solvers.splitting import DRIFTS, KICKS, ORDER

_ERROR = 2e-4  # of a pass, over step^ORDER and the rates below: the median of random jobs
_STABLE = 2.0  # the most that the step times the mean frequency may be. At π, levels resonate.


class LocalWave(Wave):
    STRETCH, SLACK, MATRICES = 1.25, 100.0, 4

    @property
    def radial(self) -> Radial:
        return dilation(self.M, self.levels) if self.M else ladder(0, 1)

    @property
    def turn(self) -> complex:
        return -1j

    def moments(self, seen: Survey) -> tuple[Array, float]:
        omega, ground = seen.omega, self._ground(seen)
        p2 = omega @ (ground + (4 * seen.radial.quanta - seen.xi) / self.N)
        return (ground + seen.xi / self.N) / omega, float(p2)

    def longest_step(self, seen: Survey, span: tuple[int, int], rate: float, aim: float) -> float:
        """The tails do not count: their levels are far apart, and hardly mix."""
        omega = 1 / float(seen.position @ (1 / seen.omega))
        e2, k2 = self.e**2, float(seen.momentum @ self.k**2)
        # How fast the x's of the wave part from each other, by their speeds and by their forces.
        spread = math.hypot(math.sqrt(e2 * k2 / self.N), e2 / (2 * omega))
        error = _ERROR * (omega**4 + 4 * e2 * (self.P**2 + k2) / self.N) * spread
        return 1 / max((error / aim) ** (1 / ORDER), omega / _STABLE)

    def guides(self, seen: Survey, dt: float) -> tuple[float, ...]:
        """The mean of ω′(x)(2n + M/2)."""
        slope = (self.X + self.u) / seen.omega
        return (self.e**2 * float(slope @ (self._ground(seen) + 2 / self.N * seen.radial.quanta)),)

    def step(self, dt: float, guides: tuple[float, ...]) -> list[Operation]:
        """The potential is quadratic in x, so the order holds with the drifts as the kicks."""
        operations = [self.drift(KICKS[0] * dt)]
        for swing, drift in zip(DRIFTS, KICKS[1:], strict=True):
            operations += *self.swing(swing * dt, guides[0]), self.drift(drift * dt)
        return operations

    def swing(self, tau: float, force: float, before: int = 0, after: int = 0) -> list[Operation]:
        """Evolve under Σ(p² + ω²φ²)/2. The frame takes up any `force`, best the mean one."""
        self.P -= tau * force
        X, m2, e2 = self.well
        return [(kernels.SWING, tau, force, X, m2, e2, self.M / 2, before, after, kernels.RADIAL)]

    @property
    def well(self) -> tuple[float, float, float]:
        """What a kernel needs to find ω(u)."""
        return self.X, self.m**2, self.e**2 / self.N

    def to_levels(self) -> list[Operation]:
        return self.swing(0.0, 0.0, after=True)

    def from_levels(self) -> list[Operation]:
        return self.swing(0.0, 0.0, before=True)

    def _ground(self, seen: Survey) -> Array:
        return self.M / (2 * self.N) * seen.position
