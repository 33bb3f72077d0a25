"""Codes given by a dense generator matrix."""

from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from rareber.codes.base import Code
from rareber.errors import InputError
from rareber.numerics.buffers import Array, padded, padded_copy, scratch
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, convert, lanes_of, load, mask_of, splat, store

_ROWS_PER_TABLE = 4
_SUMS = 1 << _ROWS_PER_TABLE
_VECTOR_BITS = 32 * LANES


@kernel
def _multiply(left: Array, tables: Array, packed: Array, product: Array) -> None:
    frames, inner = left.shape
    width = product.shape[1]
    pieces = packed.view(np.uint16)
    for frame in range(frames):
        for part in range(len(tables)):
            bits = splat(np.uint32(0))
            for column in range(0, inner, LANES):
                # Bits past the row's end select the rows of zeros that fill the last table.
                chosen = lanes_of(load(left, frame * inner + column) != 0)
                first = part * tables.shape[1] + column // _ROWS_PER_TABLE
                for table in range(LANES // _ROWS_PER_TABLE):
                    entry = (chosen >> (_ROWS_PER_TABLE * table)) & (_SUMS - 1)
                    bits ^= load(tables, ((first + table) * _SUMS + entry) * LANES)
            store(packed, part * LANES, bits)
        for column in range(0, width, LANES):
            piece = mask_of(pieces[np.uint64(column // LANES)])
            store(product, frame * width + column, convert(piece, np.uint8))


class Multiplier:
    """Products with one matrix over GF(2), from tables of the sums of each four of its rows."""

    def __init__(self, matrix: Array) -> None:
        rows, self._width = matrix.shape
        filled = np.pad(matrix, [(0, -rows % LANES), (0, -self._width % _VECTOR_BITS)])
        packed = np.packbits(filled, axis=1, bitorder="little").view(np.uint32)
        groups = packed.reshape(len(filled) // _ROWS_PER_TABLE, _ROWS_PER_TABLE, -1, LANES)
        sums = np.zeros_like(groups[:, :1])
        for row in range(_ROWS_PER_TABLE):
            sums = np.concatenate([sums, sums ^ groups[:, row : row + 1]], axis=1)
        self._tables = padded_copy(sums.transpose(2, 0, 1, 3), np.uint32)

    def __call__(self, left: Array) -> Array:
        """left · matrix, from a padded uint8 array to a new one."""
        product = padded((len(left), self._width), np.uint8)
        packed = scratch("multiplier.packed", (len(self._tables) * LANES,), np.uint32)
        _multiply(left, self._tables, packed, product)
        return product


class GeneratedCode(Code):
    """The words message · G, for a G of full rank. H is worked out on first use."""

    def __init__(self, generator: Array) -> None:
        self.k, self.n = generator.shape
        self._generator = generator
        self._times_generator = Multiplier(generator)

    def _encode(self, messages: Array) -> Array:
        return self._times_generator(messages)

    def _messages_of(self, words: Array) -> Array:
        pivots, _, times_inverse = self._systematic_form
        return times_inverse(padded_copy(words[:, pivots], np.uint8))

    @cached_property
    def _systematic_form(self) -> tuple[Array, Array, Multiplier]:
        """An information set, T·G with the identity on that set, and the product with T."""
        rows = np.packbits(np.hstack([self._generator, np.eye(self.k, dtype=np.uint8)]), axis=1)
        pivots = np.zeros(self.k, np.int64)
        for row in range(self.k):
            pivots[row] = pivot = np.unpackbits(rows[row]).argmax()
            if pivot >= self.n:
                raise InputError(
                    f"row {row + 1} of G (counting from 1) is zero, or a sum of rows above it. "
                    "Each row stands for a message bit, so they must be independent"
                )
            others = np.flatnonzero(rows[:, pivot // 8] & np.uint8(0x80 >> pivot % 8))
            rows[others[others != row]] ^= rows[row]
        reduced = np.unpackbits(rows, axis=1, count=self.n + self.k)
        return pivots, reduced[:, : self.n], Multiplier(reduced[:, self.n :])

    @cached_property
    def parity_check(self) -> csr_array:  # type: ignore[override]
        pivots, systematic, _ = self._systematic_form
        redundant = np.setdiff1d(np.arange(self.n), pivots)
        checks, summands = np.nonzero(systematic[:, redundant].T)
        rows = np.concatenate([checks, np.arange(redundant.size)])
        columns = np.concatenate([pivots[summands], redundant])
        ones = np.ones(rows.size, np.uint8)
        return coo_array((ones, (rows, columns)), shape=(redundant.size, self.n)).tocsr()
