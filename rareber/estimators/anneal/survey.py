"""The first half of the pilot: one quick, adaptive descent that maps the path."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from rareber.estimators.anneal.population import Population, draw_failures, moves_for
from rareber.estimators.base import Task
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream
from rareber.work import Pilot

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
LOG_SMALLEST_RATE = math.log(1e-300)


@dataclass(frozen=True)
class Survey:
    """What the descent saw at each of its levels, from the target (s = 1) up to the start."""

    log_scales: Array
    log_rates: Array
    # Σ of the deviations of ln weight from the target up. The cost grows as its square.
    lengths: Array
    # The size that each move should have at each level.
    sizes: dict[str, Array]

    @property
    def reached_target(self) -> bool:
        return bool(self.log_scales[0] == 0)


def is_long(task: Task) -> bool:
    """Short frames need many to outweigh a step's fixed cost. Long ones do better on more steps."""
    return task.chain.code.n >= 512


def base_population(task: Task) -> int:
    return min(128 if is_long(task) else USUAL_POPULATION, max(64, 2 * task.chain.batch))


def _find_start(task: Task, pilot: Pilot, stream: Stream) -> tuple[float, float]:
    """ln s at which failures are common, and their rate there. It is at least each point's own."""

    def rate_at(log_scale: float) -> float:
        pilot.spend(_SEARCH_FRAMES)
        scale = math.exp(log_scale)
        failed, _, _ = draw_failures(task.chain, scale, _SEARCH_FRAMES, 0, stream, pilot.check)
        return failed / _SEARCH_FRAMES

    low = high = max(math.log(chain.sigma / task.chain.sigma) for chain in task.chains)
    stride = 0.1
    # This ends: with enough noise the output ignores the message, so half the frames fail.
    while (rate := rate_at(high)) < _COMMON:
        low, high, stride = high, high + stride, min(2 * stride, 2.0)
    while rate > _TOO_COMMON and high - low > 1e-4:
        middle = (low + high) / 2
        if (middle_rate := rate_at(middle)) < _COMMON:
            low = middle
        else:
            high, rate = middle, middle_rate
    return high, rate


def survey(task: Task, pilot: Pilot) -> Survey:
    chain, stream, size = task.chain, pilot.stream(), base_population(task)
    log_scale, rate = _find_start(task, pilot, stream)
    population = None
    while population is None:
        pilot.spend(draws := math.ceil(size / rate))
        population = Population.start(chain, math.exp(log_scale), draws, size, stream, pilot.check)

    moves = moves_for(chain)
    logits = dict.fromkeys(moves, -1.0) | {"mild": 1.0}
    # A size that has saturated must come down again in a few steps. Only "mild" gains from the
    # last per cent, as its window nears a hard decision's threshold.
    largest = dict.fromkeys(moves, 2.5) | {"mild": 7.0}
    levels: list[list[float]] = []
    step, length, aim = -_BURN_IN_CYCLES * len(moves), 0.0, _ACCEPTANCE
    while log_scale > 0 and population.log_rate > LOG_SMALLEST_RATE:
        if step >= 0 and step % (_CYCLES_PER_TINY_STEP * len(moves)) == 0:
            pilot.spend(size)
            tiny = population.move("step", float(expit(logits["step"])) / _TINY)
            aim = max(_ACCEPTANCE * min(tiny / _TINY_ACCEPTANCE, 1.0), _LOWEST_AIM)
        kind = moves[step % len(moves)]
        pilot.spend(size)
        acceptance = population.move(kind, float(expit(logits[kind])))
        # Acceptance falls by about a quarter for each unit of logit, so this is near Newton's step.
        change = (acceptance - aim) * (3.0 if acceptance > 0.02 else 6.0)
        logits[kind] = min(max(logits[kind] + change, -25.0), largest[kind])
        step += 1
        if step > 0:
            levels.append([log_scale, population.log_rate, length, *logits.values()])
            # A population that has not mixed shows too little spread, and must not hurry.
            spread = max(population.energy_spread(), math.sqrt(chain.dimensions))
            drop = min(_STRIDE / spread, log_scale)
            log_scale, length = log_scale - drop, length + drop * spread
            population.cool(math.exp(log_scale))
    levels.append([log_scale, population.log_rate, length, *logits.values()])
    log_scales, log_rates, lengths, *columns = np.array(levels[::-1]).T
    sizes = dict(zip(logits, map(expit, columns), strict=True))
    return Survey(log_scales, log_rates, length - lengths, sizes)
