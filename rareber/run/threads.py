"""Threads that can be left behind, which those of `concurrent.futures` cannot."""

import concurrent.futures as futures
import contextvars
import functools
import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

Result = TypeVar("Result")
_NAME = "rareber"


class Pool:
    """It starts a thread only for work that would wait otherwise. None keeps the process alive."""

    def __init__(self) -> None:
        self._queue: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._changed = threading.Condition()
        self._threads: list[threading.Thread] = []
        self._unfinished = 0

    def submit(self, work: Callable[[], Result], most_threads: int) -> "futures.Future[Result]":
        future: futures.Future[Result] = futures.Future()
        with self._changed:
            self._unfinished += 1
            if len(self._threads) < min(self._unfinished, most_threads):
                self._threads.append(threading.Thread(target=self._serve, name=_NAME, daemon=True))
                self._threads[-1].start()
        self._queue.put((future, functools.partial(contextvars.copy_context().run, work)))
        return future

    def _serve(self) -> None:
        while item := self._queue.get():
            future, work = item
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)
            del item, future, work
            with self._changed:
                self._unfinished -= 1
                self._changed.notify_all()
        self._queue.put(None)

    def is_idle(self, within: float) -> bool:
        with self._changed:
            return self._changed.wait_for(lambda: not self._unfinished, within)

    def close(self) -> None:
        """Busy threads end once their work does."""
        self._queue.put(None)
        if self.is_idle(0):
            for thread in self._threads:
                thread.join()


def any_left_behind() -> bool:
    return any(thread.name == _NAME for thread in threading.enumerate())
