"""Reading numbers as people type them: lists, ranges, units, per cent and durations."""

import contextlib
import math
import re
import sys
from collections.abc import Callable
from decimal import Decimal, InvalidOperation

from rareber.errors import InputError

_MOST_POINTS = 10_000
_PROBABILITIES = ("--crossover", "--target", "--priors")
_COUNTS = ("--n", "--k")
_BRACKETS = ("[]", "()", "{}")
_REAL = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_SECONDS_IN = {
    "ms|msecs?|milliseconds?": 1e-3,
    "s|secs?|seconds?": 1,
    "m|mins?|minutes?": 60,
    "h|hrs?|hours?": 3600,
    "d|days?": 86400,
}


def warn(message: str) -> None:
    """A closed or full stream must not end the run."""
    with contextlib.suppress(OSError, ValueError):
        if sys.stderr is not None:
            print(f"rareber: warning: {message}", file=sys.stderr)


def _unit_of(flag: str) -> str | None:
    return "%" if flag in _PROBABILITIES else None if flag in _COUNTS else "db"


def _number(flag: str, text: str) -> Decimal:
    unit = _unit_of(flag)
    digits = text.lower().removesuffix(unit or "")
    try:
        number = Decimal(digits)
    except InvalidOperation:
        raise InputError(
            f"{flag}: '{text}' is not a number. Write 4, or 4,5.5,7, or START:STOP:STEP."
        ) from None
    if not number.is_finite() or not math.isfinite(number):
        raise InputError(f"{flag} must be finite, not {text}")
    return number / 100 if text.endswith("%") else number


def _steps(start: Decimal, stop: Decimal, step: Decimal) -> Decimal:
    """Negative if the step never leads to the end."""
    return (stop - start) / step if float(step) else Decimal(-1)


def _span(flag: str, text: str, warn: Callable[[str], None]) -> list[Decimal]:
    """In decimal arithmetic, so that 0:1:0.1 ends at exactly 1."""
    typed = text.split(":")
    # A per cent sign at the end holds for the whole range.
    typed = [part.removesuffix("%") + "%" for part in typed] if text.endswith("%") else typed
    parts = [_number(flag, part) for part in typed]
    if len(parts) == 1:
        return parts
    if len(parts) > 3:
        raise InputError(f"{flag}: a range is START:STOP:STEP, not '{text}'")
    start, stop, step = (*parts, Decimal(1))[:3]
    steps, other = _steps(start, stop, step), ""
    # MATLAB writes START:STEP:STOP.
    if len(parts) == 3 and max(int(steps), 0) < (count := int(_steps(start, step, stop))):
        reordered = f"{typed[0]}:{typed[2]}:{typed[1]}"
        other = f". For MATLAB's {text}, of {count + 1} points, write {reordered}"
    if steps < 0:
        raise InputError(
            f"{flag}: the step of '{text}' never reaches its end (START:STOP:STEP){other}"
        )
    if steps >= _MOST_POINTS:
        raise InputError(f"{flag}: '{text}' has more than {_MOST_POINTS:,} points")
    if 0 < steps < 1:
        raise InputError(f"{flag}: the step of '{text}' passes its end (START:STOP:STEP){other}")
    points = [start + index * step for index in range(int(steps) + 1)]
    if other:
        shown = ", ".join(f"{float(point):g}" for point in points[:4]) + " ..." * (len(points) > 4)
        warn(f"{flag} {text} is START:STOP:STEP, which gives {shown}{other}")
    return points


def numbers(flag: str, text: str | None, warn: Callable[[str], None] = warn) -> list[float] | None:
    """Numbers and ranges, between commas, semicolons or spaces. A range includes its end."""
    if text is None:
        return None
    plain = re.sub(r"(?i)\s*(:)\s*|\s+(?=db|%)", r"\1", text.strip().replace("−", "-"))
    plain = re.sub(r"(?i)(?<=[\])}])db$", "", plain) if _unit_of(flag) == "db" else plain
    plain = plain[1:-1].strip() if plain[:1] + plain[-1:] in _BRACKETS else plain
    if re.search(r"\d,\d", plain) and "." not in plain and re.search(r";|\w\s+[\d-]", plain):
        raise InputError(
            f"{flag}: the commas in '{text}' may be decimal marks. Write 4.5, and put commas "
            "between the numbers."
        )
    items = re.split(r"\s*[,;]\s*|\s+", plain)
    return [float(number) for item in items for number in _span(flag, item, warn)]


def decibels(text: str) -> float:
    """4.5, or 4.5 dB."""
    try:
        return float(text.strip().lower().removesuffix("db").replace("−", "-"))
    except ValueError:
        raise InputError(f"'{text}' is not a number of decibels.") from None


def fraction(text: str) -> float:
    """0.1, or 10%."""
    digits = text.strip().removesuffix("%")
    try:
        return float(Decimal(digits) / 100 if "%" in text else digits)
    except (ArithmeticError, ValueError):
        raise InputError(f"'{text}' is not a number. Write 0.1, or 10%.") from None


def seconds(text: str) -> float:
    """90, 90s, 5m, 1.5h, 1h30m, 2 days, or a clock's 1:30:00."""
    with contextlib.suppress(ValueError):
        return float(text)
    plain = "".join(text.lower().split())
    if clock := re.fullmatch(r"(?:(\d+)-)?(\d+):([0-5]\d):([0-5]\d)", plain):
        plain = "{}d{}h{}m{}s".format(*clock.groups("0"))
    terms = re.findall(rf"({_REAL})([a-z]+)", plain)
    sizes = [
        float(count) * size
        for count, unit in terms
        for names, size in _SECONDS_IN.items()
        if re.fullmatch(names, unit)
    ]
    if not sizes or len(sizes) < len(terms) or "".join(map("".join, terms)) != plain:
        raise InputError(f"'{text}' is not a duration. Write 90, 90s, 5m, 1h30m or 1:30:00.")
    return sum(sizes)
