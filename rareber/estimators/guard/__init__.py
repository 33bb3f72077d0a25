"""Annealing with a guard against error floors that it would miss."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rareber.estimators.anneal import Anneal
from rareber.estimators.anneal.plan import LEAST_POPULATIONS
from rareber.estimators.anneal.routes import Survey
from rareber.estimators.anneal.sizing import first_schedule
from rareber.estimators.anneal.survey import LOG_SMALLEST_RATE
from rareber.estimators.base import Offer, Task
from rareber.estimators.guard.division import divide
from rareber.estimators.guard.floor import FloorFinder
from rareber.estimators.guard.plan import METHOD
from rareber.estimators.guard.slots import Slots
from rareber.estimators.guard.tilts import Tilts
from rareber.model.coded import CodedNoise
from rareber.numerics.stream import seeded_stream
from rareber.run.contract import OverBudget, Pilot
from rareber.structures.explorer import compile_kernels
from rareber.structures.graph import graph_of

_LONGEST_BLOCK_BITS, _MOST_POINTS = 16, 1024
_OUT_OF_BUDGET = "the floor guard's search ran out of budget"


def obstacle(link: CodedNoise) -> str | None:
    """Why no guard applies to this link, if none does."""
    channel, modulation = link.channel, link.modulation
    if link.code.k == link.code.n:
        return "the link has no code"
    if link.fails_alike:
        return "a bounded-distance decoder fails alike on any bits"
    if graph_of(link.code) is None:
        return "the code has no parity-check matrix"
    if len(modulation.points) > _MOST_POINTS:
        return f"the modulation has over {_MOST_POINTS:,} points"
    if channel.quantile_shape:
        return "this fading's m · branches is no multiple of 1/2, or is large"
    if channel.fades and channel.block * modulation.bits_per_symbol > _LONGEST_BLOCK_BITS:
        return f"a fade lasts for over {_LONGEST_BLOCK_BITS} bits"
    return None


def _noted(offer: Offer, reason: str = "", warning: str = "", **changes: Any) -> Offer:
    plan = offer.plan
    assert plan is not None
    reason = "; ".join(filter(None, (plan.reason, reason)))
    warnings = (*plan.warnings, warning) if warning else plan.warnings
    return Offer(replace(plan, reason=reason, warnings=warnings, **changes), offer.cost)


class Guard(Anneal):
    """Annealing, and a mixture for the light codewords and trapping sets that a search finds.

    Let q be the mixture's density and p the link's. The frames with p/q ≤ W are the set A, and

        P(failure) = E_q[p/q · 1(failure, in A)] + P(failure) · P(not in A | failure).

    The mixture gives the first term, with weights that W bounds. Annealing gives the second, by
    counting only those of its final frames that lie outside A. No frame is in both, and a
    structure that annealing never meets is still counted.
    """

    name = METHOD

    def __init__(self) -> None:
        self.spec = METHOD

    def recommendation(self, task: Task) -> str:
        return ""

    def warm_up(self, task: Task) -> None:
        super().warm_up(task)
        if (link := task.model.view(CodedNoise)) and obstacle(link) is None:
            compile_kernels()
            one, stream = np.ones(1), seeded_stream(0)
            tilts = Tilts(Slots(link, [np.zeros((1, 1), int)]), one < 0, one, 0 * one, one)
            tilts.log_ratios(tilts.features(tilts.draw(tilts.choose(2, stream), stream)))

    def offer_after(self, seen: Survey, task: Task, pilot: Pilot) -> Offer:
        annealed = super().offer_after
        if seen.is_flat or not seen.routes or (link := task.model.view(CodedNoise)) is None:
            return annealed(seen, task, pilot)
        if why_not := obstacle(link):
            return _noted(annealed(seen, task, pilot), f"no floor guard applies, as {why_not}")
        samples = LEAST_POPULATIONS * sum(first_schedule(task, r).samples for r in seen.routes)
        samples = min(samples, task.max_samples or samples)
        # The survey's rate is that of frames, and a failed frame has at least one wrong bit.
        log_rate = seen.log_rate - (math.log(task.model.bits) if task.metric == "ber" else 0.0)
        try:
            finder = FloorFinder(task, link, pilot, samples, log_rate)
            floor = finder.find()
        except OverBudget:
            warning = f"{_OUT_OF_BUDGET}: raise the limit on samples"
            return _noted(annealed(seen, task, pilot), warning=warning)
        if floor is None or floor.trial.log_rate < LOG_SMALLEST_RATE:
            found = sum(kind.count for kind in finder.explorer.catalogue.kinds())
            reason = f"a search found {found:,} codewords and trapping sets, and none matters"
            offer = _noted(annealed(seen, task, pilot), reason, method=METHOD)
        else:
            offer = Offer(divide(task, pilot, seen, floor, samples))
        too_long = (
            f"{_OUT_OF_BUDGET}: the code is too long for information-set decoding, so only small "
            "sets were sought"
        )
        # What it leaves out is up to a hundredth of the precision.
        warning = "" if finder.explorer.can_reduce else too_long
        return _noted(offer, warning=warning, finest_precision=task.aim / 10)
