"""Memory integrals of two-time functions: the integral around the closed time path,

(X∘Y)(t, t′) = ∫₀ᵗ ρ_X(t, s) Y(s, t′) ds − ∫₀^t′ X(t, s) ρ_Y(s, t′) ds,      W = F − iρ/2.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba import boolean, complex128, float64, int64, intp, types, void

from largen.base.arrays import Array, ComplexArray, aligned
from largen.base.jit import address, inline, kernel, trusting
from largen.base.shortcuts import function_at
from largen.spectral.history import LINES, STRANDS, History
from largen.spectral.lanes import (
    WIDTH,
    Lanes,
    dot,
    imag,
    join,
    load,
    load_complex,
    read,
    real,
    single,
    store,
    uniform,
    write,
)
from largen.spectral.past import ROOMS, RUNNING, Room, Running, add_change, restart
from largen.spectral.tiles import add_product, add_transposed_product
from largen.spectral.timeline import ONCE, Timeline

VECTOR, MATRIX, ROW = float64[::1], float64[:, ::1], float64[:, :, ::1]


class Buffers(NamedTuple):
    """Three rows of one mode."""

    weighted: Array
    row: Array
    tiles: Array


class Work(NamedTuple):
    """What a kernel needs on one thread. Its buffers and its rooms share their memory."""

    lengths: Array
    matrices: Array
    buffers: Buffers
    double: Room
    single: Room
    integrate: int  # the address of `_integrate`


_BUFFERS = types.NamedUniTuple(MATRIX, 3, Buffers)
_WORK = types.NamedTuple((VECTOR, MATRIX, _BUFFERS, *ROOMS, intp), Work)
_INTEGRATE = void(MATRIX, RUNNING, boolean, intp, _WORK)
_integrate_at = function_at(_INTEGRATE)
# The last arguments of a kernel over modes: its `Work`, and the count of modes that are taken.
BY_MODE = _WORK, int64[::1]


def work_shape(timeline: Timeline) -> tuple[int, ...]:
    return 4, LINES * max(3, len(timeline.lengths)), WIDTH


def as_work(timeline: Timeline, rows: Array) -> Work:
    narrow = rows.view(np.float32).reshape(8, -1, WIDTH)[:4]
    chosen = np.empty(STRANDS * len(timeline.lengths), np.intp)
    rooms = Room(rows, chosen), Room(narrow, chosen)
    return Work(
        timeline.lengths, timeline.matrices, Buffers(*rows[:3]), *rooms, address(_integrate)
    )


@inline
def weigh(X: Array, factor: float, lengths: Array, matrices: Array, weighted: Array) -> None:
    """The lines wρ_X and −2w Re X for each s, times `factor`. The w are the weights of ∫₀ᵗ."""
    for block in range(len(lengths)):
        scale = -2 * factor * lengths[block] / lengths[-1]
        for k in range(WIDTH):
            w = load(matrices, (ONCE + k,))
            if block < len(lengths) - 1:
                w = uniform(matrices[ONCE + k, WIDTH - 1])
            line = LINES * block + 2 * k
            X_s = scale * w * load_complex(X, (line,))
            store(weighted, (line,), join(imag(X_s), real(X_s)))


@inline
def integrate(X: Array, running: Running, in_double: bool, mode: int, work: Work) -> None:
    """`_integrate`, which is too large to compile into each kernel that needs it."""
    _integrate_at(work.integrate)(X, running, in_double, mode, work)


@kernel(_INTEGRATE)
def _integrate(X: Array, running: Running, in_double: bool, mode: int, work: Work) -> None:
    """Bring the running −X∘Y up to date, for t′ and s in the past, and leave −X weighted in `work`.

    With `in_double` the whole integral is redone. Otherwise the change of X is added, in single
    precision, which is faster.
    """
    lengths, matrices = work.lengths, work.matrices
    if in_double or not running.started[mode]:
        restart(running, mode)
    if in_double:
        add_change(X, running, mode, lengths, matrices, work.double, uniform(1.0))
    else:
        add_change(X, running, mode, lengths, matrices, work.single, single(1.0))
    weigh(X, -1.0, lengths, matrices, work.buffers.weighted)


@inline
def mirror(Y: Array, weighted: Array, past: int, out: Array) -> None:
    """The tile of ±X∘Y for t′ in the new block, from s before it, which is real."""
    for j in range(WIDTH):
        store(out, (j,), uniform(0.0))
    for line in range(0, past, WIDTH):
        add_transposed_product(Y[line:], weighted[line:], out)


@inline
def second_integral(X: Array, Y: Array, j: int, matrices: Array) -> Lanes:
    """∫ X(t, s) ρ_Y(s, t′_j) ds from the edge to t′_j, given the squares of X and Y."""
    even = odd = join(0.0, 0.0)
    for k in range(0, WIDTH, 2):
        even += matrices[ONCE + k, j] * Y[2 * j + 1, k] * load_complex(X, (2 * k,))
        odd += matrices[ONCE + k + 1, j] * Y[2 * j + 1, k + 1] * load_complex(X, (2 * k + 2,))
    return -2 * (even + odd)


@inline
def complete(X: Array, Y: Array, factor: float, matrices: Array, buffers: Buffers) -> None:
    """Add to the row those terms of factor·X∘Y that need the new row of Y, and fill its square."""
    weighted, out, tiles = buffers
    past, rho, re = len(Y) - LINES, tiles, tiles[WIDTH:]
    mirror(Y, weighted, past, re)
    for j in range(WIDTH):
        store(rho, (j,), load(weighted, (past + 2 * j,)))
        inside = second_integral(X[past:], Y[past:], j, matrices)
        store(out, (past + 2 * j,), load(re, (j,)) - factor * inside)
    for line in range(0, len(Y), WIDTH):
        add_product(Y[line:], rho, out[line:])


@inline
def make_hermitian(square: Array) -> None:
    """The equations keep it so, but they amplify what rounding and truncation leave over."""
    for j in range(WIDTH):
        for k in range(j + 1):
            re = (square[2 * j, k] + square[2 * k, j]) / 2
            im = (square[2 * j + 1, k] - square[2 * k + 1, j]) / 2
            square[2 * j, k], square[2 * j + 1, k] = re, im
            square[2 * k, j], square[2 * k + 1, j] = re, -im


@inline
def on_diagonal(weighted: Array, Y: Array) -> Lanes:
    """±Re (X∘Y)(t, t), from the new rows alone."""
    total = uniform(0.0)
    for line in range(0, len(Y), 2):
        total += dot(load_complex(weighted, (line,)), load_complex(Y, (line,)))
    return total


# The same for one function at a time, as complex numbers by (s, t).


_COMPLEX = complex128[:, ::1]


@kernel(void(RUNNING, _WORK, ROW, _COMPLEX, _COMPLEX, _COMPLEX))
def _convolve(
    running: Running,
    work: Work,
    rows: Array,
    left: ComplexArray,
    right: ComplexArray,
    result: ComplexArray,
) -> None:
    X, Y, (weighted, _, tiles) = rows[0], rows[1], work.buffers
    for s in range(len(left)):
        store(X, (2 * s,), read(left, (s,)))
        store(Y, (2 * s,), read(right, (s,)))
    integrate(X, running, True, 0, work)
    complete(X, Y, -1.0, work.matrices, Buffers(weighted, running.total[0], tiles))
    for s in range(len(result)):
        write(result, (s,), -1 * load_complex(running.total, (0, 2 * s)))


def convolution(
    timeline: Timeline, past: History
) -> Callable[[ComplexArray, ComplexArray], ComplexArray]:
    """The function that gives the new row of X∘Y from those of X and Y, if Y has this `past`."""
    rows = aligned(4, LINES * len(timeline.lengths), WIDTH)
    running = Running(past.places(), rows[2:3], rows[3:], np.zeros(1, bool), 0.0)
    known = running, as_work(timeline, aligned(*work_shape(timeline))), rows
    call = trusting(_convolve)

    def convolve(X: ComplexArray, Y: ComplexArray) -> ComplexArray:
        call(*known, X, Y, result := np.empty_like(X))
        return result

    return convolve


def convolve_on_diagonal(timeline: Timeline, X: ComplexArray, Y: ComplexArray) -> Array:
    """Re (X∘Y)(t, t) = −2 Im ∫₀ᵗ X(t, s) Y(t, s) ds, from the new rows alone."""
    return -2 * timeline.integral((X * Y).imag)


def spectral_part(W: ComplexArray) -> Array:
    """ρ in W = F − iρ/2."""
    return -2 * W.imag


def separable(new: ComplexArray, everywhere: ComplexArray) -> ComplexArray:
    """The row of u(t)v*(t′), from u on the new block and v at every node."""
    return everywhere.conj()[:, None] * new
