"""List decoding, with one path in each of 32 lanes: 4 frames at once for a list of 8.

A path that is not yet in the list has an infinite metric. When paths change lanes, what they hold
stays where it is: `homes` tells, for each level, in which lane it is. That is the node's LLRs
while its left child is decoded, and then that child's whole rows of partial sums.
"""

import numpy as np

from rareber.decoders.polar.frames import emit, receive, recover_inputs
from rareber.decoders.polar.nodes import (
    WORD_LEVEL,
    bit_at,
    bit_node,
    check_node,
    cost_of_zero,
    decide,
    descend_left,
    merge,
    set_parity_bit,
)
from rareber.decoders.polar.schedule import (
    FREE,
    FROZEN,
    LEFT,
    MERGE,
    PAST_FROZEN,
    RIGHT,
    WORD_BITS,
    Schedule,
)
from rareber.decoders.polar.shuffles import (
    PAIR,
    Pair,
    load_pair,
    own_lanes,
    shuffle,
    store_pair,
)
from rareber.decoders.polar.spine import descend_spine, leave_spine
from rareber.decoders.polar.splitting import move_rows, split
from rareber.numerics.buffers import Array
from rareber.numerics.elementary import flip_sign
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.lanes import borrowed
from rareber.numerics.simd import LANES, Vec, load, splat, store


@inlined
def _descend_right(tree: Array, sums: Array, home: Pair, level: int, first: int) -> None:
    half = 1 << (level - 1)
    count = min(half, WORD_BITS)
    for end in range(count, half + 1, WORD_BITS):
        last = first + end - 1
        low, high = bit_at(sums, PAIR, 0, last), bit_at(sums, PAIR, LANES, last)
        for back in range(count):
            row = half + end - 1 - back
            a = shuffle(load_pair(tree, row + half), home)
            b = shuffle(load_pair(tree, row + 2 * half), home)
            store_pair(tree, row, (bit_node(a[0], b[0], low), bit_node(a[1], b[1], high)))
            low, high = low << 1, high << 1


@inlined
def _pass_frozen(tree: Array, lane: int, level: int, exact: bool) -> Vec:
    """Descend to the right child, and return the cost of the left one's zeros."""
    half = PAIR << (level - 1)
    cost = splat(np.float32(0.0))
    for index in range(half + lane, 2 * half, PAIR):
        a, b = load(tree, index + half), load(tree, index + 2 * half)
        cost += cost_of_zero(check_node(a, b, exact), exact)
        store(tree, index, bit_node(a, b, splat(np.uint32(0))))
    return cost


@inlined
def _frozen_cost(tree: Array, lane: int, level: int, exact: bool) -> Vec:
    cost = splat(np.float32(0.0))
    for row in range(1 << level, 2 << level):
        cost += cost_of_zero(load(tree, row * PAIR + lane), exact)
    return cost


