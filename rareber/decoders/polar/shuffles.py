"""Moving values among 32 lanes, which are held as a pair of vectors."""

from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined
from rareber.numerics.simd import (
    LANES,
    Vec,
    Vector,
    call_llvm,
    lane_order,
    lanes_of,
    load,
    mask_of,
    select,
    store,
)

Pair: TypeAlias = tuple[Vec, Vec]
PAIR = 2 * LANES
_I32 = ir.IntType(32)
_WORDS = ir.VectorType(_I32, LANES)


def _pick_avx2(builder: Any, first: Any, second: Any, indices: Any) -> Any:
    """It permutes 8 lanes by an index's low 3 bits, so the other 2 choose among four results."""

    def lanes(a: Any, b: Any, start: int, count: int) -> Any:
        return builder.shuffle_vector(a, b, lane_order(range(start, start + count)))

    quarters = [lanes(first, second, start, 8) for start in range(0, PAIR, 8)]
    halves = []
    for wanted in (lanes(indices, indices, start, 8) for start in (0, 8)):
        options = [call_llvm(builder, "llvm.x86.avx2.permd", part, wanted) for part in quarters]
        for bit in (3, 4):
            on_top = builder.shl(wanted, ir.Constant(wanted.type, [31 - bit] * 8))
            is_set = builder.icmp_signed("<", on_top, ir.Constant(wanted.type, None))
            pairs = zip(options[::2], options[1::2], strict=True)
            options = [builder.select(is_set, upper, lower) for lower, upper in pairs]
        halves += options
    return lanes(halves[0], halves[1], 0, LANES)


def _pick_portably(builder: Any, first: Any, second: Any, indices: Any) -> Any:
    table = cgutils.alloca_once(builder, _WORDS, 2)
    builder.store(first, table)
    builder.store(second, builder.gep(table, [_I32(1)]))
    elements = builder.bitcast(table, _I32.as_pointer())
    picked = ir.Constant(_WORDS, ir.Undefined)
    for lane in map(_I32, range(LANES)):
        address = builder.gep(elements, [builder.extract_element(indices, lane)])
        picked = builder.insert_element(picked, builder.load(address), lane)
    return picked


@intrinsic
def pick(typing: Any, low: Any, high: Any, sources: Any) -> Any:
    """In each lane, element `sources` (0 to 31) of two vectors of 32-bit values."""

    def codegen(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        first, second, indices = (builder.bitcast(value, _WORDS) for value in values)
        features = context.codegen().magic_tuple()[2].split(",")
        # LLVM does not find these instructions from the portable form.
        if "+avx512f" in features:
            picked = call_llvm(builder, "llvm.x86.avx512.vpermi2var.d.512", first, indices, second)
        elif "+avx2" in features:
            picked = _pick_avx2(builder, first, second, indices)
        else:
            picked = _pick_portably(builder, first, second, indices)
        return builder.bitcast(picked, values[0].type)

    return low(low, low, sources), codegen


@intrinsic
def lane_numbers(typing: Any) -> Any:
    """0 to 15, as uint32."""
    return Vector(types.uint32)(), lambda *_: ir.Constant(_WORDS, list(range(LANES)))


@inlined
def own_lanes() -> Pair:
    return lane_numbers(), lane_numbers() + np.uint32(LANES)


@inlined
def load_pair(array: Array, row: int) -> Pair:
    return load(array, row * PAIR), load(array, row * PAIR + LANES)


@inlined
def store_pair(array: Array, row: int, pair: Pair) -> None:
    store(array, row * PAIR, pair[0])
    store(array, row * PAIR + LANES, pair[1])


@inlined
def shuffle(pair: Pair, sources: Pair) -> Pair:
    return pick(pair[0], pair[1], sources[0]), pick(pair[0], pair[1], sources[1])


@inlined
def blend(lanes: int, chosen: Pair, otherwise: Pair) -> Pair:
    """`chosen` in the lanes whose bits are set in `lanes`."""
    low = select(mask_of(lanes), chosen[0], otherwise[0])
    return low, select(mask_of(lanes >> LANES), chosen[1], otherwise[1])


@inlined
def lanes_where(low: Vec, high: Vec) -> int:
    return lanes_of(low) | lanes_of(high) << LANES
