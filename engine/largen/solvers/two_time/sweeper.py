"""Sweeps over a new block, until its propagators, their masses and their self-energies agree.

F, K and M² are by (propagator, mode, node), and have all modes on every rank.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numba import float64

from largen.base.arrays import Array, ComplexArray, aligned
from largen.base.jit import kernel
from largen.solvers.task import Interrupted, Task
from largen.solvers.two_time import propagation
from largen.solvers.two_time.propagation import Trial
from largen.solvers.two_time.propagator import Propagator
from largen.solvers.two_time.rows import NewRows
from largen.spectral.history import LINES
from largen.spectral.lanes import WIDTH
from largen.spectral.timeline import Timeline
from largen.spectral.two_time import VECTOR

_MOST_SWEEPS, _MOST_MASSES = 20, 30
_RECENT = 6  # blocks of s, for which Σ is guessed from the last row
_STEADY = 0.1  # the most by which the lengths of blocks may differ for that
_GUESS = 0.02  # the error that the first guess is taken to have. M² is settled to a tenth of it.
_ROUGHLY = 1e-3  # M² is settled to this part of the error that the last sweep left
_SINGLE = 1e-7  # the relative error of a memory integral in single precision
_ALIASED = 0.01  # the part of an integrand's tail that shows in the integral


@kernel(float64(VECTOR, VECTOR))
def _farthest(one: Array, other: Array) -> float:
    """max |one − other|, or NaN. With NumPy this would be a twentieth of an oscillator's job."""
    found = 0.0
    for k in range(len(one)):
        apart = abs(one[k] - other[k])
        found = apart if apart > found or np.isnan(apart) else found
    return found


class Sweeper:
    def __init__(
        self, task: Task, timeline: Timeline, propagators: Sequence[Propagator], tolerance: float
    ) -> None:
        self.propagators, self.timeline, self._interrupted = propagators, timeline, task.interrupted
        self.rows = NewRows(task, timeline, propagators[0].modes, tolerance)
        F = np.array([W.edge[:, 0, -4:-3] for W in propagators]).repeat(WIDTH, axis=2)
        self.F, self._shape = self.rows.gather(F), F.shape[:2]
        self._M2 = np.empty_like(self.F)
        self.trials = list(map(self._trial, propagators, self._M2))

    def _trial(self, W: Propagator, M2: Array) -> Trial:
        rows, own = self.rows, aligned(len(W.edge), propagation.OWN_LINES, WIDTH)
        row, sigma, forces = rows.extend(W.history), rows.blank(), rows.running(W.history)
        rows.clear(row)
        return Trial(row, sigma, M2[rows.ours], forces, W.edge, own)

    def _each(self, step: Callable[..., None], tiles: int, *by_trial: Array) -> None:
        for number, trial in enumerate(self.trials):
            self.rows.each_mode(step, tiles, trial, *[values[number] for values in by_trial])

    def solve(
        self,
        masses: Callable[[Array], Array],
        self_energy: Callable[[bool], None],
        also_moved: Callable[[], float] = lambda: 0.0,
    ) -> bool:
        """Sweep until each W is right to the tolerance. False if the block is too long for that.

        `masses` gives M² from F(t, t). `self_energy` fills each trial's `sigma` from their `W`, and
        is told whether to redo its running integrals in double precision. That happens once the
        rounding of the single ones exceeds the tolerance, and the changes that are left are small.
        `also_moved` gives the relative change of the theory's own unknowns since `self_energy`.
        """
        tolerance = self.rows.tolerance
        shifts = self._guess_memory()
        self._M2[:] = masses(self.F) + shifts
        moved, error, lost = self._sweep(lambda F: masses(F) + shifts, _GUESS / 10)[0], _GUESS, 0.0
        self._M2 -= shifts
        fits = all(W.fits_single for W in self.propagators)
        for sweep in range(_MOST_SWEEPS):
            if self._interrupted():
                raise Interrupted
            lost += 0 if self.propagators[0].history.single else _SINGLE * moved
            due = lost > tolerance and moved < max(tolerance / _SINGLE, 1e-5)
            if in_double := due or not fits:
                lost = 0.0
            self_energy(in_double)
            for trial in self.trials:
                self._remember(trial, in_double)
            before = moved
            moved, unsettled = self._sweep(masses, max(tolerance, _ROUGHLY * error))
            moved = max(moved, also_moved())
            if not moved + unsettled < (1 if sweep else np.inf):
                return False
            # The sweeps converge ever faster, so the last ratio bounds what is left.
            ratio = moved / before if sweep and moved < before / 2 else 0.5
            error = moved * ratio / (1 - ratio)
            if max(error, unsettled, lost) <= tolerance:
                return True
        return False

    def _guess_memory(self) -> Array:
        """Prepare the forces of the first guess, and return what it adds to M².

        Σ depends mostly on t − s. So after a block of about this length, the guess is that block's
        Σ, moved on. Otherwise it is only the shift that Σ∘W made in M² there.
        """
        lengths = self.timeline.lengths
        steady = len(lengths) > _RECENT and np.abs(lengths[-3:] / lengths[-1] - 1).max() < _STEADY
        for W, trial in zip(self.propagators, self.trials, strict=True):
            self.rows.clear(trial.sigma if steady else trial.forces.total)
            if steady:
                trial.sigma[:, -W.sigma.shape[1] :] = W.sigma
                self._remember(trial, not W.fits_single)
        return (not steady) * np.array([W.shift for W in self.propagators])[..., None]

    def _remember(self, trial: Trial, in_double: bool) -> None:
        self.rows.each_mode(propagation.remember, 2 * self.rows.blocks**2, trial, in_double)

    def _sweep(self, masses: Callable[[Array], Array], tolerance: float) -> tuple[float, float]:
        """Solve for W with the memory held fixed. Returns its change, and the error of M²."""
        F, change = np.empty((*self._shape, WIDTH)), np.empty(self._shape)
        for _ in range(_MOST_MASSES):
            self._each(propagation.solve_square, 16, F)
            self.F = self.rows.gather(F)
            M2 = masses(self.F)
            phase = _farthest(M2.ravel(), self._M2.ravel()) * self.timeline.length**2 / 8
            if not phase > tolerance:
                break
            self._M2[:] = M2
        else:
            return np.inf, np.inf
        self._each(propagation.solve_row, 2 * self.rows.blocks, change)
        return float(self.rows.gather(change).max()), phase

    def conclude(self) -> tuple[Array, Array, float]:
        """K and Σ∘W at t′ = t, and the relative error of the block."""
        blocks, out = self.rows.blocks, np.empty((*self._shape, 4, WIDTH))
        self._next_edges = np.empty((*self._shape, 2, LINES * blocks + 4))
        self._each(propagation.conclude, 8 * blocks, self._next_edges, out)
        K, memory, tail, aliased = self.rows.gather(out).transpose(2, 0, 1, 3).copy()
        self._K, self._memory, aliased = K, memory, aliased / K.max(axis=2, keepdims=True)
        return K, memory, float(np.maximum(tail, _ALIASED * aliased).max())

    def chosen(self, modes: Sequence[int]) -> ComplexArray:
        return self.rows.chosen([trial.W for trial in self.trials], modes)

    def strengths(self) -> list[float]:
        return self.rows.strengths([trial.sigma for trial in self.trials])

    def keep(self) -> None:
        self.rows.keep()
        for number, W in enumerate(self.propagators):
            sigma = self.trials[number].sigma[:, -LINES * _RECENT :].copy()
            F, K, memory = self.F[number], self._K[number], self._memory[number]
            W.move_on(self._next_edges[number], sigma, F, K, memory)
