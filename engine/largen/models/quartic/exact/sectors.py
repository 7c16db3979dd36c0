"""The wave in fixed levels, by O(N) angular momentum: good at any time, but it grows with N.

Row ℓ of χ holds the singlet levels n of N + 2ℓ oscillators of frequency w, times the harmonic of
degree ℓ that is symmetric about the first axis. With no mean there is only ℓ = 0, and at N = 1
only the two parities. The potential keeps to a row, and the source couples neighbours:

    H = w·d + (m2(t) − w²)ρ/2w + λρ²/24Nw² − j√(N/2w)(a + a†)

    d = 2n + ℓ + N/2,        ρ = wΣφ² = d + K₊ + K₋,        Σp² = w(2d − ρ)

    ⟨ℓ+1, n|a†|ℓ, n⟩ = c√(2n + 2ℓ + N),        ⟨ℓ+1, n−1|a|ℓ, n⟩ = c√(2n)

where a belongs to φ₁, and c² = (ℓ + 1)(ℓ + N − 2)/(2ℓ + N)(2ℓ + N − 2), or 1/N at ℓ = 0.
"""

import math
from functools import lru_cache

import numpy as np
from numba import complex128, float64, void

from largen.base.arrays import EPSILON, Array, Cases, ComplexArray
from largen.base.jit import kernel
from largen.base.state import State
from largen.models import mass
from largen.models.quartic.exact import levels, taylor, work
from largen.solvers.task import out_of_memory

_RADIANS = 12.0  # of the fastest state in a step. More would save few terms, and lose digits
_DRIVE_RADIANS, _MASS_TERMS = 0.5, 16  # which give m2(t) to rounding
_LOSS = 0.03  # the part of the aim that cutting the series may cost, over a whole pass
_PIECE = 2**21  # steps times states


