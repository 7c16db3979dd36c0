"""`resummed` as a user would write it, beside the built-in one, on the field of bench_field.py."""

from functools import partial
from pathlib import Path

from measure import best_time, error, heading

import numpy as np

import largen
from bench_field import CASE, MASS2, TEMPERATURE

THEORY = f"{Path(__file__).parents[1] / 'tests' / 'theories.py'}:Resummed"

heading("a theory of one's own: 32 sites")
initial = {"mass": MASS2**0.5, "temperature": TEMPERATURE}
for end in (10, 40):
    runs = [
        partial(largen.solve, method, np.arange(end + 1), initial=initial, **CASE)
        for method in ("resummed", THEORY)
    ]
    rounds = [[best_time(run, 1) for run in runs] for _ in range(4)]
    built_in, own = (min(seconds for seconds, _ in column) for column in zip(*rounds, strict=True))
    apart = error(rounds[-1][1][1], rounds[-1][0][1], ("G", "energy", "n_p"))
    print(
        f"to t = {end}: built in {built_in:.3g} s, as a Theory {own:.3g} s, "
        f"{own / built_in:.1f} times as long, and {apart:.0e} apart"
    )
