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
    HALF,
    WIDTH,
    Lanes,
    crossed,
    exceeds,
    first_half,
    fold,
    half_totals,
    halves,
    load,
    magnitude,
    multiply,
    second_half,
    store,
    unfold,
    uniform,
)

VALUE, RATE, _FORCE, _FREE, _FOLDED, _WEIGHT = range(6)

MOST_SWEEPS = 30
_SETTLED = 3.0  # tolerances by which the last sweep may move y: the next would move it far less
_TAIL = 1e-3  # B² turns the last two coefficients of F into this much beyond y's last


def _by_parity(matrix: Array) -> Array:
    """Half of a Volterra matrix, which is all that `_times` needs of it.

    The equation is symmetric about the middle of the block, and only its initial conditions are
    not. So even and odd parts mix only through one free motion each. Its amplitude is read from
    the first lane of the other half, as the two halves must cancel there.
    """
    unit = np.eye(HALF)
    folding = np.block([[unit, unit], [unit[::-1], -unit[::-1]]])
    parts = folding.T @ matrix @ folding / 4
    even, odd = slice(HALF), slice(HALF, None)
    table = aligned(HALF + 1, WIDTH)
    for one, other in ((even, odd), (odd, even)):
        u, sizes, motions = np.linalg.svd(parts[one, other])
        table[:HALF, one] = parts[one, one]
        table[:HALF, one][:, 0] = -sizes[0] * motions[0, 0] * u[:, 0]
        table[HALF, other] = -motions[0] / (motions[0, 0] or 1)
    return table


_BASIS = chebyshev.basis(WIDTH)
_NODES, _TWICE = _BASIS.nodes, _BASIS.double_integral.T
_SIGNS = np.repeat([1.0, -1.0], HALF)  # B turns even into odd, and these turn it back
_ONCE = _by_parity(_BASIS.integral.T * _SIGNS)
# Oscillators with ω²·length² = z = 0, ½, 1, …: their responses (1 + zB²)⁻¹B², and free motions.
_RESOLVENTS = np.linalg.inv(np.eye(WIDTH) + np.arange(64)[:, None, None] / 2 * _TWICE)
_RESPONSE = np.array([_by_parity(_TWICE @ resolvent) for resolvent in _RESOLVENTS])
_COSINE, _SINE = np.ones(WIDTH) @ _RESOLVENTS, _NODES @ _RESOLVENTS
_LAST = _BASIS.coefficients[-2:, :HALF].ravel()  # of the even part, and of the odd
_BARYCENTRIC = 1 / np.prod(_NODES[:, None] - _NODES + np.eye(WIDTH), axis=1)


def new_block(unknowns: int) -> Array:
    return aligned(6, unknowns, WIDTH)


@inline
def _times(folded: Array, i: int, table: Array) -> Lanes:
    """Row i, which is folded, times the matrix that `_by_parity` made into `table`."""
    parts = halves(folded[i, 0], folded[i, HALF]) * load(table, (0,))
    for s in range(1, HALF):
        parts += halves(folded[i, s], folded[i, HALF + s]) * load(table, (s,))
    return unfold(parts + crossed(parts) * load(table, (HALF,)))


@inline
def integral(folded: Array, i: int) -> Lanes:
    """B times row i, which is folded."""
    return load(_SIGNS, (0,)) * _times(folded, i, _ONCE)


@inline
def tail(folded: Lanes) -> float:
    """The size of the last two Chebyshev coefficients of a folded function."""
    even, odd = half_totals(folded * load(_LAST, (0,)))
    return abs(even) + abs(odd)


@inline
def _level(omega2: float, length: float) -> int:
    """The place of the nearest oscillator in the tables."""
    return int(min(2 * omega2 * length**2 + 0.5, len(_RESPONSE) - 1)) if omega2 > 0 else 0


@inline
def _move_freely(start: Array, first: int, last: int, level: int, length: float, y: Array) -> None:
    """y = y₀ cos ωτ + ẏ₀ sin(ωτ)/ω for some unknowns, with the ω of `level`."""
    cosine, sine = load(_COSINE, (level,)), length * load(_SINE, (level,))
    for i in range(first, last):
        store(y, (i,), start[VALUE, i] * cosine + start[RATE, i] * sine)


