"""Files that are kept open, so that they can be read after their name has gone to another."""

import io
import os
import resource
import weakref
from pathlib import Path
from typing import Any


class Descriptor:
    """Closed when its last user is gone."""

    def __init__(self, path: Path) -> None:
        self.number = os.open(path, os.O_RDONLY | os.O_NONBLOCK)  # a pipe must not make us wait
        weakref.finalize(self, os.close, self.number)


def stamp(file: int | Path) -> tuple[int, ...]:
    """What changes when a file is written to or replaced."""
    status = os.stat(file)  # noqa: PTH116
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns


class Hold:
    """One file's descriptor, until too many files are held. A pickled copy holds nothing."""

    descriptor: Descriptor | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Hold, ()

    def __deepcopy__(self, _: object) -> "Hold":
        return self


_holds = weakref.WeakValueDictionary[tuple[int, ...], Hold]()  # the oldest first


def hold(descriptor: Descriptor) -> Hold:
    """Holds of one file share a descriptor, and all together take half of those allowed."""
    inode = stamp(descriptor.number)[:2]
    _holds[inode] = found = _holds.pop(inode, None) or Hold()
    found.descriptor = descriptor
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[0] // 2
    for reference in _holds.valuerefs()[:-most] if len(_holds) > most > 0 else ():
        if oldest := reference():
            oldest.descriptor = None
    return found


class Cursor(io.RawIOBase):
    """A reader with an offset of its own. Threads and forked processes share the system's."""

    def __init__(self, descriptor: Descriptor) -> None:
        self._descriptor, self._offset = descriptor, 0

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        size = os.fstat(self._descriptor.number).st_size if whence == os.SEEK_END else 0
        self._offset = offset + (0, self._offset, size)[whence]
        return self._offset

    def readinto(self, buffer: Any) -> int:
        rest, began = memoryview(buffer).cast("B"), self._offset
        while rest and (count := os.preadv(self._descriptor.number, [rest], self._offset)):
            rest, self._offset = rest[count:], self._offset + count
        return self._offset - began
