"""The pure Gaussian state from which each oscillator starts."""

import numpy as np

from largen.base.arrays import Array, ComplexArray


def initial_mode(width: Array, rate: Array) -> ComplexArray:
    """(f, ḟ) = (√G, (Gdot − i)/2√G): the mode function of a pure Gaussian of variance G."""
    with np.errstate(over="ignore"):
        return np.array([np.sqrt(width), (rate - 1j) / (2 * np.sqrt(width))])


def drawn_mode(N: float, width: float, rate: float, normals: Array) -> ComplexArray:
    """(f, ḟ) for paths that sample the phase space of the singlets of N such Gaussians.

    Two normal variables give an exponential x and an angle θ. With ℓ = max(0, 1/2 − 1/N),
    u = ℓ + (1/2 − ℓ)x, r = √(u² − ℓ²) and q = u + r cos θ:

        |f|² = 2Gq,        f*ḟ = r sin θ + Gdot·q − iℓ

    The phase of f is free. This one divides by nothing that can vanish.
    """
    x, half = (normals**2).sum(axis=0) / 2, np.arctan2(normals[1], normals[0]) / 2
    spread = min(1 / N, 0.5)
    ell, excess = 0.5 - spread, spread * x
    long = np.sqrt(ell + excess + np.sqrt(excess * (excess + 2 * ell)))
    cos, sin, short = np.cos(half), np.sin(half), 1j * ell / long
    f, fdot = long * cos + short * sin, long * sin - short * cos
    return np.array([2 * width * f, fdot + rate * f]) / np.sqrt(2 * width)
