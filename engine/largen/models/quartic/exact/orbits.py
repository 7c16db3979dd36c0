"""Guess what a wave will need from its classical orbits. This sets the cost, not the truth.

An orbit is one of `leading`, with Q = |f|², P = |ḟ|² and E = P/2 + V, V = m2·Q/2 + λQ²/24.
A mean adds to Q and P, and a source to E. A mass that changes is taken to jump to its extremes.
"""

from typing import NamedTuple

import numpy as np

from largen.base.arrays import Array, Cases
from largen.models import mass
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
    N, lam, G, Gdot = (cases[name] for name in ("N", "lam", "G", "Gdot"))
    m2, highest = mass.extremes(cases, end)
    # Outside this circle of starting points the Gaussian has the probability exp(−x).
    x = -2 * np.log(aim / 10)
    y = 1 + 2 * np.sqrt(x / N) + 2 * x / N
    cos, sin = (np.multiply.outer(part(_ANGLES), y - 1 / y) / 2 for part in (np.cos, np.sin))
    q = (y + 1 / y) / 2 + cos
    Q, P = G * q, (1 + (sin + Gdot * q) ** 2) / (4 * G * q)
    phi, phidot, j = (np.abs(cases[name]) for name in ("phi", "phidot", "j"))
    Q = Q + phi * (phi + np.sqrt(8 * x / N * G))
    P = P + phidot * (phidot + np.sqrt(2 * x / N / G) * np.hypot(1, Gdot))
    energies = P / 2 + m2 * Q / 2 + lam * Q**2 / 24 + j * (np.sqrt(Q) + _pull(cases))
    E, lowest = energies.max(axis=0), energies.min(axis=0)

    # Level n lies at N(wQ + P/w − 1)/4. The best w is √(P/Q) where the top orbit has most PQ.
    root = np.sqrt(m2**2 + lam * E / 2)
    Q = np.where(m2 > 0, 2 * E / (root + m2), 4 * (root - m2) / lam)
    w = np.sqrt(highest + lam * Q / 6)
    top = N * np.abs(2 * w * Q - 1) / 4
    levels = np.where(np.isfinite(top + root), 1.05 * top + x / 2, np.inf)
    states = np.fmin(N * (E - lowest) / (2.4 * w) + 8, 0.7 * levels)

    rate = np.sqrt(np.abs(m2) + np.sqrt(np.abs(m2**2 + 2 * lam * E / 3)) + (highest - m2))
    rate = np.hypot(rate, mass.frequency(cases))
    step = _STEP * (aim / (10 + rate * end)) ** (1 / ORDER) / rate
    return Needs(rate, step, w, levels, states)


def sectors(cases: Cases, aim: float) -> Array:
    """How many angular momenta ℓ a wave with a mean starts in, or a source soon brings it to.

    The mean has B quanta, of a Poisson distribution, and ℓ(ℓ + N) is about BN.
    """
    N, G, phi, x = cases["N"], cases["G"], cases["phi"], -2 * np.log(aim / 10)
    swing = 2 * G * cases["phidot"] - cases["Gdot"] * phi
    B = N * (phi**2 + swing**2 + _pull(cases) ** 2) / (4 * G)
    square = (B + np.sqrt(2 * B * x) + x / 4 * np.fmin(B, 1) ** 0.25) * (N + x)
    return np.where(N > 1, 6 + 2 * square / (N + np.sqrt(N * N + 4 * square)), 2)


def _pull(cases: Cases) -> Array:
    """How far the source takes an orbit from rest at 0, or 0 if nothing would stop it."""
    j, m2 = np.abs(cases["j"]), np.maximum(cases["m2"], 0)
    far = np.fmin(2 * j / m2, np.cbrt(24 * j / cases["lam"]))
    return np.where(far < np.inf, far, 0.0)
