"""Error bars and 95% intervals."""

import math

from scipy.special import betainccinv, betaincinv, stdtrit

from rareber.results.points import CONFIDENCE

_TAIL = (1 - CONFIDENCE) / 2


def clopper_pearson(events: float, trials: float) -> tuple[float, float]:
    """The exact binomial interval. Fractional counts give that of Korn and Graubard."""
    low = betaincinv(events, trials - events + 1, _TAIL) if events > 0 else 0.0
    high = betainccinv(events + 1, trials - events, _TAIL) if events < trials else 1.0
    return float(low), float(high)


def log_t_interval(value: float, relative_error: float, freedom: float) -> tuple[float, float]:
    """Student's interval for ln(value), which suits the right skew of a mean of weights."""
    half_width = min(float(stdtrit(freedom, 1 - _TAIL)) * relative_error, 700.0)
    return value * math.exp(-half_width), min(1.0, value * math.exp(half_width))


def plain_frames(value: float, mean_square: float, relative_error: float) -> float:
    """The frames for which plain Monte Carlo has this relative error; `mean_square` is E[loss²]."""
    if value <= 0 or relative_error <= 0:
        return math.inf
    return max(mean_square / value - value, 0.0) / relative_error**2 / value
