"""The calls of users' functions that are under way: whose turn it is, and which never return."""

import contextlib
import ctypes
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from rareber.errors import InputError
from rareber.usercode.board import BOARD
from rareber.usercode.loading import describe

Result = TypeVar("Result")
_POLL_SECONDS = 0.05
# A call seems to hang once it has lasted this long, and so many times as long as the one before.
HUNG_SECONDS, _HUNG_RATIO = 1.0, 10


class Overseer(Protocol):
    """Whoever wants the calls, and may stop wanting them."""

    # Set by a function that takes calls from several threads at once.
    concurrent: bool

    def check(self) -> None: ...

    def seconds_left(self) -> float: ...


class _State:
    def __init__(self) -> None:
        self.guard = threading.Lock()
        # One turn for all: two links may share a function, or the state behind two functions.
        self.turn = threading.RLock()
        self.under_way: list[Call] = []
        self.given_up: list[Call] = []


_state = _State()
# The threads that were in a call do not exist in a forked process.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_state.__init__)  # type: ignore[misc]
overseer: ContextVar[Overseer | None] = ContextVar("overseer", default=None)
_inner_turn: ContextVar[Any] = ContextVar("inner_turn", default=None)


def overseen(work: Callable[[], Result], by: Overseer) -> Callable[[], Result]:
    """`work`, for another thread. If a user's function asks for it, it gets its own turn."""
    is_within_call = any(call.thread == threading.get_ident() for call in under_way())

    def run() -> Result:
        overseer.set(by)
        if is_within_call:
            _inner_turn.set(threading.RLock())
        return work()

    return run


def _take_turn(wanted_by: Overseer | None) -> Any:
    """Wait until no other function is in a call, for as long as the overseer wants this one."""
    while not (lock := _inner_turn.get() or _state.turn).acquire(True, _POLL_SECONDS):
        if wanted_by:
            wanted_by.check()
    return lock


@contextlib.contextmanager
def turn() -> Iterator[None]:
    lock = _take_turn(overseer.get())
    try:
        yield
    finally:
        lock.release()


@dataclass
class Callee:
    # Such as "the decoder py:mine.py:decode".
    name: str
    error: type[InputError]
    concurrent: bool = False
    # Those of its latest call.
    seconds: float = 0.0
    seconds_per_frame: float = 0.0


class Call:
    """The context of one call: its turn, in which whatever goes wrong is the function's fault.

    It is noted for as long as it lasts, so that a hang or a crash can be named.
    """

    __slots__ = ("_frames", "callee", "function", "overseer", "started", "thread", "turn")

    def __init__(self, callee: Callee, function: Any, frames: int = 0) -> None:
        self.callee, self.function, self._frames = callee, function, frames
        self.overseer, self.thread = overseer.get(), threading.get_ident()

    def __enter__(self) -> Any:
        callee, wanted_by = self.callee, self.overseer
        self.turn = None if callee.concurrent else _take_turn(wanted_by)
        try:
            if wanted_by:
                wanted_by.check()
                wanted_by.concurrent |= callee.concurrent
            for old in _state.given_up:
                if self.turn and old.function == self.function:
                    raise callee.error(
                        f"{callee.name} still hangs in an earlier run. Start Python again."
                    )
        except BaseException:
            if self.turn:
                self.turn.release()
            raise
        with _state.guard:
            self.started = time.monotonic()
            _state.under_way.append(self)
            _post()
        return self.function

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        callee = self.callee
        with _state.guard:
            (_state.given_up if self in _state.given_up else _state.under_way).remove(self)
            _post()
        if error is None:
            callee.seconds = time.monotonic() - self.started
            if self._frames:
                callee.seconds_per_frame = callee.seconds / self._frames
        if self.turn:
            self.turn.release()
        if isinstance(error, (Exception, SystemExit)) and not isinstance(error, callee.error):
            raise callee.error(f"{callee.name} raised {describe(error)}") from error

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def hangs(self) -> bool:
        return self.seconds >= max(HUNG_SECONDS, _HUNG_RATIO * self.callee.seconds)

    def hang(self) -> InputError:
        name, seconds = self.callee.name, self.seconds
        return self.callee.error(
            f"{name} seems to hang: a call had not returned after {seconds:.1f} s"
        )


def _post() -> None:
    if _state.under_way:
        BOARD.post(_state.under_way[0].callee.name, _state.under_way[0].started)
    else:
        BOARD.started = 0.0


def under_way() -> list[Call]:
    """The oldest first."""
    with _state.guard:
        return list(_state.under_way)


class _GivenUp(BaseException):
    """Raised within a call that hangs."""


def give_up(call: Call) -> None:
    """Break it off if it ever runs Python code again, and let other functions take its turn."""
    with _state.guard:
        if call not in _state.under_way:
            return
        _state.under_way.remove(call)
        _state.given_up.append(call)
        if call.turn is _state.turn:
            _state.turn = threading.RLock()
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(call.thread), ctypes.py_object(_GivenUp)
        )
        _post()
