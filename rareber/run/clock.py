"""The clock of time limits, which stands still while numba compiles."""

import math
import threading
import time
from typing import Any

from numba.core import event

from rareber.run.contract import Halted


class _Compiling(event.Listener):
    def __init__(self) -> None:
        self._lock, self._depth = threading.Lock(), 0
        # The seconds of finished compilations, and when the present one began.
        self.state: tuple[float, float | None] = 0.0, None

    def on_start(self, event: Any) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self.state = self.state[0], time.perf_counter()

    def on_end(self, event: Any) -> None:
        with self._lock:
            # One that began before this module was imported has an end and no start.
            self._depth = max(self._depth - 1, 0)
            seconds, began = self.state
            if not self._depth and began is not None:
                self.state = seconds + time.perf_counter() - began, None


_compiling = _Compiling()
event.register("numba:compiler_lock", _compiling)


def now() -> float:
    seconds, began = _compiling.state
    return (time.perf_counter() if began is None else began) - seconds


class Deadline:
    """How long some work is wanted."""

    def __init__(self, seconds: float | None) -> None:
        self._due = now() + (math.inf if seconds is None else seconds)
        self.concurrent, self.left_at_end = False, 0.0

    def seconds_left(self) -> float:
        return self._due - now()

    def check(self) -> None:
        if now() >= self._due:
            raise Halted

    def end(self) -> None:
        self.left_at_end, self._due = self.seconds_left(), -math.inf
