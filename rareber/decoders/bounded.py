"""Algebraic bounded-distance decoding of BCH codes: syndromes, Berlekamp-Massey, Chien search."""

import math

import numpy as np

from rareber.codes import Code
from rareber.codes.primitive_bch import BchCode
from rareber.decoders.base import Decoder
from rareber.errors import InputError
from rareber.numerics.buffers import Array, padded, padded_copy, scratch
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.lanes import lowest_bit
from rareber.numerics.simd import LANES, convert, lanes_of, load, splat, store

# Positions that the Chien search tries between two reductions of its exponents.
_BLOCK = 8 * LANES


@inlined
def _odd_syndromes(llrs: Array, row: int, terms: Array, words: Array, odd: Array) -> bool:
    """Write one row's hard decisions, and S1, S3, …; say whether any of these is not zero."""
    n, width = terms.shape
    seen = 0
    for part in range(0, width, LANES):
        sums = splat(np.uint16(0))
        for column in range(0, n, LANES):
            ones = load(llrs, row + column) <= 0.0
            store(words, row + column, convert(ones, np.uint8))
            bits = lanes_of(ones) & ((1 << min(n - column, LANES)) - 1)
            while bits:
                sums ^= load(terms, (column + lowest_bit(bits)) * width + part)
                bits &= bits - 1
        store(odd, part, sums)
        seen |= lanes_of(sums != 0)
    return seen != 0


@inlined
def _locator(odd: Array, t: int, powers: Array, logs: Array, work: Array) -> int:
    """Berlekamp's algorithm for binary codes, in which every second discrepancy is zero.

    It leaves the locator in work[0] and returns its length, which exceeds t on failure.
    """
    n = logs.size - 1
    locator, earlier, spare, syndrome_logs = 0, 1, 2, 3
    for j in range(t):
        work[syndrome_logs, 2 * j] = logs[odd[j]]
        work[syndrome_logs, 2 * j + 1] = logs[powers[2 * work[syndrome_logs, j]]]
    for i in range(t + 1):
        work[locator, i] = 0
    work[locator, 0], work[earlier, 0] = 1, 0
    length, earlier_length, gap, earlier_log = 0, 0, 1, 0
    for step in range(0, 2 * t, 2):
        discrepancy = 0
        for i in range(length + 1):
            work[spare, i] = logs[work[locator, i]]
            discrepancy ^= powers[work[spare, i] + work[syndrome_logs, np.uint64(step - i)]]
        if discrepancy:
            new_length = max(length, step + 1 - length)
            if new_length > t:
                return new_length
            factor = logs[discrepancy] - earlier_log
            factor += n if factor < 0 else 0
            for i in range(earlier_length + 1):
                work[locator, np.uint64(i + gap)] ^= powers[np.uint64(factor + work[earlier, i])]
            if new_length > length:
                earlier, spare = spare, earlier
                earlier_length, earlier_log, gap = length, logs[discrepancy], 0
                length = new_length
        gap += 2
    return length


@inlined
def _roots(work: Array, length: int, logs: Array, runs: Array, entries: Array, found: Array) -> int:
    """Find the positions i with Λ(α^(i+1)) = 0, and count them."""
    n = logs.size - 1
    locator, exponents, terms = 0, 1, 0
    for j in range(1, length + 1):
        if work[locator, j]:
            work[2, terms], work[exponents, terms] = j, logs[work[locator, j]]
            terms += 1
    count = 0
    for block in range(0, n, _BLOCK):
        for term in range(terms):
            found[n + term] = entries[work[2, term], work[exponents, term]]
            if n > _BLOCK:
                work[exponents, term] = (work[exponents, term] + work[2, term] * _BLOCK) % n
        for column in range(block, min(block + _BLOCK, n), LANES):
            sums = splat(np.uint16(0))
            for term in range(terms):
                sums ^= load(runs, found[n + term] + column - block + 1)
            bits = lanes_of(sums == 1) & ((1 << min(n - column, LANES)) - 1)
            while bits:
                found[count] = column + lowest_bit(bits)
                count += 1
                bits &= bits - 1
    return count


@kernel
def _decode(
    llrs: Array, words: Array, t: int, tables: tuple[Array, Array, Array, Array, Array], odd: Array
) -> None:
    powers, logs, terms, runs, entries = tables
    frames, n = llrs.shape
    work, found = np.zeros((4, 2 * t + 2), np.uint32), np.zeros(n + t, np.int64)
    for frame in range(frames):
        if _odd_syndromes(llrs, frame * n, terms, words, odd):
            length = _locator(odd, t, powers, logs, work)
            if length <= t and _roots(work, length, logs, runs, entries, found) == length:
                for error in range(length):
                    words[frame, found[error]] ^= 1


def _chien_tables(code: BchCode) -> tuple[Array, Array]:
    """Runs of α^(e + i·j) over i, and where the run for (j, e) starts.

    With them, term j of the locator at successive positions is one contiguous load.
    """
    n = code.n
    runs, entries, size = [], np.zeros((code.t + 1, n), np.uint32), 0
    for j in range(1, code.t + 1):
        cycles = math.gcd(j, n)
        period = n // cycles
        exponents = (np.arange(cycles)[:, None] + j * np.arange(period + _BLOCK)) % n
        places = size + np.arange(exponents.size).reshape(exponents.shape)
        entries[j, exponents[:, :period]] = places[:, :period]
        runs.append(code.field.powers[exponents.ravel()])
        size += exponents.size
    return padded_copy(np.concatenate(runs), np.uint16), entries


class BoundedDistance(Decoder):
    """The codeword within t bits of the hard decisions; where there is none, those decisions."""

    spec = "bounded"
    fails_alike = True
    symmetric = symmetric_with_ties = scale_free = True
    failure_cost = 2.0

    def __init__(self, code: Code) -> None:
        if not isinstance(code, BchCode):
            raise InputError(
                f"the bounded decoder is for bch codes; {code.spec} takes {code.default_decoder}"
            )
        n, self._t = code.n, code.t
        terms = padded((n, -(-code.t // LANES) * LANES), np.uint16)
        exponents = np.outer(np.arange(n)[::-1], np.arange(1, 2 * code.t, 2)) % n
        terms[:, : code.t] = code.field.powers[exponents]
        self._tables = (code.field.powers, code.field.logs, terms, *_chien_tables(code))

    def decode(self, llrs: Array) -> Array:
        words = scratch("bounded.words", llrs.shape, np.uint8)
        _decode(llrs, words, self._t, self._tables, scratch("bounded.odd", (self._t,), np.uint16))
        return words
