"""Feedforward convolutional codes of rate 1/r, with a zero tail or tail-biting."""

import re
from typing import Literal

import numpy as np
from scipy.sparse import coo_array, csr_array

from rareber import spec
from rareber.codes.base import Code
from rareber.codes.puncturing import Punctured, read_pattern
from rareber.errors import InputError, unknown
from rareber.numerics.buffers import Array, padded
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, load, store

_MOST_GENERATORS = 8
_LONGEST_CONSTRAINT = 15
# Path metrics are float32 sums over a whole frame, and longer frames would blur them.
_LONGEST_MESSAGE = 100_000


@kernel
def _run_register(messages: Array, outputs: Array, memory: int, biting: bool, words: Array) -> None:
    frames, k = messages.shape
    sections = k if biting else k + memory
    width = words.shape[1] // sections
    for frame in range(frames):
        register = np.int64(0)
        if biting:
            for time in range(-memory, 0):
                register = register >> 1 | np.int64(messages[frame, time % k]) << memory
        for time in range(sections):
            register >>= 1
            if time < k:
                register |= np.int64(messages[frame, time]) << memory
            # The next section overwrites the surplus of this store.
            store(words, (frame * sections + time) * width, load(outputs, register * LANES))


def _bezout(polynomials: list[int]) -> tuple[int, list[int]]:
    """The gcd of polynomials over GF(2), and factors a_i for which Σ a_i·p_i equals it."""
    size = len(polynomials)
    common, factors = 0, [0] * size
    for index, other in enumerate(polynomials):
        other_factors = [int(i == index) for i in range(size)]
        while other:
            while (shift := common.bit_length() - other.bit_length()) >= 0:
                common ^= other << shift
                factors = [a ^ b << shift for a, b in zip(factors, other_factors, strict=True)]
            common, factors, other, other_factors = other, other_factors, common, factors
    return common, factors


def _delays(polynomial: int) -> list[int]:
    return [delay for delay, digit in enumerate(f"{polynomial:b}"[::-1]) if digit == "1"]


class ConvolutionalCode(Code):
    """Output i at time t is the parity of generator i and the register (u_t, …, u_(t−m)).

    The newest bit u_t is the register's highest, and its m lower bits are the state.
    """

    def __init__(self, generators: list[int], k: int, tail: str) -> None:
        self.generators, self.k, self.biting = generators, k, tail == "biting"
        self.memory = max(generators).bit_length() - 1
        self.states = 1 << self.memory
        self.sections = k if self.biting else k + self.memory
        self.n = self.sections * len(generators)
        self.spec = spec.write("conv", g=_octal(generators), k=k, tail=tail)
        self.default_decoder = "ml" if self.biting else "viterbi"
        # outputs[register, i] is the bit of generator i.
        self.outputs = padded((2 * self.states, LANES), np.uint8)
        tapped = np.arange(2 * self.states)[:, None] & generators
        self.outputs[:, : len(generators)] = np.bitwise_count(tapped) & 1
        self._inverse = self._inverse_filters()

    def _inverse_filters(self) -> list[list[int]]:
        """The delays in a_i(D), with Σ a_i·g_i = 1 modulo D^k, or D^k + 1 if tail-biting."""
        in_delay = [int(f"{g:0{self.memory + 1}b}"[::-1], 2) for g in self.generators]
        common, factors = _bezout([*in_delay, 1 << self.k | self.biting])
        if common != 1:
            shared = " + ".join({0: "1", 1: "D"}.get(d, f"D^{d}") for d in _delays(common))
            raise InputError(
                f"{self.spec} is not one-to-one: different messages give the same word, because "
                f"every generator shares the factor {shared} with 1 + D^{self.k}. "
                "Change k or the generators, or use tail=zero."
            )
        return [_delays(factor) for factor in factors[:-1]]

    def checks_with_message(self) -> csr_array:
        """Each code bit plus the message bits that it taps. The message's columns come last."""
        rows, columns = [np.arange(self.n)], [np.arange(self.n)]
        for output, generator in enumerate(self.generators):
            for tap in _delays(generator):
                sections = np.arange(self.k) + self.memory - tap
                rows.append(sections % self.sections * len(self.generators) + output)
                columns.append(self.n + np.arange(self.k))
        places = np.concatenate(rows), np.concatenate(columns)
        ones = np.ones(places[0].size, np.uint8)
        matrix = coo_array((ones, places), shape=(self.n, self.n + self.k)).tocsr()
        # In a short ring, two taps may fall on one bit.
        matrix.data &= 1
        matrix.eliminate_zeros()
        return matrix

    def _encode(self, messages: Array) -> Array:
        words = padded((len(messages), self.n), np.uint8)
        _run_register(messages, self.outputs, self.memory, self.biting, words)
        return words

    def _messages_of(self, words: Array) -> Array:
        messages = padded((len(words), self.k), np.uint8)
        for output, delays in enumerate(self._inverse):
            stream = words[:, output :: len(self.generators)]
            for delay in delays:
                if self.biting:
                    messages ^= np.roll(stream, delay, axis=1)
                elif delay < self.k:
                    messages[:, delay:] ^= stream[:, : self.k - delay]
        return messages


def _octal(generators: list[int]) -> str:
    return "/".join(f"{generator:o}" for generator in generators)


def _read_generators(text: object) -> list[int]:
    if not isinstance(text, str) or not re.fullmatch(r" *[0-7]+ *(/ *[0-7]+ *)*", text):
        raise InputError(
            f"conv g must be octal generators between slashes, such as '133/171', not {text!r}"
        )
    generators = [int(digits, 8) for digits in text.split("/")]
    if len(generators) > _MOST_GENERATORS:
        raise InputError(f"conv takes up to {_MOST_GENERATORS} generators, not {len(generators)}")
    if 0 in generators:
        raise InputError(f"conv g={text} has a generator of 0, which sends nothing")
    if unused := min(_delays(generator)[0] for generator in generators):
        raise InputError(
            f"conv g={text} has no odd generator, as in tables that align them on the left. "
            f"Align them on the right: g={_octal([g >> unused for g in generators])}"
        )
    length = max(generators).bit_length()
    if not 2 <= length <= _LONGEST_CONSTRAINT:
        raise InputError(
            f"the constraint length must be from 2 to {_LONGEST_CONSTRAINT}, "
            f"and that of conv g={text} is {length}"
        )
    return generators


def conv(
    *, g: str, k: int, tail: Literal["zero", "biting"] = "zero", puncture: str | None = None
) -> Code:
    """A convolutional code of rate 1/r from octal generators, such as g=133/171.

    The highest bit of the longest generator taps the current input. A zero tail adds m sections
    that empty the register. A tail-biting register starts with the message's last m bits.
    `puncture` has a row of 1 (sent) and 0 for each generator, which repeats through the tail.

    >>> conv(g="7/5", k=2).encode([[1, 0]]).tolist()
    [[1, 1, 1, 0, 1, 1, 0, 0]]
    >>> conv(g="5/7", k=12, puncture="11/10").n
    21
    """
    generators = _read_generators(g)
    if not isinstance(tail, str) or tail not in ("zero", "biting"):
        raise unknown("conv tail", str(tail), ("zero", "biting"))
    code = ConvolutionalCode(generators, spec.whole_number("conv k", k, 1, _LONGEST_MESSAGE), tail)
    if puncture is None:
        return code
    kept, pattern = read_pattern("conv", puncture, len(generators), code.sections)
    name = f"{code.spec},puncture={pattern}"
    return Punctured(code, np.flatnonzero(kept), name, code.checks_with_message())
