"""Belief propagation on a code's parity-check matrix."""

import functools
import math
from typing import Any, Literal

import numpy as np
from scipy.sparse import csr_array

from rareber import spec
from rareber.codes import Code
from rareber.codes.rate_matching import RateMatched
from rareber.decoders.base import Decoder
from rareber.decoders.bp_sweeps import SATURATION, min_sum_sweep, sum_product_sweep, sweep_work
from rareber.decoders.fixed_point import FixedPointMinSum
from rareber.decoders.fixed_point.arithmetic import Rounding, Ties, checked_arithmetic
from rareber.decoders.mother import OnMotherGraph, on_mother_code
from rareber.errors import InputError
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.jit import kernel
from rareber.numerics.lanes import emit_lane, rows_to_lanes
from rareber.numerics.simd import (
    LANES,
    lanes_of,
    load,
    mask_of,
    maximum,
    minimum,
    select,
    store,
)


@kernel
def _admit(
    llrs: Array, rows: Array, channel: Array, beliefs: Array, fresh: int, clip: float
) -> None:
    """Load every lane's channel LLRs, and make them the beliefs in the lanes of `fresh`."""
    rows_to_lanes(llrs, rows, channel)
    for index in range(0, channel.size, LANES):
        llr = minimum(maximum(load(channel, index), -clip), clip)
        store(channel, index, llr)
        store(beliefs, index, select(mask_of(fresh), llr, load(beliefs, index)))


@kernel
def _decide(beliefs: Array, channel: Array, decisions: Array) -> None:
    """A belief of exactly zero follows the channel, which treats all codewords alike."""
    for variable in range(decisions.size):
        belief = load(beliefs, variable * LANES)
        tie_broken = select(belief == 0.0, load(channel, variable * LANES), belief)
        decisions[variable] = lanes_of(tie_broken <= 0.0)


