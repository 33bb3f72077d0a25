"""What a link needs from a decoder."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from rareber.numerics.buffers import Array
from rareber.numerics.simd import LANES


class Decoder(ABC):
    """A deterministic map from each frame's LLRs, log P(0)/P(1), to its bits.

    It is built once for a code, and then called from many threads at once.
    """

    # Every setting, defaults included.
    spec: str
    # Whether `decode` gives the n code bits rather than the k message bits.
    returns_words: bool = True
    # Negating the LLRs on a codeword's support adds that codeword to the output, for LLRs with
    # a density. It allows the all-zero shortcut.
    symmetric: bool = False
    # The same holds when the LLRs take two values, so that metrics tie.
    symmetric_with_ties: bool = False
    # A positive factor on the LLRs changes no decision. It allows the whole-curve shortcut.
    scale_free: bool = False
    # Roughly how many times longer a frame near failure takes than a typical one.
    failure_cost: float = 1.0
    # How many frames it decodes at once, which a batch should fill.
    lanes: int = LANES
    # It gives the most likely codeword, or the most likely value of each bit.
    most_likely_word: bool = False
    most_likely_bits: bool = False
    # It takes each bit from the sign of its own LLR, and so decodes nothing.
    passes_signs: bool = False
    # It corrects any pattern of up to so many errors, so no bits are weaker than others.
    fails_alike: bool = False
    # It may decide on signs alone, for all that is known of it.
    opaque: bool = False
    # It decodes the lines of a product code in turn, each by its MAP rule.
    line_by_line: bool = False
    # It also fails far from any codeword, where the least change of the noise redraws its luck.
    chaotic: bool = False
    # Its limit on iterations, and how to build it with another.
    iterations: int | None = None
    limited: "Callable[..., Decoder] | None" = None

    def at(self, sigma: float | None) -> "Decoder":
        """The decoder for a point with this noise deviation."""
        return self

    def decide(self, llrs: Array) -> tuple[Array, Array | None]:
        """`decode`, and which frames the decoder accepts, if it says."""
        return self.decode(llrs), None

    def identity(self) -> dict[str, str]:
        """What tells it from another decoder of the same spec, for a journal."""
        return {}

    @abstractmethod
    def decode(self, llrs: Array) -> Array:
        """uint8 bits for padded float32 LLRs `(frames, n)`, which hold no NaN and stay as they are.

        The result is padded too, and may be a scratch buffer.
        """
