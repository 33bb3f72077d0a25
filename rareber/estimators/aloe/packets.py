"""From one symbol's errors to the metric of an uncoded frame."""

import math

import numpy as np

from rareber.estimators.aloe.plan import BoundedSampler, ScorePlan
from rareber.estimators.aloe.symbols import SymbolErrors
from rareber.estimators.mc import MonteCarloPlan
from rareber.estimators.structured import LinkTask
from rareber.numerics.buffers import Array
from rareber.run.contract import Plan

# Above this bound on a packet's wrong symbols, plain frames do better. It must not pass 2, so that
# each symbol's own bound is a probability.
_MOST_WRONG_SYMBOLS = 2.0


def is_packet(task: LinkTask) -> bool:
    """Whether the metric asks if any of several symbols is wrong."""
    return task.metric == "per" and task.model.symbols > 1


def shares_fades(task: LinkTask) -> bool:
    """Whether a packet's symbols fail together, which a rate for one symbol cannot tell."""
    return is_packet(task) and task.model.channel.fades and task.model.channel.block > 1


def needs_labels(task: LinkTask) -> bool:
    return task.metric == "ber" or (task.metric == "per" and task.model.fillers > 0)


class Packets(BoundedSampler):
    """Each sample is an error at a uniform place in the frame, where filler bits do not count.

    The BER adds over the places. So does the PER, as Σ P(the first error is at place l). The l
    earlier symbols are right with probability (1 − c·μ)^l, where c is a symbol's ceiling and μ its
    mean score, and the product of 1 − score over Binomial(l, c) more samples has that very mean.
    """

    def __init__(self, task: LinkTask, errors: SymbolErrors) -> None:
        self._errors, self._symbols = errors, task.model.symbols
        self._counts_bits, self._first_only = task.metric == "ber", is_packet(task)
        self._fillers = task.model.fillers if needs_labels(task) else 0
        scale = float(self._symbols)
        if self._counts_bits:
            self._bits = min(task.model.modulation.bits_per_symbol, task.model.bits)
            scale *= self._bits / task.model.bits
            self.losses_per_frame = self._symbols
        self.log_ceiling = errors.log_ceiling + math.log(scale)
        self.log_bound = errors.log_bound + math.log(scale)
        self.cost, self.description, self.strata = errors.cost, errors.description, errors.strata
        if self._symbols == 1:
            self.floor_share = errors.floor_share

    def draw(self, rng: np.random.Generator, strata: Array) -> tuple[Array, Array]:
        weights, wrong = self._errors.draw(rng, strata)
        if self._fillers or self._first_only:
            places = rng.integers(self._symbols, size=strata.size)
            wrong = np.where(places == self._symbols - 1, wrong >> self._fillers, wrong)
            if self._first_only:
                weights = weights * self._none_before(rng, places)
        if self._counts_bits:
            return weights, np.bitwise_count(wrong) / self._bits
        return weights, (wrong != 0) * 1.0

    def _none_before(self, rng: np.random.Generator, places: Array) -> Array:
        chance = min(math.exp(self._errors.log_ceiling), 1.0)
        owners = np.repeat(np.arange(places.size), rng.binomial(places, chance))
        chances = np.ones(places.size)
        if owners.size:
            weights, wrong = self._errors.draw(rng, np.zeros(owners.size, np.int64))
            np.multiply.at(chances, owners, 1 - weights * (wrong != 0))
        return chances


def uncoded_plan(task: LinkTask, errors: SymbolErrors, method: str) -> Plan:
    packets = Packets(task, errors)
    if is_packet(task) and packets.log_ceiling > math.log(_MOST_WRONG_SYMBOLS):
        return MonteCarloPlan(task, method=method, reason="packets fail often, so plain frames win")
    return ScorePlan.of(packets, method)
