"""ALOE: sampling the noise on the condition that at least one rare event happens."""

import math
from typing import Literal

from rareber.errors import unknown
from rareber.estimators.aloe.codewords import LARGEST_BOOK_BITS, LARGEST_K, Codewords
from rareber.estimators.aloe.packets import needs_labels, shares_fades, uncoded_plan
from rareber.estimators.aloe.plan import ScorePlan
from rareber.estimators.aloe.symbols import CoveredErrors, Receiver
from rareber.estimators.base import Offer
from rareber.estimators.mc import MonteCarloPlan
from rareber.estimators.structured import WEIGHED_FRAME, LinkTask, Structured, compile_plan
from rareber.link.model import FlatLink
from rareber.run.contract import Pilot, Plan, Tally


def _lacking_under_a_code(link: FlatLink) -> str | None:
    if not link.decoder.most_likely_word:
        return f"an uncoded link with hard decisions, or the decoder ml, not {link.decoder.spec}"
    if link.code.k > LARGEST_K or link.code.n << link.code.k > LARGEST_BOOK_BITS:
        return f"a code with k up to {LARGEST_K} and n·2^k up to {LARGEST_BOOK_BITS:,}"
    if not link.modulation.antipodal:
        return f"bpsk or qpsk under a code, not {link.modulation.spec}"
    return None if link.in_awgn else f"the channel awgn under a code, not {link.channel.spec}"


class Aloe(Structured):
    """Sample inside the error half-spaces: uncoded links, and ML up to k = 16.

    Errors are a union of half-spaces with the probabilities P_k. Each sample is drawn inside one,
    chosen in proportion to P_k, and with C(x) the count of those that hold it,

        rate = Σ P_k · mean(loss(x) / C(x)),

    which is (15) of Elvira and Santamaría. By default the faces of all the symbols form one
    mixture, so that a symbol's share of the samples follows its share of the union bound, and (16)
    bounds the variance. With mode=paper each symbol gets the same count, and (18) does.
    """

    name = "aloe"

    def __init__(self, *, mode: Literal["pooled", "paper"] = "pooled") -> None:
        if mode not in ("pooled", "paper"):
            raise unknown("aloe mode", str(mode), ("pooled", "paper"))
        self._stratified = mode == "paper"
        self.spec = "aloe:mode=paper" if self._stratified else "aloe"

    def misfit(self, task: LinkTask) -> str | None:
        link, count = task.model, len(task.model.modulation.points)
        if not link.is_uncoded and (lacking := _lacking_under_a_code(link)):
            return f"aloe needs {lacking}. Use anneal."
        if link.is_uncoded and shares_fades(task):
            return "aloe needs a packet's symbols to fade apart (block=1). Use fade."
        if self._stratified and (not link.is_uncoded or link.symbols > 1):
            return "aloe:mode=paper needs frames of one uncoded symbol. Use aloe."
        if self._stratified and task.max_samples is not None and task.max_samples < 2 * count:
            return (
                f"aloe:mode=paper needs two samples for each of the {count:,} symbols. "
                "Raise the limit on samples, or use aloe."
            )
        return None

    def plan(self, task: LinkTask, method: str = "aloe") -> Plan:
        """There is nothing to tune, so a plan needs no pilot."""
        if not task.model.is_uncoded:
            return ScorePlan.of(Codewords(task), method)
        errors = CoveredErrors(Receiver(task), needs_labels(task), self._stratified)
        return uncoded_plan(task, errors, method)

    def warm_up(self, task: LinkTask) -> None:
        compile_plan(self.plan(task))

    def prepare(self, task: LinkTask, pilot: Pilot) -> Plan:
        return self.plan(task)

    def recommendation(self, task: LinkTask) -> str | None:
        if not task.model.is_uncoded:
            return "the decoder fails only towards codewords"
        return None if task.model.channel.fades else "the link is uncoded"

    def probe_frames(self, task: LinkTask) -> int:
        return 0 if task.model.is_uncoded else super().probe_frames(task)

    def costed(self, task: LinkTask, plan: Plan, trial: Tally) -> Offer:
        assert isinstance(plan, ScorePlan)
        link, sampler = task.model, plan.sampler
        # A demapper weighs its points, and a decoder its codebook, a vector at a time.
        symbol = 10 + link.modulation.points.size / 8
        sample = sampler.cost / (link.symbols * symbol) if link.is_uncoded else 4 * WEIGHED_FRAME
        if cost := super().costed(task, plan, trial).cost:
            samples = max(plan.chunk_samples(0), plan.scored(trial).count_for(task.aim))
            return Offer(plan, cost._replace(own=samples * sample))
        # A sample's variance is at most the ceiling times a plain frame's.
        if sampler.log_ceiling + math.log(sample) > 0:
            loose = f"the bound that {plan.method} samples from is loose here"
            return Offer(MonteCarloPlan(task, reason=loose))
        return Offer(plan)
