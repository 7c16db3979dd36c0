"""The threads that share one job.

A core that has gone to sleep can take milliseconds to wake, above all in a virtual machine. So
between turns of work they wait in compiled code, and keep out of each other's way for the GIL.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from threading import get_native_id
from typing import Any, TypeVar

import numpy as np
from numba import types

from largen.base.jit import inline, kernel
from largen.spectral.counter import take

Result = TypeVar("Result")

_POINTS_FOR_A_THREAD = 2**16  # over all passes; with fewer, waking it takes longer than its work
_LINGER = 100_000  # times that a helper yields its core before it sleeps: some 50 ms
_HEAD_START = 60  # the same, while the caller gets from Python into its own kernel


def on_threads(threads: int, work: Callable[[int, int, Any], Result], points: int) -> list[Result]:
    """Call work(thread, threads, arrivals) on as many threads as `points` keep busy."""
    busy = min(threads, points // _POINTS_FOR_A_THREAD)
    arrivals = np.zeros(1, np.int64)
    if busy <= 1:
        return [work(0, 1, arrivals)]
    (pool, turn), finished = _pool(threads, get_native_id()), np.zeros(1, np.int64)
    results: dict[int, Result] = {}
    errors: list[BaseException] = []

    def attempt(thread: int) -> None:
        try:
            results[thread] = work(thread, busy, arrivals)
        except BaseException as error:
            errors.append(error)
            arrivals[0] = 2**62  # so that no other thread waits for this one

    def help_out(thread: int, this_turn: int) -> None:
        attempt(thread)
        _linger(finished, turn, this_turn)

    for thread in range(1, busy):
        pool.submit(help_out, thread, turn[0] + 1)
    turn[0] += 1
    attempt(0)
    _wait_for(finished, busy - 1)
    if errors:
        raise errors[0]
    return [results[thread] for thread in range(busy)]


@lru_cache(maxsize=64)
def _pool(threads: int, owner: int) -> tuple[ThreadPoolExecutor, Any]:
    """The helpers of one calling thread, and a count of the turns of work given to them.

    The system's own id is new after a fork, which leaves the helpers behind.
    """
    return ThreadPoolExecutor(threads - 1), np.zeros(1, np.int64)


_yield_core = types.ExternalFunction("sched_yield", types.int32())
_counter = types.int64[::1]


@kernel(types.void(_counter, types.int64))
def _wait_for(counter: Any, count: int) -> None:
    while take(counter, 0) < count:
        _yield_core()


@inline
def meet(arrivals: Any, count: int) -> None:
    """Arrive, and wait until there have been `count` arrivals."""
    take(arrivals, 1)
    while take(arrivals, 0) < count:
        _yield_core()


@kernel(types.void(_counter, _counter, types.int64))
def _linger(finished: Any, turn: Any, this_turn: int) -> None:
    """Say that this thread has finished, and stay awake until the next turn."""
    take(finished, 1)
    for _ in range(_LINGER):
        if take(turn, 0) > this_turn:
            break
        _yield_core()
    for _ in range(_HEAD_START):
        _yield_core()