@kernel
def _unsatisfied(starts: Array, places: Array, decisions: Array, wanted: int) -> int:
    """The lanes among `wanted` whose decisions are no codeword."""
    lanes = 0
    for check in range(starts.size - 1):
        parity = 0
        for edge in range(starts[check], starts[check + 1]):
            parity ^= decisions[places[np.uint64(edge)] // np.uint32(LANES)]
        lanes |= parity & wanted
        if lanes == wanted:
            break
    return lanes


@kernel
def _decode(
    llrs: Array,
    words: Array,
    graph: tuple[Array, Array],
    buffers: tuple[Array, Array, Array, Array],
    settings: tuple[bool, bool, bool, int, float, float, float],
) -> None:
    """Keep 16 frames in flight, and give a lane the next frame as soon as its own is done."""
    starts, places = graph
    nodes, messages, work, decisions = buffers
    min_sum, layered, early_stop, iterations, scale, offset, clip = settings
    channel, old, new = nodes[0], nodes[1], nodes[1 if layered else 2]
    frames, n = llrs.shape
    rows, deadlines = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    admitted = active = sweeps = 0
    while active or admitted < frames:
        fresh = 0
        for lane in range(LANES):
            if not active >> lane & 1 and admitted < frames:
                rows[lane], deadlines[lane] = admitted * n, sweeps + iterations
                fresh |= 1 << lane
                admitted += 1
        if fresh:
            active |= fresh
            _admit(llrs, rows, channel, old, fresh, clip)
        if not layered:
            for index in range(0, new.size, LANES):
                store(new, index, load(channel, index))
        if min_sum:
            min_sum_sweep(
                starts, places, old, new, messages, work, fresh, layered, scale, offset, clip
            )
        else:
            sum_product_sweep(starts, places, old, new, messages, work, fresh, layered, clip)
        old, new = new, old
        sweeps += 1

        _decide(old, channel, decisions)
        going_on = _unsatisfied(starts, places, decisions, active) if early_stop else active
        for lane in range(LANES):
            if active >> lane & 1 and (deadlines[lane] == sweeps or not going_on >> lane & 1):
                active ^= 1 << lane
                emit_lane(decisions, lane, words, rows[lane] // n)


class BeliefPropagation(Decoder):
    symmetric = symmetric_with_ties = True

    def __init__(
        self,
        matrix: csr_array,
        rule: str,
        scale: float,
        offset: float,
        schedule: str,
        iterations: int,
        clip: float | None,
        early_stop: bool,
    ) -> None:
        min_sum = rule == "minsum"
        corrections = {"scale": scale, "offset": offset} if min_sum else {}
        self.spec = spec.write(
            "bp",
            rule=rule,
            **corrections,
            schedule=schedule,
            iterations=iterations,
            clip=clip,
            early_stop=early_stop,
        )
        self.scale_free = min_sum and offset == 0 and clip is None
        self.failure_cost = max(1.0, iterations / 5) if early_stop else 1.0
        limit = SATURATION if clip is None else min(clip, SATURATION)
        self._iterations = iterations
        self._settings = (
            min_sum,
            schedule == "layered",
            early_stop,
            iterations,
            scale,
            offset,
            limit,
        )
        self._graph = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32) * LANES
        self._degree = int(np.diff(matrix.indptr).max(initial=1))

    def decode(self, llrs: Array) -> Array:
        n = llrs.shape[1]
        words = scratch("bp.words", llrs.shape, np.uint8)
        if not self._iterations:
            np.less_equal(llrs, 0, out=words.view(np.bool_))
            return words
        buffers = (
            scratch("bp.nodes", (3, n, LANES)),
            scratch("bp.messages", (self._graph[1].size, LANES)),
            sweep_work(self._degree),
            scratch("bp.decisions", (n,), np.uint16),
        )
        _decode(llrs, words, self._graph, buffers, self._settings)
        return words


class _Default(str):
    """A default that reads as its text, and can be told from the same text when that is given."""


_USUAL_RULE: Any = _Default("spa")


@on_mother_code
def bp(
    code: Code,
    *,
    rule: Literal["spa", "minsum"] = _USUAL_RULE,
    scale: float = 1.0,
    offset: float = 0.0,
    schedule: Literal["flooding", "layered"] = "flooding",
    iterations: int = 50,
    clip: float | None = None,
    early_stop: bool = True,
    bits: int | None = None,
    fraction: int | None = None,
    message_bits: int | None = None,
    belief_bits: int | None = None,
    rounding: Rounding | None = None,
    ties: Ties | None = None,
) -> Decoder:
    """Belief propagation: sum-product, or min-sum in floating or fixed point.

    The layered schedule takes the checks one by one, in the order of H's rows. `clip` bounds
    the channel LLRs and the checks' messages. `early_stop` ends a frame at its first codeword.
    A rate-matched code is decoded on the graph of its mother code.

    `bits` and `fraction` give bit-true fixed-point min-sum, which `fixed_point.Arithmetic` defines.
    The rule is `spa` by default, and `minsum` with `bits`.
    """
    if rule is _USUAL_RULE:
        rule = "spa" if bits is None else "minsum"
    matrix = (code.graph if isinstance(code, RateMatched) else code).parity_check
    if matrix is None:
        raise InputError(f"bp needs a parity-check matrix, and {code.spec} has none")
    if rule == "spa" and (scale, offset) != (1, 0):
        raise InputError("bp scale and offset belong to min-sum: add rule=minsum")
    if not 0 < scale <= 2:
        raise InputError(f"bp scale must be above 0 and at most 2, not {scale:g}")
    if not 0 <= offset < math.inf:
        raise InputError(f"bp offset must be finite and not negative, not {offset:g}")
    if clip is not None and not clip >= 1e-30:
        raise InputError(f"bp clip must be above 0, or none, not {clip:g}")
    spec.whole_number("bp iterations", iterations, 0, 100_000)
    decoder: Decoder
    if bits is None:
        if (fraction, message_bits, belief_bits, rounding, ties) != (None,) * 5:
            raise InputError(
                "bp fraction, message_bits, belief_bits, rounding and ties belong to fixed point: "
                "add bits="
            )
        decoder = BeliefPropagation(
            matrix, rule, scale, offset, schedule, iterations, clip, early_stop
        )
    elif rule == "spa":
        raise InputError("bp in fixed point is min-sum: give rule=minsum, or leave out bits=")
    elif clip is not None:
        raise InputError("bp in fixed point saturates at bits= and message_bits=: leave out clip=")
    else:
        widths = bits, fraction, message_bits, belief_bits
        arithmetic = checked_arithmetic(*widths, scale, offset, rounding, ties)
        decoder = FixedPointMinSum(matrix, arithmetic, schedule, iterations, early_stop)
    if isinstance(code, RateMatched):
        decoder = OnMotherGraph(code, decoder)
    keys: dict[str, Any] = {"rule": rule, "scale": scale, "offset": offset, "schedule": schedule}
    keys |= {"clip": clip, "early_stop": early_stop, "bits": bits, "fraction": fraction}
    keys |= {"message_bits": message_bits, "belief_bits": belief_bits}
    decoder.iterations = iterations
    decoder.limited = functools.partial(bp, code, **keys, rounding=rounding, ties=ties)
    return decoder
