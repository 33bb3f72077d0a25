"""The tree's left edge, whose LLRs are the same for all paths since no decision comes before them.

Where one frame fills all 32 lanes, they are held once, as a tree with a stride of 1.
"""

import numpy as np

from rareber.decoders.polar.frames import bounded
from rareber.decoders.polar.nodes import bit_at, bit_node, descend_left
from rareber.decoders.polar.schedule import LEFT, WORD_BITS, Schedule
from rareber.decoders.polar.shuffles import PAIR, store_pair
from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import LANES, load, splat, store


@kernel
def descend_spine(
    llrs: Array, row: int, schedule: Schedule, exact: bool, spine: Array, tree: Array
) -> int:
    """Take the first steps, and count them. The node that they reach goes to every lane of `tree`.

    No bit may be sent twice, and the length must be 16 at least.
    """
    sent, steps, length = schedule.sent, schedule.steps, spine.size // 2
    for column in range(0, sent.size, LANES):
        llr = load(llrs, row * sent.size + column)
        store(spine, column, bounded(llr, load(schedule.leanings, column)))
    for bit in range(sent.size):
        spine[np.uint64(length + sent[bit])] = spine[bit]
    taken = 0
    while steps[taken, 0] == LEFT and 1 << steps[taken, 1] > LANES:
        descend_left(spine, 1, steps[taken, 1], exact)
        taken += 1
    size = 1 << steps[taken, 1]
    for index in range(size, 2 * size):
        store_pair(tree, index, (splat(spine[index]), splat(spine[index])))
    return taken


@inlined
def leave_spine(spine: Array, tree: Array, sums: Array, level: int) -> None:
    """The LLRs of the right child of the spine's node at this level."""
    half = 1 << (level - 1)
    count = min(half, WORD_BITS)
    for end in range(count, half + 1, WORD_BITS):
        low, high = bit_at(sums, PAIR, 0, end - 1), bit_at(sums, PAIR, LANES, end - 1)
        for back in range(count):
            row = half + end - 1 - back
            a, b = splat(spine[np.uint64(row + half)]), splat(spine[np.uint64(row + 2 * half)])
            store_pair(tree, row, (bit_node(a, b, low), bit_node(a, b, high)))
            low, high = low << 1, high << 1
