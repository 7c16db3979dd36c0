"""The wave in a frame that follows it: few levels at any N, for as long as it stays a packet.

With a mean, φ₁ = √N φ + v and v = g a + g* a†. The rows of χ are the levels of a, and its columns
the singlet levels of the other N_T = N − 1 oscillators, in the frame f. With no mean there is one
row, φ = g = 0 and N_T = N. Then

    Σφ²/N = S + σ/√N,    S = φ² + (|g|² + N_T|f|²)/N,    σ = 2φv + (v² − |g|² + 2|f|²ξ)/√N

    f̈ = −M²f,    g̈ = −(M² + λφ²/3)g,    φ̈ = j − M²φ,    M² = m2(t) + λS/6

    i dχ/dt = λ(σ² − 4φ²v²)/24 · χ

A drift moves the frame under m2(0) alone. A kick does the rest, on the grid where v and ξ are
diagonal, and adds its share of the work ∫ ṁ2 G/2 dt.
"""

import cmath
import math

import numpy as np
from numba import complex128, float64, types, void

from largen.base.arrays import Array, Cases, ComplexArray
from largen.base.jit import kernel
from largen.base.state import State
from largen.models import mass
from largen.models.gaussian import initial_mode
from largen.models.quartic.exact import levels, longitudinal, work
from largen.models.quartic.exact.longitudinal import down
from largen.solvers.radial import radial
from largen.solvers.splitting import DRIFTS, KICKS
from largen.solvers.task import out_of_memory

_KICKS, _DURATIONS = np.array(KICKS), np.array([*DRIFTS, 0])
_STAGES = np.cumsum([0, *DRIFTS])  # the times of the kicks, in steps


class Packet(State):
    slip = 0.0  # the frame holds all the large phases, so rounding shifts no others

    def __init__(self, case: Cases, aim: float, step: float, mean: bool, parts: int = 1) -> None:
        """Each step of at most `step` is taken in so many `parts`."""
        self.transverse = float(case["N"]) - mean
        # Values and rates, of f, g and φ.
        self.frame = np.outer(initial_mode(case["G"], case["Gdot"]), [self.transverse > 0, mean, 0])
        self.frame[:, 2] = case["phi"], case["phidot"]
        self.negligible, self.step, self.parts = max(aim, levels.FINEST_RIM), step, parts
        # Each pass has other sizes, so that it cannot repeat the errors of its witness.
        size = 4 - round(math.log(aim))
        self.chi = np.zeros((size if mean else 1, size if self.transverse else 1), complex)
        self.chi[0, 0] = 1
        self.ends: list[float] = []  # of the parts that are left of this step
        self.time = self.spent = self.work = 0.0

    @property
    def memory(self) -> float:
        return float(work.packet_memory(*self.chi.shape))

    def seconds(self, t: Array) -> float:
        """Roughly what it would take to reach these times, if the levels grew no more."""
        steps = self.parts * (len(t) + (t[-1] - self.time) / self.step)
        return float(steps * work.packet_seconds(*self.chi.shape))

    def obstacle(self, t: Array, memory: float) -> str:
        """Why it should go no further toward these times, if there is a reason."""
        if max(self.chi.shape) > work.PACKET_LEVELS or self.chi.size > work.PACKET_STATES:
            return work.TOO_WIDE
        if self.memory > memory:
            return out_of_memory("the levels", memory)
        return "" if self.seconds(t) <= work.MOST_SECONDS else work.TOO_LONG

    def advance(self, case: Cases, target: float) -> None:
        """Take one step toward the target, or else add the levels that it lacks."""
        if not self.ends:
            end = mass.smooth_until(case, self.time, target)
            count = math.ceil((end - self.time) / self.step)
            end = self.time + (end - self.time) / count if count > 1 else end
            self.ends = [end - (end - self.time) * k / self.parts for k in range(self.parts)]
        chi, frame, done = self._stepped(case, self.ends[-1] - self.time)
        self.spent += float(work.packet_seconds(*chi.shape))
        if len(chi) > 1 and levels.shape_for(chi, self.negligible) == chi.shape:
            chi, frame[:, 1] = longitudinal.refitted(chi, frame[:, 1])
        if (shape := levels.shape_for(chi, self.negligible)) != chi.shape:
            self.chi = levels.padded(self.chi, shape)
            self.spent += float(work.grid_seconds(max(shape)))
        else:
            self.chi, self.frame, self.time = chi, frame, self.ends.pop()
            self.work += done

    def series(self, case: Cases) -> levels.Series:
        """At the present time."""
        N, (rows, columns) = float(case["N"]), self.chi.shape
        chi = levels.padded(self.chi, (rows + 2 * (rows > 1), columns + 1))
        chi /= np.linalg.norm(chi)
        K = 2 * levels.raising(self.transverse, columns) / N
        diagonal = (self.transverse + 4 * np.arange(columns + 1)) / N
        means, squares = [], []  # of φ₁/√N and p₁/√N; and Σφ²/N and Σp²/N on χ
        for f, g, centre in self.frame.tolist():
            square = (f * f.conjugate()).real * diagonal * chi
            square[:, 1:] += (f * f).conjugate() * K * chi[:, :-1]
            square[:, :-1] += f * f * K * chi[:, 1:]
            if rows > 1:
                once = longitudinal.times(centre.real, g / N**0.5, chi)
                square += longitudinal.times(centre.real, g / N**0.5, once)
                means.append(np.vdot(chi, once).real)
            squares.append(square)
        (Q, P), (phi, phidot) = squares, means or (0.0, 0.0)
        G, kinetic, quartic = (np.vdot(*pair).real for pair in ((chi, Q), (chi, P), (Q, Q)))
        parts = kinetic / 2, case["lam"] * quartic / 24
        return levels.with_energy(
            case, self.time, G, *parts, phi=phi, phidot=phidot, work=self.work
        )

    def _stepped(self, case: Cases, dt: float) -> tuple[ComplexArray, ComplexArray, float]:
        """The wave and the frame a step later, and the work done in it."""
        N, lam, m2, j = (float(case[name]) for name in ("N", "lam", "m2", "j"))
        chi, (rows, columns), root = self.chi, self.chi.shape, math.sqrt(N)
        line, grid = longitudinal.hermite(rows), radial(self.transverse, columns)
        gains, slopes = mass.taylor(case, self.time, self.time + dt * _STAGES, dt, 2).T
        frame, path = self.frame.copy(), np.zeros((len(KICKS) + 2, 3), complex)
        S, sigma = np.empty((2, len(KICKS)))
        _move(frame, (N, self.transverse, lam, m2, j), dt, gains, path[1:-1], S)
        # At a kick each quantum has the phase of its frame, which makes v and ξ real.
        angles = np.diff(np.angle(path), axis=0)
        turns = np.exp(2j * angles[:, :1] * np.arange(columns))
        row_turns = np.exp(1j * angles[:, 1:2] * np.arange(rows))[:, :, None]
        for k, (f, g, phi) in enumerate(path[1:-1].tolist()):
            on_grid = down(grid.to_grid, down(line.to_grid, chi * turns[k] * row_turns[k]).T)
            strength = KICKS[k] * dt * lam / 24
            sigma[k] = _kick(on_grid, line.x, grid.xi, (abs(f), abs(g), phi.real), root, strength)
            chi = down(line.to_levels, down(grid.to_levels, on_grid).T)
        done = (_KICKS * slopes) @ (S + sigma / root) / 2
        return chi * turns[-1] * row_turns[-1], frame, float(done)


