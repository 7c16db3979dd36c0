"""`leading`: the limit of infinite N, where x is classical and the φ's stay Gaussian."""

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.jit import kernel
from largen.base.model import initial_mode
from largen.solvers.ode import system
from largen.solvers.ode.solver import solver
from largen.solvers.ode.system import Case, System
from largen.spectral.lanes import dot, load, load_complex, mean, store, uniform

_A, _F = 0, 1


def start(cases: Cases) -> Array:
    A = np.array([cases["A"], cases["Adot"]])
    return system.start_array(A, initial_mode(cases["G"], cases["Gdot"]))


@kernel(system.ACCELERATE)
def accelerate(y: Array, case: Case, out: Array) -> float:
    """Ä = −e²|f|²A and f̈ = −ω²f (eq:A0, eq:f)."""
    A, f = load(y, (_A,)), load_complex(y, (_F,))
    omega2 = case.m**2 + case.e**2 * A * A
    store(out, (_A,), -(case.e**2) * dot(f, f) * A)
    store(out, (_F,), -1 * omega2 * f)
    return mean(omega2)


@kernel(system.OBSERVE)
def observe(y: Array, rate: Array, case: Case, out: Array) -> None:
    """G = |f|², and the energy of eq:energy0. There is no D at this order."""
    A, f = load(y, (_A,)), load_complex(y, (_F,))
    Adot, fdot = load(rate, (_A,)), load_complex(rate, (_F,))
    G, zero = dot(f, f), uniform(0.0)
    omega2 = case.m**2 + case.e**2 * A * A
    parts = (0.5 * Adot * Adot, 0.5 * dot(fdot, fdot), 0.5 * omega2 * G, zero, zero, zero)
    system.store_series(out, (A, Adot, G, uniform(np.nan)), parts)
    store(out, (system.MODE_F,), f)
    store(out, (system.MODE_U,), np.nan * f)
    store(out, (system.MODE_V,), np.nan * f)


solve = solver(System(start, accelerate, observe, slow=_F, same_for_all_N=True))
