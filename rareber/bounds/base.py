"""What the bounds have in common, and how those with no randomness ride on the runner."""

import dataclasses
import functools
import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from scipy.optimize import brentq

from rareber.bounds.quadrature import MOST_DIMENSIONS
from rareber.bounds.setting import HIGHEST_DB, LOWEST_DB, Setting
from rareber.errors import InputError
from rareber.numerics.stream import Stream
from rareber.results.points import SMALLEST_RATE, Place
from rareber.run.contract import Estimate, Pilot, Plan, Tally
from rareber.run.limits import Limits, checked_limits

UNDERFLOW = f"the value is below {SMALLEST_RATE:g} and stored as 0; `details` has its log10_value"
_SOLVED_DB, _LONGEST_STEP_DB = 1e-5, 8.0
# A result with no error meets it at once.
_ANY_PRECISION = 0.1


class Bound(ABC):
    name: str
    # Every setting, defaults included.
    spec: str
    # What its value says, for the header.
    meaning: str
    metric = "per"

    def check(self, setting: Setting) -> None:
        """Refuse a channel or a constellation for which it does not hold."""
        if setting.alphabet.dimensions > MOST_DIMENSIONS:
            raise InputError(
                f"{self.name} integrates over at most {MOST_DIMENSIONS} dimensions, and this "
                f"constellation has {setting.alphabet.dimensions}. Use rcu or sp59."
            )

    def warm_up(self, setting: Setting) -> None:  # noqa: B027
        """Load or compile kernels, before any clock starts."""

    @abstractmethod
    def limits(
        self,
        precision: float | None,
        max_time: float | None,
        max_samples: int | None,
        solving: bool,
    ) -> Limits:
        """The limits under which it runs, from those that were asked for."""

    @abstractmethod
    def start(self, setting: Setting, target: float) -> float:
        """An Es/N0 from which to look for the target. It refuses one that is out of reach."""

    @abstractmethod
    def prepare(self, setting: Setting, target: float | None, limits: Limits, pilot: Pilot) -> Plan:
        """The plan for the setting's SNR, or for the SNR at which the bound meets `target`."""


@dataclass(frozen=True)
class Figure:
    """A value by its natural logarithm."""

    log_value: float
    details: Mapping[str, float] = field(default_factory=dict)
    reason: str = ""


def crossing(excess: Callable[[float], float], start: float, step: float) -> float | None:
    """The Es/N0 at which a falling function passes zero, if that is within the range."""
    excess, here = functools.cache(excess), start
    step = math.copysign(step, excess(start))
    while excess(here) != 0:
        there = min(max(here + step, LOWEST_DB), HIGHEST_DB)
        if there == here:
            return None
        if excess(there) * step < 0:
            return float(brentq(excess, here, there, xtol=_SOLVED_DB))
        here, step = there, min(max(2 * step, -_LONGEST_STEP_DB), _LONGEST_STEP_DB)
    return here


def out_of_reach(name: str, setting: Setting, goal: str) -> InputError:
    return InputError(
        f"with n={setting.n} and k={setting.k}, {name} does not pass {goal} at any Es/N0 from "
        f"{LOWEST_DB:g} to {HIGHEST_DB:g} dB"
    )


def shannon_limit_db(setting: Setting) -> float:
    """The Es/N0 at which Gaussian inputs in AWGN have the rate as their capacity."""
    dimensions = setting.letters * setting.alphabet.dimensions
    esn0 = math.expm1(2 * setting.log_words / dimensions) * dimensions / (2 * setting.n)
    return min(max(10 * math.log10(esn0 / setting.channel.branches), LOWEST_DB), HIGHEST_DB)


@dataclass(frozen=True, eq=False)
class Known(Plan[tuple[()]]):
    """A result that needs no samples."""

    figure: Figure
    place: Place | None = None

    def no_sums(self) -> tuple[()]:
        return ()

    def chunk_samples(self, index: int) -> int:
        return 0

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        return Tally(0, ())

    def estimates(self, tally: Tally) -> list[Estimate]:
        value, details = math.exp(self.figure.log_value), dict(self.figure.details)
        if self.figure.log_value == -math.inf:
            return [Estimate(0.0, 0.0, 0.0, 0.0, 0.0, details=details, place=self.place)]
        details = details | {"log10_value": self.figure.log_value / math.log(10)}
        if value < SMALLEST_RATE:
            return [
                Estimate(
                    0.0, 0.0, 0.0, SMALLEST_RATE, 0.0, True, (UNDERFLOW,), details, place=self.place
                )
            ]
        return [Estimate(value, 0.0, value, value, 0.0, details=details, place=self.place)]


class Formula(Bound):
    """A bound with no randomness."""

    @abstractmethod
    def figure(self, setting: Setting) -> Figure: ...

    def solve(self, setting: Setting, target: float) -> float:
        """The Es/N0 at which it equals `target`."""

        def excess(esn0_db: float) -> float:
            # The root of an exponent is nearly straight in dB.
            depth = min(max(-self.figure(setting.at(esn0_db)).log_value, 0.0), sys.float_info.max)
            return math.sqrt(-math.log(target)) - math.sqrt(depth)

        found = crossing(excess, shannon_limit_db(setting), 2.0)
        if found is None:
            raise out_of_reach(self.name, setting, f"{target:g}")
        return found

    def limits(
        self,
        precision: float | None,
        max_time: float | None,
        max_samples: int | None,
        solving: bool,
    ) -> Limits:
        checked_limits(_ANY_PRECISION if precision is None else precision, max_time, max_samples)
        return Limits(_ANY_PRECISION, None, None)

    def start(self, setting: Setting, target: float) -> float:
        return shannon_limit_db(setting)

    def prepare(self, setting: Setting, target: float | None, limits: Limits, pilot: Pilot) -> Plan:
        if target is None:
            figure = self.figure(setting)
            return Known(figure, method=self.name, reason=figure.reason)
        setting = setting.at(self.solve(setting, target))
        figure = self.figure(setting)
        figure = dataclasses.replace(figure, details={**figure.details, "target": target})
        return Known(figure, setting.place, method=self.name, reason=figure.reason)
