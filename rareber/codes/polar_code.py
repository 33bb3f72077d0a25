"""Polar codes (Arıkan 2009), with a CRC and any choice of the bits that are sent."""

from dataclasses import dataclass, field

import numpy as np

from rareber import spec
from rareber.codes.base import Code
from rareber.codes.crc import checked_crc, crc_length, crc_matrix
from rareber.codes.dense_generator import GeneratedCode
from rareber.codes.polar_tables import channel_interleaver, reliability_order
from rareber.errors import InputError
from rareber.numerics.buffers import Array

MAX_LENGTH = 1024


def transform(inputs: Array) -> Array:
    """x = u · F^⊗m on the last axis, with F = [[1, 0], [1, 1]]. It is its own inverse."""
    bits = inputs.copy()
    for stage in range(bits.shape[-1].bit_length() - 1):
        pairs = bits.reshape(-1, 2, 1 << stage)
        pairs[:, 0] ^= pairs[:, 1]
    return bits


@dataclass(frozen=True)
class Layout:
    """What goes into a polar transform, u, and which of its outputs, x, are sent."""

    length: int
    crc: str | None
    # The place in u of each message bit, and then of each CRC bit.
    carriers: Array
    # The place in x of each bit that is sent.
    sent: Array
    # Whether the rest of x is zero in every word, rather than unknown.
    shortened: bool = False
    # For the place in u of each parity-check bit, the earlier carriers whose sum it is.
    parities: dict[int, Array] = field(default_factory=dict)


class PolarCode(GeneratedCode):
    def __init__(self, layout: Layout, code_spec: str) -> None:
        self.layout, self.spec = layout, code_spec
        self.default_decoder = "sc" if layout.crc is None else "scl"
        k = layout.carriers.size - crc_length(layout.crc)
        inputs = np.zeros((k, layout.length), np.uint8)
        inputs[np.arange(k), layout.carriers[:k]] = 1
        inputs[:, layout.carriers[k:]] = crc_matrix(layout.crc, k)
        for place, summands in layout.parities.items():
            inputs[:, place] = inputs[:, summands].sum(axis=1) % 2
        super().__init__(np.take(transform(inputs), layout.sent, axis=1))


def polar(*, n: int, k: int, crc: str | None = None, interleave: bool = False) -> Code:
    """A polar code in the 5G reliability order, for k message bits and their CRC.

    The message and then its CRC fill the most reliable inputs u, in rising order of place, and
    the word is u · F^⊗m with no bit reversal (TS 38.212, 5.3.1.2). `interleave` adds the channel
    interleaver of 5.4.1.3.

    >>> polar(n=8, k=4).encode([[1, 0, 0, 1]])
    array([[0, 0, 0, 0, 1, 1, 1, 1]], dtype=uint8)
    """
    n = spec.whole_number("polar n", n, 2, MAX_LENGTH)
    if n & (n - 1):
        raise InputError(f"polar n must be a power of two, not {n}; nr-polar takes any length")
    k = spec.whole_number("polar k", k, 1, n)
    name = checked_crc("polar crc", crc)
    interleave = spec.true_or_false("polar interleave", interleave)
    carried = k + crc_length(name)
    if carried > n:
        raise InputError(f"polar k={k} and its {carried - k} CRC bits do not fit in n={n}")
    carriers = np.sort(reliability_order(n)[-carried:])
    sent = channel_interleaver(n) if interleave else np.arange(n)
    code_spec = spec.write("polar", n=n, k=k, crc=name, interleave=interleave)
    return PolarCode(Layout(n, name, carriers, sent), code_spec)
