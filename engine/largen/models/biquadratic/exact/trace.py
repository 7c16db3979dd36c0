"""The series at the end of each step, and the outputs that lie between those."""

import math

import numpy as np
from numba import float64, intp, void

from largen.base.arrays import Array, Jobs
from largen.base.jit import kernel
from largen.base.state import State
from largen.spectral.lanes import WIDTH, largest, load, magnitude, store, uniform

_NODES = 14  # of each polynomial
_ORDER = _NODES - 2  # of the first term that counts as error
# In the middle of even nodes h apart, that term is _MIDDLE·h^_ORDER times a divided difference.
_MIDDLE = math.prod(range(1, _ORDER, 2)) ** 2 / 2**_ORDER
_MARGIN = 0.05  # for the motion to grow rougher than it has been
_LEAST, _FIRST, _MOST = 0.1, 0.8, 0.8  # spacings, times the rate; the first over aim^(1/_ORDER)
_GROWTH = 1.04  # of the spacing, from one node to the next
_RAMP, _SHORTEST = 0.35, 0.12  # how nodes crowd toward an end, where a polynomial is at its worst


class Trace(State):
    def __init__(self, aim: float) -> None:
        self.aim, self.count, self.spacing = aim, 0, _FIRST * aim ** (1 / _ORDER)
        self.times, self.values = np.zeros(64), np.zeros((64, WIDTH))
        self.scale = np.ones(WIDTH)

    def add(self, time: float, values: list[float]) -> None:
        if self.count == len(self.times):
            self.times, self.values = np.tile(self.times, 2), np.tile(self.values, (2, 1))
        self.times[self.count], self.values[self.count, : len(values)] = time, values
        np.maximum(self.scale, np.abs(self.values[self.count]), out=self.scale)
        self.count += 1

    def at(self, time: float) -> tuple[Array, Array]:
        """The values at a node, and the scale of each up to there."""
        values = self.values[: self.times[: self.count].searchsorted(time) + 1]
        return values[-1], np.abs(values).max(axis=0, initial=1)

    def stride(self, t: Array, rate: float) -> float:
        """How far ahead the next node may lie, for the outputs before it to be within the aim."""
        now, last = self.times[self.count - 1], slice(self.count - _ORDER - 1, self.count)
        if self.count > _ORDER:
            apart = rate * (self.times[last, None] - self.times[last]) + np.eye(_ORDER + 1)
            rough = (np.abs(1 / apart.prod(axis=1) @ self.values[last]) / self.scale).max()
            wanted = float((_MARGIN * self.aim / (_MIDDLE * rough)) ** (1 / _ORDER))
            self.spacing = min(max(_LEAST, wanted), _GROWTH * self.spacing, _MOST)
        h = self.spacing / rate
        # A run of close outputs needs nodes of its own: those in the gaps lie too far apart.
        first, here, end = t.searchsorted([now - _NODES * h, now, now + _NODES * h])
        near = t[first : end + 1]
        gaps = np.flatnonzero(near[1:] - near[:-1] > h)
        starts, stops = gaps[gaps < here - first], gaps[gaps >= here - first]
        start, stop = near[starts[-1] + 1 if len(starts) else 0], near[[*stops[:1], -1][0]]
        ramp = _SHORTEST * h + _RAMP * min(now - start, stop - now)
        return min(h, ramp, (stop - start) / _NODES)

    def fill(self, t: Array, series: Array, error: Array) -> None:
        """Interpolate the outputs that are NaN, and estimate the scaled error of each."""
        times, values = self.times[: self.count], self.values[: self.count]
        scales = np.maximum.accumulate(np.maximum(np.abs(values), 1))
        missing = np.flatnonzero(np.isnan(series[0, : t.searchsorted(times[-1])]))
        nodes, table = np.empty(min(_NODES, self.count)), np.empty((_NODES + 1, WIDTH))
        _interpolate(times, values, scales, t, missing, nodes, table, series, error)


_vector, _matrix = float64[::1], float64[:, ::1]


@kernel(void(_vector, _matrix, _matrix, _vector, intp[::1], _vector, _matrix, _matrix, _vector))
def _interpolate(
    times: Array,
    values: Array,
    scales: Array,
    t: Array,
    missing: Jobs,
    nodes: Array,
    table: Array,
    series: Array,
    error: Array,
) -> None:
    """y(t) = Σ_j y[t_0, …, t_j] Π_{i<j} (t − t_i), nearest first. Two last terms give the error."""
    after, count, spare = 0, len(nodes), len(table) - 1
    for i in missing:
        if times[after] <= t[i]:
            while times[after] <= t[i]:
                after += 1
            left, right, middle = after - 1, after, times[after - 1] + times[after]
            for j in range(count):
                if right == len(times) or (left >= 0 and times[left] + times[right] >= middle):
                    node, left = left, left - 1
                else:
                    node, right = right, right + 1
                nodes[j], difference = times[node], load(values, (node,))
                for k in range(j):
                    difference = (difference - load(table, (k,))) / (nodes[j] - nodes[k])
                store(table, (j,), difference)
        value = term = before = uniform(0.0)
        product = 1.0
        for j in range(count):
            before, term = term, product * load(table, (j,))
            value, product = value + term, product * (t[i] - nodes[j])
        error[i] = largest((magnitude(term) + magnitude(before)) / load(scales, (after - 1,)))
        store(table, (spare,), value)
        for name in range(len(series)):
            series[name, i] = table[spare, name]
