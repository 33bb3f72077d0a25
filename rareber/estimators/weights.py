"""What the scores of an importance sampler say about how far their mean can be trusted.

A score is a weight times a loss, in any unit within about 2^±60 of their mean. Chunks keep a
histogram of the scores, which adds where the scores themselves would not.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rareber.estimators.intervals import log_t_interval
from rareber.numerics.buffers import Array

_OCTAVES, _BINS_PER_OCTAVE = 128, 4
_BINS = _OCTAVES * _BINS_PER_OCTAVE
# Fewer effective samples than this say too little about their own spread.
_FEW, _FEW_WITH_A_HEAVY_TAIL = 50, 400
# Beyond this shape a mean converges too slowly to trust (Vehtari et al., 2024).
_HEAVY_SHAPE = 0.7
# A tail is harmless, whatever its shape, until one score holds this share of Σ x².
_HARMLESS_SHARE = 0.05
_SHORTEST_TAIL = 10
_GRID = 1 - np.sqrt(40 / (np.arange(40) + 0.5))


class ScoreSums(NamedTuple):
    """Σ x², and the count and the sum of the positive scores in each bin."""

    square: float
    counts: Array
    totals: Array


def no_scores() -> ScoreSums:
    return ScoreSums(0.0, np.zeros(_BINS), np.zeros(_BINS))


def score_sums(scores: Array) -> ScoreSums:
    positive = scores[scores > 0]
    places = np.floor((np.log2(positive) + _OCTAVES / 2) * _BINS_PER_OCTAVE)
    bins = np.clip(places, 0, _BINS - 1).astype(np.intp)
    counts, totals = np.bincount(bins, None, _BINS), np.bincount(bins, positive, _BINS)
    return ScoreSums(float(np.square(positive).sum()), counts, totals)


def _pareto_shape(excesses: Array, counts: Array) -> float:
    """The fit of Zhang and Stephens (2009), to increasing values that have multiplicities."""
    size = counts.sum()
    quartile = excesses[np.searchsorted(counts.cumsum(), size / 4)]
    slopes = 1 / excesses[-1] + _GRID / (3 * quartile)
    slopes = slopes[slopes != 0]
    shapes = np.log1p(-slopes[:, None] * excesses) @ counts / size
    likelihoods = size * (np.log(-slopes / shapes) - shapes - 1)
    posterior = np.exp(likelihoods - likelihoods.max())
    slope = slopes @ posterior / posterior.sum()
    return float(np.log1p(-slope * excesses) @ counts / size)


class Scores:
    """`count` independent scores, zeros included, from their `score_sums`."""

    def __init__(self, sums: ScoreSums, count: float) -> None:
        self.count, (self._square, self._counts, self._totals) = count, sums
        self._filled = np.flatnonzero(self._counts)[::-1]
        self.total = float(self._totals.sum())
        self.mean = self.total / count

    @property
    def variance(self) -> float:
        """That of one score. The floor is what one more zero would add."""
        spread = (self._square - self.total * self.mean) / max(self.count - 1, 1)
        return max(spread, self.mean**2 / (self.count + 1))

    @property
    def std_error(self) -> float:
        return math.sqrt(self.variance / self.count)

    @property
    def effective(self) -> float:
        """Kish's effective sample size, (Σ x)² / Σ x²."""
        return self.total**2 / self._square if self._square else 0.0

    @property
    def largest(self) -> float:
        """The mean of the highest bin, which is within a fifth of the largest score."""
        top = self._filled[:1]
        return float((self._totals[top] / self._counts[top]).sum())

    @cached_property
    def tail_shape(self) -> float | None:
        """The shape k of a generalised Pareto law fitted to the largest scores, at least −1.

        A law has only its moments below the order 1/k. It is None if too few are positive.
        """
        counts = self._counts[self._filled]
        wanted = min(counts.sum() / 5, 3 * math.sqrt(counts.sum()))
        if wanted < _SHORTEST_TAIL:
            return None
        tail = self._filled[np.searchsorted(counts.cumsum(), wanted) :: -1]
        threshold = 2 ** (tail[0] / _BINS_PER_OCTAVE - _OCTAVES / 2)
        excesses = self._totals[tail] / self._counts[tail] / threshold - 1
        if tail.size < 3:
            return -1.0
        return max(_pareto_shape(np.maximum(excesses, 1e-3), self._counts[tail]), -1.0)

    @property
    def heavy_tailed(self) -> bool:
        matters = self.largest**2 > _HARMLESS_SHARE * self._square
        return matters and (self.tail_shape or 0.0) > _HEAVY_SHAPE

    @property
    def settled(self) -> bool:
        """Whether a run may stop on this error bar."""
        return self.effective >= (_FEW_WITH_A_HEAVY_TAIL if self.heavy_tailed else _FEW)

    def interval(self, unit: float) -> tuple[float, float]:
        """For a positive mean, times `unit`."""
        freedom = max(self.effective - 1, 1)
        value = min(unit * self.mean, 1.0)
        return log_t_interval(value, self.std_error / self.mean, freedom)

    @property
    def warnings(self) -> tuple[str, ...]:
        if 0 < self.effective < _FEW:
            return (
                f"the estimate rests on a few samples, in effect {self.effective:.0f}: it is "
                "probably too low, and its interval too narrow",
            )
        if self.heavy_tailed:
            return (
                f"the weights have a heavy tail, of shape {self.tail_shape:.1f}: larger ones are "
                "still to come, so the value may be too low and its interval too narrow",
            )
        return ()

    @property
    def details(self) -> dict[str, float]:
        details = {"effective_samples": self.effective}
        if self.total:
            details["largest_share"] = self.largest / self.total
        if self.tail_shape is not None:
            details["tail_shape"] = self.tail_shape
        return details
