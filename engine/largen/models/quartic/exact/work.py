"""Rough seconds and bytes of the two forms of a wave. A clock would make the bits vary."""

import numpy as np

from largen.base.arrays import Array

PACKET_LEVELS = 2500  # at most: their grid takes seconds to find
MOST_SECONDS = 3600  # of one pass


def packet_seconds(levels: Array | float, steps: Array | float) -> Array:
    return steps * (5e-4 + 1e-8 * np.square(levels))


def grid_seconds(levels: Array | float) -> Array:
    return 3e-10 * np.power(levels, 3.0)


def packet_memory(levels: Array | float) -> Array:
    return 48.0 * np.square(levels)


def spectrum_seconds(levels: Array | float, states: Array | float, outputs: int) -> Array:
    seconds = (states + 32) * (5e-5 + 4e-8 * levels + 1e-7 * outputs)
    return np.where(seconds <= MOST_SECONDS, seconds, np.inf)


def spectrum_memory(levels: Array | float, reach: int = 1) -> Array:
    """`reach` is how many blocks of states an operator spans."""
    return np.multiply(levels, 256.0 * (4 * reach + 8))
