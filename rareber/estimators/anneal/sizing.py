"""The second half of the pilot: trial populations, enlarged until one alone is steady enough."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import expit, logsumexp

from rareber.estimators.anneal.plan import AnnealPlan, Leg
from rareber.estimators.anneal.routes import Route, Survey
from rareber.estimators.anneal.schedule import Part, Schedule, descend, make_schedule
from rareber.estimators.anneal.survey import USUAL_POPULATION, base_population, is_long
from rareber.estimators.base import Task
from rareber.numerics.buffers import Array
from rareber.results.points import SMALLEST_RATE
from rareber.run.contract import OverBudget, Pilot

# Var(Z)/Z² of one population. With much more, the mean of 16 is too skewed for a t interval.
TARGET_VARIANCE = 0.11
# A population's estimate of its own variance is too low beyond this.
_MEASURABLE_VARIANCE = 0.25
# Frames that mix have far less variance each than the path's squared length. Those that do not have
# weights with a heavy tail, which a trial and an interval both miss.
_MIXED_SHARE, _LEAST_MIXED_VARIANCE = 0.5, 3.0
_TRIALS = 2
_RUNGS = 6
_STEPS_PER_SQUARED_LENGTH = 4
_LARGEST_POPULATION_COORDINATES = 1 << 23


def _steps(task: Task, route: Route, length: float) -> int:
    """Very long paths are those of few-dimensional failures, which mix well: hence the cap."""
    steps = _STEPS_PER_SQUARED_LENGTH * length * min(length, 8.0)
    steps *= USUAL_POPULATION / base_population(task)
    return max(math.ceil(steps), (4 if route.path.blind else 2) * len(route.path.moves))


def _schedule(task: Task, route: Route, population: int, step_factor: float) -> Schedule:
    """Start as deep as plain draws go for about a fifth of the time of the steps.

    That shortens the path, and lets the start see rarer modes of failure.
    """
    log_rates, length = np.maximum.accumulate(route.log_rates), float(route.lengths[-1])
    start = float(route.log_stresses[-1])
    lowest = max(math.log(max(task.stresses)), route.log_stresses[1])
    # A deeper start needs fewer steps, which pay for fewer draws: a few rounds settle the two.
    for _ in range(3 * route.path.starts_anywhere):
        step_time = step_factor * _steps(task, route, length) * task.model.failure_cost
        log_rate = max(math.log(5 / step_time), log_rates[0] + 2)
        start = max(float(np.interp(log_rate, log_rates, route.log_stresses)), lowest)
        length = float(np.interp(start, route.log_stresses, route.lengths))
    steps = round(step_factor * _steps(task, route, length))
    return make_schedule(task, route, start, population, steps)


def first_schedule(task: Task, route: Route) -> Schedule:
    return _schedule(task, route, base_population(task), 1.0)


def _rough_rates(task: Task, route: Route) -> Array:
    return np.interp(np.log(task.stresses), route.log_stresses, route.log_rates)


def _try(
    task: Task, pilot: Pilot, schedule: Schedule, route: Route, part: Part | None, elsewhere: float
) -> Leg:
    pilot.spend(_TRIALS * schedule.samples)
    streams = [pilot.stream() for _ in range(_TRIALS)]
    trials = pilot.map(lambda stream: descend(task, schedule, stream, pilot.check, part), streams)
    log_rates = logsumexp([trial.log_rates for trial in trials], axis=0) - math.log(_TRIALS)
    variances = [trial.relative_variances.max() if trial.population else 1.0 for trial in trials]
    if not np.isfinite(log_rates).all():
        log_rates = _rough_rates(task, route)
    # Only the sum must be steady. The share is not squared, since a skewed part skews it too.
    own = np.mean([np.exp(t.log_rates[0] - log_rates[0]) * t.mean_losses[0] for t in trials])
    share = float(expit(math.log(max(own, SMALLEST_RATE)) + log_rates[0] - elsewhere))
    return Leg(schedule, log_rates, share, share * float(np.mean(variances)))


def _unmixed(route: Route, leg: Leg) -> float:
    """Over 1 if blind moves need more steps. A link's own moves are known to mix."""
    length = np.interp(math.log(leg.schedule.stresses[0]), route.log_stresses, route.lengths)
    most = max(_MIXED_SHARE * float(length) ** 2, _LEAST_MIXED_VARIANCE)
    return route.path.blind * leg.schedule.population * leg.relative_variance / most


def _sized(task: Task, pilot: Pilot, route: Route, part: Part | None, elsewhere: float) -> Leg:
    """Double both frames and steps until the variance can be measured, then set the frames.

    More steps help frames pass between modes of failure, and more frames help where they cannot.
    Long frames and blind moves mix slowly, so their first growth is all in steps. Only the frames
    divide the variance in a known way, so only they are extrapolated. `elsewhere` is a rough ln of
    the metric over the failures that others count.
    """
    population, step_factor = base_population(task), 1.0
    coordinates = sum(block.size for block in task.model.blocks)
    largest = max(population, _LARGEST_POPULATION_COORDINATES // coordinates)
    steps_first = 2 if route.path.blind else int(is_long(task))
    try:
        leg = _try(task, pilot, first_schedule(task, route), route, part, elsewhere)
    except OverBudget:
        # Any schedule is unbiased, and the populations' own spread will show if it is too small.
        rates = _rough_rates(task, route)
        share = float(expit(rates[0] - elsewhere))
        return Leg(first_schedule(task, route), rates, share, share * TARGET_VARIANCE)
    for rung in range(1, _RUNGS):
        mixed = rung > steps_first or _unmixed(route, leg) <= 1
        if mixed and leg.relative_variance <= _MEASURABLE_VARIANCE:
            break
        grown = population if rung <= steps_first else min(2 * population, largest)
        population, step_factor = grown, step_factor * 4 * population / grown
        try:
            schedule = _schedule(task, route, population, step_factor)
            leg = _try(task, pilot, schedule, route, part, elsewhere)
        except OverBudget:
            break
    if leg.relative_variance > _MEASURABLE_VARIANCE:
        return replace(leg, steady=False)
    variance = leg.relative_variance / (1 - leg.relative_variance)
    needed = population * variance / TARGET_VARIANCE
    final = min(max(16 * math.ceil(needed / 16), population // 2), largest)
    step_factor, effort = step_factor * max(1.0, needed / largest), max(final, needed)
    if route.path.blind and final < population and step_factor > 1:
        # A call of a user's function has a fixed cost, so steps are saved before frames.
        saving = max(final / population, min(_unmixed(route, leg), 1.0))
        final, step_factor, effort = population, step_factor * saving, population * saving
    schedule = _schedule(task, route, final, step_factor)
    variance *= population / effort
    return replace(leg, schedule=schedule, relative_variance=variance)


def size_populations(
    task: Task, pilot: Pilot, seen: Survey, part: Part | None = None
) -> AnnealPlan:
    # The survey's rates are those of frames, and a failed frame has at least one wrong bit.
    log_loss = float(np.log(task.losses(np.ones(1))[0]))
    legs = []
    for route in seen.routes:
        others = [other.log_rate + log_loss for other in seen.routes if other is not route]
        elsewhere = np.logaddexp.reduce([part.log_elsewhere if part else -np.inf, *others])
        legs.append(_sized(task, pilot, route, part, float(elsewhere)))
    return AnnealPlan.of(task, legs, part)
