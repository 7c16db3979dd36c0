"""`resummed`: full propagators in every self-energy (eq:Gfull2), the 2PI action at order 1/N.

    (∂_t² + M²) W = −Σ∘W     for G:  M² = m² + e²(A² + hD),   Σ = −4e⁴h AA′ W_D W_G
                             for D:  M² = e²G,                Σ = −2e⁴ AA′ W_G²
    Ä = −e²(GA + hC),        C = 4e² ∫₀ᵗ A(s) Im(W_D W_G²)(t, s) ds

Arrays hold G and D side by side on their first axis. To start a new diagonal block from its
edge t = a, the mirror image of V(t) = ∂_t′W(t, t′ = a) is needed, so V is solved along with W.
"""

from functools import partial

import numpy as np

from largen.base.arrays import Array, Cases, ComplexArray
from largen.models.gaussian import initial_mode
from largen.solvers.stepping import solver
from largen.solvers.two_time.stepper import CheckedRun
from largen.solvers.two_time.theory import Block, Theory
from largen.spectral.timeline import Timeline, settle
from largen.spectral.two_time import convolve, convolve_on_diagonal, spectral_part


class Resummed(Theory):
    STORED = 2

    def __init__(self, case: Cases) -> None:
        self.e2, self.m2, self.h = case["e"] ** 2, case["m"] ** 2, 1 / case["N"]
        self.rows: list[ComplexArray] = []
        self.A_past = np.empty(0)
        widths, rates = np.array([case["G"], case["D"]]), np.array([case["Gdot"], case["Ddot"]])
        f, fdot = initial_mode(widths, rates)
        # Values and rates at the edge a: of A, and of the columns of W, which are the nodes before
        # the edge, the edge itself, and V.
        self.A_edge = np.array([case["A"], case["Adot"]])
        self.edge = np.array([f, fdot])[:, :, None] * np.stack([f, fdot], axis=1).conj()

    def solve_block(self, timeline: Timeline, tolerance: float) -> Block | None:
        drift = timeline.drift(*self.edge)
        A = timeline.drift(*self.A_edge)
        G, D = self.edge[0, :, -2, None].real * np.ones_like(A)
        guess = self._propagate(timeline, drift, self._masses(A, G, D), None)
        found = settle(partial(self._sweep, timeline, drift), (A, *guess), tolerance)
        return None if found is None else self._block(timeline, *found)

    def _masses(self, A: Array, G: Array, D: Array) -> Array:
        return np.array([self.m2 + self.e2 * (A * A + self.h * D), self.e2 * G])

    def _self_energy(
        self, timeline: Timeline, A: Array, W: ComplexArray
    ) -> tuple[ComplexArray, Array]:
        """Σ and C."""
        sigma = W[::-1] * (W[0] * (4 * self.e2 * np.append(self.A_past, A)[:, None]))
        C = timeline.integral((sigma[0] * W[0]).imag)
        sigma *= np.outer([-self.e2 * self.h, -self.e2 / 2], A)[:, None]
        return sigma, C

    def _memory(
        self, timeline: Timeline, sigma: ComplexArray, W: ComplexArray, V: ComplexArray
    ) -> tuple[ComplexArray, ComplexArray]:
        """−Σ∘W, and the same for V."""
        past = timeline.past
        on_W = [convolve(timeline, sigma[k], [row[k] for row in (*self.rows, W)]) for k in (0, 1)]
        V_past = self.edge[1, :, None, :past].conj()
        on_V = np.concatenate([V_past, V], axis=2) @ (timeline.weights * spectral_part(sigma))
        on_V -= (timeline.weights[:past, 0] * spectral_part(V_past)) @ sigma[:, :past]
        return -np.array(on_W), -on_V

    def _propagate(
        self,
        timeline: Timeline,
        drift: ComplexArray,
        M2: Array,
        memory: tuple[ComplexArray, ComplexArray] | None,
    ) -> tuple[ComplexArray, ComplexArray]:
        """W and V under given masses and memory: first up to the edge, then the diagonal block."""
        past = timeline.past
        on_columns, on_square = (None, None) if memory is None else _by_columns(past, *memory)
        columns = timeline.oscillate(M2, drift, on_columns)
        mirrored = timeline.drift(columns[:, -2].conj(), columns[:, -1].conj())
        square = timeline.oscillate(M2, mirrored, on_square)
        return np.concatenate([columns[:, :past], square], axis=1), columns[:, -1:]

    def _sweep(
        self, timeline: Timeline, drift: ComplexArray, A: Array, W: ComplexArray, V: ComplexArray
    ) -> tuple[Array, ComplexArray, ComplexArray]:
        G, D = timeline.diagonal(W).real
        sigma, C = self._self_energy(timeline, A, W)
        A = timeline.oscillate(self.e2 * G, timeline.drift(*self.A_edge), -self.e2 * self.h * C)
        memory = self._memory(timeline, sigma, W, V)
        return A, *self._propagate(timeline, drift, self._masses(A, G, D), memory)

    def _block(self, timeline: Timeline, A: Array, W: ComplexArray, V: ComplexArray) -> Block:
        """The rates that go with a settled block, and its energy."""
        e2, h, past = self.e2, self.h, timeline.past
        G, D = timeline.diagonal(W).real
        sigma, C = self._self_energy(timeline, A, W)
        M2 = self._masses(A, G, D)
        Adot = self.A_edge[1] - e2 * (G * A + h * C) @ timeline.once
        on_W, _ = self._memory(timeline, sigma, W, V)
        first_rate = np.concatenate([self.edge[1, :, :past], V[:, 0].conj()], axis=1)
        Wdot = first_rate[..., None] + (on_W - M2[:, None] * W) @ timeline.once
        # K = ∂_t∂_t′W(t, t) changes by twice the real part of ∂_t′ of the equation of motion.
        Kdot = -2 * (
            M2 * timeline.diagonal(Wdot).real + convolve_on_diagonal(timeline, sigma, Wdot)
        )
        K = self.edge[1, :, -1:].real + Kdot @ timeline.once

        def keep() -> None:
            self.rows.append(W)
            self.A_past, self.A_edge = np.append(self.A_past, A), np.array([A[-1], Adot[-1]])
            ends = np.array([W[..., -1], Wdot[..., -1]])
            V_ends = np.array([Wdot[:, -1, -1:].conj(), K[:, -1:]])
            self.edge = np.concatenate([ends, ends[..., -1:], V_ends], axis=2)

        omega2 = self.m2 + e2 * A * A
        parts = (
            Adot**2 / 2,
            K[0] / 2,
            omega2 * G / 2,
            h * K[1] / 2,
            h * e2 * D * G / 2,
            h * e2 * A * C,
        )
        return Block((A, Adot, G, D), parts, (W[0], W[1]), keep)


def _by_columns(
    past: int, on_W: ComplexArray, on_V: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    return np.concatenate([on_W[:, : past + 1], on_V], axis=1), on_W[:, past:]


solve = solver(partial(CheckedRun, Resummed))
