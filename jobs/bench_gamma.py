"""`gamma` on 2,048 jobs, beside heyoka's Taylor integrator and SciPy's DOP853.

Each peer gets the same 17 equations, and its loosest tolerance that gives an error of 1e-9.
Compilation is not timed. heyoka is timed twice: with the series that largen delivers, made by
its own compiled function, and with no more than the unknowns, which are not even kept.
"""

from functools import partial
from types import SimpleNamespace
from typing import Any

from measure import best_time, error, heading, race

import heyoka
import numpy as np
from scipy.integrate import solve_ivp

import largen
from largen.models.biquadratic.description import BIQUADRATIC

SERIES = BIQUADRATIC.series
JOBS, LANES, TARGET, E2 = 2048, 8, 1e-9, 0.3**2
T = np.linspace(0, 25, 251)
N, ADOT = np.arange(8, 8 + JOBS), np.linspace(0.8, 1.2, JOBS)


def moments(y: Any) -> tuple[Any, ...]:
    """Q, D, C, Q₁ and the q_k, from y = (A, f, f₁, a₁…a₄, d₁…d₄), complex ones as pairs."""
    a, d = y[5:9], y[9:17]
    q = [2 * (y[1] * d[2 * k] + y[2] * d[2 * k + 1]) for k in range(4)]
    Q1 = 2 * (y[1] * y[3] + y[2] * y[4]) + sum(x * x for x in d)
    C = sum(a[k] * q[k] for k in range(4))
    return y[1] * y[1] + y[2] * y[2], sum(x * x for x in a), C, Q1, q


def accelerations(y: Any, h: Any) -> list[Any]:
    A, f, f1, a, d = y[0], y[1:3], y[3:5], y[5:9], y[9:17]
    Q, D, C, Q1, q = moments(y)
    restoring, coupling = -1 - E2 * A * A, -2 * E2 * A
    response = [sum(a[k] * d[2 * k + c] for k in range(4)) for c in (0, 1)]
    return [
        -E2 * (Q * A + h * (A * Q1 + C)),
        *(restoring * f[c] for c in (0, 1)),
        *(restoring * f1[c] - E2 * D * f[c] + coupling * response[c] for c in (0, 1)),
        *(-E2 * (Q * a[k] + A * q[k]) for k in range(4)),
        *(restoring * d[2 * k + c] + coupling * a[k] * f[c] for k in range(4) for c in (0, 1)),
    ]


def start(Adot: float) -> list[float]:
    r = 0.5**0.5
    values = [0, r, 0, -r / 2, 0, r, 0, 0, 0, 0, 0, 0, 0, 0.5, 0, 0, 0.5]
    return [*values, Adot, 0, -r, 0, r / 2, 0, -r, 0, 0, 0, 0, 0, 0, 0, 0.5, -0.5, 0]


def series(state: Any, h: Any) -> dict[str, Any]:
    A, Adot = state[0], state[17]
    (Q, D, C, Q1, _), (P, kinetic, _, P1, _) = moments(state[:17]), moments(state[17:])
    G = Q + h * Q1
    parts = [
        Adot**2,
        P + h * P1,
        (1 + E2 * A * A) * G,
        h * kinetic,
        h * E2 * D * Q,
        2 * h * E2 * A * C,
    ]
    return dict(zip(SERIES, [A, Adot, G, D, sum(parts) / 2, *(x / 2 for x in parts)], strict=True))


def with_heyoka(with_series: bool, tolerance: float, truth: largen.Solution) -> tuple[float, float]:
    y, h = heyoka.make_vars(*(f"y{i}" for i in range(34))), heyoka.make_vars("h")
    system = list(zip(y, [*y[17:], *accelerations(y, heyoka.par[0])], strict=True))
    starts = np.array([start(Adot) for Adot in ADOT]).T
    batch = heyoka.taylor_adaptive_batch(
        system, starts[:, :LANES].copy(), tol=tolerance, fast_math=True
    )
    observe = heyoka.cfunc(list(series(y, h).values()), [*y, h], fast_math=True)
    grid, inputs = np.repeat(T[:, None], LANES, axis=1), np.empty((35, len(T), LANES))

    def solve(observed: bool) -> Any:
        out = np.empty((JOBS // LANES, len(SERIES), len(T) * LANES))
        for number, rows in enumerate(np.arange(JOBS).reshape(-1, LANES)):
            batch.set_time(0.0)
            batch.state[:], batch.pars[0] = starts[:, rows], 1 / N[rows]
            states = batch.propagate_grid(grid)[1]
            if observed:
                inputs[:34], inputs[34] = states.transpose(1, 0, 2), 1 / N[rows]
                observe(inputs.reshape(35, -1), outputs=out[number])
        return out

    found = solve(True).reshape(-1, len(SERIES), len(T), LANES).transpose(1, 0, 3, 2)
    wrong = error(dict(zip(SERIES, found.reshape(-1, JOBS, len(T)), strict=True)), truth, SERIES)
    return best_time(lambda: solve(with_series), 15)[0] / JOBS, wrong


def with_scipy(tolerance: float, truth: largen.Solution) -> tuple[float, float]:
    """On every 128th job, with the equations in plain floats, which is quicker than NumPy here."""
    some = slice(0, JOBS, 128)

    def rates(_: float, state: Any, h: float) -> list[float]:
        y = state.tolist()
        return y[17:] + accelerations(y, h)

    def integrate() -> list[Any]:
        options = {"method": "DOP853", "t_eval": T, "rtol": tolerance, "atol": tolerance}
        jobs = zip(N[some].tolist(), ADOT[some], strict=True)
        return [solve_ivp(rates, T[[0, -1]], start(v), args=(1 / n,), **options).y for n, v in jobs]

    seconds, states = best_time(integrate, 3)
    part = SimpleNamespace(**{name: getattr(truth, name)[some] for name in SERIES})
    return seconds / len(states), error(
        series(np.stack(states, 1), 1 / N[some, None]), part, SERIES
    )


def main() -> None:
    heading("gamma: seconds for each job")
    scan: dict[str, Any] = {"N": N, "initial": {"Adot": ADOT}, "check": False}
    truth = largen.solve("gamma", T, tolerance=1e-14, **scan)
    heyoka.set_nthreads(1)
    peers = {
        "heyoka, all series": partial(with_heyoka, True),
        "heyoka, unknowns only": partial(with_heyoka, False),
        "SciPy DOP853": with_scipy,
    }
    for name, peer in peers.items():
        for tolerance in 10.0 ** np.arange(-7, -13, -0.5):
            if (theirs := peer(tolerance, truth))[1] <= TARGET:
                break
        seconds, found = best_time(lambda: largen.solve("gamma", T, **scan), 15)
        race(
            f"{name}, tolerance {tolerance:.0e}",
            theirs,
            (seconds / JOBS, error(found, truth, SERIES)),
        )


if __name__ == "__main__":
    main()
