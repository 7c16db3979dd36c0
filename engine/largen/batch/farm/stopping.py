"""The reasons to stop early: a signal, the clock, or word from another rank."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGUSR1)


class Stop:
    def __init__(self) -> None:
        self._began, self._reason = time.monotonic(), ""
        self.wall_time = float("inf")
        self.signal: int | None = None

    def ask(self, reason: str) -> None:
        self._reason = self._reason or reason

    @property
    def reason(self) -> str:
        """Why the run should stop, or "" if it should go on."""
        if time.monotonic() - self._began > self.wall_time:
            self.ask("the wall time is up")
        return self._reason

    def listen(self) -> None:
        """From now on a signal asks to stop, however often it comes."""

        def on_signal(number: int, _: object) -> None:
            self.signal = number
            self.ask(f"got {signal.Signals(number).name}")

        for number in SIGNALS:
            signal.signal(number, on_signal)

    @contextmanager
    def listening(self) -> Iterator[None]:
        """Listen for a while, in a program that has its own ways with INT and TERM afterwards."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        handlers = {number: signal.getsignal(number) for number in SIGNALS}
        self.listen()
        try:
            yield
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler or signal.SIG_DFL)
        if self.signal in (signal.SIGINT, signal.SIGTERM):
            signal.raise_signal(self.signal)
