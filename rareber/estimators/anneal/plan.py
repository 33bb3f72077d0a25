"""Independent populations as the runner's chunks, and the estimate that they give."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rareber.estimators.anneal.population import merged, systematic
from rareber.estimators.anneal.schedule import Descent, Part, Schedule, descend
from rareber.estimators.base import Cost, Task
from rareber.estimators.intervals import log_t_interval, plain_frames
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream
from rareber.run.contract import Estimate, Kept, Plan, Tally

LEAST_POPULATIONS = 16
# Past this coefficient of variation of one population, a t interval covers under 92% of the time.
_DOUBTFUL_SPREAD = 0.7
_DOUBTFUL_ACCEPTANCE = 0.02
# Below 1, since resampling disturbs genealogies more than estimates where the moves mix well.
_GENEALOGY_FLOOR = 0.5


class PopulationSums(NamedTuple):
    """Sums over populations, whose estimates Z are in units of e^log_units."""

    populations: float = 0.0
    value: float = 0.0
    square: float = 0.0
    # Σ of each one's own estimate of Var Z.
    within: float = 0.0
    # Σ of their estimates of E[loss²], their acceptances, and their Z with every failure counted.
    loss_square: float = 0.0
    acceptance: float = 0.0
    whole: float = 0.0


@dataclass(frozen=True, eq=False)
class Leg:
    """One route's schedule, and what the pilot expects of it."""

    schedule: Schedule
    # ln of its rough packet error rates.
    log_units: Array
    # Its share of the metric, and that times Var(Z)/Z² for one population.
    share: float
    relative_variance: float
    steady: bool = True

    def __str__(self) -> str:
        schedule = self.schedule
        return (
            f"populations of {schedule.population:,} frames take {len(schedule.sizes):,} steps, "
            f"from {schedule.path.describe(schedule.stresses[0])}"
        )


def forecast(task: Task, log_rate: float, schedules: list[Schedule], variance: float) -> Cost:
    model = task.model
    populations = max(LEAST_POPULATIONS, variance / task.aim**2)
    # A move costs a frame near failure, its proposal, and a share of the step's fixed cost.
    per_move = model.failure_cost + 1 + 64 / model.length
    own = populations * sum(s.draws + (s.samples - s.draws) * per_move for s in schedules)
    plain = math.exp(min(-log_rate, 690.0)) / task.aim**2
    return Cost(math.exp(log_rate), plain, own, populations * sum(s.samples for s in schedules))


