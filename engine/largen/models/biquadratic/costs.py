"""Rough time and memory of a job, to order and size the chunks of a scan."""

import numpy as np

from largen.base.arrays import Array
from largen.base.model import Cost
from largen.models.biquadratic import energy
from largen.solvers.task import Task


def modes(task: Task) -> Cost:
    seconds = (4e-6 * _blocks(task) + 4e-8 * len(task.t)) * (1 + task.check)
    return Cost(seconds, np.full(len(task.cases), 200.0 * len(task.t)))


def two_time(task: Task) -> Cost:
    blocks = _blocks(task)
    return Cost(4e-3 * blocks + 2e-5 * blocks**3, 1e4 * blocks**2)


def exact(task: Task) -> Cost:
    cases, blocks = task.cases, _blocks(task)
    with np.errstate(all="ignore"):
        # A narrow or squeezed start spreads, and at small N a tail runs far along r ≈ 0.
        spread = np.prod([cases[name] + 0.25 / cases[name] for name in ("G", "D")], axis=0)
        points = np.fmin((1e3 + 30 * blocks**2) * spread * (1 + 3 / cases["N"]), 1e9)
    return Cost(2e-6 * points * (blocks + len(task.t) / 20), 100 * points)


def _blocks(task: Task) -> Array:
    """About how many Chebyshev blocks the fastest oscillation needs."""
    cases = task.cases
    with np.errstate(all="ignore"):
        e, E = np.abs(cases["e"]), energy.initial(task.model, cases)
        omega = np.sqrt(cases["m"] ** 2 + 3 * e * np.sqrt(E) + (e * cases["A"]) ** 2)
        return np.fmin(1 + 0.1 * omega * task.t[-1] * task.tolerance ** (-1 / 14), 1e6)
