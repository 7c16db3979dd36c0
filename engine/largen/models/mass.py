"""The mass in time: m2(t) = m2 + ramp·min(t/ramp_time, 1) + drive·sin(drive_frequency·t)."""

import numpy as np

from largen.base.arrays import Array, Cases


def frequency(cases: Cases) -> Array:
    """Of the drive, and 0 if there is none, so that no step need resolve its phase."""
    return cases["drive_frequency"] * (cases["drive"] != 0)


def at(case: Cases, t: Array | float) -> Array:
    ramp = case["ramp"] * np.minimum(t / case["ramp_time"], 1)
    return case["m2"] + ramp + case["drive"] * np.sin(frequency(case) * t)


def extremes(cases: Cases, end: float) -> tuple[Array, Array]:
    """Bounds on m2(t) up to this time, from below and from above."""
    m2, ramp = cases["m2"], cases["ramp"] * np.minimum(end / cases["ramp_time"], 1)
    swing = np.abs(cases["drive"]) * np.minimum(np.abs(frequency(cases)) * end, 1)
    return m2 + np.minimum(ramp, 0) - swing, m2 + np.maximum(ramp, 0) + swing


def smooth_until(case: Cases, start: float, target: float) -> float:
    """The target, or the corner of the ramp if that comes first."""
    corner = float(case["ramp_time"])
    return corner if case["ramp"] and start < corner < target else target


def taylor(case: Cases, start: float, t: Array, dt: float, terms: int) -> Array:
    """The coefficients of τ^k in m2(t + τ·dt) − m2, along a new last axis.

    Some stages of a step lie outside it. So the ramp keeps the formula that it has after `start`.
    """
    k, omega = np.arange(terms), frequency(case)
    factors = np.append(1, omega * dt / k[1:]).cumprod()
    found = case["drive"] * factors * np.sin(omega * t[..., None] + k * np.pi / 2)
    if case["ramp"] and start < case["ramp_time"]:
        found[..., 0] += case["ramp"] * (t / case["ramp_time"])
        found[..., 1] += case["ramp"] * (dt / case["ramp_time"])
    else:
        found[..., 0] += case["ramp"]
    return found
