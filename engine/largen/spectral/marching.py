"""March ÿ = F(y) block by block, as the Volterra equation y = y₀ + ẏ₀τ + B²F(y).

A block is an array of planes, each with a row for every unknown and a column for every node.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from largen.jit import inline
from largen.model import Array
from largen.spectral import chebyshev
from largen.spectral.lanes import (
    WIDTH,
    aligned,
    larger,
    largest,
    load,
    magnitude,
    multiply,
    store,
    total,
    uniform,
)

VALUE, RATE, _FORCE, _DRIFT, _SUM, _WEIGHT = range(6)
MOST_ITERATIONS = 30

_BASIS = chebyshev.basis(WIDTH)
_NODES = _BASIS.nodes
_ONCE, _TWICE = _BASIS.integral.T.copy(), _BASIS.double_integral.T.copy()
_COEFFICIENTS = _BASIS.coefficients
_BARYCENTRIC = 1 / np.prod(_NODES[:, None] - _NODES + np.eye(WIDTH), axis=1)


def new_block(unknowns: int) -> Array:
    return aligned(6, unknowns, WIDTH)


@inline
def solve_block(
    accelerate: Callable[[Array, Any, Array], None],
    parameters: Any,
    start: Array,
    length: float,
    tolerance: float,
    floor: float,
    block: Array,
) -> float:
    """Fill `block` from the values and rates in `start`. Return its error over `tolerance`.

    Errors are relative to the size of each unknown plus `floor`. The result is infinite if the
    iteration does not settle, which a shorter block cures.
    """
    y, force, sums = block[VALUE], block[_FORCE], block[_SUM]
    unknowns = len(y)
    for i in range(unknowns):
        drift = start[VALUE, i] + start[RATE, i] * length * load(_NODES, (0,))
        size = floor + abs(start[VALUE, i]) + 0.5 * length * abs(start[RATE, i])
        store(y, (i,), drift)
        store(block, (_DRIFT, i), drift)
        block[_WEIGHT, i, 0] = 1 / (size * tolerance)

    for _ in range(MOST_ITERATIONS):
        accelerate(y, parameters, force)
        multiply(force, _TWICE, sums)
        change = uniform(0.0)
        for i in range(unknowns):
            value = load(block, (_DRIFT, i)) + length**2 * load(sums, (i,))
            change = larger(change, magnitude(value - load(y, (i,))) * block[_WEIGHT, i, 0])
            store(y, (i,), value)
        if largest(change) < SETTLED:
            break
    else:
        return np.inf

    multiply(force, _ONCE, sums)
    error = 0.0
    for i in range(unknowns):
        store(block, (RATE, i), start[RATE, i] + length * load(sums, (i,)))
        tail = abs(total(load(force, (i,)) * load(_COEFFICIENTS, (WIDTH - 1,))))
        tail += abs(total(load(force, (i,)) * load(_COEFFICIENTS, (WIDTH - 2,))))
        if not tail < np.inf:
            return np.inf
        error = max(error, tail * block[_WEIGHT, i, 0])
    return error * length**2 * TAIL


import os

SETTLED = float(os.environ.get("SETTLED", 1))
TAIL = float(os.environ.get("TAIL", 1e-3))
SAFE = float(os.environ.get("SAFE", 0.85))

next_length = inline(chebyshev.next_length)


@inline
def interpolation(points: Any, out: Array) -> None:
    """out[j] = ℓ_j(points), the Lagrange polynomials at lanes of points in [0, 1]."""
    product = uniform(1.0)
    for j in range(WIDTH):
        store(out, (j,), product * _BARYCENTRIC[j])
        product *= points - _NODES[j]
    product = uniform(1.0)
    for j in range(WIDTH - 1, -1, -1):
        store(out, (j,), product * load(out, (j,)))
        product *= points - _NODES[j]
