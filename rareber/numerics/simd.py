"""Vectors of 16 lanes for numba kernels.

LLVM's auto-vectoriser gives up on indirect addresses and needs fastmath to reorder sums. These
explicit vectors compile to AVX-512, AVX2 or NEON alike, and give the same bits on each.

Vectors have the usual arithmetic, bitwise and comparison operators, and `abs`. A scalar operand
is cast to the vector's type. Indices count elements of a C-contiguous array as if it were flat.
`numerics.narrow` loads vectors of more lanes, on which the same operators work.
With NUMBA_BOUNDSCHECK=1, a vector that reaches outside an array and its slack raises IndexError.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import lower_builtin
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import intrinsic, models, register_model

from rareber.numerics.buffers import SLACK

LANES = 16
Vec: TypeAlias = Any
_I32 = ir.IntType(32)
_NO = ir.IntType(1)(0)
_MASK_IR = ir.VectorType(ir.IntType(1), LANES)


class Vector(types.Type):
    """The numba type of `lanes` values of one dtype."""

    def __init__(self, dtype: Any, lanes: int = LANES) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(name=f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


_MASK = Vector(types.boolean)


def _is_float(dtype: Any) -> bool:
    return isinstance(dtype, types.Float)


def _first_vector(operands: Any) -> Vector | None:
    return next((operand for operand in operands if isinstance(operand, Vector)), None)


def lane_order(indices: Any) -> Any:
    return ir.Constant(ir.VectorType(_I32, len(indices)), list(indices))


def _broadcast(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    scalar = context.cast(builder, value, given, vector.dtype)
    first = builder.insert_element(blank, scalar, _I32(0))
    return builder.shuffle_vector(first, blank, lane_order([0] * vector.lanes))


def _operands(context: Any, builder: Any, given: Any, values: Any) -> tuple[Any, list[Any]]:
    vector = _first_vector(given)
    assert vector is not None
    pairs = zip(values, given, strict=True)
    return vector.dtype, [_broadcast(context, builder, *pair, vector) for pair in pairs]


def call_llvm(builder: Any, name: str, *values: Any) -> Any:
    """Call an LLVM intrinsic whose result has the type of its first operand."""
    declared = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, declared, name), values)


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    """Call an LLVM intrinsic whose operands and result have one vector type."""
    kind = values[0].type
    return call_llvm(builder, f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}", *values)


def _compare(builder: Any, dtype: Any, symbol: str, left: Any, right: Any) -> Any:
    if _is_float(dtype):
        return builder.fcmp_ordered(symbol, left, right)
    signed = getattr(dtype, "signed", False)
    return (builder.icmp_signed if signed else builder.icmp_unsigned)(symbol, left, right)


def _define(function: Any, arity: int, emit: Callable[..., Any], mask: bool = False) -> None:
    """Let `function` take vectors of one type and scalars; emit(builder, dtype, *operands)."""

    @infer_global(function)
    class Template(AbstractTemplate):
        def generic(self, operands: Any, keywords: Any) -> Any:
            vector = _first_vector(operands)
            scalar = (types.Number, types.Boolean)
            if vector is None or not all(o == vector or isinstance(o, scalar) for o in operands):
                return None
            return signature(Vector(types.boolean, vector.lanes) if mask else vector, *operands)

    def lower(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        dtype, operands = _operands(context, builder, sig.args, values)
        return emit(builder, dtype, *operands)

    mixed = [(Vector, Vector), (Vector, types.Number), (types.Number, Vector)]
    for pattern in [(Vector,)] if arity == 1 else mixed:
        lower_builtin(function, *pattern)(lower)


def _define_arithmetic(name: str, real: str, signed: str, unsigned: str) -> None:
    def emit(builder: Any, dtype: Any, left: Any, right: Any) -> Any:
        integer = signed if getattr(dtype, "signed", False) else unsigned
        return getattr(builder, real if _is_float(dtype) else integer)(left, right)

    _define(getattr(operator, name), 2, emit)
    _define(getattr(operator, "i" + name.rstrip("_")), 2, emit)


def _define_comparison(name: str, symbol: str) -> None:
    _define(getattr(operator, name), 2, lambda b, d, x, y: _compare(b, d, symbol, x, y), mask=True)


for _row in [
    ("add", "fadd", "add", "add"),
    ("sub", "fsub", "sub", "sub"),
    ("mul", "fmul", "mul", "mul"),
    ("truediv", "fdiv", "", ""),
    ("and_", "", "and_", "and_"),
    ("or_", "", "or_", "or_"),
    ("xor", "", "xor", "xor"),
    ("lshift", "", "shl", "shl"),
    ("rshift", "", "ashr", "lshr"),
]:
    _define_arithmetic(*_row)
for _pair in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define_comparison(*_pair)
_define(operator.neg, 1, lambda b, d, x: b.fneg(x) if _is_float(d) else b.neg(x))
_define(operator.invert, 1, lambda b, d, x: b.not_(x))
_define(abs, 1, lambda b, d, x: _llvm(b, "fabs", x) if _is_float(d) else _llvm(b, "abs", x, _NO))


def _lanewise(emit: Callable[..., Any], *given: Any) -> Any:
    def codegen(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        dtype, operands = _operands(context, builder, sig.args, values)
        return emit(builder, dtype, *operands)

    return signature(_first_vector(given), *given), codegen


@intrinsic
def minimum(typing: Any, a: Any, b: Any) -> Any:
    """The smaller of a and b; b where a is NaN."""
    return _lanewise(lambda ll, d, x, y: ll.select(_compare(ll, d, "<", x, y), x, y), a, b)


@intrinsic
def maximum(typing: Any, a: Any, b: Any) -> Any:
    """The larger of a and b; b where a is NaN."""
    return _lanewise(lambda ll, d, x, y: ll.select(_compare(ll, d, ">", x, y), x, y), a, b)


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, rounded once."""
    return _lanewise(lambda ll, d, *operands: _llvm(ll, "fma", *operands), a, b, c)


