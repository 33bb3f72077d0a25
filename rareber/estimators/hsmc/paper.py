"""Algorithm 3 of Yu, Lin and Sang, as printed. Equation numbers are theirs.

Each iteration is steered by all frames before it, so the whole run happens in `prepare`.
"""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from rareber.errors import InputError
from rareber.estimators.hsmc.bins import LOWEST_SCORE, Bins, Law, levels_at
from rareber.estimators.hsmc.counts import (
    Counts,
    add_failures,
    counted_variances,
    ideal_gain,
    measure,
    no_sums,
    spread_out,
    standard_error,
    table_of,
)
from rareber.estimators.hsmc.metropolis import Chains
from rareber.estimators.intervals import plain_frames
from rareber.estimators.structured import LinkTask
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream
from rareber.results.points import CONFIDENCE
from rareber.run.contract import Estimate, OverBudget, Pilot, Plan, Tally

ITERATION_FRAMES = 10_000
_BIASED = "mode=paper tends to be too low, and its interval too narrow: leave it out for results"


def cut_bins(law: Law, count: int, cut: float) -> Bins:
    """Bins of equal width, with the probability `cut` left out at each end."""
    score = -float(ndtri(cut))
    low, high = levels_at(law, np.array([max(-score, LOWEST_SCORE), score]))
    return law.bins(np.linspace(low, high, count + 1))


def borrowed_rates(bins: Bins, errors: Array, rates: Array) -> Array:
    """(47) to (49): each bin in H that has no error takes the rate of the nearest that has."""
    centres = (bins.edges[:-1] + bins.edges[1:]) / 2
    shares = bins.probabilities * np.sqrt(rates)
    mean = np.average(centres, weights=shares)
    deviation = math.sqrt(np.average((centres - mean) ** 2, weights=shares))
    chosen = centres >= mean - max(2 * deviation, (bins.edges[-1] - bins.edges[0]) / 10)
    # Of two as near, the first in this falling order is the higher.
    failed = errors.nonzero()[0][::-1]
    nearest = failed[np.abs(np.arange(len(bins))[:, None] - failed).argmin(axis=1)]
    return np.where(chosen, rates[nearest], rates)


def acceptance_rates(bins: Bins, samples: Array, variances: Array) -> Array:
    """(50) and (51): the bins that are short of their share, in proportion to what they lack."""
    shares = bins.probabilities * np.sqrt(variances)
    lacking = np.maximum(shares / shares.sum() - samples / samples.sum(), 0.0)
    return lacking / lacking.max() if lacking.any() else shares / shares.max()


class _Run:
    def __init__(self, task: LinkTask, bins: Bins, stream: Stream) -> None:
        self._task, self._bins, self._stream = task, bins, stream
        self._sums = no_sums(bins)
        self._chains = Chains(bins, task.model.draw(stream, 1)) if bins.weighted else None
        # (45). A gauge with atoms can leave a bin empty.
        above = np.arange(len(bins)) >= bins.probabilities.argmax()
        self._acceptance = above * (bins.probabilities > 0) * 1.0

    def _walk(self, chains: Chains, which: Array, check: Callable[[], None]) -> None:
        link = self._task.model
        for start in range(0, which.size, link.batch):
            check()
            part = which[start : start + link.batch]
            frames = chains.step(link.draw(self._stream, part.size), part, self._stream)
            self._bins.shape(frames, part, self._stream)
            wrong = link.evaluate(frames).wrong
            chains.record(part, wrong > 0)
            add_failures(self._sums, part[wrong > 0], self._task.losses(wrong[wrong > 0]), 1.0)
        self._sums[0] += np.bincount(which, minlength=len(self._bins))

    def iterate(self, frames: int, check: Callable[[], None]) -> Estimate:
        """Lines 4 to 16, and the estimate so far with the error (52)."""
        bins, chains = self._bins, self._chains
        shares = self._acceptance / self._acceptance.sum()
        which = spread_out(self._stream.numpy.multinomial(frames, shares))
        if chains:
            self._walk(chains, which, check)
        else:
            self._sums += measure(self._task, bins, which, self._stream, check)
        counts = Counts.of(self._sums)
        value = float(bins.probabilities @ counts.mean(counts.scores))
        if not value:
            warning = "no error in any bin, and mode=paper gives no upper limit"
            return Estimate(
                0.0, 1.0, 0.0, 1.0, 0.0, False, (warning,), table=table_of(bins, counts)
            )

        variances = borrowed_rates(bins, counts.errors, counts.mean(counts.squares))
        error = independent = standard_error(bins, counts, variances)
        mean_square = float(bins.probabilities @ counts.mean(counts.plain_squares))
        ideal = ideal_gain(bins, value, mean_square, counted_variances(counts))
        details, further = {"counted_ideal_gain": ideal}, {}
        if chains:
            correlations = chains.correlations(counts.samples, counts.errors)
            variances = variances * (1 + correlations)
            error = standard_error(bins, counts, variances)
            details["metropolis_variance_ratio"] = (error / independent) ** 2
            further = {"acceptance": counts.mean(chains.moves), "correlation": correlations}
        self._acceptance = acceptance_rates(bins, counts.samples, variances)
        reach = float(ndtri((1 + CONFIDENCE) / 2)) * error
        return Estimate(
            value,
            error,
            max(value - reach, 0.0),
            min(value + reach, 1.0),
            plain_frames(value, mean_square, error / value),
            details=details,
            table=table_of(bins, counts, **further),
        )


@dataclass(frozen=True, eq=False)
class FinishedPlan(Plan[tuple[float]]):
    """A run that is over, handed to the runner in a chunk of no frames."""

    estimate: Estimate

    def no_sums(self) -> tuple[float]:
        return (0.0,)

    def chunk_samples(self, index: int) -> int:
        """The run is precise or has met its limit on samples, so no second chunk counts."""
        return int(index > 0)

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        if samples:
            raise InputError(
                "a finished run of hsmc:mode=paper cannot be taken further: start anew"
            )
        return Tally(0, self.no_sums())

    def estimates(self, tally: Tally) -> list[Estimate]:
        return [self.estimate]


def paper_plan(task: LinkTask, pilot: Pilot, law: Law, count: int, cut: float) -> Plan:
    run, limit = _Run(task, cut_bins(law, count, cut), pilot.stream()), task.max_samples or math.inf
    pilot.fallback_method = "hsmc"
    while True:
        frames = int(min(ITERATION_FRAMES, limit - pilot.samples))
        # `spend` keeps half of the limit for chunks, of which there are none here.
        with contextlib.suppress(OverBudget):
            pilot.spend(0)
        estimate = run.iterate(frames, pilot.check)
        pilot.samples += frames
        pilot.fallback = [replace(estimate, warnings=(_BIASED, *estimate.warnings))]
        precise = estimate.std_error <= (task.precision or -1) * estimate.value
        if precise or pilot.samples >= limit:
            reason = f"Algorithm 3 on {count} bins of the {law.name} gauge, cut at {cut:g}"
            finished = FinishedPlan(estimate, method="hsmc", reason=reason, warnings=(_BIASED,))
            return replace(finished, finest_precision=math.inf)
