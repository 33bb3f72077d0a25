"""A polar code as the kernels read it: the steps of a walk through its tree, and index tables.

A node at `level` has 2^level LLRs, and covers the inputs from `first` on. Once it is decoded,
the same places of the partial sums hold its 2^level code bits.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rareber.codes.polar_code import Layout, PolarCode, crc_checks
from rareber.numerics.buffers import Array, padded_copy

WORD_BITS = 32
# The steps: the LLRs of a child; those of the right child past a left one that is all frozen;
# the merging of both children's bits; and nodes that are decoded at once.
LEFT, RIGHT, PAST_FROZEN, MERGE, FROZEN, FREE, PARITY = range(7)


class Schedule(NamedTuple):
    # Rows of (step, level, first).
    steps: Array
    # For each bit that is sent, its place in x, and whether an earlier bit had that place too.
    sent: Array
    repeated: Array
    # The factors, ±1, on LLRs of zero. They spell the word of the all-ones message, so that a
    # frame of erasures does not pass for the all-zero word.
    leanings: Array
    # Packed masks: on the partial sums, for each PARITY step; on u, for each check of the CRC.
    parity_masks: Array
    crc_masks: Array
    message_places: Array
    # Whether those two are on x instead.
    systematic: bool


def _walk(free: Array, frozen: Array, first: int, whole: bool) -> Iterator[tuple[int, int, int]]:
    level, half = free.size.bit_length() - 1, free.size // 2
    if frozen.all():
        yield FROZEN, level, first
    elif free.all() and (whole or level == 0):
        yield FREE, level, first
    elif level == 0:
        yield PARITY, level, first
    else:
        if frozen[:half].all():
            yield PAST_FROZEN, level, first
        else:
            yield LEFT, level, first
            yield from _walk(free[:half], frozen[:half], first, whole)
            yield RIGHT, level, first
        yield from _walk(free[half:], frozen[half:], first + half, whole)
        yield MERGE, level, first


def _pack(masks: Array) -> Array:
    filled = np.pad(masks, [(0, 0), (0, -masks.shape[1] % WORD_BITS)])
    return np.packbits(filled, axis=1, bitorder="little").view(np.uint32)


def _parity_masks(layout: Layout) -> Array:
    """At input i, the partial sums hold one finished node for each one in the binary form of i.

    Within a node, input j is the sum of the code bits whose places have all the ones of j.
    """
    masks = np.zeros((len(layout.parities), layout.length), np.uint8)
    places = np.arange(layout.length)
    for mask, (place, summands) in zip(masks, sorted(layout.parities.items()), strict=True):
        for summand in summands.tolist():
            level = (place ^ summand).bit_length() - 1
            mask ^= (places >> level == summand >> level) & (places & summand == summand)
    return _pack(masks)


def _crc_masks(layout: Layout, k: int) -> Array:
    checks = crc_checks(layout.crc, k)
    masks = np.zeros((len(checks), layout.length), np.uint8)
    masks[:, layout.carriers] = checks
    return _pack(masks)


def schedule_for(code: PolarCode, whole_free_nodes: bool) -> Schedule:
    """With `whole_free_nodes`, a node with no frozen input is one step, not one for each leaf."""
    layout = code.layout
    free = np.isin(np.arange(layout.length), layout.carriers)
    frozen = ~free
    frozen[list(layout.parities)] = False
    repeated = np.ones(code.n, np.uint8)
    repeated[np.unique(layout.sent, return_index=True)[1]] = 0
    return Schedule(
        np.array(list(_walk(free, frozen, 0, whole_free_nodes)), np.int64),
        layout.sent.astype(np.int64),
        repeated,
        padded_copy(1 - 2.0 * code.encode(np.ones((1, code.k)))[0]),
        _parity_masks(layout),
        _crc_masks(layout, code.k),
        padded_copy(layout.carriers[: code.k], np.uint32),
        layout.systematic,
    )
