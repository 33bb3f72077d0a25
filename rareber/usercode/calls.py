"""The calls of users' functions that are under way: whose turn it is, and which never return."""

import contextlib
import ctypes
import os
import threading
import time
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Protocol

from rareber.errors import UserCodeError
from rareber.usercode.board import BOARD

_POLL_SECONDS = 0.05
# A call hangs if it outlasts its job, this long, and so many times the call before it.
HUNG_SECONDS, _HUNG_RATIO = 1.0, 10


class Overseer(Protocol):
    """Whoever wants the calls, and may stop wanting them."""

    # Set by a function that takes calls from several threads at once.
    concurrent: bool

    def check(self) -> None: ...

    def seconds_left(self) -> float: ...


overseer: ContextVar[Overseer | None] = ContextVar("overseer", default=None)


@dataclass(eq=False)
class Call:
    # Such as "the decoder py:mine.py:decode".
    name: str
    function: object
    error: type[UserCodeError]
    overseer: Overseer | None
    turn: object
    thread: int = field(default_factory=threading.get_ident)
    started: float = field(default_factory=time.monotonic)

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def hangs(self) -> bool:
        return self.seconds >= max(HUNG_SECONDS, _HUNG_RATIO * _state.took.get(self.name, 0.0))

    def __str__(self) -> str:
        return f"{self.name} seems to hang: a call had not returned after {self.seconds:.1f} s"


class _State:
    def __init__(self) -> None:
        self.guard = threading.Lock()
        # One turn for all: two links may share a function, or the state behind two functions.
        self.turn = threading.Lock()
        self.under_way: list[Call] = []
        self.given_up: list[Call] = []
        self.took: dict[str, float] = {}


_state = _State()
# The threads that were in a call do not exist in a forked process.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_state.__init__)  # type: ignore[misc]
# What a call itself calls takes turns among its own kind.
_inner_turn: "ContextVar[threading.Lock | None]" = ContextVar("inner_turn", default=None)
_held_turn: ContextVar[object] = ContextVar("held_turn", default=None)


@contextlib.contextmanager
def turn(concurrent: bool = False) -> Iterator[None]:
    """Wait until no other function is in a call, for as long as the overseer wants this one."""
    wanted_by = overseer.get()
    if wanted_by:
        wanted_by.check()
        wanted_by.concurrent |= concurrent
    if concurrent:
        yield
        return
    while not (lock := _inner_turn.get() or _state.turn).acquire(timeout=_POLL_SECONDS):
        if wanted_by:
            wanted_by.check()
    inner, held = _inner_turn.set(threading.Lock()), _held_turn.set(_held_turn.get() or lock)
    try:
        if wanted_by:
            wanted_by.check()
        yield
    finally:
        lock.release()
        _inner_turn.reset(inner)
        _held_turn.reset(held)


@contextlib.contextmanager
def watched(name: str, function: object, error: type[UserCodeError]) -> Iterator[None]:
    """Note a call for as long as it lasts, so that a hang or a crash can be named."""
    call = Call(name, function, error, overseer.get(), _held_turn.get())
    with _state.guard:
        if any(old.turn and old.function == function for old in _state.given_up):
            raise error(f"{name} still hangs in a call of an earlier run. Start Python again.")
        _state.under_way.append(call)
        _post()
    try:
        yield
    finally:
        with _state.guard:
            if call in _state.given_up:
                _state.given_up.remove(call)
            else:
                _state.under_way.remove(call)
                _state.took[name] = call.seconds
            _post()


def _post() -> None:
    oldest = _state.under_way[0] if _state.under_way else None
    BOARD.post_call((oldest.name, oldest.started) if oldest else None)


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
            _state.turn = threading.Lock()
        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(call.thread), ctypes.py_object(_GivenUp)
        )
        _post()
