"""One pass from t = 0 to the end, which finds its own steps and grid for a given aim."""

import math

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.state import State
from largen.models.biquadratic.description import BIQUADRATIC
from largen.models.biquadratic.exact import frame, grid, splitting
from largen.models.biquadratic.exact.survey import Survey, series, survey
from largen.models.biquadratic.exact.wave import Wave
from largen.solvers.task import Unresolvable
from largen.solvers.team import Team

# These set the cost, not the truth: the comparison of two passes judges the result.
_NEGLIGIBLE = 1e-3  # the probability that may lie outside the grid, over aim^1.3
_STEP = 4.5  # the step times the fastest rate, over aim^(1/ORDER)
_TAIL_WEIGHT = 0.12  # how much the frequency at the far end of the wave counts in that rate
_STABLE = 5.0  # the most that the step times that frequency may be

_SPILL = 30  # a step is taken again if it leaves this many times the negligible on a rim
_MOST_SQUEEZES = 8
_MOST_STEPS = 10**7


class Propagation(State):
    """`aim` is the error that the pass hopes for.

    `longest` bounds the steps that lead to each output. With `sparse`, outputs that lie closer
    than a step are passed over and left NaN.
    """

    def __init__(self, t: Array, aim: float, longest: Array, sparse: bool) -> None:
        self.t, self.aim, self.longest, self.sparse = t, aim, longest, sparse
        self.negligible = _NEGLIGIBLE * aim**1.3
        self.series = np.full((BIQUADRATIC.rows, len(t)), np.nan)
        self.steps = np.zeros(len(t))  # the longest that was taken toward each output
        self.time, self.output = 0.0, 0
        self.wave: Wave | None = None

    def advance(self, case: Cases, team: Team, memory: float) -> bool:
        """Take one step, and say whether there are more. Raises Unresolvable."""
        if self.wave is None:
            wave = grid.initial_wave(case, self.negligible, team, memory)
            self._adopt(wave, survey(wave, team))
        else:
            self._step(self.wave, team, memory)
        if self.time == self.t[self.output]:
            self.series[:, self.output] = self.values
            self.output += 1
        return self.output < len(self.t)

    def _adopt(self, wave: Wave, seen: Survey) -> None:
        self.wave, self.seen = wave, seen
        self.values = series(wave, self.seen)
        if not math.isfinite(sum(self.values)):
            raise OverflowError
        self.reach = grid.extent(self.seen, self.negligible)

    def _steer(self, wave: Wave, team: Team) -> Wave:
        """Squeeze the frame for as long as that helps."""
        for _ in range(_MOST_SQUEEZES):
            if not (zeta := frame.better_squeeze(wave, self.seen, self.reach.levels)):
                break
            trial = wave.copy()
            trial.apply([trial.squeeze(zeta)], team)
            seen = survey(trial, team)
            if grid.extent(seen, self.negligible).levels > self.reach.levels + 1:
                break
            self._adopt(wave := trial, seen)
        return wave

    def _step(self, wave: Wave, team: Team, memory: float) -> None:
        wave = self._steer(wave, team)
        seen, reach = self.seen, self.reach
        mean_u, mean_xi = float(seen.position @ wave.u), float(seen.xi.sum())
        wave.X, wave.u = wave.X + mean_u, wave.u - mean_u  # the same points, counted from the mean
        end, output = self._choose_step(wave)

        room = np.full(3, grid.ROOM)
        fits = not any(grid.touching(wave, reach)) and not grid.wasteful(wave, reach)
        while True:
            trial = wave.copy() if fits else grid.refit(wave, reach, room, team, memory)
            dt = end - self.time
            splitting.step(trial, dt, mean_xi, frame.stiffening(wave, seen, dt), team)
            self._adopt(trial, survey(trial, team))
            if not any(grid.touching(trial, self.reach)):
                break
            spilled = grid.touching(trial, grid.extent(self.seen, _SPILL * self.negligible))
            if not any(spilled):
                break
            if room[2] > grid.ROOM and spilled[2]:
                end = self.time + dt / 2  # the frame lost the wave: steer it more often
            room[np.array(spilled)] *= 2.5
            fits = False

        passed = slice(self.output, output + 1)
        self.steps[passed] = np.maximum(self.steps[passed], dt)
        self.time, self.output = end, output

    def _choose_step(self, wave: Wave) -> tuple[float, int]:
        """Where the next step ends, and the output that it leads to."""
        A, _, G, D, _, E_a, E_b, _, E_d, *_ = self.values
        e2 = wave.e**2
        first, last = self.reach.position
        stiffest = max(wave.omega2(wave.X + float(wave.u[j])) for j in (first, last - 1))
        omega2 = wave.m**2 + e2 * (A * A + D / wave.N + G)
        # The middle term is how fast the frequencies change, which matters where they are small.
        rate = (omega2**2 + 8 * e2 * (E_a + E_b + E_d) + _TAIL_WEIGHT**4 * stiffest**2) ** 0.25
        fastest = max(rate / (_STEP * self.aim ** (1 / splitting.ORDER)), stiffest**0.5 / _STABLE)
        dt = 1 / max(fastest, 1e-300)
        if dt * _MOST_STEPS < self.t[-1]:
            raise Unresolvable(
                f"the motion needs more than {_MOST_STEPS:,} steps. Shorten the time."
            )
        output = self.output
        if self.sparse:
            output = max(output, int(self.t.searchsorted(self.time + dt, "right")) - 1)
        target = float(self.t[output])
        count = math.ceil((target - self.time) / min(dt, self.longest[output]) * (1 - 1e-9))
        return (self.time + (target - self.time) / count if count > 1 else target), output
