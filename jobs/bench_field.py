"""The field's `resummed` on 32 sites to t = 40, beside compiled leapfrog with the trapezoid rule.

The peer keeps the same 17 modes, reads its triangle of history once for each product, and is
extrapolated from two steps. Each side gets the cheapest setting that gives 1e-4 in G and n_p.
"""

from typing import Any

from measure import best_time, heading, race

import numba
import numpy as np

import largen

T, TARGET = np.linspace(0, 40, 81), 1e-4
SITES, SPACING, N, LAM, MASS2, TEMPERATURE = 32, 0.5, 4, 4.08, 2.9, 8.5
CASE: dict[str, Any] = {
    "model": "field",
    "lattice": {"sites": SITES, "spacing": SPACING},
    "N": N,
    "lam": LAM,
    "m2_eff": 1,
    "initial": {"mass": MASS2**0.5, "temperature": TEMPERATURE},
    "check": False,
}


@numba.njit(fastmath=True)
def product(X: Any, Y: Any, n: int, out: Any) -> None:
    """F and ρ of (X∘Y)(t_n, t_j) over the step, for j < n. Y is a triangle, row after row.

    Each stored value serves as itself and as its mirror image. The integrands vanish at s = t.
    """
    XF, Xrho, on_F, on_rho = X[0], X[1], out[0], out[1]
    out[:] = 0.0
    for j in range(n):
        first = j * (j + 1) // 2
        F, rho = Y[0, first : first + j + 1], Y[1, first : first + j + 1]
        here, total = Xrho[j] * (1.0 if j else 0.5), 0.0
        for s in range(j):
            on_F[s] += here * F[s]
            on_rho[s] += here * rho[s]
            total += Xrho[s] * F[s] + XF[s] * rho[s]
        if j:
            total -= 0.5 * (Xrho[0] * F[0] + XF[0] * rho[0])
        on_F[j] += total + here * F[j]


@numba.njit(fastmath=True)
def on_diagonal(X: Any, F: Any, rho: Any) -> float:
    """F of (X∘Y)(t_n, t_n) over the step, from the new row of Y."""
    total = -0.5 * (X[1, 0] * F[0] + X[0, 0] * rho[0])
    for s in range(len(F)):
        total += X[1, s] * F[s] + X[0, s] * rho[s]
    return total


@numba.njit(fastmath=True)
def in_space(X: Any, Y: Any, back: Any) -> Any:
    """By mode, F and ρ of the product of two rows that are given in space."""
    both = np.empty_like(X)
    both[:, 0] = X[:, 0] * Y[:, 0] - X[:, 1] * Y[:, 1] / 4
    both[:, 1] = X[:, 0] * Y[:, 1] + X[:, 1] * Y[:, 0]
    return (back @ both.reshape(len(X), -1)).reshape(X.shape)


