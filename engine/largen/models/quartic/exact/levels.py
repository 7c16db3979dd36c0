"""The singlet levels n of a frame (f, ḟ), in which φ = f a + f* a† and p = ḟ a + ḟ* a†.

    Σφ² = |f|²(N + 2ξ),     ξ = 2n + τK₊ + τ*K₋,     τ = f*/f

and Σp² is the same with ḟ for f. A wave χ has its levels along the last axis.
"""

from typing import Any, TypeAlias

import numpy as np

from largen.base.arrays import Array, Cases, ComplexArray
from largen.models import mass

Value: TypeAlias = Array | np.floating[Any] | float  # at one time or at several
Series: TypeAlias = dict[str, Value]

FINEST_RIM = 1e-13  # below this it holds only rounding errors
COMPLETE = 2  # an axis of no more states than this has all that there are


def raising(N: Array | float, levels: int) -> Array:
    """⟨n+1|K₊|n⟩."""
    n = np.arange(levels)
    return np.sqrt((n + 1) * (n + N / 2))


def top(levels: int) -> slice:
    return slice(-4 - levels // 32, None)


def rim(chi: Array | ComplexArray) -> Array:
    """The amplitude in the top levels. Unless it is negligible, the wave has been cut short."""
    return np.linalg.norm(chi[..., top(chi.shape[-1])], axis=-1)


def shape_for(chi: ComplexArray, negligible: float) -> tuple[int, int]:
    """That of a wave of two axes, with a quarter more along any whose rim has filled."""
    if not np.isfinite(chi).all():
        raise OverflowError
    rows, columns = (
        len(x) + len(x) // 4 * (len(x) > COMPLETE and bool(np.linalg.norm(rim(x.T)) > negligible))
        for x in (chi, chi.T)
    )
    return rows, columns


def padded(chi: ComplexArray, shape: tuple[int, int]) -> ComplexArray:
    wider = np.zeros(shape, complex)
    wider[: chi.shape[0], : chi.shape[1]] = chi
    return wider


def with_energy(
    case: Cases, t: Array | float, G: Value, kinetic: Value, quartic: Value, **others: Value
) -> Series:
    """The model's series, by name. The `others` are phi, phidot and work."""
    parts = {
        "E_kinetic": kinetic,
        "E_mass": mass.at(case, t) * G / 2,
        "E_quartic": quartic,
        "E_source": -case["j"] * others.get("phi", 0.0),
    }
    return {"G": G, "energy": sum(parts.values()), **parts, **others}
