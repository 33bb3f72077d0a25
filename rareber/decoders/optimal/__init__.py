"""Exact ML and bitwise MAP decoding, by the codebook or by the minimal trellis."""

from collections.abc import Callable, Sequence

import numpy as np

from rareber.codes import Code
from rareber.codes.convolutional import ConvolutionalCode
from rareber.codes.puncturing import Punctured
from rareber.decoders.base import Decoder
from rareber.decoders.costs import CERTAIN
from rareber.decoders.optimal import codebook
from rareber.decoders.optimal.generator import (
    MinimalSpan,
    generator_of,
    minimal_span,
    with_message_bits,
)
from rareber.decoders.optimal.trellis import TrellisMl, TrellisPosteriors
from rareber.decoders.viterbi import exact_viterbi
from rareber.errors import InputError
from rareber.numerics.buffers import Array, scratch

# log₂ of the most codewords and of the most trellis edges. They keep a thread's buffers within
# some hundreds of megabytes, and a frame within some milliseconds.
_WORD_BITS = {"ml": 26, "map": 22}
_EDGE_BITS = {"ml": 25, "map": 22}
# The work for one edge, in the codebook's units.
_ADDITIONS_PER_EDGE = 2
_SOFT_MINIMA_PER_EDGE = 1
# Finding a trellis for each message bit takes too long beyond this.
_MOST_SEPARATE_BITS = 256

_Posteriors = Callable[[Array, Array], None]
_Layout = tuple[MinimalSpan, Array, Array, Array]


class BitwiseMap(Decoder):
    """Each bit from the sign of ln(Σ_{c: bit = 0} p(y|c) / Σ_{c: bit = 1} p(y|c)).

    The bits are the n code bits if `returns_words`, and otherwise the k message bits.
    """

    spec = "map"
    most_likely_bits = True

    def __init__(self, code: Code, parts: Sequence[_Posteriors]) -> None:
        self.returns_words = code.message_positions is not None
        # At a low SNR the LLR of a bit that is not sent rounds to zero, and has no channel LLR
        # to follow. Only random messages treat such ties fairly.
        self.symmetric = self.returns_words
        self._bits, self._parts = code.n if self.returns_words else code.k, parts

    def posteriors(self, llrs: Array) -> Array:
        """The float32 a-posteriori LLRs of the bits that `decode` gives, in a scratch buffer."""
        posteriors = scratch("map.posteriors", (len(llrs), self._bits))
        for part in self._parts:
            part(llrs, posteriors)
        return np.clip(posteriors, -CERTAIN, CERTAIN, out=posteriors)

    def decode(self, llrs: Array) -> Array:
        posteriors = self.posteriors(llrs)
        if self.returns_words:
            np.copyto(posteriors, llrs, where=posteriors == 0)
        bits = scratch("map.bits", posteriors.shape, np.uint8)
        np.less_equal(posteriors, 0, out=bits.view(np.bool_))
        return bits


def _matrices(code: Code, decoder: str) -> tuple[Array, MinimalSpan]:
    if not isinstance(code, Code):
        raise InputError(f"{decoder} needs a code of rareber.codes, not {type(code).__name__}")
    generator = generator_of(code, decoder)
    basis = minimal_span(generator)
    if basis is None:
        raise InputError(
            f"{decoder} needs a one-to-one encoder, and {code.spec} sends two messages as one word"
        )
    return generator, basis


def _prefers_codebook(code: Code, decoder: str, edges: int, codebook_is_cheaper: bool) -> bool:
    """Which of the two methods to use. It raises if neither fits."""
    trellis_fits = edges <= 1 << _EDGE_BITS[decoder]
    if code.k <= _WORD_BITS[decoder]:
        return codebook_is_cheaper or not trellis_fits
    if not trellis_fits:
        raise InputError(
            f"{code.spec} is too large for {decoder}: it has 2^{code.k} words, and its trellis has "
            f"over 2^{(edges - 1).bit_length() - 1} edges. The limit is 2^{_WORD_BITS[decoder]} "
            f"words or 2^{_EDGE_BITS[decoder]} edges."
        )
    return False


def ml(code: Code) -> Decoder:
    """The most likely codeword, for codes of small dimension or with a small trellis."""
    if isinstance(code, ConvolutionalCode):
        branches = 2 * code.sections * code.states
        if code.k > _WORD_BITS["ml"] or branches < codebook.ml_additions(code.k, code.n):
            return exact_viterbi(code, "ml")
        return codebook.CodebookMl(generator_of(code, "ml"))
    if isinstance(code, Punctured) and isinstance(code.mother, ConvolutionalCode):
        return exact_viterbi(code, "ml")
    generator, basis = _matrices(code, "ml")
    cheaper = codebook.ml_additions(code.k, code.n) <= _ADDITIONS_PER_EDGE * basis.edges
    if _prefers_codebook(code, "ml", basis.edges, cheaper):
        return codebook.CodebookMl(generator)
    return TrellisMl(basis)


def _edges(layouts: list[_Layout]) -> int:
    return sum(layout[0].edges for layout in layouts)


def _message_layouts(basis: MinimalSpan) -> list[_Layout]:
    """Trellises that hold the message bits: one for all, or one for each if that is smaller."""
    k, n = basis.rows.shape

    def layout(bits: Array) -> _Layout:
        extended, columns = with_message_bits(basis, bits)
        return extended, columns[:n], columns[n:], bits

    joint = [layout(np.arange(k))]
    if k > _MOST_SEPARATE_BITS or k * basis.edges > min(_edges(joint), 1 << _EDGE_BITS["map"]):
        return joint
    return min(joint, [layout(np.array([bit])) for bit in range(k)], key=_edges)


def bitwise_map(code: Code) -> Decoder:
    """The most likely value of each bit, for the same kinds of code as ml.

    It decides all code bits of a systematic code, which need not form a codeword, and the message
    bits of any other.
    """
    generator, basis = _matrices(code, "map")
    systematic = code.message_positions is not None
    columns = np.arange(code.n)
    layouts = [(basis, columns, columns, columns)]
    if not systematic and basis.edges <= 1 << _EDGE_BITS["map"]:
        layouts = _message_layouts(basis)
    outputs = generator if systematic else np.eye(code.k, dtype=np.uint8)
    edges = _edges(layouts)
    cheaper = codebook.map_soft_minima(code.k, outputs.shape[1]) <= _SOFT_MINIMA_PER_EDGE * edges
    if _prefers_codebook(code, "map", edges, cheaper):
        return BitwiseMap(code, [codebook.CodebookPosteriors(generator, outputs)])
    return BitwiseMap(code, [TrellisPosteriors(*layout) for layout in layouts])
