"""What the methods that are ODEs have in common."""

from functools import partial

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.jit import inline
from largen.base.model import Model
from largen.solvers.ode.system import System


def _constants(model: Model, cases: Cases) -> Array:
    return np.column_stack([cases["e"] ** 2, cases["m"] ** 2, 1 / cases["N"]])


@inline
def couplings(constants: Array) -> tuple[float, float, float]:
    """e², m² and h = 1/N."""
    return constants[0], constants[1], constants[2]


def _size(model: Model, cases: Cases) -> Array:
    return np.sqrt(np.minimum(1.0, np.minimum(cases["G"], cases["D"])))


ode_system = partial(System, constants=_constants, size=_size)
