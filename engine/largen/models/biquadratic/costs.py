"""Rough time and memory of a job, to order and size the chunks of a scan."""

from typing import NamedTuple

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.model import initial_energy


class Cost(NamedTuple):
    seconds: Array
    memory: Array


def modes(cases: Cases, t: Array, tolerance: float) -> Cost:
    seconds = 3e-6 * _blocks(cases, t, tolerance) + 3e-8 * len(t)
    return Cost(seconds, np.full(len(cases), 200.0 * len(t)))


def two_time(cases: Cases, t: Array, tolerance: float) -> Cost:
    blocks = _blocks(cases, t, tolerance)
    return Cost(4e-3 * blocks + 2e-5 * blocks**3, 1e4 * blocks**2)


def exact(cases: Cases, t: Array, tolerance: float) -> Cost:
    blocks = _blocks(cases, t, tolerance)
    with np.errstate(all="ignore"):
        # A narrow or squeezed start spreads, and at small N a tail runs far along r ≈ 0.
        spread = np.prod([cases[name] + 0.25 / cases[name] for name in ("G", "D")], axis=0)
        points = np.fmin((1e3 + 30 * blocks**2) * spread * (1 + 3 / cases["N"]), 1e9)
    return Cost(2e-6 * points * (blocks + len(t) / 20), 100 * points)


def _blocks(cases: Cases, t: Array, tolerance: float) -> Array:
    """About how many Chebyshev blocks the fastest oscillation needs."""
    with np.errstate(all="ignore"):
        e, energy = np.abs(cases["e"]), initial_energy(cases)
        omega = np.sqrt(cases["m"] ** 2 + 3 * e * np.sqrt(energy) + (e * cases["A"]) ** 2)
        return np.fmin(1 + 0.1 * omega * t[-1] * tolerance ** (-1 / 14), 1e6)
