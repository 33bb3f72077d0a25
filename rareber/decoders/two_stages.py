"""Decoding a concatenated code in two stages."""

from rareber.codes.concatenation import Concatenated
from rareber.decoders.base import Decoder
from rareber.decoders.bounded import BoundedDistance
from rareber.numerics.buffers import Array


class TwoStages(Decoder):
    """`inner` decodes each inner word, and `bounded` corrects the messages that it gives.

    An outer word that is beyond correction passes unchanged.
    """

    returns_words = False

    def __init__(self, code: Concatenated, inner: Decoder) -> None:
        self._code, self.inner, self._outer = code, inner, BoundedDistance(code.outer)
        # The whole is no ML decoder even if `inner` is, so it must not go by that one's name.
        self.spec = f"bounded after {inner.spec}"
        # The second stage sees only bits, and treats all codewords alike.
        self.symmetric, self.symmetric_with_ties = inner.symmetric, inner.symmetric_with_ties
        self.scale_free, self.failure_cost = inner.scale_free, inner.failure_cost

    def identity(self) -> dict[str, str]:
        return self.inner.identity()

    def decode(self, llrs: Array) -> Array:
        code = self._code
        bits = self.inner.decode(llrs.reshape(-1, code.inner.n))
        if self.inner.returns_words:
            bits = code.inner._messages_of(bits)
        words = code.separate(bits.reshape(len(llrs), -1), code.outer.n)
        self._outer.correct(words)
        return code.interleave(words[:, : code.outer.k], code.k)
