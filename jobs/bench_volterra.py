"""`solve_volterra` on equations with closed forms, at its default tolerance.

The two smooth equations are also ODEs, so SciPy's DOP853 solves them beside it. That peer is
told more: it needs no memory integral, and does not look for narrow features.
"""

from functools import partial
from typing import Any

from measure import best_time, heading

import numpy as np
from scipy.integrate import solve_ivp
from scipy.special import ndtr

from largen.spectral import solve_volterra

# kernel, forcing, solution; and (a, b, u(0), u′(0)) of u″ = a u′ + b u
SMOOTH: dict[str, Any] = {
    "exp(−t) sin(2t)/2": (
        (lambda t, s: -2 - 5 * (t - s), lambda t: t, lambda t: np.exp(-t) * np.sin(2 * t) / 2),
        (-2, -5, 0, 1),
    ),
    "cos t + sin t": (
        (lambda t, s: s - t, lambda t: 1 + t, lambda t: np.cos(t) + np.sin(t)),
        (0, -1, 1, 1),
    ),
}
# kernel, forcing, solution; and the end and the number of the output times
HARD: dict[str, Any] = {
    "pulse in s, of width 0.005": (
        (
            lambda t, s: np.exp(-(((s - 33) / 0.005) ** 2) / 2) / (0.005 * np.sqrt(2 * np.pi)),
            np.ones_like,
            lambda t: np.exp(ndtr((t - 33) / 0.005)),
        ),
        (100, 20001),
    ),
    "layer of width 0.001": (
        (lambda t, s: 5e5 * (t - s) * np.exp(1000 * (s - t)), np.ones_like, lambda t: 1 + (t > 0)),
        (1e4, 20001),
    ),
    "kernel 2√(t − s)": (
        (lambda t, s: 2 * np.sqrt(t - s), lambda t: t**1.5 - np.pi * t**3 / 8, lambda t: t**1.5),
        (1, 101),
    ),
}


def as_ode(a: float, b: float, value: float, rate: float, t: Any) -> Any:
    options = {"method": "DOP853", "t_eval": t, "rtol": 1e-13, "atol": 1e-13}
    return solve_ivp(
        lambda _, y: [y[1], a * y[1] + b * y[0]], t[[0, -1]], [value, rate], **options
    ).y[0]


def timed(solve: Any, solution: Any, t: Any, repeats: int) -> str:
    seconds, u = best_time(partial(solve, t), repeats)
    return f"{1000 * seconds:9.2f} ms   error {np.abs(u - solution(t)).max():.1e}"


def main() -> None:
    heading("solve_volterra, and on the right DOP853 on the same equation as an ODE")
    for name, ((kernel, forcing, solution), ode) in SMOOTH.items():
        for end, count in (5, 51), (10, 101), (10, 1001), (30, 301), (100, 1001):
            t = np.linspace(0, end, count)
            ours = timed(partial(solve_volterra, kernel, forcing), solution, t, 100)
            theirs = timed(partial(as_ode, *ode), solution, t, 5)
            print(f"{name:28}to {end:<7g}{count:6} times{ours}{theirs}")
    for name, ((kernel, forcing, solution), (end, count)) in HARD.items():
        t = np.linspace(0, end, count)
        ours = timed(partial(solve_volterra, kernel, forcing), solution, t, 5)
        print(f"{name:28}to {end:<7g}{count:6} times{ours}")


if __name__ == "__main__":
    main()
