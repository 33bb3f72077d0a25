"""Successive cancellation, with one frame in each of 16 lanes."""

import numpy as np

from rareber.decoders.polar.frames import emit, receive, recover_inputs
from rareber.decoders.polar.nodes import (
    bit_at,
    bit_node,
    decide,
    descend_left,
    merge,
    set_parity_bit,
)
from rareber.decoders.polar.schedule import (
    FREE,
    LEFT,
    MERGE,
    PARITY,
    PAST_FROZEN,
    RIGHT,
    WORD_BITS,
    Schedule,
)
from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.lanes import borrowed
from rareber.numerics.simd import LANES, load, store


@inlined
def _descend_right(tree: Array, sums: Array, level: int, first: int) -> None:
    half = 1 << (level - 1)
    count = min(half, WORD_BITS)
    for end in range(count, half + 1, WORD_BITS):
        bits = bit_at(sums, LANES, 0, first + end - 1)
        for back in range(count):
            index = (half + end - 1 - back) * LANES
            a, b = load(tree, index + half * LANES), load(tree, index + 2 * half * LANES)
            store(tree, index, bit_node(a, b, bits))
            bits <<= 1


@kernel
def _walk(steps: Array, parity_masks: Array, exact: bool, tree: Array, sums: Array) -> None:
    (tree, sums), parities = borrowed((tree, sums)), 0
    for row in range(len(steps)):
        step, level, first = steps[row, 0], steps[row, 1], steps[row, 2]
        if step == LEFT:
            descend_left(tree, LANES, level, exact)
        elif step == RIGHT or step == PAST_FROZEN:  # noqa: SIM109
            _descend_right(tree, sums, level, first)
        elif step == MERGE:
            merge(sums, LANES, level, first)
        elif step == FREE:
            decide(tree, sums, LANES, 0, level, first)
        elif step == PARITY:
            set_parity_bit(sums, LANES, 0, parity_masks, parities, first)
            parities += 1


@kernel
def decode_one_path(
    llrs: Array,
    schedule: Schedule,
    exact: bool,
    buffers: tuple[Array, Array, Array, Array],
    messages: Array,
    valid: Array,
) -> None:
    """Decode every frame, and note in `valid` whether its CRC holds."""
    tree, sums, tile, line = buffers
    frames, n = llrs.shape
    starts = np.empty(LANES, np.int64)
    for first in range(0, frames, LANES):
        for lane in range(LANES):
            starts[lane] = min(first + lane, frames - 1) * n
        receive(llrs, starts, schedule, tile, tree, 0)
        sums[:] = 0
        _walk(schedule.steps, schedule.parity_masks, exact, tree, sums)
        passed = recover_inputs(sums, schedule.crc_masks, schedule.systematic)
        for lane in range(min(LANES, frames - first)):
            emit(sums, lane, schedule.message_places, line, messages, first + lane)
            valid[first + lane] = passed >> lane & 1
