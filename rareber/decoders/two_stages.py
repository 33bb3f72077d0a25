"""Decoding a concatenated code in two stages."""

import copy

import numpy as np

from rareber.codes.concatenation import Concatenated
from rareber.decoders.base import Decoder
from rareber.decoders.bounded import BoundedDistance
from rareber.numerics.buffers import Array


class TwoStages(Decoder):
    """`inner` decodes each inner word, and `bounded` corrects the messages that it gives.

    An outer word that is beyond correction passes unchanged. A frame is accepted if all its outer
    words end as codewords, whatever the inner decoder says.
    """

    returns_words = False

    def __init__(self, code: Concatenated, inner: Decoder) -> None:
        self._code, self.inner, self._outer = code, inner, BoundedDistance(code.outer)
        self.spec = f"bounded after {inner.spec}"
        # The second stage sees only bits, and treats all codewords alike.
        self.symmetric, self.symmetric_with_ties = inner.symmetric, inner.symmetric_with_ties
        self.scale_free, self.failure_cost = inner.scale_free, inner.failure_cost
        self.fails_alike, self.opaque = inner.fails_alike, inner.opaque

    def at(self, sigma: float | None) -> Decoder:
        bound = copy.copy(self)
        bound.inner = self.inner.at(sigma)
        return bound

    def identity(self) -> dict[str, str]:
        return self.inner.identity()

    def decide(self, llrs: Array) -> tuple[Array, Array]:
        code = self._code
        bits = self.inner.decode(llrs.reshape(-1, code.inner.n))
        if self.inner.returns_words:
            bits = code.inner._messages_of(bits)
        words = code.separate(bits.reshape(len(llrs), -1), code.outer.n)
        ok = np.logical_and.reduce(self._outer.correct(words).reshape(-1, code.depth), axis=1)
        return code.interleave(words[:, : code.outer.k], code.k), ok

    def decode(self, llrs: Array) -> Array:
        return self.decide(llrs)[0]
