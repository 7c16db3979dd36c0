"""The times at which the samples stop, and the steps that lead from each to the next."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from largen.base.arrays import Array, Cases, Jobs
from largen.base.state import State
from largen.models import mass
from largen.models.field.classical.pace import Pace
from largen.models.field.classical.shape import Shape
from largen.solvers.task import Task

_PIECE = 2**26  # values of φ times steps: about a seventh of a second
_MOST_STEPS, _MOST_LEGS = 2**10, 8  # in a piece
_OBSERVATION = 4  # the cost of one, in steps


class Leg(NamedTuple):
    """The steps to a stop, or some of them."""

    stop: int
    moves: Array
    arrives: bool


class Route(State):
    def __init__(self, task: Task, case: Cases, pace: Pace, level: int) -> None:
        self.case, self.pace = case, pace
        self.stops = np.union1d(task.all_times, mass.smooth_until(case, 0, task.t[-1]))
        self.counts = pace.counts(self.stops, level)
        self.stop = self.step = 0  # the next stop, and the steps that are made toward it

    @property
    def time(self) -> float:
        """Of the last stop."""
        return float(self.stops[max(self.stop - 1, 0)])

    def places(self, times: Array) -> Jobs:
        """For each stop its place among these times, or −1."""
        places = np.full(len(self.stops), -1)
        places[self.stops.searchsorted(times)] = np.arange(len(times))
        return places

    def next_legs(self, shape: Shape) -> Iterator[Leg]:
        """Those of one piece of work. Where they end decides the last bits, so it must not vary."""
        longest = min(_MOST_STEPS, _PIECE // (shape.count() * shape.N * shape.points)) or 1
        made = 0
        for _ in range(_MOST_LEGS):
            stop, count = self.stop, int(self.counts[self.stop])
            numbers = range(self.step, min(self.step + longest, count))
            moves = np.empty((0, 3))
            if numbers:
                start, end = self.stops[stop - 1 : stop + 1]
                moves = self.pace.moves(self.case, start, (end - start) / count, numbers)
            made += len(numbers) + _OBSERVATION
            arrives = numbers.stop == count
            self.stop, self.step = (stop + 1, 0) if arrives else (stop, numbers.stop)
            yield Leg(stop, moves, arrives)
            if made >= longest or self.stop == len(self.stops):
                return
