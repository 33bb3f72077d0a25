"""Splitting the paths of a list on the bits of a node with no frozen input."""

import numpy as np

from rareber.decoders.polar.nodes import WORD_LEVEL
from rareber.decoders.polar.pruning import prune, prune_one_list
from rareber.decoders.polar.schedule import WORD_BITS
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
from rareber.numerics.jit import inlined
from rareber.numerics.simd import LANES, Vec, convert, load, minimum, select, splat, store, view

_INFINITE = int(np.float32(np.inf).view(np.int32))


@inlined
def _weaker(tree: Array, index: int, i: int, taken: Vec, least: Vec, offset: Vec) -> Pair:
    """Sizes compare as their bits do, and integers compare sooner."""
    size = select(taken == i, np.inf, abs(load(tree, index)))
    store(tree, index, size)
    key = view(size, np.int32)
    return minimum(key, least), select(key < least, i, offset)


@inlined
def _next_weakest(tree: Array, level: int, taken: Pair) -> tuple[Pair, Pair]:
    """Strike out the node's LLR at offset `taken`, and find the size and offset of the least."""
    low = high = splat(np.int32(_INFINITE))
    low_offset = high_offset = splat(np.uint32(0))
    for i in range(1 << level):
        index = ((1 << level) + i) * PAIR
        low, low_offset = _weaker(tree, index, i, taken[0], low, low_offset)
        high, high_offset = _weaker(tree, index + LANES, i, taken[1], high, high_offset)
    return (view(low, np.float32), view(high, np.float32)), (low_offset, high_offset)


@inlined
def _flip(word: Vec, row: int, place: Vec) -> Vec:
    return word ^ convert(place >> WORD_LEVEL == row, np.uint32) << (place & (WORD_BITS - 1))


@inlined
def move_rows(array: Array, first: int, end: int, sources: Pair) -> None:
    for row in range(first, end):
        store_pair(array, row, shuffle(load_pair(array, row), sources))


@inlined
def split(
    tree: Array,
    sums: Array,
    metrics: Pair,
    node: tuple[int, int],
    paths: int,
    groups: tuple[int, int, int],
    stored: Array,
) -> tuple[Pair, Pair]:
    """Find the best words of a free node, by splitting on its bits from the weakest up.

    No bit past the first `paths` − 1 can matter (Hashemi, Condo and Gross 2017), nor any after
    one that changes nothing. It returns the metrics, and the lane that each path came from. Of
    the partial sums, it moves only the rows that hold the node's own bits.
    """
    level, first = node
    first_row, last_row = first >> WORD_LEVEL, (first + (1 << level) - 1) >> WORD_LEVEL
    offsets = nowhere = splat(np.uint32(1 << 30)), splat(np.uint32(1 << 30))
    origins = own_lanes()
    for _ in range(min(paths - 1, 1 << level)):
        sizes, offsets = _next_weakest(tree, level, offsets)
        costs = shuffle(sizes, origins)
        if paths > LANES:
            rivals, sources, metrics = prune_one_list(metrics, costs, groups[2], stored)
        else:
            rivals, sources, metrics = prune(metrics, costs, groups)
        if not rivals:
            break
        origins = shuffle(origins, sources)
        flipped = blend(rivals, shuffle(offsets, origins), nowhere)
        for row in range(first_row, last_row + 1):
            words = shuffle(load_pair(sums, row), sources)
            low_word = _flip(words[0], row, flipped[0] + first)
            store_pair(sums, row, (low_word, _flip(words[1], row, flipped[1] + first)))
    return metrics, origins
