"""Formulas like (1 − cos x)/x², which are given their limit at zero but are noise just beyond it.

The solver looks closely at t = 0, s = 0 and t − s = 0, and would try to resolve that noise.
A polynomial from the limit to the first sound values takes its place.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from largen.base.arrays import EPSILON, Array, Values
from largen.base.errors import InputError
from largen.spectral.volterra.callables import UserFunction
from largen.spectral.volterra.rule import rule

_NOISE = 1e-13
_STEPS = np.arange(6.0)
_FROM_STEPS = np.linalg.inv(np.vander(_STEPS))

# From times, by (argument, point): the distance to an edge, and a way out that stays in bounds.
_Edge: TypeAlias = Callable[[Array], tuple[Array, Array]]


def bridge_cancellation(function: UserFunction, end: float, arguments: int) -> bool:
    """Replace the noise of `function` beside each edge. Return whether there was any."""

    def in_t(times: Array) -> tuple[Array, Array]:
        return times[0], np.where(times[0] > 0, times / times[0], np.eye(arguments, 1))

    def in_s(times: Array) -> tuple[Array, Array]:
        return times[1], np.array([times[0] < end / 2, np.ones_like(times[0])])

    def in_lag(times: Array) -> tuple[Array, Array]:
        early = times[0] < end / 2
        return times[0] - times[1], np.array([early, early - 1.0])

    edges = [(in_t, [0.0])]
    if arguments == 2:
        edges = [(in_lag, [end / 4, end / 4]), (in_s, [0.7 * end, 0.0]), (in_t, [0.0, 0.0])]
    original = function.evaluate
    for edge, point in edges:
        if width := _noisy_width(function.evaluate, edge, np.array(point)[:, None], end):
            function.evaluate = partial(_bridged, function.evaluate, edge, width)
    return function.evaluate is not original


def _noisy_width(evaluate: Callable[..., Values], edge: _Edge, point: Array, end: float) -> float:
    """How far the noise reaches from `point`; 0 unless a bridge agrees with all that it hides."""
    distances, way = end * 2.0 ** -np.arange(6, 50), edge(point)[1]
    close_by = np.outer(distances, 1 + rule(32).nodes / 16).ravel()
    values = evaluate(*(point + way * close_by)).reshape(-1, len(distances), 32)
    size = np.abs(values).max(axis=(0, 2))
    noise = rule(32).tail(values)
    noise[:-1] = np.minimum(noise[:-1], noise[1:])  # unlike a kink, it is found at every distance
    noisy = noise > _NOISE * size
    if not noisy.any() or noise.max() < 1000 * noise[noisy.argmax()]:  # it must grow inwards
        return 0.0
    width, hidden = distances[noisy.argmax()] * 2, slice(noisy.argmax(), None)
    try:
        bridge = _bridged(evaluate, edge, width, *(point + way * distances[hidden]))
    except (InputError, ArithmeticError):
        return 0.0  # no limit is given
    # No more than the noise that was measured, nor than four cancelled powers can explain.
    floor, measured = 100 * _NOISE * np.abs(bridge).max(), np.maximum.accumulate(noise[hidden])
    allowed = floor * (width / distances[hidden]) ** 4
    sound = measured < 1e-6 * np.abs(bridge).max()
    allowed[sound] = np.minimum(allowed, floor + 1000 * measured)[sound]
    return width if (np.abs(bridge - values[:, hidden, 0]) <= allowed).all() else 0.0


def _bridged(evaluate: Callable[..., Values], edge: _Edge, width: float, *times: Array) -> Values:
    points = np.array(times)
    distance, way = edge(points)
    near = distance < width
    on_edge = points[:, near] - way[:, near] * distance[near]
    # Exactly on the edge, in spite of rounding: the limit is given nowhere else.
    on_edge = np.where(
        on_edge[0] - on_edge[-1] <= 4 * EPSILON * points[0, near], on_edge.min(axis=0), on_edge
    ).clip(0)
    nodes = on_edge[..., None] + way[:, near, None] * width * _STEPS
    values = evaluate(*np.hstack([points[:, ~near], nodes.reshape(len(times), -1)]))
    sound, at_nodes = np.split(values, [(~near).sum()], axis=1)
    shares = np.vander(distance[near] / width, len(_STEPS)) @ _FROM_STEPS
    result = np.empty((len(values), len(near)), values.dtype)
    result[:, ~near] = sound
    result[:, near] = (at_nodes.reshape(len(values), *shares.shape) * shares).sum(axis=-1)
    return result
