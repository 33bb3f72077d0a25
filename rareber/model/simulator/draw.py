"""The random inputs that a simulator asks for, each a fixed function of standard normals."""

import functools
import math
import numbers
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from rareber.model.inputs import Kind
from rareber.numerics.buffers import Array
from rareber.spec import true_or_false, whole_number

Shape = int | Sequence[int]
# One float32 normal picks fairly among this many values, so a larger range takes several.
_DIGIT_BITS, _HIGHEST = 10, 1 << 40
_FEW_VALUES = 16
_LARGEST_DRAW = 1 << 26


class Call(NamedTuple):
    """What must be the same each time that a simulator reaches one of its draws."""

    method: str
    shape: tuple[int, ...]
    # How many normals make one element.
    normals: int = 1
    high: int = 0

    @property
    def size(self) -> int:
        return math.prod(self.shape) * self.normals

    @property
    def kind(self) -> Kind:
        kind: Any = "data" if self.high else self.method
        return kind

    def __str__(self) -> str:
        high = f"{self.high}, " if self.method == "integers" else ""
        more = ", complex=True" if self.normals == 2 and not self.high else ""
        return f"{self.method}({high}{self.shape[0] if len(self.shape) == 1 else self.shape}{more})"


# It gets the call, the map from normals `(frames, size)` to its values, and `Block.edge`.
Source = Callable[[Call, Callable[[Array], Array], float | None], Array]


def _shape(shape: Shape) -> tuple[int, ...]:
    if type(shape) is int and 0 <= shape <= _LARGEST_DRAW:
        return (shape,)
    sizes: Any = (shape,) if isinstance(shape, numbers.Real) else shape
    if isinstance(sizes, str) or not np.iterable(sizes):
        raise TypeError(f"a shape is a whole number or a tuple of them, not {shape!r}")
    checked = tuple(whole_number("each size of a shape", size, 0) for size in sizes)
    if math.prod(checked) > _LARGEST_DRAW:
        raise ValueError(f"a draw holds at most {_LARGEST_DRAW:,} values for each frame")
    return checked


def _complex(normals: Array) -> Array:
    return np.multiply(normals, math.sqrt(0.5), dtype=np.float64, order="C").view(np.complex128)


def _uniform(normals: Array) -> Array:
    return np.clip(ndtr(normals.astype(np.float64)), np.finfo(float).tiny, 1 - 2.0**-53)


@functools.cache
def _quantiles(count: int) -> Array:
    return ndtri(np.arange(1, count) / count).astype(np.float32)


def _integers(high: int, digits: int, normals: Array) -> Array:
    if high <= _FEW_VALUES:
        values = np.zeros(normals.shape, np.uint8)
        for edge in _quantiles(high):
            values += normals > edge
        return values.astype(np.int64)
    parts, base = _uniform(normals).reshape(len(normals), -1, digits), 1 << _DIGIT_BITS
    share = parts[..., -1]
    for digit in range(digits - 2, -1, -1):
        share = (np.floor(parts[..., digit] * base) + share) / base
    return np.minimum(share * high, high - 1).astype(np.int64)


class Draw:
    """What a simulator gets its randomness from. Each method gives an array `(frames, *shape)`.

    A simulator must make the same calls, in the same order, each time that it runs at a point.
    """

    def __init__(self, frames: int, source: Source) -> None:
        self.frames, self._source = frames, source

    def _take(
        self, call: Call, values: Callable[[Array], Array], edge: float | None = None
    ) -> Array:
        return self._source(call, values, edge).reshape(self.frames, *call.shape)

    def _gaussian(self, method: str, shape: Shape, complex: bool) -> Array:
        if true_or_false("complex", complex):
            return self._take(Call(method, _shape(shape), 2), _complex)
        return self._take(Call(method, _shape(shape)), lambda z: z.astype(np.float64))

    def noise(self, shape: Shape = (), complex: bool = False) -> Array:
        """Gaussian with unit variance: inputs of which more makes failure likelier."""
        return self._gaussian("noise", shape, complex)

    def normal(self, shape: Shape = (), complex: bool = False) -> Array:
        """Gaussian with unit variance, for all else: fading, timing, phase."""
        return self._gaussian("normal", shape, complex)

    def uniform(self, shape: Shape = ()) -> Array:
        """Uniform between 0 and 1, and never either. A quantile function makes any other law."""
        return self._take(Call("uniform", _shape(shape)), _uniform)

    def bits(self, shape: Shape = ()) -> Array:
        """Fair bits, as int64."""
        return self._take(
            Call("bits", _shape(shape), 1, 2), functools.partial(_integers, 2, 1), 0.0
        )

    def integers(self, high: int, shape: Shape = ()) -> Array:
        """Uniform from 0 to high − 1, as int64."""
        high = whole_number("high", high, 1, _HIGHEST)
        digits = max(1, -(-(high - 1).bit_length() // _DIGIT_BITS))
        edge = float(_quantiles(min(max(high, 2), _FEW_VALUES))[-1])
        call = Call("integers", _shape(shape), digits, high)
        return self._take(call, functools.partial(_integers, high, digits), edge)

    def events(self, p: ArrayLike, shape: Shape = ()) -> Array:
        """Booleans that are true with the probability p: a number, or an array that broadcasts."""
        call, chances = Call("events", _shape(shape)), np.asarray(p, np.float64)
        if not ((chances >= 0) & (chances <= 1)).all():
            raise ValueError("the probability of an event must be from 0 to 1")
        edges, whole = -ndtri(chances).astype(np.float32), (self.frames, *call.shape)
        np.broadcast_to(edges, whole)
        # One with an axis for the frames may be alike in these frames by chance.
        alike = (
            edges.ndim < len(whole)
            and edges.size
            and edges.min() == edges.max()
            and np.isfinite(edges).all()
        )
        edge = float(edges.max()) if alike else None
        return self._take(call, lambda z: z.reshape(whole) > edges, edge)
