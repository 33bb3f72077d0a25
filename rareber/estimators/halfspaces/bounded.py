"""The error bar of a mean of scores in [0, 1], which stays honest when they are all alike."""

import math
from dataclasses import dataclass

from scipy.special import betaincinv, ndtri

from rareber.results.points import CONFIDENCE

_TAIL = (1 - CONFIDENCE) / 2
_Z = float(-ndtri(_TAIL))


def _lower_limit(mean: float, variance: float, count: float) -> float:
    """The least mean that the sample allows, if the scores that it missed are zeros.

    Adding zeros keeps r = E[x²]/E[x], so a mean μ has the variance μ(r − μ): that of r times a
    coin toss. The limit is Wilson's, or Clopper and Pearson's where few events make it lower.
    """
    if mean <= 0:
        return 0.0
    scale = mean + variance / mean
    share, pull = mean / scale, _Z**2 / count
    root = math.sqrt(pull * share * (1 - share) + pull**2 / 4)
    wilson = share**2 / (share + pull / 2 + root)
    return scale * min(wilson, float(betaincinv(share * count, (1 - share) * count + 1, _TAIL)))


@dataclass(frozen=True)
class BoundedMean:
    """The mean and the variance of `count` independent scores.

    Where every score is 1, the interval is [N/(N + z²), 1], which inverts the variance bound (16)
    of Elvira and Santamaría. As the scores spread, it tends to the normal interval.
    """

    mean: float
    variance: float
    count: float

    @property
    def std_error(self) -> float:
        """At least what one more score, at the far end of the range, would do to the mean."""
        unseen = max(self.mean, 1 - self.mean) / self.count
        return max(math.sqrt(self.variance / self.count), unseen)

    def count_for(self, precision: float) -> float:
        """The count at which `std_error` falls to this share of the mean, which is above zero."""
        error = precision * self.mean
        return max(self.variance / error / error, max(self.mean, 1 - self.mean) / error)

    @property
    def low(self) -> float:
        return _lower_limit(self.mean, self.variance, self.count)

    @property
    def high(self) -> float:
        return 1 - _lower_limit(1 - self.mean, self.variance, self.count)
