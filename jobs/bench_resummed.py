"""`resummed` at N = 100, beside compiled leapfrog with the trapezoid rule, extrapolated."""

from functools import partial
from itertools import pairwise
from typing import Any

from measure import best_time, error, heading, race

import numba
import numpy as np

import largen

T = np.linspace(0, 25, 51)
N, E2 = 100, 0.3**2


@numba.njit(fastmath=True)
def memory(sigma: Any, F: Any, rho: Any, n: int, j: int) -> tuple[float, float]:
    """The right-hand sides for F and ρ at (t_n, t_j), over the step. `sigma` is Σ_F and Σ_ρ.

    Rows are read in place of columns, by symmetry. The upper ends of all integrals give zero.
    """
    on_F, on_rho = 0.5 * (sigma[1, 0] * F[j, 0] + sigma[0, 0] * rho[j, 0]), 0.0
    for s in range(j):
        on_F -= sigma[1, s] * F[j, s] + sigma[0, s] * rho[j, s]
    for s in range(numba.uintp(j), numba.uintp(n)):
        on_F -= sigma[1, s] * F[j, s]
        on_rho += sigma[1, s] * rho[j, s]
    return on_F, on_rho


@numba.njit(fastmath=True)
def leapfrog(per_unit: int) -> Any:
    """A, G and D of the standard case. The first axis of F and ρ is G, then D."""
    dt, h, count = 1 / per_unit, 1 / N, 25 * per_unit + 1
    F, rho = np.zeros((2, count, count)), np.zeros((2, count, count))
    A, sigma = np.zeros(count), np.zeros((2, 2, count))
    A[1] = dt
    for k, M2 in enumerate((1 + E2 * h / 2, E2 / 2)):
        cosine = 1 - dt * dt * M2 / 2
        F[k, 0, 0], F[k, 1, 1] = 0.5, 0.5 * (cosine**2 + dt**2)
        F[k, 0, 1] = F[k, 1, 0] = 0.5 * cosine
        rho[k, 1, 0], rho[k, 0, 1] = dt, -dt
    for n in range(1, count - 1):
        C = 0.0
        for s in range(n + 1):
            WG, WD = F[0, n, s] - 0.5j * rho[0, n, s], F[1, n, s] - 0.5j * rho[1, n, s]
            C += 4 * E2 * dt * A[s] * (WD * WG * WG).imag
            for k, loop in enumerate((2 * h * WD * WG, WG * WG)):
                value = -2 * E2**2 * A[n] * A[s] * loop
                sigma[k, 0, s], sigma[k, 1, s] = value.real, -2 * value.imag
        G, D = F[0, n, n], F[1, n, n]
        A[n + 1] = 2 * A[n] - A[n - 1] - dt * dt * E2 * (G * A[n] + h * C)
        for k, M2 in enumerate((1 + E2 * (A[n] ** 2 + h * D), E2 * G)):
            f, r, keep = F[k], rho[k], 2 - dt * dt * M2
            for j in range(n + 2):
                on_F, on_rho = memory(sigma[k], f, r, n, j)
                f[n + 1, j] = f[j, n + 1] = keep * f[n, j] - f[n - 1, j] + dt**3 * on_F
                if j <= n:
                    r[n + 1, j] = keep * r[n, j] - r[n - 1, j] + dt**3 * on_rho
                    r[j, n + 1] = -r[n + 1, j]
    every = per_unit // 2
    return np.stack((A[::every], np.diag(F[0])[::every], np.diag(F[1])[::every]))


def extrapolated() -> dict[str, Any]:
    table = [leapfrog(per_unit) for per_unit in (6, 12, 24, 48)]
    for gain in (4, 16, 64):
        table = [(gain * fine - coarse) / (gain - 1) for coarse, fine in pairwise(table)]
    return dict(zip("AGD", table[0], strict=True))


def main() -> None:
    heading("resummed: standard case, N = 100")
    truth = largen.solve("resummed", T, N=N, tolerance=1e-12)
    peer_seconds, theirs = best_time(extrapolated, 4)
    seconds, ours = best_time(lambda: largen.solve("resummed", T, N=N, check=False), 20)
    race(
        "leapfrog, four steps, Richardson",
        (peer_seconds, error(theirs, truth, "AGD")),
        (seconds, error(ours, truth, "AGD")),
    )
    long = partial(largen.solve, "resummed", np.arange(201.0), N=400, check=False)
    seconds, ours = best_time(long, 2)
    wrong = error(ours, long(tolerance=1e-10), "AGD")
    print(f"N = 400, to t = 200: {seconds:.2f} s, error {wrong:.1e}")


if __name__ == "__main__":
    main()
