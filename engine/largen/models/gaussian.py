"""The pure Gaussian state from which each oscillator starts."""

import numpy as np

from largen.base.arrays import Array, ComplexArray


def initial_mode(width: Array, rate: Array) -> ComplexArray:
    """(f, ḟ) = (√G, (Gdot − i)/2√G): the mode function of a pure Gaussian of variance G."""
    with np.errstate(over="ignore"):
        return np.array([np.sqrt(width), (rate - 1j) / (2 * np.sqrt(width))])
