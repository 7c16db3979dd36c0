"""Polynomials on [0, 1], held as their values at the Chebyshev–Lobatto nodes (Appendix B)."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from largen.base.arrays import Array

NODES = 16  # on each block: two vector registers of the widest processors


class Basis(NamedTuple):
    """The nodes, and the matrices that act on a column of values at them."""

    nodes: Array
    coefficients: Array  # of T₀, T₁, …
    integral: Array  # B, from 0 to each node
    double_integral: Array  # B², without the rounding to the nodes in between
    derivative: Array  # B̃

    def interpolation(self, points: Array) -> Array:
        """The matrix that gives the values at `points` of [0, 1]."""
        angles = np.arccos((2 * points - 1).clip(-1.0, 1.0))  # quicker than the recurrence
        matrix = np.cos(angles[..., None] * np.arange(len(self.coefficients))) @ self.coefficients
        matrix[points == 0] = self.nodes == 0  # an initial value may be tiny beside the next ones
        return matrix


@cache
def basis(count: int) -> Basis:
    """The basis with `count` nodes, both ends included."""
    x = np.sin(np.pi * np.linspace(-0.5, 0.5, count))
    coefficients = np.linalg.inv(chebyshev.chebvander(x, count - 1)).astype(float)

    def at_nodes(series: Array) -> Array:
        return chebyshev.chebvander(x, len(series) - 1) @ series

    once, twice = (at_nodes(chebyshev.chebint(coefficients, m, lbnd=-1, scl=0.5)) for m in (1, 2))
    once[0] = twice[0] = 0.0
    derivative = at_nodes(chebyshev.chebder(coefficients, scl=2))
    return Basis((x + 1) / 2, coefficients, once, twice, derivative)


def next_length(length: float, error: float) -> float:
    """The length to try after a block whose error, over the tolerance, was `error`."""
    if not error < 1e6:
        return 0.4 * length
    return length * min(2.0, 0.85 * (error + 1e-300) ** (-1 / NODES))
