"""What the discrete and the continuous mixture share: their keys, checks and pilot."""

import copy
import numbers
from abc import abstractmethod
from dataclasses import replace
from typing import Any

from rareber import spec
from rareber.decoders.optimal import BitwiseMap
from rareber.errors import InputError
from rareber.estimators.mixture.centres import Centres
from rareber.estimators.mixture.plan import MixturePlan, Stage
from rareber.estimators.mixture.sampler import Bias, MixtureSampler, PlainFrames
from rareber.estimators.mixture.steering import Steering
from rareber.estimators.mixture.tuning import LIMITS, errors_are_common, log_unit_guess, tuned
from rareber.estimators.structured import LinkTask, Structured
from rareber.link.model import FlatLink
from rareber.numerics.stream import seeded_stream
from rareber.run.contract import Pilot, Plan

DEFENSIVE = 0.05
# A decoder that is not optimal gives skewed scores, on which a shorter run leans low.
_EFFECTIVE_IF_SKEWED = 400
# Sums over words are no logarithms, and need some room above float64's floor.
_LOG_SMALLEST_PAIRWISE_ERROR = -640.0
# A table has each count of iterations up to this, and then doubles it.
_SINGLE_ITERATIONS = 8


def decides_by_likelihood(link: FlatLink) -> bool:
    """Whether the decoder can fail only where another word is about as likely as the sent one."""
    return link.decoder.most_likely_word or link.decoder.most_likely_bits


def _stopped_early(link: FlatLink) -> list[FlatLink]:
    """The link with its decoder limited to 1, 2, … iterations, short of its own limit."""
    count, links = 1, []
    while link.decoder.limited and count < (link.decoder.iterations or 1):
        links.append(copy.copy(link))
        links[-1].decoder = link.decoder.limited(iterations=count)
        count += 1 if count < _SINGLE_ITERATIONS else count
    return links


def _underflows(link: FlatLink, centres: Centres) -> bool:
    return log_unit_guess(link.margin, centres.distance) < _LOG_SMALLEST_PAIRWISE_ERROR


def _number(what: str, value: object, low: float, high: float) -> float:
    number: Any = value
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not low <= number <= high:
        raise InputError(f"{what} must be from {low:g} to {high:g}, not {value!r}")
    return float(number)


class CodewordMixture(Structured):
    def __init__(self, **settings: Any) -> None:
        self._g, self._per_iteration = settings["g"], settings["per_iteration"]
        self._given = {
            key: _number(f"{self.name} {key}", settings[key], *limits)
            for key, limits in (LIMITS | {"defensive": (0.0, 0.9)}).items()
            if settings[key] is not None
        }
        self.spec = spec.write(self.name, **settings)

    @abstractmethod
    def _centres(self, link: FlatLink, pilot: Pilot) -> Centres: ...

    def _steering(self, link: FlatLink, centres: Centres) -> Steering | None:
        return None

    def _g_lacks(self, task: LinkTask) -> str | None:
        decoder = task.model.decoder
        if not isinstance(decoder, BitwiseMap):
            return f"the decoder map, not {decoder.spec}"
        if task.metric != "ber":
            return "the metric ber"
        if not decoder.returns_words:
            return f"a code that sends its message bits, which {task.model.code.spec} does not"
        return None

    def misfit(self, task: LinkTask) -> str | None:
        link = task.model
        if task.metric == "ser":
            return f"{self.name} estimates per or ber, not ser. Use aloe."
        if not (link.modulation.antipodal and link.in_awgn):
            parts = f"{link.modulation.spec} in {link.channel.spec}"
            return f"{self.name} needs bpsk or qpsk in awgn, not {parts}. Use anneal."
        if self._per_iteration and link.decoder.limited is None:
            return f"per_iteration needs the decoder bp or product, not {link.decoder.spec}"
        if self._g and (lacking := self._g_lacks(task)):
            return f"the g-method needs {lacking}. Leave g out."
        return None

    def _compile(self, task: LinkTask, centres: Centres) -> None:
        if not _underflows(task.model, centres):
            self._sampler(task, task.model, centres).scores(seeded_stream(0), 16)

    def _sampler(self, task: LinkTask, link: FlatLink, centres: Centres) -> MixtureSampler:
        g_method = self._g is not False and not self._g_lacks(task)
        steering = self._steering(link, centres)
        follows = g_method or centres.needs_bits
        bias = Bias(**self._given)
        return MixtureSampler(link, task.metric, centres, bias, follows, g_method, steering)

    def _stage(self, task: LinkTask, link: FlatLink, centres: Centres, pilot: Pilot) -> Stage:
        sampler = self._sampler(task, link, centres)
        free = [] if sampler.steering else [key for key in LIMITS if key not in self._given]
        iterations = link.decoder.iterations if self._per_iteration else None
        if decides_by_likelihood(link):
            return Stage(*tuned(sampler, pilot, free), iterations)
        plain = PlainFrames(task, link)
        if "translation" not in self._given and errors_are_common(plain, pilot):
            return Stage(plain, 0.0, iterations)
        return Stage(*tuned(sampler, pilot, free), iterations, _EFFECTIVE_IF_SKEWED)

    def prepare(self, task: LinkTask, pilot: Pilot) -> Plan:
        link = task.model
        centres = self._centres(link, pilot)
        if _underflows(link, centres):
            warning = f"{self.name} stops where a word's pairwise error is below 1e-277"
            blank = MixturePlan((), method=self.name, reason=centres.description)
            return replace(blank, futile="underflow", warnings=(warning,))
        links = [*_stopped_early(link), link] if self._per_iteration else [link]
        stages = tuple(self._stage(task, stopped, centres, pilot) for stopped in links)
        plan = MixturePlan(stages, method=self.name, reason=stages[-1].scorer.description)
        if all(isinstance(stage.scorer, PlainFrames) for stage in stages):
            return plan
        warnings = centres.warnings
        if not decides_by_likelihood(link):
            warnings += (
                f"{self.name} samples towards codewords, and this decoder can also fail elsewhere, "
                "as at a trapping set. Such failures can be missed with no sign, so take this "
                "value as a lower bound, and compare it with guard",
            )
        return replace(plan, reason=f"{centres.description}; {plan.reason}", warnings=warnings)
