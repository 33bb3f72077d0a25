"""Where the mixture's part ends, and how the work is split between it and annealing."""

import contextlib
import dataclasses
import math

import numpy as np
from scipy.special import expit, logsumexp

from rareber.estimators.anneal.plan import LEAST_POPULATIONS, AnnealPlan, Leg
from rareber.estimators.anneal.routes import Survey
from rareber.estimators.anneal.schedule import descend
from rareber.estimators.anneal.sizing import first_schedule, size_populations
from rareber.estimators.base import Task
from rareber.estimators.guard.floor import Floor
from rareber.estimators.guard.plan import DRAWS_PER_REACH, GuardPlan, Partition, least_populations
from rareber.run.contract import OverBudget, Pilot

# The reach is this many times the pilot's largest weight, and within these multiples of the rate.
_HEADROOM, _LEAST_REACH, _MOST_REACH = 10.0, 200.0, 10_000.0
# Annealing is left out, or is not sized, if its pilot's share is under these times the precision.
# That pilot can be low by a factor of 30.
_NEGLIGIBLE, _MINOR = 0.001, 0.3
# Times the precision: how much of what annealing meets may lie between the reach and the cap.
_OUT_OF_REACH = 0.15
# A reach past this marks a soft edge. The cap may then be this many times the reach.
_SOFT_REACH, _HIGHEST_CAP = 1000.0, 100.0
_NAMED_SHARE, _MOST_NAMED = 0.05, 3


def _raised(task: Task, pilot: Pilot, seen: Survey, part: Partition) -> tuple[Partition, float]:
    """The partition with its cap raised to the failures that annealing meets, and their ln rate.

    A structure with a soft edge fails at weights beyond the reach too. Annealing does not meet
    those if the floor is hidden, so they are better left with the mixture.
    """
    schedule = first_schedule(task, seen.routes[0])
    pilot.spend(schedule.samples)
    descent = descend(task, schedule, pilot.stream(), pilot.check)
    log_rate = max(descent.log_rates[0], seen.log_rate)
    if (population := descent.population) is None:
        return part, log_rate
    losses = population.weights * task.losses(population.wrong)
    share = expit(log_rate + math.log(losses.sum()) - part.log_elsewhere)
    log_weights = part.log_weights(population.frames)
    order = np.argsort(log_weights)
    order = order[log_weights[order] > part.log_reach]
    allowed = np.cumsum(losses[order]) / losses.sum() * share < _OUT_OF_REACH * task.aim
    # One population's frames are too much alike to risk more than a minor part on.
    if share > 0.5 or not allowed.any():
        return part, log_rate
    log_cap = min(float(log_weights[order[allowed][-1]]), part.log_reach + math.log(_HIGHEST_CAP))
    return dataclasses.replace(part, log_cap=log_cap), log_rate


def _annealed(
    task: Task, pilot: Pilot, seen: Survey, part: Partition, log_rate: float
) -> AnnealPlan:
    share = float(expit(log_rate - part.log_elsewhere))
    if share < _MINOR * task.aim:
        legs = []
        for route in seen.routes:
            own = route.log_rate - seen.log_rate
            units = np.array([log_rate + own])
            legs.append(Leg(first_schedule(task, route), units, share * math.exp(own), 0.0))
        return AnnealPlan.of(task, legs, part)
    return size_populations(task, pilot, seen, part)


def _reason(floor: Floor, rest: AnnealPlan | None, seen: Survey) -> str:
    shares = floor.trial.shares(len(floor.labels), floor.label_of[floor.trial.groups])
    shares *= 1 - rest.share if rest else 1.0
    order = np.argsort(-shares, kind="stable")[:_MOST_NAMED]
    named = [
        f"{label.count:,} {label.name}{'s' * (label.count > 1)} (about {shares[place]:.0%})"
        for place, label in zip(order, (floor.labels[place] for place in order), strict=True)
        if place == order[0] or shares[place] >= _NAMED_SHARE
    ]
    near = f"a mixture counts the failures near what a search found, led by {', '.join(named)}"
    if rest:
        return f"{near}; for the others (about {rest.share:.0%}), {rest.reason}"
    return f"{near}; a trial descent puts the others at a mere {math.exp(seen.log_rate):.0e}"


def divide(task: Task, pilot: Pilot, seen: Survey, floor: Floor, samples: float) -> GuardPlan:
    """`samples` is what annealing alone would take. It may raise `OverBudget`."""
    trial = floor.trial
    log_frames = float(logsumexp(trial.log_weights)) - math.log(trial.draws)
    log_unit = max(log_frames, seen.log_rate)
    affordable = math.exp(log_frames - log_unit) * samples / (4 * DRAWS_PER_REACH)
    affordable = min(max(affordable, _LEAST_REACH), _MOST_REACH)
    wanted = max(_HEADROOM * math.exp(trial.log_weights.max() - log_unit), _LEAST_REACH)
    log_reach = log_unit + math.log(min(wanted, affordable))
    partition, rest = Partition(floor.tilts, log_reach, log_reach, trial.log_rate), None
    log_rate = seen.log_rate
    if seen.reached_target and log_rate > trial.log_rate + math.log(_NEGLIGIBLE * task.aim):
        # One freak weight makes any floor look both soft and dominant.
        others = np.exp(np.sort(trial.log_weights)[:-1] - log_rate).sum() / trial.draws
        if wanted > _SOFT_REACH and others > 1:
            with contextlib.suppress(OverBudget):
                partition, log_rate = _raised(task, pilot, seen, partition)
        rest = _annealed(task, pilot, seen, partition, log_rate)

    # The mixture's frames are the cheaper, so it is asked for only a third of the variance.
    variance = float(np.square(np.exp(trial.log_scores - trial.log_rate)).sum()) / trial.draws
    share = 1 - rest.share if rest else 1.0
    reach = share * math.exp(log_reach - log_frames)
    draws = max(3 * variance * (share / task.aim) ** 2, 1.2 * DRAWS_PER_REACH * reach)
    if rest is None:
        draws = min(draws, samples) / LEAST_POPULATIONS
    else:
        populations = max(least_populations(rest.share), rest.relative_variance / task.aim**2)
        draws = min(draws / populations, 4 * rest.chunk_samples(0))
    plan = GuardPlan(
        task,
        floor.labels,
        floor.label_of,
        floor.missing,
        partition,
        rest,
        max(math.ceil(draws), 64),
        log_unit,
        reason=_reason(floor, rest, seen),
        warnings=rest.warnings if rest else task.model.blind_spots(),
    )
    if task.max_samples is not None and pilot.samples + plan.chunk_samples(0) > task.max_samples:
        raise OverBudget
    return plan
