"""Vectors of narrow integers: 64 lanes of 8 bits, or 32 lanes of 16 bits.

They take the operators and functions of `numerics.simd`. The array's dtype sets the lanes, so one
kernel serves both widths.
"""

from typing import Any

from numba.core import types
from numba.extending import intrinsic

from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel
from rareber.numerics.simd import Vector, address, lane_order

VECTOR_BYTES = 64
# Processors shuffle cheaply only within blocks of this size.
BLOCK_BYTES = 16
_BLOCKS = VECTOR_BYTES // BLOCK_BYTES


def _lanes(array: Any) -> int:
    return int(8 * VECTOR_BYTES // array.dtype.bitwidth)


@intrinsic
def load_full(typing: Any, array: Any, index: Any) -> Any:
    """The 64 bytes from element `index` on."""

    def codegen(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        source = address(context, builder, array, values[0], values[1], _lanes(array))
        return builder.load(source, align=1)

    return Vector(array.dtype, _lanes(array))(array, types.int64), codegen


@intrinsic
def widened(typing: Any, vector: Any) -> Any:
    """Values that are not negative, as unsigned integers of twice the width."""
    result = Vector(
        types.Integer.from_bitwidth(2 * vector.dtype.bitwidth, signed=False), vector.lanes
    )
    return result(vector), lambda c, b, _, v: b.zext(v[0], c.get_value_type(result))


@intrinsic
def narrowed(typing: Any, vector: Any, array: Any) -> Any:
    """The low bits of wider integers, in the dtype of `array`."""
    result = Vector(array.dtype, vector.lanes)
    return result(vector, array), lambda c, b, _, v: b.trunc(v[0], c.get_value_type(result))


@intrinsic
def _transpose(typing: Any, lanes: Any, rows: Any, starts: Any, column: Any) -> Any:
    """lanes[column + j, lane] = rows[starts[lane] + column + j], for one block of columns j."""
    count = _lanes(lanes)
    side = count // _BLOCKS

    def codegen(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        first = context.make_array(starts)(context, builder, values[2]).data
        whole = values[3].type

        def block(lane: int) -> Any:
            start = builder.add(builder.load(builder.gep(first, [whole(lane)])), values[3])
            return builder.load(address(context, builder, rows, values[1], start, side), align=1)

        def joined(a: Any, b: Any) -> Any:
            return builder.shuffle_vector(a, b, lane_order(range(2 * a.type.count)))

        vectors = []
        for row in range(side):
            a, b, c, d = (block(lane) for lane in range(row, count, side))
            vectors.append(joined(joined(a, b), joined(c, d)))
        half = side // 2
        low = [i - i % side + i % side // 2 + count * (i % 2) for i in range(count)]
        # Each perfect shuffle moves one bit of the column number into the row number.
        for _ in range(side.bit_length() - 1):
            vectors = [
                builder.shuffle_vector(vectors[i], vectors[i + half], lane_order(part))
                for i in range(half)
                for part in (low, [index + half for index in low])
            ]
        for j, vector in enumerate(vectors):
            at = builder.mul(builder.add(values[3], whole(j)), whole(count))
            builder.store(vector, address(context, builder, lanes, values[0], at, count), align=1)

    return types.none(lanes, rows, starts, types.int64), codegen


@kernel
def rows_to_full_lanes(rows: Array, starts: Array, lanes: Array) -> None:
    """lanes[j, lane] = rows.flat[starts[lane] + j]. `lanes` has whole blocks of rows."""
    for column in range(0, len(lanes), BLOCK_BYTES // lanes.itemsize):
        _transpose(lanes, rows, starts, column)
