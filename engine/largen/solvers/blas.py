"""Keep BLAS to one thread while a job runs. Its own threads would slow our small products."""

import sys
from contextlib import ExitStack
from functools import lru_cache
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = Lock()


@lru_cache(maxsize=1)
def _libraries(modules: int) -> ThreadpoolController:
    """The search takes a millisecond, and only an import can bring another library."""
    return ThreadpoolController().select(user_api="blas")


class OneThread(ExitStack):
    """The limit may be the whole process's. So a solve lifts only a limit that it set itself."""

    lifts = 0  # by all solves so far

    def __init__(self) -> None:
        super().__init__()
        self._limited, self._checked_at = set[str](), (0, 0)

    def enforce(self) -> None:
        """Call it often, since a solve on another thread may have lifted the limit."""
        if self._checked_at == (len(sys.modules), OneThread.lifts):
            return
        with _lock:
            self._checked_at = len(sys.modules), OneThread.lifts
            libraries = _libraries(len(sys.modules))
            for library in libraries.lib_controllers:
                if library.filepath not in self._limited and library.num_threads != 1:
                    self._limited.add(library.filepath)
                    self.enter_context(libraries.select(filepath=library.filepath).limit(limits=1))

    def __exit__(self, *details: Any) -> bool | None:
        with _lock:
            OneThread.lifts += 1
            return super().__exit__(*details)
