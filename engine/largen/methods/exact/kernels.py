"""The compiled passes over a wavefunction χ[level, point]."""

import math

from numba import complex128, float64, intp, types, void

from largen.jit import inline, kernel
from largen.model import Array, ComplexArray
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

_TAYLOR = tuple((-1) ** (n // 2) * math.pi**n / math.factorial(n) for n in range(22))
_wave, _vector, _matrix = complex128[:, ::1], float64[::1], float64[:, ::1]
_six, _planes = types.UniTuple(float64, 6), float64[:, :, ::1]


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


@kernel(void(_wave, intp, intp, _vector, _six, complex128, _vector, _matrix, _matrix, _planes))
def kick(
    chi: ComplexArray,
    first: int,
    last: int,
    u: Array,
    polynomials: tuple[float, ...],
    turn: complex,
    xi: Array,
    to_grid: Array,
    to_levels: Array,
    work: Array,
) -> None:
    """χ ← exp(−i[a(u) + b(u)ξ]) χ in the tiles from `first` to `last`.

    a and b are quadratics, with `polynomials` as their coefficients. ξ is diagonal on the radial
    grid, once level n has been turned by turn⁻ⁿ.
    """
    re, im, grid_re, grid_im = work[0], work[1], work[2], work[3]
    for column in range(first * WIDTH, last * WIDTH, WIDTH):
        phase = 1 + 0j
        for n in range(len(chi)):
            z = times(read(chi, (n, column)), phase.real, -phase.imag)
            store(re, (n,), real(z))
            store(im, (n,), imag(z))
            phase *= turn
        multiply(to_grid, re, grid_re)
        multiply(to_grid, im, grid_im)
        x = load(u, (column,))
        a = polynomials[0] + x * (polynomials[1] + x * polynomials[2])
        b = polynomials[3] + x * (polynomials[4] + x * polynomials[5])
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


@kernel(void(_wave, _vector, float64))
def drift(chi: ComplexArray, k: Array, duration: float) -> None:
    """χ ← exp(−i·duration·k²/2) χ / len(k), in momentum space."""
    for column in range(0, len(k), WIDTH):
        cos, sin = _cos_sin(-0.5 * duration * load(k, (column,)) * load(k, (column,)))
        cos, sin = cos * (1 / len(k)), sin * (1 / len(k))
        for n in range(len(chi)):
            write(chi, (n, column), times(read(chi, (n, column)), cos, sin))


@kernel(void(_wave, _vector))
def add_density(chi: ComplexArray, out: Array) -> None:
    """out += Σ_n |χ_n|²."""
    for n in range(len(chi)):
        for column in range(0, len(out), WIDTH):
            z = read(chi, (n, column))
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
