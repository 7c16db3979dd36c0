"""How the cost of one job grows with the time span and with N, at the default settings."""

from measure import heading

import numpy as np

import largen

# Cheap jobs are timed many at once, as a scan runs them.
COPIES = {"gamma": 100, "gamma-volterra": 2, "resummed": 2, "exact": 2}


def seconds(method: str, N: float, end: float) -> str:
    t, copies = np.linspace(0, end, round(2 * end) + 1), np.full(COPIES[method], N)
    found = min(
        (largen.solve(method, t, N=copies) for _ in range(2)), key=lambda s: s.seconds.min()
    )
    return f"{found.seconds.min():.2g}{'' if found.status[0] == 'ok' else '*'}"


def main() -> None:
    heading("seconds for one job; * ended early")
    columns = [(100, end) for end in (12.5, 25, 50)] + [(N, 25) for N in (1, 10, 1e4, 1e6)]
    print(f"{'N':16}", *(f"{N:>9g}" for N, _ in columns))
    print(f"{'end':16}", *(f"{end:>9g}" for _, end in columns))
    for method in COPIES:
        print(f"{method:16}", *(f"{seconds(method, *column):>9}" for column in columns), flush=True)


if __name__ == "__main__":
    main()
