"""MATLAB's .mat files, versions 4 to 7, laid out as in MathWorks' "MAT-File Format".

One wrong byte crashes scipy's compiled reader, which also unpacks without limit. This one reads
numeric and sparse arrays only, and unpacks only the variable that is chosen.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import sparse

from rareber.errors import InputError
from rareber.files import limits
from rareber.files.matrix import check_dimensions, from_compressed, from_entries
from rareber.files.variables import Variable, not_numeric

_BYTE_ORDERS = {b"\x00\x01IM": "<", b"\x01\x00MI": ">"}
_NUMBER_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
_ARRAY, _COMPRESSED = 14, 15
_SPARSE_CLASS, _NUMERIC_CLASSES, _OPAQUE_CLASS = 5, range(6, 16), 17
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800
_VERSION_4_TYPES = ["f8", "f4", "i4", "i2", "u2", "u1"]
# Enough for an array's flags, dimensions and name.
_HEADER_BYTES = 4096


class _Elements:
    """A cursor over tagged data elements, which never reads past its buffer."""

    def __init__(self, data: bytes | memoryview, order: str) -> None:
        self.rest = memoryview(data)
        self.order = order

    def take(self) -> tuple[int, memoryview]:
        kind, size = _unpack(self.order + "II", self.rest)
        if kind >> 16:  # A small element packs its size, type and data into 8 bytes.
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        else:
            start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(end, len(self.rest)):
            raise _damaged("it is cut short")
        content, self.rest = self.rest[start : start + size], self.rest[end:]
        return kind, content

    def numbers(self, byte_count: int | None = None) -> np.ndarray:
        """The next element. If it has `byte_count` bytes they are its values, whatever its tag."""
        kind, content = self.take()
        code = "u1" if len(content) == byte_count else _NUMBER_TYPES.get(kind)
        if code is None or len(content) % int(code[1]):
            raise _damaged("an array of numbers has a wrong type or length")
        return np.frombuffer(content, self.order + code)

    def array_header(self) -> tuple[int, tuple[int, ...], str]:
        """The flags, shape and name that start an array."""
        (flags,) = _unpack(self.order + "I", self.take()[1])
        shape: tuple[int, ...] = ()
        if flags & 0xFF != _OPAQUE_CLASS:
            sizes = self.numbers()
            if sizes.dtype.kind == "f":
                raise _damaged("the size of an array is not in whole numbers")
            shape = tuple(sizes.tolist())
        return flags, shape, bytes(self.take()[1]).decode("latin-1")


def is_mat(data: bytes) -> bool:
    return data[124:128] in _BYTE_ORDERS or _version_4_order(data) is not None


def mat_variables(data: bytes) -> list[Variable]:
    order = _BYTE_ORDERS.get(data[124:128])
    variables = {}
    found = _variables(data, order) if order else _version_4_variables(data)
    for count, variable in enumerate(found, start=1):
        limits.check_variables(count)
        if variable.name:  # MATLAB keeps the state of objects in an array with no name.
            variables[variable.name] = variable
    return list(variables.values())


def _variables(data: bytes, order: str) -> Iterator[Variable]:
    elements = _Elements(memoryview(data)[128:], order)
    while elements.rest:
        kind, content = elements.take()
        if kind not in (_ARRAY, _COMPRESSED):
            raise _damaged(f"it has an element of type {kind} in place of a variable")
        is_packed = kind == _COMPRESSED
        start = _inflate(content, _HEADER_BYTES)[0][8:] if is_packed else content
        flags, shape, name = _Elements(start, order).array_header()
        is_numeric = flags & 0xFF in (_SPARSE_CLASS, *_NUMERIC_CLASSES)
        load = partial(_matrix, content, order, is_packed, shape) if is_numeric else not_numeric
        yield Variable(name, shape if is_numeric else (), load)


def _matrix(
    content: memoryview, order: str, is_packed: bool, shape: tuple[int, ...]
) -> np.ndarray | sparse.csr_array:
    check_dimensions(shape)
    if is_packed:
        _, size = _unpack(order + "II", _inflate(content, 8)[0])
        limits.check_bytes(size, "the unpacked array")
        # Reading to the stream's end, past any padding, has zlib verify its checksum.
        unpacked, is_complete = _inflate(content, size + 24)
        if not is_complete:
            raise _damaged("a compressed variable is not as long as it announces")
        content = memoryview(unpacked)[8:]
    elements = _Elements(content, order)
    flags = elements.array_header()[0]
    if flags & 0xFF == _SPARSE_CLASS:
        if flags & _COMPLEX_FLAG:
            raise _complex()
        rows, starts = elements.numbers(), elements.numbers()
        # MATLAB tags the bytes of a sparse logical array as doubles.
        values = elements.numbers(len(rows) if flags & _LOGICAL_FLAG else None)
        return from_compressed(shape, starts, rows, values, by_column=True)
    parts = [elements.numbers() for _ in range(2 if flags & _COMPLEX_FLAG else 1)]
    for values in parts:
        if len(values) != math.prod(shape):
            raise _damaged(f"it has {len(values)} values for an array of shape {shape}")
    return _joined(parts).reshape(shape, order="F")


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    """The real part, with the imaginary one if there is one."""
    if len(parts) == 1:
        return parts[0]
    with np.errstate(invalid="ignore"):
        return np.stack(parts, axis=-1).astype(float).view(complex)[..., 0]


def _inflate(content: memoryview, size: int) -> tuple[bytes, bool]:
    """At most `size` unpacked bytes, and whether they are all."""
    inflater = zlib.decompressobj()
    try:
        return inflater.decompress(content, size), inflater.eof
    except zlib.error as error:
        raise _damaged(f"a compressed variable cannot be unpacked ({error})") from None


def _version_4_order(data: bytes | memoryview) -> str | None:
    """Version 4 has no signature: a variable starts with five small integers and its name."""
    for machine, order in enumerate("<>" if len(data) > 20 else ""):
        code, _, _, imaginary, length = struct.unpack_from(order + "5I", data)
        precision, kind = divmod(code - 1000 * machine, 10)
        is_named = 1 < length <= min(64, len(data) - 20) and data[19 + length] == 0
        if precision in range(len(_VERSION_4_TYPES)) and kind < 3 and imaginary < 2 and is_named:
            return order
    return None


def _version_4_variables(data: bytes) -> Iterator[Variable]:
    rest = memoryview(data)
    while rest:
        if (order := _version_4_order(rest)) is None:
            raise _damaged("a variable has no valid header")
        code, rows, columns, imaginary, length = _unpack(order + "5I", rest)
        dtype = np.dtype(order + _VERSION_4_TYPES[code % 100 // 10])
        start, size = 20 + length, rows * columns * dtype.itemsize
        end = start + size * (1 + imaginary)
        if end > len(rest):
            raise _damaged("it is cut short")
        name = bytes(rest[20 : start - 1]).decode("latin-1")
        parts = np.frombuffer(rest[start:end], dtype).reshape(1 + imaginary, rows * columns)
        if code % 10 == 1:
            yield Variable(name, (), not_numeric)
        else:
            load = partial(_version_4_matrix, list(parts), (rows, columns), code % 10 == 2)
            yield Variable(name, (rows, columns), load)
        rest = rest[end:]


def _version_4_matrix(
    parts: list[np.ndarray], shape: tuple[int, int], is_sparse: bool
) -> np.ndarray | sparse.csr_array:
    array = _joined(parts).reshape(shape, order="F")
    if not is_sparse:
        return array
    if len(parts) > 1 or shape[1] == 4:
        raise _complex()
    # Each row is (row, column, value), counted from 1. The last holds the size.
    places = array[:, :2]
    if array.shape[1] != 3 or not array.size or not ((places >= 0) & (places < 2**31)).all():
        raise _damaged("a sparse matrix has no valid indices")
    indices = places.astype(np.int64)
    if (indices != places).any():
        raise _damaged("a sparse matrix has indices that are not whole numbers")
    rows, columns = indices[:-1].T - 1
    return from_entries(tuple(indices[-1].tolist()), rows, columns, array[:-1, 2])


def _unpack(layout: str, data: bytes | memoryview) -> tuple[int, ...]:
    if len(data) < struct.calcsize(layout):
        raise _damaged("it is cut short")
    return struct.unpack_from(layout, data)


def _complex() -> InputError:
    return InputError("the matrix is not binary: it is complex")


def _damaged(cause: str) -> InputError:
    return InputError(f"the .mat file is damaged: {cause}")
