"""Bounded-distance decoding of BCH and Reed-Solomon codes."""

import numpy as np

from rareber.codes import Code
from rareber.codes.primitive_bch import BchCode
from rareber.codes.reed_solomon import ReedSolomonCode
from rareber.decoders.algebraic.bch import BchCorrector
from rareber.decoders.algebraic.reed_solomon import ReedSolomonCorrector
from rareber.decoders.base import Decoder
from rareber.errors import InputError
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, convert, load, store


@kernel
def _signs(llrs: Array, words: Array) -> None:
    for index in range(0, llrs.size, LANES):
        store(words, index, convert(load(llrs, index) <= 0.0, np.uint8))


class BoundedDistance(Decoder):
    """The codeword within t symbols of the hard decisions; where there is none, those decisions."""

    spec = "bounded"
    fails_alike = True
    symmetric = symmetric_with_ties = scale_free = True
    failure_cost = 2.0

    def __init__(self, code: Code) -> None:
        if not isinstance(code, BchCode | ReedSolomonCode):
            raise InputError(
                "the bounded decoder is for bch, hamming and rs codes; "
                f"{code.spec} takes {code.default_decoder}"
            )
        self._corrector = (
            BchCorrector(code) if isinstance(code, BchCode) else ReedSolomonCorrector(code)
        )

    def correct(self, words: Array) -> Array:
        """Correct padded uint8 words in place, and say which of them are now codewords."""
        ok = np.empty(len(words), np.bool_)
        self._corrector(words, ok)
        return ok

    def decide(self, llrs: Array) -> tuple[Array, Array]:
        words = scratch("bounded.words", llrs.shape, np.uint8)
        _signs(llrs, words)
        return words, self.correct(words)

    def decode(self, llrs: Array) -> Array:
        return self.decide(llrs)[0]
