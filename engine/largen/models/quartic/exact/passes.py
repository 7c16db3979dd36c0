"""A pass follows the wave as a packet, and turns to its spectrum once that is the cheaper way."""

import math

import numpy as np

from largen.base.arrays import EPSILON, Array, Cases
from largen.base.state import State
from largen.models.quartic.description import QUARTIC
from largen.models.quartic.exact import orbits, work
from largen.models.quartic.exact.banded import WIDTH
from largen.models.quartic.exact.packet import Packet
from largen.models.quartic.exact.spectrum import Spectrum
from largen.solvers.refinement import Refinement
from largen.solvers.stepping import solver
from largen.solvers.task import Task, Unresolvable, out_of_memory
from largen.solvers.team import Team

_GROWTH = 1.3  # of a spectrum that proves too small


class Pass(State):
    def __init__(self, case: Cases, t: Array, aim: float, tolerance: float) -> None:
        self.t, self.aim, self.tolerance = t, aim, tolerance
        needs = orbits.needs(case, aim, t[-1])
        self.rate, step, self.w, self.levels, self.states = map(np.float64, needs)
        self.packet = Packet(case, aim, step)
        self.spectrum: Spectrum | None = None
        self.reach = 1
        self.energy = self.packet.series(case)[QUARTIC.energy_row, 0]
        self.series, self.output = np.full((QUARTIC.rows, len(t)), np.nan), 0
        self.unseen = np.zeros(len(t))  # errors that two passes may share

    @property
    def time(self) -> float:
        return self.packet.time

    def advance(self, case: Cases, team: Team, memory: float) -> bool:
        if self.spectrum is None:
            self._follow_packet(case, memory)
        elif not self.spectrum.complete:
            self._add_block(self.spectrum, memory)
        else:
            values = self.spectrum.series(case, self.t[self.output :])
            self._record(values, self.spectrum.rounding, self.spectrum.missing)
        return self.output < len(self.t)

    def _follow_packet(self, case: Cases, memory: float) -> None:
        packet, t = self.packet, self.t[self.output :]
        if packet.time < t[0]:
            obstacle = packet.obstacle(t, memory)
            cheaper = work.spectrum_seconds(self.levels, self.states, len(self.t)) < (
                np.inf if obstacle else packet.spent + packet.seconds(t)
            )
            if cheaper and work.spectrum_memory(self.levels, self.reach) <= memory:
                self.spectrum = Spectrum(case, self.aim, self.w, math.ceil(self.levels / WIDTH))
                return
            if obstacle:
                raise Unresolvable(out_of_memory("the levels", memory) if cheaper else obstacle)
            packet.advance(case, t[0])
        if packet.time == t[0]:
            self._record(packet.series(case))

    def _add_block(self, spectrum: Spectrum, memory: float) -> None:
        spectrum.add_block()
        self.reach = spectrum.reach
        if not np.isfinite(spectrum.missing):
            raise OverflowError
        if spectrum.rim > spectrum.negligible:
            self.spectrum, self.levels = None, np.float64(_GROWTH * spectrum.E.size)
        elif work.spectrum_memory(self.levels, self.reach) > memory:
            self.spectrum = None
        elif spectrum.complete:
            self.output = 0  # its series are better than the packet's

    def _record(self, values: Array, slip: float = 0.0, missing: float = 0.0) -> None:
        """Take the next outputs. `slip` is the rate at which rounding shifts their phases."""
        done = slice(self.output, self.output + values.shape[1])
        scale = max(1, abs(self.energy))
        rounding = 4 * EPSILON * (1 + np.abs(values[QUARTIC.part_rows]).sum(axis=0) / scale)
        rounding += np.fmax(0, (slip + EPSILON * self.rate) * self.t[done])
        self.series[:, done] = values
        drift = np.abs(values[QUARTIC.energy_row] - self.energy) / scale
        self.unseen[done] = rounding + drift + missing
        finite = np.isfinite(values).all(axis=0)
        good = finite & (rounding < self.tolerance / 4)
        self.output += int(np.logical_and.accumulate(good).sum())
        if self.output < done.stop:
            if not finite.all():
                raise OverflowError
            raise Unresolvable("rounding errors near the tolerance. Loosen it or shorten the time.")


class Passes(Refinement[Pass]):
    def __init__(self, task: Task, job: int) -> None:
        self.tolerance = task.tolerance
        super().__init__(task, job)

    def begin(self, t: Array, aim: float, last: Pass | None) -> Pass:
        return Pass(self.case, t, aim, self.tolerance)

    def error(self, last: Pass, difference: Array) -> Array:
        # The whole difference counts: a packet may follow a spectrum, and be the worse of the two.
        return difference + last.aim + last.unseen[: last.output]


solve = solver(Passes)
