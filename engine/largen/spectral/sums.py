"""Transforms as plain sums of cosines or sines, which beat an FFT on all but long lines.

The cosine transform Σ_k X(k) cos(2πk·j/L) takes one axis at a time. After r axes, X is symmetric
in the r that are done and in the others, so only classes of each are kept. In three dimensions
that is half the work of the whole octant, and a small part of that of one matrix over the modes.

Counted from the other end of an axis, the waves differ only by the sign (−1)^j. So the even j sum
over X(k) + X(opposite k) and the odd j over the difference, which halves the work again.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import float64, int64, intp, types, void
from numpy.typing import NDArray

from largen.base.arrays import Array
from largen.base.jit import inline, kernel
from largen.base.lattice import Lattice, classes
from largen.spectral.counter import take
from largen.spectral.lanes import WIDTH, join, load_complex, store
from largen.spectral.transform import AFTER, BEFORE, PRODUCTS, Products, Transform, multiply

_AT_ONCE = 4  # sums, which is what fits in registers
_BATCH = 8  # values of s that a thread takes at a time


class _Plan(NamedTuple):
    waves: Array  # by (j, k)
    # A group is one line of the grid. It has its first output, their number, and pairs of inputs.
    groups: NDArray[np.intp]
    stages: NDArray[np.intp]  # the first group of each, and the end


def _lines(values: int, dimensions: int) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """For each axis in turn: the number of outputs of each line, and the places of its inputs."""
    k, stages = np.arange(values), []
    for r in range(dimensions):
        done, left, ahead = (classes(values, x) for x in (r, dimensions - r - 1, dimensions - r))
        # The class of the axes that are left, once each k has joined them.
        joined = np.sort(np.column_stack([left.repeat(values, 0), np.tile(k, len(left))]))
        digits = values ** np.arange(dimensions - r)
        before = (ahead[:, ::-1] @ digits).searchsorted(joined @ digits).reshape(-1, 1, values)
        inputs = (before * len(done) + np.arange(len(done))[:, None]).reshape(-1, values)
        stages.append((np.tile(done.min(axis=1, initial=k[-1]) + 1, len(left)), inputs))
    return stages


class Sums(Transform):
    def __init__(self, grid: Lattice) -> None:
        super().__init__(grid)
        if grid.isotropic:
            k, axes = np.arange(1, grid.sites), 1
            waves = np.sin(np.pi / grid.sites * (np.outer(k, k) % (2 * grid.sites)))
        else:
            k, axes = np.arange(len(grid.mirrors)), grid.dimensions
            waves = np.cos(2 * np.pi / grid.sites * (np.outer(k, k) % grid.sites)) * grid.mirrors
        pairs = len(k) // 2 if grid.isotropic or grid.sites % 2 == 0 else 0
        lines, depth, groups = _lines(len(k), axes), len(k) - pairs, []
        zero = max(int(counts.sum()) for counts, _ in lines) + _AT_ONCE  # the last place in `work`
        for counts, inputs in lines:
            paired = np.full((len(inputs), 2 * depth), zero)
            paired[:, ::2], paired[:, 1 : 2 * pairs : 2] = (
                inputs[:, :depth],
                inputs[:, : depth - 1 : -1],
            )
            groups.append(np.column_stack([counts.cumsum() - counts, counts, paired]))
        waves = np.pad(waves[:, :depth], ((0, _AT_ONCE), (0, 0)))
        self._plan = _Plan(waves, np.vstack(groups), np.cumsum([0, *map(len, groups)]))
        self.work_shape = 2, zero + 1, 2 * WIDTH
        self.points = depth * sum(int(counts.sum()) + 4 * len(counts) for counts, _ in lines)

    def to_space(self, X: Array, out: Array, work: Array, claimed: Any) -> None:
        _to_space(self._plan, self.forth, X, out, work, claimed)

    def to_modes(self, products: Products, out: Array, work: Array, claimed: Any) -> None:
        _to_modes(self._plan, self.back, products, out, work, claimed)


@inline
def _transform(plan: _Plan, work: Array) -> int:
    """Put T[work[0]] in the half of `work` that is returned."""
    waves, groups, stages = plan
    for stage in range(len(stages) - 1):
        source, target = work[stage % 2], work[1 - stage % 2]
        store(source, (len(source) - 1,), join(0.0, 0.0))  # the partner of an unpaired input
        for group in groups[stages[stage] : stages[stage + 1]]:
            for j in range(0, group[1], _AT_ONCE):  # the next group writes over any surplus
                a = b = c = d = join(0.0, 0.0)
                for k in range(waves.shape[1]):
                    x = load_complex(source, (group[2 + 2 * k],))
                    y = load_complex(source, (group[3 + 2 * k],))
                    even, odd = x + y, x - y
                    a, b = a + waves[j, k] * even, b + waves[j + 1, k] * odd
                    c, d = c + waves[j + 2, k] * even, d + waves[j + 3, k] * odd
                store(target, (group[0] + j,), a)
                store(target, (group[0] + j + 1,), b)
                store(target, (group[0] + j + 2,), c)
                store(target, (group[0] + j + 3,), d)
    return (len(stages) - 1) % 2


_matrix, _row = float64[:, ::1], float64[:, :, ::1]
_plan = types.NamedTuple((_matrix, intp[:, ::1], intp[::1]), _Plan)


@kernel(void(_plan, _matrix, _row, _row, _row, int64[::1]))
def _to_space(plan: _Plan, scales: Array, X: Array, out: Array, work: Array, claimed: Any) -> None:
    first = take(claimed, _BATCH)
    while first < len(out):
        for s in range(first, min(first + _BATCH, len(out))):
            for mode in range(len(X)):
                store(work, (0, mode), scales[BEFORE, mode] * load_complex(X, (mode, 2 * s)))
            found = work[_transform(plan, work)]
            for site in range(len(X)):
                store(out, (s, site), scales[AFTER, site] * load_complex(found, (site,)))
        first = take(claimed, _BATCH)


@kernel(void(_plan, _matrix, PRODUCTS, _row, _row, int64[::1]))
def _to_modes(
    plan: _Plan, scales: Array, products: Products, out: Array, work: Array, claimed: Any
) -> None:
    first, count = take(claimed, _BATCH), products.X.shape[1]
    while first < count:
        for s in range(first, min(first + _BATCH, count)):
            multiply(products, s, scales, work[0])
            found = work[_transform(plan, work)]
            for mode in range(len(out)):
                store(out, (mode, 2 * s), scales[AFTER, mode] * load_complex(found, (mode,)))
        first = take(claimed, _BATCH)
