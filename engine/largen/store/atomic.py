"""Files that appear whole or not at all."""

import io
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from largen.base.errors import DiskError

SUFFIX = ".tmp"
_CACHED_BYTES = 2**21


def uncache(file: BinaryIO, offset: int = 0, length: int = 0) -> None:
    """Start writing a range of a file (by default all) to the disk, and forget what is there.

    Results pass through once. Left in the page cache, they would only push out better things.
    """
    if hasattr(os, "posix_fadvise"):
        os.posix_fadvise(file.fileno(), offset, length, os.POSIX_FADV_DONTNEED)


class _Stream(io.FileIO):
    """A file that keeps the disk at work while it is written, and keeps its first error for later.

    HDF5 cannot be closed cleanly once a write has raised.
    """

    cached = 0
    error: OSError | None = None

    def write(self, data: Any) -> int:
        view = rest = memoryview(data).cast("B")
        with self._noting_errors():
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        self.cached += len(view)
        if self.cached >= _CACHED_BYTES:
            self.cached = 0
            uncache(self)
        return len(view)

    def truncate(self, size: int | None = None) -> int:
        with self._noting_errors():
            super().truncate(size)
        return size or 0

    @contextmanager
    def _noting_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.error = self.error or error


@contextmanager
def writing(path: Path, scratch: Path | None = None) -> Iterator[BinaryIO]:
    """Write under a temporary name in `scratch`, flush to the disk, and only then take `path`."""
    temporary = (scratch or path.parent) / f"{secrets.token_hex(8)}{SUFFIX}"
    try:
        with _Stream(temporary, "x+") as file:
            try:
                yield file
            finally:
                if file.error:
                    raise file.error
            os.fsync(file.fileno())
            uncache(file)
        temporary.replace(path)
    except OSError as error:
        raise DiskError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def sync_folder(folder: Path) -> None:
    """Make the names in a folder survive a power cut, where the file system can."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