class Sectors(State):
    def __init__(
        self, case: Cases, aim: float, end: float, w: float, shape: tuple[int, int], energy: float
    ) -> None:
        """For a pass to the time `end`, of a wave that starts with this energy."""
        self.negligible, self.end = max(aim, levels.FINEST_RIM), end
        self.w, self.energy = w, energy
        self.driven = bool(case["ramp"] or case["drive"])
        self.chi = np.zeros((0, 0), complex)  # until it is known to fit, and to be worth its cost
        self.time = self.spent = self.work = 0.0
        self.slip = 0.0  # the rate at which rounding shifts the phases
        self._plan(case, shape)

    @property
    def memory(self) -> float:
        return float(work.sector_memory(self.states, self.driven))

    def seconds(self, t: Array) -> float:
        """Roughly what it would take to reach these times, if the levels grew no more."""
        radians = self.fastest * (t[-1] - self.time)
        return float(work.sector_seconds(self.states, radians, len(t), self.driven))

    def obstacle(self, t: Array, memory: float) -> str:
        """Why it should go no further toward these times, if there is a reason."""
        if self.states > work.SECTOR_STATES:
            return work.TOO_WIDE
        if not self.seconds(t) <= work.MOST_SECONDS:
            return work.TOO_LONG
        return out_of_memory("the levels", memory) if self.memory > memory else ""

    def advance(self, case: Cases, target: float) -> None:
        """Take some steps toward the target, or else ask for the levels that it lacks."""
        if not self.chi.size:
            chi, end, done = _gaussian(case, self.w, self.shape), 0.0, 0.0
        else:
            end = mass.smooth_until(case, self.time, target)
            steps = max(1, math.ceil((end - self.time) * self.fastest / _RADIANS))
            if steps > (most := 1 + _PIECE // (int(self.states) + 500)):
                end, steps = self.time + (end - self.time) * most / steps, most
            chi, done = self._stepped(case, (end - self.time) / steps, steps)
            radians = self.fastest * (end - self.time)
            self.spent += float(work.sector_seconds(self.states, radians, 1, self.driven))
        if (shape := levels.shape_for(chi, self.negligible)) != self.shape:
            self._plan(case, shape)
        else:
            self.chi, self.time, self.work = chi, end, self.work + done
            d = taylor.unpadded(_ladders(float(case["N"]), shape), shape)[0]
            # The three large terms of H are each about w·d, or less.
            self.slip = max(self.slip, 3 * EPSILON * self.w * float(np.vdot(chi, d * chi).real))

    def series(self, case: Cases) -> levels.Series:
        """At the present time."""
        N, w, chi = float(case["N"]), self.w, self.chi / np.linalg.norm(self.chi)
        d, K, up, side, _ = taylor.unpadded(_ladders(N, self.shape), self.shape)
        rho = d * chi
        number = np.vdot(chi, rho).real
        rho[:, 1:] += K[:, :-1] * chi[:, :-1]
        rho[:, :-1] += K[:, :-1] * chi[:, 1:]
        a = np.vdot(chi[:-1], up[:-1] * chi[1:])
        a += np.vdot(chi[1:, :-1], side[:-1, 1:] * chi[:-1, 1:])
        a *= math.sqrt(2 / (N * w))
        G, square = np.vdot(chi, rho).real / (N * w), np.vdot(rho, rho).real / (N * w) ** 2
        parts = w * (number / N - w * G / 2), case["lam"] * square / 24
        return levels.with_energy(
            case, self.time, G, *parts, phi=a.real, phidot=w * a.imag, work=self.work
        )

    def _plan(self, case: Cases, shape: tuple[int, int]) -> None:
        """Take this shape from now on, and find the fastest phase of its states."""
        N, w, (rows, columns) = case["N"], np.float64(self.w), map(float, shape)
        self.shape, self.states = shape, rows * columns
        d = 2 * columns + rows + N / 2
        Q = (d + np.array([-2, 2]) * np.sqrt(columns * (columns + rows + N / 2))) / (N * w)
        V = (mass.extremes(case, self.end)[1] - w * w) * Q / 2 + case["lam"] * Q**2 / 24
        top = w * d + N * (V.max() + abs(case["j"]) * np.sqrt(Q[1]) - self.energy - self.work)
        drive = abs(mass.frequency(case)) * _RADIANS / _DRIVE_RADIANS
        self.fastest = float(np.max([top, w * columns, drive]))

    def _stepped(self, case: Cases, dt: float, steps: int) -> tuple[ComplexArray, float]:
        """The wave so many steps later, or once its rim fills; and the work done on the way."""
        N, w, loss = float(case["N"]), self.w, _LOSS * self.negligible * (dt / self.end)
        masses, powers = np.zeros((steps, 1)), np.zeros((steps, 0))
        if self.driven:
            t = self.time + dt * np.arange(steps)
            masses = mass.taylor(case, self.time, t, dt, _MASS_TERMS)
            # A term of the mass matters if it turns the phase of the highest level.
            phases = np.abs(masses).max(axis=0) * dt * (4 * sum(self.shape) + N) / w
            masses = masses[:, : 1 + np.flatnonzero(phases > loss / 10).max(initial=0)].copy()
            slopes = mass.taylor(case, self.time, t[:, None] + dt * taylor.NODES, dt, 2)[..., 1]
            powers = slopes * taylor.WEIGHTS / (2 * N * w)
        masses[:, 0] += case["m2"] - w * w
        H = taylor.StepHamiltonian(
            ladders=_ladders(N, self.shape),
            columns=self.shape[1],
            number=dt * w,
            quartic=dt * case["lam"] / (24 * N * w * w),
            source=-dt * case["j"] * math.sqrt(N / (2 * w)),
            constant=-dt * N * (self.energy + self.work),  # so that the wave itself hardly turns
            masses=dt / (2 * w) * masses,
        )
        chi = levels.padded(self.chi, self.shape)
        return taylor.propagate(H, chi, powers, loss, 2 * self.negligible)


@lru_cache(maxsize=1)
def _ladders(N: float, shape: tuple[int, int]) -> Array:
    """As a `StepHamiltonian` has them."""
    ladders = taylor.zeros(shape, 5)
    d, K, up, side, rim = taylor.unpadded(ladders, shape)
    ell, n = np.ogrid[: shape[0], : shape[1]]
    d[:], K[:, :-1] = 2 * n + ell + N / 2, levels.raising(N + 2 * ell, shape[1] - 1)
    ell = ell[:-1]
    c2 = (ell + 1) / (2 * ell + N) * np.where(ell, (N + (ell - 2)) / (N + (2 * ell - 2)), 1)
    up[:-1], side[:-1] = np.sqrt(c2 * (2 * n + 2 * ell + N)), np.sqrt(c2 * 2 * n)
    rim[levels.top(shape[0])] = shape[0] > levels.COMPLETE
    rim[:, levels.top(shape[1])] = 1
    return ladders


def _gaussian(case: Cases, w: float, shape: tuple[int, int]) -> ComplexArray:
    """χ ∝ exp(zK₊ + βa†)|0⟩, with α = (1 − i Gdot)/2G and

    z = (w − α)/(w + α),        β = √(2wN)(α·phi + i·phidot)/(w + α)
    """
    N, alpha = float(case["N"]), (1 - 1j * case["Gdot"]) / (2 * case["G"])
    beta = math.sqrt(2 * w * N) * (alpha * case["phi"] + 1j * case["phidot"]) / (w + alpha)
    d, K, up, *_ = taylor.unpadded(_ladders(N, shape), shape)
    chi, log, ell = np.empty(shape, complex), np.empty(shape), np.arange(shape[0])
    chi[:, 0] = np.exp(1j * np.angle(beta) * ell)
    log[:, 0] = np.append(0, np.log(np.abs(beta) * up[:-1, 0] / ell[1:]).cumsum())
    _climb(d, K, (w - alpha) / (w + alpha), beta, chi, log)
    chi *= np.exp(log - log.max())
    return chi / np.linalg.norm(chi)


@kernel(
    void(float64[:, :], float64[:, :], complex128, complex128, complex128[:, ::1], float64[:, ::1])
)
def _climb(d: Array, K: Array, z: complex, beta: complex, chi: ComplexArray, log: Array) -> None:
    """Solve (K₋ − zd + z²K₊)χ = β²χ/2 upward from n = 0, as chi·exp(log), which cannot overflow."""
    for ell in range(len(chi)):
        below = 0j
        for n in range(chi.shape[1] - 1):
            here = chi[ell, n]
            above = ((beta * beta / 2 + z * d[ell, n]) * here - z * z * below) / K[ell, n]
            size = max(abs(here), abs(above), 1e-300)
            chi[ell, n + 1], log[ell, n + 1] = above / size, log[ell, n] + math.log(size)
            below = K[ell, n] * here / size