@inline
def _sweep(block: Array, first: int, last: int, level: int, length: float, moved: bool) -> bool:
    """y = free motion + (1 + ω²B²)⁻¹B²(F + ω²y) for some unknowns. Has any `moved`, so far?"""
    y = block[VALUE]
    for i in range(first, last):
        value = load(block, (_FREE, i)) + length**2 * _times(block[_FOLDED], i, _RESPONSE[level])
        if not moved:
            moved = exceeds(magnitude(value - load(y, (i,))) * block[_WEIGHT, i, 0], _SETTLED)
        store(y, (i,), value)
    return moved


@inline
def solve_block(
    accelerate: Callable[[Array, Any, Array], float],
    parameters: Any,
    slow: int,
    start: Array,
    omega2: float,
    length: float,
    tolerance: float,
    floor: float,
    block: Array,
) -> tuple[float, float]:
    """Fill `block` from the values and rates in `start`. Return its error over `tolerance`, and ω².

    `accelerate` returns the ω² that is typical of all but the first `slow` unknowns. Their
    restoring force is solved for, and only the rest iterated, which saves a third of the sweeps.
    The first guess is that they move freely at the `omega2` of the block before.
    Errors are relative to the size of each unknown plus `floor`. The result is infinite if the
    iteration does not settle, which a shorter block cures.
    """
    y, force, folded = block[VALUE], block[_FORCE], block[_FOLDED]
    unknowns = len(y)
    for i in range(unknowns):
        size = floor + abs(start[VALUE, i]) + 0.5 * length * abs(start[RATE, i])
        block[_WEIGHT, i, 0] = 1 / (size * tolerance)
    _move_freely(start, 0, slow, 0, length, y)
    _move_freely(start, slow, unknowns, _level(omega2, length), length, y)

    omega2 = accelerate(y, parameters, force)
    level = _level(omega2, length)
    stiffness = level / (2 * length**2) if level else 0.0
    _move_freely(start, 0, slow, 0, length, block[_FREE])
    _move_freely(start, slow, unknowns, level, length, block[_FREE])
    for _ in range(MOST_SWEEPS):
        for i in range(slow):
            store(folded, (i,), fold(load(force, (i,))))
        for i in range(slow, unknowns):
            store(folded, (i,), fold(load(force, (i,)) + stiffness * load(y, (i,))))
        moved = _sweep(block, 0, slow, 0, length, False)
        moved = _sweep(block, slow, unknowns, level, length, moved)
        accelerate(y, parameters, force)  # after the last too: stale forces would spoil the rates
        if not moved:
            break
    else:
        return np.inf, 0.0

    for i in range(unknowns):
        store(folded, (i,), fold(load(force, (i,))))
    error = 0.0
    for i in range(unknowns):
        store(block, (RATE, i), start[RATE, i] + length * integral(folded, i))
        last = tail(load(folded, (i,)))
        if not last < np.inf:
            return np.inf, 0.0
        error = max(error, last * block[_WEIGHT, i, 0])
    return error * length**2 * _TAIL, omega2


_next_length = inline(chebyshev.next_length)


@inline
def next_length(length: float, error: float) -> float:
    """A little short, as a block that fails is all waste, and a short one needs fewer sweeps."""
    return _next_length(length, 2.5 * error)


@inline
def _lagrange(points: Any, out: Array) -> None:
    """out[j] = ℓ_j(points), the Lagrange polynomials at lanes of points in [0, 1]."""
    product = uniform(1.0)
    for j in range(WIDTH):
        store(out, (j,), product * _BARYCENTRIC[j])
        product *= points - _NODES[j]
    product = uniform(1.0)
    for j in range(WIDTH - 1, -1, -1):
        store(out, (j,), product * load(out, (j,)))
        product *= points - _NODES[j]


@inline
def interpolate(block: Array, points: Lanes, count: int, weights: Array, out: Array) -> None:
    """The values and rates at the first `count` lanes of `points`."""
    _lagrange(points, weights)
    if count > HALF:
        multiply(block[VALUE], weights, out[VALUE])
        multiply(block[RATE], weights, out[RATE])
        return
    for i in range(block.shape[1]):  # half the work, with the same bits: they share the lanes
        both = uniform(0.0)
        for j in range(WIDTH):
            both += halves(block[VALUE, i, j], block[RATE, i, j]) * first_half(load(weights, (j,)))
        store(out, (VALUE, i), both)
        store(out, (RATE, i), second_half(both))
