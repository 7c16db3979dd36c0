"""The threads that share one job."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from threading import get_ident
from typing import Any, TypeVar

import numpy as np
from numba import types

from largen.base.jit import inline, kernel
from largen.spectral.counter import take

Result = TypeVar("Result")

_POINTS_FOR_A_THREAD = 2**16  # over all passes; with fewer, waking it takes longer than its work


def on_threads(threads: int, work: Callable[[int, int, Any], Result], points: int) -> list[Result]:
    """Call work(thread, threads, arrivals) on as many threads as `points` keep busy."""
    busy, arrivals = min(threads, points // _POINTS_FOR_A_THREAD), np.zeros(1, np.int64)
    if busy <= 1:
        return [work(0, 1, arrivals)]

    def guarded(thread: int) -> Result:
        try:
            return work(thread, busy, arrivals)
        except BaseException:
            arrivals[0] = 2**62  # so that no other thread waits for this one
            raise

    pool, turn = _pool(threads, get_ident())
    try:
        others = [pool.submit(guarded, thread) for thread in range(1, busy)]
        turn[0] += 1
        for _ in others:
            pool.submit(_linger, turn, turn[0])
        return [work(0, busy, arrivals), *(other.result() for other in others)]
    finally:
        arrivals[0] = 2**62


@lru_cache(maxsize=64)
def _pool(threads: int, owner: int) -> tuple[ThreadPoolExecutor, Any]:
    """The helpers of one calling thread, and a count of the turns of work given to them."""
    return ThreadPoolExecutor(threads - 1), np.zeros(1, np.int64)


_yield_core = types.ExternalFunction("sched_yield", types.int32())


@inline
def meet(arrivals: Any, count: int) -> None:
    """Arrive, and wait until there have been `count` arrivals. Sleeping would take too long."""
    take(arrivals, 1)
    while take(arrivals, 0) < count:
        _yield_core()


@kernel(types.void(types.int64[::1], types.int64))
def _linger(turn: Any, last: int) -> None:
    """Stay awake until the next turn, or some milliseconds: a sleeping core is slow to wake."""
    for _ in range(10_000):
        if take(turn, 0) != last:
            break
        _yield_core()
