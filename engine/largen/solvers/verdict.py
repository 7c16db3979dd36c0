"""How far a job's numbers can be believed: the rules that all methods share."""

from collections.abc import Collection, Iterable

import numpy as np
from numba import complex128, float64, intp, void
from numpy.typing import NDArray

from largen.base.arrays import Array, ComplexArray, Jobs
from largen.base.jit import inline, kernel
from largen.base.status import Status
from largen.solvers.task import Outcome, Task
from largen.spectral.lanes import WIDTH, exceeds, larger, load, magnitude, store, total

RUNAWAY = 1e4  # an energy part this many times their size at t = 0 means that a method diverged
RAN_AWAY = f"the equations ran away: an energy part passed {RUNAWAY:g} times the total."

FIRST_LENGTH = 1.0  # of the first block that a job tries, in its own units
_AMPLIFIED = 1e3  # tolerances: an estimate above this calls for a further witness

FINEST_TOLERANCE = 1e-15
TOO_FINE = "the tolerance is finer than double precision can meet. Loosen it."
_NO_NUMBER = (
    "a series overflows, or a mode is squeezed to less than its error. "
    "Tighten tolerance or shorten the time."
)
_PARTED = (
    "a second run on other blocks does not agree to {:g}, as in chaotic motion or where "
    "large terms cancel. Tighten tolerance or shorten the time."
)


_planes, _rows, _vector = float64[:, :, ::1], float64[:, ::1], float64[::1]


@inline
def _worse(worst: float, ours: float, theirs: float, scale: float) -> float:
    """A number and a NaN are infinitely far apart. Two NaNs are a series that is not given."""
    difference = abs(ours - theirs) / scale
    if np.isnan(difference) and np.isnan(ours) != np.isnan(theirs):
        return np.inf
    return difference if difference > worst else worst


@kernel(void(_planes, intp[::1], _planes, _rows, _rows))
def _differences(series: Array, jobs: Jobs, witness: Array, floors: Array, out: Array) -> None:
    """Sixteen times at once, where the scale stays and all are numbers."""
    for k, job in enumerate(jobs):
        for row in range(len(series)):
            ours, theirs, worst, scale = series[row, job], witness[row, k], out[k], floors[k, row]
            for first in range(0, len(ours), WIDTH):
                if first + WIDTH <= len(ours):
                    values = load(ours, (first,))
                    apart = magnitude(values - load(theirs, (first,))) / scale
                    if total(apart) < np.inf and not exceeds(magnitude(values), scale):
                        store(worst, (first,), larger(apart, load(worst, (first,))))
                        continue
                for i in range(first, min(first + WIDTH, len(ours))):
                    scale = abs(ours[i]) if abs(ours[i]) > scale else scale
                    worst[i] = _worse(worst[i], ours[i], theirs[i], scale)


def scaled_difference(series: Array, jobs: Jobs, witness: Array, floors: Array) -> Array:
    """|series − witness| / max(floor, max |series| so far) in the worst row, by job and time.

    The arrays are (row, job, time), and `witness` holds only `jobs`. `floors` is (job, row).
    """
    out = np.zeros(witness.shape[1:])
    _differences(series, jobs, witness, floors, out)
    return out


def two_time_floors(mass_scales: Array) -> Array:
    """As `Model.floors_at`, for a W, which is an inverse mass."""
    return 1 / np.maximum(1, mass_scales)


@kernel(void(complex128[:, :, ::1], complex128[:, :, ::1], _vector, _rows))
def _two_time_differences(
    W: ComplexArray, witness: ComplexArray, floors: Array, out: Array
) -> None:
    """By the later time. F and ρ have each its own scale, since F may be 10¹² times ρ."""
    for job in range(len(W)):
        F = rho = floors[job]
        for i in range(W.shape[1]):
            for j in range(i, -1, -1):
                ours, theirs = W[job, i, j], witness[job, i, j]
                if not np.isnan(ours.real):  # as it is beyond a window
                    F, rho = max(F, abs(ours.real)), max(rho, abs(ours.imag))
                    out[job, i] = _worse(out[job, i], ours.real, theirs.real, F)
                    out[job, i] = _worse(out[job, i], ours.imag, theirs.imag, rho)


def with_two_time(
    task: Task,
    difference: Array,
    functions: Iterable[tuple[ComplexArray, ComplexArray]],
    mass_scales: Array,
) -> Array:
    """From that of the series to all that is stored, by job and `all_times`.

    Each of the `functions` comes with its witness, as (job, t1, t2).
    """
    if not len(task.two_time):
        return difference
    apart = np.zeros((len(difference), len(task.two_time)))
    for W, witness in functions:
        _two_time_differences(W, witness, two_time_floors(mass_scales), apart)
    return at_all_times(task, difference, apart)


