"""Rough time and memory of a job."""

import numpy as np

from largen.base.arrays import Array
from largen.base.model import Cost
from largen.models.quartic.costs import SINGLE_TOLERANCE, footprint
from largen.solvers.task import Task


def mean_field(task: Task) -> Cost:
    outputs = task.model.rows * len(task.t)
    seconds = 4e-7 * task.model.modes * task.t[-1] / _length(task, task.tolerance) + 4e-9 * outputs
    return Cost(seconds, np.full(len(task.cases), 8.0 * (1 + task.check) * outputs))


def resummed(task: Task) -> Cost:
    modes = task.model.modes
    blocks = 1 + task.t[-1] / _length(task, task.tolerance)
    return Cost(blocks, footprint(modes, task.tolerance >= SINGLE_TOLERANCE).bytes(blocks, False))


def _length(task: Task, tolerance: float) -> Array:
    return np.ones(len(task.cases))
