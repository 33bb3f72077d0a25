"""Polar codes (Arıkan 2009), with a CRC and any choice of the bits that are sent."""

import numbers
import os
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy import sparse

from rareber import spec
from rareber.codes.base import Code, digest
from rareber.codes.crc import checked_crc, crc_length, crc_matrix, remainders, with_crc
from rareber.codes.dense_generator import GeneratedCode
from rareber.codes.polar_orders import DESIGN_RANGE_DB, gaussian_order, read_order, usual_design
from rareber.codes.polar_tables import channel_interleaver, reliability_order
from rareber.codes.rate_matching import take_columns
from rareber.errors import InputError
from rareber.numerics.buffers import Array, padded, padded_copy
from rareber.numerics.jit import kernel

MAX_LENGTH = 1 << 15
_LONGEST_5G = 1024
# Up to this length, tables of the generator's rows encode faster than the transform does.
_LONGEST_DENSE = 1024
# For the stages within eight bytes, the bytes that take the sum.
_LEFT_BYTES = (0x00FF00FF00FF00FF, 0x0000FFFF0000FFFF, 0x00000000FFFFFFFF)


def transform(inputs: Array) -> Array:
    """x = u · F^⊗m on the last axis, with F = [[1, 0], [1, 1]]. It is its own inverse."""
    bits = inputs.copy()
    for stage in range(bits.shape[-1].bit_length() - 1):
        pairs = bits.reshape(-1, 2, 1 << stage)
        pairs[:, 0] ^= pairs[:, 1]
    return bits


@kernel
def _transform_octets(rows: Array) -> None:
    """`transform` in place, on int64 elements that each hold eight bits as bytes."""
    for frame in range(len(rows)):
        row = rows[frame]
        for index in range(row.size):
            octet = row[index]
            for stage in range(3):
                octet ^= octet >> (8 << stage) & _LEFT_BYTES[stage]
            row[index] = octet
        span = 1
        while span < row.size:
            for start in range(0, row.size, 2 * span):
                for index in range(start, start + span):
                    row[np.uint64(index)] ^= row[np.uint64(index + span)]
            span *= 2


def _transformed(bits: Array) -> Array:
    """`transform` of uint8 rows, as a new padded array."""
    if bits.shape[1] < 8:
        return padded_copy(transform(bits), np.uint8)
    result = padded_copy(bits, np.uint8)
    _transform_octets(result.view(np.int64))
    return result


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
    # Whether the message and its CRC lie on the carriers of x instead (Arıkan 2011).
    systematic: bool = False


class PolarCode(Code):
    """A layout that is systematic, or longer than 1,024, must send each output once."""

    def __init__(self, layout: Layout, code_spec: str) -> None:
        self.layout, self.spec = layout, code_spec
        self.default_decoder = "sc" if layout.crc is None else "scl"
        carriers = layout.carriers
        self.n, self.k = layout.sent.size, carriers.size - crc_length(layout.crc)
        self._remainders = remainders(layout.crc, carriers.size)
        self._is_carrier = np.isin(np.arange(layout.length), carriers).astype(np.uint8)
        self._sources = np.zeros(layout.length, np.int64)
        self._sources[carriers] = np.arange(carriers.size)
        self._in_order = np.array_equal(layout.sent, np.arange(layout.length))
        if layout.systematic:
            self.message_positions = np.argsort(layout.sent)[carriers[: self.k]]
        self._dense = None
        if layout.length <= _LONGEST_DENSE:
            self._dense = GeneratedCode(self._encode(np.eye(self.k, dtype=np.uint8)))
        else:
            self._fingerprint = digest(sparse.csr_array((0, self.n)), carriers, layout.sent)

    def _encode(self, messages: Array) -> Array:
        if self._dense is not None:
            return self._dense._encode(messages)
        wanted = take_columns(with_crc(messages, self._remainders), self._sources)
        wanted &= self._is_carrier
        for place, summands in self.layout.parities.items():
            wanted[:, place] = wanted[:, summands].sum(axis=1) % 2
        words = _transformed(wanted)
        # On the carriers the transform is triangular, so m rounds at most leave no difference.
        # One does for an order that respects the partial order of the inputs.
        while self.layout.systematic and (wrong := (words ^ wanted) & self._is_carrier).any():
            words ^= _transformed(wrong)
        return words if self._in_order else take_columns(words, self.layout.sent)

    def _messages_of(self, words: Array) -> Array:
        if self.layout.systematic:
            return super()._messages_of(words)
        if self._dense is not None:
            return self._dense._messages_of(words)
        inputs = _transformed(take_columns(words, np.argsort(self.layout.sent)))
        return take_columns(inputs, self.layout.carriers[: self.k])

    @cached_property
    def parity_check(self) -> sparse.csr_array:  # type: ignore[override]
        """For a long code: each frozen input as a sum of outputs, and then the CRC's checks."""
        if self._dense is not None:
            return self._dense.parity_check
        layout = self.layout
        stage = inputs = sparse.csr_array(np.array([[1, 1], [0, 1]], np.uint8))
        while inputs.shape[0] < layout.length:
            inputs = sparse.kron(stage, inputs, format="csr")
        crc = padded((crc_length(layout.crc), layout.length), np.uint8)
        crc[:, layout.carriers] = crc_checks(layout.crc, self.k)
        if not layout.systematic:
            # Reversing the places transposes the transform.
            crc = transform(crc[:, ::-1])[:, ::-1]
        rows = [inputs[np.flatnonzero(self._is_carrier == 0)], sparse.csr_array(crc)]
        matrix = sparse.vstack(rows, format="csr")[:, layout.sent]
        matrix.sort_indices()
        return matrix


