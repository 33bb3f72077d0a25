"""A parent process that outlives a user's function which crashes or freezes the command."""

import contextlib
import os
import re
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import IO, NoReturn

from rareber.cli.signals import ending_signals
from rareber.usercode.board import BOARD

_POLL_SECONDS = 0.05
# How long a child in a call has to handle a signal, and how long to end its run if it did.
_HEARING_SECONDS, _ENDING_SECONDS = 1.5, 10.0
# A call that lasts this long is remarked on.
_LONG_SECONDS = 30.0
_FAULT_STATUS = 2
_END = b"\0"
# In a child that has a supervisor, where it leaves what that shows after a crash.
_last_words: IO[bytes] | None = None


def leave_word(text: Callable[[], str]) -> None:
    """What goes to standard output if the process does not live to say more."""
    if _last_words:
        with contextlib.suppress(OSError):
            os.pwrite(_last_words.fileno(), text().encode() + _END, 0)


def _follow_parent(pipe: int) -> None:
    """If it is killed, no run goes on unseen and keeps the journal's lock."""
    os.read(pipe, 1)
    os.kill(os.getpid(), signal.SIGKILL)


def supervise(words: list[str]) -> None:
    """If the command names a user's function, fork. This returns only in the child."""
    global _last_words
    if not hasattr(os, "fork") or not any(re.search(r"\b(py|c)\s*:", w, re.I) for w in words):
        return
    numbers = ending_signals()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
    try:
        with contextlib.suppress(OSError):
            _last_words = tempfile.TemporaryFile()  # noqa: SIM115
        # A parent that ignores it would never learn how its child ended.
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        reading, writing = os.pipe()
        if child := os.fork():
            _Supervisor(child, numbers).run()
        os.close(writing)
        threading.Thread(target=_follow_parent, args=(reading,), daemon=True).start()
    except OSError:
        return
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class _Supervisor:
    def __init__(self, child: int, numbers: list[int]) -> None:
        self._child, self._remarked = child, False
        # The first signal that asked for the end, and when.
        self._asked: tuple[int, float] | None = None
        self._killed_for: str | None = None
        for number in numbers:
            signal.signal(number, self._pass_on)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)

    def _pass_on(self, number: int, frame: object) -> None:
        self._asked = self._asked or (number, time.monotonic())
        if self._child:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self._child, number)

    def _police(self, waited: float) -> None:
        """`waited` is how long this call has been seen to last, with no time spent suspended."""
        now = time.monotonic()
        allowed = _ENDING_SECONDS if BOARD.heard else _HEARING_SECONDS
        asked = self._asked and now > self._asked[1] + allowed
        if asked or waited > BOARD.patience or (now > BOARD.due and waited > _HEARING_SECONDS):
            self._killed_for = f"seems to hang: a call had not returned after {waited:.1f} s"
            if not asked:
                self._killed_for += ", which is past the time limit"
            os.kill(self._child, signal.SIGKILL)
        elif waited > _LONG_SECONDS and not self._remarked:
            self._remarked = True
            print(
                f"rareber: note: {BOARD.name} has been in one call for {waited:.0f} s",
                file=sys.stderr,
            )

    def _wait(self) -> int:
        call, waited = 0.0, 0.0
        while not (ended := os.waitpid(self._child, os.WNOHANG))[0]:
            time.sleep(_POLL_SECONDS)
            call, waited = BOARD.started, waited + _POLL_SECONDS if BOARD.started == call else 0.0
            if call and not BOARD.delivering and not self._killed_for:
                self._police(waited)
        self._child = 0
        return os.waitstatus_to_exitcode(ended[1])

    def _cause(self, status: int) -> str:
        if self._killed_for:
            return f"{BOARD.name} {self._killed_for}"
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        if status == -signal.SIGKILL:
            how = "killed, perhaps for lack of memory"
        if BOARD.started:
            return f"{BOARD.name} crashed the process ({how})"
        suspect = f" after a call of {BOARD.name}, which may be the cause"
        return f"the process ended ({how}){suspect if BOARD.name else ' before any call of yours'}"

    def run(self) -> NoReturn:
        status = self._wait()
        if BOARD.finished and status >= 0:
            sys.exit(status)
        if _last_words and not BOARD.delivering:
            sys.stdout.write(_last_words.read().partition(_END)[0].decode(errors="replace"))
        print(f"rareber: error: {self._cause(status)}", file=sys.stderr)
        sys.exit(128 + self._asked[0] if self._asked else _FAULT_STATUS)
