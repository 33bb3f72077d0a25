"""The plan of `mixture` and `sphere`: a mean of scores, the paper's gain, and diagnostics."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rareber.estimators.intervals import clopper_pearson, plain_frames
from rareber.estimators.mixture.sampler import Scorer
from rareber.estimators.weights import Scores, ScoreSums, no_scores, score_sums
from rareber.numerics.stream import Stream
from rareber.run.contract import Estimate, Plan, Tally, added

_FIRST_CHUNK, _GROWTH, _LARGEST_CHUNK_BITS = 256, 1.125, 1 << 22
# Scores are cut here, in their unit, so that their squares stay finite.
_LARGEST_LOG_SCORE = 300.0


class StageSums(NamedTuple):
    samples: float
    # Σ score × its frame's loss.
    loss_square: float
    scores: ScoreSums


@dataclass(frozen=True)
class Stage:
    """The scores for one setting of the decoder, which are summed in units of e^log_unit."""

    scorer: Scorer
    log_unit: float
    iterations: int | None = None
    # The effective samples that a run needs before it may stop on precision.
    least_effective: float = 0.0

    def run(self, count: int, stream: Stream, check: Callable[[], None]) -> StageSums:
        sums = StageSums(0.0, 0.0, no_scores())
        for done in range(0, count, self.scorer.batch):
            check()
            size = min(self.scorer.batch, count - done)
            logs, losses = self.scorer.scores(stream, size)
            scores = np.exp(np.minimum(logs - self.log_unit, _LARGEST_LOG_SCORE))
            sums = added(sums, StageSums(size, float((scores * losses).sum()), score_sums(scores)))
        return sums

    def _nothing_seen(self, frames: int) -> Estimate:
        """Only the true law's share of the frames bounds a rate, and each may follow one bit."""
        plain = frames * self.scorer.bias.defensive / self.scorer.link.bits
        high = clopper_pearson(0, plain)[1] if plain >= 1 else 1.0
        warning = f"no error in {frames:,} samples: the rate is below {high:.2g}, not zero"
        return Estimate(0.0, high, 0.0, high, 0.0, False, (warning,))

    def estimate(self, sums: StageSums) -> Estimate:
        count, unit = max(float(sums.samples), 1.0), math.exp(self.log_unit)
        scores = Scores(sums.scores, count)
        value = min(unit * scores.mean, 1.0)
        if not value:
            return self._nothing_seen(int(sums.samples) * self.scorer.frames_per_score)
        relative = scores.std_error / scores.mean
        # One frame's variance over P², which is (1 − P)/(PΓ).
        spread = relative**2 * count * self.scorer.frames_per_score
        details = scores.details | {
            "sample_gain": min((1 - value) / value / spread, sys.float_info.max),
            "rule_samples": 100 * spread / max(1 - value, 1e-6),
            "translation": self.scorer.bias.translation,
            "scale": self.scorer.bias.scale,
        }
        frames = plain_frames(value, unit * sums.loss_square / count, relative)
        low, high = scores.interval(unit)
        settled = scores.settled and scores.effective >= self.least_effective
        return Estimate(
            value, value * relative, low, high, frames, settled, scores.warnings, details
        )


@dataclass(frozen=True, eq=False)
class MixturePlan(Plan[tuple[StageSums, ...]]):
    """The stages share each chunk equally. The last gives the value, and all fill the table."""

    stages: tuple[Stage, ...]

    @property
    def _round(self) -> int:
        return self.stages[-1].scorer.frames_per_score if self.stages else 1

    @property
    def divisible(self) -> bool:
        return self._round == 1

    def no_sums(self) -> tuple[StageSums, ...]:
        return (StageSums(0.0, 0.0, no_scores()),) * len(self.stages)

    def chunk_samples(self, index: int) -> int:
        largest = max(64, _LARGEST_CHUNK_BITS // self.stages[-1].scorer.link.code.n)
        frames = min(largest, int(_FIRST_CHUNK * _GROWTH ** min(index, 200)))
        return len(self.stages) * self._round * -(-frames // self._round)

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        scores, stages = samples // self._round, self.stages
        counts = [(scores + place) // len(stages) for place in range(len(stages))]
        sums = [stage.run(n, stream, check) for stage, n in zip(stages, counts, strict=True)]
        return Tally(samples, tuple(sums))

    def estimates(self, tally: Tally) -> list[Estimate]:
        rows = [stage.estimate(sums) for stage, sums in zip(self.stages, tally.sums, strict=True)]
        if self.stages[-1].iterations is None:
            return rows
        table: dict[str, tuple[object, ...]] = {
            "iterations": tuple(stage.iterations for stage in self.stages)
        }
        for name in ("value", "std_error", "ci_low", "ci_high"):
            table[name] = tuple(getattr(row, name) for row in rows)
        for name in ("sample_gain", "effective_samples"):
            table[name] = tuple(row.details.get(name, 0.0) for row in rows)
        table["warning"] = tuple("; ".join(row.warnings) for row in rows)
        doubtful = [str(self.stages[i].iterations) for i, r in enumerate(rows[:-1]) if r.warnings]
        note = f"the table is doubtful at iteration {', '.join(doubtful)}: see its column 'warning'"
        warnings = rows[-1].warnings + ((note,) if doubtful else ())
        return [replace(rows[-1], table=table, warnings=warnings)]
