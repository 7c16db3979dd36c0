"""Two states of a field with one energy: does each method take them to one distribution?

In equilibrium ln(1 + 1/n_p) = (ω_p − μ)/T, with μ = 0, since the number of quanta is not conserved.
"""

from pathlib import Path

import numpy as np

import largen
from largen.report import style, text

RESULTS = largen.run(Path(__file__).parents[1] / "configs" / "thermalise.yaml")
STATES = {"warm": "#D55E00", "bump": "#0072B2"}
SHOWN = (0, 50, 1000)


def line_through(job: largen.Results) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """At each time, T and μ of the best line, and how far the worst mode is from it."""
    omega, y = job.omega_p[0], np.log1p(1 / job.n_p[0])
    slope, offset = np.transpose([np.polyfit(*pair, 1) for pair in zip(omega, y, strict=True)])
    apart = np.abs((slope[:, None] * omega + offset[:, None]) / y - 1).max(axis=1)
    return 1 / slope, -offset / slope, apart


def table() -> str:
    rows = []
    for method in ("resummed", "hartree"):
        jobs = RESULTS.select(method=method)
        for state, job in zip(STATES, jobs, strict=True):
            T, mu, apart = (x[-1] for x in line_through(job))
            figures = job.energy[0, 0], T, mu, apart, job.energy_drift[0], job.error_estimate[0]
            rows.append([method, state, *(f"{x:.5g}" for x in figures), job.status[0]])
        apart = np.abs(jobs.n_p[0, -1] / jobs.n_p[1, -1] - 1).max()
        print(f"{method}: n_p of the two states ends {apart:.2g} apart")
    headings = [
        "method",
        "state",
        "energy",
        "T",
        "mu",
        "off the line",
        "drift",
        "estimate",
        "status",
    ]
    return text.table(headings, rows, text_columns=2)


def picture(path: Path) -> None:
    with style.look():
        figure, grid = style.panels(2, len(SHOWN), (8, 4.8), sharex=True, sharey=True)
        for method, panels in zip(("resummed", "hartree"), grid, strict=True):
            for job, (state, colour) in zip(
                RESULTS.select(method=method), STATES.items(), strict=True
            ):
                for axes, t in zip(panels, SHOWN, strict=True):
                    i = RESULTS.t.searchsorted(t)
                    marker = {"warm": "x", "bump": "o"}[state]
                    y = np.log1p(1 / job.n_p[0, i])
                    axes.plot(
                        job.omega_p[0, i], y, marker, color=colour, fillstyle="none", label=state
                    )
                    axes.set(
                        title=f"{method}, $t = {t}$",
                        xlabel=r"$\omega_p$",
                        ylabel=r"$\ln(1 + 1/n_p)$",
                    )
                    axes.set(xlim=(0, 3.5), ylim=(0, 1.8))
                    axes.label_outer()
        T = line_through(RESULTS.select(method="resummed")[0])[0][-1]
        for axes in grid[:, -1]:
            axes.axline(
                (0, 0),
                slope=1 / T,
                color="#999999",
                linewidth=0.8,
                label=f"Bose–Einstein, $T = {T:.2f}$",
            )
        style.legend(figure)
        style.save(figure, path)


if __name__ == "__main__":
    print(table())
    picture(Path("results/thermalisation.png"))
