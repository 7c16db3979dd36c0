"""The ranks and threads that work on one wavefunction."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from threading import get_ident
from typing import Any, TypeVar

import numpy as np
from numba import types
from numba.extending import intrinsic

from largen.jit import inline
from largen.methods.team import Team

Result = TypeVar("Result")

_POINTS_FOR_A_THREAD = 4096  # with fewer, waking a thread takes longer than its work


@dataclass(frozen=True)
class Crew:
    team: Team
    threads: int

    def each(self, work: Callable[[int, int, Any], Result], points: int) -> list[Result]:
        """Call work(thread, threads, arrivals) on as many threads as `points` can keep busy."""
        busy, arrivals = min(self.threads, points // _POINTS_FOR_A_THREAD), np.zeros(1, np.int64)
        if busy <= 1:
            return [work(0, 1, arrivals)]

        def guarded(thread: int) -> Result:
            try:
                return work(thread, busy, arrivals)
            except BaseException:
                arrivals[0] = 2**62  # so that no other thread waits for this one
                raise

        pool = _pool(self.threads, get_ident())
        try:
            others = [pool.submit(guarded, thread) for thread in range(1, busy)]
            return [work(0, busy, arrivals), *(other.result() for other in others)]
        finally:
            arrivals[0] = 2**62


@lru_cache(maxsize=64)
def _pool(threads: int, owner: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads - 1)


def _atomic_add(_: Any, counter: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = context.make_array(counter)(context, builder, values[0]).data
        return builder.atomic_rmw("add", address, values[1], "seq_cst")

    return types.int64(counter, types.int64), generate


_add = intrinsic(_atomic_add)
_yield_core = types.ExternalFunction("sched_yield", types.int32())


@inline
def meet(arrivals: Any, count: int) -> None:
    """Arrive, and wait until there have been `count` arrivals. Sleeping would take too long."""
    _add(arrivals, 1)
    while _add(arrivals, 0) < count:
        _yield_core()
