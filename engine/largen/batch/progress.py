"""How far a run has come: a bar on a terminal, plain lines in a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from largen.batch.plan import Chunk

log = logging.getLogger("largen")

_LINE_SECONDS = 10


@contextmanager
def progress(chunks: list[Chunk]) -> Iterator[Callable[[Chunk], None]]:
    """Gives the function to call with each chunk that is done."""
    total, done = sum(len(chunk.rows) for chunk in chunks), 0
    began = last_line = time.monotonic()

    def write_line(chunk: Chunk) -> None:
        nonlocal done, last_line
        done, now = done + len(chunk.rows), time.monotonic()
        if now - last_line >= _LINE_SECONDS or done == total:
            log.info("%s of %s jobs done in %.1f s", f"{done:,}", f"{total:,}", now - began)
            last_line = now

    if not (sys.stderr.isatty() and log.isEnabledFor(logging.INFO)):
        yield write_line
        return

    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = BarColumn(), MofNCompleteColumn(), "jobs", TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bar:
        task = bar.add_task("", total=total)
        yield lambda chunk: bar.advance(task, len(chunk.rows))
