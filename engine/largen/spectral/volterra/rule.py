"""Interpolation and product integration on [0, 1], from values on the last axis of an array."""

from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

from largen.base.arrays import Array, Values
from largen.spectral.chebyshev import basis


class Rule:
    """On Chebyshev–Lobatto nodes, which include both ends: no jump can hide beyond them."""

    def __init__(self, count: int) -> None:
        self.nodes, self.derivative = basis(count).nodes, basis(count).derivative.T.copy()
        self._last_two = basis(count).coefficients[-2:].T.copy()
        self._signs = (-1.0) ** np.arange(count)
        self._signs[[0, -1]] /= 2
        self.mass = _mass(self.nodes)  # ∫₀¹ f g = f @ mass @ g, exactly for two polynomials
        # The same up to each node x_i, with f on nodes of its own, x_i x_j
        self.inner_nodes = np.outer(self.nodes, self.nodes)
        self.inner_mass = self.mass @ self.interpolation(self.inner_nodes)
        self.halves = self.interpolation(np.array([self.nodes, 1 + self.nodes]) / 2)

    def interpolation(self, points: Array) -> Array:
        """The matrix, by (point, node), that gives the values at `points`."""
        terms = self._terms(points)
        terms /= terms.sum(axis=0)
        return terms.T.reshape(*points.shape, -1)

    def interpolate(self, values: Values, points: Array) -> Values:
        terms = self._terms(points)
        return values @ terms / terms.sum(axis=0)

    def spread(self, weights: Values, points: Array) -> Values:
        """From weights on each row of `points`, those on the nodes that give the same sum."""
        spread = np.empty_like(weights)
        for first in range(0, len(points), 32):  # to stay in the cache
            some = slice(first, first + 32)
            terms = self._terms(points[some]).reshape(-1, *points[some].shape)
            scaled = weights[:, some] / terms.sum(axis=0)
            spread[:, some] = (scaled[..., None, :] @ terms.transpose(1, 2, 0))[..., 0, :]
        return spread

    def tail(self, values: Values) -> Array:
        """What the nodes fail to resolve, in the worst component of the first axis."""
        last = np.abs(values.reshape(-1, len(self.nodes)) @ self._last_two)
        return (last[:, 0] + last[:, 1]).reshape(values.shape[:-1]).max(axis=0)

    def _terms(self, points: Array) -> Array:
        """Those of the barycentric formula. At a node, its own term outweighs all others."""
        distances = points.ravel() - self.nodes[:, None]
        distances += 1e-40
        return np.divide(self._signs[:, None], distances, out=distances)


def _mass(nodes: Array) -> Array:
    """In extended precision, since its rounding would add up over all the blocks of a long span."""
    degrees = np.arange(len(nodes))
    values = chebyshev.chebvander(2 * nodes.astype(np.longdouble) - 1, degrees[-1])
    series = basis(len(nodes)).coefficients
    series = 2 * series - series @ (values @ series)  # Newton's step towards the inverse
    means = np.zeros(2 * len(nodes), np.longdouble)  # of T₀, T₁, …
    means[::2] = 1 / (1 - 4 * degrees.astype(np.longdouble) ** 2)
    products = (means[degrees[:, None] + degrees] + means[abs(degrees[:, None] - degrees)]) / 2
    return (series.T @ products @ series).astype(float)


@cache
def rule(count: int) -> Rule:
    return Rule(count)
