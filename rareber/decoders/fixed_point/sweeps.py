"""Fixed-point min-sum with one frame in each of 64 or 32 lanes.

It follows the float decoder of `decoders.bp`: a lane takes the next frame as soon as its own is
done, and `places` holds each edge's variable as a flat index into the beliefs.
"""

from typing import NamedTuple

import numpy as np

from rareber.decoders.fixed_point.arithmetic import SCALE_BITS, quantise_row
from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.lanes import borrowed, emit_lane, lowest_bit
from rareber.numerics.narrow import VECTOR_BYTES, load_full, narrowed, rows_to_full_lanes, widened
from rareber.numerics.simd import (
    LANES,
    Vec,
    add_saturated,
    lanes_of,
    load,
    maximum,
    minimum,
    select,
    store,
    subtract_saturated,
)


class Settings(NamedTuple):
    layered: bool
    early_stop: bool
    iterations: int
    # 2^fraction, and the largest channel value, message and belief.
    gain: float
    channel_top: int
    message_top: int
    belief_top: int
    # The scale in 256ths, what is added before its product is cut, and the offset in steps.
    numerator: int
    bias: int
    by_shifts: bool
    offset: int
    ties_follow_channel: bool


class Buffers(NamedTuple):
    # One row for each lane's frame, and the same with the lane last. Both are ones' complement.
    rows: Array
    channel: Array
    beliefs: Array
    messages: Array
    inputs: Array
    # All ones in a lane whose frame goes on, and zero where one has just arrived.
    kept: Array
    # For each variable, one bit for each lane.
    decisions: Array


@inlined
def _saturated(value: Vec, top: int) -> Vec:
    return maximum(minimum(value, top), -top)


@inlined
def _signed(value: Vec, sign: Vec) -> Vec:
    return select(sign < 0, -value, value)


@inlined
def _twos_complement(value: Vec) -> Vec:
    return select(value < 0, value + 1, value)


@inlined
def _corrected(size: Vec, settings: Settings, like: Array) -> Vec:
    """The size of a check's message, from that of its least other input."""
    if settings.numerator == 1 << SCALE_BITS:
        return maximum(size - settings.offset, 0)
    wide = widened(size)
    if settings.by_shifts:
        product, terms = wide ^ wide, settings.numerator
        while terms:
            product += (wide << lowest_bit(terms)) >> SCALE_BITS
            terms &= terms - 1
    else:
        product = (wide * settings.numerator + settings.bias) >> SCALE_BITS
    lessened = maximum(product, settings.offset) - settings.offset
    return narrowed(minimum(lessened, settings.message_top), like)


@kernel
def _sweep(
    starts: Array, places: Array, old: Array, new: Array, buffers: Buffers, settings: Settings
) -> None:
    """One iteration. `old` and `new` are one array in the layered schedule."""
    messages, inputs, kept = buffers.messages, buffers.inputs, load_full(buffers.kept, 0)
    lanes, top, zero = VECTOR_BYTES // old.itemsize, settings.belief_top, kept ^ kept
    for check in range(starts.size - 1):
        first, degree = starts[check], starts[check + 1] - starts[check]
        least = second = zero + settings.message_top
        signs = zero
        for i in range(degree):
            last = load_full(messages, (first + i) * lanes) & kept
            belief = load_full(old, places[np.uint64(first + i)])
            value = _saturated(subtract_saturated(belief, last), top)
            store(inputs, i * lanes, value)
            signs ^= value
            second = minimum(second, maximum(abs(value), least))
            least = minimum(least, abs(value))
        usual = _signed(_corrected(least, settings, old), signs)
        for_least = _signed(_corrected(second, settings, old), signs)
        for i in range(degree):
            value = load_full(inputs, i * lanes)
            message = _signed(select(abs(value) == least, for_least, usual), value)
            store(messages, (first + i) * lanes, message)
            place = places[np.uint64(first + i)]
            base = value if settings.layered else load_full(new, place)
            store(new, place, _saturated(add_saturated(base, message), top))


@inlined
def _decide(beliefs: Array, channel: Array, follow_channel: bool, decisions: Array) -> None:
    lanes = VECTOR_BYTES // beliefs.itemsize
    for variable in range(decisions.size):
        belief = load_full(beliefs, variable * lanes)
        if follow_channel:
            belief = select(belief == 0, load_full(channel, variable * lanes), belief)
        decisions[variable] = lanes_of(belief < 0)


@inlined
def _unsatisfied(starts: Array, variables: Array, decisions: Array, wanted: int) -> int:
    """The lanes among `wanted` whose decisions are no codeword."""
    lanes = 0
    for check in range(starts.size - 1):
        parity, edge, end = 0, starts[check], starts[check + 1]
        # Two edges a turn keep LLVM from a gather, which is slower.
        while edge + 1 < end:
            parity ^= decisions[variables[np.uint64(edge)]]
            parity ^= decisions[variables[np.uint64(edge + 1)]]
            edge += 2
        if edge < end:
            parity ^= decisions[variables[np.uint64(edge)]]
        lanes |= parity & wanted
        if lanes == wanted:
            break
    return lanes


@kernel
def decode_frames(
    llrs: Array,
    words: Array,
    graph: tuple[Array, Array, Array],
    buffers: Buffers,
    settings: Settings,
) -> None:
    llrs, words, graph, buffers = borrowed((llrs, words, graph, buffers))
    starts, places, variables = graph
    rows, channel, kept, decisions = buffers.rows, buffers.channel, buffers.kept, buffers.decisions
    old, new = buffers.beliefs[0], buffers.beliefs[0 if settings.layered else 1]
    lanes = VECTOR_BYTES // old.itemsize
    frames, deadlines = np.zeros(lanes, np.int64), np.zeros(lanes, np.int64)
    row_starts = np.empty(lanes, np.int64)
    for lane in range(lanes):
        row_starts[lane] = lane * rows.shape[1]
    admitted = active = sweeps = 0
    while active or admitted < len(llrs):
        idle, fresh = ~active & ~(-2 << lanes - 1), False
        store(kept, 0, load_full(kept, 0) | -1)
        while idle and admitted < len(llrs):
            lane, gain, top = lowest_bit(idle), settings.gain, settings.channel_top
            quantise_row(llrs, admitted, gain, top, rows, row_starts[lane])
            frames[lane], deadlines[lane], kept[lane] = admitted, sweeps + settings.iterations, 0
            active, idle, admitted, fresh = active | 1 << lane, idle & idle - 1, admitted + 1, True
        if fresh:
            rows_to_full_lanes(rows, row_starts, channel)
        if fresh or not settings.layered:
            arrived = load_full(kept, 0) == 0
            for index in range(0, old.size, lanes):
                value = _twos_complement(load_full(channel, index))
                store(old, index, select(arrived, value, load_full(old, index)))
                if not settings.layered:
                    store(new, index, value)
        if settings.iterations:
            _sweep(starts, places, old, new, buffers, settings)
            old, new = new, old
            sweeps += 1

        _decide(old, channel, settings.ties_follow_channel, decisions)
        going_on = active
        if settings.early_stop:
            going_on = _unsatisfied(starts, variables, decisions, active)
        for lane in range(0, lanes, LANES):
            going_on &= ~(lanes_of(load(deadlines, lane) == sweeps) << lane)
        done, active = active & ~going_on, going_on
        while done:
            lane = lowest_bit(done)
            emit_lane(decisions, lane, words, frames[lane])
            done &= done - 1
