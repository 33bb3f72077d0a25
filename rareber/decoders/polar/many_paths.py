"""List decoding, with one path in each of 32 lanes: 4 frames at once for a list of 8.

A path that is not yet in the list has an infinite metric. When paths change lanes, their partial
sums move with them, but their LLRs stay: `homes` tells, for each level, in which lane they are.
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
from rareber.decoders.polar.pruning import prune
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
    blend,
    load_pair,
    own_lanes,
    shuffle,
    store_pair,
)
from rareber.numerics.buffers import Array
from rareber.numerics.elementary import flip_sign
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import LANES, Vec, convert, load, minimum, select, splat, store


@inlined
def _descend_right(tree: Array, sums: Array, home: Pair, level: int, first: int) -> None:
    half = 1 << (level - 1)
    for i in range(half):
        a = shuffle(load_pair(tree, 2 * half + i), home)
        b = shuffle(load_pair(tree, 3 * half + i), home)
        low = bit_node(a[0], b[0], bit_at(sums, PAIR, 0, first + i))
        store_pair(
            tree, half + i, (low, bit_node(a[1], b[1], bit_at(sums, PAIR, LANES, first + i)))
        )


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


@inlined
def _next_weakest(tree: Array, lane: int, level: int, taken: Vec) -> tuple[Vec, Vec]:
    """Strike out the node's LLR at offset `taken`, and find the size and offset of the least."""
    least, offset = splat(np.float32(np.inf)), splat(np.uint32(0))
    for i in range(1 << level):
        index = ((1 << level) + i) * PAIR + lane
        size = select(taken == i, np.inf, abs(load(tree, index)))
        store(tree, index, size)
        offset = select(size < least, i, offset)
        least = minimum(size, least)
    return least, offset


@inlined
def _flip(word: Vec, row: int, place: Vec) -> Vec:
    return word ^ convert(place >> WORD_LEVEL == row, np.uint32) << (place & (WORD_BITS - 1))


@inlined
def _split(
    tree: Array,
    sums: Array,
    homes: Array,
    metrics: Pair,
    node: tuple[int, int],
    paths: int,
    groups: tuple[int, int, int],
) -> Pair:
    """Find the best words of a free node, by splitting on its bits from the weakest up.

    No bit past the first `paths` − 1 can matter (Hashemi, Condo and Gross 2017), nor any after
    one that changes nothing.
    """
    level, first = node
    first_row, last_row = first >> WORD_LEVEL, (first + (1 << level) - 1) >> WORD_LEVEL
    offsets = nowhere = splat(np.uint32(1 << 30)), splat(np.uint32(1 << 30))
    for _ in range(min(paths - 1, 1 << level)):
        low, low_offset = _next_weakest(tree, 0, level, offsets[0])
        high, high_offset = _next_weakest(tree, LANES, level, offsets[1])
        offsets = low_offset, high_offset
        costs = shuffle((low, high), load_pair(homes, level))
        rivals, sources, metrics = prune(metrics, costs, groups)
        if not rivals:
            break
        for row in range(level, len(homes)):
            store_pair(homes, row, shuffle(load_pair(homes, row), sources))
        for row in range(first_row):
            store_pair(sums, row, shuffle(load_pair(sums, row), sources))
        flipped = blend(rivals, shuffle(offsets, load_pair(homes, level)), nowhere)
        for row in range(first_row, last_row + 1):
            words = shuffle(load_pair(sums, row), sources)
            low_word = _flip(words[0], row, flipped[0] + first)
            store_pair(sums, row, (low_word, _flip(words[1], row, flipped[1] + first)))
    return metrics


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
) -> None:
    """Take the metrics in `totals` from the root of the tree to its last leaf."""
    low, high = load_pair(totals, 0)
    store_pair(homes, len(homes) - 1, own_lanes())
    parities = 0
    for row in range(len(steps)):
        step, level, first = steps[row, 0], steps[row, 1], steps[row, 2]
        if step == LEFT:
            descend_left(tree, PAIR, level, exact)
            store_pair(homes, level - 1, own_lanes())
        elif step == RIGHT:
            _descend_right(tree, sums, load_pair(homes, level), level, first)
            store_pair(homes, level - 1, own_lanes())
        elif step == PAST_FROZEN:
            low += _pass_frozen(tree, 0, level, exact)
            high += _pass_frozen(tree, LANES, level, exact)
            store_pair(homes, level - 1, own_lanes())
        elif step == MERGE:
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
            low, high = _split(tree, sums, homes, (low, high), (level, first), paths, groups)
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
    homes: Array,
    messages: Array,
    valid: Array,
) -> None:
    """Decode the frames in `rows`, and note in `valid` whether a path's CRC holds."""
    tree, sums, tile, line = buffers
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
            receive(llrs, starts, schedule, tile, tree, half)
        sums[:] = 0
        _walk(
            schedule.steps, schedule.parity_masks, exact, paths, groups, tree, sums, homes, metrics
        )
        passed = recover_inputs(sums, schedule.crc_masks, schedule.systematic)
        for lane in range(PAIR):
            if metrics[lane] == np.inf:
                passed &= ~(1 << lane)
        for group in range(min(at_once, rows.size - first)):
            winner = _winner(metrics, passed, group * width, paths)
            emit(sums, winner, schedule.message_places, line, messages, rows[first + group])
            valid[rows[first + group]] = passed >> winner & 1
