"""The compiled loop that takes many cases through their blocks and samples them."""

from typing import Any, NamedTuple

import numpy as np
from numba import boolean, float64, from_dtype, intp, types, void

from largen.base.arrays import Array, Jobs
from largen.base.jit import inline, kernel
from largen.base.shortcuts import function_at
from largen.base.status import Status
from largen.solvers.ode.system import ACCELERATE, OBSERVE, turn_corner
from largen.solvers.verdict import RUNAWAY
from largen.spectral.cascade import CASCADE, FOLLOW, ROWS, Cascade
from largen.spectral.chebyshev import basis
from largen.spectral.lanes import (
    WIDTH,
    Lanes,
    larger,
    largest,
    load,
    magnitude,
    store,
    total,
    uniform,
)
from largen.spectral.ode import (
    RATE,
    VALUE,
    interpolate,
    next_length,
    solve_block,
)

MOST_BLOCKS = 1_000_000
# What takes as long as a block of a small system, which is a microsecond or two.
_TERMS_IN_A_BLOCK, _UNKNOWNS_IN_A_BLOCK, _REPORTS_IN_A_BLOCK = 50, 16, 16

# One job of the loop. `row` is its place among the series, and `shared` says that it takes the
# integration of the job before it. `size` and `corner` are the System's, and `depth` the model's.
# The loop sets the rest; `reached` is infinite for `ok`.
JOB = np.dtype(
    [
        ("row", np.intp),
        *((name, float) for name in ("size", "corner", "depth", "reached", "limit")),
        ("status", np.int8),
        ("shared", bool),
    ],
    align=True,
)
# Where the loop stands: at which job, output and time of `two_time`; the block in hand, from
# `begin` to `end`; and the length, the ω² and the tolerance with which it will try the next.
PLACE = np.dtype(
    [
        *((name, np.intp) for name in ("job", "output", "pair", "tries")),
        *((name, float) for name in ("begin", "end", "length", "omega2", "allowed")),
    ]
)

_OK, _DIVERGED, _UNRESOLVED = int(Status.ok), int(Status.diverged), int(Status.unresolved)
_NODES = basis(WIDTH).nodes
_accelerate_at, _observe_at, _follow_at = map(function_at, (ACCELERATE, OBSERVE, FOLLOW))


class Addresses(NamedTuple):
    """Of the kernels that the loop calls, so that it is compiled once for all systems."""

    accelerate: int
    observe: int
    follow: int  # 0 if there is no cascade


class Problem(NamedTuple):
    slow: int  # as the System gives it, and so is the cascade
    cascade: Cascade
    constants: Array  # a row for each job
    steering: Array  # the same, for the case that chooses the lengths of a shared integration
    shares: bool  # whether those may differ from the `constants`
    jobs: Any  # of type JOB
    states: Array  # values and rates, as (job, 2, unknown)
    tolerance: float
    first_length: float  # of a block


class Workspace(NamedTuple):
    block: Array
    shown: Array  # what is observed: the block, or the outputs of its cascade
    sample: Array  # of that, at other times
    weights: Array  # of the nodes, at those times
    reported: Array
    observed: Array  # the rows of that which are series
    energies: Array  # and among those, the energy and its parts
    supplied: Array  # and the work of a drive: one row, or none
    cascade: tuple[Array, ...]


class Outputs(NamedTuple):
    t: Array  # with WIDTH spare entries, which are infinite
    rows: Jobs  # of what is observed
    values: Array  # as (row, job, time)


@inline
def _largest_part(energies: Array) -> Lanes:
    worst = uniform(0.0)
    for part in range(1, len(energies)):
        worst = larger(worst, magnitude(load(energies, (part,))))
    return worst


@inline
def _divided(tolerance: float, divisor: float) -> float:
    """But not by so much that rounding would not allow it."""
    return max(tolerance / divisor, min(tolerance, 1e-14))


