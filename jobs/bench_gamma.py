"""`gamma` on 2,048 jobs, beside heyoka's Taylor integrator and SciPy's DOP853.

Each peer gets the same 17 equations, and its loosest tolerance that gives an error of 1e-9.
largen then gets its loosest that is no worse than the peer's error. heyoka gets its quickest
batch size, and makes the series by its own compiled function. Compilation is not timed, and the
two sides take turns, so that a change in the host's speed falls on both.
"""

from collections.abc import Callable, Sequence
from functools import partial
from types import SimpleNamespace
from typing import Any

from measure import best_time, error, heading, race

import heyoka
import numpy as np
from scipy.integrate import solve_ivp

import largen
from largen.models.biquadratic.description import BIQUADRATIC

SERIES = list(BIQUADRATIC.series)
JOBS, TARGET, E2 = 2048, 1e-9, 0.3**2
TOLERANCES = 10.0 ** np.arange(-7, -13, -0.5)
T = np.linspace(0, 25, 251)
N, ADOT = np.arange(8, 8 + JOBS), np.linspace(0.8, 1.2, JOBS)
Run = Callable[[], Any]  # gives series by name, with time last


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


def with_largen(names: Sequence[str], tolerance: float) -> Run:
    scan: dict[str, Any] = {"N": N, "initial": {"Adot": ADOT}, "check": False}
    return partial(largen.solve, "gamma", T, series=names, tolerance=tolerance, **scan)


def with_heyoka(names: Sequence[str], lanes: int, tolerance: float) -> Run:
    y, h = heyoka.make_vars(*(f"y{i}" for i in range(34))), heyoka.make_vars("h")
    system = list(zip(y, [*y[17:], *accelerations(y, heyoka.par[0])], strict=True))
    starts = np.array([start(Adot) for Adot in ADOT]).T
    batch = heyoka.taylor_adaptive_batch(
        system, starts[:, :lanes].copy(), tol=tolerance, fast_math=True
    )
    read = 17 if set(names) <= {"A", "G", "D"} else 34  # these need no rates
    wanted = [series(y, h)[name] for name in names]
    observe = heyoka.cfunc(wanted, [*y[:read], h], fast_math=True)
    grid, inputs = np.repeat(T[:, None], lanes, axis=1), np.empty((read + 1, len(T), lanes))

    def solve() -> Any:
        out = np.empty((JOBS // lanes, len(names), len(T), lanes))
        for number, rows in enumerate(np.arange(JOBS).reshape(-1, lanes)):
            batch.set_time(0.0)
            batch.state[:], batch.pars[0] = starts[:, rows], 1 / N[rows]
            states = batch.propagate_grid(grid)[1]
            inputs[:read], inputs[read] = states[:, :read].transpose(1, 0, 2), 1 / N[rows]
            observe(inputs.reshape(read + 1, -1), outputs=out[number].reshape(len(names), -1))
        return dict(zip(names, out.transpose(1, 0, 3, 2), strict=True))  # not copied into order

    return solve


def with_scipy(every: int, tolerance: float) -> Run:
    """With the equations in plain floats, which is quicker than NumPy here."""

    def rates(_: float, state: Any, h: float) -> list[float]:
        y = state.tolist()
        return y[17:] + accelerations(y, h)

    def solve() -> Any:
        options = {"method": "DOP853", "t_eval": T, "rtol": tolerance, "atol": tolerance}
        jobs = zip(N[::every].tolist(), ADOT[::every], strict=True)
        runs = [solve_ivp(rates, T[[0, -1]], start(v), args=(1 / n,), **options) for n, v in jobs]
        return series(np.stack([run.y for run in runs], 1), 1 / N[::every, None])

    return solve


def loosest(
    make: Callable[[float], Run], names: Sequence[str], truth: Any, target: float
) -> tuple[float, float]:
    """The first tolerance whose error is within the target, and that error."""
    for tolerance in TOLERANCES:
        found = make(tolerance)()
        if isinstance(found, dict):
            found = {name: found[name].reshape(-1, len(T)) for name in names}
        if (wrong := error(found, truth, names)) <= target:
            return tolerance, wrong
    raise SystemExit(f"no tolerance gives an error of {target:g}")


def in_turns(runs: Sequence[Run], repeats: int) -> Any:
    """The best time of each."""
    return np.min([[best_time(run, 1)[0] for run in runs] for _ in range(repeats)], axis=0)


def main() -> None:
    heading("gamma: seconds for each job")
    truth = with_largen(SERIES, 1e-14)()
    heyoka.set_nthreads(1)
    for names, label in ((["A", "G", "D"], "A, G and D"), (SERIES, "all series")):
        tolerance, wrong = loosest(partial(with_heyoka, names, 8), names, truth, TARGET)
        ours, our_error = loosest(partial(with_largen, names), names, truth, wrong)
        peers = {lanes: with_heyoka(names, lanes, tolerance) for lanes in (4, 8, 16)}
        lanes = list(peers)[in_turns(list(peers.values()), 3).argmin()]
        theirs, seconds = in_turns([peers[lanes], with_largen(names, ours)], 15) / JOBS
        print(f"{label}, at tolerances of {tolerance:.1e} and {ours:.1e}")
        race(f"heyoka, {lanes} lanes", (theirs, wrong), (seconds, our_error))

    every = 128  # SciPy takes too long for all the jobs
    part = SimpleNamespace(**{name: getattr(truth, name)[::every] for name in SERIES})
    tolerance, wrong = loosest(partial(with_scipy, every), SERIES, part, TARGET)
    ours, our_error = loosest(partial(with_largen, SERIES), SERIES, truth, wrong)
    theirs, seconds = in_turns([with_scipy(every, tolerance), with_largen(SERIES, ours)], 3) / JOBS
    print(f"all series, at tolerances of {tolerance:.1e} and {ours:.1e}")
    race("SciPy DOP853", (theirs * every, wrong), (seconds, our_error))


if __name__ == "__main__":
    main()