@dataclass(frozen=True, eq=False)
class AnnealPlan(Plan[tuple[PopulationSums, ...]]):
    """A chunk is one population for each leg. The value is the mean over chunks of their sum."""

    task: Task
    legs: tuple[Leg, ...]
    part: Part | None = None
    method: str = field(default="anneal", kw_only=True)

    @classmethod
    def of(cls, task: Task, legs: list[Leg], part: Part | None = None) -> "AnnealPlan":
        named = [f"for about {leg.share:.0%}, {leg}" if legs[1:] else str(leg) for leg in legs]
        warnings = task.model.blind_spots()
        if not all(leg.steady for leg in legs):
            warnings += (
                "the interval is doubtful: the pilot found no population size that is steady",
            )
        return cls(task, tuple(legs), part, reason="; ".join(named), warnings=warnings)

    @property
    def log_units(self) -> Array:
        return np.logaddexp.reduce([leg.log_units for leg in self.legs])

    @property
    def share(self) -> float:
        """The pilot's share of the metric that is in the part."""
        return min(sum(leg.share for leg in self.legs), 1.0)

    @property
    def relative_variance(self) -> float:
        return sum(leg.relative_variance for leg in self.legs)

    @property
    def cost(self) -> Cost:
        schedules = [leg.schedule for leg in self.legs]
        return forecast(self.task, self.log_units[0], schedules, self.relative_variance)

    def no_sums(self) -> tuple[PopulationSums, ...]:
        return (PopulationSums(),) * len(self.task.models)

    def chunk_samples(self, index: int) -> int:
        return sum(leg.schedule.samples for leg in self.legs)

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        descents = [descend(self.task, leg.schedule, stream, check, self.part) for leg in self.legs]
        rates = np.exp([descent.log_rates for descent in descents] - self.log_units)
        values = rates * [descent.mean_losses for descent in descents]
        total = values.sum(axis=0)
        columns = (
            np.ones(total.size),
            total,
            total**2,
            (values**2 * [descent.relative_variances for descent in descents]).sum(axis=0),
            (rates * [descent.mean_square_losses for descent in descents]).sum(axis=0),
            np.full(total.size, descents[0].acceptance),
            (rates * [descent.whole_losses for descent in descents]).sum(axis=0),
        )
        sums = tuple(map(PopulationSums._make, np.transpose(columns).tolist()))
        return Tally(samples, sums, self._kept(descents, rates[:, 0], stream))

    def _kept(self, descents: list[Descent], rates: Array, stream: Stream) -> Kept | None:
        count, kept = -(-self.task.keep_failures // LEAST_POPULATIONS), []
        for descent, rate in zip(descents, rates, strict=True):
            if count and (population := descent.population) and rate * descent.mean_losses[0]:
                weights = population.weights * descent.counted
                frames = population.frames.take(systematic(weights / weights.sum(), count, stream))
                kept.append(Kept(frames, float(rate * weights.sum())))
        return merged(kept, count, stream) if kept[1:] else next(iter(kept), None)

    def estimates(self, tally: Tally) -> list[Estimate]:
        pairs = zip(np.exp(self.log_units).tolist(), tally.sums, strict=True)
        return [_estimate(unit, sums) for unit, sums in pairs]


@dataclass(frozen=True)
class Populations:
    """What the sums over some populations say of one population's estimate."""

    count: float
    mean: float
    variance: float
    # E[loss²] of a plain frame, and the mean with every failure counted.
    mean_square: float
    whole: float
    acceptance: float

    @classmethod
    def of(cls, sums: PopulationSums, unit: float) -> "Populations":
        count, z, zz, within, square, accepted, whole = sums
        between = (zz - z * z / count) / max(count - 1, 1)
        # The spread of a few skewed values is often low by luck, so their genealogies set a floor.
        floor = within / count * (_GENEALOGY_FLOOR if count >= LEAST_POPULATIONS / 2 else 1.0)
        each = unit / count
        variance = max(between, floor) * unit**2
        return cls(count, z * each, variance, square * each, whole * each, accepted / count)

    @property
    def spread(self) -> float:
        return math.sqrt(self.variance) / self.mean if self.mean else 0.0

    def doubts(self, share: float = 1.0, least: float = LEAST_POPULATIONS) -> tuple[str, ...]:
        """Warnings, for populations that give this share of a value and should be `least`."""
        doubts = []
        if self.count < least / 2:
            doubts.append(f"it rests on {self.count:.0f} population(s)")
        if self.spread * math.sqrt(share) > _DOUBTFUL_SPREAD:
            doubts.append(
                f"populations differ by {self.spread:.0%} of their mean, as when few of them find "
                "a failure mode that matters. Compare another seed"
            )
        if self.acceptance < _DOUBTFUL_ACCEPTANCE * share:
            doubts.append(f"only {self.acceptance:.1%} of the last moves were accepted")
        return tuple(f"the interval is doubtful: {doubt}" for doubt in doubts)


def _estimate(unit: float, sums: PopulationSums) -> Estimate:
    seen = Populations.of(sums, 1.0)
    if seen.mean * unit == 0:
        warning = "no population found a failure, so there is no estimate"
        return Estimate(0.0, 1.0, 0.0, 1.0, 0.0, False, (warning,))
    value, relative_error = min(seen.mean * unit, 1.0), seen.spread / math.sqrt(seen.count)
    return Estimate(
        value,
        value * relative_error,
        *log_t_interval(value, relative_error, max(seen.count - 1, 1)),
        plain_frames(value, seen.mean_square * unit, relative_error),
        settled=seen.count >= max(LEAST_POPULATIONS, 50 * seen.spread**2),
        warnings=seen.doubts(),
    )
