"""When a job ends, and the checks on what a user asks for."""

import math
import numbers
from dataclasses import dataclass

from rareber.errors import InputError
from rareber.spec import whole_number

_FINEST_PRECISION = 1e-15


@dataclass(frozen=True)
class Limits:
    """Each limit applies to each job anew."""

    precision: float | None
    max_time: float | None
    max_samples: int | None


def _positive(what: str, value: float | None, below: float, meaning: str) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not 0 < value < below:
        raise InputError(f"{what} must be {meaning}, not {value!r}")
    return float(value)


def checked_limits(
    precision: float | None, max_time: float | None, max_samples: int | None
) -> Limits:
    if precision is None and max_time is None and max_samples is None:
        raise InputError("with no precision, a run needs a limit on time or samples")
    if isinstance(precision, float) and 0 < precision < _FINEST_PRECISION:
        raise InputError(f"the precision must be at least {_FINEST_PRECISION:g}, not {precision:g}")
    return Limits(
        _positive("the precision", precision, 1, "above 0 and below 1 (0.1 means 10%)"),
        _positive("the time limit", max_time, math.inf, "a finite count of seconds above 0"),
        None if max_samples is None else whole_number("the limit on samples", max_samples, 1),
    )
