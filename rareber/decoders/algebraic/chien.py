"""The Chien search, which tries 16 positions at once for roots of an error locator."""

import math

import numpy as np

from rareber.codes.galois import Field
from rareber.numerics.buffers import Array, padded_copy
from rareber.numerics.jit import inlined
from rareber.numerics.lanes import lowest_bit
from rareber.numerics.simd import LANES, lanes_of, load, splat

# Positions that the search tries between two reductions of its exponents.
_BLOCK = 8 * LANES

ChienTables = tuple[Array, Array]


def chien_tables(field: Field, t: int, length: int) -> ChienTables:
    """Runs of α^(e + i·j) over i, and where the run of the locator's term α^e·x^j starts.

    With them, that term at successive positions of a word of `length` is one contiguous load.
    """
    n = field.n
    runs, entries, size = [field.powers[:1]], np.zeros((t + 1, n), np.uint32), 1
    for j in range(1, t + 1):
        cycles = math.gcd(j, n)
        period = n // cycles
        exponents = (np.arange(cycles)[:, None] + j * np.arange(period + _BLOCK)) % n
        places = size + np.arange(exponents.size).reshape(exponents.shape)
        entries[j, (exponents[:, :period] + j * (length - 1)) % n] = places[:, :period]
        runs.append(field.powers[exponents.ravel()])
        size += exponents.size
    return padded_copy(np.concatenate(runs), np.uint16), entries


@inlined
def roots(
    work: Array, degree: int, length: int, logs: Array, tables: ChienTables, found: Array
) -> int:
    """List in `found` the positions i with Λ(α^(i + 1 − length)) = 0, and count them.

    Λ is work[0], and the next two rows are overwritten. `found` has room for twice the degree.
    """
    runs, entries = tables
    n = logs.size - 1
    locator, exponents, degrees, terms = 0, 1, 2, 0
    for j in range(1, degree + 1):
        if work[locator, j]:
            work[degrees, terms], work[exponents, terms] = j, logs[work[locator, j]]
            terms += 1
    count = 0
    for block in range(0, length, _BLOCK):
        for term in range(terms):
            j, exponent = work[degrees, term], work[exponents, term]
            found[degree + term] = entries[j, exponent]
            if length > _BLOCK:
                work[exponents, term] = np.uint32(exponent + j * _BLOCK) % np.uint32(n)
        for column in range(block, min(block + _BLOCK, length), LANES):
            sums = splat(np.uint16(0))
            for term in range(terms):
                sums ^= load(runs, found[np.uint64(degree + term)] + column - block)
            bits = lanes_of(sums == 1) & ((1 << min(length - column, LANES)) - 1)
            while bits:
                found[count] = column + lowest_bit(bits)
                count += 1
                bits &= bits - 1
    return count
