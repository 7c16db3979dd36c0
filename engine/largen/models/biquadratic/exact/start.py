"""The wave at t = 0, in the radial levels that suit the job."""

import math

import numpy as np

from largen.base.arrays import Cases
from largen.models.biquadratic.exact import grid
from largen.models.biquadratic.exact.common import CommonWave
from largen.models.biquadratic.exact.local import LocalWave
from largen.models.biquadratic.exact.wave import Wave, blank
from largen.models.gaussian import initial_mode
from largen.solvers.team import Team

_LOSS = 0.3  # of the negligible, in a kick. With more, D suffers; with less, noise fills the grid.
_MOST_LEVELS, _FASTEST_CROSSING, _LARGEST_N = 5, 13, 5000  # for local levels, by timing both


def follows_x(case: Cases, end: float) -> bool:
    """Whether local levels will be the cheaper. The results are the same in either.

    They must hold the quanta of a squeezed start, and those made in crossing x = 0. A mode function
    takes those up for nothing, but only until the spread of ω(x) has put the wave out of phase.
    """
    N, e, m, A, Adot, G, Gdot, D, Ddot = (
        case[name] for name in ("N", "e", "m", "A", "Adot", "G", "Gdot", "D", "Ddot")
    )
    omega2, p2 = m * m + e * e * (A * A + D / N), (1 + Gdot**2) / (4 * G)
    speed = np.sqrt(Adot**2 + (1 + Ddot**2) / (4 * D * N) + p2 + omega2 * G)
    crossing = abs(e) * speed / (m * m)  # dω/dt over ω², at its worst
    quanta = ((p2 + omega2 * G) / np.sqrt(omega2) - 1) / 2 + crossing**2 / (33 + 5 * crossing)
    dephasing = abs(e) * end * np.sqrt((D + end * np.hypot(1, Ddot)) / N)
    few_levels = (N / 2 + 5) * quanta < _MOST_LEVELS * np.cbrt(dephasing)
    return bool(few_levels and crossing < _FASTEST_CROSSING and N < _LARGEST_N)


def initial_wave(case: Cases, local: bool, negligible: float, team: Team, memory: float) -> Wave:
    """The Gaussian of eq:wave. In common levels it is at rest, in level 0."""
    N, e, m, D, Ddot = (float(case[name]) for name in ("N", "e", "m", "D", "Ddot"))
    X, P = (math.sqrt(N) * float(case[name]) for name in ("A", "Adot"))
    reach = 2 * (1 + 4 * grid.ROOM) * math.sqrt(-2 * math.log(negligible))
    length, band = reach * math.sqrt(D), reach * math.hypot(1, Ddot) / math.sqrt(4 * D)
    points = grid.fast_size(length * band / (2 * math.pi), grid.LEVEL_STEP, 0, memory)
    u, k = grid.axes(-length / 2, length, points)
    gaussian = np.exp(-(1 - 1j * Ddot) * u**2 / (4 * D))
    rows = [gaussian / np.linalg.norm(gaussian)]
    f, fdot = initial_mode(case["G"], case["Gdot"]).tolist()
    if local:
        # exp(−αr²/2) has c_n = c_0 (−iz)ⁿ √(Γ(n + N/2) / n! Γ(N/2)), with z = (ω − α)/(ω + α).
        omega, alpha = np.sqrt(m * m + (e * (X + u)) ** 2 / N), -1j * (fdot / f).conjugate()
        rows[0] = rows[0] * (2 * np.sqrt(omega * alpha.real) / (omega + alpha)) ** (N / 2)
        ratio, weights = -1j * (omega - alpha) / (omega + alpha), [0.0]
        while sum(weights) < 0.5 or weights[-1] > negligible:
            n = len(rows)
            grid.fast_size(points, n, LocalWave.MATRICES, memory)
            weights.append(np.linalg.norm(rows[-1]) ** 2)
            rows.append(rows[-1] * ratio * math.sqrt((n - 1 + N / 2) / n))
    levels = grid.level_count(len(rows), grid.ROOM)
    chi = blank(levels, points)
    chi[: len(rows)] = rows
    common = N, e, m, X, P, u, k, levels, chi, False
    wave = LocalWave(*common) if local else CommonWave(*common, f, fdot, _LOSS * negligible)
    wave.apply(wave.from_levels(), team)
    return wave
