"""Stratified sampling at a frozen histogram."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from rareber.estimators.hsmc.bins import Bins
from rareber.estimators.hsmc.counts import (
    Counts,
    counted_variances,
    ideal_gain,
    largest_chunk,
    measure,
    no_sums,
    spread_out,
    standard_error,
    table_of,
)
from rareber.estimators.hsmc.trend import Fit
from rareber.estimators.intervals import log_t_interval, plain_frames
from rareber.estimators.structured import LinkTask
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream
from rareber.results.points import CONFIDENCE
from rareber.run.contract import Estimate, Plan, Tally, added

# A run takes about this many chunks if the pilot's forecast holds, and they grow in case not.
CHUNKS, _GROWTH = 12, 1.06
_LEAST_FRAMES_PER_BIN = 8
_FEW_ERRORS = 20
# With no error seen, a Poisson mean is below this.
_UNSEEN_ERRORS = -math.log((1 - CONFIDENCE) / 2)
# Beyond this relative error, the bins with no error yet may hold most of the rate.
_ROUGH = 0.5


@dataclass(frozen=True, eq=False)
class HsmcPlan(Plan[Counts]):
    """rate = Σ p_m·E_m/n_m, (20) of Yu, Lin and Sang.

    The first chunk samples every bin, and no n_m depends on an outcome, so (20) is unbiased.
    The variance is (22), at the bins' own counts or along their trend, whichever is the larger.
    """

    task: LinkTask
    bins: Bins
    shares: Array
    # The frames that the pilot expects the run to take.
    forecast: float
    # The pilot's frames steered the histogram, so they inform only the trend.
    pilot_counts: Counts
    method: str = field(default="hsmc", kw_only=True)
    divisible = True

    def no_sums(self) -> Counts:
        return Counts.of(no_sums(self.bins))

    def chunk_samples(self, index: int) -> int:
        least = _LEAST_FRAMES_PER_BIN * len(self.bins)
        largest = max(least, largest_chunk(self.task))
        first = max(least, min(self.forecast / CHUNKS, largest))
        return min(largest, int(first * _GROWTH ** min(index, 200)))

    def histogram(self, samples: int) -> Array:
        """One frame for each bin, and the rest by the shares. A last scrap may skip bins."""
        each = int(samples >= len(self.bins))
        ends = np.rint(np.cumsum(self.shares) * (samples - each * len(self.bins)))
        return each + np.diff(ends.astype(np.int64), prepend=0)

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        which = spread_out(self.histogram(samples))
        return Tally(samples, Counts.of(measure(self.task, self.bins, which, stream, check)))

    def estimates(self, tally: Tally) -> list[Estimate]:
        bins, counts = self.bins, tally.sums
        fit = Fit(bins, added(counts, self.pilot_counts))
        trend, safe = fit.trend(fit.bend), fit.trend(fit.safe_bend)
        table = table_of(bins, counts, trend=trend.means)
        # Whatever the trend, errors worth more than this would have shown in some bin.
        hidden = _UNSEEN_ERRORS * float(counts.mean(bins.probabilities).max())
        value = min(float(bins.probabilities @ counts.mean(counts.scores)), 1.0)
        counted = counted_variances(counts)
        error = max(standard_error(bins, counts, v) for v in (counted, safe.variances))
        if not value:
            high = min(hidden, 1.0)
            warning = (
                f"no error in {tally.samples:,} frames: the rate is below {high:.2g}, not zero"
            )
            return [Estimate(0.0, high, 0.0, high, 0.0, False, (warning,), table=table)]

        errors, relative = float(counts.errors.sum()), min(error / value, 1e100)
        low, high = log_t_interval(value, relative, 2 * errors)
        warnings: tuple[str, ...] = ()
        if relative > _ROUGH:
            high = min(high, value + 3 * error + hidden)
            warnings = ("bins with few errors or none may hold most of the rate: it may be higher",)
        mean_square = float(bins.probabilities @ counts.mean(counts.plain_squares))
        expected = float(bins.probabilities @ trend.means)
        details = {
            "ideal_gain": ideal_gain(
                bins, expected, expected * (mean_square / value), trend.variances
            ),
            "counted_ideal_gain": ideal_gain(bins, value, mean_square, counted),
        }
        plain = plain_frames(value, mean_square, relative)
        settled = errors >= _FEW_ERRORS
        return [Estimate(value, error, low, high, plain, settled, warnings, details, table)]
