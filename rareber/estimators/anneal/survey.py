"""The first half of the pilot: one quick, adaptive descent that maps the path."""

import math
from collections.abc import Callable

import numpy as np
from scipy.special import expit

from rareber.estimators.anneal.population import Population, draw_failures
from rareber.estimators.anneal.routes import Route, Survey
from rareber.estimators.base import Task
from rareber.model.base import Path
from rareber.numerics.stream import Stream
from rareber.results.points import SMALLEST_RATE
from rareber.run.contract import Pilot

# A rejected frame is decoded sooner than a failing one, which favours bold proposals.
_ACCEPTANCE = 0.22
# An iterative decoder can be chaotic: the least change then redraws its luck, and no size of move
# is often accepted. So the aim shrinks with the acceptance of a step this many times smaller.
_TINY, _TINY_ACCEPTANCE, _LOWEST_AIM, _CYCLES_PER_TINY_STEP = 8, 0.75, 0.07, 3
_COMMON, _TOO_COMMON = 0.03, 0.25
_SEARCH_FRAMES = 256
# The deviation of ln weight in one step of the survey.
_STRIDE = 0.08
_BURN_IN_CYCLES = 3
USUAL_POPULATION = 256
LOG_SMALLEST_RATE = math.log(SMALLEST_RATE)
# More noise than this would overflow float32.
_LOG_HIGHEST_STRESS = 60.0


def is_long(task: Task) -> bool:
    """Short frames need many to outweigh a step's fixed cost. Long ones do better on more steps."""
    return task.model.length >= 512


def base_population(task: Task) -> int:
    return min(128 if is_long(task) else USUAL_POPULATION, max(64, 2 * task.model.batch))


def failing_share(path: Path, stress: float, pilot: Pilot, stream: Stream) -> float:
    pilot.spend(_SEARCH_FRAMES)
    return draw_failures(path, stress, _SEARCH_FRAMES, 0, stream, pilot.check)[0] / _SEARCH_FRAMES


def just_common(
    rate_at: Callable[[float], float], low: float, high: float, rate: float
) -> tuple[float, float]:
    """Bisect down from `high`, where frames fail at `rate`, until they are not too common."""
    while rate > _TOO_COMMON and high - low > 1e-4:
        middle = (low + high) / 2
        if (middle_rate := rate_at(middle)) < _COMMON:
            low = middle
        else:
            high, rate = middle, middle_rate
    return high, rate


def survey(task: Task, pilot: Pilot, path: Path) -> Survey:
    """From where failures are common. That is at least each point's own stress."""
    stream = pilot.stream()

    def rate_at(log_stress: float) -> float:
        return failing_share(path, math.exp(log_stress), pilot, stream)

    low = high = max(map(math.log, task.stresses))
    stride = 0.1
    while (rate := rate_at(high)) < _COMMON:
        low, high, stride = high, high + stride, min(2 * stride, 2.0)
        if high > _LOG_HIGHEST_STRESS:
            return Survey(())
    start = just_common(rate_at, low, high, rate)
    return Survey((chart(path, *start, base_population(task), pilot, stream)[0],))


def chart(
    path: Path,
    log_stress: float,
    rate: float,
    size: int,
    pilot: Pilot,
    stream: Stream,
    log_floor: float = LOG_SMALLEST_RATE,
    stride: Callable[[float], float] = lambda length: _STRIDE,
) -> tuple[Route, Population]:
    """Descend from a start where `rate` of the frames fail, unless the rate passes the floor."""
    population = None
    while population is None:
        pilot.spend(draws := math.ceil(size / rate))
        population = Population.start(path, math.exp(log_stress), draws, size, stream, pilot.check)

    moves = path.moves
    logits = {move.name: move.first_logit for move in moves}
    levels: list[list[float]] = []
    step, length, aim = -_BURN_IN_CYCLES * len(moves), 0.0, _ACCEPTANCE
    while log_stress > 0 and population.log_rate > log_floor:
        if step >= 0 and step % (_CYCLES_PER_TINY_STEP * len(moves)) == 0:
            pilot.spend(size)
            tiny = population.move(path.step, float(expit(logits[path.step.name])) / _TINY)
            aim = max(_ACCEPTANCE * min(tiny / _TINY_ACCEPTANCE, 1.0), _LOWEST_AIM)
        move = moves[step % len(moves)]
        pilot.spend(size)
        acceptance = population.move(move, float(expit(logits[move.name])))
        # Acceptance falls by about a quarter for each unit of logit, so this is near Newton's step.
        change = (acceptance - aim) * (3.0 if acceptance > 0.02 else 6.0)
        logits[move.name] = min(max(logits[move.name] + change, -25.0), move.largest_logit)
        step += 1
        if step > 0:
            levels.append([log_stress, population.log_rate, length, *logits.values()])
            spread = population.spread()
            drop = min(stride(length) / spread, log_stress)
            log_stress, length = log_stress - drop, length + drop * spread
            population.cool(math.exp(log_stress))
    levels.append([log_stress, population.log_rate, length, *logits.values()])
    log_stresses, log_rates, lengths, *columns = np.array(levels[::-1]).T
    sizes = dict(zip(logits, map(expit, columns), strict=True))
    return Route(path, log_stresses, log_rates, length - lengths, sizes), population
