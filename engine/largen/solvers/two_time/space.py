"""Products in space of rows that a team holds by mode.

A product needs all modes at one pair of times, so the team transposes the row, and transposes back.
"""

import numpy as np

from largen.base.arrays import Array, ComplexArray
from largen.base.lattice import Lattice
from largen.solvers.task import Task
from largen.solvers.threads import on_threads
from largen.spectral import cosine
from largen.spectral.lanes import WIDTH


class Space:
    def __init__(self, lattice: Lattice, task: Task) -> None:
        self.lattice, self.team, self.plan = lattice, task.team, cosine.transform(lattice)
        self._work = task.scratch.empty("transform", task.team.threads, *self.plan.work_shape)
        self._scratch = task.scratch

    def square(self, factor: float, X: Array, out: Array) -> None:
        """out = factor·X² in space."""
        self._multiply(factor, X, True, out)

    def times_last(self, factor: float, Y: Array, out: Array) -> None:
        """out = factor·XY in space, for the X that was last squared."""
        self._multiply(factor, Y, False, out)

    def _multiply(self, factor: float, X: Array, square: bool, out: Array) -> None:
        lattice, team, modes = self.lattice, self.team, len(self.lattice.k)
        columns = target = team.to_columns(_flat(X), modes, WIDTH)
        if team.size == 1:
            target = _flat(out)
        count = columns.shape[1] // WIDTH
        last = self._scratch.empty("in space", count, modes, 2 * WIDTH)
        factor *= lattice.spacing**lattice.dimensions / lattice.volume**2
        X, product = (x.view(float).reshape(modes, 2 * count, WIDTH) for x in (columns, target))
        taken = np.zeros(1, np.int64)
        on_threads(
            team.threads,
            lambda thread, *_: cosine.multiply_in_space(
                self.plan, factor, X, last, square, product, self._work[thread], taken
            ),
            count * self.plan.groups.size * 4,
        )
        team.to_rows(target, _flat(out), WIDTH)


def _flat(row: Array) -> ComplexArray:
    """As the slab of a team, in which each s takes one tile."""
    return row.reshape(len(row), row.shape[1] * WIDTH).view(complex)
