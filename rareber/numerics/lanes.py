"""Moving frames between rows, one frame each, and lanes, with the frame index last."""

from typing import Any

import numpy as np
from numba.core import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import LANES, convert, load, store, transpose

ALL_LANES = (1 << LANES) - 1


@inlined
def lowest_bit(bits: int | np.int64) -> int:
    """The position of the lowest set bit of a non-zero integer."""
    return trailing_zeros(bits)


@intrinsic
def count_ones(typing: Any, bits: Any) -> Any:
    return bits(bits), lambda context, builder, signature, values: builder.ctpop(values[0])


@intrinsic
def borrowed(typing: Any, value: Any) -> Any:
    """An array, or a tuple with arrays, whose references are not counted.

    numba counts them with atomic instructions even in inlined helpers, which can take a fifth of
    a decoder's time. The kernel's caller must own the arrays, and the result must not be returned.
    """

    def strip(context: Any, builder: Any, kind: Any, part: Any) -> Any:
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, part)
            array.meminfo = array.meminfo.type(None)
            return array._getvalue()
        for index, inner in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
            stripped = strip(context, builder, inner, builder.extract_value(part, index))
            part = builder.insert_value(part, stripped, index)
        return part

    return value(value), lambda context, builder, _, parts: strip(context, builder, value, parts[0])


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
