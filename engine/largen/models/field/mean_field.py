"""`leading` and `hartree`, from f = √F and ḟ = −i√K."""

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.jit import kernel
from largen.base.model import Model
from largen.models.field import state
from largen.models.quartic.mean_field import energies, mean_field, square
from largen.solvers.ode import system
from largen.solvers.ode.solver import solver
from largen.spectral.lanes import root, store


def _start(model: Model, cases: Cases) -> Array:
    F, K = state.moments(model, cases)
    return np.stack([np.sqrt(F) + 0j, -1j * np.sqrt(K)], axis=1).view(float)


@kernel(system.OBSERVE)
def observe(y: Array, rate: Array, constants: Array, out: Array) -> None:
    """The series, and then n_p = √(FK) − ½ and ω_p = √(K/F), with F = |f|² and K = |ḟ|²."""
    G, parts = energies(y, rate, constants)
    system.store_series(out, (G,), parts)
    first, modes = 2 + len(parts), len(y) // 2
    for mode in range(modes if len(out) > first else 0):
        F = square(y, mode)
        quanta = root(F * square(rate, mode))
        store(out, (first + mode,), quanta - 0.5)
        store(out, (first + modes + mode,), quanta / F)


solve_leading = solver(mean_field(_start, observe, hartree=False))
solve_hartree = solver(mean_field(_start, observe, hartree=True))
