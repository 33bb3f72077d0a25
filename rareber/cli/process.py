"""The command as a process: its streams, its signals and its exit status."""

import contextlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Callable
from typing import Any, NoReturn

from rareber.cli.signals import ENDING
from rareber.cli.supervisor import supervise
from rareber.errors import InputError
from rareber.results.output import Forgiving
from rareber.usercode.board import BOARD

_BAD_INPUT_STATUS = 2


def _fill_closed_descriptors() -> None:
    """The next file to be opened would take such a number, and get what a library prints."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        pass
    os.close(descriptor)


def _show_warning(message: Warning | str, category: type, *place: Any, **more: Any) -> None:
    from_us = os.path.dirname(os.path.dirname(__file__)) in place[0] and category is UserWarning
    usual = warnings.formatwarning(message, category, *place[:2])
    sys.stderr.write(f"rareber: warning: {message}\n" if from_us else usual)


def _status_of(command: Callable[[], object], is_own_process: bool) -> Any:
    if is_own_process:
        supervise(sys.argv[1:])
        warnings.showwarning = _show_warning
    status: Any = 0
    try:
        with ENDING.caught():
            command()
    except SystemExit as exit:
        status = exit.code
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    except InputError as error:
        print(f"rareber: error: {error}", file=sys.stderr)
        return _BAD_INPUT_STATUS
    finally:
        BOARD.finished = True
    return 128 + ENDING.number if ENDING.number else status


def run(command: Callable[[], object]) -> NoReturn:
    """A stream that is full, closed or gone costs only what was meant for it."""
    # A program that calls this after work of its own is neither forked nor ended abruptly.
    is_own_process = "numpy" not in sys.modules
    _fill_closed_descriptors()
    # A character that the terminal lacks, as in a file's name, must not cost the results.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    messages: Any = Forgiving(sys.stderr)
    output: Any = Forgiving(sys.stdout, fallback=messages)
    with contextlib.redirect_stderr(messages), contextlib.redirect_stdout(output):
        status = _status_of(command, is_own_process)
    if output.error and not isinstance(output.error, BrokenPipeError):
        cause = getattr(output.error, "strerror", output.error)
        messages.write(
            f"rareber: error: cannot write standard output: {cause}. Its text is above instead.\n"
        )
        status = status or _BAD_INPUT_STATUS
    if is_own_process:
        # Python would try again to write what a stream has refused, and change the status.
        for descriptor, stream in enumerate((output, messages), 1):
            if stream.error:
                os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        from rareber.run.threads import any_left_behind

        # Such a thread may crash, or hold up, the libraries that an orderly exit takes down.
        if any_left_behind():
            os._exit(status or 0)
    sys.exit(status)
