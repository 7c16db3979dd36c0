"""How one pass of `exact` follows another, and what their difference says of its error."""

import numpy as np

from largen.base.arrays import Array
from largen.models.biquadratic.exact.propagation import Propagation
from largen.solvers.refinement import Refinement
from largen.solvers.stepping import solver

_SHORTER = 1.35  # each pass takes steps at least this much shorter than the last


class Passes(Refinement[Propagation]):
    def begin(self, t: Array, aim: float, last: Propagation | None) -> Propagation:
        longest = last.steps[: len(t)] / _SHORTER if last else np.full(len(t), np.inf)
        return Propagation(t, aim, longest, sparse=last is None)

    def error(self, last: Propagation, difference: Array) -> Array:
        # A pass 3 times better than the last is wrong by at most half their difference. Its own
        # aim is added, for what lies outside the grids of both.
        return (difference + last.aim) / 2


solve = solver(Passes)
