"""From outer samples to the estimate (24)."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rareber.bounds.base import UNDERFLOW
from rareber.bounds.exponents import best_tilt
from rareber.bounds.quadrature import MOST_DIMENSIONS, Quadrature, TooLarge
from rareber.bounds.rcu.frames import BinaryFrames, GaussianFrames
from rareber.bounds.rcu.pairwise import FIRST_HALF, KAPPA, RAW, SAMPLED, SECOND_HALF
from rareber.bounds.rcu.tilted import TiltedOutputs
from rareber.bounds.setting import Setting
from rareber.estimators.intervals import log_t_interval, plain_frames
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream, seeded_stream
from rareber.results.points import SMALLEST_RATE
from rareber.run.contract import Estimate, Plan, Tally
from rareber.run.limits import Limits

_CHUNK_METRICS, _LARGEST_CHUNK = 1 << 20, 512
_FEWEST_SAMPLES, _FEWEST_EFFECTIVE = 256, 100
# Where all scores are alike, a kind of frame with a chance of 3.7/N may still be unseen. This
# many zeros, counted in the variance alone, let the interval reach that far.
_UNSEEN = 3.5
_SURVEYED_USES = 1 << 16


class OuterScores(NamedTuple):
    """The terms of (25) for the same outer samples, which never exceed 1 by much."""

    default: Array
    raw: Array
    # The part of raw − default that has a mean: what the kink of min{1, ·} takes away.
    shortfall: Array


def tilt_of(setting: Setting) -> tuple[float, float, bool]:
    """ρ of (27), χ(ρ), and whether these are rough: from one fixed sample, for want of a grid."""
    if setting.alphabet.dimensions <= MOST_DIMENSIONS:
        with contextlib.suppress(TooLarge):
            return *best_tilt(setting, Quadrature(setting).gallager), False

    def surveyed(rho: float) -> float:
        sums = TiltedOutputs(setting, rho).chances(_SURVEYED_USES, seeded_stream(0), lambda: None)
        return -math.log(sums[1] / sums[0])

    return *best_tilt(setting, surveyed), True


def _aim(limits: Limits) -> float:
    """A relative standard error that the run will not get below."""
    by_count = 0.5 / math.sqrt(limits.max_samples) if limits.max_samples else 0.0
    return min(max(limits.precision or 0.0, by_count) or 1e-3, 0.01)


class RcuSums(NamedTuple):
    """Σ and Σ of squares of the scores and of the shortfalls."""

    total: float
    squares: float
    shortfall: float
    shortfall_squares: float
    # What `TiltedOutputs.chances` gives, where the chunks measure χ, and else nothing.
    chances: Array


@dataclass(frozen=True, eq=False)
class RcuPlan(Plan[RcuSums]):
    setting: Setting
    # The paper's N1, or 0 for the default mode.
    raw: int
    precision: float | None
    rho: float
    chi: float
    frames: BinaryFrames | GaussianFrames
    chunk: int
    # With no quadrature for E₀, chunks measure it too.
    measures_chi: bool
    method: str = field(default="rcu", kw_only=True)
    divisible = True

    @classmethod
    def of(cls, setting: Setting, raw: int, limits: Limits) -> "RcuPlan":
        aim, (rho, chi, rough) = _aim(limits), tilt_of(setting)
        frames: BinaryFrames | GaussianFrames
        if setting.channel.binary:
            frames, cost = BinaryFrames(setting, rho, raw), 1.0 + raw
        else:
            frames = GaussianFrames(setting, rho, aim, raw)
            cost = setting.letters * len(setting.alphabet.points) * (1 + raw / 64)
        chunk = int(min(max(_CHUNK_METRICS // cost, 1), _LARGEST_CHUNK))
        measures = rough and rho > 0 and isinstance(frames, GaussianFrames)
        parts = setting, raw, limits.precision, rho, chi, frames, chunk, measures
        return cls(*parts, finest_precision=aim)

    def no_sums(self) -> RcuSums:
        return RcuSums(0.0, 0.0, 0.0, 0.0, np.zeros(3 * self.measures_chi))

    def chunk_samples(self, index: int) -> int:
        return self.chunk

    def log_weights(self, kappas: Array) -> Array:
        """−ρ·g, with g of (20)."""
        return -self.rho * (self.setting.log_rivals + kappas)

    def scores(self, drawn: Array) -> OuterScores:
        log_weights = self.log_weights(drawn[KAPPA])
        first, second, raw = self.setting.log_rivals + drawn[[FIRST_HALF, SECOND_HALF, RAW]]
        both = np.logaddexp(first, second) - math.log(2)

        def score(log_union: Array) -> Array:
            return np.exp(np.minimum(log_union, 0) + log_weights)

        # Half the rivals have twice the bias, so Richardson's step takes out its first order.
        default = 2 * score(both) - (score(first) + score(second)) / 2
        if not self.raw:
            return OuterScores(default, default, np.zeros_like(default))
        # The inner estimate is unbiased, so only the gap to the tangent of min{1, ·} has a mean.
        crossed = (raw > 0) != (both > 0)
        gaps = np.zeros_like(default)
        gaps[crossed] = np.exp(raw[crossed] + log_weights[crossed]) - np.exp(log_weights[crossed])
        # A reference that was itself sampled adds its own variance to that gap.
        shortfall = -np.abs(gaps) / (1 + drawn[SAMPLED] * self.raw / self.frames.rivals)
        return OuterScores(default, score(raw), shortfall)

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        _, scores, shortfall = self.scores(self.frames.draw(samples, stream, check))
        chances = np.zeros(0)
        if self.measures_chi and isinstance(self.frames, GaussianFrames):
            uses = 4 * samples * self.setting.uses
            chances = np.array(self.frames.outputs.chances(uses, stream, check))
        sums = scores.sum(), scores @ scores, shortfall.sum(), shortfall @ shortfall
        return Tally(samples, RcuSums._make([*sums, chances]))

    def log_estimate(self, tally: Tally) -> tuple[float, float]:
        """ln of the estimate, and its relative standard error. Some score must be above 0."""
        count, (total, squares) = tally.samples, tally.sums[:2]
        spread = max(count * squares / total**2 - 1, 0.0) * count / max(count - 1, 1)
        chi, variance = self.chi, (spread + _UNSEEN / count) / count
        if self.measures_chi:
            uses, (proposals, chances, chance_squares) = self.setting.uses, tally.sums.chances
            chi = self.rho * self.setting.log_rivals + uses * math.log(chances / proposals)
            variance += uses**2 * max(chance_squares / chances**2 - 1 / proposals, 0.0)
        return min(chi + math.log(total / count), 0.0), math.sqrt(variance)

    def _bias(self, tally: Tally) -> dict[str, float]:
        """The raw estimate's relative bias."""
        total, _, shortfall, squares = map(float, tally.sums[:4])
        error = math.sqrt(max(squares - shortfall**2 / tally.samples, 0.0))
        unbiased = total - shortfall
        return {"bias": shortfall / unbiased, "bias_std_error": error / unbiased}

    def estimates(self, tally: Tally) -> list[Estimate]:
        count, (total, squares) = tally.samples, tally.sums[:2]
        if not (total > 0 and squares > 0):
            ceiling = max(math.exp(self.chi), SMALLEST_RATE)
            warning = "no sample has scored, so the upper limit is Gallager's bound"
            return [Estimate(0.0, ceiling, 0.0, ceiling, 0.0, False, (warning,))]
        log_value, error = self.log_estimate(tally)
        details, warnings = {"rho": self.rho, "log10_value": log_value / math.log(10)}, []
        effective = total**2 / squares
        if effective < _FEWEST_EFFECTIVE / 5:
            warnings.append(f"in effect {effective:.0f} samples count, so the interval is doubtful")
        if self.raw:
            details |= self._bias(tally)
            if -details["bias"] > error / 4:
                low = f"{-details['bias']:.1%}"
                warnings.append(f"the raw estimate is low by about {low}, so it is no safe bound")
        elif (
            error < self.finest_precision / 2
            and error * count > 2 * _UNSEEN
            and not self.setting.channel.binary
        ):
            warnings.append(
                f"the inner probability is tuned for a precision of {self.finest_precision:.2g}, "
                "so its bias may show. Ask for the precision that you want."
            )
        settled = bool(count >= _FEWEST_SAMPLES and effective >= _FEWEST_EFFECTIVE)
        value = math.exp(log_value)
        if value < SMALLEST_RATE:
            # The runner cannot see the precision of a zero.
            settled = settled and error <= (self.precision or 0.0)
            details["relative_std_error"] = error
            return [
                Estimate(
                    0.0, 0.0, 0.0, SMALLEST_RATE, 0.0, settled, (*warnings, UNDERFLOW), details
                )
            ]
        low_end, high_end = log_t_interval(value, error, max(effective - 1, 1))
        frames = plain_frames(value, value, error)
        return [
            Estimate(
                value, value * error, low_end, high_end, frames, settled, tuple(warnings), details
            )
        ]
