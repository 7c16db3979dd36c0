"""One run of the compiled loop over some cases. It can stop anywhere, and go on."""

from collections.abc import Iterator, Sequence

import numpy as np

from largen.base.arrays import Array, Cases, ComplexArray, Jobs, aligned
from largen.base.jit import address
from largen.base.state import State
from largen.base.status import Status
from largen.solvers.ode.integrate import (
    JOB,
    PLACE,
    Addresses,
    Outputs,
    Problem,
    Workspace,
    integrate,
)
from largen.solvers.ode.system import System
from largen.solvers.task import Task, rows_of
from largen.spectral.cascade import follow, new_rows
from largen.spectral.lanes import WIDTH
from largen.spectral.ode import RATE, VALUE, new_block

_BUDGET = 50_000  # blocks of a small system: about 50 ms between pauses
_NEVER = np.full(WIDTH, np.inf)


class OdeRun(State):
    def __init__(
        self,
        system: System,
        task: Task,
        cases: Cases,
        names: tuple[str, ...],
        tolerance: float,
        first_length: float,
        into: tuple[Array, Jobs] | None = None,
    ) -> None:
        """It samples the series in `names`, `into` some rows of an array or else into its own."""
        model, self.names = task.model, names
        self.tolerance, self.first_length = tolerance, first_length
        self.jobs, self.place = np.zeros(len(cases), JOB), np.zeros(1, PLACE)
        self.jobs["status"], self.jobs["reached"] = Status.ok, np.inf
        self.jobs["size"], self.jobs["depth"] = system.size(model, cases), model.depth(model, cases)
        self.jobs["corner"] = system.corner(model, cases)
        self.states = system.start(model, cases)
        self.constants = self.steering = system.constants(model, cases)
        if system.only_observed:
            alike = cases.copy()
            for name in system.only_observed:
                alike[name] = model.standard[name]
            self.jobs["shared"][1:] = alike[1:] == alike[:-1]
            self.steering = system.constants(model, alike)
        self.block, self.cascade = new_block(self.states.shape[2]), new_rows(system.cascade)
        self.shown = aligned(2, system.cascade.outputs, WIDTH) if system.cascade.outputs else None

        shape = len(rows_of(model, names)), len(cases), len(task.t)
        self.series, self.jobs["row"] = into or (np.empty(shape), np.arange(len(cases)))
        functions = _wightman(system, task)
        self.places = np.array([x + part for f in functions for x in f for part in (0, 1)], np.intp)
        self.unknowns = np.empty((len(self.places), len(cases), len(task.two_time)))
        if functions and model.spectra:  # a mode may be mixed: |u|² grows with 2n + 1, but not ρ
            u = np.ascontiguousarray(self.states[:, :, self.places]).view(complex)
            self.quanta = -2 * (u[:, RATE] * u[:, VALUE].conj()).imag

    @property
    def done(self) -> int:
        """How many of the jobs are."""
        return int(self.place["job"][0])

    def advance(self, system: System, task: Task) -> bool:
        """Do one piece of the work, and say whether there is more."""
        model, rows = task.model, rows_of(task.model, self.names)
        shown, count = self.block if self.shown is None else self.shown, len(model.series)
        sample, weights = aligned(2, shown.shape[1], WIDTH), aligned(WIDTH, WIDTH)
        reported = aligned(count if rows[-1] < count else model.rows, WIDTH)
        supplied = slice(0) if model.work_row is None else slice(model.work_row, model.work_row + 1)
        views = reported[:count], reported[model.energy_row : count], reported[supplied]
        problem = Problem(
            slow=system.slow,
            cascade=system.cascade,
            constants=self.constants,
            steering=self.steering,
            shares=bool(system.only_observed),
            jobs=self.jobs,
            states=self.states,
            tolerance=self.tolerance,
            first_length=self.first_length,
        )
        integrate(
            _addresses(system),
            problem,
            _BUDGET,
            self.place,
            Workspace(self.block, shown, sample, weights, reported, *views, self.cascade),
            Outputs(np.concatenate([task.t, _NEVER]), rows, self.series),
            Outputs(np.concatenate([task.two_time, _NEVER]), self.places, self.unknowns),
        )
        return self.done < len(self.jobs)

    def shorten(self) -> None:
        """Keep only the jobs that are done, or if there are none, those under way."""
        count = self.done or 1 + int(np.append(self.jobs["shared"][1:], False).argmin())
        for name in ("jobs", "states", "constants", "steering"):
            setattr(self, name, getattr(self, name)[:count])
        if not self.done and self.series.shape[1] > 1:  # a checkpoint must hold no other jobs
            self.series, self.jobs["row"] = self.series.take(self.jobs["row"], 1), np.arange(count)
            self.unknowns = self.unknowns[:, :count].copy()

    def two_time(self, system: System, task: Task, jobs: Jobs) -> Iterator[ComplexArray]:
        """Each W = Σ u(t)u*(t′), as (job, t, t′)."""
        modes = iter(self.unknowns[0::2, jobs] + 1j * self.unknowns[1::2, jobs])
        for number, places in enumerate(_wightman(system, task)):
            u: Array = np.array([next(modes) for _ in places])
            W = np.einsum("kji,kjl->jil", u, u.conj(), order="C")
            if task.model.spectra:
                W.imag /= self.quanta[jobs, number, None, None]
            yield W


def _addresses(system: System) -> Addresses:
    of_cascade = address(follow) if system.cascade.outputs else 0
    return Addresses(address(system.accelerate), address(system.observe), of_cascade)


def _wightman(system: System, task: Task) -> Sequence[Sequence[int]]:
    """For each two-time function that is wanted, the places of its complex unknowns."""
    functions = system.wightman(task.model) if len(task.two_time) else ()
    firsts = range(0, len(functions), len(task.model.grid.p))
    return [functions[first + mode] for first in firsts for mode in task.layout.chosen_modes]
