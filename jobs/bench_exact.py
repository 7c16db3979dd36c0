"""`exact` at N = 1, beside a second-order split-step solver with planned FFTW transforms.

The peer is handed a tuned grid and step, and its planning is not timed. Our time includes the
search for a grid and the control of the error.
"""

from functools import partial
from typing import Any

from measure import best_time, error, heading, race

import numpy as np
import pyfftw

import largen

T = np.linspace(0, 25, 51)
STEPS_PER_UNIT = 3200


class SplitStep:
    def __init__(self) -> None:
        self.x = np.linspace(-50, 85, 384, endpoint=False)[:, None]
        self.phi = np.linspace(-5, 5, 64, endpoint=False)
        kx, kphi = (
            2 * np.pi * np.fft.fftfreq(a.size, np.ptp(a) / (a.size - 1)) for a in (self.x, self.phi)
        )
        self.psi = pyfftw.empty_aligned((384, 64), complex)
        self.forward, self.backward = (
            pyfftw.FFTW(self.psi, self.psi, (0, 1), f"FFTW_{way}", ("FFTW_PATIENT",))
            for way in ("FORWARD", "BACKWARD")
        )
        dt = 1 / STEPS_PER_UNIT
        self.drift = np.exp(-0.5j * dt * (kx[:, None] ** 2 + kphi**2)) / self.psi.size
        self.half_kick = np.exp(-0.25j * dt * (1 + (0.3 * self.x) ** 2) * self.phi**2)

    def run(self) -> dict[str, Any]:
        psi, kick, rows = self.psi, self.half_kick**2, []
        # |ψ|² is blind to the half kick that is owed at each output.
        psi[:] = np.exp(-(self.x**2 + self.phi**2) / 2 + 1j * self.x) / self.half_kick
        for interval in np.diff(T, prepend=0):
            for _ in range(round(interval * STEPS_PER_UNIT)):
                psi *= kick
                self.forward.execute()
                psi *= self.drift
                self.backward.execute()
            density = np.abs(psi) ** 2 / (np.abs(psi) ** 2).sum()
            A = (density * self.x).sum()
            rows.append([A, (density * self.phi**2).sum(), (density * (self.x - A) ** 2).sum()])
        return dict(zip("AGD", np.transpose(rows), strict=True))


def main() -> None:
    heading("exact: standard case, N = 1")
    truth = largen.solve("exact", T, tolerance=1e-9)
    peer_seconds, theirs = best_time(SplitStep().run, 1)
    seconds, ours = best_time(lambda: largen.solve("exact", T), 10)
    race(
        "second order, 384 x 64, FFTW",
        (peer_seconds, error(theirs, truth, "AGD")),
        (seconds, error(ours, truth, "AGD")),
    )
    for e in (0.3, 1):
        for count in (51, 251, 25_001):
            t = np.linspace(0, 25, count)
            seconds, ours = best_time(partial(largen.solve, "exact", t, e=e), 3)
            print(
                f"e = {e}, {count:,} outputs: {seconds:.3g} s, estimate {ours.error_estimate:.1e}"
            )


if __name__ == "__main__":
    main()
