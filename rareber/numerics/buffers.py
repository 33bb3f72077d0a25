"""Arrays that vector kernels can run over: aligned, and with slack past their end.

A kernel that works LANES elements at a time may read and write up to SLACK elements beyond the
last one of an array from here, so it needs no scalar loop for the remainder.
"""

import math
import threading
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
SLACK = 32
_CACHE_LINE = 64
_local = threading.local()


def padded(shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
    """A new array of zeros."""
    size = np.dtype(dtype).itemsize
    count = math.prod(shape)
    raw = np.zeros((count + SLACK) * size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + count * size].view(dtype).reshape(shape)


def padded_copy(array: Array, dtype: DTypeLike = np.float32) -> Array:
    copy = padded(array.shape, dtype)
    copy[...] = array
    return copy


def _padded_like(array: Array) -> Array:
    """A copy with the same dtype and order in memory, on which the rounding of sums depends."""
    return (
        padded_copy(array.T, array.dtype).T
        if np.isfortran(array)
        else padded_copy(array, array.dtype)
    )


def array_parts(array: Array) -> tuple[str, tuple[int, ...], str, bytes]:
    """The dtype, shape, order and bytes, from which `array_from` makes a padded copy."""
    order: Any = "F" if np.isfortran(array) else "C"
    return array.dtype.str, array.shape, order, array.tobytes(order)


def array_from(dtype: str, shape: Sequence[int], order: Any, data: bytes) -> Array:
    return _padded_like(np.frombuffer(data, dtype).reshape(shape, order=order))


def is_numeric(value: object) -> bool:
    return type(value) is np.ndarray and value.dtype.kind in "biufc"


def repadded(value: Any) -> Any:
    """`value` with the slack that pickling drops from its arrays, and from those of our objects."""
    if is_numeric(value):
        return _padded_like(value)
    if isinstance(value, tuple | list):
        return getattr(value, "_make", type(value))([repadded(item) for item in value])
    if type(value).__module__.startswith("rareber.") and hasattr(value, "__dict__"):
        vars(value).update({name: repadded(part) for name, part in vars(value).items()})
    return value


def scratch(name: str, shape: tuple[int, ...], dtype: DTypeLike = np.float32) -> Array:
    """This thread's buffer of that name, valid until the thread asks for the name again.

    Fresh memory for every batch would cost more in page faults than a short code's decoder.
    A name always goes with one dtype.
    """
    flat, shaped = _local.__dict__.get(name, (None, None))
    if shaped is None or shaped.shape != shape:
        count = math.prod(shape)
        if flat is None or flat.size < count:
            flat = padded((count,), dtype)
        shaped = flat[:count].reshape(shape)
        _local.__dict__[name] = flat, shaped
    return shaped
