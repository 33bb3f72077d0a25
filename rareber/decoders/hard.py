"""Hard decisions, with no decoding."""

import numpy as np

from rareber.codes import Code
from rareber.decoders.base import Decoder
from rareber.numerics.buffers import Array, scratch


class HardDecisions(Decoder):
    """Each bit from the sign of its own LLR."""

    spec = "hard"
    scale_free = passes_signs = True

    def __init__(self, code: Code) -> None:
        self.symmetric = self.symmetric_with_ties = code.message_positions is not None
        self.most_likely_bits = code.k == code.n

    def decode(self, llrs: Array) -> Array:
        words = scratch("hard.words", llrs.shape, np.uint8)
        np.less_equal(llrs, 0, out=words.view(np.bool_))
        return words
