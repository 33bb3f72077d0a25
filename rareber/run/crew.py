"""The threads that do a run's work, while the calling thread only watches.

No kernel or user's function then stands between it and a time limit or Ctrl-C.
"""

import concurrent.futures as futures
import math
import os
import time
from collections.abc import Callable

from rareber.run.clock import Deadline
from rareber.run.contract import Item, Result
from rareber.run.threads import Pool
from rareber.usercode import calls
from rareber.usercode.board import BOARD

POLL_SECONDS = 0.1
# How long work that is no longer wanted may take to notice, before its thread is left behind.
_GRACE_SECONDS = 0.3
# A function that keeps the GIL this long past a deadline has frozen the process.
_FROZEN_SECONDS = 3.0


def cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class Crew:
    """One thread that leads the work, and up to `workers` that it hands parts to."""

    def __init__(self, workers: int) -> None:
        self.workers, self.cores = workers, min(workers, cores())
        self._leader, self._pool = Pool(), Pool()
        self._abandoned: list[Deadline] = []

    def width(self, deadline: Deadline) -> int:
        """More threads than cores serve only a user's function, which may wait for a device."""
        return self.workers if deadline.concurrent else self.cores

    def submit(
        self, function: Callable[[Item], Result], item: Item, deadline: Deadline
    ) -> "futures.Future[Result]":
        def work() -> Result:
            deadline.check()
            return function(item)

        if (width := self.width(deadline)) > 1:
            return self._pool.submit(work, width)
        # One worker is the leading thread, which saves two hand-overs for each chunk.
        done: futures.Future[Result] = futures.Future()
        done.set_result(work())
        return done

    def attend(
        self,
        work: Callable[[], Result],
        deadline: Deadline,
        tick: Callable[[], None] = lambda: None,
    ) -> Result:
        """What `work` returns, or `Halted` at the deadline. `tick` is called now and then."""
        BOARD.patience = math.inf
        try:
            future = self._leader.submit(calls.overseen(work, deadline), 1)
            while True:
                left = max(deadline.seconds_left(), 0.0)
                BOARD.due = time.monotonic() + left + _FROZEN_SECONDS
                if futures.wait([future], min(left + 1e-3, POLL_SECONDS)).done:
                    return future.result()
                deadline.check()
                tick()
        finally:
            deadline.end()
            BOARD.due = time.monotonic() + calls.HUNG_SECONDS + _FROZEN_SECONDS
            self._recall(deadline)
            BOARD.due = math.inf

    def _all_idle(self, within: float) -> bool:
        until = time.monotonic() + within
        return all(pool.is_idle(until - time.monotonic()) for pool in (self._leader, self._pool))

    def _left_behind(self) -> list[calls.Call]:
        return [call for call in calls.under_way() if call.overseer in self._abandoned]

    def _recall(self, deadline: Deadline) -> None:
        """Wait briefly for the threads, so that no user's function runs on unless it must."""
        if self._all_idle(_GRACE_SECONDS):
            return
        self._abandoned.append(deadline)
        stuck = self._left_behind()
        if not (stuck and self._all_idle(calls.HUNG_SECONDS - stuck[0].seconds)):
            self._leader.close()
            self._pool.close()
            self._leader, self._pool = Pool(), Pool()

    def hung_call(self) -> calls.Call | None:
        """A call of a user's function that has outlived its work, and seems never to return."""
        return next((call for call in self._left_behind() if call.hangs), None)

    def raise_if_hung(self) -> None:
        if call := self.hung_call():
            raise call.hang()

    def close(self) -> None:
        for call in self._left_behind():
            if call.hangs:
                calls.give_up(call)
        self._leader.close()
        self._pool.close()
