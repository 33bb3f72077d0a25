"""Viterbi decoders for convolutional codes."""

import numpy as np

from rareber import spec
from rareber.codes import Code
from rareber.codes.convolutional import ConvolutionalCode
from rareber.codes.puncturing import Punctured
from rareber.decoders.base import Decoder
from rareber.decoders.mother import Depunctured, on_mother_code
from rareber.decoders.viterbi.circular import decode_circular
from rareber.decoders.viterbi.passes import decode_terminated
from rareber.errors import InputError
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.simd import LANES

# Each thread keeps two bytes for each node of the trellis.
_MOST_NODES = 1 << 27
_LAPS_BEFORE_SEARCH = 2


class Viterbi(Decoder):
    """The cheapest path from the zero state to the zero state (Forney, 1973)."""

    returns_words = False
    symmetric = scale_free = most_likely_word = True

    def __init__(self, code: ConvolutionalCode, name: str) -> None:
        if code.sections * code.states > _MOST_NODES:
            raise InputError(
                f"the trellis of {code.spec} is too large: {code.sections:,} sections of "
                f"{code.states:,} states, where the limit is {_MOST_NODES:,} in all. Lower k."
            )
        self.spec, self._code = name, code
        patterns = np.packbits(code.outputs, axis=1, bitorder="little")[:, 0]
        self._labels = patterns.astype(np.uint32) * LANES

    def _buffers(self) -> tuple[Array, Array, Array, Array]:
        code = self._code
        return (
            scratch("viterbi.channel", (code.n, LANES)),
            scratch("viterbi.prices", (1 << len(code.generators), LANES)),
            scratch("viterbi.metrics", (2, code.states, LANES)),
            scratch("viterbi.decisions", (code.sections, code.states), np.uint16),
        )

    def decode(self, llrs: Array) -> Array:
        messages = scratch("viterbi.messages", (len(llrs), self._code.k), np.uint8)
        decode_terminated(llrs, messages, self._labels, self._buffers())
        return messages


class CircularViterbi(Viterbi):
    """Up to `laps` wrap-around passes, and then, if `exact`, a search of the open start states."""

    failure_cost = 2.0

    def __init__(self, code: ConvolutionalCode, name: str, laps: int, exact: bool) -> None:
        super().__init__(code, name)
        self._laps, self._exact = laps, exact
        # In a short block two open paths can send the same bits, so they tie in any noise.
        self.symmetric = self.most_likely_word = exact

    def decode(self, llrs: Array) -> Array:
        return self.decode_and_count(llrs)[0]

    def decode_and_count(self, llrs: Array) -> tuple[Array, int]:
        """The messages, and the passes over the trellis that all the frames took."""
        messages = scratch("viterbi.messages", (len(llrs), self._code.k), np.uint8)
        shape = (self._code.states, LANES)
        search = (
            scratch("viterbi.starts", shape),
            scratch("viterbi.bounds", shape),
            scratch("viterbi.origins", (2, *shape), np.uint16),
        )
        passes = decode_circular(
            llrs, messages, self._labels, self._buffers(), search, self._laps, self._exact
        )
        return messages, passes


def exact_viterbi(code: Code, name: str) -> Decoder:
    if isinstance(code, Punctured):
        decoder = Depunctured(code, exact_viterbi(code.mother, name))
        # Two words differ in some bit that is sent, so noise with a density leaves no tie.
        decoder.symmetric = decoder.most_likely_word = True
        return decoder
    code = _convolutional(code, name)
    if code.biting:
        return CircularViterbi(code, name, _LAPS_BEFORE_SEARCH, exact=True)
    return Viterbi(code, name)


def _convolutional(code: object, name: str) -> ConvolutionalCode:
    if not isinstance(code, ConvolutionalCode):
        given = code.spec if isinstance(code, Code) else repr(code)
        raise InputError(f"{name} needs a conv code, not {given}. For a block code, try ml.")
    return code


def viterbi(code: Code) -> Decoder:
    """Viterbi decoding of a convolutional code: exact ML, with either tail."""
    return exact_viterbi(code, "viterbi")


@on_mother_code
def wava(code: Code, *, iterations: int = 4) -> Decoder:
    """Wrap-around Viterbi for a tail-biting code, in up to `iterations` laps.

    Each lap starts from the state metrics that the last one left. Decoding stops when the best
    survivor of a lap ends where it began. The result is the best closed survivor of all laps, or
    the best survivor if none was closed (Shao, Lin and Fossorier, 2003).
    """
    code = _convolutional(code, "wava")
    if not code.biting:
        raise InputError(f"wava needs tail=biting, and {code.spec} has a zero tail. Use viterbi.")
    laps = spec.whole_number("wava iterations", iterations, 1, 100)
    return CircularViterbi(code, spec.write("wava", iterations=laps), laps, exact=False)
