"""Correcting up to t wrong symbols in words of a Reed-Solomon code.

A word has the same syndromes as its remainder by the generator, which is far shorter.
"""

import numpy as np

from rareber.codes.division import GROUP, divide, pack
from rareber.codes.reed_solomon import ReedSolomonCode
from rareber.decoders.algebraic.chien import ChienTables, chien_tables, roots
from rareber.numerics.buffers import Array, padded, scratch
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import LANES, load, splat, store

# The rows of `work`. The Chien search takes the first three.
_LOCATOR, _EARLIER, _SPARE, _SYNDROME_LOGS = range(4)


@inlined
def _syndromes(digits: Array, first: int, m: int, terms: Array, syndromes: Array) -> bool:
    """Write the syndromes of the remainder that starts at `first`; say whether it is not zero."""
    width, seen = terms.shape[1], 0
    for symbol in range(syndromes.size):
        seen |= digits[np.uint64(first + symbol)]
    if not seen:
        return False
    for part in range(0, width, LANES):
        sums = splat(np.uint16(0))
        for symbol in range(syndromes.size):
            digit = np.int64(digits[np.uint64(first + symbol)])
            for bit in range(m):
                sums ^= load(terms, (symbol * m + bit) * width + part) & -(digit >> bit & 1)
        store(syndromes, part, sums)
    return True


@inlined
def _locator(syndromes: Array, powers: Array, logs: Array, work: Array) -> int:
    """Massey's shortest register for the syndromes. Its length exceeds t on failure."""
    n, t = logs.size - 1, syndromes.size // 2
    earlier, spare = _EARLIER, _SPARE
    for j in range(syndromes.size):
        work[_SYNDROME_LOGS, j], work[_LOCATOR, j] = logs[syndromes[j]], 0
    work[_LOCATOR, 0], work[earlier, 0] = 1, 0
    length, earlier_length, gap, earlier_log = 0, 0, 1, 0
    for step in range(syndromes.size):
        discrepancy = 0
        for i in range(length + 1):
            work[spare, i] = log = logs[work[_LOCATOR, i]]
            discrepancy ^= powers[log + work[_SYNDROME_LOGS, np.uint64(step - i)]]
        if discrepancy:
            new_length = max(length, step + 1 - length)
            if new_length > t:
                return new_length
            factor = logs[discrepancy] - earlier_log
            factor += n if factor < 0 else 0
            for i in range(earlier_length + 1):
                work[_LOCATOR, np.uint64(i + gap)] ^= powers[np.uint64(factor + work[earlier, i])]
            if new_length > length:
                earlier, spare = spare, earlier
                earlier_length, earlier_log, gap = length, logs[discrepancy], 0
                length = new_length
        gap += 1
    return length


@inlined
def _evaluator(errors: int, powers: Array, logs: Array, work: Array) -> None:
    """Leave the logarithms of Λ in work[1], and those of Ω = S·Λ mod x^errors in work[2]."""
    for i in range(errors + 1):
        work[1, i] = logs[work[_LOCATOR, i]]
    for i in range(errors):
        term = 0
        for j in range(i + 1):
            term ^= powers[work[1, j] + work[_SYNDROME_LOGS, np.uint64(i - j)]]
        work[2, i] = logs[term]


@inlined
def _error_value(
    degree: int, errors: int, first_root: int, powers: Array, logs: Array, work: Array
) -> int:
    """Forney's formula at X = α^degree: X^(1 − first_root)·Ω(1/X)/Λ′(1/X)."""
    n = logs.size - 1
    above = below = exponent = 0
    for i in range(errors):
        above ^= powers[np.uint64(work[2, i] + exponent)]
        if i % 2 == 0:
            below ^= powers[np.uint64(work[1, i + 1] + exponent)]
        exponent -= degree
        exponent += n if exponent < 0 else 0
    return powers[(degree * (n + 1 - first_root) + logs[above] + n - logs[below]) % n]


@kernel
def _correct(
    words: Array,
    ok: Array,
    m: int,
    first_root: int,
    tables: tuple[Array, Array, Array, Array, ChienTables],
    digits: Array,
    syndromes: Array,
) -> None:
    powers, logs, multiples, terms, chien = tables
    frames, n = words.shape
    length, checks, stride = n // m, syndromes.size, digits.size // GROUP
    work, found = np.zeros((4, checks + 2), np.uint32), np.zeros(checks, np.int64)
    for first in range(0, frames, GROUP):
        group = min(GROUP, frames - first)
        for row in range(group):
            pack(words, (first + row) * n, n, m, digits, row * stride)
        divide(digits, group, stride, length - checks, multiples)
        for row in range(group):
            frame = first + row
            ok[frame] = not _syndromes(digits, row * stride + length - checks, m, terms, syndromes)
            if ok[frame]:
                continue
            errors = _locator(syndromes, powers, logs, work)
            if 2 * errors > checks or roots(work, errors, length, logs, chien, found) != errors:
                continue
            ok[frame] = True
            _evaluator(errors, powers, logs, work)
            for error in range(errors):
                place = found[error]
                value = _error_value(length - 1 - place, errors, first_root, powers, logs, work)
                for bit in range(m):
                    words[frame, np.uint64(place * m + bit)] ^= value >> (m - 1 - bit) & 1


class ReedSolomonCorrector:
    def __init__(self, code: ReedSolomonCode) -> None:
        field, checks = code.field, code.parity_symbols
        terms = padded((field.m * checks, -(-checks // LANES) * LANES), np.uint16)
        terms[:, :checks] = code.syndrome_terms(checks)
        chien = chien_tables(field, code.t, code.length)
        self._code = code
        self._tables = (field.powers, field.logs, code.divider.multiples, terms, chien)

    def __call__(self, words: Array, ok: Array) -> None:
        code = self._code
        digits = code.divider.digits(code.k)
        syndromes = scratch("rs.syndromes", (code.parity_symbols,), np.uint16)
        _correct(words, ok, code.symbol_bits, code.first_root, self._tables, digits, syndromes)
