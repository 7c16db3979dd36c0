"""What a method must say to be solved as a system of second-order ODEs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numba import float64, from_dtype, void

from largen.base.arrays import Array, Cases
from largen.base.jit import inline
from largen.base.model import CASE, SERIES
from largen.spectral.lanes import Lanes, store

Case: TypeAlias = Any  # one record of Cases, in compiled code

ACCELERATE = float64(float64[:, ::1], from_dtype(CASE), float64[:, ::1])
OBSERVE = void(float64[:, ::1], float64[:, ::1], from_dtype(CASE), float64[:, ::1])

# After the series come three complex modes: W_G = f f*, and W_D = u u* + v v*.
MODE_F, MODE_U, MODE_V, OBSERVED = range(len(SERIES), len(SERIES) + 7, 2)


@dataclass(frozen=True)
class System:
    start: Callable[[Cases], Array]  # values and rates at t = 0, as (case, 2, unknown)
    accelerate: Callable[
        [Array, Case, Array], float
    ]  # of type ACCELERATE: stores ÿ, and returns ω²
    observe: Callable[[Array, Array, Case, Array], None]  # from y and ẏ, of type OBSERVE
    slow: int  # how many unknowns, the first ones, do not oscillate at about that ω
    same_for_all_N: bool = False  # N enters `observe` alone, so one integration serves all


@inline
def store_series(out: Array, moments: Lanes, parts: Lanes) -> None:
    """Store (A, Adot, G, D), the energy, and its parts (E_a, …, E_f)."""
    for i in range(4):
        store(out, (i,), moments[i])
    store(out, (4,), parts[0] + parts[1] + parts[2] + parts[3] + parts[4] + parts[5])
    for i in range(6):
        store(out, (5 + i,), parts[i])


def start_array(*unknowns: Any) -> Array:
    """Stack (value, rate) pairs as (case, 2, unknown). A complex unknown takes two places."""
    places = [part for y in unknowns for part in ((y.real, y.imag) if np.iscomplexobj(y) else (y,))]
    return np.stack(places, axis=-1).transpose(1, 0, 2).copy()
