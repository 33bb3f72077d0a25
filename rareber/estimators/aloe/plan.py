"""The plan for any sampler whose scores lie in [0, 1] and whose mean is a share of a ceiling."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rareber.estimators.halfspaces.bounded import BoundedMean
from rareber.estimators.intervals import plain_frames
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream
from rareber.results.points import SMALLEST_RATE
from rareber.run.contract import Estimate, Plan, Tally

_FIRST_CHUNK, _GROWTH = 1024, 1.25
_LARGEST_CHUNK, _LARGEST_BATCH = 1 << 18, 1 << 13
# In the unit of `cost`: a chunk's most work, and the work between looks at the clock.
_CHUNK_WORK, _BATCH_WORK = 1 << 27, 1 << 23


class BoundedSampler(ABC):
    """The rate is e^log_ceiling · Σ_s strata[s] · E[weight · loss | stratum s]."""

    log_ceiling: float
    # An upper bound on the rate, which says when it is too small to report.
    log_bound: float
    # Roughly the multiplications in one sample.
    cost: int
    description: str
    # The strata's parts of the ceiling. They take the samples in turn.
    strata: Array = np.ones(1)
    # How many independent losses a plain frame averages.
    losses_per_frame = 1
    # The lower bound over the ceiling, where the ceiling is the union bound of the rate itself.
    floor_share: float | None = None

    @abstractmethod
    def draw(self, rng: np.random.Generator, strata: Array) -> tuple[Array, Array]:
        """A weight and a loss, both in [0, 1], for a sample of each of these strata."""


def underflow_warning(log_bound: float) -> str:
    exponent = math.ceil(log_bound / math.log(10))
    return f"the rate is below 1e{exponent}, not zero: rareber stops at {SMALLEST_RATE:g}"


class StratumSums(NamedTuple):
    """For each stratum, with x = weight · loss."""

    counts: Array
    totals: Array
    squares: Array
    # Σ x·loss.
    loss_squares: Array


@dataclass(frozen=True, eq=False)
class ScorePlan(Plan[StratumSums]):
    sampler: BoundedSampler
    divisible = True

    @classmethod
    def of(cls, sampler: BoundedSampler, method: str) -> "ScorePlan":
        plan = cls(sampler, method=method, reason=sampler.description)
        if sampler.log_bound >= math.log(SMALLEST_RATE):
            return plan
        return replace(plan, futile="underflow", warnings=(underflow_warning(sampler.log_bound),))

    @property
    def upper_limit(self) -> float:
        return max(math.exp(min(self.sampler.log_bound, 0.0)), SMALLEST_RATE)

    def no_sums(self) -> StratumSums:
        return StratumSums(*np.zeros((4, self.sampler.strata.size)))

    def chunk_samples(self, index: int) -> int:
        largest = min(_LARGEST_CHUNK, max(64, _CHUNK_WORK // self.sampler.cost))
        wanted = min(largest, int(_FIRST_CHUNK * _GROWTH ** min(index, 100)))
        strata = self.sampler.strata.size
        return strata * max(2, -(-wanted // strata))

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        count = self.sampler.strata.size
        batch = min(_LARGEST_BATCH, max(16, _BATCH_WORK // self.sampler.cost))
        sums = np.zeros((4, count))
        for done in range(0, samples, batch):
            check()
            strata = np.arange(done, min(done + batch, samples)) % count
            weights, losses = self.sampler.draw(stream.numpy, strata)
            scores = weights * losses
            for row, terms in enumerate((None, scores, scores * scores, scores * losses)):
                sums[row] += np.bincount(strata, terms, count)
        return Tally(samples, StratumSums(*sums))

    def scored(self, tally: Tally) -> BoundedMean:
        """The strata as one sample, of the size at which no score counts for more than one."""
        shares, (counts, totals, squares, _) = self.sampler.strata, tally.sums
        means = totals / counts
        variances = np.maximum(squares - totals * means, 0) / np.maximum(counts - 1, 1)
        size = float(1 / (shares / counts).max())
        mean = min(float(shares @ means), 1.0)
        return BoundedMean(mean, size * float(shares**2 @ (variances / counts)), size)

    def estimates(self, tally: Tally) -> list[Estimate]:
        sampler, scored = self.sampler, self.scored(tally)
        ceiling = math.exp(sampler.log_ceiling)
        value, error = min(ceiling * scored.mean, 1.0), ceiling * scored.std_error
        low, high = min(ceiling * scored.low, 1.0), min(ceiling * scored.high, 1.0)
        if not value:
            warning = f"no error in {tally.samples:,} samples: the rate is below {high:.2g}"
            return [Estimate(0.0, error, 0.0, high, 0.0, False, (f"{warning}, not zero",))]

        counts, totals, _, loss_squares = tally.sums
        mean_square = ceiling * float(sampler.strata @ (loss_squares / counts))
        frames = plain_frames(value, mean_square, error / value) / sampler.losses_per_frame
        details = {}
        if sampler.floor_share is not None:
            # (16) for one stratum, and (18) for one for each symbol.
            means = totals / counts
            bound = math.sqrt(max(sampler.strata**2 @ (means * (1 - means) / counts), 0.0))
            details = {
                "lower_bound": ceiling * sampler.floor_share,
                "union_bound": ceiling,
                "std_error_bound": max(ceiling * bound, error),
            }
        return [Estimate(value, error, low, high, frames, details=details)]
