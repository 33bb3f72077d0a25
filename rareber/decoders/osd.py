"""Ordered-statistics decoding of any short linear code (Fossorier and Lin 1995)."""

import math

import numpy as np

from rareber import spec
from rareber.codes import Code
from rareber.decoders.base import Decoder
from rareber.decoders.costs import CERTAIN
from rareber.decoders.optimal.generator import generator_of
from rareber.errors import InputError
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.lanes import borrowed, lowest_bit

_LONGEST = 4096
# A frame may need every test pattern, and this many take seconds.
_MOST_PATTERNS = 10**9


@inlined
def _reduce(rows: Array, ranking: Array, pivots: Array, holders: Array) -> None:
    """Make the generator systematic on the first independent columns of `ranking`, in that order.

    `rows` is `(words, k)`, with 64 columns in a word, so that one step treats many rows at once.
    """
    (width, k), rank = rows.shape, 0
    for column in ranking:
        part, shift = np.uint64(column >> 6), column & 63
        for row in range(k):
            holders[row] = -(rows[part, row] >> shift & 1)
        found = rank
        while found < k and not holders[found]:
            found += 1
        if found == k:
            continue
        holders[found] = 0
        for word in range(width):
            bits = rows[word, found]
            for row in range(k):
                rows[word, row] ^= bits & holders[row]
            rows[word, rank], rows[word, found] = bits, rows[word, rank]
        pivots[rank] = column
        rank += 1
        if rank == k:
            return


@inlined
def _cost(
    patterns: Array, row: int, outside: Array, sizes: Array, cost: float, bar: float
) -> float:
    """`cost` plus the sizes of a pattern's ones outside the basis. It gives up at `bar`."""
    for word in range(outside.size):
        bits = patterns[row, word] & outside[word]
        while bits and cost < bar:
            cost += sizes[64 * word + lowest_bit(bits)]
            bits &= bits - 1
    return cost


@inlined
def _search(
    rows: Array, pivots: Array, outside: Array, sizes: Array, patterns: Array, best: Array
) -> None:
    """Put in `best` the cheapest sum of patterns[0] and up to len(patterns) − 1 rows.

    Rows are taken from the least reliable up. A pattern costs at least its flips in the basis,
    so once those alone reach the best cost, no later row can do better.
    """
    order = len(patterns) - 1
    chosen, spent = np.empty(order + 1, np.int64), np.zeros(order + 1)
    least = _cost(patterns, 0, outside, sizes, 0.0, np.inf)
    for word in range(best.size):
        best[word] = patterns[0, word]
    depth, chosen[0] = 0, pivots.size
    while depth >= 0 and order:
        chosen[depth] -= 1
        row = chosen[depth]
        if row < 0 or spent[depth] + sizes[pivots[row]] >= least:
            depth -= 1
            continue
        spent[depth + 1] = spent[depth] + sizes[pivots[row]]
        for word in range(best.size):
            patterns[depth + 1, word] = patterns[depth, word] ^ rows[word, row]
        cost = _cost(patterns, depth + 1, outside, sizes, spent[depth + 1], least)
        if cost < least:
            least = cost
            for word in range(best.size):
                best[word] = patterns[depth + 1, word]
        if depth + 1 < order:
            depth += 1
            chosen[depth] = row


@kernel
def _decode(
    llrs: Array, sizes: Array, rankings: Array, work: tuple[Array, ...], words: Array
) -> None:
    """A pattern marks the bits where a codeword contradicts the hard decisions."""
    rows, patterns, pivots, holders, outside, best = borrowed(work)
    n = llrs.shape[1]
    for frame in range(len(llrs)):
        _reduce(rows, rankings[frame], pivots, holders)
        for word in range(best.size):
            patterns[0, word], outside[word] = 0, -1
        for column in range(n):
            words[frame, column] = llrs[frame, column] <= 0
            patterns[0, column >> 6] |= np.int64(words[frame, column]) << (column & 63)
        for row in range(pivots.size):
            outside[pivots[row] >> 6] ^= 1 << (pivots[row] & 63)
            is_one = -np.int64(words[frame, pivots[row]])
            for word in range(best.size):
                patterns[0, word] ^= rows[word, row] & is_one
        _search(rows, pivots, outside, sizes[frame], patterns, best)
        for column in range(n):
            words[frame, column] ^= best[column >> 6] >> (column & 63) & 1


class OrderedStatistics(Decoder):
    """All that it does depends on the sizes of the LLRs and on a syndrome, ties included."""

    symmetric = symmetric_with_ties = scale_free = True

    def __init__(self, generator: Array, order: int) -> None:
        self.spec, self._order = spec.write("osd", order=order), min(order, len(generator))
        self.failure_cost = 1.0 + self._order
        filled = np.pad(generator, [(0, 0), (0, -generator.shape[1] % 64)])
        packed = np.packbits(filled, axis=1, bitorder="little").view("<i8")
        self._rows = np.ascontiguousarray(packed.T, np.int64)

    def decode(self, llrs: Array) -> Array:
        width, k = self._rows.shape
        sizes = np.minimum(np.abs(llrs), np.float32(CERTAIN))
        # One key for size and place sorts several times faster than a stable argsort does.
        keys = -sizes.view(np.int32).astype(np.int64) << 32 | np.arange(llrs.shape[1])
        rankings = np.sort(keys, axis=1) & 0xFFFFFFFF
        shapes = (self._order + 1, width), k, k, width, width
        work = self._rows.copy(), *(np.empty(shape, np.int64) for shape in shapes)
        words = scratch("osd.words", llrs.shape, np.uint8)
        _decode(llrs, sizes, rankings, work, words)
        return words


def osd(code: Code, *, order: int = 2) -> Decoder:
    """Ordered-statistics decoding of any short linear code, which nears ML as the order rises.

    The basis is the k most reliable independent bits. Their hard decisions, with every pattern of
    up to `order` flips, are encoded again. The result is the word with the least Σ |LLR| over the
    bits that it contradicts (Fossorier and Lin 1995).

    >>> from rareber.codes import bch
    >>> osd(bch(n=63, k=45), order=3).spec
    'osd:order=3'
    """
    order = spec.whole_number("osd order", order, 0, _LONGEST)
    if code.n > _LONGEST:
        raise InputError(
            f"osd takes codes of up to {_LONGEST:,} bits, and {code.spec} has {code.n:,}"
        )
    patterns = 0
    for flips in range(min(order, code.k) + 1):
        patterns += math.comb(code.k, flips)
        if patterns > _MOST_PATTERNS:
            raise InputError(
                f"osd order={order} has over {_MOST_PATTERNS:,} test patterns for k={code.k}. "
                f"The orders are 0 to {flips - 1}."
            )
    return OrderedStatistics(generator_of(code, "osd"), order)
