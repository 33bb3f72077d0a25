"""The forecast for one SNR, from its trials."""

import dataclasses
import functools
import math
import sys
from collections.abc import Callable

from rareber.api.planning import nesting
from rareber.api.planning.trial import Stopwatch, Trial
from rareber.estimators import METHODS
from rareber.estimators.base import Task
from rareber.estimators.mc import MonteCarloPlan
from rareber.estimators.nested import Nested
from rareber.link import model_of
from rareber.link.model import FlatLink
from rareber.link.snr import Snr
from rareber.model.base import Model
from rareber.results.forecast import Cost, PointForecast
from rareber.results.points import SMALLEST_RATE
from rareber.run.contract import Estimate

# A forecast is as rough as the rate behind it, and no trial runs for a finer one than this.
_TRIAL_PRECISION = 0.1
_ROUGH_PRECISION = 0.3
_PACE_SECONDS = 0.2


def _frame_variance(seen: Estimate) -> float:
    """The relative variance of one plain frame. For PER it is (1 − P)/P."""
    variance = seen.plain_frames * (seen.std_error / seen.value) ** 2
    # An exact method has no variance to scale, and a loss in [0, 1] has at most this much.
    return variance if 0 < variance < math.inf else (1 - seen.value) / seen.value


def _whole(samples: float) -> float:
    """Rounded up, and finite so that JSON can hold it."""
    return float(math.ceil(min(max(samples, 1.0), sys.float_info.max)))


def _plain_cost(samples: float, pace: Trial, at_least: bool) -> Cost:
    samples = _whole(samples)
    if not pace.marks:
        return Cost("mc", samples, pace.pilot_seconds, True)
    return Cost("mc", samples, pace.seconds_for(samples), at_least)


def _auto_cost(trial: Trial, precision: float) -> Cost:
    plan, seen = trial.progress.plan, trial.estimate
    method = plan.method if plan else "pilot"
    if seen is None or not trial.marks:
        return Cost(method, float(trial.progress.samples), trial.progress.seconds, True)
    done = trial.marks[-1].samples
    # No run stops before its error bar can be trusted, however coarse its precision.
    least = next((mark.samples for mark in trial.marks if mark.estimate.settled), done)
    shortfall = seen.std_error / seen.value / precision
    samples = _whole(max(done * shortfall * shortfall, least))
    seconds = trial.pilot_seconds + trial.seconds_for(samples)
    return Cost(method, trial.pilot_samples + samples, seconds)


def forecast_point(
    stopwatch: Stopwatch, model: Model, metric: str, errors_on: str, precision: float
) -> PointForecast:
    task, place, link = Task((model,), metric, precision, None), model.place, model.view(FlatLink)
    auto = METHODS.build("auto")
    stopwatch.warm_up(auto, task)
    prepare = functools.partial(auto.prepare, task)
    trial = stopwatch.estimate(prepare, place.key, max(precision, _TRIAL_PRECISION), _PACE_SECONDS)
    pace = stopwatch.pace(MonteCarloPlan(task), place.key, _PACE_SECONDS)

    seen = trial.estimate or pace.estimate
    warnings = [*(trial.progress.plan.warnings if trial.progress.plan else ())]
    if seen is not None:
        variance = _frame_variance(seen)
        warnings += seen.warnings
        if pace.estimate is not None and pace.estimate.settled and metric == "ber":
            variance = _frame_variance(pace.estimate)
        elif (
            metric == "ber"
            and link
            and link.is_uncoded
            and min(link.channel.block, link.symbols) > 1
        ):
            # A trial that follows one symbol takes the others as independent.
            variance *= min(link.channel.block, link.symbols)
            warnings.append("symbols that share a fade count as one, so mc may need fewer frames")
        if seen.std_error > _ROUGH_PRECISION * seen.value:
            error = seen.std_error / seen.value
            warnings.append(f"the rate is known only to {error:.0%}: raise the time limit")
    elif trial.progress.stop == "underflow":
        variance = 1 / SMALLEST_RATE
    else:
        # The limit is on the share of frames that fail, which bounds every metric's variance.
        limits = [run.marks[-1].estimate.ci_high for run in (trial, pace) if run.marks]
        variance = 1 / min(limits, default=1.0) - 1
        warnings.append("no trial saw an error, so these are lower limits: raise the time limit")

    plain = variance / precision / precision
    point = PointForecast(
        ebn0_db=place.ebn0_db,
        esn0_db=place.esn0_db,
        crossover=place.crossover,
        at=place.at,
        metric=metric,
        value=seen.value if seen else None,
        std_error=seen.std_error if seen else None,
        mc=_plain_cost(plain, pace, seen is None),
        auto=_auto_cost(trial, precision),
        warnings=tuple(warnings),
    )
    if not (link and link.channel.fades):
        return point

    def task_below(decibels: float) -> Task:
        lower = Snr(link.snr.ebn0_db - decibels, link.snr.esn0_db - decibels)
        return Task((model_of(link.link, lower, errors_on),), metric, precision, None)

    return _with_nesting(point, stopwatch, task_below, pace)


def _with_nesting(
    point: PointForecast, stopwatch: Stopwatch, task_below: Callable[[float], Task], pace: Trial
) -> PointForecast:
    """Step 3 of the paper: the full run at the best M takes b_M times the frames of mc."""
    stopwatch.warm_up(Nested(), task_below(0))
    frame_seconds = pace.seconds_per_sample if pace.marks else math.inf
    share = nesting.channel_share(stopwatch, task_below, frame_seconds)
    rows = nesting.nestings(stopwatch, task_below(0), share[0]) if share else []
    if share is None or not rows:
        warning = "too few frames ran to find the best nested:frames=, so raise the time limit"
        return dataclasses.replace(point, warnings=(*point.warnings, warning))
    chosen = nesting.best(rows)
    samples = _whole(point.mc.samples * chosen.variance_factor)
    seconds = point.mc.seconds * (chosen.variance_time / rows[0].variance_time)
    note = f"errors are rare, so the variances of nested were measured {share[1]:g} dB lower"
    return dataclasses.replace(
        point,
        nested=Cost(Nested(frames=chosen.frames).spec, samples, seconds, point.mc.at_least),
        best_frames=chosen.frames,
        nestings=tuple(rows),
        warnings=(*point.warnings, note) if share[1] else point.warnings,
    )
