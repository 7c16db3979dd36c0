"""The wave in the frame of `leading`'s f: few levels at any N, for as long as it stays a packet.

    f̈ = −(m2 + λ|f|²/6) f,        i dχ/dt = λ|f|⁴ξ²/6N · χ

A drift moves f under m2 alone. A kick does the rest, on the grid where ξ is diagonal.
"""

import math

import numpy as np

from largen.base.arrays import Array, Cases, ComplexArray
from largen.base.state import State
from largen.models.gaussian import initial_mode
from largen.models.quartic.exact import levels, work
from largen.solvers.radial import radial
from largen.solvers.splitting import DRIFTS, KICKS
from largen.solvers.task import out_of_memory

_FINEST_RIM = 1e-13  # below this it holds only rounding errors


class Packet(State):
    def __init__(self, case: Cases, aim: float, step: float) -> None:
        self.f, self.fdot = initial_mode(case["G"], case["Gdot"])
        self.negligible, self.step = max(aim, _FINEST_RIM), step
        # Each pass has other sizes, so that it cannot repeat the errors of its witness.
        self.chi = np.eye(1, 4 - round(math.log(aim)), dtype=complex)[0]
        self.time = self.spent = 0.0

    def seconds(self, t: Array) -> float:
        """Roughly what it would take to reach these times, if the levels grew no more."""
        return float(work.packet_seconds(len(self.chi), len(t) + (t[-1] - self.time) / self.step))

    def obstacle(self, t: Array, memory: float) -> str:
        """Why it should go no further toward these times, if there is a reason."""
        if len(self.chi) > work.PACKET_LEVELS:
            return "the wave spreads over too many levels. Loosen tolerance or shorten the time."
        if work.packet_memory(len(self.chi)) > memory:
            return out_of_memory("the levels", memory)
        if not self.seconds(t) <= work.MOST_SECONDS:
            return "the motion needs too many steps. Shorten the time."
        return ""

    def advance(self, case: Cases, target: float) -> None:
        """Take one step toward the target, or else add the levels that it lacks."""
        size, count = len(self.chi), max(1, math.ceil((target - self.time) / self.step))
        end = self.time + (target - self.time) / count if count > 1 else target
        chi, f, fdot = self._stepped(case, end - self.time)
        self.spent += float(work.packet_seconds(size, 1))
        if not np.isfinite(chi).all():
            raise OverflowError
        if levels.rim(chi) > self.negligible:
            self.chi = np.pad(self.chi, (0, size // 4))
            self.spent += float(work.grid_seconds(len(self.chi)))
        else:
            self.chi, self.f, self.fdot, self.time = chi, f, fdot, end

    def series(self, case: Cases) -> Array:
        """At the present time, as one column."""
        N, chi = float(case["N"]), np.append(self.chi / np.linalg.norm(self.chi), 0)
        K, diagonal = 2 * levels.raising(N, len(chi)) / N, 1 + 4 * np.arange(len(chi)) / N
        up, down = np.roll(K * chi, 1), K * np.append(chi[1:], 0)
        Q, P = (  # Σφ²/N and Σp²/N on χ
            np.abs(mode) ** 2 * diagonal * chi + mode.conjugate() ** 2 * up + mode**2 * down
            for mode in (self.f, self.fdot)
        )
        G, kinetic, square = np.vecdot([chi, chi / 2, Q], [Q, P, Q]).real[:, None]
        return levels.with_energy(case, G, kinetic, case["lam"] * square / 24)

    def _stepped(self, case: Cases, dt: float) -> tuple[ComplexArray, complex, complex]:
        N, lam, m2 = (float(case[name]) for name in ("N", "lam", "m2"))
        grid, n = radial(N, len(self.chi)), np.arange(len(self.chi))
        durations, m = dt * np.array([*DRIFTS, 0]), np.sqrt(complex(m2))
        cosines, sines = np.cos(m * durations), durations * np.sinc(m * durations / np.pi)
        chi, f, fdot = self.chi, self.f, self.fdot
        for kick, cos, sin in zip(KICKS, cosines.real, sines.real, strict=True):
            Q, turn = np.abs(f) ** 2, np.exp(-2j * np.angle(f) * n)  # τⁿ
            impulse = kick * dt * lam * Q / 6
            on_grid = _times(grid.to_grid, chi * turn.conj())
            kicked = on_grid * np.exp(-1j * impulse * Q / N * grid.xi**2)
            chi = turn * _times(grid.to_levels, kicked)
            fdot = fdot - impulse * f
            f, fdot = cos * f + sin * fdot, cos * fdot - m2 * sin * f
        return chi, f, fdot


def _times(matrix: Array, chi: ComplexArray) -> ComplexArray:
    """The product, without making the matrix complex."""
    return matrix @ chi.real + 1j * (matrix @ chi.imag)
