"""One team's work on one chunk: solve it, watch over it, and save it."""

import hashlib
import time
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from largen.base.errors import DiskError
from largen.base.layout import Layout
from largen.base.status import FIGURES, Status
from largen.batch.farm import checkpoint
from largen.batch.farm.dispatch import Dispatcher, Link
from largen.batch.farm.world import wait
from largen.batch.plan import Chunk, task_of
from largen.solvers.task import Outcome, Stepper, Stopped, Supervisor, ran_out_of_memory
from largen.solvers.team import Team
from largen.store.folder import Folder
from largen.store.part import write_part
from largen.store.table import Table

if TYPE_CHECKING:
    from mpi4py import MPI

_CHECKPOINT_SECONDS = 10  # or longer, to keep saving under a twentieth of the time
_FAILURE_SECONDS = 5  # for the rest of a team to meet the same error


@dataclass(frozen=True)
class Setup:
    """What all ranks need to know of a run."""

    layout: Layout
    folder: Folder
    run: str
    team_sizes: list[int]


class Worker(Supervisor):
    def __init__(
        self,
        setup: Setup,
        chunk: Chunk,
        team: Team,
        alarm: "MPI.Intracomm | None",
        link: Dispatcher | Link,
    ) -> None:
        self.setup, self.chunk, self.team, self.alarm, self.link = setup, chunk, team, alarm, link
        self.method, task = task_of(setup.layout, chunk.jobs, chunk.allowance)
        self.task = replace(task, team=team)
        self.leads, self.began, self.noted = team.rank == 0, time.monotonic(), 0.0
        self.save_at = self.began + _CHECKPOINT_SECONDS

    def solve(self) -> Outcome:
        from largen.solvers.driver import solve_task  # Numba, only on a rank that has work

        try:
            return solve_task(self.method, self.task, self)
        finally:
            if self.noted:
                self._note(None)

    def _note(self, text: str | None) -> None:
        self.setup.folder.note(self.setup.run, int(self.chunk.rows[0]), text)

    def save(self, outcome: Outcome) -> None:
        if self.leads and (outcome.status != Status.pending).any():
            try:
                self._write(outcome)
                if len(self.task.cases) == 1:
                    checkpoint.discard(self._checkpoint())
            except DiskError as error:
                self.link.stop.ask(str(error))

    def _write(self, outcome: Outcome) -> None:
        layout, finished = self.setup.layout, outcome.status != Status.pending
        rows = slice(None) if finished.all() else finished  # a slice makes no copy
        jobs = self.chunk.jobs.copy()
        for name in ("status", *FIGURES):
            jobs[name] = getattr(outcome, name)
        jobs["memory"][list(map(ran_out_of_memory, outcome.message))] = self.chunk.allowance
        arrays = {name: outcome.array(name)[rows] for name in layout.arrays}
        table, run = Table(jobs[rows], outcome.message[rows], layout), self.setup.run
        path = self.setup.folder.part(run, self.chunk.number)
        write_part(path, run, table, self.chunk.rows[rows], arrays)

    def _checkpoint(self) -> Path:
        """Named after all that decides the job's numbers, the solver's own code included."""
        from largen.base.jit import build_id

        task = self.task
        problem = task.model.name, task.model.lattice, task.layout.chosen_modes, len(task.t)
        settings = build_id(), *problem, self.method, task.tolerance, task.check, task.window
        digest = hashlib.sha256(repr(settings).encode())
        for array in (task.cases, task.t, task.two_time):
            digest.update(array.tobytes())
        return self.setup.folder.checkpoint(digest.hexdigest()[:32])

    def restore(self) -> Stepper | None:
        return checkpoint.restore(self._checkpoint(), self.team)

    def pause(self, stepper: Stepper | None) -> None:
        now = time.monotonic()
        spent = now - self.began
        if (
            stepper is not None
            and self.leads
            and spent > min(1.05 * self.noted + 1, self.noted + 30)
        ):
            (t, number), end, self.noted = stepper.progress(), self.task.t[-1], spent
            self._note(
                f"has reached t = {min(t, end):.4g} of {end:g}"
                + f" in pass {number}" * (number > 1)
            )
        stop, due = self.team.sum(np.array([self.link.should_stop(), now > self.save_at], float))
        if stepper is not None and (stop or due):
            self._save_checkpoint(stepper)
            self.save_at = now + max(_CHECKPOINT_SECONDS, 20 * (time.monotonic() - now))
        if stop:
            raise Stopped

    def _save_checkpoint(self, stepper: Stepper) -> None:
        try:
            checkpoint.save(self._checkpoint(), stepper, self.team, self.setup.run)
        except DiskError as error:
            self.link.stop.ask(str(error))

    def fail(self, error: Exception) -> None:
        """A job fails on its whole team, or else the others are stuck and the run must end."""
        if self.alarm is not None and not wait(self.alarm.Ibarrier().Test, _FAILURE_SECONDS):
            raise error
