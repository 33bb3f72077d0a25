"""Where a command's result goes: standard output, a file, a plot."""

import contextlib
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from rareber.api.plan import PlanInterrupted
from rareber.cli.values import warn
from rareber.errors import InputError
from rareber.results import text
from rareber.results.curve import Curve, format_for
from rareber.results.forecast import Forecast, checked_forecast_format
from rareber.results.output import check_writable, write_atomically
from rareber.run.sweep import Interrupted

INTERRUPTED_STATUS = 130
_PLAIN_SUFFIXES = (".txt", ".text", ".log", ".out")
Result = TypeVar("Result")


def keeping_stdout_clean(run: Callable[[], Result]) -> Result:
    """What a user's decoder prints must not end up inside the JSON."""
    with contextlib.redirect_stdout(sys.stderr):
        return run()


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


def deliver(run: Callable[[], Curve], format: str | None, out: str | None, plot: str | None) -> int:
    """Check the destinations, run, and write whatever there is. Returns the exit status."""
    chosen = chosen_format(out, format)
    if out is not None:
        check_writable(out)
    if plot is not None:
        from rareber.results.plot import checked_format

        checked_format(plot)

    status, failures = 0, []
    try:
        curve = keeping_stdout_clean(run)
    except Interrupted as interruption:
        curve, status = interruption.curve, INTERRUPTED_STATUS
    except InputError as error:
        if error.curve is None:
            raise
        curve, failures = error.curve, [str(error)]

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
        write_atomically(out, forecast.to_text(chosen).encode())
    return status