@inline
def _tightened(tolerance: float, energies: Array) -> float:
    """Where the parts of the energy cancel, each must be that much more precise."""
    cancellation = largest(_largest_part(energies)) / max(1.0, abs(energies[0, 0]))
    return _divided(tolerance, max(1.0, cancellation))


@inline
def _watch(job: Any, energies: Array, supplied: Array, begin: float, length: float) -> None:
    """End the job at the last node before an energy part runs away, or overflows."""
    if begin == 0:
        job.limit = RUNAWAY * job.depth
        for part in range(1, len(energies)):
            job.limit += RUNAWAY * abs(energies[part, 0])
    for row in range(len(supplied)):
        job.limit = max(job.limit, RUNAWAY * abs(supplied[row, 0]))
    if not abs(total(load(energies, (0,)))) < np.inf:
        job.status, job.reached = _UNRESOLVED, begin if begin else np.nan
        return
    worst = _largest_part(energies)
    if largest(worst) > job.limit:
        store(energies, (0,), worst)
        node = 1
        while node < WIDTH - 1 and energies[0, node] <= job.limit:
            node += 1
        job.status, job.reached = _DIVERGED, begin + length * _NODES[node - 1]


@inline
def _hopeless(at: Any, effort: int, end: float) -> bool:
    """Whether the pace so far would pass MOST_BLOCKS. One that is far off needs less patience."""
    over = at.tries * end / (MOST_BLOCKS * at.end)
    return (over > 1 and effort * at.tries > MOST_BLOCKS // 10) or (
        over > 1e6 and at.tries > 10_000
    )


@inline
def _due(t: Array, first: int, at: Any) -> tuple[Lanes, int]:
    """The times from `first` on as points of the block in hand, and how many lie in it."""
    count = 1
    while count < WIDTH and t[first + count] <= at.end:
        count += 1
    return (load(t, (first,)) - at.begin) * (1 / (at.end - at.begin)), count


@inline
def _write(source: Array, out: Outputs, job: int, first: int) -> None:
    """The lanes that are not due spill onto later outputs, which later blocks overwrite."""
    values, room = out.values, out.values.shape[2] - first
    for name, row in enumerate(out.rows):
        if room >= WIDTH:
            store(values, (name, job, first), load(source, (row,)))
        else:
            for lane in range(room):
                values[name, job, first + lane] = source[row, lane]


@inline
def _try_block(
    addresses: Addresses,
    problem: Problem,
    group: slice,
    tolerance: float,
    at: Any,
    work: Workspace,
) -> int:
    """For a `group` of jobs that share an integration. Return how many of them end in it."""
    accelerate, observe = _accelerate_at(addresses.accelerate), _observe_at(addresses.observe)
    slow, cascade = problem.slow, problem.cascade
    jobs, cases = problem.jobs[group], problem.constants[group]
    steering, state = problem.steering[group.start], problem.states[group.start]
    block, shown, observed, energies = work.block, work.shown, work.observed, work.energies
    begin, length, floor, ended = at.end, at.length, jobs[0].size, 0
    if turns := begin < jobs[0].corner <= begin + length:
        length = jobs[0].corner - begin
    error, at.omega2 = solve_block(
        accelerate, steering, slow, state, at.omega2, length, at.allowed, floor, block
    )
    if error <= 1 and cascade.outputs:
        follow, span = _follow_at(addresses.follow), (begin, length)
        found = follow(cascade, block, steering, span, tolerance, floor, work.cascade, shown[VALUE])
        error = max(found, error)  # in this order, a NaN is kept
    if error <= 1:
        observe(shown[VALUE], shown[RATE], steering, observed)
        before, at.allowed = at.allowed, _tightened(tolerance, energies)
        error *= before / at.allowed
        for j in range(len(jobs)):
            if jobs[j].status == _OK:
                if problem.shares:
                    observe(shown[VALUE], shown[RATE], cases[j], observed)
                _watch(jobs[j], energies, work.supplied, begin, length)
                ended += jobs[j].status != _OK
        for i in range(block.shape[1]):
            state[VALUE, i], state[RATE, i] = block[VALUE, i, -1], block[RATE, i, -1]
        at.begin, at.end = begin, begin + length
        if turns:
            turn_corner(state[VALUE], state[RATE], 0.0)
            at.end, length = jobs[0].corner, at.length / 2  # this block's length says little
    at.length = (at.end + next_length(length, error)) - at.end  # so that adding it makes no error
    return ended


