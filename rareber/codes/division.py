"""Remainders by a generator polynomial, for encoding and checking shortened cyclic codes.

Bits are packed into digits of up to 16, the first bit lowest. A step of long division takes one
digit, and adds a tabulated multiple of the generator to the digits after it.
"""

import numpy as np

from rareber.numerics.buffers import Array, padded, scratch
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import LANES, convert, lanes_of, load, mask_of, splat, store

# Frames that take each step in turn, so that none waits for its own last store.
GROUP = 16
_BYTE = 256


@inlined
def pack(bits: Array, start: int, count: int, width: int, digits: Array, first: int) -> int:
    """Write `count` bits as digits from `first` on, after zeros that fill the first digit."""
    lead, mask = -count % width, (1 << width) - 1
    digits[first] = (lanes_of(load(bits, start) != 0) << lead) & mask
    for column in range(width - lead, count, width):
        first += 1
        digits[np.uint64(first)] = lanes_of(load(bits, start + column) != 0) & mask
    return first + 1


@inlined
def divide(digits: Array, frames: int, stride: int, steps: int, multiples: Array) -> None:
    """Leave each row's remainder after its first `steps` digits."""
    span = multiples.shape[1]
    for step in range(steps):
        for frame in range(frames):
            at = frame * stride + step
            digit = np.int64(digits[np.uint64(at)])
            low, high = (digit & (_BYTE - 1)) * span, (_BYTE + (digit >> 8)) * span
            for part in range(0, span, LANES):
                multiple = load(multiples, low + part) ^ load(multiples, high + part)
                store(digits, at + 1 + part, load(digits, at + 1 + part) ^ multiple)


@kernel
def _encode(
    messages: Array, width: int, checks: int, multiples: Array, digits: Array, words: Array
) -> None:
    frames, k = messages.shape
    n, steps, span = words.shape[1], -(-k // width), multiples.shape[1]
    stride = digits.size // GROUP
    for first in range(0, frames, GROUP):
        group = min(GROUP, frames - first)
        for row in range(group):
            end = pack(messages, (first + row) * k, k, width, digits, row * stride)
            for part in range(0, span, LANES):
                store(digits, end + part, splat(np.uint16(0)))
        divide(digits, group, stride, steps, multiples)
        for row in range(group):
            frame = first + row
            for column in range(0, k, LANES):
                store(words, frame * n + column, load(messages, frame * k + column))
            for place, column in enumerate(range(k, k + checks, width)):
                digit = np.int64(digits[row * stride + steps + place])
                store(words, frame * n + column, convert(mask_of(digit), np.uint8))


class Divider:
    """Row b of `remainders` has the parity bits of a message of one digit, with only bit b set."""

    def __init__(self, remainders: Array) -> None:
        self.width, self._checks = remainders.shape
        filled = np.pad(remainders, [(0, 0), (0, -self._checks % (self.width * LANES))])
        units = filled.reshape(self.width, -1, self.width) @ (1 << np.arange(self.width))
        # The multiples for a digit's low byte, and then those for its high byte.
        self.multiples = padded((2 * _BYTE, units.shape[1]), np.uint16)
        for bit, unit in enumerate(units):
            table, size = self.multiples[bit // 8 * _BYTE :], 1 << bit % 8
            table[size : 2 * size] = table[:size] ^ unit

    def digits(self, k: int) -> Array:
        """This thread's room for `GROUP` words with k message bits, as one flat array."""
        # An odd stride keeps the rows from sharing their sets of the cache.
        stride = (-(-k // self.width) + self.multiples.shape[1]) | 1
        return scratch("division.digits", (GROUP * stride,), np.uint16)

    def encode(self, messages: Array, n: int) -> Array:
        """Padded words of n bits: the message, its parity bits, and any more left undefined."""
        words = padded((len(messages), n), np.uint8)
        digits = self.digits(messages.shape[1])
        _encode(messages, self.width, self._checks, self.multiples, digits, words)
        return words