_LINE, _TABLE = float64[::1], complex128[:, ::1]


@kernel(void(_TABLE, types.UniTuple(float64, 5), float64, float64[:], _TABLE, _LINE))
def _move(
    frame: ComplexArray,
    constants: tuple[float, ...],
    dt: float,
    gains: Array,
    path: ComplexArray,
    S: Array,
) -> None:
    """A step of the equations of f, g and φ. At each kick, `gains` is m2(t) − m2(0).

    Their values at the kicks go to `path`, and those of S to `S`.
    """
    N, transverse, lam, m2, j = constants
    m = cmath.sqrt(complex(m2))
    for k in range(len(_KICKS)):
        f, g, phi = abs(frame[0, 0]), abs(frame[0, 1]), frame[0, 2].real
        S[k], drift = phi * phi + g * g / N + transverse / N * f * f, dt * _DURATIONS[k]
        cos, sin = cmath.cos(m * drift).real, (cmath.sin(m * drift) / m).real if m2 else drift
        for i, stiffer in enumerate((0.0, lam * phi * phi / 3, 0.0)):
            y = path[k, i] = frame[0, i]
            force = (j if i == 2 else 0.0) - (gains[k] + lam * S[k] / 6 + stiffer) * y
            rate = frame[1, i] + _KICKS[k] * dt * force
            frame[0, i], frame[1, i] = cos * y + sin * rate, cos * rate - m2 * sin * y


@kernel(float64(_TABLE, _LINE, _LINE, types.UniTuple(float64, 3), float64, float64))
def _kick(
    chi: ComplexArray, x: Array, xi: Array, frame: tuple[float, ...], root: float, strength: float
) -> float:
    """χ[n, a] ← exp(−i·strength·(σ² − 4φ²v²))χ, at v = |g|x_a and ξ_n. Returns ⟨σ⟩.

    `frame` is |f|, |g| and φ, and `root` is √N.
    """
    (f, g, phi), sigma, norm = frame, 0.0, 0.0
    for n in range(len(xi)):
        for a in range(len(x)):
            linear, z = 2 * phi * g * x[a], chi[n, a]
            rest = (g * g * (x[a] ** 2 - 1) + 2 * f * f * xi[n]) / root
            angle, weight = strength * rest * (rest + 2 * linear), z.real**2 + z.imag**2
            chi[n, a] = z * complex(math.cos(angle), -math.sin(angle))
            sigma, norm = sigma + weight * (linear + rest), norm + weight
    return sigma / norm
