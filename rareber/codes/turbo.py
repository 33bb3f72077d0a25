"""The turbo code of LTE: 3GPP TS 36.212, section 5.1.3.2."""

import bisect
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from rareber import spec
from rareber.codes.base import Code
from rareber.codes.crc import CrcCoded, checked_crc, crc_length
from rareber.codes.puncturing import Punctured, read_pattern
from rareber.codes.turbo_interleaver import SIZES, qpp_interleaver
from rareber.errors import InputError
from rareber.numerics.buffers import Array, padded
from rareber.numerics.jit import kernel

MEMORY = 3
# The delays in the feedback polynomial g0, and in the forward polynomial g1.
_FEEDBACK, _FORWARD = (0, 2, 3), (0, 1, 3)


@kernel
def _run_registers(messages: Array, interleaver: Array, words: Array) -> None:
    """The registers hold w = x/g0, the newest bit first, and z = w·g1."""
    k = interleaver.size
    for frame in range(len(messages)):
        message, word = messages[frame], words[frame]
        a1 = a2 = a3 = b1 = b2 = b3 = 0
        for time in range(k):
            a, b = message[time] ^ a2 ^ a3, message[np.uint64(interleaver[time])] ^ b2 ^ b3
            word[3 * time] = message[time]
            word[3 * time + 1], word[3 * time + 2] = a ^ a1 ^ a3, b ^ b1 ^ b3
            a1, a2, a3, b1, b2, b3 = a, a1, a2, b, b1, b2
        for time in range(MEMORY):
            first, second = 3 * k + 2 * time, 3 * k + 2 * (MEMORY + time)
            word[first], word[first + 1] = a2 ^ a3, a1 ^ a3
            word[second], word[second + 1] = b2 ^ b3, b1 ^ b3
            a1, a2, a3, b1, b2, b3 = 0, a1, a2, 0, b1, b2


class TurboCode(Code):
    """A word is (x, z, z') for each message bit, and then three (x, z) for each encoder's tail.

    Attributes:
        inputs, parities: For each encoder, the places in the word of its k + 3 bits x and z.
    """

    default_decoder = "turbo"
    message_positions: Array

    def __init__(self, k: int, code_spec: str) -> None:
        self.k, self.n, self.spec = k, 3 * k + 4 * MEMORY, code_spec
        self.interleaver = qpp_interleaver(k)
        self.message_positions = own = 3 * np.arange(k)
        tails = 3 * k + 2 * np.arange(2 * MEMORY).reshape(2, MEMORY)
        self.inputs = np.hstack([[own, own[self.interleaver]], tails])
        self.parities = np.hstack([[own + 1, own + 2], tails + 1])

    def _encode(self, messages: Array) -> Array:
        words = padded((len(messages), self.n), np.uint8)
        _run_registers(messages, self.interleaver, words)
        return words

    @cached_property
    def parity_check(self) -> csr_array:  # type: ignore[override]
        """The coefficients of x·g1 + z·g0 = 0 for each encoder, which ends in the zero state."""
        height = self.k + 2 * MEMORY
        times = np.arange(self.k + MEMORY) + height * np.arange(2)[:, None]
        rows = np.ravel([times + delay for delay in _FORWARD + _FEEDBACK])
        columns = np.ravel([self.inputs] * len(_FORWARD) + [self.parities] * len(_FEEDBACK))
        ones = np.ones(rows.size, np.uint8)
        return coo_array((ones, (rows, columns)), shape=(2 * height, self.n)).tocsr()


def _no_such_size(k: int, checks: int) -> InputError:
    sizes = [size - checks for size in SIZES if size > checks]
    place = bisect.bisect(sizes, k)
    nearest = " and ".join(f"k={size}" for size in sizes[max(place - 1, 0) : place + 1])
    block = f"k and its {checks} CRC bits" if checks else "k"
    return InputError(
        f"no LTE turbo code has k={k}: {block} must be 40 to 512 in steps of 8, to 1,024 in steps "
        f"of 16, to 2,048 in steps of 32, or to 6,144 in steps of 64. The nearest: {nearest}."
    )


def lte_turbo(*, k: int, crc: str | None = None, puncture: str | None = None) -> Code:
    """The LTE turbo code of rate 1/3, for k message bits and their CRC.

    Two encoders with the transfer function (1 + D + D³)/(1 + D² + D³) read the block, the second
    through a quadratic permutation (TS 36.212, 5.1.3.2). `puncture` is a pattern for x, z and z',
    and the 12 tail bits are always sent.

    >>> lte_turbo(k=2024, crc="24a", puncture="11/10/01")
    <code lte-turbo:k=2024,crc=24a,puncture=11/10/01, n=4108, k=2024>
    """
    k = spec.whole_number("lte-turbo k", k, 1)
    crc = checked_crc("lte-turbo crc", crc)
    size = k + crc_length(crc)
    if size not in SIZES:
        raise _no_such_size(k, size - k)
    if puncture is not None:
        kept, puncture = read_pattern("lte-turbo", puncture, 3, size)
    name = spec.write("lte-turbo", k=k, crc=crc, puncture=puncture)
    code: Code = (mother := TurboCode(size, name))
    if puncture is not None:
        sent = np.concatenate([np.flatnonzero(kept), np.arange(3 * size, mother.n)])
        code = Punctured(mother, sent, name, mother.parity_check)
    return code if crc is None else CrcCoded(code, crc, name)
