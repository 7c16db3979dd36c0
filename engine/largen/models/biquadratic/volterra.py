"""`z-volterra` and `gamma-volterra`: the paper's own route, by two-time functions (Appendix A).

They give the numbers of `z` and `gamma` without using that the kernels separate. In terms of
Wightman functions W = X^>/i, with ∘ the integral around the closed time path and h = 1/N:

    G = f f′*,   D₀ = g g′*,   Π = −2e⁴AA′G²,   Σ = −4e⁴AA′DG
    D = D₀ − Q∘D,   Q = D₀∘Π                                        (eq:DQeqn, eq:dQ)
    G₁ = −G∘[e²(D + 2AA₁)δ + Σ]∘G                                   (eq:G1)
    A₁ = −e² D∘(A G₁⁽ᵃ⁺ᵇ⁾ + C),   C = 2e²Ω                           (eq:A1)

The paper's Σ₁ and Σ₂ are, up to factors, the terms (a) and (b) of G₁ at equal times.
"""

from functools import partial

import numpy as np

from largen.base.arrays import Array, Cases, ComplexArray, Values
from largen.models.gaussian import initial_mode
from largen.solvers.stepping import solver
from largen.solvers.task import Task
from largen.solvers.two_time.equations import Block, Equations
from largen.solvers.two_time.footprint import Footprint
from largen.solvers.two_time.stepper import CheckedRun
from largen.spectral.chebyshev import NODES
from largen.spectral.history import History, as_row
from largen.spectral.timeline import Timeline, settle, update
from largen.spectral.two_time import convolution, convolve_on_diagonal, separable, spectral_part

_UNIT = np.ones(NODES)


class Volterra(Equations):
    footprint = Footprint(stored=3, working=40)
    feeds_back = False

    def __init__(self, task: Task, case: Cases, single: bool = False) -> None:
        self.e2, self.m2, self.h = case["e"] ** 2, case["m"] ** 2, 1 / case["N"]
        self.edge: dict[str, Values] = {  # values and rates
            "A": np.array([case["A"], case["Adot"]]),
            "f": initial_mode(case["G"], case["Gdot"]),
            "g": initial_mode(case["D"], case["Ddot"]),
        }
        self.past = {name: np.empty(0) for name in ("A", "f", "g", "D", "drive", "A1")}
        self.histories = {name: History() for name in ("Pi", "Sigma", "D")}

    def sweep_tolerance(self, tolerance: float, cancellation: float) -> float:
        """`settle` bounds the last change, which is far more than the error that is left."""
        return tolerance / 10

    def solve_block(self, task: Task, timeline: Timeline, tolerance: float) -> Block | None:
        trial = _Trial(self, timeline, tolerance)
        A = timeline.drift(*self.edge["A"])
        D = np.zeros(timeline.weights.shape, complex)
        return None if settle(trial.sweep, (A, D), tolerance) is None else trial.block()


class GammaVolterra(Volterra):
    feeds_back = True  # the correction acts on A itself. In Z, it makes A₁.


