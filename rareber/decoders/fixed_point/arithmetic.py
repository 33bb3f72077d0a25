"""The number formats of a fixed-point decoder, and its quantiser."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias, get_args

import numpy as np

from rareber import spec
from rareber.errors import InputError, unknown
from rareber.numerics.buffers import Array, padded, padded_copy
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.narrow import narrowed
from rareber.numerics.simd import LANES, convert, load, minimum, select, store

Rounding: TypeAlias = Literal["down", "nearest", "shifts"]
Ties: TypeAlias = Literal["channel", "zero"]
# The scale is a whole number of 256ths.
SCALE_BITS = 8
_WIDEST = 16
_GUARD_BITS = 2


def largest(bits: int) -> int:
    """Saturation is symmetric, so the most negative value of two's complement never occurs."""
    return (1 << bits - 1) - 1


@inlined
def quantise_row(llrs: Array, row: int, gain: float, top: int, out: Array, start: int) -> None:
    """Write a frame in ones' complement, whose −0 keeps the sign of an LLR that rounds to zero."""
    n = llrs.shape[1]
    for column in range(0, n, LANES):
        llr = load(llrs, row * n + column)
        # Adding 1/2 in float32 would round twice, so count halves instead.
        size = (convert(minimum(abs(llr) * (2 * gain), 2 * top), np.int32) + 1) >> 1
        store(out, start + column, narrowed(select(llr <= 0.0, ~size, size), out))


@kernel
def _quantise(llrs: Array, gain: float, top: int, out: Array) -> None:
    for row in range(len(llrs)):
        quantise_row(llrs, row, gain, top, out, row * llrs.shape[1])


@dataclass(frozen=True)
class Arithmetic:
    """Integers that count steps of 2^−fraction, where sat_b clips to ±(2^(b−1) − 1).

        channel value   q = sat_bits(LLR · 2^fraction, rounded with halves away from zero)
        to a check      t = sat_belief(belief − the check's last message)
        from a check    |r| = sat_message(max(round(scale · min sat_message |other t|) − offset, 0))
        layered         belief = sat_belief(t + r)
        flooding        belief = q, and then sat_belief(belief + r) for each check in turn

    `rounding` is that of the product with `scale`: down, to the nearest with halves up, or as a
    sum of right shifts that each round down. `ties` decides a belief of zero: by the sign of the
    LLR before rounding, or as the bit 0.
    """

    bits: int
    fraction: int
    message_bits: int
    belief_bits: int
    scale: float
    offset: float
    rounding: Rounding
    ties: Ties

    @property
    def dtype(self) -> type[np.signedinteger]:
        return np.int8 if self.belief_bits <= 8 else np.int16

    def quantise(self, llrs: Array) -> Array:
        """The channel values q, as int16, for LLRs `(frames, n)`.

        >>> six_bits = checked_arithmetic(bits=6, fraction=2)
        >>> six_bits.quantise(np.array([[0.1, -0.125, 1.3, -99.0]])).tolist()
        [[0, -1, 5, -31]]
        """
        values = padded(llrs.shape, np.int16)
        _quantise(padded_copy(llrs), 2.0**self.fraction, largest(self.bits), values)
        return values + (values < 0)


def checked_arithmetic(
    bits: int,
    fraction: int | None,
    message_bits: int | None = None,
    belief_bits: int | None = None,
    scale: float = 1.0,
    offset: float = 0.0,
    rounding: Rounding | None = None,
    ties: Ties | None = None,
) -> Arithmetic:
    """The arithmetic for the keys of `bp`. Beliefs have two bits more than the rest by default."""
    bits = spec.whole_number("bp bits", bits, 2, _WIDEST)
    if fraction is None:
        raise InputError(
            "bp bits= needs fraction=, the bits after the point: with fraction=2, "
            "one step is an LLR of 1/4"
        )
    fraction = spec.whole_number("bp fraction", fraction, -8, _WIDEST)
    message_bits = bits if message_bits is None else message_bits
    message_bits = spec.whole_number("bp message_bits", message_bits, 2, _WIDEST)
    least = max(bits, message_bits)
    belief_bits = min(least + _GUARD_BITS, _WIDEST) if belief_bits is None else belief_bits
    what = "bp belief_bits, which must hold a channel value and a message,"
    belief_bits = spec.whole_number(what, belief_bits, least, _WIDEST)
    for key, value, kind in (("rounding", rounding, Rounding), ("ties", ties, Ties)):
        if value is not None and value not in get_args(kind):
            raise unknown(f"bp {key}", str(value), get_args(kind))

    step, top = 2.0**-fraction, largest(message_bits)
    if offset / step >= top:
        raise InputError(
            f"bp offset={offset:g} leaves no message: it is an LLR, and messages of "
            f"{message_bits} bits reach {top * step:g}"
        )
    if offset % step:
        below = math.floor(offset / step) * step
        raise InputError(
            f"bp offset={offset:g} is no whole number of steps of {step:g}. "
            f"The nearest are {below:g} and {below + step:g}."
        )
    scale = max(round(scale * (1 << SCALE_BITS)), 1) / (1 << SCALE_BITS)
    widths = bits, fraction, message_bits, belief_bits
    return Arithmetic(*widths, scale, float(offset), rounding or "down", ties or "channel")
