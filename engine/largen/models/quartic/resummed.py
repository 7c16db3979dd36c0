"""`resummed`: the 2PI 1/N expansion at next-to-leading order (J. Berges, hep-ph/0409233).

With h = 1/N, ⟨X⟩ = (1 − h)X_T + hX_L, F = ∫_p F(t, t) and μ = λφ(t)φ(t′)/3:

    in space:   Π = λ⟨W²⟩/6        Σ_T = −λh W_T J/3        Σ_L = −λh W_L J/3 − μI
    by mode:    I = Π − Π∘I        J = (Π + H − H∘I) − Π∘J,        H = μW_L
                (∂_t² + p² + M_T²) W_T = −Σ_T∘W_T,        and likewise L

    G = φ² + ⟨F⟩        M_T² = m2(t) + λ(G + 2hF_T)/6        M_L² = m2(t) + λ(G + 2hF_L + 2φ²)/6

J is Berges's I + P, and φ has M_φ² = M_L² − λφ²/3. With no mean W_L = W_T and J = I, so that one
propagator and one chain do. The oscillator is a lattice of one site.
"""

from functools import partial

import numpy as np

from largen.base.arrays import Array, Cases
from largen.models import mass
from largen.models.extensions import DRIVE, MEAN
from largen.models.quartic import costs
from largen.models.quartic.resummed_mean import Mean, MeanTrial
from largen.solvers.stepping import solver
from largen.solvers.task import Task
from largen.solvers.two_time.chain import Chain
from largen.solvers.two_time.equations import Block, Equations
from largen.solvers.two_time.propagator import Propagator
from largen.solvers.two_time.space import Space, quickest_transform
from largen.solvers.two_time.stepper import CheckedRun
from largen.solvers.two_time.sweeper import Sweeper
from largen.spectral.history import History
from largen.spectral.timeline import Timeline


class Resummed(Equations):
    classical = False  # whether products in space lack their term −ρρ/4

    def __init__(self, task: Task, case: Cases, single: bool = False) -> None:
        self.case = case
        self.mean = Mean(case) if MEAN in task.model.extensions else None
        longitudinal = (False, True) if self.mean else (False,)
        self.W = [Propagator(*self.start(task, case, x), task.team, single) for x in longitudinal]
        self.chains = [History(single) for _ in self.W]
        self.footprint = costs.footprint(task, single)
        self.corner = float(case["ramp_time"]) if case["ramp"] else np.inf

    def start(self, task: Task, case: Cases, longitudinal: bool) -> tuple[Array, Array, Array]:
        """F, ∂_t F and ∂_t∂_t′F at the origin, by mode."""
        G, Gdot = np.array([case["G"]]), np.array([case["Gdot"]])
        return G, Gdot / 2, (1 + Gdot**2) / (4 * G)

    def fits_single(self) -> bool:
        return all(W.fits_single for W in self.W)

    def forget(self, blocks: range) -> None:
        for W in self.W:
            W.forget(blocks)
        for chain in self.chains:
            chain.forget(blocks)
        if self.mean:
            self.mean.forget(blocks)

    def solve_block(self, task: Task, timeline: Timeline, tolerance: float) -> Block | None:
        trial = _Trial(self, task, timeline, tolerance)
        settled = trial.sweeper.solve(trial.masses, trial.self_energy, trial.moved)
        return trial.block(task) if settled else None


def bare_mass(task: Task, case: Cases, timeline: Timeline) -> tuple[Array, Array | None]:
    """m2(t), and its rate if there is a drive. The block lies on one side of the ramp's corner."""
    if DRIVE not in task.model.extensions:
        return case["m2"], None
    middle, t = timeline.begin + timeline.length / 2, timeline.begin + timeline.elapsed
    gain, slope = mass.taylor(case, middle, t, 1.0, 2).T
    return case["m2"] + gain, slope


