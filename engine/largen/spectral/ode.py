"""Solve ÿ = F(y) block by block, as the Volterra equation y = y₀ + ẏ₀τ + B²F(y).

A block is an array of planes, each with a row for every unknown and a column for every node.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from largen.base.arrays import Array, aligned
from largen.base.jit import inline
from largen.spectral import chebyshev
from largen.spectral.lanes import (
    WIDTH,
    Lanes,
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

_MOST_SWEEPS = 30
_SETTLED = 3.0  # tolerances by which the last sweep may move y: the next would move it far less
_TAIL = 1e-3  # B² turns the last two coefficients of F into this much beyond y's last

_BASIS = chebyshev.basis(WIDTH)
_NODES = _BASIS.nodes
_ONCE, _TWICE = _BASIS.integral.T.copy(), _BASIS.double_integral.T
# (1 + zB²)⁻¹B², the response of an oscillator with ω²·length² = z, for z = 0, ½, 1, …
_RESPONSE = np.array([_TWICE @ np.linalg.inv(np.eye(WIDTH) + z / 2 * _TWICE) for z in range(64)])
_COEFFICIENTS = _BASIS.coefficients
_BARYCENTRIC = 1 / np.prod(_NODES[:, None] - _NODES + np.eye(WIDTH), axis=1)


def new_block(unknowns: int) -> Array:
    return aligned(6, unknowns, WIDTH)


@inline
def _sweep(block: Array, first: int, last: int, level: int, length: float) -> Lanes:
    """Improve some unknowns from their forces, and return how far they moved, in tolerances."""
    y, drift, force, sums = block[VALUE], block[_DRIFT], block[_FORCE], block[_SUM]
    if level:
        stiffness = level / (2 * length**2)
        for i in range(first, last):
            store(force, (i,), load(force, (i,)) + stiffness * (load(y, (i,)) - load(drift, (i,))))
    multiply(force[first:last], _RESPONSE[level], sums[first:last])
    change = uniform(0.0)
    for i in range(first, last):
        value = load(drift, (i,)) + length**2 * load(sums, (i,))
        change = larger(change, magnitude(value - load(y, (i,))) * block[_WEIGHT, i, 0])
        store(y, (i,), value)
    return change


@inline
def solve_block(
    accelerate: Callable[[Array, Any, Array], float],
    parameters: Any,
    slow: int,
    start: Array,
    length: float,
    tolerance: float,
    floor: float,
    block: Array,
) -> float:
    """Fill `block` from the values and rates in `start`. Return its error over `tolerance`.

    `accelerate` returns the ω² that is typical of all but the first `slow` unknowns. Their
    restoring force is solved for, and only the rest iterated, which saves a third of the sweeps.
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

    omega2 = accelerate(y, parameters, force)
    level = int(min(2 * omega2 * length**2 + 0.5, len(_RESPONSE) - 1)) if omega2 > 0 else 0
    for _ in range(_MOST_SWEEPS):
        change = _sweep(block, 0, slow, 0, length)
        if largest(larger(change, _sweep(block, slow, unknowns, level, length))) < _SETTLED:
            break
        accelerate(y, parameters, force)
    else:
        return np.inf
    for i in range(slow, unknowns):  # the restoring force, at the values that were solved for
        store(force, (i,), load(force, (i,)) - 0.5 * level * load(sums, (i,)))

    multiply(force, _ONCE, sums)
    error = 0.0
    for i in range(unknowns):
        store(block, (RATE, i), start[RATE, i] + length * load(sums, (i,)))
        tail = abs(total(load(force, (i,)) * load(_COEFFICIENTS, (WIDTH - 1,))))
        tail += abs(total(load(force, (i,)) * load(_COEFFICIENTS, (WIDTH - 2,))))
        if not tail < np.inf:
            return np.inf
        error = max(error, tail * block[_WEIGHT, i, 0])
    return error * length**2 * _TAIL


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
