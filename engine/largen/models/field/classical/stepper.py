"""Run the samples in shorter and shorter steps, until the energy and the witness allow them."""

import numpy as np

from largen.base.arrays import Array
from largen.base.status import Status
from largen.models.field.classical import correlation, witness
from largen.models.field.classical.ensemble import Ensemble, drift
from largen.models.field.classical.pace import FINER, MOST_STEPS, first_pace
from largen.models.field.classical.shape import Shape
from largen.solvers import stepping, verdict
from largen.solvers.task import Outcome, Stepper, Task

_LAST_LEVEL = 6
_COVERAGE = 3  # standard errors that count as the noise

_TOO_FAST = f"a sample would need more than {MOST_STEPS:,} steps, or overflows. Shorten the time."
_UNSETTLED = (
    f"the energy drifts or the means move, even in steps {FINER**_LAST_LEVEL:.0f} times as short. "
    "Loosen tolerance or shorten the time."
)
_NOISY = "noise of {:.2g} in {} is above the tolerance. More samples would meet it: about {:.1g}."
_ALONE = "one sample tells nothing of the noise. More samples give standard errors."


class Classical(Stepper):
    def __init__(self, task: Task, job: int) -> None:
        self.case, self.level = task.cases[job], 0
        self.pace = first_pace(task, self.case)
        self.run: Ensemble | None = None
        if self.pace.is_possible(task.t[-1]):
            self._begin_level(task)

    def _begin_level(self, task: Task) -> None:
        """The witness goes first, so that a step that is too long shows after few samples."""
        checked = witness.samples(task, Shape.of(task.model, self.case)) > 0
        self.run = Ensemble(task, self.case, self.pace, self.level, is_witness=checked)
        self.witness: Array | None = None  # its probes, until they have been compared
        self.step_error = np.zeros(len(task.t))

    def advance(self, task: Task) -> bool:
        if not (run := self.run):
            return False
        more = run.advance(task)
        if self.witness is not None and run.finished >= self.witness.shape[2]:
            floors = np.array([self._floor(task, name) for name in run.sums.names])
            errors = witness.step_error(run.probes, self.witness, floors)
            next_probe = witness.outputs(task).searchsorted(range(len(task.t)))
            self.step_error, self.witness = errors[next_probe], None
        # Every failure has the same answer, since a larger team may meet another one first.
        if self.level < _LAST_LEVEL and (run.drifts or self.step_error.max() > task.tolerance):
            self.level += 1
            self._begin_level(task)
        elif run.is_witness and not more:
            self.witness = run.probes
            self.run = Ensemble(task, self.case, self.pace, self.level, is_witness=False)
        else:
            return more
        return True

    def progress(self) -> tuple[float, int]:
        """A round of batches counts as a pass."""
        assert self.run
        return self.run.route.time, 1 + self.run.rounds

    def _floor(self, task: Task, name: str) -> float:
        model = task.model
        mass_scale, rows = model.mass_scale(model, np.array([self.case])), model.row_numbers(name)
        return float(model.floors_at(mass_scale, np.array(rows[:1]))[0, 0])

    def report(self, task: Task, outcome: Outcome, job: int) -> None:
        if not (run := self.run):
            verdict.cut(task, outcome, job, Status.unresolved, np.nan, _TOO_FAST)
            return
        noise = self._fill(task, run, outcome, job)
        energy, kinetic = (outcome.array(name)[job] for name in ("energy", "E_kinetic"))
        work = outcome.array("work")[job] if "work" in outcome.names else 0.0
        error = np.maximum(self.step_error, drift(energy, work, np.array([energy[0], kinetic[0]])))
        good = int(np.logical_and.accumulate(error <= task.tolerance).sum())
        worst = {name: x[:good].max(initial=0) for name, x in noise.items()}
        name = max(worst, key=worst.__getitem__)
        outcome.status[job], outcome.t_reached[job] = Status.ok, task.t[-1]
        outcome.error_estimate[job] = error[:good].max(initial=0) + worst[name]
        if run.samples == 1:
            outcome.error_estimate[job], outcome.message[job] = np.nan, _ALONE
        elif worst[name] > task.tolerance:
            needed = run.samples * (worst[name] / task.tolerance) ** 2
            outcome.message[job] = _NOISY.format(worst[name], name, needed)
        if good < len(task.t):
            time = task.t[good - 1] if good else np.nan
            verdict.cut(task, outcome, job, Status.unresolved, time, _UNSETTLED)

    def _fill(self, task: Task, run: Ensemble, outcome: Outcome, job: int) -> dict[str, Array]:
        """Store the means and their errors. Returns the scaled noise of each, by time."""
        shape, noise = run.shape(task), dict[str, Array]()
        means = run.sums.means(run.origins[run.output >= 0], shape.N * shape.lattice.volume)
        for name, values, errors, part in means:
            for stored, found in ((name, values), (f"{name}_error", errors)):
                if stored in outcome.names:
                    outcome.array(stored)[job, ..., part] = found
            scale = np.fmax.accumulate(np.fmax(np.abs(values), self._floor(task, name)))
            scaled = np.where(np.isnan(values), 0, np.nan_to_num(errors / scale, nan=np.inf))
            worst = _COVERAGE * scaled.reshape(len(values), -1).max(axis=1)
            noise[name] = np.maximum(noise.get(name, 0), worst)
        # One sample has no standard errors, and one component with a mean no transverse modes.
        outcome.has_gaps[job] = shape.samples == 1 or (shape.mean and shape.N == 1)
        if run.products.size:  # classical paths do not give ρ, so the imaginary part stays NaN
            F = correlation.connected(shape, task.layout.chosen_modes, run.products)
            outcome.two_time.real[:, job] = F
        return noise


solve = stepping.solver(Classical)
