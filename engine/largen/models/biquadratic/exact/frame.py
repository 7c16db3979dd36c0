"""Steer the radial frame so that the wave needs few levels. No result depends on how well."""

import math

import numpy as np

from largen.models.biquadratic.exact.survey import Survey
from largen.models.biquadratic.exact.wave import Wave

_POWER = 16
_LARGEST_SQUEEZE = 0.2


def better_squeeze(wave: Wave, seen: Survey, occupied: int) -> complex:
    """The squeeze ζ that would thin out the highest levels, or 0 if it would gain little.

    It is a Newton step on J = Σ n^_POWER |χ_n|², with J(ζ) ≈ J + 2 Re(ζ·slope) + |ζ|² curvature.
    """
    weight = (np.arange(wave.levels) / occupied) ** _POWER
    rise = weight[1:] - weight[:-1]
    slope = complex(rise @ seen.coherence[:-1])
    curvature = (rise * wave.radial.raising[:-1] ** 2) @ (seen.level[:-1] - seen.level[1:])
    if curvature <= 0 or abs(slope) ** 2 <= 0.1 * curvature * (weight @ seen.level + 1e-20):
        return 0j
    zeta = -slope.conjugate() / float(curvature)
    # A squeeze moves level n by about 2|ζ|⟨n+1|K₊|n⟩, which at large N is far more than 2|ζ|n.
    largest = _LARGEST_SQUEEZE * math.sqrt(occupied / (occupied + wave.N / 2))
    return zeta * min(1.0, largest / abs(zeta))


def stiffening(wave: Wave, seen: Survey, dt: float) -> float:
    """What to add to the frame's ω² to bring it to rest, within the ω² that the bulk meets.

    So the frame of a wide wave stands still, and that of a narrow one breathes along with it.
    """
    X, bulk = abs(wave.X), 2 * float(seen.position @ wave.u**2) ** 0.5
    w, growth = 0.5 / abs(wave.f) ** 2, (wave.fdot / wave.f).real
    at_rest = w * w - growth * growth + growth * min(2 * w, 1 / dt)
    softest, stiffest = wave.omega2(max(X - bulk, 0)), wave.omega2(X + bulk)
    return min(max(at_rest, softest), stiffest) - wave.omega2(X)
