"""The improved sphere-packing bound of Wiechman and Sason."""

import functools
import math

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from rareber.bounds.base import Figure
from rareber.bounds.hypothesis_test import FARTHEST, HypothesisTest, SymmetricConverse, single_uses
from rareber.bounds.quadrature import Quadrature
from rareber.bounds.setting import Setting

_WIDEST = 1e8
# Long words need many digits where ρ is small, and there the near grid serves. With a larger ρ,
# ln P is as large as the terms that make it, and a few digits of it are enough.
_MANY_USES, _NEAR_REACH, _WIDE_DEPTH = 200, 0.5, 13.0


def _loss(x: float, rate: float) -> float:
    """rate·x − ln(1/2 − 1/4x²), which is convex for x > 1/√2."""
    return rate * x - math.log(0.5 - 0.25 / x**2)


def _least_loss_at(rate: float) -> float:
    """Its minimiser, the root of 2x³ − x = 2/rate."""
    if rate * _WIDEST**3 <= 1:
        return _WIDEST
    return max(float(np.roots([2, 0, -1, -2 / rate]).real.max()), math.sqrt(0.5) + 1e-12)


class _Inequalities:
    """The theorem at one s = ρ/(1 + ρ), for any x."""

    def __init__(self, nodes: Quadrature, setting: Setting, reach: float) -> None:
        share, uses = -math.expm1(-reach), setting.uses
        tilt = HypothesisTest(nodes, math.expm1(reach)).tilt(share)
        spread = math.sqrt(2 * uses * tilt.variance)
        self._exponent = uses * (tilt.log_scale + share * tilt.mean)
        self._room = setting.log_words + uses * (tilt.log_scale - (1 - share) * tilt.mean)
        self._rate_cost, self._error_cost = (1 - share) * spread, share * spread
        self._safest, self._ideal = map(_least_loss_at, (self._rate_cost, self._error_cost))

    def _slack(self, x: float) -> float:
        return self._room - _loss(x, self._rate_cost)

    @property
    def slack(self) -> float:
        """By how much the condition on M holds, at the x that suits it best."""
        return self._slack(self._safest)

    def log_bound(self) -> float:
        """At the best x that meets the condition, of which there must be one."""
        x = self._ideal
        if self._slack(x) < 0:
            x = brentq(self._slack, self._safest, x) if self.slack > 0 else self._safest
        return self._exponent - _loss(x, self._error_cost)


class ImprovedSpherePacking(SymmetricConverse):
    """Wiechman and Sason's improved sphere-packing bound, for PSK and the BSC: no code is better.

    It is the meta-converse's test, bounded by Chebyshev's inequality under the tilt s = ρ/(1 + ρ).
    Let μ(s) = n ln ∫ W^(1−s) q^s, with q held fixed in the derivatives, and c = 1/2 − 1/(4x²). If

        ln M ≥ −μ − (1 − s) μ' + (1 − s) x √(2μ'') − ln c,

    then ln P ≥ μ − s μ' − s x √(2μ'') + ln c. The bound is the best over s and x.
    """

    name = spec = "isp"
    meaning = "the improved sphere-packing bound: no code is better"

    def figure(self, setting: Setting) -> Figure:
        setting = single_uses(setting)
        nodes = Quadrature(setting)
        if setting.uses < _MANY_USES or _Inequalities(nodes, setting, _NEAR_REACH).slack < 0:
            nodes = Quadrature(setting, wide=True, rough=True, depth=_WIDE_DEPTH)
        at = functools.cache(functools.partial(_Inequalities, nodes, setting))
        close = 1e-3 / setting.uses
        # The search is in ln(1 + ρ). The condition holds from `low` on, and the best is soon after.
        low = high = 0.0
        while at(high).slack < 0 and high < FARTHEST:
            low, high = high, min(3 * high + 0.5, FARTHEST)
        if at(high).slack < 0 or setting.k == 1:
            return Figure(-math.inf, reason="with so few words, the theorem says nothing")
        if high > low:
            low = brentq(lambda reach: at(reach).slack, low, high, xtol=close)
        middle, high = low, low + 1 / setting.uses
        while high < FARTHEST and at(high).log_bound() > at(middle).log_bound():
            middle, high = high, low + 5 * (high - low)
        best = minimize_scalar(
            lambda reach: -at(reach).log_bound(),
            bounds=(low, min(high, FARTHEST)),
            method="bounded",
            options={"xatol": (high - low) / 300},
        )
        return Figure(-float(best.fun), {"rho": math.expm1(best.x)})
