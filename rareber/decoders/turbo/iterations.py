"""Turbo iterations on 16 frames at once. A lane takes the next frame as soon as its own is done."""

from typing import NamedTuple

import numpy as np

from rareber.decoders.turbo.bcjr import half_iteration
from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.lanes import emit_lane
from rareber.numerics.simd import LANES, lanes_of, load, mask_of, select, splat, store, transpose


class Wiring(NamedTuple):
    # The row of the channel's buffer for each bit that is sent.
    rows: Array
    # For each encoder, the systematic row of each step's input.
    orders: Array
    # The CRC's remainder for each bit of the block, or zeros.
    remainders: Array


class Buffers(NamedTuple):
    # The systematic LLRs with both tails, and each encoder's parity LLRs. Unsent bits are zero.
    channel: Array
    extrinsics: Array
    tile: Array
    work: tuple[Array, Array, Array]
    # Those of each decoder.
    decisions: Array


@inlined
def _admit(llrs: Array, starts: Array, rows: Array, buffers: Buffers, fresh: int) -> None:
    channel, extrinsics, tile = buffers.channel, buffers.extrinsics, buffers.tile
    for column in range(0, rows.size, LANES):
        transpose(tile, 0, llrs, starts, column)
        for bit in range(column, min(column + LANES, rows.size)):
            store(channel, rows[np.uint64(bit)] * LANES, load(tile, (bit - column) * LANES))
    for index in range(0, extrinsics.size, LANES):
        store(extrinsics, index, select(mask_of(fresh), 0.0, load(extrinsics, index)))


@inlined
def _unsettled(decisions: Array, remainders: Array, must_agree: bool) -> int:
    """The lanes whose CRC fails, or in which the two decoders differ."""
    syndrome, differing = splat(np.uint64(0)), 0
    for bit in range(remainders.size):
        syndrome = select(mask_of(decisions[1, bit]), syndrome ^ remainders[bit], syndrome)
        differing |= decisions[0, bit] ^ decisions[1, bit]
    return lanes_of(syndrome != 0) | (differing if must_agree else 0)


@kernel
def decode_frames(
    llrs: Array,
    messages: Array,
    wiring: Wiring,
    buffers: Buffers,
    settings: tuple[int, float, bool, bool],
    exact: bool | None,
) -> None:
    iterations, scale, may_stop, must_agree = settings
    channel, decisions = buffers.channel, buffers.decisions
    frames, n = llrs.shape
    starts, deadlines = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    admitted = active = rounds = 0
    while active or admitted < frames:
        fresh = 0
        for lane in range(LANES):
            if not active >> lane & 1 and admitted < frames:
                starts[lane], deadlines[lane] = admitted * n, rounds + iterations
                fresh |= 1 << lane
                admitted += 1
        if fresh:
            # An idle lane starts again too, so that no earlier call leaves its mark there.
            _admit(llrs, starts, wiring.rows, buffers, ~active)
            active |= fresh
        for half in range(2):
            half_iteration(
                wiring.orders[half],
                channel[0],
                channel[1 + half],
                buffers.extrinsics,
                buffers.work,
                decisions[half],
                scale,
                exact,
            )
        rounds += 1

        going_on = _unsettled(decisions, wiring.remainders, must_agree) if may_stop else active
        for lane in range(LANES):
            if active >> lane & 1 and (deadlines[lane] == rounds or not going_on >> lane & 1):
                active ^= 1 << lane
                emit_lane(decisions[1], lane, messages, starts[lane] // n)
