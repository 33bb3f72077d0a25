"""The SNR at which RCU meets a target.

The pilot comes close, and measures the slope there. The run then estimates RCU at that SNR, and
one step along the slope closes what is left.
"""

import dataclasses
import functools
import math
from collections.abc import Callable

from scipy.special import ndtri

from rareber.bounds.base import crossing, out_of_reach
from rareber.bounds.exponents import random_floor
from rareber.bounds.rcu.plan import RcuPlan, RcuSums
from rareber.bounds.setting import HIGHEST_DB, LOWEST_DB, Setting
from rareber.errors import InputError
from rareber.numerics.stream import Stream
from rareber.results.points import SMALLEST_RATE
from rareber.run.contract import Estimate, OverBudget, Pilot, Plan, Tally
from rareber.run.limits import Limits

# Chunks that the pilot runs at once. It is fixed, so that workers cannot change a number.
_AT_ONCE = 2


class _Goal:
    """The target on a scale that is nearly straight in dB: z = Φ⁻¹ of RCU's place in its range."""

    def __init__(self, setting: Setting, target: float, precision: float | None) -> None:
        self.target, self._floor = target, random_floor(setting)
        # With no signal the pairwise probability is uniform.
        ceiling = min(1 - math.exp(-setting.log_rivals) / 2 + self._floor / 2, 1.0)
        if target > 0.99 * ceiling:
            raise out_of_reach("rcu", setting, f"{target:g}")
        self._range = ceiling - self._floor
        self._z = self._probit(target)
        # dz / d ln RCU.
        self.leverage = math.exp(math.log(target / self._range) + self._z**2 / 2)
        self.leverage *= math.sqrt(2 * math.pi)
        # The step's error is the product of two of the pilot's, which this keeps small.
        room = min(target - self._floor, ceiling - target, target) / target
        self.pilot_precision = room * min(math.sqrt(precision or 0.01) / 3, 0.1)
        self.noise = self.pilot_precision * self.leverage

    def _probit(self, value: float) -> float:
        return float(ndtri(min(max((value - self._floor) / self._range, SMALLEST_RATE), 1 - 1e-9)))

    def excess(self, value: float) -> float:
        return self._probit(value) - self._z


def _probe(setting: Setting, raw: int, goal: _Goal, pilot: Pilot, esn0_db: float) -> float:
    """The excess at one SNR, from a short run."""
    plan = RcuPlan.of(setting.at(esn0_db), raw, Limits(goal.pilot_precision, None, None))
    size, total = plan.chunk_samples(0), None
    while True:
        pilot.spend(_AT_ONCE * size)
        streams = [pilot.stream() for _ in range(_AT_ONCE)]
        for tally in pilot.map(lambda stream: plan.run(size, stream, pilot.check), streams):
            total = tally if total is None else total + tally
        if total is not None and total.sums.squares > 0:
            log_value, error = plan.log_estimate(total)
            # Far from the target, a rough value shows the way.
            far = error < 0.3 and abs(log_value - math.log(goal.target)) > 20 * error
            if far or error <= goal.pilot_precision:
                return goal.excess(math.exp(log_value))


def _slope(
    probe: Callable[[float], float], centre: float, unit: float, span: float
) -> float | None:
    """dz/dB, over about `span` in z. `unit` is a guess at the dB in which z changes by 1."""
    reach = 0.6 * span * unit
    for _ in range(8):
        low, high = max(centre - reach, LOWEST_DB), min(centre + reach, HIGHEST_DB)
        fall = probe(low) - probe(high)
        if 0.7 * span <= fall <= 3 * span:
            return -fall / (high - low)
        reach *= min(1.3 * span / max(fall, 1e-9), 3.0)
    return None


@dataclasses.dataclass(frozen=True, eq=False)
class TargetPlan(Plan[RcuSums]):
    near: RcuPlan
    goal: _Goal
    slope: float
    divisible = True

    @classmethod
    def of(
        cls, setting: Setting, raw: int, target: float, limits: Limits, pilot: Pilot
    ) -> "TargetPlan":
        goal, unit = _Goal(setting, target, limits.precision), 8 / math.sqrt(setting.k)
        probe = functools.partial(_probe, setting, raw, goal, pilot)

        def excess(esn0_db: float) -> float:
            found = probe(esn0_db)
            return found if abs(found) > 1.5 * goal.noise else 0.0

        try:
            near = crossing(excess, setting.esn0_db, unit)
            slope = None if near is None else _slope(probe, near, unit, max(10 * goal.noise, 0.3))
        except OverBudget:
            raise InputError(
                f"the limit on samples is too low to find where rcu meets {target:g}"
            ) from None
        if near is None or slope is None:
            raise out_of_reach("rcu", setting, f"{target:g} steeply enough to solve for it")
        finest = limits.precision and min(limits.precision, goal.pilot_precision)
        plan = RcuPlan.of(setting.at(near), raw, dataclasses.replace(limits, precision=finest))
        return cls(plan, goal, slope, method="rcu", finest_precision=limits.precision or 0.0)

    def no_sums(self) -> RcuSums:
        return self.near.no_sums()

    def chunk_samples(self, index: int) -> int:
        return self.near.chunk_samples(index)

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        return self.near.run(samples, stream, check)

    def estimates(self, tally: Tally) -> list[Estimate]:
        (near,), goal = self.near.estimates(tally), self.goal
        setting = self.near.setting
        if not near.value:
            return [dataclasses.replace(near, place=setting.place)]
        solved = setting.at(setting.esn0_db - goal.excess(near.value) / self.slope)
        error, scale = near.std_error / near.value, goal.target / near.value
        moved = dataclasses.replace(
            near,
            value=goal.target,
            std_error=goal.target * error,
            ci_low=near.ci_low * scale,
            ci_high=min(near.ci_high * scale, 1.0),
            settled=near.settled and error <= goal.pilot_precision,
            place=solved.place,
            details={
                **near.details,
                "log10_value": math.log10(goal.target),
                "target": goal.target,
                "snr_std_error_db": error * goal.leverage / -self.slope,
            },
        )
        return [moved]
