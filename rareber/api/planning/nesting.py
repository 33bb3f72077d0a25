"""The best count of frames for each channel draw, by the steps of Loyka and Gagnon, section IV.

Step 1 measures variance × time (23) on short runs at each M, and step 2 takes the least. A short
run's own variance is too noisy to compare, and is zero at a low rate. So each M is only timed, and
its variance comes from the two parts of (16), which are measured once.
"""

from collections.abc import Callable

from rareber.api.planning.trial import Stopwatch
from rareber.estimators.base import Task
from rareber.estimators.nested import NestedPlan
from rareber.results.forecast import Nesting
from rareber.run.runner import Runner

_FRAMES = (1, 2, 5, 10, 20, 50, 100, 200, 500, 1000)
_PACE_SECONDS, _SHARE_SECONDS = 0.05, 0.15
_SHARE_FRAMES, _SHARE_PRECISION = 10, 0.1
_LEAST_SHARE_SAMPLES = 200 * _SHARE_FRAMES
_BACK_OFFS_DB = (0, 1, 2, 4, 7, 10, 15, 20, 25, 30, 40, 50, 60, 80, 100, 150, 200)
# Timings this close cannot be told apart, and the smaller M has the narrower interval.
_TIMING_NOISE = 0.1


def channel_share(
    stopwatch: Stopwatch, task_below: Callable[[float], Task], pace: float
) -> tuple[float, float] | None:
    """The share of one frame's variance that its gains explain, and how many dB lower it was taken.

    Where errors are too rare for a short run, the SNR is lowered until they are not. By (20) to
    (22) the share tends to a constant at high SNR. `pace` is the time of a frame.
    """
    seconds = max(_SHARE_SECONDS, _LEAST_SHARE_SAMPLES * pace)
    if seconds > max(stopwatch.max_time, _SHARE_SECONDS):
        return None
    for back_off in _BACK_OFFS_DB:
        task = task_below(back_off)
        plan = NestedPlan(task, _SHARE_FRAMES)
        trial = stopwatch.pace(plan, task.model.place.key, seconds)
        seen = trial.estimate
        if seen and seen.settled and seen.std_error <= _SHARE_PRECISION * seen.value:
            channel, noise = seen.details["channel_variance"], seen.details["noise_variance"]
            return channel / (channel + _SHARE_FRAMES * noise), back_off
    return None


def nestings(stopwatch: Stopwatch, task: Task, share: float) -> list[Nesting]:
    """Each M, timed on one thread, up to the first at which a draw is too slow to time."""
    rows = []
    with Runner(stopwatch.runner.seed, 1) as runner:
        alone = Stopwatch(runner, stopwatch.max_time)
        for frames in _FRAMES:
            trial = alone.pace(NestedPlan(task, frames), task.model.place.key, _PACE_SECONDS)
            if not trial.marks:
                break
            factor, pace = 1 + (frames - 1) * share, trial.undisturbed_seconds_per_sample
            rows.append(Nesting(frames, factor, pace, factor * pace))
            if frames * pace > _SHARE_SECONDS:
                break
    return rows


def best(rows: list[Nesting]) -> Nesting:
    least = min(row.variance_time for row in rows)
    return next(row for row in rows if row.variance_time <= least * (1 + _TIMING_NOISE))
