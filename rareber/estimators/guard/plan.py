"""The sum of two parts: a mixture's, near the structures, and annealing's, everywhere else."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rareber.estimators import weights
from rareber.estimators.anneal.plan import (
    LEAST_POPULATIONS,
    AnnealPlan,
    Populations,
    PopulationSums,
)
from rareber.estimators.anneal.population import merged, systematic
from rareber.estimators.base import Task
from rareber.estimators.guard.labels import Label
from rareber.estimators.guard.tilts import Tilts
from rareber.estimators.intervals import log_t_interval, plain_frames
from rareber.model.inputs import Inputs
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream, seeded_stream
from rareber.run.contract import Estimate, Kept, Plan, Tally, added

METHOD = "guard"
FEWEST_POPULATIONS = 2
# A run draws this many frames for each multiple of the rate in its reach, so that a tenth of the
# rate cannot hide in weights just under that.
DRAWS_PER_REACH = 30
# Fewer than for a plain mixture, since the error bar allows for one more frame.
_ENOUGH_WITH_A_HEAVY_TAIL = 200
REST = "all other failures"


@dataclass(frozen=True)
class Partition:
    """A frame is near the structures if its weight under the mixture is at most e^log_cap."""

    tilts: Tilts
    log_cap: float
    # The largest weights that a run can afford to meet often. They are the cap, or below it.
    log_reach: float
    # The pilot's ln of the metric near the structures.
    log_elsewhere: float

    def log_weights(self, frames: Inputs) -> Array:
        return -self.tilts.log_ratios(self.tilts.features(frames))[0]

    def counts(self, frames: Inputs) -> Array:
        """Which frames are left to annealing."""
        return self.log_weights(frames) > self.log_cap


def least_populations(share: float) -> float:
    """How many it takes to trust the error bar, where annealing gives this share of the value."""
    return max(FEWEST_POPULATIONS, LEAST_POPULATIONS * min(math.sqrt(2 * share), 1.0))


class GuardSums(NamedTuple):
    """The mixture's sums, in units of e^log_unit, and then the populations' if there are any."""

    draws: float
    # Σ loss over the frames beyond the cap, and Σ weight·loss².
    beyond: float
    loss_square: float
    by_label: Array
    scores: weights.ScoreSums
    annealed: tuple[PopulationSums, ...]


@dataclass(frozen=True, eq=False)
class GuardPlan(Plan[GuardSums]):
    """A chunk is `draws` frames from the mixture, and one population unless `rest` is None.

    With no `rest` the mixture counts all its failures, near or not.
    """

    task: Task
    # As in `Floor`.
    labels: tuple[Label, ...]
    label_of: Array
    missing: float
    partition: Partition
    rest: AnnealPlan | None
    draws: int
    log_unit: float
    method: str = field(default=METHOD, kw_only=True)

    def no_sums(self) -> GuardSums:
        annealed = self.rest.no_sums() if self.rest else ()
        return GuardSums(0.0, 0.0, 0.0, np.zeros(len(self.labels)), weights.no_scores(), annealed)

    def chunk_samples(self, index: int) -> int:
        return self.draws + (self.rest.chunk_samples(index) if self.rest else 0)

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        task, tilts = self.task, self.partition.tilts
        wanted = -(-task.keep_failures // FEWEST_POPULATIONS)
        beyond = square = 0.0
        by_label, scores = np.zeros(len(self.labels)), weights.no_scores()
        kept = []
        for done in range(0, self.draws, task.model.batch):
            check()
            frames = tilts.draw(
                tilts.choose(min(task.model.batch, self.draws - done), stream), stream
            )
            wrong = task.model.evaluate(frames).wrong
            if not (rows := wrong.nonzero()[0]).size:
                continue
            frames, losses = frames.take(rows), task.losses(wrong[rows])
            log_ratios, nearest = tilts.log_ratios(tilts.features(frames))
            far = -log_ratios > self.partition.log_cap
            ratios = np.exp(np.minimum(-log_ratios - self.log_unit, 40.0))
            if self.rest:
                ratios[far] = 0.0
            beyond, square = beyond + losses[far].sum(), square + (ratios * losses**2).sum()
            by_label += np.bincount(
                self.label_of[tilts.groups[nearest]], ratios * losses, by_label.size
            )
            scores = added(scores, weights.score_sums(ratios * losses))
            if wanted and ratios.any():
                # A stream of its own, so that saving failures changes no number.
                chosen = systematic(ratios / ratios.sum(), wanted, seeded_stream(done))
                kept.append(Kept(frames.take(chosen), ratios.sum() / self.draws))
        annealed = self.rest.run(samples - self.draws, stream, check) if self.rest else Tally(0, ())
        if annealed.failures:
            kept.append(Kept(annealed.failures.frames, annealed.failures.weight * self._rest_unit))
        sums = GuardSums(self.draws, beyond, square, by_label, scores, annealed.sums)
        return Tally(samples, sums, merged(kept, wanted, stream) if kept else None)

    @property
    def _rest_unit(self) -> float:
        return math.exp(self.rest.log_units[0] - self.log_unit) if self.rest else 0.0

    def estimates(self, tally: Tally) -> list[Estimate]:
        draws, beyond, square, by_label, sums, annealed = tally.sums
        near, partition = weights.Scores(sums, draws), self.partition
        rest = Populations.of(annealed[0], self._rest_unit) if self.rest else None
        if not (total := near.mean + (rest.mean if rest else 0.0)):
            return [Estimate(0.0, 1.0, 0.0, 1.0, 0.0, False, ("no failure was seen",))]
        # One more frame at the reach is allowed for, since a run may have met none there by luck.
        loss = square / near.total if near.total else 1.0
        one_more = math.exp(partition.log_reach - self.log_unit) * loss / draws
        variances, freedoms = [near.std_error**2 + one_more**2], [max(near.effective - 1, 1.0)]
        settled = total >= DRAWS_PER_REACH * one_more
        warnings: tuple[str, ...] = ()
        if rest is None or partition.log_cap > partition.log_reach:
            settled &= near.settled or near.effective >= _ENOUGH_WITH_A_HEAVY_TAIL
            warnings = near.warnings
        details = {"floor_share": near.mean / total} | near.details
        if rest:
            share = rest.mean / total
            variances.append(rest.variance / rest.count)
            freedoms.append(max(rest.count - 1, 1))
            least = least_populations(share)
            settled &= rest.count >= max(least, 50 * share * rest.spread**2)
            warnings += rest.doubts(share, least)
            details["seen_by_annealing"] = rest.whole / total
        variance = sum(variances)
        freedom = variance**2 / sum(v * v / f for v, f in zip(variances, freedoms, strict=True))
        # Each frame beyond the cap stands for at least the cap. This count of them is nearly sure.
        leak = (beyond - 2 * math.sqrt(beyond * loss)) / draws
        leak *= math.exp(min(partition.log_cap - self.log_unit, 40.0))
        warnings += self._omissions(near.mean, rest, leak, math.sqrt(variance))
        unit, error = math.exp(self.log_unit), math.sqrt(variance) / total
        value = min(total * unit, 1.0)
        mean_square = square / draws + (rest.mean_square if rest else 0.0)
        return [
            Estimate(
                value,
                value * error,
                *log_t_interval(value, error, freedom),
                plain_frames(value, mean_square * unit, error),
                bool(settled),
                warnings,
                {name: float(figure) for name, figure in details.items()},
                self._table(by_label / draws / total, rest.mean / total if rest else None),
            )
        ]

    def _omissions(
        self, near: float, rest: Populations | None, leak: float, error: float
    ) -> tuple[str, ...]:
        """Warnings of failures that are left to annealing, where it does not meet their like."""
        hidden = max(near - (rest.whole - rest.mean if rest else 0.0), 0.0)
        warnings = []
        if rest and hidden > near / 2 and leak > max(error, rest.mean) / 2:
            warnings.append(
                "the value may be too low: the mixture met failures just outside its part, of a "
                "kind that annealing misses"
            )
        if (lacking := self.missing * hidden) > error / 2:
            share = lacking / (lacking + near + (rest.mean if rest else 0.0))
            warnings.append(
                "the search ran out of budget while it still found structures like those that "
                f"dominate, so the value may be too low by {share:.0%} or more"
            )
        return tuple(warnings)

    def _table(self, shares: Array, rest: float | None) -> dict[str, tuple]:
        rows = [
            (label.name, label.count, share, label.example)
            for label, share in zip(self.labels, shares.tolist(), strict=True)
            if share
        ]
        rows += [] if rest is None else [(REST, 0, float(rest), ())]
        columns = zip(*sorted(rows, key=lambda row: -row[2]), strict=True)
        return dict(zip(("structures", "count", "share", "example"), columns, strict=True))
