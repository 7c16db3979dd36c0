"""Time cut into Chebyshev blocks, and the integral equations on the newest of them.

Arrays have the nodes of the newest block on their last axis. A *row* X[s, i] = X(t_i, s) of a
two-time function has every node so far on the axis before that.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np
from numba import float64, void

from largen.base.arrays import Array, Values
from largen.base.jit import kernel
from largen.spectral.chebyshev import NODES, Basis, basis
from largen.spectral.lanes import load, store
from largen.spectral.tiles import IDENTITY, invert

_MOST_SWEEPS = 25
# The lines of `Timeline.matrices`: B and B² on the block; B over the weights of the whole block;
# τ; and the last two coefficients.
ONCE, TWICE, PARTS, ELAPSED, TAIL = 0, NODES, 2 * NODES, 3 * NODES, 3 * NODES + 1


class Timeline:
    """Finished blocks between `edges`, and a new block of the given length after them.

    The matrices act from the right, on lines of values.
    """

    def __init__(self, edges: Sequence[float], length: float, rule: Basis | None = None) -> None:
        self.rule = rule = rule or basis(NODES)
        self.begin, self.end, self.length = edges[-1], edges[-1] + length, length
        self.edges = np.array([*edges, self.end])
        self.lengths = self.edges[1:] - self.edges[:-1]
        self.lengths[-1] = length
        self.past = NODES * (len(edges) - 1)  # the number of nodes before the new block
        B, self.elapsed = rule.integral.T, length * rule.nodes
        self.once = np.multiply(length, B, order="C")
        self.twice = np.multiply(length**2, rule.double_integral.T, order="C")
        parts = B / (B[:, -1:] + 1e-300)
        lines = self.once, self.twice, parts, self.elapsed[None], rule.coefficients[-2:]
        self.matrices = np.concatenate(lines, out=np.empty((TAIL + 2, NODES)))

    @cached_property
    def nodes(self) -> Array:
        return (self.edges[:-1, None] + self.lengths[:, None] * self.rule.nodes).ravel()

    @cached_property
    def weights(self) -> Array:
        """∫₀^t_i u(s) ds = Σ_s weights[s, i] u(s)."""
        weights = (self.lengths[:, None] * self.rule.integral[-1]).repeat(NODES).reshape(-1, NODES)
        weights[self.past :] = self.once
        return weights

    def integral(self, row: Array) -> Array:
        """∫₀ᵗ X(t, s) ds."""
        return np.vecdot(self.weights.T, row.T)

    def diagonal(self, row: Values) -> Values:
        """X(t, t)."""
        return row[..., self.past :, :].diagonal(axis1=-2, axis2=-1)

    def drift(self, value: Values, rate: Values) -> Values:
        """y₀ + ẏ₀τ."""
        return value[..., None] + rate[..., None] * self.elapsed

    def oscillate(self, omega2: Array, drift: Values, force: Values | None = None) -> Values:
        """Solve ÿ = −ω²(t)y + force, as the Volterra equation y = drift + B²(force − ω²y)."""
        known = drift if force is None else drift + force.dot(self.twice)
        return update(known, omega2, self.twice)

    def tail(self, values: Values) -> Array:
        """The size of the last two Chebyshev coefficients: what the block fails to resolve."""
        return np.abs(values @ self.rule.coefficients[-2:].T).sum(axis=-1)

    def sample(self, values: Values, t: Array) -> Values:
        """A function on the new block, at the times `t` in it."""
        return values @ self.rule.interpolation((t - self.begin) / self.length).T

    def sample_row(self, row: Values, t: Array, s: Array) -> Values:
        """A row by (…, t, s), at the times `t` in the new block and the rising times `s`."""
        block = self.edges[1:-1].searchsorted(s)
        matrix = self.rule.interpolation((s - self.edges[block]) / self.lengths[block])
        at_t = self.sample(row[..., NODES * block[0] :, :], t).swapaxes(-1, -2)
        out = np.empty((*at_t.shape[:-1], len(s)), row.dtype)
        for start, stop in pairwise([0, *np.flatnonzero(np.diff(block)) + 1, len(s)]):
            first = NODES * (block[start] - block[0])
            out[..., start:stop] = at_t[..., first : first + NODES] @ matrix[start:stop].T
        return out

    def within(self, t: Array) -> slice:
        """Those of the rising times `t` that the new block adds."""
        first, last = t.searchsorted([self.begin, self.end], side="right")
        return slice(first if self.begin else 0, last)


@kernel(void(float64[::1], float64[:, ::1], float64[:, ::1]))
def _resolvent(strength: Array, memory: Array, out: Array) -> None:
    """out = (1 + strength·memory)⁻¹."""
    for j in range(NODES):
        store(out, (j,), load(IDENTITY, (j,)) + strength[j] * load(memory, (j,)))
    invert(out)


def update(known: Values, strength: Array, memory: Array) -> Values:
    """The Volterra update: solve u_i = known_i − Σ_j u_j strength_j memory_ji on a new block."""
    _resolvent(strength, memory, resolvent := np.empty((NODES, NODES)))
    return known.dot(resolvent)


def settle(
    sweep: Callable[..., Sequence[Values]], guess: Sequence[Values], tolerance: float
) -> Sequence[Values] | None:
    """Iterate `sweep` to its fixed point. None if it does not get there: the block is too long."""
    for _ in range(_MOST_SWEEPS):
        last, guess = guess, sweep(*guess)
        change = sum(
            _size(new - old) / (_size(new) + 1e-300) for new, old in zip(guess, last, strict=True)
        )
        if change <= tolerance:
            return guess
        if not np.isfinite(change):
            break
    return None


def _size(values: Values) -> float:
    return np.vdot(values, values).real ** 0.5
