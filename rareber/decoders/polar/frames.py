"""The two ends of decoding: LLRs into the root of the tree, and messages out of its bits."""

import numpy as np

from rareber.decoders.polar.nodes import WORD_LEVEL, bit_node, parity
from rareber.decoders.polar.schedule import WORD_BITS, Schedule
from rareber.decoders.polar.shuffles import PAIR, pick
from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import (
    LANES,
    Vec,
    convert,
    lanes_of,
    load,
    maximum,
    minimum,
    select,
    splat,
    store,
    transpose,
)

_SATURATION = 1e30
# The LLR of a shortened bit. It outweighs all the others together, and its sums fit a float32.
KNOWN_ZERO = 1e35
# For each stage of the transform within a word, the places that take the sum.
_LEFT_HALVES = (0x55555555, 0x33333333, 0x0F0F0F0F, 0x00FF00FF, 0x0000FFFF)


@inlined
def bounded(llr: Vec, leaning: Vec) -> Vec:
    """A finite LLR. A zero takes the sign of `leaning`."""
    return select(llr == 0.0, llr * leaning, minimum(maximum(llr, -_SATURATION), _SATURATION))


@kernel
def receive(
    llrs: Array, starts: Array, schedule: Schedule, tile: Array, tree: Array, lane: int
) -> None:
    """Fill 16 lanes of the root, from the rows of `llrs` that begin at the flat `starts`."""
    sent, repeated, leanings = schedule.sent, schedule.repeated, schedule.leanings
    root, stride = len(tree) // 2, tree.shape[1]
    for column in range(0, sent.size, LANES):
        transpose(tile, 0, llrs, starts, column)
        for bit in range(column, min(column + LANES, sent.size)):
            llr = bounded(load(tile, (bit - column) * LANES), leanings[np.uint64(bit)])
            index = (root + sent[np.uint64(bit)]) * stride + lane
            if repeated[np.uint64(bit)]:
                llr = bit_node(llr, load(tree, index), splat(np.uint32(0)))
            store(tree, index, llr)


@inlined
def _transform(sums: Array) -> None:
    stride = sums.shape[1]
    for index in range(0, sums.size, LANES):
        word = load(sums, index)
        for stage in range(WORD_LEVEL):
            word ^= (word >> (1 << stage)) & _LEFT_HALVES[stage]
        store(sums, index, word)
    span = stride
    while span < sums.size:
        for index in range(0, sums.size, LANES):
            if not index & span:
                store(sums, index, load(sums, index) ^ load(sums, index + span))
        span *= 2


@kernel
def recover_inputs(sums: Array, crc_masks: Array, systematic: bool) -> int:
    """Turn the root's bits x into u, unless x holds the message. Give the lanes with a good CRC."""
    if not systematic:
        _transform(sums)
    stride, valid = sums.shape[1], 0
    for lane in range(0, stride, LANES):
        failed = splat(np.uint32(0))
        for check in range(len(crc_masks)):
            failed |= parity(sums, stride, lane, crc_masks, check)
        valid |= lanes_of(failed == 0) << lane
    return valid


@kernel
def emit(inputs: Array, lane: int, places: Array, line: Array, messages: Array, row: int) -> None:
    """Write one lane's message to `row`, and leave the next row as it is."""
    for word in range(len(inputs)):
        line[word] = inputs[word, np.uint64(lane)]
    k = places.size
    beyond = load(messages, (row + 1) * k)
    for column in range(0, k, LANES):
        place = load(places, column)
        words = pick(load(line, 0), load(line, LANES), (place >> WORD_LEVEL) & (PAIR - 1))
        if len(inputs) > PAIR:
            # The places of a long code rise, so few stretches of 32 words hold these.
            first, last = places[column], places[min(column + LANES, k) - 1]
            for start in range((first >> WORD_LEVEL) & -PAIR, (last >> WORD_LEVEL) + 1, PAIR):
                low, high = load(line, start), load(line, start + LANES)
                picked = pick(low, high, (place >> WORD_LEVEL) & (PAIR - 1))
                words = select(place >> WORD_LEVEL >= start, picked, words)
        bits = words >> (place & (WORD_BITS - 1))
        store(messages, row * k + column, convert(bits & 1, np.uint8))
    store(messages, (row + 1) * k, beyond)
