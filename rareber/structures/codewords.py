"""Low-weight codewords of any linear code, by information-set decoding.

The generator is kept systematic on an information set, which takes a random walk as in the method
of Canteaut and Chabaud. After each stretch of the walk, Stern's collision step finds the words
with at most two ones in each half of the set and none in a short window outside it. For a sparse
code most rounds take their set from an error impulse, which meets light words far more often.
"""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import intrinsic

from rareber.codes.base import Code
from rareber.numerics.buffers import Array, padded
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.lanes import lowest_bit
from rareber.numerics.stream import Stream
from rareber.structures.graph import graph_of
from rareber.structures.impulses import surest_first

# The generator is dense here, and this many bits of it take 128 MiB.
LARGEST_GENERATOR = 1 << 30
_MOST_SWAPS = 64
# With more rows than this in a half, their pairs are too many to list.
_PAIRED_ROWS = 1024
_MOST_KEPT = 4096
_ENCODED_AT_ONCE = 512
# Of this many rounds on a sparse code, one is left to chance.
_STEERED_CYCLE = 8
# A new information set takes about k²·n operations on bits.
_MOST_STEERING = 1 << 37


@intrinsic
def _ones(typing: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, values: builder.ctpop(values[0])


@inlined
def _bit(rows: Array, row: int, column: int) -> int:
    return rows[row, column >> 6] >> (column & 63) & 1


@inlined
def _clear_column(rows: Array, row: int, column: int) -> None:
    for other in range(len(rows)):
        if other != row and _bit(rows, other, column):
            for word in range(rows.shape[1]):
                rows[other, word] ^= rows[row, word]


@kernel
def _pivot(rows: Array, pivots: Array, chosen: Array, uniforms: Array) -> None:
    """Move each chosen row's pivot to a random one of its ones."""
    for turn, row in enumerate(chosen):
        weight = 0
        for word in range(rows.shape[1]):
            weight += _ones(rows[row, word])
        skipped, word = int(uniforms[turn] * weight), 0
        while skipped >= _ones(rows[row, word]):
            skipped -= _ones(rows[row, word])
            word += 1
        bits = rows[row, word]
        for _ in range(skipped):
            bits &= bits - 1
        pivots[row] = 64 * word + lowest_bit(bits)
        _clear_column(rows, row, pivots[row])


@kernel
def _prefer(rows: Array, pivots: Array, order: Array, ranks: Array) -> None:
    """Make the information set the first one in `order`, with few changes of pivot."""
    owners, loose = np.full(order.size, -1), np.ones(pivots.size, np.bool_)
    for row, column in enumerate(pivots):
        owners[column] = row
    left = pivots.size
    for column in order:
        row = owners[column]
        if row < 0:
            for other in range(pivots.size):
                later = row < 0 or ranks[pivots[other]] > ranks[pivots[row]]
                if loose[other] and later and _bit(rows, other, column):
                    row = other
            if row < 0:
                continue
            owners[pivots[row]], pivots[row] = -1, column
            _clear_column(rows, row, column)
        loose[row], left = False, left - 1
        if not left:
            return


@kernel
def _collide(rows: Array, halves: Array, window: Array, limit: int, found: Array) -> int:
    """Put the sums of weight up to `limit` in `found`, and count them.

    The last row is zero and opens both halves, so that pairs stand for single rows too.
    """
    size, width = halves.shape[1], rows.shape[1]
    keys = np.zeros((2, size), np.int64)
    for side in range(2):
        for i in range(size):
            for column in window:
                keys[side, i] = 2 * keys[side, i] + _bit(rows, halves[side, i], column)
    seconds = size if size <= _PAIRED_ROWS else 1
    last = np.full(1 << window.size, -1, np.int32)
    entries = np.empty((size * (seconds + 1) // 2 + size, 3), np.int32)
    listed = count = 0
    for i in range(size):
        for j in range(max(min(i, seconds), 1)):
            key = keys[0, i] ^ keys[0, j]
            entries[listed, 0], entries[listed, 1] = halves[0, i], halves[0, j]
            entries[listed, 2], last[key] = last[key], listed
            listed += 1
    # Sparse rows collide far more often than random ones.
    looks_left = 2 * listed + 4096
    for i in range(size):
        for j in range(max(min(i, seconds), 1)):
            entry, a, b = last[keys[1, i] ^ keys[1, j]], halves[1, i], halves[1, j]
            while entry >= 0 and looks_left and count < len(found):
                c, d, weight = entries[entry, 0], entries[entry, 1], 0
                for word in range(width):
                    weight += _ones(rows[a, word] ^ rows[b, word] ^ rows[c, word] ^ rows[d, word])
                    if weight > limit:
                        break
                if 0 < weight <= limit:
                    for word in range(width):
                        bits = rows[a, word] ^ rows[b, word] ^ rows[c, word] ^ rows[d, word]
                        found[count, word] = bits
                    count += 1
                entry, looks_left = entries[entry, 2], looks_left - 1
    return count


def _packed_generator(code: Code, check: Callable[[], None]) -> Array:
    """The words of the unit messages, 64 bits to an integer, and then a row of zeros."""
    rows = np.zeros((code.k + 1, 8 * -(-code.n // 64)), np.uint8)
    for first in range(0, code.k, _ENCODED_AT_ONCE):
        check()
        messages = padded((min(_ENCODED_AT_ONCE, code.k - first), code.k), np.uint8)
        np.fill_diagonal(messages[:, first:], 1)
        packed = np.packbits(code._encode(messages), axis=1, bitorder="little")
        rows[first : first + len(packed), : packed.shape[1]] = packed
    return rows.view("<i8")


def _sums_listed(code: Code) -> int:
    half = -(-code.k // 2) + 1
    return half * (half - 1) // 2 + 1 if half <= _PAIRED_ROWS else half


def _is_steered(code: Code) -> bool:
    graph = graph_of(code)
    return graph is not None and graph.is_sparse and code.k**2 * code.n <= _MOST_STEERING


def round_work(code: Code) -> int:
    """The cost of one round, in about nanoseconds."""
    swaps = min(code.k, code.n - code.k) if _is_steered(code) else min(_MOST_SWAPS, code.k)
    return 150_000 + 50 * _sums_listed(code) + swaps * code.k * (8 + code.n // 256)


class InformationSets:
    """A search that can be continued. It keeps the `most` lightest words that it has met."""

    def __init__(
        self, code: Code, stream: Stream, check: Callable[[], None], most: int = _MOST_KEPT
    ) -> None:
        self._code, self._random, self._most = code, stream.numpy, most
        self._rows = _packed_generator(code, check)
        self._found = np.empty((2 * most, self._rows.shape[1]), np.int64)
        # How many rounds have met each word since it was last taken.
        self._hits: dict[bytes, int] = {}
        self._heaviest, self._rounds = code.n, 0
        self._graph = graph_of(code) if _is_steered(code) else None
        if code.message_positions is not None:
            self._pivots = code.message_positions.astype(np.int64)
            return
        self._pivots = np.zeros(code.k, np.int64)
        for first in range(0, code.k, _MOST_SWAPS):
            check()
            self._swap(np.arange(first, min(first + _MOST_SWAPS, code.k)))

    def _swap(self, chosen: Array) -> None:
        _pivot(self._rows, self._pivots, chosen, self._random.random(chosen.size))

    def _move(self) -> Array:
        """Take another information set, and give the columns outside it, the likeliest 0 first."""
        n, k, graph = self._code.n, self._code.k, self._graph
        self._rounds += 1
        if graph is not None and self._rounds % _STEERED_CYCLE:
            ranks = np.argsort(surest_first(graph.matrix, self._random))[graph.nodes]
            order = np.argsort(ranks, kind="stable")
            _prefer(self._rows, self._pivots, order, ranks)
        else:
            self._swap(self._random.integers(k, size=min(_MOST_SWAPS, k)))
            order = self._random.permutation(n)
        outside = np.ones(n, bool)
        outside[self._pivots] = False
        return order[outside[order]]

    def run(self, rounds: int, check: Callable[[], None]) -> None:
        n, k = self._code.n, self._code.k
        width = min(round(math.log2(_sums_listed(self._code))), (n - k) // 3)
        halves = np.full((2, -(-k // 2) + 1), k)
        for _ in range(rounds):
            check()
            window = self._random.permutation(self._move()[: 4 * width])[:width]
            order = self._random.permutation(k)
            halves[0, 1:], halves[1, 1 : k // 2 + 1] = order[k // 2 :], order[: k // 2]
            count = _collide(self._rows, halves, window, self._heaviest, self._found)
            # A light row counts whatever the window holds.
            weights = np.bitwise_count(self._rows[:k].view(np.uint64)).sum(axis=1)
            self._keep(
                np.concatenate([self._found[:count], self._rows[:k][weights <= self._heaviest]])
            )

    def _keep(self, words: Array) -> None:
        for word in dict.fromkeys(words.view(f"V{8 * words.shape[1]}").ravel().tolist()):
            self._hits[word] = self._hits.get(word, 0) + 1
        if len(self._hits) > 2 * self._most:
            lightest = self._lightest()
            self._hits = {word: self._hits[word] for word in lightest}
            self._heaviest = min(self._heaviest, _weight(lightest[-1]) - 1)
            self._heaviest = max(self._heaviest, _weight(lightest[0]))

    def _lightest(self) -> list[bytes]:
        return sorted(self._hits, key=_weight)[: self._most]

    def take(self) -> list[tuple[Array, Array]]:
        """The words met since the last call: for each weight, their supports and their hits."""
        taken = []
        fresh = [word for word in self._lightest() if self._hits[word]]
        for weight, group in itertools.groupby(fresh, _weight):
            words = list(group)
            packed = np.frombuffer(b"".join(words), np.uint8).reshape(len(words), -1)
            ones = np.unpackbits(packed, axis=1, bitorder="little").nonzero()[1]
            taken.append((ones.reshape(-1, weight), np.array([self._hits[w] for w in words])))
        self._hits = dict.fromkeys(self._hits, 0)
        return taken


def _weight(word: bytes) -> int:
    return int.from_bytes(word, "little").bit_count()


def low_weight_codewords(
    code: Code, stream: Stream, rounds: int, check: Callable[[], None]
) -> list[Array]:
    """The sorted supports of up to 4,096 distinct codewords, lightest first.

    Lighter words may exist. Each round costs `round_work(code)`. The list is empty for a code
    whose generator has more than `LARGEST_GENERATOR` bits.
    """
    if code.n * code.k > LARGEST_GENERATOR:
        return []
    search = InformationSets(code, stream, check)
    search.run(rounds, check)
    return [support for supports, _ in search.take() for support in supports]
