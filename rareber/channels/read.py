"""The read channel of flash memory: Gaussian noise, and a few comparisons with thresholds."""

import functools
import math

import numpy as np
from scipy.special import log_ndtr

from rareber import spec
from rareber.channels.base import Channel
from rareber.errors import InputError
from rareber.modulation import Modulation
from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, load, select, splat, store

_MOST_READS = 63
_FARTHEST, _CLOSEST = 100.0, 1e-4


@kernel
def _look_up(received: Array, edges: Array, llrs: Array) -> None:
    for index in range(0, received.size, LANES):
        level, llr = load(received, index), splat(llrs[0])
        for edge in range(edges.size):
            llr = select(level > edges[edge], llrs[edge + 1], llr)
        store(received, index, llr)


def _log_between(low: Array, high: Array) -> Array:
    """ln(Φ(high) − Φ(low)), from the side on which both are small."""
    mirrored = low > -high
    low, high = np.where(mirrored, -high, low), np.where(mirrored, -low, high)
    return log_ndtr(high) + np.log(-np.expm1(log_ndtr(low) - log_ndtr(high)))


@functools.lru_cache(maxsize=256)
def bin_llrs(thresholds: tuple[float, ...], deviation: float) -> Array:
    """ln P(bin | +1)/P(bin | −1) for each bin between the thresholds, from the lowest up.

    >>> bin_llrs((-0.5, 0.0, 0.5), 0.5).astype(float).round(2).tolist()
    [-6.43, -1.85, 1.85, 6.43]
    """
    edges = np.array([-np.inf, *thresholds, np.inf])
    zero, one = ((edges - level) / deviation for level in (1, -1))
    llrs = _log_between(zero[:-1], zero[1:]) - _log_between(one[:-1], one[1:])
    return np.clip(llrs, -1e30, 1e30).astype(np.float32)


class Read(Channel):
    """Flash reads: levels ±1 in Gaussian noise, known only by thresholds such as -0.3/0/0.3.

    Each bit gets the exact LLR of its bin. A point's crossover is that of one read at 0, which is
    the raw bit error rate.
    """

    binary = True

    def __init__(self, *, thresholds: str) -> None:
        try:
            levels = sorted(float(part) + 0.0 for part in thresholds.split("/"))
        except ValueError:
            levels = [math.nan]
        if not all(abs(level) <= _FARTHEST for level in levels):
            raise InputError(
                f"read thresholds must be numbers from {-_FARTHEST:g} to {_FARTHEST:g} between "
                f"slashes, such as -0.3/0/0.3 for the levels ±1; not '{thresholds}'"
            )
        if len(levels) > _MOST_READS:
            raise InputError(f"read takes 1 to {_MOST_READS} thresholds, not {len(levels)}")
        if np.diff(levels).min(initial=1) < _CLOSEST:
            raise InputError(f"read thresholds={thresholds} must be at least {_CLOSEST:g} apart")
        self.thresholds = tuple(levels)
        self.spec = spec.write("read", thresholds="/".join(map(spec.write_value, levels)))
        # With no threshold at 0, the middle bin has an LLR of zero, which breaks no tie.
        self.symmetric = 0 in levels and levels == [-level for level in reversed(levels)]

    def llrs(
        self, modulation: Modulation, received: Array, gains: Array | None, sigma: float
    ) -> Array:
        edges = np.float32(modulation.amplitude) * np.array(self.thresholds, np.float32)
        _look_up(received, edges, bin_llrs(self.thresholds, sigma / modulation.amplitude))
        return received
