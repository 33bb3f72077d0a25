"""Cyclic redundancy checks: those of 3GPP TS 38.212, section 5.1, or any polynomial."""

import re

import numpy as np

from rareber.codes.base import Code
from rareber.errors import InputError, unknown
from rareber.numerics.buffers import Array, padded, padded_copy
from rareber.numerics.jit import kernel

# Bit i is the coefficient of D^i.
POLYNOMIALS = {
    "6": 0x61,
    "11": 0xE21,
    "16": 0x11021,
    "24a": 0x1864CFB,
    "24b": 0x1800063,
    "24c": 0x1B2B117,
}
_LONGEST = 64
_WRITTEN_OUT = re.compile(r"0x([0-9a-f]+)/([0-9]{1,3})")


def checked_crc(what: str, crc: object) -> str | None:
    """The one name of a CRC, which is a key of `POLYNOMIALS` or has the form 0xPOLY/BITS.

    POLY has D^0 in its lowest bit, and its leading term D^BITS may be left out.

    >>> checked_crc("crc", "0x104C11DB7/32")
    '0x4c11db7/32'
    """
    name = None if crc is None else str(crc).strip().lower()
    if name is None or name in POLYNOMIALS:
        return name
    if not (parts := _WRITTEN_OUT.fullmatch(name)):
        raise unknown(what, name, [*POLYNOMIALS, "0xPOLY/BITS"])
    terms, length = int(parts[1], 16), int(parts[2])
    if not 1 <= length <= _LONGEST:
        raise InputError(f"{what} must have from 1 to {_LONGEST} bits, not {length}")
    if terms >> length > 1:
        raise InputError(f"{what}={name} has terms above D^{length}")
    if not terms & 1:
        raise InputError(
            f"{what}={name} has no constant term, as happens in the reversed notation and in "
            "Koopman's. Write D^0 as the lowest bit, as in 0x04c11db7/32."
        )
    return f"{terms & ~(1 << length):#x}/{length}"


def _polynomial(name: str) -> int:
    if name in POLYNOMIALS:
        return POLYNOMIALS[name]
    terms, length = name.split("/")
    return int(terms, 16) | 1 << int(length)


def crc_length(name: str | None) -> int:
    return 0 if name is None else _polynomial(name).bit_length() - 1


def remainders(name: str | None, count: int) -> Array:
    """D^(count − 1 − i) mod g(D) for each bit i of a block, whose sum is zero if its CRC holds."""
    table = padded((count,), np.uint64)
    if name is not None:
        polynomial, length, remainder = _polynomial(name), crc_length(name), 1
        for place in reversed(range(count)):
            table[place] = remainder
            remainder <<= 1
            if remainder >> length:
                remainder ^= polynomial
    return table


def crc_matrix(name: str | None, k: int) -> Array:
    """P `(k, L)`, such that message · P mod 2 is the remainder of message(D) · D^L by g(D).

    The first bit of the message and of the CRC is the highest power, and the register starts at 0.
    """
    length = crc_length(name)
    powers = np.arange(length, dtype=np.uint64)[::-1]
    return (remainders(name, k + length)[:k, None] >> powers & 1).astype(np.uint8)


@kernel
def _append(messages: Array, table: Array, blocks: Array) -> None:
    k, length = messages.shape[1], table.size - messages.shape[1]
    for frame in range(len(messages)):
        message, block, remainder = messages[frame], blocks[frame], np.uint64(0)
        for place in range(k):
            block[place] = message[place]
            remainder ^= table[place] if message[place] else np.uint64(0)
        for place in range(length):
            block[k + place] = remainder >> np.uint64(length - 1 - place) & np.uint64(1)


def with_crc(messages: Array, table: Array) -> Array:
    """Each message and then its CRC, as a new padded array. `table` is from `remainders`."""
    blocks = padded((len(messages), table.size), np.uint8)
    _append(messages, table, blocks)
    return blocks


class CrcCoded(Code):
    """The words of `inner` whose message is a payload and then its CRC. k counts the payload."""

    def __init__(self, inner: Code, crc: str, spec: str) -> None:
        self.inner, self.crc, self.spec = inner, crc, spec
        self.n, self.k = inner.n, inner.k - crc_length(crc)
        self.default_decoder, self.note = inner.default_decoder, inner.note
        if inner.message_positions is not None:
            self.message_positions = inner.message_positions[: self.k]
        self._remainders = remainders(crc, inner.k)

    def fingerprint(self) -> str | None:
        return self.inner.fingerprint()

    def _encode(self, messages: Array) -> Array:
        return self.inner._encode(with_crc(messages, self._remainders))

    def _messages_of(self, words: Array) -> Array:
        return padded_copy(self.inner._messages_of(words)[:, : self.k], np.uint8)


def without_crc(code: Code) -> Code:
    """The code that a decoder searches, whose light words it mistakes whatever their CRC."""
    return code.inner if isinstance(code, CrcCoded) else code
