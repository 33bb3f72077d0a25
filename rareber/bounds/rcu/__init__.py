"""The random-coding union bound, by nested importance sampling."""

import dataclasses
import math
from typing import Literal

from rareber import spec
from rareber.bounds.base import Bound, crossing, out_of_reach, shannon_limit_db
from rareber.bounds.exponents import require_above_floor
from rareber.bounds.rcu.frames import GaussianFrames
from rareber.bounds.rcu.plan import RcuPlan, tilt_of
from rareber.bounds.rcu.target import TargetPlan
from rareber.bounds.setting import Setting
from rareber.errors import InputError
from rareber.numerics.stream import seeded_stream
from rareber.run.contract import Pilot, Plan
from rareber.run.limits import Limits, checked_limits

_PAPER_N1, _MOST_N1 = 500, 1_000_000
# Each worker holds two float32 tables with a metric for each letter and point.
_MOST_METRICS = 1 << 25


class Rcu(Bound):
    """The random-coding union bound, by importance sampling: some code is at least this good.

    RCU = E[min{1, (M − 1) pep(x, y)}], estimated as in Font-Segura, Martinez and Guillén i
    Fàbregas: N2 pairs (x, y) come from the law (22), tilted by the ρ of (27), and are weighed by
    (25). The pairwise probability is taken under the tilt τ of (18).

    mode=paper, which n1 implies, estimates it from N1 rival words by (17). The minimum is concave,
    so that estimate is low by k1/N1, as in (30). The default mode uses a second-order saddlepoint
    where many letters are in doubt, and elsewhere extrapolates to an endless N1.

    n2 fixes the count of outer samples, in place of a precision.
    """

    name = "rcu"
    meaning = "the random-coding union bound: some code is at least this good"

    def __init__(
        self,
        *,
        mode: Literal["auto", "paper"] = "auto",
        n1: int | None = None,
        n2: int | None = None,
    ) -> None:
        self._n1, self._n2 = 0, None if n2 is None else spec.whole_number("rcu n2", n2, 1)
        if mode == "paper" or n1 is not None:
            self._n1 = spec.whole_number("rcu n1", _PAPER_N1 if n1 is None else n1, 1, _MOST_N1)
            self.meaning = "the random-coding union bound in the paper's raw form, which is low"
        mode = "paper" if self._n1 else "auto"
        self.spec = spec.write(self.name, mode=mode, n1=self._n1 or None, n2=self._n2)

    def check(self, setting: Setting) -> None:
        alphabet = setting.alphabet
        if setting.letters * max(alphabet.points.shape) > _MOST_METRICS:
            raise InputError(
                f"n={setting.n:,} is too long for rcu with this constellation, which allows "
                f"{_MOST_METRICS // (alphabet.copies * max(alphabet.points.shape)):,}"
            )

    def warm_up(self, setting: Setting) -> None:
        if not setting.channel.binary:
            short = dataclasses.replace(setting, n=2)
            GaussianFrames(short, 0.0, 0.01, 0).draw(1, seeded_stream(0), lambda: None)

    def limits(
        self,
        precision: float | None,
        max_time: float | None,
        max_samples: int | None,
        solving: bool,
    ) -> Limits:
        if self._n2 is None:
            return checked_limits(precision, max_time, max_samples)
        if solving or max_samples is not None:
            other = "a target" if solving else "a limit on samples"
            raise InputError(f"n2 fixes the count of samples, so it does not go with {other}")
        return checked_limits(None, max_time, self._n2)

    def start(self, setting: Setting, target: float) -> float:
        """Where Gallager's bound meets the target, a little above the answer."""
        require_above_floor(self.name, setting, target)

        def excess(esn0_db: float) -> float:
            depth = max(-tilt_of(setting.at(esn0_db))[1], 0.0)
            return round(math.sqrt(-math.log(target)) - math.sqrt(depth), 2)

        found = crossing(excess, shannon_limit_db(setting), 2.0)
        if found is None:
            raise out_of_reach(self.name, setting, f"{target:g}")
        return found

    def prepare(self, setting: Setting, target: float | None, limits: Limits, pilot: Pilot) -> Plan:
        if target is None:
            return RcuPlan.of(setting, self._n1, limits)
        return TargetPlan.of(setting, self._n1, target, limits, pilot)
