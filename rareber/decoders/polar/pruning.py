"""Keeping the best paths when each path splits in two.

The 32 lanes are groups of `width`, a power of two. A group holds the paths of one frame.
Metrics are never negative, so they compare as their bits do, and integers compare sooner.
"""

import numpy as np

from rareber.decoders.polar.shuffles import Pair, blend, lane_numbers, lanes_where, own_lanes, pick
from rareber.numerics.jit import inlined
from rareber.numerics.simd import LANES, minimum, splat, view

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
