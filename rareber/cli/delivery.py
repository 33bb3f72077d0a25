"""Where a command's result goes: standard output, a file, a plot."""

import contextlib
import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from rareber.api.plan import PlanInterrupted
from rareber.cli.signals import ENDING
from rareber.cli.supervisor import leave_word
from rareber.cli.values import warn
from rareber.errors import InputError
from rareber.results import text
from rareber.results.curve import Curve, format_for
from rareber.results.forecast import Forecast, checked_forecast_format
from rareber.results.output import check_writable, is_stream, utf8, write_atomically
from rareber.run.sweep import Interrupted, keeper
from rareber.usercode.board import BOARD

INTERRUPTED_STATUS = 130
_PLAIN_SUFFIXES = (".txt", ".text", ".log", ".out")
# Writing finished points may take this long, and this share of the run besides.
_KEEPING_SECONDS, _KEEPING_SHARE = 1.0, 0.02
# The first calls of a user's function may compile it, so they may outlast a time limit by this.
_FIRST_CALL_SECONDS = 20.0
Result = TypeVar("Result")


def keeping_stdout_clean(run: Callable[[], Result]) -> Result:
    """What a user's decoder prints must not end up inside the JSON."""
    try:
        with contextlib.redirect_stdout(sys.stderr):
            return run()
    finally:
        # All that is left is to write the results, which a signal should not cut short.
        ENDING.deferred = BOARD.delivering = True


def chosen_format(out: str | None, format: str | None) -> str:
    """The format of the results, with a warning where `out` is named for one that there is not."""
    chosen, suffix = format_for(out or "", format), Path(out or "").suffix
    is_named_otherwise = suffix[1:2].isalpha() and suffix.lower() not in _PLAIN_SUFFIXES
    if format is None and chosen == "table" and is_named_otherwise:
        warn(
            f"{out} gets the terminal's table as plain text, since no format is written as "
            f"{suffix}. The suffixes .json, .csv and .md choose theirs, as --format does"
        )
    return chosen


class _Keeper:
    """It writes points as they finish, for an end that leaves no time to, such as a crash."""

    def __init__(self, out: str | None, format: str) -> None:
        self._out, self._format = None if out is None or is_stream(out) else out, format
        self._shown = format if out is None else "table"
        self._kept, self._spent, self._started = 0, 0.0, time.monotonic()

    def __call__(self, curve: Curve) -> None:
        now = time.monotonic()
        allowed = _KEEPING_SECONDS + _KEEPING_SHARE * (now - self._started)
        if len(curve) == self._kept or self._spent > allowed:
            return
        self._kept = len(curve)
        if self._out is not None:
            # The last write reports what is wrong.
            with contextlib.suppress(InputError):
                curve.save(self._out, self._format)
        leave_word(lambda: curve.to_text(self._shown))
        self._spent += time.monotonic() - now


def deliver(
    run: Callable[[], Curve],
    format: str | None,
    out: str | None,
    plot: str | None,
    max_time: float | None = None,
) -> int:
    """Check the destinations, run, and write whatever there is. Returns the exit status."""
    chosen = chosen_format(out, format)
    if out is not None:
        check_writable(out)
    if plot is not None:
        from rareber.results.plot import checked_format

        checked_format(plot)

    status, failures = 0, []
    BOARD.patience = (max_time or math.inf) + _FIRST_CALL_SECONDS
    kept = keeper.set(_Keeper(out, chosen))
    try:
        curve = keeping_stdout_clean(run)
    except Interrupted as interruption:
        curve, status = interruption.curve, INTERRUPTED_STATUS
    except InputError as error:
        if error.curve is None:
            raise
        curve, failures = error.curve, [str(error)]
    finally:
        keeper.reset(kept)

    shown = chosen
    try:
        if out is not None:
            curve.save(out, chosen)
            shown = "table"
    except InputError as error:
        failures.append(f"{error}. The results are on standard output instead.")
    try:
        if plot is not None:
            curve.plot(plot)
    except InputError as error:
        failures.append(str(error))
    sys.stdout.write(curve.to_text(shown))
    if shown in ("json", "csv"):
        sys.stderr.writelines(f"{line}\n" for line in text.warnings(curve.points))
        sys.stderr.writelines(f"note: {note}\n" for note in curve.notes)
    if failures:
        raise InputError(" ".join(failures))
    return status


def deliver_forecast(run: Callable[[], Forecast], format: str | None, out: str | None) -> int:
    """As `deliver`, for a forecast."""
    chosen = checked_forecast_format(format or chosen_format(out, None))
    if out is not None:
        check_writable(out)
    try:
        forecast, status = keeping_stdout_clean(run), 0
    except PlanInterrupted as interruption:
        forecast, status = interruption.forecast, INTERRUPTED_STATUS
    sys.stdout.write(forecast.to_text(chosen if out is None else "table"))
    if out is not None:
        write_atomically(out, utf8(forecast.to_text(chosen)))
    return status
