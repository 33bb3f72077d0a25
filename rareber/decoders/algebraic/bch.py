"""Correcting up to t wrong bits in words of a binary BCH code."""

import numpy as np

from rareber.codes.primitive_bch import BchCode
from rareber.decoders.algebraic.chien import ChienTables, chien_tables, roots
from rareber.numerics.buffers import Array, padded, scratch
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.lanes import lowest_bit
from rareber.numerics.simd import LANES, lanes_of, load, splat, store


@inlined
def _odd_syndromes(words: Array, row: int, terms: Array, odd: Array) -> bool:
    """Write S1, S3, … of one row, and say whether any of these is not zero."""
    n, width = terms.shape
    seen = 0
    for part in range(0, width, LANES):
        sums = splat(np.uint16(0))
        for column in range(0, n, LANES):
            bits = lanes_of(load(words, row + column) != 0) & ((1 << min(n - column, LANES)) - 1)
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


@kernel
def _correct(
    words: Array, ok: Array, t: int, tables: tuple[Array, Array, Array, ChienTables], odd: Array
) -> None:
    powers, logs, terms, chien = tables
    frames, n = words.shape
    length = len(terms)
    work, found = np.zeros((4, 2 * t + 2), np.uint32), np.zeros(2 * t, np.int64)
    for frame in range(frames):
        errors = 0
        if _odd_syndromes(words, frame * n, terms, odd):
            errors = _locator(odd, t, powers, logs, work)
        # An extended code's last bit is wrong too if the corrections leave the weight odd.
        last = 0
        if n > length:
            last = errors & 1
            for column in range(n):
                last ^= words[frame, column]
        ok[frame] = errors + last <= t and (
            errors == 0 or roots(work, errors, length, logs, chien, found) == errors
        )
        if ok[frame]:
            for error in range(errors):
                words[frame, found[error]] ^= 1
            words[frame, n - 1] ^= last


class BchCorrector:
    def __init__(self, code: BchCode) -> None:
        field, self._t = code.field, code.t
        terms = padded((code.length, -(-code.t // LANES) * LANES), np.uint16)
        degrees = np.arange(code.length)[::-1]
        for j in range(code.t):
            terms[:, j] = field.powers[degrees * (2 * j + 1) % field.n]
        self._tables = (field.powers, field.logs, terms, chien_tables(field, code.t, code.length))

    def __call__(self, words: Array, ok: Array) -> None:
        _correct(words, ok, self._t, self._tables, scratch("bch.odd", (self._t,), np.uint16))
