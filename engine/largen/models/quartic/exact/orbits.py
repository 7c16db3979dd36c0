"""Guess what a wave will need from its classical orbits. This sets the cost, not the truth.

An orbit is one of `leading`, with Q = |f|², P = |ḟ|² and E = P/2 + V, V = m2·Q/2 + λQ²/24.
"""

from typing import NamedTuple

import numpy as np

from largen.base.arrays import Array, Cases
from largen.solvers.splitting import ORDER

_ANGLES = np.linspace(0, 2 * np.pi, 32, endpoint=False)
_STEP = 6.0  # the step times the rate, over (aim per radian)^(1/ORDER)


class Needs(NamedTuple):
    rate: Array  # the fastest of the motion
    step: Array  # of the splitting
    w: Array  # the frequency of the fixed levels that hold the wave best
    levels: Array  # how many of those; infinite if the motion is unbounded
    states: Array  # how many eigenstates the wave occupies


def needs(cases: Cases, aim: float, end: float) -> Needs:
    N, lam, m2, G, Gdot = (cases[name] for name in ("N", "lam", "m2", "G", "Gdot"))
    # Outside this circle of starting points the Gaussian has the probability exp(−x).
    x = -2 * np.log(aim / 10)
    y = 1 + 2 * np.sqrt(x / N) + 2 * x / N
    cos, sin = (np.multiply.outer(part(_ANGLES), y - 1 / y) / 2 for part in (np.cos, np.sin))
    q = (y + 1 / y) / 2 + cos
    Q, P = G * q, (1 + (sin + Gdot * q) ** 2) / (4 * G * q)
    energies = P / 2 + m2 * Q / 2 + lam * Q**2 / 24
    E, lowest = energies.max(axis=0), energies.min(axis=0)

    # Level n lies at N(wQ + P/w − 1)/4. The best w is √(P/Q) where the top orbit has most PQ.
    root = np.sqrt(m2**2 + lam * E / 2)
    Q = np.where(m2 > 0, 2 * E / (root + m2), 4 * (root - m2) / lam)
    w = np.sqrt(m2 + lam * Q / 6)
    top = N * np.abs(2 * w * Q - 1) / 4
    levels = np.where(np.isfinite(top + root), 1.05 * top + x / 2, np.inf)
    states = np.fmin(N * (E - lowest) / (2.4 * w) + 8, 0.7 * levels)

    rate = np.sqrt(np.abs(m2) + np.sqrt(np.abs(m2**2 + 2 * lam * E / 3)))
    step = _STEP * (aim / (10 + rate * end)) ** (1 / ORDER) / rate
    return Needs(rate, step, w, levels, states)