@kernel
def _walk(
    steps: Array,
    parity_masks: Array,
    exact: bool,
    paths: int,
    groups: tuple[int, int, int],
    tree: Array,
    sums: Array,
    homes: Array,
    totals: Array,
    spine: Array,
    taken: int,
    stored: Array,
) -> None:
    """Take the metrics in `totals` to the tree's last leaf, after `taken` steps on the spine."""
    tree, sums, homes, spine, stored = borrowed((tree, sums, homes, spine, stored))
    low, high = load_pair(totals, 0)
    for level in range(len(homes)):
        store_pair(homes, level, own_lanes())
    # A parity-check bit reads all earlier partial sums, so then they must move with their paths.
    parities, sums_stay = 0, not len(parity_masks)
    for row in range(taken, len(steps)):
        step, level, first = steps[row, 0], steps[row, 1], steps[row, 2]
        if step == LEFT:
            descend_left(tree, PAIR, level, exact)
            store_pair(homes, level - 1, own_lanes())
        elif step == RIGHT:
            if first == 0 and level > steps[taken, 1]:
                leave_spine(spine, tree, sums, level)
            else:
                _descend_right(tree, sums, load_pair(homes, level), level, first)
            store_pair(homes, level, own_lanes())
            store_pair(homes, level - 1, own_lanes())
        elif step == PAST_FROZEN:
            low += _pass_frozen(tree, 0, level, exact)
            high += _pass_frozen(tree, LANES, level, exact)
            store_pair(homes, level - 1, own_lanes())
        elif step == MERGE:
            if sums_stay and level > WORD_LEVEL:
                middle = (first + (1 << level - 1)) >> WORD_LEVEL
                move_rows(sums, first >> WORD_LEVEL, middle, load_pair(homes, level))
            merge(sums, PAIR, level, first)
        elif step == FROZEN:
            low += _frozen_cost(tree, 0, level, exact)
            high += _frozen_cost(tree, LANES, level, exact)
        elif step == FREE:
            decide(tree, sums, PAIR, 0, level, first)
            decide(tree, sums, PAIR, LANES, level, first)
            if exact:
                leaf = load_pair(tree, 1)
                low += cost_of_zero(abs(leaf[0]), exact)
                high += cost_of_zero(abs(leaf[1]), exact)
            node = level, first
            (low, high), origins = split(tree, sums, (low, high), node, paths, groups, stored)
            move_rows(homes, level + 1, len(homes), origins)
            if not sums_stay:
                move_rows(sums, 0, first >> WORD_LEVEL, origins)
        else:
            leaf = load_pair(tree, 1)
            bit = set_parity_bit(sums, PAIR, 0, parity_masks, parities, first)
            low += cost_of_zero(flip_sign(leaf[0], bit << 31), exact)
            bit = set_parity_bit(sums, PAIR, LANES, parity_masks, parities, first)
            high += cost_of_zero(flip_sign(leaf[1], bit << 31), exact)
            parities += 1
    store_pair(totals, 0, (low, high))


@inlined
def _winner(metrics: Array, passed: int, leader: int, paths: int) -> int:
    """The lane of the best path among those that pass, or among all if none does."""
    winner = leader
    for lane in range(leader + 1, leader + paths):
        advantage = (passed >> lane & 1) - (passed >> winner & 1)
        if advantage > 0 or (advantage == 0 and metrics[lane] < metrics[winner]):
            winner = lane
    return winner


@kernel
def decode_many_paths(
    llrs: Array,
    rows: Array,
    schedule: Schedule,
    exact: bool,
    paths: int,
    buffers: tuple[Array, Array, Array, Array],
    lists: tuple[Array, Array, Array],
    messages: Array,
    valid: Array,
) -> None:
    """Decode the frames in `rows`, and note in `valid` whether a path's CRC holds.

    `spine` is empty unless one frame takes all lanes and `descend_spine` can serve it.
    """
    tree, sums, tile, line = buffers
    homes, spine, stored = lists
    width_bits = 1
    while 1 << width_bits < paths:
        width_bits += 1
    width, at_once = 1 << width_bits, PAIR >> width_bits
    leaders = ((1 << PAIR) - 1) // ((1 << width) - 1)
    groups = width, leaders, leaders * ((1 << paths) - 1)
    starts, metrics = np.empty(LANES, np.int64), np.empty(PAIR, np.float32)
    for first in range(0, rows.size, at_once):
        for half in range(0, PAIR, LANES):
            for lane in range(LANES):
                frame = min(first + ((half + lane) >> width_bits), rows.size - 1)
                starts[lane] = rows[frame] * llrs.shape[1]
                metrics[half + lane] = 0.0 if leaders >> (half + lane) & 1 else np.inf
            if not spine.size:
                receive(llrs, starts, schedule, tile, tree, half)
        taken = descend_spine(llrs, rows[first], schedule, exact, spine, tree) if spine.size else 0
        sums[:] = 0
        steps, masks = schedule.steps, schedule.parity_masks
        _walk(steps, masks, exact, paths, groups, tree, sums, homes, metrics, spine, taken, stored)
        passed = recover_inputs(sums, schedule.crc_masks, schedule.systematic)
        for lane in range(PAIR):
            if metrics[lane] == np.inf:
                passed &= ~(1 << lane)
        for group in range(min(at_once, rows.size - first)):
            winner = _winner(metrics, passed, group * width, paths)
            emit(sums, winner, schedule.message_places, line, messages, rows[first + group])
            valid[rows[first + group]] = passed >> winner & 1
