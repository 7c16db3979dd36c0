"""The steps that a job tries first, and their precision."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from largen.base.arrays import Array, Cases
from largen.base.model import Model
from largen.base.state import State
from largen.models import mass
from largen.models.field import state
from largen.solvers import splitting
from largen.solvers.task import Task

MOST_STEPS = 10**8  # that a job may start with
FINER = 1.5  # each level has this many times the steps of the last
_LONGEST = 2.8  # ωh. At π the steps would drive the fastest mode in resonance
_COHERENCE = 100  # radians, after which the waves of a sum are out of phase with each other
_SINGLE = 2.0**-24  # the rounding of float32


class Scheme(NamedTuple):
    kicks: tuple[float, ...]
    drifts: tuple[float, ...]
    order: int
    error: float  # of the longest step, over that of the first scheme


SCHEMES = (
    Scheme(splitting.WAVE_KICKS, splitting.WAVE_DRIFTS, 4, 1.0),
    Scheme(splitting.KICKS, splitting.DRIFTS, splitting.ORDER, 2.0),
)


@dataclass
class Pace(State):
    scheme: int
    step: float  # at most
    single: bool

    def is_possible(self, end: float) -> bool:
        return self.step > end / MOST_STEPS

    def counts(self, stops: Array, level: int) -> Any:
        """Of the equal steps that lead to each stop."""
        first = np.ceil(np.diff(stops, prepend=0) / self.step * (1 - 1e-9))
        return np.ceil(first * FINER**level).astype(np.int64)

    def moves(self, case: Cases, start: float, step: float, numbers: range) -> Array:
        """For `make_moves`: some of the steps from `start`. Two kicks that meet are one."""
        kicks, drifts, *_ = SCHEMES[self.scheme]
        moves = np.zeros((2 * len(drifts) * len(numbers) + 1, 3))
        by_step = moves[:-1, 0].reshape(len(numbers), -1)
        by_step[:, ::2], by_step[:, 1::2], moves[-1, 0] = kicks[:-1], drifts, kicks[-1]
        by_step[1:, 0] += kicks[-1]
        moves[:, 0] *= step
        moves[:, 1] = case["m2"]
        if case["ramp"] or case["drive"]:
            t = start + step * (np.array(numbers)[:, None] + np.cumsum([0, *drifts[:-1]]))
            t = np.append(t, start + step * numbers.stop)
            moves[::2, 1:] += mass.taylor(case, start, t, 1.0, 2)
        return moves


def first_pace(task: Task, case: Cases) -> Pace:
    """A guess from the fastest frequency ω, which the energy and the witness will put to the test.

    The error of a step has two parts: the phase that a free wave loses, and one that grows with
    the share of ω² that is not constant.
    """
    lattice, end, chosen = task.model.grid, task.t[-1], list(task.layout.chosen_modes)
    with np.errstate(all="ignore"):
        lightest, heaviest = mass.extremes(case, end)
        swing, G, K = _reach(task.model, case, lightest)
        varying = swing / 2 + mass.frequency(case) ** 2
        mass2 = max(heaviest, -lightest) + varying
        omega = np.sqrt(lattice.p[-1] ** 2 + mass2) or np.float64(1 / (1 + end))
        phase = min(omega * end, _COHERENCE)
        if len(task.two_time):  # A series shows a quarter of the phase, and F(t, t′) all of it.
            fastest = np.sqrt(lattice.p[chosen].max() ** 2 + mass2)
            phase = max(phase, 4 * np.ptp(task.two_time) * fastest * (fastest / omega) ** 4)
        error = max(8e-6 * phase, 3e-3 * (varying / omega**2) ** 3, 1e-4)  # of the longest step
        kicks, orders, errors = np.array([(len(x.drifts), x.order, x.error) for x in SCHEMES]).T
        steps = _LONGEST / omega * np.minimum(1, task.tolerance / (error * errors)) ** (1 / orders)
        scheme = int(np.argmax(steps / kicks))

        # In float32 the length of a step is rounded, and each move heats the emptiest mode.
        moves = kicks[scheme] * (end / steps[scheme] + len(task.t))
        heat = _SINGLE**2 * moves * omega**2 * G * lattice.spacing**lattice.dimensions / K
        single = _SINGLE * (300 + omega * end / 2) + 100 * heat <= task.tolerance
        in_range = 1e-20 < G < 1e20 / max(1, omega**2)
    return Pace(scheme, float(steps[scheme]), bool(single and in_range))


def _reach(model: Model, case: Cases, m2: Array) -> tuple[float, float, float]:
    """λG and G if all the energy were potential, and the least K of any mode."""
    lattice, N, lam, j = model.grid, case["N"], case["lam"], case["j"]
    F, K = np.mean([state.moments(model, case, x) for x in ("mass", "mass_long")], axis=0)
    spread = 1 + 5 / np.sqrt(N * lattice.multiplicity.sum())  # few values vary much among samples
    F, K, least = spread * F, spread * K, K.min()
    G = case["phi"] ** 2 + lattice.weights @ F
    energy = (case["phidot"] ** 2 + lattice.weights @ (K + lattice.p**2 * F) + m2 * G) / 2
    energy += lam * (1 + 2 / N) * G**2 / 24
    swing = np.sqrt(np.maximum(0, 36 * m2**2 + 24 * lam * energy)) - 6 * m2
    swing += np.cbrt(576 * lam * j**2) + 12 * abs(case["drive"])
    harmonic = 2 * energy / m2 + (2 * j / m2) ** 2 if m2 > 0 and not case["drive"] else np.inf
    return swing * (lam > 0), np.fmin(G + swing / lam, harmonic), least
