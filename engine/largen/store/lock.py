"""Keep a second run off a work folder. This spares wasted work, and no result rests on it.

`flock` tells the threads of one process apart, but on GPFS it holds only within a node. `lockf`
holds across nodes there. NFS takes one for the other, so each has a file of its own.
"""

import fcntl
import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

log = logging.getLogger("largen")

# In this order, since closing a file ends every `lockf` that the process has on it.
_LOCKS = {"lock": "flock", "lockf": "lockf"}


@contextmanager
def locked(folder: Path) -> Iterator[bool]:
    """Whether the folder is ours alone. The locks end with the process, however that ends."""
    with ExitStack() as held:
        held.callback(_remove_if_empty, folder)
        yield all(_take(folder / name, held) for name in _LOCKS)


def in_use(folder: Path) -> bool:
    for name in _LOCKS:
        with suppress(OSError), (folder / name).open() as file:
            if not _try(file, fcntl.LOCK_SH):
                return True
    return False


def _take(path: Path, held: ExitStack) -> bool:
    for _ in range(20):  # `in_use` takes the lock for a moment, and a killed run may linger
        path.parent.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError), ExitStack() as opened:
            file = opened.enter_context(path.open("a"))
            try:
                taken = _try(file, fcntl.LOCK_EX)
            except OSError:
                log.debug("%s cannot be locked.", path)
                taken = True
            if taken and os.fstat(file.fileno()).st_nlink:
                held.push(opened.pop_all())
                held.callback(path.unlink, missing_ok=True)
                return True
        time.sleep(0.05)
    return False


def _try(file: IO[str], mode: int) -> bool:
    try:
        getattr(fcntl, _LOCKS[Path(file.name).name])(file.fileno(), mode | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
