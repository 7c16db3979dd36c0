"""The singlet levels n of a frame (f, ḟ), in which φ = f a + f* a† and p = ḟ a + ḟ* a†.

    Σφ² = |f|²(N + 2ξ),     ξ = 2n + τK₊ + τ*K₋,     τ = f*/f

and Σp² is the same with ḟ for f. A wave χ has its levels along the last axis.
"""

import numpy as np

from largen.base.arrays import Array, Cases, ComplexArray


def raising(N: float, levels: int) -> Array:
    """⟨n+1|K₊|n⟩."""
    n = np.arange(levels)
    return np.sqrt((n + 1) * (n + N / 2))


def rim(chi: Array | ComplexArray) -> Array:
    """The amplitude in the top levels. Unless it is negligible, the wave has been cut short."""
    return np.linalg.norm(chi[..., -4 - chi.shape[-1] // 32 :], axis=-1)


def with_energy(case: Cases, G: Array, kinetic: Array, quartic: Array) -> Array:
    """The model's series, by row."""
    mass = case["m2"] * G / 2
    return np.array([G, kinetic + mass + quartic, kinetic, mass, quartic])
