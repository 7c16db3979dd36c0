"""One job of a theory with memory: its run, and the runs that check it."""

from functools import partial

import numpy as np

from largen.base.arrays import Array
from largen.base.status import Status
from largen.solvers import verdict
from largen.solvers.task import Outcome, Stepper, Task, rows_of, witnesses
from largen.solvers.two_time.equations import Equations
from largen.solvers.two_time.pairs import Pairs
from largen.solvers.two_time.run import ROUNDING, Run
from largen.solvers.two_time.window import WITNESS_WINDOW, Window

_TOO_SHORT = (
    "the window of {:g} is too short: what it leaves out may move the results by more than {:g}. "
    "Lengthen it. If that does not help, the motion is chaotic."
)
_CANCELS = (
    "the parts of the energy have grown to {:.0e} times their sum, and rounding swamps it. "
    "Loosen tolerance, shorten the time, or take a shallower well."
)
_RINGS = (
    "from t = {:g} on, F or K of some modes turns negative, and their spectra are NaN. The "
    "isotropic grid rings beside a peak of a few modes: take more sites, at the same spacing."
)
_QUICK, _QUICK_AGREES = 10.0, 3.0  # tolerances
_FIRST = np.zeros(1, np.intp)


class CheckedRun(Stepper):
    """The stepper of one job: its run and then, with `check`, witnesses on other blocks.

    A witness that is tighter than the job costs twice as much. So a *quick* one goes first, ten
    times looser. It is enough if it agrees to 3 tolerances, and otherwise it counts for nothing.
    """

    def __init__(self, kind: type[Equations], task: Task, job: int) -> None:
        self.case, self.passes = task.cases[job], 1
        self._begin(kind, task, kind.single_may_do(task, self.case))
        self.witness: Run | None = None
        self.quick = False  # whether the present witness is the quick one
        self.witnesses = 0  # that have begun, apart from the quick one
        self.pairs = Pairs(task)
        self.apart = np.zeros((2, task.layout.functions, len(task.two_time)))  # the witness's W
        # What the witnesses have found: how far off they are, how far they got, and why no further.
        self.difference, self.vouched, self.why = np.zeros((1, len(task.all_times))), np.inf, ""

    def _begin(self, kind: type[Equations], task: Task, single: bool) -> None:
        equations = kind(task, self.case, single)
        accuracy = task.tolerance, verdict.FIRST_LENGTH
        self.run = Run(task, equations, self.case, task.t[-1], accuracy, Window(task.window, False))
        self.single = single

    def _advance_run(self, task: Task) -> bool:
        more = self.run.advance(task, self.pairs.fill)
        if self.single and self.run.needs_double():
            kind = type(self.run.equations)
            del self.run  # from the start, since its history keeps the rounding
            self._begin(kind, task, single=False)
            return True
        if more and 10 * ROUNDING * self.run.cancellation > verdict.limit(task.tolerance):
            return self.run.stop(Status.unresolved, _CANCELS.format(self.run.cancellation))
        return more

    def advance(self, task: Task) -> bool:
        if (witness := self.witness) is None:
            return self._advance_run(task) or self._next_witness(task, self.run)
        more = witness.advance(task, partial(self.pairs.compare, self.apart))
        if self.quick:
            # It is judged each time that its blocks have doubled, so that a failure costs little.
            if more and len(witness.window.edges).bit_count() > 1:
                return True
            agrees = self._difference(task, witness).max() <= _QUICK_AGREES * task.tolerance
            if not (agrees and witness.status == Status.ok):
                return self._next_witness(task, witness)
        if more:
            return True
        self.difference = np.maximum(self.difference, self._difference(task, witness))
        if witness.status != Status.ok and not witness.reached >= self.vouched:
            self.vouched = witness.reached
            self.why = witness.why if witness.status == Status.unresolved else ""
        if not verdict.amplified(task, self.difference)[0]:
            return False
        return self._next_witness(task, witness)

    def _next_witness(self, task: Task, last: Run) -> bool:
        kind, left = type(last.equations), witnesses(task.tolerance)[self.witnesses :]
        del last.equations  # its history makes room for the next one's
        if not (task.check and left and self.run.reached >= 0):
            return False
        end = task.all_times[task.all_times <= self.run.reached][-1]
        tolerance, length = left[0]
        self.quick = last is self.run and tolerance < task.tolerance and task.window >= end
        if self.quick:
            tolerance = _QUICK * task.tolerance
        else:
            self.witnesses += 1
        # A run remembers up to a block more than its window, and the witness must remember more.
        window = Window(WITNESS_WINDOW * task.window + self.run.longest, task.window < end)
        equations = kind(task, self.case, single=False)
        self.apart[:] = 0.0
        self.witness = Run(task, equations, self.case, end, (tolerance, length), window)
        self.passes += 1
        return True

    def _difference(self, task: Task, witness: Run) -> Array:
        """Of the job from a witness, as far as both have got."""
        run, model = self.run, task.model
        mass_scale = model.mass_scale(model, np.array([self.case]))
        floors = model.floors_at(mass_scale, rows_of(model, run.names))
        ours, theirs = (x.series.reshape(floors.size, 1, -1) for x in (run, witness))
        difference = verdict.scaled_difference(ours, _FIRST, theirs, floors)
        if len(task.two_time):
            apart = self.pairs.scaled(self.apart, verdict.two_time_floors(mass_scale)[0])
            difference = verdict.at_all_times(task, difference, apart[None])
        verdict.ignore_after(task, difference, np.minimum([run.reached], witness.reached))
        difference = np.maximum.accumulate(difference, axis=1)
        difference *= witness.window.shortfall(task.window, task.all_times)
        verdict.ignore_after(task, difference, np.array([witness.end]))
        return difference

    def progress(self) -> tuple[float, int]:
        return (self.witness or self.run).window.edges[-1], self.passes

    def report(self, task: Task, outcome: Outcome, job: int) -> None:
        run, rows, t = self.run, np.array([job]), task.all_times
        outcome.put_series(rows, run.names, run.series.reshape(len(run.series), 1, -1))
        self.pairs.unpack(outcome.two_time[:, job])
        verdict.cut(task, outcome, job, run.status, np.minimum(run.reached, t[-1]), run.why)
        if self.passes > 1:
            self._judge(task, outcome, job)
        outcome.has_gaps[job] = task.model.grid.isotropic  # where a mode rings
        if outcome.has_gaps[job] and outcome.status[job] == Status.ok:
            held, wanted = (rows_of(task.model, x) for x in (run.names, task.layout.series))
            rings = np.isnan(run.series[np.isin(held, wanted)]).any(axis=0)
            if rings.any():
                outcome.message[job] = _RINGS.format(task.t[rings][0] / task.unit)

    def _judge(self, task: Task, outcome: Outcome, job: int) -> None:
        run, rows, t = self.run, np.array([job]), task.all_times
        verdict.check(task, outcome, rows, self.difference, np.array([self.vouched]))
        most, reached = verdict.limit(task.tolerance), outcome.t_reached[job]
        parted = t[(self.difference[0] > most) & (t <= self.vouched)]
        if len(parted) and parted[0] > task.window:
            outcome.message[job] = _TOO_SHORT.format(task.window / task.unit, most)
        elif self.why and not len(parted) and not reached >= min(run.reached, t[-1]):
            outcome.message[job] = f"in the second run, {self.why}"
