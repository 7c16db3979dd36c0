"""The solution u is a polynomial on each of a series of blocks, found one after another."""

import math
from bisect import bisect

import numpy as np

from largen.base.arrays import EPSILON, Array, Values
from largen.base.errors import InputError
from largen.spectral.volterra.callables import UserFunction
from largen.spectral.volterra.memory import CoarseError, Memory, TooLongError, unresolved

_MOST_BLOCKS = 1500
_MOST_PIECES = 2**21


class Collocation:
    """The solution up to the last of the `cuts`, with an edge of a block at each of them.

    `u` is by (component, block, node, 2). Beside the solution, its last axis holds what the
    equation makes of random errors as large as those of each block. `drift` is the most of that.
    """

    def __init__(
        self,
        memory: Memory,
        forcing: UserFunction,
        cuts: list[float],
        tolerance: float,
        size: float,
    ) -> None:
        self.memory, self.rule, self.forcing = memory, memory.rule, forcing
        self.cuts, self.tolerance, self.size = cuts, tolerance, max(size, 1e-300)
        n, nodes = forcing.example.size, len(self.rule.nodes)
        self.edges = np.zeros(1)
        self.u: Values = np.empty((n, 0, nodes, 2))
        self.sizes = np.empty(0)  # the largest |u| on each block
        self.identity = np.eye(n * nodes)
        self.random = np.sin(np.arange(n * nodes + 64.0) ** 2)
        if len(memory.lags):
            memory.refuse_if_singular(tolerance / 2)
        self._solve_blocks()
        self.drift = np.abs(self.u[..., 1]).max()

    def sample(self, t: Array) -> Values:
        """By (time, component)."""
        u, blocks = [], self.u[..., 0].transpose(0, 2, 1).copy()
        for first in range(0, len(t), 512):  # to stay in the cache
            some = t[first : first + 512]
            block = self.edges[1:-1].searchsorted(some)
            begin, end = self.edges[block], self.edges[block + 1]
            matrix = self.rule.interpolation((some - begin) / (end - begin))
            u.append(np.einsum("ajt,tj->ta", blocks.take(block, axis=2), matrix))
        return np.concatenate(u)

    def _solve_blocks(self) -> None:
        cuts, end = self.cuts, self.cuts[-1]
        # What is narrow in both t and s is seen only by the nodes, so they are never far apart.
        length = longest = end / min(max(round(-0.8 * math.log10(self.tolerance)), 4), 8)
        while (begin := float(self.edges[-1])) < end:
            passed = bisect(cuts, begin * (1 + 1e-13))
            if self._is_hopeless(passed) or length < max(1e-13 * begin, 1e-100 * end):
                raise unresolved(f"the equation near t={begin:g} to tolerance {self.tolerance:g}")
            if len(self.memory.lags):
                length = self.memory.before_echo(self.edges, length)
            cut = cuts[min(passed, len(cuts) - 1)]
            stop = cut if cut - begin < 1.01 * length else begin + length
            try:
                error = self._try_block(stop)
            except CoarseError as coarse:
                self._halve(coarse.blocks)
                continue
            except TooLongError:
                error = math.inf
            if not error <= 1:
                length = (stop - begin) * (0.7 * error ** (-1 / 24) if error < 1e8 else 0.3)
            else:
                # Well short of the limit, as a slightly shorter block is far more accurate.
                growth = 4 if error < 1e-4 else max(1, 0.8 * error ** (-1 / 24))
                length = min(max(length, growth * (stop - begin)), longest)

    def _is_hopeless(self, cuts_passed: int) -> bool:
        """Whether the work so far is out of all proportion to the progress."""
        blocks = len(self.edges) - cuts_passed  # beyond those that the cuts demand
        spent = max(blocks / _MOST_BLOCKS, self.memory.pieces / _MOST_PIECES)
        behind = spent > 0.07 and self.edges[-1] / self.cuts[-1] < spent**2
        return behind or len(self.cuts) > _MOST_BLOCKS

    def _try_block(self, stop: float) -> float:
        """The error of a block up to `stop`, in tolerances. It is kept if that is at most 1."""
        (n, count, nodes, _), begin = self.u.shape, float(self.edges[-1])
        edges = np.concatenate([self.edges, [stop]])
        sizes = np.concatenate([self.sizes, [self.size]])
        now = begin + (stop - begin) * self.rule.nodes
        now[-1] = stop
        allowed = self.tolerance / 2 * self.size / sizes
        remembered, weights, kernel_error = self.memory.integrate(now, edges, allowed, self.u)
        forcing = self.forcing(now)
        known = np.empty((n * nodes, 3), np.result_type(remembered, forcing))
        known[:, :2] = remembered.reshape(-1, 2)
        known[:, 0] += forcing.ravel()
        known[:, 2] = self.random[count % 64 :][: n * nodes]
        matrix = self.identity - weights.transpose(0, 2, 1, 3).reshape(n * nodes, -1)
        try:
            new = np.linalg.solve(matrix, known)
        except np.linalg.LinAlgError:
            return math.inf
        largest, _, gain = np.abs(new.T, order="C").max(axis=1).tolist()
        if largest > 1e290:
            raise InputError(f"cannot resolve the equation past t={begin:g}: u overflows")
        new, size = new.reshape(n, nodes, 3), max(self.size, largest)
        tail = float(self.rule.tail(new[..., 0]))
        error = tail * max(1, gain / 10) / size
        if count:  # a jump between two blocks means that one has missed part of the kernel
            jump = max(map(abs, (new[:, 0, 0] - self.u[:, -1, -1, 0]).tolist()))
            error += jump / max(size, self.sizes[-1]) / 100
        if error <= self.tolerance / 2:
            noise = tail + (EPSILON + kernel_error * self.tolerance / 2) * size
            new[..., 1] += noise * new[..., 2]
            self.u = np.concatenate([self.u, new[:, None, :, :2]], axis=1)
            self.edges, self.sizes, sizes[-1] = edges, sizes, largest
            if stop > self.cuts[-1] / 1024:  # an impulse at the start is no scale for the rest
                self.size = size
        return error / (self.tolerance / 2)

    def _halve(self, blocks: Values) -> None:
        which = np.isin(np.arange(len(self.sizes)), blocks)
        copies = which + 1
        halves = self.rule.halves @ self.u[:, which, None]
        self.u = self.u.repeat(copies, axis=1)
        self.u[:, which.repeat(copies)] = halves.reshape(len(self.u), -1, *self.u.shape[2:])
        self.sizes = self.sizes.repeat(copies)
        middles = (self.edges[blocks] + self.edges[blocks + 1]) / 2
        self.edges = np.insert(self.edges, blocks + 1, middles)