def at_all_times(task: Task, difference: Array, apart: Array) -> Array:
    """The worse of the `difference` at the times `t`, and of W's, `apart`, at `two_time`."""
    out = np.zeros((len(difference), len(task.all_times)))
    for times, values in ((task.t, difference), (task.two_time, apart)):
        places = task.all_times.searchsorted(times)
        out[:, places] = np.maximum(out[:, places], values)
    return out


def ignore_after(task: Task, difference: Array, ends: Array) -> None:
    """Where one of two runs has ended, there is nothing to compare."""
    for k in np.flatnonzero(~(ends >= task.t[-1])):
        difference[k, ~(task.all_times <= ends[k])] = 0.0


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


def amplified(task: Task, difference: Array) -> NDArray[np.bool_]:
    """Which jobs need a further witness, for the part of them that may be kept."""
    kept = difference <= limit(task.tolerance)
    return np.logical_or.reduce(kept & (difference > _AMPLIFIED * task.tolerance), axis=1)


def check(task: Task, outcome: Outcome, jobs: Jobs, difference: Array, reached: Array) -> None:
    """Estimate the errors of Chebyshev jobs from other runs, which are good up to `reached`.

    A job is cut, as unresolved, where the runs part or the witness can no longer vouch for it.
    """
    most, t = limit(task.tolerance), task.all_times
    worst = difference.max(axis=1)
    outcome.error_estimate[jobs] = worst
    for k in np.flatnonzero((worst > most) | ~(reached >= outcome.t_reached[jobs])):
        job = jobs[k]
        parted = np.maximum.accumulate(difference[k]) > most
        good = ~parted & (t <= reached[k])
        outcome.error_estimate[job] = difference[k, good].max(initial=0)
        if parted.any():
            time = t[good][-1] if good[0] else np.nan
            cut(task, outcome, job, Status.unresolved, time, _PARTED.format(most))
        elif outcome.status[job] == Status.ok:
            cut(task, outcome, job, Status.unresolved, reached[k], _PARTED.format(most))
        else:
            cut(task, outcome, job, outcome.status[job], reached[k], outcome.message[job])


@kernel(void(_planes, intp[::1], intp[::1]))
def _count_numbers(series: Array, jobs: Jobs, counts: Jobs) -> None:
    """Lower each job's count to the first gap in any row."""
    for job in jobs:
        for row in range(len(series)):
            values, gaps = series[row, job], 0
            for i in range(len(values)):
                gaps += not abs(values[i]) < np.inf
            if gaps:
                first = 0
                while abs(values[first]) < np.inf:
                    first += 1
                counts[job] = min(counts[job], first)


def require_numbers(task: Task, outcome: Outcome, lacking: Collection[str]) -> None:
    """Cut the jobs that claim a time at which they have no number, with or without a check.

    The energy speaks for the other series, since they enter it.
    """
    model, reached = task.model, outcome.t_reached
    counts = np.full(len(reached), len(task.t))
    for name in {"energy", model.positive, *model.spectra}.difference(lacking):
        if name in outcome.names:
            jobs = np.flatnonzero((reached >= 0) & ~(outcome.has_gaps & (name in model.spectra)))
            _count_numbers(outcome.series[outcome.places[name]], jobs, counts)
    for job in np.flatnonzero(counts < len(task.t)).tolist():
        if task.t[counts[job]] <= reached[job]:
            time = task.t[counts[job] - 1] if counts[job] else np.nan
            cut(task, outcome, job, Status.unresolved, time, _NO_NUMBER)


@kernel(void(_rows, _rows, _vector, intp[::1], _vector, _vector))
def _summarise(
    positive: Array, invariants: Array, t: Array, jobs: Jobs, t_negative: Array, drift: Array
) -> None:
    for job in jobs:
        energy = invariants[job]
        change = 0.0 * energy[0]  # NaN for a job with no numbers
        for i in range(len(t) - 1, -1, -1):
            if positive[job, i] < 0:
                t_negative[job] = t[i]
            if abs(energy[i] - energy[0]) > change:
                change = abs(energy[i] - energy[0])
        drift[job] = change / max(1.0, abs(energy[0]))


def summarise(task: Task, outcome: Outcome) -> None:
    """Find when the positive series first turns negative, and the drift of energy − work."""
    finished, invariant = np.flatnonzero(outcome.status != Status.pending), outcome.array("energy")
    if task.model.work_row is not None:
        with np.errstate(all="ignore"):  # the rows of pending jobs hold anything
            invariant = invariant - outcome.array("work")
    watched = outcome.array(task.model.positive), invariant
    _summarise(*watched, task.t, finished, outcome.t_negative, outcome.energy_drift)
