"""`leading` and `hartree`: the state stays Gaussian, with one complex function f for each mode.

    f̈ = −(p² + m2 + λG/6) f,        G = ∫_p |f|²

`hartree` has λ(1 + 2/N) in place of λ. The oscillator is one mode, with p = 0 and weight 1.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.jit import inline, kernel
from largen.base.lattice import ONE_SITE
from largen.base.model import Model
from largen.models.gaussian import initial_mode
from largen.solvers.ode import system
from largen.solvers.ode.solver import solver
from largen.solvers.ode.system import System
from largen.spectral.lanes import Lanes, dot, like, load, load_complex, mean, store


def _constants(hartree: bool, model: Model, cases: Cases) -> Array:
    lattice, lam = model.lattice or ONE_SITE, cases["lam"] * (1 + 2 * hartree / cases["N"])
    by_mode = np.tile(np.append(lattice.p**2, lattice.weights), (len(cases), 1))
    return np.column_stack([cases["m2"], lam, by_mode])


@inline
def _unpack(constants: Array, y: Array) -> tuple[float, float, Array, Array]:
    """m2, λ, and for each mode p² and its weight in ∫_p."""
    middle = 2 + len(y) // 2
    return constants[0], constants[1], constants[2:middle], constants[middle:]


@inline
def square(y: Array, mode: int) -> Lanes:
    f = load_complex(y, (2 * mode,))
    return dot(f, f)


@kernel(system.ACCELERATE)
def accelerate(y: Array, constants: Array, out: Array) -> float:
    """f̈ = −(p² + M²) f, with M² = m2 + λG/6."""
    m2, lam, p2, weights = _unpack(constants, y)
    M2 = like(load(y, (0,)), m2)
    for mode in range(len(y) // 2):
        M2 += lam / 6 * weights[mode] * square(y, mode)
    for mode in range(len(y) // 2):
        store(out, (2 * mode,), (-p2[mode] - M2) * load_complex(y, (2 * mode,)))
    return mean(M2) + p2[-1] / 2


@inline
def energies(y: Array, rate: Array, constants: Array) -> tuple[Lanes, tuple[Lanes, ...]]:
    """G, and the kinetic, mass, quartic and gradient parts of the energy."""
    m2, lam, p2, weights = _unpack(constants, y)
    G = kinetic = gradient = like(load(y, (0,)), 0.0)
    for mode in range(len(y) // 2):
        F, K = weights[mode] * square(y, mode), weights[mode] * square(rate, mode)
        G, kinetic, gradient = G + F, kinetic + 0.5 * K, gradient + 0.5 * p2[mode] * F
    return G, (kinetic, 0.5 * m2 * G, lam / 24 * G * G, gradient)


@kernel(system.OBSERVE)
def observe(y: Array, rate: Array, constants: Array, out: Array) -> None:
    """G = |f|², and the energy |ḟ|²/2 + m2·G/2 + λG²/24."""
    G, parts = energies(y, rate, constants)
    system.store_series(out, (G,), parts[:3])


def mean_field(
    start: Callable[[Model, Cases], Array], observe: Callable[..., None], hartree: bool
) -> System:
    return System(
        start,
        partial(_constants, hartree),
        accelerate,
        observe,
        size=lambda model, cases: np.minimum(1.0, start(model, cases)[:, 0, ::2].min(axis=1)),
        wightman=lambda model: [[2 * mode] for mode in range(model.modes or 1)],
        only_observed=() if hartree else ("N",),
    )


def _start(model: Model, cases: Cases) -> Array:
    return system.start_array(initial_mode(cases["G"], cases["Gdot"]))


LEADING = mean_field(_start, observe, hartree=False)
solve_leading = solver(LEADING)
solve_hartree = solver(mean_field(_start, observe, hartree=True))
