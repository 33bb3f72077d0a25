"""The second half of the pilot: trial populations, enlarged until one alone is steady enough."""

import math

import numpy as np
from scipy.special import expit, logsumexp

from rareber.estimators.anneal.plan import AnnealPlan
from rareber.estimators.anneal.population import moves_for
from rareber.estimators.anneal.schedule import Part, Schedule, descend, make_schedule, point_scales
from rareber.estimators.anneal.survey import USUAL_POPULATION, Survey, base_population, is_long
from rareber.estimators.base import Task
from rareber.numerics.buffers import Array
from rareber.work import OverBudget, Pilot

# Var(Z)/Z² of one population. With much more, the mean of 16 is too skewed for a t interval.
TARGET_VARIANCE = 0.11
# A population's estimate of its own variance is too low beyond this.
_MEASURABLE_VARIANCE = 0.25
_TRIALS = 2
_RUNGS = 6
_STEPS_PER_SQUARED_LENGTH = 4
_LARGEST_POPULATION_COORDINATES = 1 << 23


def _steps(task: Task, length: float) -> int:
    """Very long paths are those of few-dimensional failures, which mix well: hence the cap."""
    steps = _STEPS_PER_SQUARED_LENGTH * length * min(length, 8.0)
    steps *= USUAL_POPULATION / base_population(task)
    return max(math.ceil(steps), 2 * len(moves_for(task.chain)))


def _schedule(task: Task, seen: Survey, population: int, patience: float) -> Schedule:
    """Start as deep as plain draws go for about a fifth of the time of the steps.

    That shortens the path, and lets the start see rarer modes of failure.
    """
    log_rates, length = np.maximum.accumulate(seen.log_rates), float(seen.lengths[-1])
    lowest = max(math.log(max(point_scales(task))), seen.log_scales[1])
    # A deeper start needs fewer steps, which pay for fewer draws: a few rounds settle the two.
    for _ in range(3):
        step_time = patience * _steps(task, length) * task.chain.decoder.failure_cost
        log_rate = max(math.log(5 / step_time), log_rates[0] + 2)
        start = max(float(np.interp(log_rate, log_rates, seen.log_scales)), lowest)
        length = float(np.interp(start, seen.log_scales, seen.lengths))
    return make_schedule(task, seen, start, population, round(patience * _steps(task, length)))


def first_schedule(task: Task, seen: Survey) -> Schedule:
    return _schedule(task, seen, base_population(task), 1.0)


def _rough_rates(task: Task, seen: Survey) -> Array:
    return np.interp(np.log(point_scales(task)), seen.log_scales, seen.log_rates)


def _try(
    task: Task, pilot: Pilot, schedule: Schedule, seen: Survey, part: Part | None
) -> AnnealPlan:
    pilot.spend(_TRIALS * schedule.samples)
    streams = [pilot.stream() for _ in range(_TRIALS)]
    trials = pilot.map(lambda stream: descend(task, schedule, stream, pilot.check, part), streams)
    log_rates = logsumexp([trial.log_rates for trial in trials], axis=0) - math.log(_TRIALS)
    variances = [trial.relative_variances.max() if trial.population else 1.0 for trial in trials]
    if not np.isfinite(log_rates).all():
        log_rates = _rough_rates(task, seen)
    share = 1.0
    if part is not None:
        # Only the sum must be steady. The share is not squared, since a skewed part skews it too.
        own = np.mean([np.exp(t.log_rates[0] - log_rates[0]) * t.mean_losses[0] for t in trials])
        share = float(expit(math.log(max(own, 1e-300)) + log_rates[0] - part.log_elsewhere))
    return AnnealPlan(task, schedule, log_rates, share * float(np.mean(variances)), part, share)


def size_populations(
    task: Task, pilot: Pilot, seen: Survey, part: Part | None = None
) -> AnnealPlan:
    """Double both frames and steps until the variance can be measured, then set the frames.

    More steps help frames pass between modes of failure, and more frames help where they cannot.
    Long frames mix slowly, so their first growth is all in steps. Only the frames divide the
    variance in a known way, so only they are extrapolated.
    """
    population, patience = base_population(task), 1.0
    coordinates = task.chain.dimensions + task.chain.fading_dimensions
    largest = max(population, _LARGEST_POPULATION_COORDINATES // coordinates)
    try:
        plan = _try(task, pilot, first_schedule(task, seen), seen, part)
    except OverBudget:
        # Any schedule is unbiased, and the populations' own spread will show if it is too small.
        rates = _rough_rates(task, seen)
        share = 1.0 if part is None else float(expit(rates[0] - part.log_elsewhere))
        return AnnealPlan(
            task, first_schedule(task, seen), rates, share * TARGET_VARIANCE, part, share
        )
    for rung in range(1, _RUNGS):
        if plan.relative_variance <= _MEASURABLE_VARIANCE:
            break
        grown = population if rung == 1 and is_long(task) else min(2 * population, largest)
        population, patience = grown, patience * 4 * population / grown
        try:
            plan = _try(task, pilot, _schedule(task, seen, population, patience), seen, part)
        except OverBudget:
            break
    if plan.relative_variance > _MEASURABLE_VARIANCE:
        plan.warnings += (
            "the interval is doubtful: the pilot found no population size that is steady enough",
        )
        return plan
    variance = plan.relative_variance / (1 - plan.relative_variance)
    needed = population * variance / TARGET_VARIANCE
    final = min(max(16 * math.ceil(needed / 16), population // 2), largest)
    schedule = _schedule(task, seen, final, patience * max(1.0, needed / largest))
    variance *= population / max(final, needed)
    return AnnealPlan(task, schedule, plan.log_units, variance, part, plan.share)