@intrinsic
def add_saturated(typing: Any, a: Any, b: Any) -> Any:
    """a + b for signed integers, held within their type's range."""
    return _lanewise(lambda ll, d, x, y: _llvm(ll, "sadd.sat", x, y), a, b)


@intrinsic
def subtract_saturated(typing: Any, a: Any, b: Any) -> Any:
    """a − b for signed integers, held within their type's range."""
    return _lanewise(lambda ll, d, x, y: _llvm(ll, "ssub.sat", x, y), a, b)


@intrinsic
def sqrt(typing: Any, a: Any) -> Any:
    return _lanewise(lambda ll, d, x: _llvm(ll, "sqrt", x), a)


@intrinsic
def select(typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    """`chosen` in the lanes of `mask`, `otherwise` in the rest. One of them may be a scalar."""

    def codegen(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        _, operands = _operands(context, builder, sig.args[1:], values[1:])
        return builder.select(values[0], *operands)

    vector = _first_vector((chosen, otherwise))
    assert vector is not None
    return signature(vector, Vector(types.boolean, vector.lanes), chosen, otherwise), codegen


@intrinsic
def splat(typing: Any, scalar: Any) -> Any:
    """The scalar in every lane, with the scalar's type."""
    vector = Vector(types.unliteral(scalar))
    return vector(scalar), lambda c, b, sig, values: _broadcast(c, b, values[0], scalar, vector)


@intrinsic
def view(typing: Any, vector: Any, dtype: Any) -> Any:
    """The same bits read as another dtype of the same size, such as `np.uint32`."""
    result = Vector(dtype.dtype, vector.lanes)
    return result(vector, dtype), lambda c, b, sig, v: b.bitcast(v[0], c.get_value_type(result))


@intrinsic
def convert(typing: Any, vector: Any, dtype: Any) -> Any:
    """The same values in another dtype, as C casts them. A mask becomes zeros and ones."""
    source, result = vector.dtype, Vector(dtype.dtype, vector.lanes)
    target, signed = result.dtype, getattr(source, "signed", False)
    narrows = target.bitwidth < getattr(source, "bitwidth", 1)
    if _is_float(source):
        name = ("fptrunc" if narrows else "fpext") if _is_float(target) else "fptosi"
    elif _is_float(target):
        name = "sitofp" if signed else "uitofp"
    else:
        name = "trunc" if narrows else "sext" if signed else "zext"
    return result(vector, dtype), lambda c, b, _, v: getattr(b, name)(
        v[0], c.get_value_type(result)
    )


@intrinsic
def lanes_of(typing: Any, mask: Any) -> Any:
    """A mask as an integer, lane 0 in its lowest bit."""

    def codegen(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return (types.int64(mask), codegen) if mask.dtype == types.boolean else None


@intrinsic
def mask_of(typing: Any, lanes: Any) -> Any:
    """The inverse of `lanes_of`."""

    def codegen(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(LANES)), _MASK_IR)

    return _MASK(types.int64), codegen


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, added as a balanced tree."""

    def codegen(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        add, rest, half = builder.fadd if _is_float(vector.dtype) else builder.add, values[0], LANES
        while half := half // 2:
            low = builder.shuffle_vector(rest, rest, lane_order(range(half)))
            rest = add(low, builder.shuffle_vector(rest, rest, lane_order(range(half, 2 * half))))
        return builder.extract_element(rest, _I32(0))

    return vector.dtype(vector), codegen


def address(
    context: Any, builder: Any, kind: Any, array: Any, index: Any, lanes: int = LANES
) -> Any:
    """A pointer to the vector at a flat index."""
    parts = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        starts = builder.add(parts.nitems, parts.nitems.type(SLACK - lanes + 1))
        cgutils.do_boundscheck(context, builder, index, starts)
    vector = context.get_value_type(Vector(kind.dtype, lanes))
    return builder.bitcast(builder.gep(parts.data, [index]), vector.as_pointer())


def _is_flat(array: Any) -> bool:
    return isinstance(array, types.Array) and array.layout == "C" and array.dtype != types.boolean


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The LANES elements from `index` on."""

    def codegen(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        return builder.load(address(context, builder, array, *values), align=1)

    return (Vector(array.dtype)(array, types.int64), codegen) if _is_flat(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Overwrite the elements from `index` on, one for each lane."""

    def codegen(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        target = address(context, builder, array, values[0], values[1], vector.lanes)
        builder.store(values[2], target, align=1)

    fits = _is_flat(array) and isinstance(vector, Vector) and vector.dtype == array.dtype
    return (types.none(array, types.int64, vector), codegen) if fits else None


@intrinsic
def transpose(typing: Any, tile: Any, index: Any, rows: Any, starts: Any, column: Any) -> Any:
    """tile[index + LANES·j + lane] = rows[starts[lane] + column + j], for j and lane < LANES."""

    def codegen(context: Any, builder: Any, sig: Any, values: Any) -> Any:
        first = context.make_array(starts)(context, builder, values[3]).data
        vectors = []
        for lane in range(LANES):
            start = builder.add(builder.load(builder.gep(first, [_I32(lane)])), values[4])
            vectors.append(builder.load(address(context, builder, rows, values[2], start), align=1))
        half = LANES // 2
        zipped = [i // 2 + LANES * (i % 2) for i in range(2 * LANES)]
        # Each perfect shuffle moves one bit of the column number into the row number.
        for _ in range(LANES.bit_length() - 1):
            vectors = [
                builder.shuffle_vector(vectors[i], vectors[i + half], lane_order(part))
                for i in range(half)
                for part in (zipped[:LANES], zipped[LANES:])
            ]
        for j, vector in enumerate(vectors):
            at = builder.add(values[1], values[1].type(LANES * j))
            builder.store(vector, address(context, builder, tile, values[0], at), align=1)

    fits = _is_flat(tile) and _is_flat(rows) and starts.dtype == types.int64
    return (types.none(tile, types.int64, rows, starts, types.int64), codegen) if fits else None
