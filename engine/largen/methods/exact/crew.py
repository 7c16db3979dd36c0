"""The ranks and threads that work on one wavefunction."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

from largen.methods.team import Team, share

Result = TypeVar("Result")

_POINTS_FOR_A_THREAD = 8192  # with fewer, waking a thread takes longer than its work


@lru_cache(maxsize=1)
def _pool(threads: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(threads - 1)


@dataclass(frozen=True)
class Crew:
    team: Team
    threads: int

    def each(self, work: Callable[[int, int], Result], count: int, points: int) -> list[Result]:
        """Call work(first, last) on each thread's share of `count` items, `points` in all."""
        busy = min(self.threads, points // _POINTS_FOR_A_THREAD)
        if busy <= 1:
            return [work(0, count)]
        ours, *theirs = (share(count, thread, busy) for thread in range(busy))
        others = [_pool(self.threads).submit(work, part.start, part.stop) for part in theirs]
        return [work(ours.start, ours.stop), *(other.result() for other in others)]
