"""Time cut into Chebyshev blocks, and the integral equations on the newest of them.

Arrays have the nodes of the newest block on their last axis. A *row* X[s, i] = X(t_i, s) of a
two-time function has every node so far on the axis before that.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from largen.base.arrays import Array
from largen.spectral.chebyshev import NODES, Basis, basis

Values: TypeAlias = NDArray[Any]  # real or complex

_MOST_SWEEPS = 25


class Timeline:
    """Finished blocks between `edges`, and a new block of the given length after them."""

    def __init__(self, edges: Sequence[float], length: float, rule: Basis | None = None) -> None:
        self.rule = rule = rule or basis(NODES)
        self.begin, self.end, self.length = edges[-1], edges[-1] + length, length
        self.edges = np.array([*edges, self.end])
        self.lengths = np.append(np.diff(edges), length)
        self.nodes = (self.edges[:-1, None] + self.lengths[:, None] * rule.nodes).ravel()
        self.past = len(self.nodes) - len(rule.nodes)  # the number of nodes before the new block
        self.elapsed = length * rule.nodes
        self.once, self.twice = length * rule.integral.T, length**2 * rule.double_integral.T
        whole = np.outer(self.lengths[:-1], rule.integral[-1]).reshape(-1, 1)
        # ∫₀^t_i u(s) ds = Σ_s weights[s, i] u(s)
        self.weights = np.concatenate([whole.repeat(len(rule.nodes), axis=1), self.once])

    def integral(self, row: Values) -> Values:
        """∫₀ᵗ X(t, s) ds."""
        return (self.weights * row).sum(axis=-2)

    def diagonal(self, row: Values) -> Values:
        """X(t, t)."""
        return row[..., self.past :, :].diagonal(axis1=-2, axis2=-1)

    def drift(self, value: Values, rate: Values) -> Values:
        """y₀ + ẏ₀τ."""
        return value[..., None] + rate[..., None] * self.elapsed

    def oscillate(self, omega2: Array, drift: Values, force: Values | None = None) -> Values:
        """Solve ÿ = −ω²(t)y + force, as the Volterra equation y = drift + B²(force − ω²y)."""
        known = drift if force is None else drift + force @ self.twice
        return update(known, -omega2[..., :, None] * self.twice)

    def tail(self, values: Values) -> Array:
        """The size of the last two Chebyshev coefficients: what the block fails to resolve."""
        return np.abs(values @ self.rule.coefficients[-2:].T).sum(axis=-1)

    def sample(self, values: Values, t: Array) -> Values:
        """A function on the new block, at the times `t` in it."""
        return values @ self.rule.interpolation((t - self.begin) / self.length).T

    def sample_all(self, values: Values, t: Array) -> Values:
        """A function with every node so far on its last axis, at the times `t`."""
        block = self.edges[1:-1].searchsorted(t)
        matrix = self.rule.interpolation((t - self.edges[block]) / self.lengths[block])
        by_block = values.reshape(*values.shape[:-1], len(self.lengths), len(self.rule.nodes))
        return (by_block[..., block, :] * matrix).sum(axis=-1)


def update(known: Values, memory: Values) -> Values:
    """The Volterra update: solve u(t_i) = known(t_i) + Σ_j u(t_j) memory[j, i] on a new block."""
    try:
        return known @ np.linalg.inv(np.eye(memory.shape[-1]) - memory)
    except np.linalg.LinAlgError:
        return np.full_like(known, np.nan)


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
