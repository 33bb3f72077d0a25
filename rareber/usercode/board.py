"""What a process shows of its user's function, in memory that outlives a crash.

A parent that has forked it reads this. Times are those of `time.monotonic`, which both share.
"""

import ctypes
import math
import mmap

_NAME_BYTES = 1024


class Board(ctypes.Structure):
    _fields_ = (
        # When the oldest call under way began, or 0 if there is none.
        ("started", ctypes.c_double),
        # A call that lasts past this time, or this long, has frozen the process.
        ("due", ctypes.c_double),
        ("patience", ctypes.c_double),
        # Whether a signal was handled, whether the run has ended, and whether the command has.
        ("heard", ctypes.c_bool),
        ("delivering", ctypes.c_bool),
        ("finished", ctypes.c_bool),
        ("_name", ctypes.c_char * _NAME_BYTES),
    )

    _posted = ""

    def post(self, name: str, started: float) -> None:
        """The name stays after its call, since damage to memory may show only later."""
        if name is not self._posted:
            self._posted, self._name = name, name.encode(errors="backslashreplace")[:_NAME_BYTES]
        self.started = started

    @property
    def name(self) -> str:
        return str(self._name.decode(errors="ignore"))


BOARD = Board.from_buffer(mmap.mmap(-1, ctypes.sizeof(Board)))
BOARD.due = BOARD.patience = math.inf
