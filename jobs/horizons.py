"""How the true horizon grows with N, how well the Z–Γ rule tells it, and what `resummed` buys."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import StrMethodFormatter

import largen
from largen.base.arrays import Array
from largen.models.biquadratic.description import BIQUADRATIC
from largen.report import style, text
from largen.report.horizon import Pairs, horizons

RESULTS = largen.run(Path(__file__).with_suffix(".yaml"))
N, COUPLINGS = np.unique(RESULTS.N), np.unique(RESULTS.e)


def measure(method: str, against: str = "exact") -> Array:
    """Horizons as (quantity, coupling, N). Those past the end are NaN, like the unknown ones."""
    time = horizons(Pairs(RESULTS.select(method=method), RESULTS.select(method=against))).time
    return np.where(np.isinf(time), np.nan, time).reshape(len(N), len(COUPLINGS), -1).T


TRUE = {method: measure(method) for method in ("leading", "z", "gamma", "resummed")}
RULE = measure("gamma", against="z")


def power(times: Array) -> str:
    """p in horizon ∝ N^p."""
    known = np.isfinite(times)
    return (
        f"{np.polyfit(np.log(N[known]), np.log(times[known]), 1)[0]:.2f}" if known.sum() > 2 else ""
    )


def spread(ratios: Array) -> str:
    return "{:.2f} / {:.2f} / {:.2f}".format(*np.nanpercentile(ratios, [0, 50, 100]))


def tables() -> None:
    print(f"The power of N in the horizon, at e = {', '.join(map(str, COUPLINGS))}")
    rows = [
        [method, *(", ".join(filter(None, map(power, x))) for x in TRUE[method])] for method in TRUE
    ]
    print(text.table(["method", *BIQUADRATIC.compared], rows))
    print("\nRatios of horizons: least / median / greatest, where both are known")
    ratios = {
        "Z–Γ rule over the first to fail": RULE / np.fmin(TRUE["z"], TRUE["gamma"]),
        "z over leading": TRUE["z"] / TRUE["leading"],
        "resummed over z": TRUE["resummed"] / TRUE["z"],
    }
    rows = [
        [name, *(spread(x) if np.isfinite(x).any() else "" for x in ratio)]
        for name, ratio in ratios.items()
    ]
    print(text.table(["ratio", *BIQUADRATIC.compared], rows))
    missed = np.isnan(RULE) & np.isfinite(np.fmin(TRUE["z"], TRUE["gamma"]))
    counts = ", ".join(map(str, missed.sum(axis=(1, 2))))
    print(f"\nOf {RULE[0].size} cases, Z or Γ fails unannounced in {counts} (A, G, D),")
    diverged = RESULTS.select(method="resummed").status == "diverged"
    print(f"and resummed diverges in {diverged.sum()}.")


def picture(path: Path) -> None:
    with style.look():
        figure, grid = style.panels(3, len(COUPLINGS), (8, 7), sharex=True, sharey=True)
        for (q, c), axes in np.ndenumerate(grid):
            for method, times in TRUE.items():
                axes.loglog(N, times[q, c], marker=".", **style.line(method))
            axes.loglog(N, RULE[q, c], "kx", label="Z and Γ part")
            axes.set(
                xlabel="$N$", ylabel=f"horizon of ${BIQUADRATIC.compared[q]}$", xlim=(0.8, 160)
            )
            axes.set_yticks([0.5, 1, 2, 5, 10, 20, 50])
            axes.set_title(f"$e = {COUPLINGS[c]:g}$" if q == 0 else "")
            for axis in (axes.xaxis, axes.yaxis):
                axis.set_major_formatter(StrMethodFormatter("{x:g}"))
            axes.label_outer()
        style.legend(figure)
        style.save(figure, path)


if __name__ == "__main__":
    tables()
    picture(Path("results/horizons.png"))