_planes, _rows = float64[:, :, ::1], float64[:, ::1]
_jobs = from_dtype(JOB)[::1]
_problem = intp, CASCADE, _rows, _rows, boolean, _jobs, _planes, float64, float64
_outputs = types.NamedTuple((float64[::1], intp[::1], _planes), Outputs)


@kernel(
    void(
        types.NamedUniTuple(intp, 3, Addresses),
        types.NamedTuple(_problem, Problem),
        float64,
        from_dtype(PLACE)[::1],
        types.NamedTuple((*[_planes] * 3, *[_rows] * 5, ROWS), Workspace),
        _outputs,
        _outputs,
    )
)
def integrate(
    addresses: Addresses,
    problem: Problem,
    budget: float,
    place: Any,
    work: Workspace,
    series: Outputs,
    unknowns: Outputs,
) -> None:
    """Go on from `place`, for the time that `budget` blocks of a small system would take.

    An integration is left unfinished only if it takes that long by itself. Outputs after a job's
    `reached` are left with no meaning.
    """
    observe = _observe_at(addresses.observe)
    at, sample, jobs, cascade = place[0], work.sample, problem.jobs, problem.cascade
    tolerance = _divided(problem.tolerance, cascade.amplification)
    size = problem.states.shape[2] // _UNKNOWNS_IN_A_BLOCK
    effort = 1 + len(cascade.terms) // _TERMS_IN_A_BLOCK
    end, spent = series.t[-1 - WIDTH], 0
    while at.job < len(jobs) and spent < budget:
        first, last = at.job, at.job + 1
        while last < len(jobs) and jobs[last].shared:
            last += 1
        group, running, reports = jobs[first:last], 0, (last - first) // _REPORTS_IN_A_BLOCK
        for job in group:
            running += job.status == _OK
        if at.tries == 0:
            at.output, at.pair, at.begin, at.end, at.omega2 = 0, 0, 0.0, 0.0, 0.0
            at.length, at.allowed = problem.first_length, tolerance
        most = spent + budget
        while True:
            if spent >= most:
                return
            if at.end > 0 and series.t[at.output] <= at.end:
                points, count = _due(series.t, at.output, at)
                interpolate(work.shown, points, count, work.weights, sample)
                for j in range(first, last):
                    observe(sample[VALUE], sample[RATE], problem.constants[j], work.reported)
                    _write(work.reported, series, jobs[j].row, at.output)
                at.output, spent = at.output + count, spent + size // 4 + reports
            elif at.end > 0 and unknowns.t[at.pair] <= at.end:
                points, count = _due(unknowns.t, at.pair, at)
                interpolate(work.shown, points, count, work.weights, sample)
                for j in range(first, last):
                    _write(sample[VALUE], unknowns, j, at.pair)
                at.pair, spent = at.pair + count, spent + size // 4 + reports
            elif not running or series.t[at.output] == unknowns.t[at.pair] == np.inf:
                break
            elif at.length == 0 or _hopeless(at, effort, end):
                for job in group:
                    if job.status == _OK:
                        job.status, job.reached = _UNRESOLVED, at.end if at.end else np.nan
                break
            else:
                running -= _try_block(addresses, problem, slice(first, last), tolerance, at, work)
                at.tries, spent = at.tries + 1, spent + effort + size + reports
        at.job, at.tries = last, 0
