"""Time and memory of a job. The time is rough, and the memory good enough to refuse a job by."""

import numpy as np
from numpy.typing import NDArray

from largen.base.arrays import Array, Cases
from largen.base.model import Cost
from largen.models.field import state
from largen.models.quartic.costs import footprint
from largen.solvers.task import Task, witnesses


def single(task: Task, cases: Cases) -> NDArray[np.bool_]:
    """Whether single precision will do for the history. In a deep well, large energies cancel."""
    with np.errstate(all="ignore"):
        kinetic = np.maximum(1, state.averages(task.model, cases)[1])
        cancellation = task.model.depth(task.model, cases) / (5 * kinetic)
        return task.tolerance >= 1e-6 * np.maximum(1, cancellation)


def mean_field(task: Task) -> Cost:
    outputs = task.model.rows * len(task.t)
    blocks = _blocks(_frequency(task), task.t[-1], task.tolerance)
    seconds = 3e-7 * task.model.modes * blocks + 4e-9 * outputs
    return Cost(seconds, np.full(len(task.cases), 2.0 * task.layout.job_bytes))


def resummed(task: Task) -> Cost:
    modes, end, window = task.model.modes, task.t[-1], task.window
    history, omega = footprint(modes, single(task, task.cases)), _frequency(task)
    seconds = memory = np.zeros(len(task.cases))
    for tolerance in (task.tolerance, witnesses(task.tolerance)[0][0])[: 1 + task.check]:
        blocks = _blocks(omega, end, tolerance)
        kept = np.minimum(blocks, _blocks(omega, min(window, end), tolerance) + 1)
        cubic, square = blocks - 2 * kept / 3, blocks - kept / 2
        seconds = seconds + 1e-3 * blocks + modes * kept * (3e-6 * kept * cubic + 5e-5 * square)
        memory = np.maximum(memory, history.bytes(kept, forgetting=window < end))
    return Cost(seconds, memory + 3 * task.layout.job_bytes)


def _blocks(omega: Array, span: float, tolerance: float) -> Array:
    """From a fit to 140 random jobs of `resummed`, which it gave to 9% in the mean square."""
    with np.errstate(all="ignore"):
        return np.fmin(1 + span * omega / 5.55 * (tolerance / 1e-6) ** -0.075, 1e9)


def _frequency(task: Task) -> Array:
    """The ω that sets the length of the blocks in that fit."""
    assert task.model.lattice
    cases, h = task.cases, 1 / task.cases["N"]
    with np.errstate(all="ignore"):
        M2, mass2 = state.m2_eff(task.model, cases), cases["mass"] ** 2
        bubble = cases["lam"] * state.averages(task.model, cases)[0] / 3  # the chain's ω²
        omega2 = task.model.lattice.p[-1] ** 2 + np.maximum(2.2 * M2, -3.6 * M2) + 1.35 * mass2
        omega2 += bubble * (0.83 + 3.5 * h + 0.37 * h * bubble / (np.abs(M2) + mass2))
        return np.sqrt(omega2)
