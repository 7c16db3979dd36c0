"""`leading` and `hartree` with a mean, a source or a drive. `leading` has h = 0.

    G = φ² + hF_L + (1 − h)F_T,   where F = ∫_p |f|² of the longitudinal or the transverse modes
    M² = m2(t) + λG/6

    f̈_L = −(p² + M² + λ(φ² + hF_L)/3) f_L        f̈_T = −(p² + M² + λhF_T/3) f_T
    φ̈ = j − (M² + λhF_L/3) φ

The ramp, its slope and exp(i·drive_frequency·t) are unknowns too, and the work is the rate of one.
So no equation needs the time, and the control of the error sees the drive. With no mean the two
kinds of mode are alike, and the transverse ones serve with h = 0 and λ(1 + 2/N) for λ.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.jit import inline, kernel
from largen.base.model import Model
from largen.models.extensions import DRIVE, MEAN
from largen.models.mass import frequency
from largen.models.quartic.mean_field import (
    Start,
    by_mode,
    gradient_energy,
    oscillate,
    over_modes,
    smallest,
)
from largen.solvers.ode import system
from largen.solvers.ode.system import System
from largen.spectral.lanes import Lanes, like, load, load_complex, mean, store

_RAMP, _SLOPE, _WORK, _PHASE, PHI, MODES = 0, 1, 2, 3, 5, 6  # the unknowns
_M2, _LAM, _H, J, _DRIVE, _FREQUENCY, _HAS_MEAN, _HAS_DRIVE, _BY_MODE = range(9)  # the constants


def _constants(hartree: bool, model: Model, cases: Cases) -> Array:
    h, has_mean = hartree / cases["N"], MEAN in model.extensions
    couplings = (cases["lam"], h) if has_mean else (cases["lam"] * (1 + 2 * h), 0 * h)
    drive = cases["j"], cases["drive"], frequency(cases)
    flags = np.tile([has_mean, DRIVE in model.extensions], (len(cases), 1))
    return np.column_stack([cases["m2"], *couplings, *drive, flags, by_mode(model, cases)])


def head(cases: Cases) -> Array:
    """The unknowns before the modes, at t = 0."""
    slope, zero = cases["ramp"] / cases["ramp_time"], np.zeros(len(cases))
    unknowns = (zero, slope), (slope, zero), (zero, zero), (1 + zero, 1j * frequency(cases))
    return system.start_array(*map(np.array, unknowns), np.array([cases["phi"], cases["phidot"]]))


def mass_and_slope(y: Any, constants: Any) -> tuple[Any, Any]:
    """m2(t) and ṁ2, from symbols or from lanes of the unknowns up to the phase."""
    drive = constants[_DRIVE]
    slope = y[_SLOPE] + drive * constants[_FREQUENCY] * y[_PHASE]
    return constants[_M2] + y[_RAMP] + drive * y[_PHASE + 1], slope


_mass_and_slope = inline(mass_and_slope)


@inline
def _drive(y: Array, constants: Array) -> tuple[Lanes, Lanes]:
    unknowns = load(y, (0,)), load(y, (1,)), load(y, (2,)), load(y, (3,)), load(y, (4,))
    return _mass_and_slope(unknowns, constants)


class _Parts(NamedTuple):
    transverse: Array
    longitudinal: Array  # empty where h = 0
    p2: Array
    weights: Array


@inline
def parts_of(y: Array, constants: Array) -> _Parts:
    modes = (len(y) - MODES) // (4 if constants[_H] else 2)
    p2, middle = constants[_BY_MODE : _BY_MODE + modes], MODES + 2 * modes
    return _Parts(y[MODES:middle], y[middle:], p2, constants[_BY_MODE + modes :])


@inline
def _squares(y: Array, constants: Array) -> tuple[Lanes, Lanes, Lanes]:
    """G, hF_L and F_T. Of the rates, the first is twice the kinetic energy."""
    h, phi, (transverse, longitudinal, _, weights) = (
        constants[_H],
        load(y, (PHI,)),
        parts_of(y, constants),
    )
    F_T = over_modes(transverse, weights)
    hF_L = h * over_modes(longitudinal, weights) if h else like(F_T, 0.0)
    return phi * phi + hF_L + (1 - h) * F_T, hF_L, F_T


@inline
def _masses(y: Array, constants: Array) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """G; and what M_φ², M_L² and M_T² have more than m2(t)."""
    lam, h = constants[_LAM], constants[_H]
    (G, hF_L, F_T), phi = _squares(y, constants), load(y, (PHI,))
    of_phi = lam / 6 * G + lam / 3 * hF_L
    return G, of_phi, of_phi + lam / 3 * phi * phi, lam / 6 * G + lam * h / 3 * F_T


@kernel(system.ACCELERATE)
def accelerate(y: Array, constants: Array, out: Array) -> float:
    """The equations above, and d(work)/dt = ṁ2·G/2."""
    j, omega = constants[J], constants[_FREQUENCY]
    G, of_phi, of_longitudinal, of_transverse = _masses(y, constants)
    m2, slope = _drive(y, constants)
    modes, forces = parts_of(y, constants), parts_of(out[: len(y)], constants)
    oscillate(modes.transverse, modes.p2, m2 + of_transverse, forces.transverse)
    oscillate(modes.longitudinal, modes.p2, m2 + of_longitudinal, forces.longitudinal)
    store(out, (PHI,), j - (m2 + of_phi) * load(y, (PHI,)))
    store(out, (_RAMP,), like(G, 0.0))
    store(out, (_SLOPE,), like(G, 0.0))
    store(out, (_PHASE,), -(omega**2) * load_complex(y, (_PHASE,)))
    store(out, (_WORK,), 0.5 * slope * G)
    return mean(m2 + of_transverse) + modes.p2[-1] / 2


@inline
def store_series(y: Array, rate: Array, constants: Array, on_lattice: bool, out: Array) -> int:
    """Those that the model's extensions have. Returns their number."""
    h, j, has_mean, has_drive = (
        constants[_H],
        constants[J],
        constants[_HAS_MEAN],
        constants[_HAS_DRIVE],
    )
    G, of_phi, of_longitudinal, of_transverse = _masses(y, constants)
    m2 = _drive(y, constants)[0]
    (_, hF_L, F_T), phi = _squares(y, constants), load(y, (PHI,))
    transverse, longitudinal, p2, weights = parts_of(y, constants)
    kinetic, mass, source = 0.5 * _squares(rate, constants)[0], 0.5 * m2 * G, -j * phi
    quartic = 0.25 * (of_phi * phi * phi + of_longitudinal * hF_L + (1 - h) * of_transverse * F_T)
    gradient = (1 - h) * gradient_energy(transverse, p2, weights)
    if h:
        gradient += h * gradient_energy(longitudinal, p2, weights)
    energy, row = kinetic + mass + quartic + source + gradient, 0
    for wanted, value in (
        (True, G),
        (has_mean > 0, phi),
        (has_mean > 0, load(rate, (PHI,))),
        (has_drive > 0, load(rate, (_WORK,))),
        (True, energy),
        (True, kinetic),
        (True, mass),
        (True, quartic),
        (has_mean > 0, source),
        (on_lattice, gradient),
    ):
        if wanted:
            store(out, (row,), value)
            row += 1
    return row


@kernel(system.OBSERVE)
def observe(y: Array, rate: Array, constants: Array, out: Array) -> None:
    store_series(y, rate, constants, False, out)


def driven(
    transverse: Start, longitudinal: Start, observe: Callable[..., None], hartree: bool
) -> System:
    def kinds(model: Model) -> list[Start]:
        return [transverse, longitudinal] if hartree and MEAN in model.extensions else [transverse]

    return System(
        lambda model, cases: np.concatenate(
            [head(cases), *(x(model, cases) for x in kinds(model))], 2
        ),
        partial(_constants, hartree),
        accelerate,
        observe,
        size=partial(smallest, transverse),
        slow=_PHASE,
        wightman=lambda model: [
            [MODES + 2 * k] for k in range(len(kinds(model)) * len(model.grid.p))
        ],
        only_observed=() if hartree else ("N",),
        corner=lambda model, cases: np.where(cases["ramp"], cases["ramp_time"], np.inf),
    )
