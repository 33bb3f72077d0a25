"""Simulators as users write them, with rates that are known in closed form."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import stats

import rareber as rb
from rareber.certify import Truth

Q = stats.norm.sf


@dataclass(frozen=True)
class System:
    function: Callable[..., Any]
    at: float
    truth: Truth = field(repr=False)
    metric: str = "per"
    code: Any = None

    def estimator(self, method: str, **options: Any) -> Callable[[int], rb.Point]:
        simulator = rb.Simulator(self.function, code=self.code)
        options |= {"at": self.at, "metric": self.metric, "method": method, "workers": 1}
        return lambda seed: rb.estimate(simulator, rng=seed, **options)[0]


def _one_bit(draw, margin):
    bit = draw.bits()
    return ((1 - 2 * bit) * margin + draw.noise() < 0) != bit


def _three_wrong_bits(draw, margin):
    bits = draw.bits(7)
    return (((1 - 2 * bits) * margin + draw.noise(7) < 0) != bits).sum(axis=1) > 2


def _estimated_branches(draw, snr_db):
    sigma, bits = 10 ** (-snr_db / 20), draw.bits(1)
    h = draw.normal(4, complex=True)
    pilot = h + sigma * draw.noise(4, complex=True)
    y = h * (1 - 2 * bits) + sigma * draw.noise(4, complex=True)
    return ((pilot.conj() * y).real.sum(axis=1, keepdims=True) < 0) != bits


def _estimated_branches_ber(snr_db):
    """As for differential detection: the two samples have the correlation SNR/(1 + SNR)."""
    p = 1 / (2 + 2 * 10 ** (snr_db / 10))
    return p**4 * sum(math.comb(3 + k, k) * (1 - p) ** k for k in range(4))


def _five_erasures(draw, p):
    return draw.events(p, 24).sum(axis=1) > 4


def _disparity(draw, ones):
    return draw.bits(48).sum(axis=1) >= ones


def _long_run(draw, length):
    totals = np.cumsum(np.pad(draw.bits(80), ((0, 0), (1, 0))), axis=1)
    windows = totals[:, int(length) :] - totals[:, : -int(length)]
    return ((windows == 0) | (windows == length)).any(axis=1)


def _impulses_or_noise(draw, level):
    impulses = draw.events(5e-5, 20).sum(axis=1) > 2
    return impulses | (abs(draw.noise(3).sum(axis=1)) > level * math.sqrt(3))


def _overflow(draw, limit):
    noise = draw.noise(63)
    return ((noise > 3.2).sum(axis=1) > 7) | (noise < -limit).any(axis=1)


def _laplace(draw, level):
    return -np.log(draw.uniform(3)).sum(axis=1) > level


def _rice(draw, snr_db):
    return abs(2 + draw.normal(complex=True)) + 10 ** (-snr_db / 20) * draw.noise() < 0


def _truth(value, source):
    return Truth(float(value), source)


BY_CAUSE = {
    "noise": System(_one_bit, 7.0, _truth(Q(7.0), "normal tail")),
    "fading": System(
        _estimated_branches, 30.0, _truth(_estimated_branches_ber(30.0), "closed form"), "ber"
    ),
    "events": System(_five_erasures, 3e-4, _truth(stats.binom.sf(4, 24, 3e-4), "binomial tail")),
    "data": System(_disparity, 46, _truth(stats.binom.sf(45, 48, 0.5), "binomial tail")),
}
TWO_MODES = System(
    _impulses_or_noise,
    6.4,
    _truth(stats.binom.sf(2, 20, 5e-5) + 2 * Q(6.4), "binomial and normal tails"),
)
OTHERS = {
    "three_wrong_bits": System(
        _three_wrong_bits, 4.0, _truth(stats.binom.sf(2, 7, Q(4.0)), "binomial tail")
    ),
    # A run of over half the frame starts it, or follows the other bit.
    "run_of_equal_bits": System(_long_run, 44, _truth(2.0**-44 * (2 + 36), "sum over its starts")),
    "overflow_of_one_sample": System(
        _overflow, 7.8, _truth(63 * Q(7.8) + stats.binom.sf(7, 63, Q(3.2)), "sum of two tails")
    ),
    "laplace_noise": System(_laplace, 35.0, _truth(stats.gamma.sf(35, 3), "gamma tail")),
    # The gain's density is flat across so deep a fade, to 1e-7.
    "rice_fading": System(_rice, 80.0, _truth(math.exp(-4) * 1e-8 / 2, "the density at zero")),
}