def crc_checks(crc: str | None, k: int) -> Array:
    """The rows `(L, k + L)` that a message and its CRC satisfy."""
    return np.hstack([crc_matrix(crc, k).T, np.eye(crc_length(crc), dtype=np.uint8)])


def _ordered_inputs(
    n: int, k: int, carried: int, order: object, design: object
) -> tuple[Array, str, str]:
    """The inputs from the least reliable up, what the spec says of them, and a note."""
    if order is None:
        order = "5g" if n <= _LONGEST_5G and design is None else "ga"
    if not isinstance(order, str | os.PathLike):
        raise InputError(f"polar order must be 5g, ga or a file's path, not {order!r}")
    name = os.fsdecode(order)
    if name.lower() == "ga":
        low, high = DESIGN_RANGE_DB
        value = usual_design(n, k, carried) if design is None else design
        if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
            raise InputError(f"polar design is an Eb/N0 from {low} to {high} dB, not {design!r}")
        keys = f",order=ga,design={spec.write_value(float(value))}"
        return gaussian_order(n, k / n, float(value)), keys, ""
    if design is not None:
        raise InputError(f"polar design belongs to order=ga, not to order={name}")
    if name.lower() != "5g":
        inputs, note = read_order(name, n)
        return inputs, f",order={name}", note
    if n > _LONGEST_5G:
        raise InputError(f"the 5G order ends at n=1024; for n={n}, give order=ga or order=FILE")
    return reliability_order(n), "", ""


def polar(
    *,
    n: int,
    k: int,
    crc: str | None = None,
    interleave: bool = False,
    order: str | None = None,
    design: float | None = None,
    systematic: bool = False,
) -> Code:
    """A polar code for k message bits and their CRC, in the order 5g, ga or that of a file.

    The message and then its CRC fill the most reliable inputs u, in rising order of place, and
    the word is u · F^⊗m with no bit reversal (TS 38.212, 5.3.1.2). `systematic` puts them on the
    same places of the word instead. `interleave` adds the channel interleaver of 5.4.1.3.

    The order is 5g up to n=1024, and ga above: the Gaussian approximation at the Eb/N0 `design`,
    by default that at which it gives successive cancellation a packet error rate of 1e-3.

    >>> polar(n=8, k=4).encode([[1, 0, 0, 1]])
    array([[0, 0, 0, 0, 1, 1, 1, 1]], dtype=uint8)
    >>> polar(n=2048, k=1723, crc="0x04c11db7/32", design=4.75).spec
    'polar:n=2048,k=1723,crc=0x4c11db7/32,interleave=false,order=ga,design=4.75'
    """
    n = spec.whole_number("polar n", n, 2, MAX_LENGTH)
    if n & (n - 1):
        below = 1 << n.bit_length() - 1
        raise InputError(
            f"polar n must be a power of two, such as {below} or {2 * below}, not {n}; "
            "nr-polar takes any length"
        )
    k = spec.whole_number("polar k", k, 1, n)
    crc = checked_crc("polar crc", crc)
    interleave = spec.true_or_false("polar interleave", interleave)
    systematic = spec.true_or_false("polar systematic", systematic)
    carried = k + crc_length(crc)
    if carried > n:
        raise InputError(f"polar k={k} and its {carried - k} CRC bits do not fit in n={n}")
    inputs, keys, note = _ordered_inputs(n, k, carried, order, design)
    sent = channel_interleaver(n) if interleave else np.arange(n)
    # Journals know a code by its spec, so the later keys appear only where they are used.
    name = spec.write("polar", n=n, k=k, crc=crc, interleave=interleave) + keys
    layout = Layout(n, crc, np.sort(inputs[-carried:]), sent, systematic=systematic)
    code = PolarCode(layout, name + ",systematic=true" * systematic)
    code.note = note
    return code
