"""The pilot: translation and scaling that minimise the second moment, as in section IV."""

import contextlib
import math
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr

from rareber.estimators.mc import COMMON_ERRORS, SHORT_PROBE
from rareber.estimators.mixture.centres import log_sum
from rareber.estimators.mixture.sampler import Bias, Hits, MixtureSampler, PlainFrames
from rareber.numerics.buffers import Array
from rareber.run.contract import OverBudget, Pilot

LIMITS = {"translation": (0.05, 4.0), "scale": (0.9, 4.0)}
_ROUNDS = 12
_FIRST_ROUND, _LARGEST_ROUND, _LARGEST_ROUND_BITS = 512, 1 << 16, 1 << 23
# The highest scores hold nearly all of the second moment, so only they are weighed again.
_MOST_KEPT = 1024
_PROBE_BATCH = 16
_FEW_HITS, _FEW_EFFECTIVE = 16, 30
# A round that lowers the second moment by less than this factor is the last.
_LOG_SMALL_GAIN = math.log(1.2)


def log_unit_guess(margin: float, distance: int) -> float:
    """The pairwise error of one lightest word."""
    return float(log_ndtr(-margin * math.sqrt(distance)))


def _round(sampler: MixtureSampler, pilot: Pilot, size: int) -> tuple[Hits, Array]:
    """The hits among `size` frames, and the logarithms of their scores."""
    pilot.spend(size)
    stream, parts, scores = pilot.stream(), [], []
    for done in range(0, size, sampler.batch):
        pilot.check()
        parts.append(sampler.hits(stream, min(sampler.batch, size - done)))
        scores.append(sampler.log_scores(parts[-1], sampler.bias))
    logs = np.concatenate(scores)
    order = np.argsort(-logs, kind="stable")[: np.isfinite(logs).sum()]

    def highest(name: str) -> Array:
        return np.concatenate([getattr(part, name) for part in parts])[order[:_MOST_KEPT]]

    bits = highest("bits") if sampler.follows else None
    return Hits(highest("noise"), bits, highest("log_losses"), highest("frame_losses")), logs[order]


def _improved(
    sampler: MixtureSampler, pilot: Pilot, hits: Hits, logs: Array, free: list[str]
) -> tuple[Bias, float]:
    """One parabolic step in each free parameter, and ln of the fall in the second moment.

    The second moment under another bias is the mean of score × the score under that bias.
    """

    def moment(bias: Bias) -> float:
        pilot.check()
        return float(log_sum(logs + sampler.log_scores(hits, bias)))

    reach = max(sampler.link.margin * math.sqrt(sampler.centres.distance), 2.0)
    steps = {"translation": 0.4 / reach, "scale": 0.2 / math.sqrt(sampler.link.code.n)}
    best, first = sampler.bias, float(log_sum(2 * logs))
    least = first
    for name in free:
        here, step = getattr(best, name), min(steps[name], getattr(best, name) / 2)
        below, above = (moment(replace(best, **{name: here + d})) for d in (-step, step))
        bend = max(below + above - 2 * least, 1e-9)
        moved = here + step * min(max((below - above) / (2 * bend), -3), 3)
        low, high = LIMITS[name]
        candidate = replace(best, **{name: round(min(max(moved, low), high), 4)})
        if (found := moment(candidate)) < least:
            best, least = candidate, found
    return best, first - least


def tuned(sampler: MixtureSampler, pilot: Pilot, free: list[str]) -> tuple[MixtureSampler, float]:
    """The sampler with its `free` parameters tuned, and ln of roughly its rate."""
    largest = min(_LARGEST_ROUND, max(64, _LARGEST_ROUND_BITS // sampler.link.code.n))
    size = min(_FIRST_ROUND, largest) if free else 32
    log_unit = log_unit_guess(sampler.link.margin, sampler.centres.distance)
    with contextlib.suppress(OverBudget):
        for _ in range(_ROUNDS):
            hits, logs = _round(sampler, pilot, size)
            if logs.size:
                log_unit = float(log_sum(logs)) - math.log(size)
            if not free:
                break
            if logs.size < _FEW_HITS:
                # The paper's advice: overbias, rather than see no error.
                wider = min(1.1 * getattr(sampler.bias, free[0]), LIMITS[free[0]][1])
                bias, size = replace(sampler.bias, **{free[0]: wider}), min(4 * size, largest)
                sampler = replace(sampler, bias=bias)
                continue
            effective = math.exp(2 * log_sum(logs) - log_sum(2 * logs))
            # A few samples can place a translation, but would fit the scale to their own noise.
            enough = effective >= _FEW_EFFECTIVE
            names = [name for name in free if enough or name == "translation"]
            bias, log_gain = _improved(sampler, pilot, hits, logs[:_MOST_KEPT], names)
            sampler = replace(sampler, bias=bias)
            if log_gain < _LOG_SMALL_GAIN and (enough or size == largest):
                break
            # The paper's rule, K = 100/(PΓ).
            size = min(max(size, math.ceil(100 * (size / effective - 1))), 4 * size, largest)
    return sampler, log_unit


def errors_are_common(plain: PlainFrames, pilot: Pilot) -> bool:
    with contextlib.suppress(OverBudget):
        pilot.spend(SHORT_PROBE)
        stream, failed = pilot.stream(), 0
        for _ in range(0, SHORT_PROBE, _PROBE_BATCH):
            pilot.check()
            failed += plain.scores(stream, _PROBE_BATCH)[0].size
        return failed >= COMMON_ERRORS
    return False