class _Trial:
    """One new block of a theory, as it stands in the latest sweep."""

    def __init__(self, equations: Volterra, timeline: Timeline, tolerance: float) -> None:
        self.equations, self.timeline, self.tolerance = equations, timeline, tolerance
        self.drift = {name: timeline.drift(*edge) for name, edge in equations.edge.items()}
        self.new: dict[str, Values] = {"drive": np.zeros_like(timeline.elapsed)}
        self.rows: dict[str, ComplexArray] = {}
        self.convolutions = {
            k: convolution(timeline, past) for k, past in equations.histories.items()
        }

    def all(self, name: str) -> Values:
        """A function of one time, at every node."""
        return np.concatenate((self.equations.past[name], self.new[name]))

    def convolve(self, X: ComplexArray, name: str) -> ComplexArray:
        return self.convolutions[name](X, self.rows[name])

    def force(self) -> Array:
        """What the correction adds to Ä (eq:Jdef)."""
        equations = self.equations
        return -equations.feeds_back * equations.e2 * equations.h * self.new["drive"]

    def mean_field(self, A: Array) -> tuple[Array]:
        """f̈ = −ω²f and Ä = −e²|f|²A + force (eq:f, eq:A0)."""
        e2, oscillate, new = self.equations.e2, self.timeline.oscillate, self.new
        new["f"] = oscillate(self.equations.m2 + e2 * A * A, self.drift["f"])
        self.stiffness = e2 * np.abs(new["f"]) ** 2
        new["A"] = oscillate(self.stiffness, self.drift["A"], self.force())
        return (new["A"],)

    def free_mode(self) -> None:
        """g̈ = −e²|f|²g (eq:g)."""
        self.new["g"] = self.timeline.oscillate(self.stiffness, self.drift["g"])

    def sweep(self, A: Array, D: ComplexArray) -> tuple[Array, ComplexArray]:
        e2, timeline, new, rows = self.equations.e2, self.timeline, self.new, self.rows
        if settle(self.mean_field, (A,), self.tolerance) is None:
            return np.nan * A, D
        self.free_mode()
        G, D0 = separable(new["f"], self.all("f")), separable(new["g"], self.all("g"))
        AG = self.all("A")[:, None] * G
        loop = -2 * e2**2 * new["A"] * AG
        rows["Pi"], rows["D"] = loop * G, D
        Q = self.convolve(D0, "Pi")
        # The Volterra update, of what the last sweep left over (eq:ReDQbig0, eq:ImDQbig0).
        on_block = timeline.once * spectral_part(Q[timeline.past :])
        rows["D"] = D = D + update(D0 - self.convolve(Q, "D") - D, _UNIT, on_block)
        rows["Sigma"], new["D"] = 2 * loop * D, timeline.diagonal(D).real
        self.G, self.Q1 = G, self.correction(G, e2 * self.all("D"), with_loop=True)
        self.C = 4 * e2 * timeline.integral((AG * G * D).imag)
        new["drive"] = new["A"] * self.Q1 + self.C
        return self.mean_field(new["A"])[0], D

    def correction(self, leg: ComplexArray, mass_shift: Array, with_loop: bool) -> Array:
        """G₁(t, t) with `leg` for both outer propagators, from a shift of ω² and from Σ."""
        inner = leg * mass_shift[:, None] + (self.convolve(leg, "Sigma") if with_loop else 0)
        return -convolve_on_diagonal(self.timeline, inner, leg)

    def block(self) -> Block:
        """The rates that go with a settled block, A₁, and the energy (eq:energy1, eq:energyG)."""
        equations, timeline, new = self.equations, self.timeline, self.new
        self.free_mode()
        e2, h, A, D, Q = equations.e2, equations.h, new["A"], new["D"], np.abs(new["f"]) ** 2
        omega2 = equations.m2 + e2 * A * A
        forces = {"A": self.force() - e2 * Q * A, "f": -omega2 * new["f"], "g": -e2 * Q * new["g"]}
        rates = {name: equations.edge[name][1] + forces[name] @ timeline.once for name in forces}
        Adot, fdot, gdot = rates.values()

        # ∂_t acts on the outer D₀ of eq:Dfcn alone. That keeps the digits that B̃ would lose.
        D0dot = separable(gdot, self.all("g"))
        Qdot = self.convolve(D0dot, "Pi")
        Ddot = D0dot - self.convolve(Qdot, "D")
        D_kinetic = np.abs(gdot) ** 2 - convolve_on_diagonal(timeline, Qdot, Ddot)

        drive = (not equations.feeds_back) * -e2 * self.all("drive")[:, None]
        A1, A1dot = (timeline.integral(spectral_part(X) * drive) for X in (self.rows["D"], Ddot))
        new["A1"] = A1
        shift = 2 * e2 * self.all("A") * self.all("A1")
        Q1 = self.Q1 + self.correction(self.G, shift, with_loop=False)
        Gdot = separable(fdot, self.all("f"))
        P1 = self.correction(Gdot, e2 * self.all("D") + shift, with_loop=True)

        def keep() -> None:
            equations.edge = {name: np.array([new[name][-1], rates[name][-1]]) for name in rates}
            equations.past = {name: self.all(name) for name in equations.past}
            for name, row in self.rows.items():
                equations.histories[name].grow(lines := as_row(row[None]))
                equations.histories[name].fill(lines)

        parts = (
            Adot**2 / 2 + h * Adot * A1dot,
            (np.abs(fdot) ** 2 + h * P1) / 2,
            omega2 * (Q + h * Q1) / 2 + h * e2 * A * A1 * Q,
            h * D_kinetic / 2,
            h * e2 * D * Q / 2,
            h * e2 * A * self.C,
        )
        moments = A + h * A1, Adot + h * A1dot, Q + h * Q1, D
        rows = self.G, self.rows["D"]
        tail = np.max([timeline.tail(row).max() / np.abs(row).max() for row in rows])
        return Block(moments, parts, tail, lambda: np.array(rows), keep)


solve_z = solver(partial(CheckedRun, Volterra))
solve_gamma = solver(partial(CheckedRun, GammaVolterra))
