"""Moving frames between rows, one frame each, and lanes, with the frame index last."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import LANES, convert, load, store, transpose

ALL_LANES = (1 << LANES) - 1


@inlined
def lowest_bit(bits: int | np.int64) -> int:
    """The position of the lowest set bit of a non-zero integer."""
    return trailing_zeros(bits)


@kernel
def rows_to_lanes(rows: Array, starts: Array, lanes: Array) -> None:
    """lanes[j, lane] = element j of the row that begins at flat index starts[lane]."""
    length = rows.shape[1]
    if length < LANES:
        for lane in range(LANES):
            for j in range(length):
                lanes[j, lane] = rows[starts[lane] // length, j]
        return
    for block in range(0, length, LANES):
        column = min(block, length - LANES)
        transpose(lanes, column * LANES, rows, starts, column)


@inlined
def emit_lane(decisions: Array, lane: int, bits: Array, row: int) -> None:
    """bits[row, j] = bit `lane` of decisions[j]. It leaves the next row as it is."""
    length = bits.shape[1]
    whole = length - length % LANES
    for column in range(0, whole, LANES):
        is_one = (load(decisions, column) & (1 << lane)) != 0
        store(bits, row * length + column, convert(is_one, np.uint8))
    for column in range(whole, length):
        bits[row, column] = decisions[column] >> lane & 1
