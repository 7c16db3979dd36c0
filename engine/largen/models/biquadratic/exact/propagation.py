"""One pass from t = 0 to the end, which finds its own steps and grid for a given aim."""

import math
from collections.abc import Callable

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.state import State
from largen.models.biquadratic.description import BIQUADRATIC
from largen.models.biquadratic.exact import grid
from largen.models.biquadratic.exact.start import initial_wave
from largen.models.biquadratic.exact.survey import series, survey
from largen.models.biquadratic.exact.trace import Trace
from largen.models.biquadratic.exact.wave import Survey, Wave
from largen.models.extensions import MEAN
from largen.solvers.task import Unresolvable
from largen.solvers.team import Team

# These set the cost, not the truth: the comparison of two passes judges the result.
_NEGLIGIBLE = 1e-3  # the probability that may lie outside the grid, over aim^1.3

_SPILL = 30  # a step is taken again if it leaves this many times the negligible on a rim
_MOST_SQUEEZES = 8
_MOST_STEPS = 10**7


class Propagation(State):
    """`aim` is the error that the pass hopes for.

    `longest` bounds the steps that lead to each output. Outputs that lie closer than a step are
    passed over. A `sparse` pass leaves them NaN, and any other takes care that it can interpolate.
    A step ends at each of the `probes` too, the last of which is infinite.
    """

    def __init__(
        self,
        t: Array,
        probes: Array,
        aim: float,
        longest: Array,
        sparse: bool,
        local: bool,
        mean: bool,
    ) -> None:
        self.t, self.aim, self.longest, self.sparse = t, aim, longest, sparse
        self.probes, self.local, self.mean = probes, local, mean
        self.negligible = _NEGLIGIBLE * aim**1.3 / (2 if local else 1)  # wide waves have long tails
        model = BIQUADRATIC.using([MEAN] if mean else [])
        self.series, self.energy_row = np.full((model.rows, len(t)), np.nan), model.energy_row
        self.steps = np.zeros(len(t))  # the longest that was taken toward each output
        self.trace, self.interpolation = Trace(aim), np.zeros(len(t))  # its errors
        self.time, self.output = 0.0, 0
        self.growth = [0.0] * 4  # of the wave in the last step, which the next must make room for
        self.wave: Wave | None = None
        self.plan: tuple[float, int] | None = None  # of a step that has begun

    def advance(
        self,
        case: Cases,
        team: Team,
        memory: float,
        interrupted: Callable[[], bool] = lambda: False,
    ) -> bool:
        """Take one step, and say whether there are more. Raises Unresolvable or Interrupted."""
        if self.wave is None:
            wave = initial_wave(case, self.local, self.negligible, team, memory, self.mean)
            self._adopt(wave, *self._measure(wave, team))
        else:
            self.plan = self.plan or self._prepare(self.wave, team)
            self._step(self.wave, *self.plan, team, memory, interrupted)
        self.trace.add(self.time, self.values)
        if self.time == self.t[self.output]:
            self.series[:, self.output] = self.values
            self.output += 1
        return self.output < len(self.t)

    def interpolate(self) -> None:
        if not self.sparse:
            self.trace.fill(self.t, self.series, self.interpolation)

    def _measure(self, wave: Wave, team: Team) -> tuple[Survey, grid.Extent]:
        seen = survey(wave, team)
        if not math.isfinite(seen.position[0]):  # they are divided by their sum
            raise OverflowError
        return seen, grid.extent(wave, seen, self.negligible)

    def _adopt(self, wave: Wave, seen: Survey, reach: grid.Extent) -> None:
        self.wave, self.seen, self.reach, self.values = wave, seen, reach, series(wave, seen)
        if not math.isfinite(sum(self.values)):
            raise OverflowError

    def _steer(self, wave: Wave, helm: int, team: Team) -> Wave:
        """Steer the frame for as long as that helps."""
        for _ in range(_MOST_SQUEEZES):
            if not (steered := wave.steer(helm, self.seen, self.reach.levels, self.reach.layers)):
                break
            trial, squeeze = steered
            trial.apply([squeeze], team)
            seen, reach = self._measure(trial, team)
            if reach.levels > self.reach.levels + 1 or reach.layers > self.reach.layers + 1:
                break
            self._adopt(wave := trial, seen, reach)
        return wave

    def _prepare(self, wave: Wave, team: Team) -> tuple[float, int]:
        """Put the frame on the wave, and plan a step."""
        for helm in range(wave.HELMS):
            wave = self._steer(wave, helm, team)
        mean_u = float(self.seen.position @ wave.u)
        wave.X, wave.u = wave.X + mean_u, wave.u - mean_u  # the same points, counted from the mean
        return self._choose_step(wave)

    def _step(
        self,
        wave: Wave,
        end: float,
        output: int,
        team: Team,
        memory: float,
        interrupted: Callable[[], bool],
    ) -> None:
        """It works on a copy, so that an interrupted step can be taken again with the same bits."""
        reach, sizes = grid.grown(self.reach, self.growth), grid.sizes(wave, self.reach)
        room = np.full(4, usual := grid.usual_room(wave))
        fits = not any(grid.touching(wave, reach)) and not grid.wasteful(wave, reach)
        while True:
            trial = wave.copy() if fits else grid.refit(wave, reach, room, team, memory)
            dt = end - self.time
            trial.apply(trial.step(dt, wave.guides(self.seen, dt)), team, interrupted)
            seen, reached = self._measure(trial, team)
            if not any(grid.touching(trial, reached)):
                break
            spilled = grid.touching(trial, grid.extent(wave, seen, _SPILL * self.negligible))
            if not any(spilled):
                break
            if (room[2:] > usual)[np.array(spilled[2:])].any():
                end = self.time + dt / 2  # the frame lost the wave: steer it more often
            room[np.array(spilled)] *= 2.5
            fits = False
            del trial  # or it would be held beside the next

        self._adopt(trial, seen, reached)
        pairs = zip(grid.sizes(trial, reached), sizes, strict=True)
        self.growth = [min(max(float(now / before) - 1, 0), 0.5) for now, before in pairs]
        passed = slice(self.output, output + 1)
        self.steps[passed] = np.maximum(self.steps[passed], dt)
        self.time, self.output, self.plan = end, output, None

    def _choose_step(self, wave: Wave) -> tuple[float, int]:
        """Where the next step ends, and the output that it leads to."""
        A, _, G, D, *_ = self.values
        E_a, E_b, _, E_d, *_ = self.values[self.energy_row + 1 :]
        e2 = wave.e**2
        omega2 = wave.m**2 + e2 * (A * A + D / wave.N + G)
        # The second term is how fast the frequencies change, which matters where they are small.
        rate = max((omega2**2 + 8 * e2 * (E_a + E_b + E_d)) ** 0.25, 1e-70)
        dt = wave.longest_step(self.seen, self.reach.position, rate, self.aim)
        if dt * _MOST_STEPS < self.t[-1]:
            raise Unresolvable(
                f"the motion needs more than {_MOST_STEPS:,} steps. Shorten the time."
            )
        output, longest = self.output, self.longest[self.output]
        dt, probe = min(dt, longest), self.probes[self.probes.searchsorted(self.time, "right")]
        if output + 1 < len(self.t) and self.t[output + 1] <= self.time + dt:
            stride = dt if self.sparse else min(dt, self.trace.stride(self.t, rate))
            furthest = min(self.time + stride, probe)
            output = max(output, int(self.t.searchsorted(furthest, "right")) - 1)
        target = float(min(self.t[output], probe))
        count = math.ceil((target - self.time) / min(wave.STRETCH * dt, longest) * (1 - 1e-9))
        return (self.time + (target - self.time) / count if count > 1 else target), output
