"""Average over the paths of a System, with more and more of them, until the tolerance is met."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from largen.base.arrays import Array, Cases, Jobs
from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.ensemble import times
from largen.solvers.ensemble.paths import MOST_FORCES, Batch, in_lanes
from largen.solvers.ensemble.rules import Grid, Rule, Sobol
from largen.solvers.ode.system import System
from largen.solvers.task import Outcome, Stepper, Task, out_of_memory
from largen.spectral.lanes import WIDTH

_SHARED = 0.03  # of the tolerance, for the errors that all sets have: of steps, and of splines
_PIECE_FORCES, _PIECE_PATHS = 6_000_000, 2**15  # about a tenth of a second
_MOST_WORK = 4e10  # forces for one rule: some ten minutes
_PATIENCE = 1e8  # forces, after which the time that grids have reached tells their prospects
_COARSE_GRIDS = 6  # which may not even resolve the start
_GRID_SHARE = 0.06  # of the paths that Sobol's points are likely to need, which grids may try first
_ROUNDING, _SINGLE_ROUNDING = 1e-14, 1e-8  # of a path, and of each of its forces


_TOO_MANY = "the average over paths converges too slowly. Loosen tolerance or shorten the time."
_TOO_FAST = (
    f"a path overflows, or needs more than {MOST_FORCES:,} steps. "
    "Shorten the time or loosen tolerance."
)


class Average(Stepper):
    """The stepper of one job. Of two rules, the first to meet the tolerance gives the answer."""

    SYSTEM: ClassVar[System]
    # For each pair of the normal variables of a start, how much wider to sample it. Rare paths
    # that swing far bring most of the noise, so it pays to take more of them at less weight.
    WIDTHS: ClassVar[tuple[float, ...]]
    AVERAGED: ClassVar[Jobs]  # rows among the series of the System
    add_paths: ClassVar[Callable[[Batch], tuple[int, int]]]  # compiled for those

    @abstractmethod
    def draw(self, normals: Array) -> Array:
        """The starts of paths as (path, 2, unknown), from normal variables as (variable, path)."""

    @abstractmethod
    def series(self, means: Array, variance: Array) -> list[Array]:
        """The model's, from the means of those `AVERAGED` and the variance of the first."""

    def __init__(self, task: Task, job: int) -> None:
        self.case: Cases = task.cases[job]
        self.rules: tuple[Grid, Sobol] | tuple[()] = ()
        self.time, self.work, self.least_for_single = 0.0, 0, np.inf
        self.why = _TOO_FAST  # that the paths reach only so many `outputs`
        # The best so far: its series, and the error up to each time that is within tolerance.
        self.best: tuple[Array, Array] = np.empty((task.model.rows, 0)), np.empty(0)

        # A few paths show what the many will need. Wilder ones show how fast the series may swing.
        normals = np.random.default_rng(0).standard_normal((2 * len(self.WIDTHS), WIDTH))
        t, starts, wild = task.t, self.draw(normals), self.draw(1.5 * normals)
        # Whatever amplifies an error amplifies the spread of the paths too: so keep far below that.
        self.spread = np.fmin(1, starts.std(axis=0).max() / np.abs(starts).max())
        if (series := self._probe(task, wild, t)[0]).shape[1] == len(t):
            t = times.thinned(t, series, _SHARED * task.tolerance)
        t = times.padded(t)
        rough = self._probe(task, starts, t, single=True)[0][task.model.energy_row]
        series, forces = self._probe(task, starts, t)
        energy = series[task.model.energy_row]
        # Single precision would not keep the energy, where its parts cancel or leave its range.
        allowed = _SHARED * task.tolerance * np.maximum(1, np.abs(energy))
        if len(rough) == len(energy) and (np.abs(rough - energy) < allowed).all():
            self.least_for_single = _SINGLE_ROUNDING * forces / self.spread
        self.most_paths = WIDTH * _MOST_WORK / forces
        self.piece = min(WIDTH << (_PIECE_FORCES // forces // 2).bit_length(), _PIECE_PATHS)

        shape = len(t), len(self.AVERAGED) + 1
        if 40 * Sobol.SETS * shape[0] * shape[1] > task.memory:
            self.outputs, self.why = 0, out_of_memory("the sums over paths", task.memory)
        else:
            settings = self.WIDTHS, task.tolerance, shape
            self.rules = Grid(*settings), Sobol(*settings)

    def _probe(
        self, task: Task, starts: Array, t: Array, single: bool = False
    ) -> tuple[Array, int]:
        """The series of a few paths, and their forces.

        Later sums are taken at these times, and about this mean, lest the variance drown.
        """
        self.t, self.outputs = t, len(t)
        self.centre = np.zeros((len(t), len(self.AVERAGED)))
        sums = np.zeros((len(t), len(self.AVERAGED) + 1))
        batch = self._batch(task, starts, np.ones(WIDTH), sums, 1.0)
        forces = self._add(batch._replace(single=single))
        series, self.centre = self._series(sums / WIDTH), sums[:, :-1] / WIDTH
        return series, forces

    def advance(self, task: Task) -> bool:
        if not (rule := self._next_rule()):
            return False
        number, finer, normals, weights = rule.take(self.piece)
        if len(weights):
            self._add(self._batch(task, self.draw(normals), weights, rule.sums[number], finer))
        rule.weights[number] += weights.sum()
        if rule.taken == 0:
            self._judge(task, rule)
        return len(self.best[1]) < self.outputs

    def _next_rule(self) -> Rule | None:
        if not self.rules or not self.outputs:
            return None
        if under_way := [rule for rule in self.rules if rule.taken]:
            return under_way[0]
        grid, sobol = self.rules
        forecast = sobol.forecast(self.most_paths)
        # At best, the time that a grid resolves is in proportion to its side.
        early = self.work < _PATIENCE or grid.round < _COARSE_GRIDS
        reach = 1.0 if early else min(1, 1.5 * self.time / (self.t[-1] or 1))
        worth_it = grid.paths + grid.cost() <= _GRID_SHARE * forecast
        if worth_it and grid.hopeful(self.most_paths, reach**grid.dimensions):
            return grid
        return sobol if forecast < np.inf else None

    def _batch(self, task: Task, starts: Array, weights: Array, sums: Array, finer: float) -> Batch:
        system, model, cases = self.SYSTEM, task.model, np.atleast_1d(self.case)
        return Batch(
            system.constants(model, cases)[0],
            *in_lanes(starts, weights),
            *(self.t[: self.outputs], self.centre, sums),
            finer * min(task.tolerance, 1e-3) * self.spread,
            system.size(model, cases)[0],
            bool(min(finer, 1) * task.tolerance >= self.least_for_single),
        )

    def _add(self, batch: Batch) -> int:
        """Add paths to its sums, and return the forces taken. Where one fails, the job ends."""
        reached, forces = type(self).add_paths(batch)
        self.work += forces
        finite = np.isfinite(batch.sums[:reached]).all(axis=1)
        if (reached := int(np.append(finite, False).argmin())) < self.outputs:
            self.outputs = reached
        return forces

    def _series(self, sums: Array, blur: float = 0.0) -> Array:
        """With `blur`, the first series of each path is uncertain by that much of its size."""
        sums, centre = sums[..., : self.outputs, :], self.centre[: self.outputs]
        means = np.moveaxis(sums[..., :-1] + centre, -1, 0)
        deviation = np.sqrt(np.maximum(sums[..., -1] - sums[..., 0] ** 2, 0))
        return np.array(self.series(means, (deviation + blur * np.abs(means[0])) ** 2))

    def _judge(self, task: Task, rule: Rule) -> None:
        """Keep what the rule gives, if it is good for the longest yet."""
        series, errors = rule.estimate(self._series)
        errors += np.abs(rule.estimate(lambda sums: self._series(sums, _ROUNDING))[0] - series)
        wanted = np.isin(self.t[: self.outputs], task.t)
        scale = np.where(wanted, times.scale(series * wanted), times.scale(series))
        error = np.maximum.accumulate((errors / scale).max(axis=0)) + _SHARED * task.tolerance
        rule.error = float(np.nan_to_num(error.max(initial=0), nan=np.inf, posinf=np.inf))
        if (good := np.count_nonzero(error <= task.tolerance)) > len(self.best[1]):
            self.best, self.time = (series[:, :good], error[:good]), float(self.t[good - 1])

    def progress(self) -> tuple[float, int]:
        return self.time, 1 + sum(rule.round for rule in self.rules)

    def report(self, task: Task, outcome: Outcome, job: int) -> None:
        series, error = self.best
        good = min(len(error), self.outputs)
        wanted = np.flatnonzero(np.isin(self.t[:good], task.t))
        series = times.filled_in(self.t[wanted], series[:, wanted], task.t)
        count = series.shape[1]
        outcome.series[:, job, :count] = series
        outcome.status[job], outcome.t_reached[job] = Status.ok, task.t[-1]
        outcome.error_estimate[job] = error[wanted].max(initial=0)
        if good < len(self.t):
            why = self.why if good == self.outputs else _TOO_MANY
            time = task.t[count - 1] if count else np.nan
            verdict.cut(task, outcome, job, Status.unresolved, time, why)
