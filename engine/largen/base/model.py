"""The model: a case, its initial state, and the names of what is measured.

H = p_x²/2 + Σ_a [p_a² + (m² + e²x²/N) φ_a²]/2, started from a product of Gaussians.
"""

import numpy as np
from numpy.typing import ArrayLike

from largen.base.arrays import Array, Cases, ComplexArray
from largen.base.errors import InputError

COUPLINGS = {"N": 1.0, "e": 0.3, "m": 1.0}
INITIAL = {"A": 0.0, "Adot": 1.0, "G": 0.5, "Gdot": 0.0, "D": 0.5, "Ddot": 0.0}
STANDARD = COUPLINGS | INITIAL
CASE = np.dtype([(name, np.float64) for name in STANDARD])

SERIES = {
    "A": "mean of x over sqrt(N)",
    "Adot": "rate of change of A",
    "G": "mean of the sum of phi^2 over N",
    "D": "variance of x",
    "energy": "mean of H over N, the sum of E_a to E_f",
    "E_a": "kinetic energy of the mean field A",
    "E_b": "kinetic energy of the N oscillators",
    "E_c": "potential energy of the N oscillators in the mean field",
    "E_d": "kinetic energy of the fluctuations of x",
    "E_e": "potential energy of the fluctuations of x",
    "E_f": "energy of the correlations between x and the N oscillators",
}
TWO_TIME = {
    "W_G": "Wightman function of one of the N oscillators",
    "W_D": "connected Wightman function of x",
}


def initial_mode(width: Array, rate: Array) -> ComplexArray:
    """(f, ḟ) = (√G, (Gdot − i)/2√G): the mode function of a pure Gaussian of variance G."""
    with np.errstate(over="ignore"):
        return np.array([np.sqrt(width), (rate - 1j) / (2 * np.sqrt(width))])


def initial_energy(cases: Cases) -> Array:
    """E₀ = Adot²/2 + (1 + Gdot²)/8G + ω²G/2, the energy at leading order."""
    with np.errstate(over="ignore"):
        return cases["Adot"] ** 2 / 2 + _energy_at_rest(cases)


def speed_for_energy(cases: Cases, energy: ArrayLike) -> Array:
    """The Adot >= 0 that gives each case the leading-order energy `energy`."""
    energy, least = np.broadcast_arrays(energy, _energy_at_rest(cases))
    short = energy < least * (1 - 4 * np.finfo(float).eps)
    if short.any():
        raise InputError(
            f"energy {energy[short].flat[0]:.12g} is below the {least[short].flat[0]:.12g} "
            "that this state already has at Adot = 0"
        )
    return np.sqrt(2 * np.maximum(energy - least, 0))


def _energy_at_rest(cases: Cases) -> Array:
    omega2 = cases["m"] ** 2 + (cases["e"] * cases["A"]) ** 2
    return (1 + cases["Gdot"] ** 2) / (8 * cases["G"]) + omega2 * cases["G"] / 2
