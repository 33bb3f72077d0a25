"""Turbo iterations on 16 frames at once. A lane takes the next frame as soon as its own is done."""

from typing import NamedTuple

import numpy as np

from rareber.decoders.turbo.bcjr import half_iteration
from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.lanes import emit_lane
from rareber.numerics.simd import LANES, lanes_of, load, mask_of, select, splat, store, transpose

NEVER, AGREE, CRC = range(3)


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
def _failing_crc(decisions: Array, remainders: Array) -> int:
    syndrome = splat(np.uint64(0))
    for bit in range(remainders.size):
        syndrome = select(mask_of(decisions[bit]), syndrome ^ remainders[bit], syndrome)
    return lanes_of(syndrome != 0)


@inlined
def _differing(first: Array, second: Array) -> int:
    lanes = 0
    for bit in range(first.size):
        lanes |= first[bit] ^ second[bit]
    return lanes


@kernel
def decode_frames(
    llrs: Array,
    messages: Array,
    wiring: Wiring,
    buffers: Buffers,
    scales: Array,
    stop: int,
    exact: bool | None,
) -> None:
    """`scales` has a row for each iteration, with the factor of each decoder."""
    channel, decisions = buffers.channel, buffers.decisions
    frames, n = llrs.shape
    starts, ages = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    factors = np.empty(LANES, np.float32)
    admitted = active = 0
    while active or admitted < frames:
        fresh = 0
        for lane in range(LANES):
            if not active >> lane & 1:
                ages[lane] = 0
                if admitted < frames:
                    starts[lane], fresh, admitted = admitted * n, fresh | 1 << lane, admitted + 1
        if fresh:
            # An idle lane starts again too, so that no earlier call leaves its mark there.
            _admit(llrs, starts, wiring.rows, buffers, ~active)
            active |= fresh
        for half in range(2):
            for lane in range(LANES):
                factors[lane] = scales[ages[lane], half]
            half_iteration(
                wiring.orders[half],
                channel[0],
                channel[1 + half],
                buffers.extrinsics,
                buffers.work,
                decisions[half],
                factors,
                half == 1,
                exact,
            )
            done = lanes_of(load(ages, 0) == len(scales) - 1) if half else 0
            if stop == CRC and not half:
                done = ~(fresh | _failing_crc(decisions[0], wiring.remainders))
            elif stop == AGREE and half:
                differing = _differing(decisions[0], decisions[1])
                done |= ~(differing | _failing_crc(decisions[1], wiring.remainders))
            for lane in range(LANES):
                if (active & done) >> lane & 1:
                    active ^= 1 << lane
                    emit_lane(decisions[half], lane, messages, starts[lane] // n)
        store(ages, 0, load(ages, 0) + 1)
