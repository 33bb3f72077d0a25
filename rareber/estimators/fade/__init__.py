"""Importance sampling of deep fades."""

import numpy as np

from rareber.estimators.aloe import Aloe
from rareber.estimators.aloe.packets import shares_fades
from rareber.estimators.aloe.symbols import decides_bitwise
from rareber.estimators.base import Offer
from rareber.estimators.fade.losses import block_sizes, has_exact_rate
from rareber.estimators.fade.plan import tuned_plan
from rareber.estimators.structured import LinkTask, Structured, compile_plan
from rareber.run.contract import Pilot, Plan, Tally

# At diversity D, the fades that matter most leave a frame a chance near e^−D of failing. Plain
# decoding would then miss them, and report too little.
_MOST_DECODED_DIVERSITY, _MOST_EXACT_DIVERSITY = 4, 64
_MOST_CODED_BLOCKS, _MOST_UNCODED_BLOCKS = 8, 4096
# With many points and little diversity, the half-spaces round a bitwise decision overlap so much
# that plain demapping is cheaper.
_CROWDED_POINTS, _CROWDED_DIVERSITY = 128, 2


def _blocks(task: LinkTask) -> int:
    return -(-task.model.symbols // task.model.channel.block)


def by_symbol(task: LinkTask) -> bool:
    """Whether `fade` follows one symbol with ALOE, and not a frame's blocks."""
    channel = task.model.channel
    crowded = (
        decides_bitwise(task)
        and len(task.model.modulation.points) >= _CROWDED_POINTS
        and channel.shape * channel.branches <= _CROWDED_DIVERSITY
        and _blocks(task) <= _MOST_CODED_BLOCKS
    )
    return task.model.is_uncoded and not shares_fades(task) and not crowded


def _block_distance(task: LinkTask) -> int:
    """Singleton's bound: some word is zero on any blocks that hold fewer than k bits in all."""
    bits = block_sizes(task) * task.model.modulation.bits_per_symbol
    bits[-1] -= task.model.fillers
    return int((np.cumsum(np.sort(bits)) >= task.model.code.k).sum())


def _diversity(task: LinkTask) -> float:
    channel = task.model.channel
    return (
        channel.shape * channel.branches * (1 if task.model.is_uncoded else _block_distance(task))
    )


def _too_many_fades(task: LinkTask) -> str | None:
    uncoded, blocks = task.model.is_uncoded, _blocks(task)
    most_blocks = _MOST_UNCODED_BLOCKS if uncoded else _MOST_CODED_BLOCKS
    if blocks > most_blocks:
        return (
            f"fade takes up to {most_blocks} fading blocks in a frame of this link, "
            f"not {blocks:,}. Use anneal."
        )
    diversity = _diversity(task)
    most = _MOST_EXACT_DIVERSITY if has_exact_rate(task) else _MOST_DECODED_DIVERSITY
    if diversity > most:
        return (
            f"fade takes a diversity of up to {most} on this link, and it may reach {diversity:g}: "
            "errors then need rare noise as well as deep fades. Use anneal."
        )
    return None


class Fade(Structured):
    """Make deep fades common: uncoded links, and codes over few fading blocks.

    The power gains G come from a law q in place of their own f, and

        rate = mean(f(G)/q(G) · loss given G).

    For an uncoded symbol q is f tilted by e^(−G·d²/8σ²), for each distance d to a rival point, and
    the loss is ALOE's. For BPSK that is the exact conditional rate Q(√(2·G·Es/N0)).

    For a frame of a few blocks, q is a mixture over how many blocks fade and how deeply, whose
    shares a pilot tunes. The loss is the exact PER given G for plain BPSK or QPSK, and otherwise
    that of one decoded frame.
    """

    name = spec = "fade"

    def misfit(self, task: LinkTask) -> str | None:
        if not task.model.channel.fades:
            other = "aloe" if task.model.is_uncoded else "anneal"
            return f"fade needs fading, not {task.model.channel.spec}. Use {other}."
        return None if by_symbol(task) else _too_many_fades(task)

    def recommendation(self, task: LinkTask) -> str:
        return "the link is uncoded" if task.model.is_uncoded else "a frame has few fades"

    def probe_frames(self, task: LinkTask) -> int:
        return 0 if by_symbol(task) else super().probe_frames(task)

    def costed(self, task: LinkTask, plan: Plan, trial: Tally) -> Offer:
        if by_symbol(task):
            return Aloe().costed(task, plan, trial)
        return super().costed(task, plan, trial)

    def warm_up(self, task: LinkTask) -> None:
        if by_symbol(task):
            compile_plan(Aloe().plan(task))

    def prepare(self, task: LinkTask, pilot: Pilot) -> Plan:
        if by_symbol(task):
            return Aloe().plan(task, "fade")
        return tuned_plan(task, pilot, _diversity(task))
