"""Linear equations ẋ = L(t)x that follow a block, and polynomials of their unknowns.

All are rows of one array. After the inputs, each row is a sum of terms c·x[left]·x[right], or else
has that sum as its rate. Rows come in stages, and none depends on a later stage. So each stage is
solved by itself, as the Volterra equation x = x₀ + B ẋ. The last term of a rate is all that drives
it from earlier stages, which is worked out once.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import float64, typeof, types
from numpy.typing import NDArray

from largen.base.arrays import Array, Jobs, aligned
from largen.base.jit import inline, kernel
from largen.spectral.lanes import (
    WIDTH,
    Lanes,
    exceeds,
    fold,
    largest,
    load,
    magnitude,
    store,
    uniform,
)
from largen.spectral.ode import MOST_SWEEPS, RATE, VALUE, integral, tail

TERM = np.dtype([("factor", float), ("left", np.uint32), ("right", np.uint32)])

_SETTLED = 3.0  # tolerances by which the last sweep may move a row
_RATE_TAIL, _OUTPUT_TAIL = 0.02, 0.1  # what lies beyond the last two coefficients, after any B
_KIN = 1e-4  # of the largest unknown of a stage, below which the errors of the others are absolute
_ROUNDING = 2e-15  # of the terms of a rate: no shorter block would cure it


class Cascade(NamedTuple):
    """Row 0 is 1. Then come the inputs: values, rates and constants. The outputs come last."""

    terms: NDArray[np.void]
    bounds: Jobs  # those of row i are terms[bounds[i] : bounds[i + 1]]
    stages: Jobs  # (first, middle, last): sums up to the middle, and unknowns from there on
    origins: Jobs  # for an unknown, the row that has its value at t = 0
    outputs: int
    amplification: float = 1.0  # of errors, from stage to stage: blocks aim that much lower


NO_CASCADE = Cascade(
    np.empty(0, TERM), np.zeros(1, np.intp), np.empty((0, 3), np.intp), np.empty(0, np.intp), 0
)


def new_rows(cascade: Cascade) -> tuple[Array, ...]:
    """The rows and their folded rates, and for each its start, allowed error and size of terms."""
    rows = len(cascade.origins)
    return *aligned(2, rows, WIDTH), *np.zeros((3, rows))


@inline
def _sum(cascade: Cascade, x: Array, row: int) -> tuple[Lanes, float]:
    """That of a row, and the size of its terms."""
    total = gross = uniform(0.0)
    for i in range(cascade.bounds[row], cascade.bounds[row + 1]):
        term = cascade.terms[np.uintp(i)]
        product = term.factor * load(x, (term.left,)) * load(x, (term.right,))
        total, gross = total + product, gross + magnitude(product)
    return total, largest(gross)


@inline
def _solve_stage(
    cascade: Cascade,
    first: int,
    last: int,
    length: float,
    tolerance: float,
    floor: float,
    work: Any,
) -> float:
    """Sweep some unknowns until they settle, and return their error over `tolerance`."""
    x, folded, start, allowed, gross = work
    for i in range(first, last):
        store(x, (i,), uniform(start[i]))
    for sweep in range(MOST_SWEEPS):
        moved = False
        for i in range(first, last):
            store(folded, (i,), fold(_sum(cascade, x, i)[0]))
            value = start[i] + length * integral(folded, i)
            if not moved:
                moved = sweep == 0 or exceeds(
                    magnitude(value - load(x, (i,))), _SETTLED * allowed[i]
                )
            store(x, (i,), value)
        if not moved:
            break
        if sweep == 0:
            most = 0.0
            for i in range(first, last):
                allowed[i] = largest(magnitude(load(x, (i,))))
                most = max(most, allowed[i])
            for i in range(first, last):
                drive = cascade.terms[cascade.bounds[i + 1] - 1].right
                noise = _ROUNDING * length * (_sum(cascade, x, i)[1] + gross[drive])
                allowed[i] = tolerance * (allowed[i] + floor + _KIN * most) + noise
    else:
        return np.inf
    error = 0.0
    for i in range(first, last):
        error += 0 * x[i, -1]  # NaN, if it overflows
        error = max(error, tail(load(folded, (i,))) / allowed[i])
    return _RATE_TAIL * length * error


@inline
def _fill_outputs(cascade: Cascade, x: Array, tolerance: float, out: Array) -> float:
    """Return their error over `tolerance`. It cannot be below that of terms that cancel."""
    error, first = 0.0, len(x) - cascade.outputs
    for row in range(first, len(x)):
        value, gross = _sum(cascade, x, row)
        store(out, (row - first,), value)
        size = cascade.amplification * max(1.0, largest(magnitude(value)))
        allowed = tolerance * (size + gross)
        error = max(error + 0 * allowed, tail(fold(value)) / allowed)
    return _OUTPUT_TAIL * error


_rows = float64[:, ::1]
CASCADE, ROWS = typeof(NO_CASCADE), typeof(new_rows(NO_CASCADE))
_span = types.UniTuple(float64, 2)
FOLLOW = float64(CASCADE, float64[:, :, ::1], float64[::1], _span, float64, float64, ROWS, _rows)


@kernel(FOLLOW)
def follow(
    cascade: Cascade,
    block: Array,
    constants: Array,
    span: tuple[float, float],
    tolerance: float,
    floor: float,
    work: Any,
    out: Array,
) -> float:
    """Put the outputs on a solved block in `out`, and return their error over `tolerance`.

    If that is at most 1, the next call goes on from the end of this block.
    """
    (x, _, start, _, gross), (begin, length) = work, span
    unknowns = block.shape[1]
    store(x, (0,), uniform(1.0))
    for i in range(unknowns):
        store(x, (1 + i,), load(block, (VALUE, i)))
        store(x, (1 + unknowns + i,), load(block, (RATE, i)))
    for i in range(len(constants)):
        store(x, (1 + 2 * unknowns + i,), uniform(constants[i]))
    error = 0.0
    for stage in range(len(cascade.stages)):
        first, middle, last = cascade.stages[stage]
        for i in range(first, middle):
            value, gross[i] = _sum(cascade, x, i)
            store(x, (i,), value)
        for i in range(middle, last if begin == 0 else middle):
            start[i] = x[cascade.origins[i], 0]
        found = _solve_stage(cascade, middle, last, length, tolerance, floor, work)
        if not found <= 1:
            return found
        error = max(error, found)
    error = max(_fill_outputs(cascade, x, tolerance, out), error)
    if error <= 1:
        for i in range(len(x)):
            start[i] = x[i, -1]
    return error
