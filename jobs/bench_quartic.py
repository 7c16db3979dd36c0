"""`exact` of the quartic oscillator: the quantum roll, from N = 1 until the packet wraps round.

The time includes the search for a basis and the control of the error. The error is the distance
to a run at a thousandth of the tolerance.
"""

from functools import partial

from measure import best_time, error, heading

import numpy as np

import largen
from largen.models.quartic.description import QUARTIC

T = np.linspace(0, 50, 501)


def main() -> None:
    heading("quartic, exact: lam = 3, m2 = -1, G = 0.5, to t = 50")
    for N in (1, 64, 10_000):
        roll = partial(
            largen.solve, "exact", T, model="quartic", N=N, lam=3, m2=-1, initial={"G": 0.5}
        )
        seconds, found = best_time(roll, 5)
        wrong = error(found, roll(tolerance=1e-9), QUARTIC.series)
        print(
            f"N = {N:<8}{seconds:8.3f} s   {found.status}   error {wrong:.1e}   "
            f"estimate {found.error_estimate:.1e}   energy drift {found.energy_drift:.1e}"
        )


if __name__ == "__main__":
    main()
