"""The (2048,1723) LDPC code of 10GBASE-T, from its Reed-Solomon construction."""

import numpy as np
from scipy.sparse import csr_array

from rareber.codes.base import Code
from rareber.codes.galois import Field
from rareber.codes.linear import LinearCode
from rareber.codes.standards.tables import sections
from rareber.numerics.buffers import Array

_SYMBOLS, _FIELD_SIZE, _COSETS = 32, 64, 6


def _constructed_rows() -> Array:
    """The columns of each row's 32 ones, before rows and columns are reordered."""
    field = Field(_FIELD_SIZE - 1)
    generator = field.polynomial_with_roots(range(1, _SYMBOLS - 1))[::-1]
    plain, shifted = np.append(generator, 0), np.append(0, generator)
    elements = np.append(0, field.powers[: field.n])[:, None]
    words = field.times(elements[:_COSETS, None], plain) ^ field.times(elements, plain ^ shifted)
    return (_FIELD_SIZE * np.arange(_SYMBOLS) + words).reshape(-1, _SYMBOLS)


def _row_order() -> Array:
    runs = [map(int, run.split("-")) for line in sections("ethernet.txt")["rows"] for run in line]
    return np.concatenate([np.linspace(a, b, abs(b - a) + 1).round() for a, b in runs]).astype(int)


def _column_order() -> Array:
    order = np.arange(_SYMBOLS * _FIELD_SIZE)
    partners = (int(word) for line in sections("ethernet.txt")["swaps"] for word in line)
    for column, partner in enumerate(partners):
        order[[column, partner]] = order[[partner, column]]
    return order


def ten_gbase_t() -> Code:
    """The (2048,1723) LDPC code of IEEE 802.3an, with all 384 rows of its H.

    The construction is that of Djurdjevic, Xu, Abdel-Ghaffar and Lin (2003). Over GF(64), let
    g(x) have the roots α … α^30. Each word c·g(x) + β·(1 + x)·g(x) is a row of H, for c among
    0, 1, α … α^4 and any β. Where its symbol j is s, the row has a one in column 64·j + s. A
    table then reorders the rows and columns.

    >>> ten_gbase_t()
    <code 10gbase-t, n=2048, k=1723>
    """
    columns = np.sort(np.argsort(_column_order())[_constructed_rows()[_row_order()]], axis=1)
    starts = _SYMBOLS * np.arange(len(columns) + 1)
    matrix = csr_array((np.ones(columns.size, np.uint8), columns.ravel(), starts))
    return LinearCode(matrix, "10gbase-t")
