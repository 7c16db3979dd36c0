"""The singlet levels of N oscillators, and the Gauss–Laguerre grid that goes with them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from largen.base.arrays import Array


class Radial(NamedTuple):
    raising: Array  # ⟨n+1|K₊|n⟩ = √((n + 1)(n + N/2)), and 0 from the top level
    xi: Array  # eigenvalues of ξ = 2n + K₊ + K₋, which is r² − N/2 at unit frequency
    to_grid: Array
    to_levels: Array


@lru_cache(maxsize=2)
def radial(N: float, levels: int) -> Radial:
    n = np.arange(levels)
    raising = np.sqrt((n + 1) * (n + N / 2)) * (n < levels - 1)
    xi, vectors = np.linalg.eigh(np.diag(2.0 * n) + np.diag(raising[:-1], -1))
    # One Newton step toward exact orthogonality: the error would add up over every kick.
    vectors = vectors + vectors @ (np.eye(levels) - vectors.T @ vectors) / 2
    return Radial(raising, xi, vectors.T.copy(), vectors.copy())
