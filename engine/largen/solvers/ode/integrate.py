"""The compiled loop that takes many cases through their blocks and samples them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import float64, from_dtype, intp, typeof, types

from largen.base.arrays import Array, Jobs, aligned
from largen.base.jit import inline, kernel
from largen.base.model import Model
from largen.base.status import Status
from largen.solvers.ode.system import ACCELERATE, OBSERVE
from largen.solvers.verdict import RUNAWAY
from largen.spectral.cascade import NO_CASCADE, Cascade, follow, new_rows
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
    new_block,
    next_length,
    solve_block,
)

MOST_BLOCKS = 1_000_000  # a few seconds: one case cannot be interrupted
_TERMS_IN_A_BLOCK = 50  # of a cascade, that take as long as a block without one

# One job of the loop. `row` is its place in the output, and `shared` says that it takes the
# integration of the job before it. `size` is the System's, and `depth` the model's. The loop sets
# the rest; `reached` is infinite for `ok`.
JOB = np.dtype(
    [
        ("row", np.intp),
        *((name, float) for name in ("size", "depth", "reached", "limit")),
        ("status", np.int8),
        ("shared", bool),
    ],
    align=True,
)

_OK, _DIVERGED, _UNRESOLVED = int(Status.ok), int(Status.diverged), int(Status.unresolved)
_NODES = basis(WIDTH).nodes


class _Workspace(NamedTuple):
    block: Array
    shown: Array  # what is observed: the block, or the outputs of its cascade
    sample: Array  # of that, at other times
    weights: Array  # of the nodes, at those times
    reported: Array
    observed: Array  # the rows of that which are series
    energies: Array  # and among those, the energy and its parts
    cascade: tuple[Array, ...]


def workspace(unknowns: int, cascade: Cascade, model: Model, kept: Jobs) -> _Workspace:
    series, block = len(model.series), new_block(unknowns)
    shown = aligned(2, cascade.outputs, WIDTH) if cascade.outputs else block
    sample, weights = aligned(2, shown.shape[1], WIDTH), aligned(WIDTH, WIDTH)
    reported = aligned(series if kept[-1] < series else max(model.rows, unknowns), WIDTH)
    views = reported[:series], reported[model.energy_row : series]
    return _Workspace(block, shown, sample, weights, reported, *views, new_rows(cascade))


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
def _watch(job: Any, energies: Array, begin: float, length: float) -> None:
    """End the job at the last node before an energy part runs away, or overflows."""
    if begin == 0:
        job.limit = RUNAWAY * job.depth
        for part in range(1, len(energies)):
            job.limit += RUNAWAY * abs(energies[part, 0])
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
def _sample(
    report: Callable[..., None],
    cases: Array,
    jobs: Any,
    points: Any,
    first: int,
    count: int,
    work: _Workspace,
    outputs: tuple[Array, Jobs],
) -> None:
    """Write what is observed at `count` lanes of `points` to the outputs from `first` on.

    The other lanes spill onto later outputs, which later blocks overwrite.
    """
    sample, reported, (out, kept) = work.sample, work.reported, outputs
    interpolate(work.shown, points, count, work.weights, sample)
    room = out.shape[2] - first
    for j in range(len(jobs)):
        report(sample[VALUE], sample[RATE], cases[j], reported)
        for name, source in enumerate(kept):
            if room >= WIDTH:
                store(out, (name, jobs[j].row, first), load(reported, (source,)))
            else:
                for lane in range(room):
                    out[name, jobs[j].row, first + lane] = reported[source, lane]


@inline
def _integrate_group(
    accelerate: Callable[..., float],
    observe: Callable[..., None],
    report: Callable[..., None],
    slow: int,
    cascade: Cascade,
    steering: Array,
    cases: Array,
    jobs: Any,
    state: Array,
    t: Array,
    accuracy: tuple[float, float],
    work: _Workspace,
    out: tuple[Array, Jobs],
) -> int:
    """One integration for all `jobs`. Only the `steering` case has a say in its blocks."""
    allowed = tolerance = _divided(accuracy[0], cascade.amplification)
    length = accuracy[1]
    block, shown, observed, energies = work.block, work.shown, work.observed, work.energies
    effort = 1 + len(cascade.terms) // _TERMS_IN_A_BLOCK
    floor, omega2 = jobs[0].size, 0.0
    begin, output, outputs, tries, running = 0.0, 0, len(t) - WIDTH, 0, len(jobs)
    while output < outputs and running:
        length = (begin + length) - begin  # so that adding it up makes no error
        too_slow = (
            effort * tries > MOST_BLOCKS // 10 and tries * t[outputs - 1] > MOST_BLOCKS * begin
        )
        if length == 0 or too_slow:
            for job in jobs:
                if job.status == _OK:
                    job.status, job.reached = _UNRESOLVED, begin if begin else np.nan
            break
        tries += 1
        error, omega2 = solve_block(
            accelerate, steering, slow, state, omega2, length, allowed, floor, block
        )
        if error <= 1 and cascade.outputs:
            span = begin, length
            found = follow(
                cascade, block, steering, span, tolerance, floor, work.cascade, shown[VALUE]
            )
            error = max(found, error)  # in this order, a NaN is kept
        if error <= 1:
            observe(shown[VALUE], shown[RATE], steering, observed)
            before, allowed = allowed, _tightened(tolerance, energies)
            error *= before / allowed
            for j in range(len(jobs)):
                if jobs[j].status == _OK:
                    observe(shown[VALUE], shown[RATE], cases[j], observed)
                    _watch(jobs[j], energies, begin, length)
                    running -= jobs[j].status != _OK
            while output < outputs and t[output] <= begin + length:
                points = (load(t, (output,)) - begin) * (1 / length)
                first, last = output, min(output + WIDTH, outputs)
                while output < last and t[output] <= begin + length:
                    output += 1
                _sample(report, cases, jobs, points, first, output - first, work, out)
            for i in range(block.shape[1]):
                state[VALUE, i], state[RATE, i] = block[VALUE, i, -1], block[RATE, i, -1]
            begin += length
        length = next_length(length, error)
    return effort * tries


_planes, _rows = float64[:, :, ::1], float64[:, ::1]


@kernel(
    intp(
        types.FunctionType(ACCELERATE),
        types.FunctionType(OBSERVE),
        types.FunctionType(OBSERVE),
        intp,
        typeof(NO_CASCADE),
        _rows,
        _rows,
        from_dtype(JOB)[::1],
        _planes,
        float64[::1],
        types.UniTuple(float64, 2),
        float64,
        types.NamedTuple((*[_planes] * 3, *[_rows] * 4, typeof(new_rows(NO_CASCADE))), _Workspace),
        types.Tuple((_planes, intp[::1])),
    )
)
def integrate(
    accelerate: Callable[..., float],
    observe: Callable[..., None],
    report: Callable[..., None],
    slow: int,
    cascade: Cascade,
    steering: Array,
    cases: Array,
    jobs: Any,
    starts: Array,
    t: Array,
    accuracy: tuple[float, float],
    budget: float,
    work: _Workspace,
    out: tuple[Array, Jobs],
) -> int:
    """Solve jobs until `budget` blocks are spent, and return how many.

    `steering` and `cases` are rows of constants. `out` gets its rows of what `report` observes.
    `accuracy` is the tolerance and the first block's length. `t` ends in WIDTH spare entries,
    and `starts` is used up. Outputs after a job's `reached` are left with no meaning.
    """
    first = 0
    while first < len(jobs) and budget > 0:
        last = first + 1
        while last < len(jobs) and jobs[last].shared:
            last += 1
        group = slice(first, last)
        budget -= _integrate_group(
            accelerate,
            observe,
            report,
            slow,
            cascade,
            steering[first],
            cases[group],
            jobs[group],
            starts[first],
            t,
            accuracy,
            work,
            out,
        )
        first = last
    return first
