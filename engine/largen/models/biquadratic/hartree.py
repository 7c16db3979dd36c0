"""`hartree`: x and the φ's are Gaussians, each moving in the other's mean square."""

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.jit import kernel
from largen.base.model import Model
from largen.models.biquadratic.ode import couplings, ode_system
from largen.models.gaussian import initial_mode
from largen.solvers.ode import system
from largen.solvers.ode.solver import solver
from largen.spectral.lanes import dot, load, load_complex, mean, store, uniform

_A, _G, _F = 0, 1, 3


def start(model: Model, cases: Cases) -> Array:
    f, g = initial_mode(cases["G"], cases["Gdot"]), initial_mode(cases["D"], cases["Ddot"])
    return system.start_array(np.array([cases["A"], cases["Adot"]]), g, f)


@kernel(system.ACCELERATE)
def accelerate(y: Array, constants: Array, out: Array) -> float:
    """Ä = −e²|f|²A,  g̈ = −e²|f|²g,  f̈ = −(ω² + e²|g|²/N) f."""
    e2, m2, h = couplings(constants)
    A, f, g = load(y, (_A,)), load_complex(y, (_F,)), load_complex(y, (_G,))
    store(out, (_A,), -e2 * dot(f, f) * A)
    store(out, (_G,), -e2 * dot(f, f) * g)
    omega2 = m2 + e2 * (A * A + h * dot(g, g))
    store(out, (_F,), -1 * omega2 * f)
    return mean(omega2)


@kernel(system.OBSERVE)
def observe(y: Array, rate: Array, constants: Array, out: Array) -> None:
    """G = |f|² and D = |g|². A product state has no energy of correlation."""
    e2, m2, h = couplings(constants)
    A, f, g = load(y, (_A,)), load_complex(y, (_F,)), load_complex(y, (_G,))
    Adot, fdot, gdot = load(rate, (_A,)), load_complex(rate, (_F,)), load_complex(rate, (_G,))
    G, D = dot(f, f), dot(g, g)
    parts = (
        0.5 * Adot * Adot,
        0.5 * dot(fdot, fdot),
        0.5 * (m2 + e2 * A * A) * G,
        0.5 * h * dot(gdot, gdot),
        0.5 * h * e2 * D * G,
        uniform(0.0),
    )
    system.store_series(out, (A, Adot, G, D), parts)


solve = solver(
    ode_system(
        start, accelerate=accelerate, observe=observe, slow=_F, wightman=lambda _: [[_F], [_G]]
    )
)
