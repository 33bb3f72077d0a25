"""Importance sampling of the gains of a frame with few fading blocks."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rareber.estimators.aloe.plan import underflow_warning
from rareber.estimators.fade.ladder import Ladder
from rareber.estimators.fade.losses import (
    block_sizes,
    decoded_losses,
    exact_losses,
    has_exact_rate,
)
from rareber.estimators.halfspaces.mixture import GammaGain
from rareber.estimators.intervals import clopper_pearson, log_t_interval, plain_frames
from rareber.estimators.mc import MonteCarloPlan
from rareber.estimators.structured import LinkTask
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream
from rareber.results.points import SMALLEST_RATE
from rareber.run.contract import Estimate, OverBudget, Pilot, Plan, Tally

# The deepest level leaves this mean Eb/N0, at which every link fails.
_DEEPEST_EBN0_DB = -10.0
_FIRST_CHUNK, _GROWTH, _LARGEST_CHUNK_BITS = 512, 1.125, 1 << 24
_BATCH_RATIOS = 1 << 19
# A run may stop once its second moment rests, in effect, on this many failures.
_EFFECTIVE_FAILURES = 8
# Decoded frames have weights whose skew grows with the diversity, and a short run leans low. So
# its mean must rest, in effect, on this many failures times the diversity squared.
_DECODED_FAILURES = 60
_FIRST_ROUND, _MOST_ROUNDS, _PILOT_FAILURES = 256, 8, 30


def _effective_count(log_terms: Array) -> float:
    terms = np.exp(log_terms - log_terms.max())
    return float(terms.sum() ** 2 / np.square(terms).sum())


class FadeSums(NamedTuple):
    """Σ x, Σ x², Σ x⁴ and Σ x·loss, with x = weight · loss in units of e^log_unit."""

    total: float = 0.0
    square: float = 0.0
    fourth: float = 0.0
    loss_square: float = 0.0


@dataclass(frozen=True, eq=False)
class FadePlan(Plan[FadeSums]):
    task: LinkTask
    ladder: Ladder
    # The effective failures that a run needs before it may stop on precision.
    least_failures: float
    log_unit: float = 0.0
    method: str = field(default="fade", kw_only=True)
    divisible = True

    def no_sums(self) -> FadeSums:
        return FadeSums()

    def failures(
        self, samples: int, stream: Stream, check: Callable[[], None]
    ) -> Iterator[tuple[Array, Array, Array]]:
        """The log ratios, log weights and log losses of each batch's frames that have a loss."""
        task, ratios = self.task, self.ladder.blocks * self.ladder.levels.size
        batch = max(1, min(task.model.batch, _BATCH_RATIOS // ratios))
        losses_of = exact_losses(task) if has_exact_rate(task) else decoded_losses(task)
        for done in range(0, samples, batch):
            check()
            powers = self.ladder.draw(stream.numpy, min(batch, samples - done))
            log_losses = losses_of(powers, stream)
            failed = log_losses > -np.inf
            log_ratios = self.ladder.log_ratios(powers[failed])
            yield log_ratios, self.ladder.log_weights(log_ratios), log_losses[failed]

    def chunk_samples(self, index: int) -> int:
        largest = max(64, min(1 << 16, _LARGEST_CHUNK_BITS // self.task.model.length))
        return min(largest, int(_FIRST_CHUNK * _GROWTH ** min(index, 100)))

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        sums = np.zeros(4)
        for _, log_weights, log_losses in self.failures(samples, stream, check):
            scores = np.exp(log_weights + log_losses - self.log_unit)
            squares, with_loss = scores * scores, scores * np.exp(log_losses)
            sums += scores.sum(), squares.sum(), np.square(squares).sum(), with_loss.sum()
        return Tally(samples, FadeSums(*sums.tolist()))

    def estimates(self, tally: Tally) -> list[Estimate]:
        frames, unit = tally.samples, math.exp(self.log_unit)
        total, square, fourth, loss_square = tally.sums
        value = min(unit * total / frames, 1.0)
        if not (value and fourth):
            high = min(clopper_pearson(0, frames)[1] / float(self.ladder.shares[-1]), 1.0)
            warning = f"no error in {frames:,} frames: the rate is below {high:.2g}, not zero"
            return [Estimate(0.0, high, 0.0, high, 0.0, False, (warning,))]
        relative = math.sqrt(max(square / total**2 - 1 / frames, 1 / frames**2))
        # The variance is known only as well as its largest terms allow.
        effective = square**2 / fourth
        low, high = log_t_interval(value, relative, 2 * effective)
        plain = plain_frames(value, unit * loss_square / frames, relative)
        spread_out = effective >= _EFFECTIVE_FAILURES
        settled = spread_out and total**2 / square >= self.least_failures
        warning = "a few frames carry most of the weight: the rate may be higher"
        few = () if spread_out else (warning,)
        return [Estimate(value, value * relative, low, high, plain, settled, few)]


def _first_plan(task: LinkTask, diversity: float) -> FadePlan:
    link, blocks, exact = task.model, block_sizes(task).size, has_exact_rate(task)
    channel = link.channel
    ladder = Ladder.down_to(
        10 ** ((_DEEPEST_EBN0_DB - link.snr.ebn0_db) / 10) / channel.branches,
        GammaGain(channel.shape * channel.branches, channel.shape),
        blocks,
        # With no code, one deep fade is enough to fail.
        1 if link.is_uncoded else blocks,
    )
    given = "the exact rate given them" if exact else "plain decoding"
    return FadePlan(
        task,
        ladder,
        0.0 if exact else _DECODED_FAILURES * diversity**2,
        reason=f"deep fades of {blocks} block{'s' * (blocks > 1)}, with {given}",
        warnings=link.blind_spots(),
    )


def tuned_plan(task: LinkTask, pilot: Pilot, diversity: float) -> Plan:
    """The ladder's shares are fitted on rounds that double."""
    plan, stream = _first_plan(task, diversity), pilot.stream()
    seen: list[tuple[Array, Array]] = []
    for index in range(_MOST_ROUNDS):
        samples = _FIRST_ROUND << index
        try:
            pilot.spend(samples)
        except OverBudget:
            break
        batches = zip(*plan.failures(samples, stream, pilot.check), strict=True)
        log_ratios, log_weights, log_losses = map(np.concatenate, batches)
        if not log_losses.size:
            continue
        log_scores = log_weights + log_losses
        seen.append((log_ratios, log_scores + log_losses))
        ladder = plan.ladder.tuned(*map(np.concatenate, zip(*seen, strict=True)))
        log_unit = float(np.logaddexp.reduce(log_scores)) - math.log(samples)
        plan = replace(plan, ladder=ladder, log_unit=log_unit)
        if _effective_count(log_scores) >= _PILOT_FAILURES:
            break
    if not seen:
        warning = "the limit on samples is too low to tune fade, so this is plain Monte Carlo"
        return MonteCarloPlan(task, reason="the pilot of fade saw no failure", warnings=(warning,))
    if plan.log_unit < (floor := math.log(SMALLEST_RATE)):
        return replace(plan, futile="underflow", warnings=(underflow_warning(floor),))
    return plan
