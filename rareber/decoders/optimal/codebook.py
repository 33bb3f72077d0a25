"""ML and MAP decoding over every codeword, by transforms of the Walsh-Hadamard kind.

Read column j of G as an integer g_j. Message u then correlates with the LLRs as
Σ_j L_j (−1)^(u·g_j), the transform of the table that holds L_j at g_j (Be'ery and Snyders, 1986).
Only the low bits of u are transformed, in blocks that fit the cache; the high bits set the signs.
"""

import numpy as np

from rareber.decoders.base import Decoder
from rareber.decoders.costs import CERTAIN, bit_costs, fill, load_group, soft_minimum
from rareber.numerics.buffers import Array, padded_copy, scratch
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.lanes import lowest_bit
from rareber.numerics.simd import (
    LANES,
    Vec,
    convert,
    lanes_of,
    load,
    maximum,
    minimum,
    select,
    splat,
    store,
    total,
)

_EPSILON = float(np.finfo(np.float32).eps)
_LEAST_ML_BLOCK_BITS = 7


def _columns(matrix: Array) -> Array:
    return padded_copy((1 << np.arange(len(matrix))) @ matrix, np.uint32)


def _parities(bits: int) -> Array:
    return np.bitwise_count(np.arange(1 << bits)) & 1


def _ml_block_bits(k: int, n: int) -> int:
    return min(k, max(_LEAST_ML_BLOCK_BITS, n.bit_length()))


def _map_block_bits(k: int, outputs: int) -> int:
    return min(k, max(1, outputs.bit_length() - 1))