class _Trial:
    """One new block, as it stands in the latest sweep. Lists hold T and then L, or I and then J."""

    def __init__(
        self, equations: Resummed, task: Task, timeline: Timeline, tolerance: float
    ) -> None:
        case, lattice = equations.case, task.model.grid
        self.lam, self.h, self.j = case["lam"], 1 / case["N"], case["j"]
        self.m2, self.m2dot = bare_mass(task, case, timeline)
        self.over_modes, self.p2 = lattice.weights, lattice.p[:, None] ** 2
        self.shares = np.array([1 - self.h, self.h] if equations.mean else [1.0])  # of ⟨ ⟩
        self.tadpoles = self.lam / 6 * (self.shares + 2 * self.h * np.eye(len(self.shares)))
        self.sweeper = Sweeper(task, timeline, equations.W, tolerance)
        self.space = Space(quickest_transform(lattice), task, equations.classical)
        rows, long = self.sweeper.rows, self.sweeper.trials[-1]
        self.chains = [Chain(rows, history) for history in equations.chains]
        self.mean = equations.mean and MeanTrial(
            equations.mean, case, rows, self.over_modes, long, self.chains[0].row
        )

    def masses(self, F: Array) -> Array:
        """p² + M² from F(t, t) by mode. The mean moves with it."""
        self.shifts = self.tadpoles @ (self.over_modes @ F)  # M² − m2(t)
        if self.mean:
            self.mean.move(self.m2 + self.shifts[1])
            self.shifts += [[self.lam / 6], [self.lam / 2]] * self.mean.phi**2
        return self.p2 + (self.m2 + self.shifts)[:, None]

    def self_energy(self, in_double: bool) -> None:
        trials, space, chains = self.sweeper.trials, self.space, self.chains
        Pi, H = trials[0].sigma, trials[-1].sigma  # which are free until Σ is known
        W = space.transform([trial.W for trial in trials], "W")
        space.product(self.lam / 6 * self.shares, W, W, Pi)
        chains[0].update(Pi, Pi, in_double)
        if self.mean:
            self.mean.exchange(H)
            chains[0].insert(Pi, H, in_double)
            chains[1].update(Pi, H, in_double)
        J, factor = space.transform([chains[-1].row], "J"), np.array([-self.lam * self.h / 3])
        for number, trial in enumerate(trials):
            space.product(factor, J, W[number : number + 1], trial.sigma)
        if self.mean:
            self.mean.scatter()

    def moved(self) -> float:
        return self.mean.moved() if self.mean else 0.0

    def block(self, task: Task) -> Block:
        """E_quartic = [⟨(M² − m2)F⟩ + ⟨Σ∘W⟩ + (M_φ² − m2)φ² + φ·drag]/4."""
        sweeper, mean, over_modes, shares = self.sweeper, self.mean, self.over_modes, self.shares
        F, (K, memory, tail) = sweeper.F, sweeper.conclude()
        G = shares @ (over_modes @ F)
        parts = {
            "E_kinetic": shares @ (over_modes @ K) / 2,
            "E_quartic": shares @ (self.shifts * (over_modes @ F) + over_modes @ memory) / 4,
            "E_gradient": shares @ (over_modes @ (self.p2 * F)) / 2,
        }
        moments = [G]
        if mean:
            phi, phidot = mean.phi, mean.rate()
            G += phi**2
            moments += [phi, phidot]
            parts["E_kinetic"] += phidot**2 / 2
            parts["E_quartic"] += (self.shifts[1] - self.lam * phi**2 / 3) * phi**2 / 4
            parts["E_quartic"] += phi * mean.drag / 4
            parts["E_source"] = -self.j * phi
        parts["E_mass"] = self.m2 * G / 2
        return Block(
            moments,
            [parts[name] for name in task.model.series if name in parts],
            tail,
            partial(sweeper.chosen, task.layout.chosen_modes),
            self.keep,
            [x for pair in zip(F, K, strict=True) for x in pair] if task.model.spectra else (),
            self.strengths,
            None if self.m2dot is None else self.m2dot * G / 2,
        )

    def strengths(self) -> list[float]:
        return self.sweeper.strengths() + (self.mean.strengths() if self.mean else [])

    def keep(self) -> None:
        self.sweeper.keep()
        if self.mean:
            self.mean.keep()


solve = solver(partial(CheckedRun, Resummed))