@numba.njit(fastmath=True)
def leapfrog(per_unit: int) -> tuple[Any, Any]:
    """F and K of each mode at the times T."""
    dt, count, k = 1 / per_unit, int(T[-1]) * per_unit + 2, np.arange(SITES // 2 + 1)
    cosines = np.cos(2 * np.pi / SITES * np.outer(k, k)) * np.where(2 * k % SITES, 2.0, 1.0)
    forth, back, modes = cosines / (SITES * SPACING), cosines * SPACING, len(k)
    p2, tadpole = (2 / SPACING * np.sin(np.pi * k / SITES)) ** 2, LAM * (1 + 2 / N) / 6
    omega = np.sqrt(p2 + MASS2)
    F0 = (1 / np.expm1(omega / TEMPERATURE) + 0.5) / omega
    m2, cosine = 1 - tadpole * (forth[0] @ F0), 1 - dt * dt * (p2 + 1) / 2
    W, chain = np.zeros((2, modes, 2, count * (count + 1) // 2))
    W[:, 0, 0], W[:, 0, 1], W[:, 1, 1] = F0, F0 * cosine, dt
    W[:, 0, 2], chain[:, 0, 0] = (
        F0 * (cosine**2 + (omega * dt) ** 2),
        back @ (forth @ F0) ** 2 * LAM / 6,
    )
    F, K = np.empty((2, len(T), modes))
    F[0], K[0] = F0, F0 * omega**2
    for n in range(1, count - 1):
        last, now, new = (n - 1) * n // 2, n * (n + 1) // 2, (n + 1) * (n + 2) // 2
        row, memory = W[:, :, now:new].copy(), np.empty((2, n + 1))
        W_x = (forth @ row.reshape(modes, -1)).reshape(row.shape)
        Pi, M2 = in_space(W_x, W_x, LAM / 6 * back), m2 + tadpole * W_x[0, 0, n]
        for mode in range(modes):
            product(Pi[mode], chain[mode], n, memory)
            row[mode] = Pi[mode] - dt * memory
            row[mode, 0, n] -= dt * on_diagonal(Pi[mode], row[mode, 0], row[mode, 1])
        chain[:, :, now:new] = row
        sigma = in_space(
            W_x, (forth @ row.reshape(modes, -1)).reshape(row.shape), -LAM / (3 * N) * back
        )
        for mode in range(modes):
            w, X, keep = W[mode], sigma[mode], 2 - dt * dt * (p2[mode] + M2)
            product(X, w, n, memory)
            for part in range(2):
                for j in range(n):
                    w[part, new + j] = (
                        keep * w[part, now + j] - w[part, last + j] - dt**3 * memory[part, j]
                    )
            pull = dt**3 * on_diagonal(X, w[0, now:new], w[1, now:new])
            w[0, new + n], w[1, new + n] = keep * w[0, new - 1] - w[0, new - 2] - pull, dt
            pull = dt**3 * on_diagonal(X, w[0, new : new + n + 1], w[1, new : new + n + 1])
            pull -= dt**3 * 0.5 * X[1, n] * w[0, new + n]
            w[0, new + n + 1] = keep * w[0, new + n] - w[0, new + n - 1] - pull
        if 2 * n % per_unit == 0:
            F[2 * n // per_unit] = W[:, 0, new - 1]
            corners = W[:, 0, new + n + 1] - 2 * W[:, 0, new + n - 1] + W[:, 0, now - 1]
            K[2 * n // per_unit] = corners / (4 * dt * dt)
    return (F * forth[0]).sum(axis=1), np.sqrt(F * K) - 0.5


def extrapolated(coarse: int, fine: int) -> list[Any]:
    gain = (fine / coarse) ** 2
    pairs = zip(leapfrog(coarse), leapfrog(fine), strict=True)
    return [(gain * better - worse) / (gain - 1) for worse, better in pairs]


def ours(tolerance: float) -> list[Any]:
    found = largen.solve("resummed", T, tolerance=tolerance, **CASE)
    return [found.G, found.n_p]


def main() -> None:
    heading("field: 32 sites, N = 4, to t = 40")
    truth, results = ours(1e-7), []
    leapfrog(4)
    steps = [(10, 14), (12, 16), (14, 20), (16, 24), (20, 28)]
    for solver, settings in ((extrapolated, steps), (ours, [(2e-3 / 2**k,) for k in range(8)])):
        for setting in settings:
            seconds, found = best_time(lambda: solver(*setting), 1)  # noqa: B023
            pairs = zip(found, truth, strict=True)
            wrong = max(np.abs(x - true).max() / max(1, np.abs(true).max()) for x, true in pairs)
            if wrong <= TARGET:
                break
        repeats = 5 if solver is ours else 1
        seconds = min(seconds, best_time(lambda: solver(*setting), repeats)[0])  # noqa: B023
        results.append((setting, (seconds, wrong)))
    ((coarse, fine), theirs), ((tolerance,), mine) = results
    print(f"largen at tolerance {tolerance:g}")
    race(f"leapfrog, steps 1/{coarse} and 1/{fine}, Richardson", theirs, mine)


if __name__ == "__main__":
    main()
