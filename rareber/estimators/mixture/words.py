"""Where a code's dominant words come from: its trellis, its product structure, or a search."""

import functools

import numpy as np

from rareber.codes import Code
from rareber.codes.classic import HammingCode, ProductCode, SingleParityCheck
from rareber.codes.convolutional import ConvolutionalCode
from rareber.decoders.optimal.generator import generator_of, minimal_span
from rareber.decoders.optimal.trellis import Trellis
from rareber.errors import InputError
from rareber.estimators.mixture.centres import Centres, ListedWords
from rareber.estimators.mixture.product import ProductWords
from rareber.estimators.mixture.tail_biting import TailBitingWords
from rareber.estimators.mixture.trellis import TrellisWords
from rareber.numerics.buffers import Array
from rareber.run.contract import Pilot
from rareber.structures.codewords import LARGEST_GENERATOR, low_weight_codewords, round_work

_MOST_EDGES, _MOST_GENERATOR_BITS = 1 << 21, 1 << 26
# A longer product of these components has no trellis that small, and finding out takes seconds.
_LONGEST_PRODUCT = 1024
# In the unit of `round_work`.
_SEARCH_WORK, _MOST_ROUNDS = 2 * 10**9, 1000
# The share of the found words' union bound that may be dropped, to keep their list short.
_NEGLIGIBLE = 1e-4
# In a ring of this many memories, an error event that spans every cut lasts for nine.
_SHORTEST_RING = 12


def _trellis_of(generator: Array) -> Trellis | None:
    basis = minimal_span(generator)
    return Trellis(basis) if basis is not None and basis.edges <= _MOST_EDGES else None


@functools.lru_cache(maxsize=2)
def small_trellis(code: Code) -> Trellis | None:
    if code.k * code.n > _MOST_GENERATOR_BITS:
        return None
    if isinstance(code, ProductCode) and code.n > _LONGEST_PRODUCT:
        return None
    return _trellis_of(generator_of(code, "mixture"))


@functools.lru_cache(maxsize=2)
def opened_trellis(code: Code) -> Trellis | None:
    """That of a long tail-biting code's words which start and end in the zero state."""
    if not (isinstance(code, ConvolutionalCode) and code.biting):
        return None
    if code.k < _SHORTEST_RING * code.memory or code.k * code.n > _MOST_GENERATOR_BITS:
        return None
    return _trellis_of(generator_of(code, "mixture")[: -code.memory])


def product_words(code: Code, margin: float) -> ProductWords | None:
    if isinstance(code, ProductCode):
        return ProductWords(code.component, code.dims, margin)
    if isinstance(code, SingleParityCheck | HammingCode):
        return ProductWords(code, 1, margin)
    return None


def require_searchable(code: Code, method: str, advice: str) -> None:
    if code.n * code.k > LARGEST_GENERATOR:
        raise InputError(f"{code.spec} is too long for {method} to search for its words. {advice}")


def searched_words(code: Code, margin: float, pilot: Pilot, most: int | None = None) -> ListedWords:
    rounds = min(max(_SEARCH_WORK // round_work(code), 4), _MOST_ROUNDS)
    supports = low_weight_codewords(code, pilot.stream(), rounds, pilot.check)[:most]
    covered = np.exp(ListedWords(supports, code.n, margin).log_shares).cumsum()
    # Whole weights go or stay.
    heaviest = supports[min(int(covered.searchsorted(1 - _NEGLIGIBLE)), len(supports) - 1)].size
    words = ListedWords([word for word in supports if word.size <= heaviest], code.n, margin)
    if len(supports) < 2**code.k - 1:
        words.warnings = (
            f"the mixture holds {words.description}. Errors towards any word that it lacks are "
            "all but never seen, so this value may be too low",
        )
    return words


def known_words(code: Code, margin: float) -> Centres | None:
    """The words that need no search."""
    if trellis := small_trellis(code):
        return TrellisWords(trellis, margin)
    if trellis := opened_trellis(code):
        return TailBitingWords(TrellisWords(trellis, margin), code.k)
    return product_words(code, margin)
