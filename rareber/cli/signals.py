"""Whatever asks the command to end does so as Ctrl-C does."""

import contextlib
import signal
import threading
import time
from collections.abc import Iterator

from rareber.usercode.board import BOARD

# Queues warn of the end of a job with the last three.
_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK", "SIGUSR1", "SIGUSR2", "SIGXCPU")
# A terminal, a shell and a parent may each pass on one request. A later one is the user insisting.
_ECHO_SECONDS = 3.0


def ending_signals() -> list[int]:
    """Without those that are ignored, as under `nohup`."""
    numbers = (getattr(signal, name) for name in _NAMES if hasattr(signal, name))
    return [number for number in numbers if signal.getsignal(number) not in (signal.SIG_IGN, None)]


class _Ending:
    def __init__(self) -> None:
        self.number: int | None = None
        self.deferred, self._received = False, 0.0

    def _receive(self, number: int, frame: object) -> None:
        if self.number is None:
            self.number, self._received = number, time.monotonic()
            BOARD.heard = True
            if not self.deferred:
                raise KeyboardInterrupt
        elif time.monotonic() - self._received > _ECHO_SECONDS:
            raise KeyboardInterrupt

    @contextlib.contextmanager
    def caught(self) -> Iterator[None]:
        """The first signal raises `KeyboardInterrupt`, unless `deferred` has been set."""
        self.number, self.deferred = None, False
        numbers = ending_signals() if threading.current_thread() is threading.main_thread() else []
        before = {number: signal.signal(number, self._receive) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)


ENDING = _Ending()
