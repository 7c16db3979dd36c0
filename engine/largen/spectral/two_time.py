"""Two-time functions W(t, t′) = W(t′, t)*, stored by rows of blocks, and their memory integrals.

Only the blocks with t′ ≤ t are held. W is smooth across t = t′, so those on the diagonal hold
their whole square, and every integral keeps its spectral accuracy there.
"""

from collections.abc import Sequence

import numpy as np
from numba import complex128, float64, void

from largen.base.arrays import Array, ComplexArray
from largen.base.jit import kernel
from largen.spectral.lanes import WIDTH, aligned, imag, join, load, multiply, read, real, store
from largen.spectral.timeline import Timeline


def spectral_part(W: ComplexArray) -> Array:
    """ρ in W = F − iρ/2."""
    return -2 * W.imag


def separable(new: ComplexArray, everywhere: ComplexArray) -> ComplexArray:
    """The row of u(t)v*(t′), from u on the new block and v at every node."""
    return everywhere.conj()[:, None] * new


def convolve(timeline: Timeline, X: ComplexArray, Y: Sequence[ComplexArray]) -> ComplexArray:
    """The new row of (X∘Y)(t, t′) = ∫₀ᵗ ρ_X(t, s) Y(s, t′) ds − ∫₀^t′ X(t, s) ρ_Y(s, t′) ds.

    This is the integral around the closed time path. It takes the new row of X and all rows of Y.
    """
    work = aligned(4, len(X), WIDTH)
    _weigh(X, timeline.weights, work)
    for row, length in zip(Y, timeline.lengths.tolist(), strict=True):
        _add_row(X, row, timeline.rule.integral, length, work)
    out = np.empty_like(X)
    out.real, out.imag = work[2:]
    return out


def convolve_on_diagonal(timeline: Timeline, X: ComplexArray, Y: ComplexArray) -> Array:
    """Re (X∘Y)(t, t) = −2 Im ∫₀ᵗ X(t, s) Y(t, s) ds, from the new rows alone."""
    return timeline.integral(spectral_part(X * Y))


_row, _matrix, _planes = complex128[:, ::1], float64[:, ::1], float64[:, :, ::1]


@kernel(void(_row, _matrix, _planes))
def _weigh(X: ComplexArray, weights: Array, work: Array) -> None:
    for s in range(len(X)):
        for i in range(WIDTH):
            work[0, s, i] = -2 * weights[s, i] * X[s, i].imag
            work[1, s, i] = -2 * weights[s, i] * X[s, i].real


@kernel(void(_row, _row, _matrix, float64, _planes))
def _add_row(X: ComplexArray, Y: ComplexArray, B: Array, length: float, work: Array) -> None:
    """Add to X∘Y all that one stored row of Y gives, as itself and as its mirror image.

    `work` holds wρ_X and −2w Re X, for the weights w of ∫₀ᵗ, and then Re and Im of the sum.
    """
    rho, F, re, im = work[0], work[1], work[2], work[3]
    past = len(Y) - WIDTH
    before, block = slice(0, past), slice(past, len(Y))
    # s in this block and t′ before it: only the first integral comes here.
    multiply(Y.real[before], rho[block], re[before], True)
    multiply(Y.imag[before], rho[block], im[before], True)
    # t′ in this block and s before it: the imaginary parts of the two integrals cancel.
    multiply(Y.real[before].T, rho[before], re[block], True)
    multiply(Y.imag[before].T, F[before], re[block], True)
    # Both in this block: the second integral ends inside it.
    for j in range(WIDTH):
        total = join(load(re, (past + j,)), load(im, (past + j,)))
        for k in range(WIDTH):
            y, weighted = Y[past + k, j], load(rho, (past + k,))
            total += join(y.real * weighted, -y.imag * weighted)
            total -= 2 * y.imag * length * B[j, k] * read(X, (past + k,))
        store(re, (past + j,), real(total))
        store(im, (past + j,), imag(total))
