"""Average over the paths of a System, with more and more of them, until the tolerance is met."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np

from largen.base.arrays import Array, Cases, Jobs
from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.ensemble.paths import MOST_FORCES, Batch, in_lanes
from largen.solvers.ensemble.rules import Grid, Rule, Sobol
from largen.solvers.ode.system import System
from largen.solvers.task import Outcome, Stepper, Task, out_of_memory
from largen.spectral.lanes import WIDTH

_SHARED = 0.03  # of the tolerance, set aside for errors of the steps that all the sets have
_PIECE_FORCES, _PIECE_PATHS = 6_000_000, 2**15  # about a tenth of a second
_MOST_WORK = 4e10  # forces for one rule: some ten minutes
_GRID_SHARE = 0.1  # of the paths that Sobol's points are likely to need, which grids may try first
_ROUNDING, _SINGLE_ROUNDING = 1e-14, 1e-8  # of a path, and of each of its forces
_LEAST_TIMES = 32  # over the span. At only a few, rules that are wrong may agree by chance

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
        self.why, self.piece, self.most_paths = _TOO_MANY, WIDTH, 0.0
        self.t = _padded(task.t)
        # The best so far: its series, and the error up to each time that is within tolerance.
        self.best: tuple[Array, Array] = np.empty((task.model.rows, 0)), np.empty(0)
        self.outputs, self.time, rows = len(self.t), 0.0, len(self.AVERAGED)
        if 40 * Sobol.SETS * (rows + 1) * self.outputs > task.memory:
            self.why = out_of_memory("the sums over paths", task.memory)
            return
        # A few paths show what one costs. Sums are taken about their mean, lest the variance drown.
        starts = self.draw(np.random.default_rng(0).standard_normal((2 * len(self.WIDTHS), WIDTH)))
        self.centre, sums = np.zeros((self.outputs, rows)), np.zeros((self.outputs, rows + 1))
        # Whatever amplifies an error amplifies the spread of the paths too: so keep far below that.
        self.spread = np.fmin(1, starts.std(axis=0).max() / np.abs(starts).max())
        self.least_for_single, weights = np.inf, np.full(WIDTH, 1 / WIDTH)
        forces = self._add(self._batch(task, starts, weights, sums, 1.0))
        self.centre, self.most_paths = sums[:, :-1].copy(), WIDTH * _MOST_WORK / forces
        if self._single_keeps_energy(task, starts, weights, sums):
            self.least_for_single = _SINGLE_ROUNDING * forces / self.spread
        self.piece = min(WIDTH << (_PIECE_FORCES // forces // 2).bit_length(), _PIECE_PATHS)
        settings = self.WIDTHS, task.tolerance, sums.shape
        self.rules = Grid(*settings), Sobol(*settings)

    def _single_keeps_energy(self, task: Task, starts: Array, weights: Array, sums: Array) -> bool:
        """It would not, where the parts cancel or leave its range."""
        rough, exact = np.zeros((2, *sums.shape))
        batch = self._batch(task, starts, weights, rough, 1.0)._replace(single=True)
        if not self.outputs or type(self).add_paths(batch)[0] < self.outputs:
            return False
        one, other = (self._series(x)[task.model.energy_row] for x in (rough, exact))
        return bool(np.abs(one - other).max() < _SHARED * task.tolerance * max(1, abs(other[0])))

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
        forecast = sobol.forecast() if sobol.hopeful(self.most_paths) else np.inf
        if grid.hopeful(self.most_paths) and grid.paths + grid.cost() <= _GRID_SHARE * forecast:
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
        finite = np.isfinite(batch.sums[:reached]).all(axis=1)
        if (reached := int(np.append(finite, False).argmin())) < self.outputs:
            self.outputs, self.why = reached, _TOO_FAST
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
        size, wanted = np.abs(series), np.isin(self.t[: self.outputs], task.t)
        scale = np.where(wanted, _so_far(size * wanted), _so_far(size))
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
        outcome.series[:, job, : len(wanted)] = series[:, wanted]
        outcome.status[job], outcome.t_reached[job] = Status.ok, task.t[-1]
        outcome.error_estimate[job] = error[wanted].max(initial=0)
        if good < len(self.t):
            why = self.why if good == self.outputs or not self.rules else _TOO_MANY
            time = self.t[wanted[-1]] if len(wanted) else np.nan
            verdict.cut(task, outcome, job, Status.unresolved, time, why)


def _padded(t: Array) -> Array:
    """The output times, and others in their gaps."""
    marks, gap = np.linspace(0, t[-1], _LEAST_TIMES, endpoint=False, retstep=True)
    return np.union1d(t, marks[t[t.searchsorted(marks)] - marks > gap])


def _so_far(size: Array) -> Array:
    return np.maximum.accumulate(np.maximum(1, size), axis=1)
