"""`leading`: the limit of infinite N, where x is classical and the φ's stay Gaussian."""

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.jit import kernel
from largen.base.model import Model
from largen.models.biquadratic.ode import couplings, ode_system
from largen.models.gaussian import initial_mode
from largen.solvers.ode import system
from largen.solvers.ode.solver import solver
from largen.spectral.lanes import dot, like, load, load_complex, mean, store

_A, _F = 0, 1


def start(model: Model, cases: Cases) -> Array:
    A = np.array([cases["A"], cases["Adot"]])
    return system.start_array(A, initial_mode(cases["G"], cases["Gdot"]))


@kernel(system.ACCELERATE)
def accelerate(y: Array, constants: Array, out: Array) -> float:
    """Ä = −e²|f|²A and f̈ = −ω²f (eq:A0, eq:f)."""
    e2, m2, _ = couplings(constants)
    A, f = load(y, (_A,)), load_complex(y, (_F,))
    omega2 = m2 + e2 * A * A
    store(out, (_A,), -e2 * dot(f, f) * A)
    store(out, (_F,), -1 * omega2 * f)
    return mean(omega2)


@kernel(system.OBSERVE)
def observe(y: Array, rate: Array, constants: Array, out: Array) -> None:
    """G = |f|², and the energy of eq:energy0. There is no D at this order."""
    e2, m2, _ = couplings(constants)
    A, f = load(y, (_A,)), load_complex(y, (_F,))
    Adot, fdot = load(rate, (_A,)), load_complex(rate, (_F,))
    G, zero = dot(f, f), like(A, 0.0)
    omega2 = m2 + e2 * A * A
    parts = (0.5 * Adot * Adot, 0.5 * dot(fdot, fdot), 0.5 * omega2 * G, zero, zero, zero)
    system.store_series(out, (A, Adot, G, like(A, np.nan)), parts)


SYSTEM = ode_system(
    start,
    accelerate=accelerate,
    observe=observe,
    slow=_F,
    wightman=lambda _: [[_F]],
    only_observed=("N",),
)
solve = solver(SYSTEM)
