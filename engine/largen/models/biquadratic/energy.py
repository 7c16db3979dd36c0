"""The energy at leading order, which may be given in place of Adot."""

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.errors import InputError
from largen.base.model import Model


def initial(model: Model, cases: Cases) -> Array:
    """E₀ = Adot²/2 + (1 + Gdot²)/8G + ω²G/2."""
    with np.errstate(over="ignore"):
        return cases["Adot"] ** 2 / 2 + _at_rest(cases)


def speed(model: Model, cases: Cases, energy: Array) -> Array:
    """The Adot >= 0 that gives each case this energy."""
    energy, least = np.broadcast_arrays(energy, _at_rest(cases))
    short = energy < least * (1 - 4 * np.finfo(float).eps)
    if short.any():
        raise InputError(
            f"energy {energy[short].flat[0]:.12g} is below the {least[short].flat[0]:.12g} "
            "that this state already has at Adot = 0"
        )
    return np.sqrt(2 * np.maximum(energy - least, 0))


def _at_rest(cases: Cases) -> Array:
    omega2 = cases["m"] ** 2 + (cases["e"] * cases["A"]) ** 2
    return (1 + cases["Gdot"] ** 2) / (8 * cases["G"]) + omega2 * cases["G"] / 2
