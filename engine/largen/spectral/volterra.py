"""Linear Volterra equations of the second kind, with a kernel of the user's own."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from largen.base import inputs
from largen.base.arrays import Array
from largen.base.errors import InputError
from largen.spectral.chebyshev import NODES, basis, next_length
from largen.spectral.timeline import Timeline, Values, update

_MOST_BLOCKS = 2000
_MOST_AMPLIFICATION = 1000

_RULE = basis(NODES)
# For each node t_i of a block, nodes of its own on [0, t_i], and the interpolation to them.
_INNER_NODES = np.outer(_RULE.nodes, _RULE.nodes)
_TO_INNER = np.array([_RULE.interpolation(points) for points in _INNER_NODES])
_HALVES = _RULE.interpolation(np.append(_RULE.nodes, 1 + _RULE.nodes) / 2)


def solve_volterra(
    kernel: Callable[[Array, Array], ArrayLike],
    forcing: Callable[[Array], ArrayLike],
    t: ArrayLike,
    tolerance: float = 1e-10,
) -> Values:
    """Solve u(t) = forcing(t) + ∫₀ᵗ kernel(t, s) u(s) ds, and return u at the increasing times `t`.

    The callables take NumPy arrays, and may be real or complex. They are called only for
    0 ≤ s ≤ t ≤ t[-1]. `tolerance` bounds the error of each block, relative to the largest |u|.

    Raises ValueError if the equation cannot be resolved: a singular or rough kernel, or one that
    amplifies errors so much that a second run, on other blocks, is 1000 tolerances away.
    """
    t, tolerance = inputs.times("t", t), inputs.tolerance(tolerance)
    equation = _Equation(kernel, forcing, t)
    if t[-1] == 0:
        return equation.forcing(t)
    u, witness = equation.solve(tolerance / 2, t[-1] / 16), equation.solve(tolerance, t[-1] / 23)
    size = max(np.abs(u).max(), np.abs(equation.probed).max())
    apart = np.abs(u - witness) > _MOST_AMPLIFICATION * tolerance * size
    if apart.any():
        raise InputError(
            f"cannot resolve the equation past t={t[apart][0]:g}: the kernel amplifies errors, "
            "so that two runs on different blocks disagree. Shorten the time."
        )
    return u


class _Equation:
    def __init__(
        self, kernel: Callable[..., ArrayLike], forcing: Callable[..., ArrayLike], t: Array
    ) -> None:
        self.kernel, self.forcing = _checked("kernel", kernel), _checked("forcing", forcing)
        self.t = t
        # A pulse could slip between the nodes of a long block, so the forcing is probed too.
        self.probes = np.union1d(t, np.linspace(0, t[-1], 1025))
        self.probed = self.forcing(self.probes)

    def solve(self, tolerance: float, longest: float) -> Values:
        edges, length, end = [0.0], longest, self.t[-1]
        u: Values = np.empty((0, NODES))
        while len(edges) <= _MOST_BLOCKS and length > 1e-13 * end:
            if len(edges) > 200 and edges[-1] / end < len(edges) / (5 * _MOST_BLOCKS):
                break  # at this pace the blocks would run out long before the end
            final = edges[-1] + length >= end * (1 - 1e-13)
            timeline = Timeline(edges, end - edges[-1] if final else length)
            new, error, old_errors = self._next_block(timeline, u, tolerance)
            if (old_errors > 1).any():
                edges, u = _split(edges, u, old_errors > 1)
                continue
            if error <= 1:
                edges, u = [*edges, timeline.end], np.vstack([u, new])
                if final:
                    return timeline.sample_all(u.ravel(), self.t)
            length = min(next_length(timeline.length, error), longest)
        raise InputError(
            f"cannot resolve the kernel or the forcing near t={edges[-1]:g} to tolerance "
            f"{tolerance:g} on {_MOST_BLOCKS} blocks. Both must be smooth for 0 ≤ s ≤ t. "
            "If they are, loosen the tolerance or shorten the time."
        )

    def _next_block(
        self, timeline: Timeline, u: Values, tolerance: float
    ) -> tuple[Values, float, Array]:
        """u on the new block; and in tolerances, its error and that of each old integral."""
        past, now = timeline.past, np.minimum(timeline.nodes[timeline.past :], self.t[-1])
        old = np.minimum(timeline.nodes[:past], timeline.begin)
        remembered = self.kernel(now[:, None], old) * u.ravel()
        inner = np.minimum(timeline.begin + timeline.length * _INNER_NODES, now[:, None])
        recent = timeline.elapsed[:, None] * self.kernel(now[:, None], inner)
        forcing = self.forcing(now)
        with np.errstate(all="ignore"):
            memory = np.einsum("iq,q,iqj->ji", recent, _RULE.integral[-1], _TO_INNER)
            new = update(forcing + remembered @ timeline.weights[:past, 0], memory)
            size = max(np.abs(x).max(initial=1e-300) for x in (u, new, self.probed))
            inside = slice(*self.probes.searchsorted([timeline.begin, timeline.end]))
            missed = np.abs(timeline.sample(forcing, self.probes[inside]) - self.probed[inside])
            error = timeline.tail(new) + missed.max(initial=0.0)
            error += timeline.tail(recent * (_TO_INNER @ new)).max()
            old_errors = timeline.tail(remembered.reshape(NODES, -1, NODES)).max(axis=0)
            allowed = tolerance * size
            return new, float(error / allowed), old_errors * timeline.lengths[:-1] / allowed


def _split(edges: list[float], u: Values, rough: Values) -> tuple[list[float], Values]:
    """Halve the old blocks on which the kernel has become too rough."""
    middles = [(edges[b] + edges[b + 1]) / 2 for b in np.flatnonzero(rough)]
    blocks = [_HALVES @ block if split else block for block, split in zip(u, rough, strict=True)]
    return sorted(edges + middles), np.concatenate(blocks).reshape(-1, NODES)


def _checked(name: str, function: Callable[..., ArrayLike]) -> Callable[..., Values]:
    if not callable(function):
        raise InputError(f"{name} must be a function of NumPy arrays, not {function!r}")

    def call(*times: Array) -> Values:
        times = np.broadcast_arrays(*times)
        with np.errstate(all="ignore"):
            values = np.asarray(function(*(time.copy() for time in times))) * np.ones(
                times[0].shape
            )
        bad = ~np.isfinite(values)
        if bad.any():
            where = ", ".join(f"{time[bad][0]:g}" for time in times)
            raise InputError(
                f"{name}({where}) is {values[bad][0]}: cannot resolve a singular {name}"
            )
        return values

    return call
