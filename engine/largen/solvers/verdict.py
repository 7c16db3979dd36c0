"""How far a job's numbers can be believed: the rules that all methods share."""

import numpy as np
from numba import float64, intp, void

from largen.base.arrays import Array, Jobs
from largen.base.jit import kernel
from largen.base.status import Status
from largen.solvers.task import Outcome, Task

RUNAWAY = 1e4  # an energy part this many times their size at t = 0 means that a method diverged
RAN_AWAY = f"the equations ran away: an energy part passed {RUNAWAY:g} times the total."

FIRST_LENGTH = 1.0  # of the first block that a job tries
AMPLIFIED = 1e3  # tolerances: an estimate above this calls for a further witness

FINEST_TOLERANCE = 1e-15
TOO_FINE = "the tolerance is finer than double precision can meet. Loosen it."
_PARTED = (
    "a second run on other blocks does not agree to {:g}, as in chaotic motion. "
    "Tighten tolerance or shorten the time."
)


@kernel(void(float64[:, :, ::1], intp[::1], float64[:, :, ::1], float64[:, ::1]))
def _differences(series: Array, jobs: Jobs, witness: Array, out: Array) -> None:
    for k, job in enumerate(jobs):
        for name in range(len(series)):
            scale = 1.0
            for i in range(series.shape[2]):
                value = series[name, job, i]
                scale = abs(value) if abs(value) > scale else scale
                difference = abs(value - witness[name, k, i]) / scale
                out[k, i] = difference if difference > out[k, i] else out[k, i]


def scaled_difference(series: Array, jobs: Jobs, witness: Array) -> Array:
    """|series − witness| / max(1, max |series| so far) in the worst series, by job and time.

    The arrays are (series, job, time), and `witness` holds only `jobs`. NaN counts as agreement.
    """
    out = np.zeros(witness.shape[1:])
    _differences(series, jobs, witness, out)
    return out


def cut(task: Task, outcome: Outcome, job: int, status: Status, time: float, why: str) -> None:
    """End a job early: good up to `time`, and NaN after it (throughout, if `time` is NaN)."""
    outcome.status[job], outcome.t_reached[job], outcome.message[job] = status, time, why
    if np.isnan(time):
        outcome.error_estimate[job] = np.nan
    outcome.series[:, job, ~(task.t <= time)] = np.nan
    late = ~(task.two_time <= time)
    outcome.two_time[:, job, late, :] = outcome.two_time[:, job, :, late] = complex(np.nan, np.nan)


def limit(tolerance: float) -> float:
    """How far a witness may be from a job that is `ok`."""
    return max(1e-4, 100 * tolerance)


def check(task: Task, outcome: Outcome, jobs: Jobs, witness: Array, reached: Array) -> None:
    """Estimate the errors of Chebyshev jobs from another run, which is good up to `reached`.

    A job is cut, as unresolved, where the runs part or the witness can no longer vouch for it.
    """
    most = limit(task.tolerance)
    for k in np.flatnonzero(~(reached >= task.t[-1])):
        witness[:, k, ~(task.t <= reached[k])] = np.nan
    difference = scaled_difference(outcome.series, jobs, witness)
    worst, before = difference.max(axis=1), outcome.error_estimate[jobs]
    outcome.error_estimate[jobs] = np.fmax(before, worst)
    doubtful = (worst > most) | ~(reached >= outcome.t_reached[jobs])
    for k in np.flatnonzero(doubtful):
        job = jobs[k]
        parted = np.maximum.accumulate(difference[k]) > most
        if parted.any():
            time = task.t[~parted].max(initial=0.0)
            outcome.error_estimate[job] = np.fmax(before[k], difference[k, ~parted].max(initial=0))
            cut(task, outcome, job, Status.unresolved, time, _PARTED.format(most))
        elif outcome.status[job] == Status.ok:
            cut(task, outcome, job, Status.unresolved, reached[k], _PARTED.format(most))
        else:
            cut(task, outcome, job, outcome.status[job], reached[k], outcome.message[job])


@kernel(void(float64[:, ::1], float64[:, ::1], float64[::1], intp[::1], float64[::1], float64[::1]))
def _summarise(
    positive: Array, energies: Array, t: Array, jobs: Jobs, t_negative: Array, drift: Array
) -> None:
    for job in jobs:
        energy = energies[job]
        change = 0.0 * energy[0]  # NaN for a job with no numbers
        for i in range(len(t) - 1, -1, -1):
            if positive[job, i] < 0:
                t_negative[job] = t[i]
            if abs(energy[i] - energy[0]) > change:
                change = abs(energy[i] - energy[0])
        drift[job] = change / max(1.0, abs(energy[0]))


def summarise(task: Task, outcome: Outcome) -> None:
    """Find when the positive series first turns negative, and the scaled drift of the energy."""
    finished = np.flatnonzero(outcome.status != Status.pending)
    watched = outcome.array(task.model.positive), outcome.array("energy")
    _summarise(*watched, task.t, finished, outcome.t_negative, outcome.energy_drift)
