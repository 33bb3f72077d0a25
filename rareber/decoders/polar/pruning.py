"""Keeping the best paths when each path splits in two.

The 32 lanes are groups of `width`, a power of two. A group holds the paths of one frame.
Metrics are never negative, so they compare as their bits do, and integers compare sooner.
"""

import numpy as np

from rareber.decoders.polar.shuffles import (
    PAIR,
    Pair,
    blend,
    lane_numbers,
    lanes_where,
    own_lanes,
    pick,
    store_pair,
)
from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined
from rareber.numerics.lanes import count_ones, lowest_bit
from rareber.numerics.simd import LANES, minimum, select, splat, view

_NEVER = 0x7FFFFFFF


@inlined
def _least_with_partner(values: Pair, distance: int) -> Pair:
    low, high = values
    partner = lane_numbers() ^ distance
    return minimum(low, pick(low, low, partner)), minimum(high, pick(high, high, partner))


@inlined
def _group_least(values: Pair, width: int) -> Pair:
    """It is written out, since a fixed distance compiles to a cheaper shuffle."""
    values = _least_with_partner(values, 1)
    if width > 2:
        values = _least_with_partner(values, 2)
    if width > 4:
        values = _least_with_partner(values, 4)
    if width > 8:
        values = _least_with_partner(values, 8)
    if width > LANES:
        least = minimum(values[0], values[1])
        values = least, least
    return values


@inlined
def _first_equal(values: Pair, wanted: Pair, leaders: int) -> int:
    """The first lane of each group with the wanted value. Each has one, so no borrow crosses."""
    lanes = lanes_where(values[0] == wanted[0], values[1] == wanted[1])
    return lanes & ~(lanes - leaders)


@inlined
def _as_keys(metrics: Pair) -> Pair:
    return view(metrics[0], np.int32), view(metrics[1], np.int32)


@inlined
def prune(metrics: Pair, costs: Pair, groups: tuple[int, int, int]) -> tuple[int, Pair, Pair]:
    """Let each path offer a rival that costs more, and swap the best rivals for the worst paths.

    `groups` is the width, the mask of each group's first lane, and the mask of the lanes in use.
    It returns the lanes that now hold rivals, the lane that each came from, and the new metrics.
    A tie keeps the path that is there.
    """
    width, leaders, used = groups
    never = splat(np.int32(_NEVER)), splat(np.int32(_NEVER))
    rivals = _as_keys((metrics[0] + costs[0], metrics[1] + costs[1]))
    keys = _as_keys(metrics)
    sources = own_lanes()
    replaced = 0
    while True:
        negated = blend(used, (-keys[0], -keys[1]), never)
        worst, best = _group_least(negated, width), _group_least(rivals, width)
        improving = lanes_where(best[0] < -worst[0], best[1] < -worst[1])
        if not improving:
            return replaced, sources, (view(keys[0], np.float32), view(keys[1], np.float32))
        leaving = _first_equal(negated, worst, leaders) & improving
        entering = _first_equal(rivals, best, leaders)
        last = splat(np.uint32(_NEVER)), splat(np.uint32(_NEVER))
        sources = blend(leaving, _group_least(blend(entering, own_lanes(), last), width), sources)
        keys = blend(leaving, best, keys)
        rivals = blend(entering, never, rivals)
        replaced |= leaving


@inlined
def _places_from_worst(keys: Pair, stored: Array) -> Pair:
    """How many paths are worse than each one, or as bad and in an earlier lane."""
    store_pair(stored, 0, keys)
    low = high = splat(np.int32(0))
    for lane in range(LANES):
        later = lane_numbers() > lane
        first, second = stored[0, lane], stored[0, LANES + lane]
        low = select(select(later, keys[0] - 1, keys[0]) < first, low + 1, low)
        high = select(keys[1] <= first, high + 1, high)
        low = select(keys[0] < second, low + 1, low)
        high = select(select(later, keys[1] - 1, keys[1]) < second, high + 1, high)
    return low, high


@inlined
def prune_one_list(metrics: Pair, costs: Pair, used: int, stored: Array) -> tuple[int, Pair, Pair]:
    """`prune` for one group of 32 lanes, with the same result. `stored` is int32 `(2, 32)`.

    The i-th best rival takes the lane of the i-th worst path if it is better. Counting ranks lets
    those swaps overlap, where `prune` must end each before it begins the next.
    """
    rivals = _as_keys((metrics[0] + costs[0], metrics[1] + costs[1]))
    keys = _as_keys(metrics)
    held = blend(used, keys, (splat(np.int32(-1)), splat(np.int32(-1))))
    worst = -_group_least((-held[0], -held[1]), PAIR)[0]
    hopeful = lanes_where(rivals[0] < worst, rivals[1] < worst)
    sources, replaced = own_lanes(), 0
    if hopeful:
        store_pair(stored, 1, rivals)
        places = _places_from_worst(held, stored)
        while hopeful:
            lane = lowest_bit(hopeful)
            rival, hopeful = stored[1, np.uint64(lane)], hopeful & hopeful - 1
            level = lanes_where(rivals[0] == rival, rivals[1] == rival) & (1 << lane) - 1
            rank = count_ones(lanes_where(rivals[0] < rival, rivals[1] < rival) | level)
            low = (places[0] == rank) & (held[0] > rival)
            high = (places[1] == rank) & (held[1] > rival)
            keys = select(low, rival, keys[0]), select(high, rival, keys[1])
            sources = select(low, lane, sources[0]), select(high, lane, sources[1])
        replaced = lanes_where(keys[0] < held[0], keys[1] < held[1])
    return replaced, sources, (view(keys[0], np.float32), view(keys[1], np.float32))
