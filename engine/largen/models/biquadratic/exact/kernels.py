"""The compiled passes over a wavefunction χ[level, point]."""

import math
from typing import Any

import numpy as np
from numba import complex128, float64, int64, intp, types, void
from rocket_fft import c2c

from largen.base.arrays import Array, ComplexArray
from largen.base.jit import inline, kernel
from largen.solvers.threads import meet
from largen.spectral.counter import take
from largen.spectral.lanes import (
    WIDTH,
    Lanes,
    dot,
    imag,
    join,
    load,
    multiply,
    nearest_integer,
    read,
    real,
    store,
    times,
    total,
    uniform,
    write,
)

# An operation is a row of nine numbers: (DRIFT, duration, 0, …), or KICK, the coefficients of
# the quadratics a(u) and b(u), and the two parts of a complex `turn`.
DRIFT, KICK = 0.0, 1.0

_ALONG_ROWS = np.array([1])
_POINTS_IN_CACHE = 2**14
_TAYLOR = tuple((-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in range(22))
_wave, _vector, _matrix = complex128[:, ::1], float64[::1], float64[:, ::1]
_planes, _radial = float64[:, :, ::1], types.Tuple((_vector, _matrix, _matrix))


@inline
def _cos_sin(angle: Lanes) -> tuple[Lanes, Lanes]:
    """By the series for half the angle. The system's routines take one number at a time."""
    turns = angle * (0.5 / math.pi)
    turns -= nearest_integer(turns)
    square, cos, sin = turns * turns, uniform(_TAYLOR[20]), uniform(_TAYLOR[21])
    for n in range(18, -1, -2):
        cos, sin = cos * square + _TAYLOR[n], sin * square + _TAYLOR[n + 1]
    sin *= turns
    return cos * cos - sin * sin, 2 * sin * cos


@inline
def _kick(chi: ComplexArray, column: int, u: Array, kick: Array, radial: Any, work: Array) -> None:
    """χ ← exp(−i[a(u) + b(u)ξ]) χ in one tile of columns.

    ξ is diagonal on the radial grid, once level n has been turned by turn⁻ⁿ.
    """
    xi, to_grid, to_levels = radial
    turn = complex(kick[7], kick[8])
    re, im, grid_re, grid_im = work[0], work[1], work[2], work[3]
    phase = 1 + 0j
    for n in range(len(chi)):
        z = times(read(chi, (n, column)), phase.real, -phase.imag)
        store(re, (n,), real(z))
        store(im, (n,), imag(z))
        phase *= turn
    multiply(to_grid, re, grid_re)
    multiply(to_grid, im, grid_im)
    x = load(u, (column,))
    a = kick[1] + x * (kick[2] + x * kick[3])
    b = kick[4] + x * (kick[5] + x * kick[6])
    for n in range(len(chi)):
        cos, sin = _cos_sin(-xi[n] * b - a)
        z = times(join(load(grid_re, (n,)), load(grid_im, (n,))), cos, sin)
        store(grid_re, (n,), real(z))
        store(grid_im, (n,), imag(z))
    multiply(to_levels, grid_re, re)
    multiply(to_levels, grid_im, im)
    phase = 1 + 0j
    for n in range(len(chi)):
        z = join(load(re, (n,)), load(im, (n,)))
        write(chi, (n, column), times(z, phase.real, phase.imag))
        phase *= turn


@inline
def _drift(rows: ComplexArray, k: Array, duration: float) -> None:
    """χ ← exp(−i·duration·k²/2) χ in some rows."""
    c2c(rows, rows, _ALONG_ROWS, True, 1.0, 1)
    for column in range(0, len(k), WIDTH):
        cos, sin = _cos_sin(-0.5 * duration * load(k, (column,)) * load(k, (column,)))
        cos, sin = cos * (1 / len(k)), sin * (1 / len(k))
        for n in range(len(rows)):
            write(rows, (n, column), times(read(rows, (n, column)), cos, sin))
    c2c(rows, rows, _ALONG_ROWS, False, 1.0, 1)


@kernel(void(_wave, _vector, _vector, _matrix, _radial, _planes, int64[::1], intp, int64[::1]))
def perform(
    chi: ComplexArray,
    u: Array,
    k: Array,
    operations: Array,
    radial: Any,
    work: Array,
    taken: Any,
    threads: int,
    arrivals: Any,
) -> None:
    """Do operations together with other threads. `taken` counts the columns or rows handed out."""
    # The FFT takes four rows at once. A lot fits in the cache, and each thread gets a few lots.
    rows = 4 * max(1, min(_POINTS_IN_CACHE // len(k), len(chi) // (2 * threads - 1) + 3) // 4)
    for number in range(len(operations)):
        operation = operations[number]
        lot, count = (WIDTH, len(u)) if operation[0] == KICK else (rows, len(chi))
        first = take(taken[number:], lot)
        while first < count:
            if operation[0] == KICK:
                _kick(chi, first, u, operation, radial, work)
            else:
                _drift(chi[first : first + lot], k, operation[1])
            first = take(taken[number:], lot)
        meet(arrivals, (number + 1) * threads)


@kernel(void(_wave, _wave, _vector))
def momentum_density(chi: ComplexArray, work: ComplexArray, out: Array) -> None:
    """out += Σ_n |χ_n(k)|², transforming as many rows at a time as `work` has."""
    for first in range(0, len(chi), len(work)):
        rows = chi[first : first + len(work)]
        c2c(rows, work[: len(rows)], _ALONG_ROWS, True, len(out) ** -0.5, 1)
        for n in range(len(rows)):
            for column in range(0, len(out), WIDTH):
                z = read(work, (n, column))
                store(out, (column,), load(out, (column,)) + dot(z, z))


@kernel(void(_wave, intp, intp, _vector, complex128, _vector, _vector, _matrix))
def marginals(
    chi: ComplexArray,
    first: int,
    last: int,
    raising: Array,
    turn: complex,
    density: Array,
    xi_density: Array,
    by_level: Array,
) -> None:
    """Add up |χ|² and χ*ξχ at each point, and |χ_n|² and χ*_{n+1}χ_n in each level.

    ξ = 2n + turn·K₊ + h.c., and `raising` is ⟨n+1|K₊|n⟩, which ends in 0.
    """
    for n in range(len(chi)):
        weight = re = im = uniform(0.0)
        for column in range(first * WIDTH, last * WIDTH, WIDTH):
            z, above = read(chi, (n, column)), read(chi, (min(n + 1, len(chi) - 1), column))
            square, pair = dot(z, z), times(z, real(above), -1 * imag(above))
            xi = 2 * n * square + 2 * raising[n] * (turn.real * real(pair) - turn.imag * imag(pair))
            store(density, (column,), load(density, (column,)) + square)
            store(xi_density, (column,), load(xi_density, (column,)) + xi)
            weight, re, im = weight + square, re + real(pair), im + imag(pair)
        by_level[0, n], by_level[1, n], by_level[2, n] = total(weight), total(re), total(im)