def ml_additions(k: int, n: int) -> int:
    """Roughly the vector operations of `CodebookMl`."""
    bits = _ml_block_bits(k, n)
    return (2 * n + (bits // 2 + 2 << bits)) << (k - bits)


def map_soft_minima(k: int, outputs: int) -> int:
    """The soft minima that `CodebookPosteriors` takes."""
    bits = _map_block_bits(k, outputs)
    return (2 * outputs + (2 * bits << bits)) << (k - bits)


@kernel
def _correlate(channel: Array, columns: Array, parities: Array, block: int, table: Array) -> None:
    size, bits = table.size, lowest_bit(len(table))
    fill(table, 0.0)
    for bit in range(columns.size):
        column = np.int64(columns[bit])
        slot = (column & (len(table) - 1)) * LANES
        sign = 1 - 2 * np.int64(parities[np.uint64(column >> bits & block)])
        store(table, slot, load(table, slot) + load(channel, bit * LANES) * sign)
    step = LANES
    if bits & 1:
        for index in range(0, size, 2 * step):
            a, b = load(table, index), load(table, index + step)
            store(table, index, a + b)
            store(table, index + step, a - b)
        step *= 2
    while step < size:
        for quarter in range(0, size // 4, LANES):
            index = quarter + 3 * (quarter & -step)
            a, b = load(table, index), load(table, index + step)
            c, d = load(table, index + 2 * step), load(table, index + 3 * step)
            a, b, c, d = a + b, a - b, c + d, c - d
            store(table, index, a + c)
            store(table, index + step, b + d)
            store(table, index + 2 * step, a - c)
            store(table, index + 3 * step, b - d)
        step *= 4


@inlined
def _parity(bits: Vec) -> Vec:
    """The parity of each uint32 lane."""
    bits = bits ^ bits >> 16
    bits = bits ^ bits >> 8
    bits = bits ^ bits >> 4
    bits = bits ^ bits >> 2
    return (bits ^ bits >> 1) & 1


@kernel
def _is_likelier(llrs: Array, frame: int, columns: Array, message: int, rival: int) -> bool:
    """Compare two words in float64, on the bits where they differ.

    A tie follows the channel at the first such bit, which favours no word.
    """
    n = columns.size
    lead = splat(np.float64(0))
    first_agrees, seen = False, False
    for bit in range(0, n, LANES):
        # The padding of `columns` is zero, so the words never differ there.
        differs = _parity(load(columns, bit) & (message ^ rival)) == 1
        ones = _parity(load(columns, bit) & message) == 1
        llr = minimum(maximum(load(llrs, frame * n + bit), -CERTAIN), CERTAIN)
        lead += convert(select(differs, select(ones, -llr, llr), 0.0), np.float64)
        if not seen and lanes_of(differs):
            disagrees = lanes_of(ones) ^ lanes_of(llr <= 0.0)
            first_agrees, seen = not disagrees >> lowest_bit(lanes_of(differs)) & 1, True
    return total(lead) > 0 or (total(lead) == 0 and first_agrees)


@kernel
def _most_likely(
    llrs: Array,
    messages: Array,
    tables: tuple[Array, Array],
    buffers: tuple[Array, Array, Array],
    rounding: float,
) -> None:
    columns, parities = tables
    channel, table, winners = buffers
    k, size = messages.shape[1], len(table)
    places = np.arange(2 * LANES).astype(np.int32)
    for first in range(0, len(llrs), LANES):
        count = load_group(llrs, first, channel)
        magnitude = splat(np.float32(0))
        for index in range(0, channel.size, LANES):
            llr = minimum(maximum(load(channel, index), -CERTAIN), CERTAIN)
            store(channel, index, llr)
            magnitude += abs(llr)
        best = second = splat(np.float32(-np.inf))
        winner = splat(np.int32(0))
        for block in range(parities.size):
            _correlate(channel, columns, parities, block, table)
            for entry in range(size):
                score = load(table, entry * LANES)
                winner = select(score > best, block * size + entry, winner)
                best, second = maximum(score, best), maximum(minimum(score, best), second)
        store(winners, 0, winner)

        # Rounding may have misplaced the words within this margin, so they are compared exactly.
        contending = best - magnitude * rounding
        doubtful = lanes_of(second >= contending) & ((1 << count) - 1)
        for block in range(parities.size if doubtful else 0):
            if parities.size > 1:
                _correlate(channel, columns, parities, block, table)
            for entry in range(size):
                lanes = lanes_of(load(table, entry * LANES) >= contending) & doubtful
                while lanes:
                    lane, message = lowest_bit(lanes), block * size + entry
                    if _is_likelier(llrs, first + lane, columns, message, winners[lane]):
                        winners[lane] = message
                    lanes &= lanes - 1
        for lane in range(count):
            for bit in range(0, k, LANES):
                ones = (splat(winners[lane]) >> load(places, bit)) & 1
                store(messages, (first + lane) * k + bit, convert(ones, np.uint8))


class CodebookMl(Decoder):
    """The message whose word correlates best with the LLRs."""

    spec = "ml"
    most_likely_word = True
    returns_words = False
    symmetric = symmetric_with_ties = scale_free = True

    def __init__(self, generator: Array) -> None:
        self._k, n = generator.shape
        bits = _ml_block_bits(self._k, n)
        columns = _columns(generator)
        self._size, self._tables = 1 << bits, (columns, _parities(self._k - bits))
        # An LLR passes through so many additions, each off by at most ε/2 of Σ|L|.
        additions = bits + int(np.bincount(columns % self._size).max())
        self._rounding = (additions + 1) * _EPSILON

    def decode(self, llrs: Array) -> Array:
        messages = scratch("ml.messages", (len(llrs), self._k), np.uint8)
        buffers = (
            scratch("ml.channel", (llrs.shape[1], LANES)),
            scratch("ml.table", (self._size, LANES)),
            scratch("ml.winners", (LANES,), np.int32),
        )
        _most_likely(llrs, messages, self._tables, buffers, self._rounding)
        return messages


@kernel
def _pair_transform(pairs: Array, soft: np.bool_) -> None:
    """pairs[u, b] becomes the sum, or the soft minimum, over v of pairs[v, b + u·v].

    It is the Walsh-Hadamard transform with the two signs kept apart, so that nothing cancels.
    """
    step = 2 * LANES
    while step < pairs.size:
        for half in range(0, pairs.size // 2, 2 * LANES):
            index = half + (half & -step)
            a, b = load(pairs, index), load(pairs, index + LANES)
            c, d = load(pairs, index + step), load(pairs, index + step + LANES)
            store(pairs, index, soft_minimum(a, c) if soft else a + c)
            store(pairs, index + LANES, soft_minimum(b, d) if soft else b + d)
            store(pairs, index + step, soft_minimum(a, d) if soft else a + d)
            store(pairs, index + step + LANES, soft_minimum(b, c) if soft else b + c)
        step *= 2


@inlined
def _zero_slot(entry: np.uint32, parities: Array, block: int, size: int) -> np.int64:
    """Where in the pairs a 0 in this column belongs. A 1 belongs in the pair's other half."""
    column = np.int64(entry)
    flipped = np.int64(parities[np.uint64(column >> lowest_bit(size) & block)])
    return (2 * (column & (size - 1)) + flipped) * LANES


@kernel
def _posteriors(
    llrs: Array,
    posteriors: Array,
    tables: tuple[Array, Array, Array],
    buffers: tuple[Array, Array, Array],
) -> None:
    columns, outputs, parities = tables
    channel, pairs, sums = buffers
    for first in range(0, len(llrs), LANES):
        count = load_group(llrs, first, channel)
        fill(sums, np.inf)
        for block in range(parities.size):
            fill(pairs, 0.0)
            for bit in range(columns.size):
                slot = _zero_slot(columns[bit], parities, block, len(pairs))
                zero, one = bit_costs(load(channel, bit * LANES))
                store(pairs, slot, load(pairs, slot) + zero)
                store(pairs, slot ^ LANES, load(pairs, slot ^ LANES) + one)
            _pair_transform(pairs, np.bool_(False))
            # The first of each pair is now a word's cost, and the second that of its complement.
            for index in range(LANES, pairs.size, 2 * LANES):
                store(pairs, index, splat(np.float32(np.inf)))
            _pair_transform(pairs, np.bool_(True))
            for output in range(outputs.size):
                slot = _zero_slot(outputs[output], parities, block, len(pairs))
                for bit in range(2):
                    index, cost = (2 * output + bit) * LANES, load(pairs, slot ^ bit * LANES)
                    store(sums, index, soft_minimum(load(sums, index), cost))
        for lane in range(count):
            for output in range(outputs.size):
                posteriors[first + lane, output] = sums[output, 1, lane] - sums[output, 0, lane]


class CodebookPosteriors:
    """The a-posteriori LLR of each bit u·f, for the columns f of `outputs`."""

    def __init__(self, generator: Array, outputs: Array) -> None:
        k = len(generator)
        bits = _map_block_bits(k, outputs.shape[1])
        self._size = 1 << bits
        self._tables = _columns(generator), _columns(outputs), _parities(k - bits)

    def __call__(self, llrs: Array, posteriors: Array) -> None:
        buffers = (
            scratch("map.received", (llrs.shape[1], LANES)),
            scratch("map.pairs", (self._size, 2, LANES)),
            scratch("map.sums", (posteriors.shape[1], 2, LANES)),
        )
        _posteriors(llrs, posteriors, self._tables, buffers)
