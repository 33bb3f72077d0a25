"""Histogram-shaping Monte Carlo: stratified sampling over the bins of a noise gauge."""

import math
from typing import Literal

import numpy as np

from rareber import spec
from rareber.codes.convolutional import ConvolutionalCode
from rareber.errors import InputError, unknown
from rareber.estimators.hsmc.bins import Law
from rareber.estimators.hsmc.counts import Counts, measure, no_sums
from rareber.estimators.hsmc.linear import Linear
from rareber.estimators.hsmc.metropolis import Chains
from rareber.estimators.hsmc.own import Own, check_own, load_gauge
from rareber.estimators.hsmc.paper import paper_plan
from rareber.estimators.hsmc.quadratic import Quadratic
from rareber.estimators.hsmc.stages import shaped_plan
from rareber.estimators.hsmc.trend import Fit
from rareber.estimators.mc import MonteCarloPlan
from rareber.estimators.structured import LinkTask, Structured
from rareber.link.model import FlatLink
from rareber.modulation.qam import SquareQam
from rareber.numerics.stream import seeded_stream
from rareber.run.contract import OverBudget, Pilot, Plan
from rareber.usercode.gauge import Gauge
from rareber.usercode.identity import UserCode

_GAUGES = ("linear", "quadratic", "burst")
_PAPER_BINS, _PAPER_BURST_BINS, _MOST_BINS, _PAPER_CUT = 20, 100, 1000, 1e-11
_CONSTRAINT_LENGTHS = 3


def _default_segment(link: FlatLink) -> int:
    """Three constraint lengths over the rate, in real coordinates."""
    code, modulation = link.code, link.modulation
    if not isinstance(code, ConvolutionalCode):
        raise InputError(
            f"the burst gauge takes its segments from a constraint length, and {code.spec} has "
            "none. Give segment=, or use hsmc:gauge=quadratic."
        )
    bits = _CONSTRAINT_LENGTHS * (code.memory + 1) * len(code.generators)
    return -(-bits * modulation.dimensions // modulation.bits_per_symbol)


class Hsmc(Structured):
    """Histogram shaping in AWGN. The gauge is linear, quadratic, burst or py:FILE:NAME.

    A gauge Q is a number that says roughly how harmful a frame's noise is. Its range is cut into
    bins of known probability p_m, bin m gets n_m frames of which E_m fail, and

        rate = Σ p_m·E_m/n_m,   with the least variance at n_m ∝ p_m·√(P_m(1 − P_m)),

    where P_m is the bin's error rate: (20) and (23) of Yu, Lin and Sang. By default a pilot chooses
    the n_m and its frames are set aside, which leaves no bias. mode=paper is their Algorithm 3.
    """

    name = "hsmc"

    def __init__(
        self,
        *,
        gauge: str | Gauge = "quadratic",
        mode: Literal["unbiased", "paper"] = "unbiased",
        segment: int | None = None,
        bins: int | None = None,
        cut: float | None = None,
    ) -> None:
        if isinstance(gauge, Gauge):
            self._gauge = f"py:{type(gauge).__module__}:{type(gauge).__qualname__}"
            self._own: Gauge | None = gauge
        else:
            self._gauge, self._own = gauge, load_gauge(gauge) if gauge[:3] == "py:" else None
        if self._own is None and self._gauge not in _GAUGES:
            raise unknown("hsmc gauge", self._gauge, (*_GAUGES, "py:FILE:NAME"))
        self._paper, self._segment = mode == "paper", segment
        settings: dict[str, object] = {"mode": mode}
        if segment is not None:
            if gauge != "burst":
                raise InputError(f"hsmc segment is for gauge=burst, not gauge={self._gauge}")
            settings["segment"] = spec.whole_number("hsmc segment", segment, 1)
        if not self._paper and (bins is not None or cut is not None):
            raise InputError("hsmc bins and cut are for mode=paper: the default lays its own bins")
        usual = _PAPER_BURST_BINS if gauge == "burst" else _PAPER_BINS
        self._bins = spec.whole_number("hsmc bins", usual if bins is None else bins, 2, _MOST_BINS)
        self._cut = _PAPER_CUT if cut is None else cut
        if not 1e-250 <= self._cut <= 0.1:
            raise InputError(f"hsmc cut is a probability from 1e-250 to 0.1, not {self._cut:g}")
        if self._paper:
            settings |= {"bins": self._bins, "cut": self._cut}
        # A path keeps its letter case.
        self.spec = spec.write("hsmc", **settings).replace(":", f":gauge={self._gauge},", 1)

    def identity(self) -> dict[str, str]:
        return {} if self._own is None else {"method_source": UserCode(self._own).digest()}

    def misfit(self, task: LinkTask) -> str | None:
        try:
            self.law(task)
        except InputError as error:
            return str(error)
        return None

    def law(self, task: LinkTask) -> Law:
        """The gauge on this link. It refuses a link that it does not fit."""
        link = task.model
        channel, modulation, width = link.channel, link.modulation, link.dimensions
        other = "aloe" if task.model.is_uncoded else "anneal"
        if not link.in_awgn:
            other = "fade or anneal" if channel.fades else "anneal"
            raise InputError(f"hsmc gauges the noise of awgn, not {channel.spec}. Use {other}.")
        if self._own is not None:
            return Own(self._own, self._gauge, width, modulation.amplitude)
        if not (modulation.antipodal or isinstance(modulation, SquareQam)):
            raise InputError(
                f"the gauges of hsmc fit bpsk, qpsk and square QAM with no priors, not "
                f"{modulation.spec}. Use {other}, or a gauge of your own."
            )
        if self._gauge == "linear":
            if not modulation.antipodal:
                raise InputError(
                    f"the linear gauge fits bpsk and qpsk, not {modulation.spec}. "
                    "Use hsmc:gauge=quadratic."
                )
            return Linear(width)
        segment = width if self._gauge == "quadratic" else self._segment or _default_segment(link)
        levels = 2 if modulation.antipodal else math.isqrt(len(modulation.points))
        outer = float(modulation.points.max()) * (levels - 2) / (levels - 1)
        return Quadratic(width, min(segment, width), levels, outer, self._paper, self._gauge)

    def warm_up(self, task: LinkTask) -> None:
        law = self.law(task)
        if isinstance(law, Own):
            return check_own(law, task.model)
        bins, stream = law.bins(np.array([-np.inf, np.inf])), seeded_stream(0)
        which = np.zeros(1, np.int64)
        measure(task, bins, which, stream, lambda: None)
        if not self._paper:
            Fit(bins, Counts.of(no_sums(bins) + 1)).trend(0.0)
        elif bins.weighted:
            chains = Chains(bins, task.model.draw(stream, 1))
            chains.step(task.model.draw(stream, 1), which, stream)
            chains.record(which, which > 0)

    def prepare(self, task: LinkTask, pilot: Pilot) -> Plan:
        if self._paper:
            return paper_plan(task, pilot, self.law(task), self._bins, self._cut)
        try:
            return shaped_plan(task, pilot, self.law(task))
        except OverBudget:
            reason = "the pilot of hsmc does not fit in the limit on samples"
            warning = "the limit on samples is too low to shape bins, so this is plain Monte Carlo"
            return MonteCarloPlan(task, reason=reason, warnings=(warning,))
