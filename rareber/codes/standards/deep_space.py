"""The AR4JA LDPC codes of CCSDS 131.0-B."""

import numpy as np
from scipy.sparse import csr_array

from rareber import spec
from rareber.codes.base import Code
from rareber.codes.linear import LinearCode
from rareber.codes.rate_matching import RateMatched
from rareber.codes.standards.tables import one_rate, one_size, sections
from rareber.numerics.buffers import Array

_DIMENSIONS = (1024, 4096, 16384)
_MESSAGE_BLOCKS = {"1/2": 2, "2/3": 4, "4/5": 8}
_BLOCK_ROWS = 3
# The permutations that are summed in each block at rate 4/5, where 0 is the identity. The lower
# rates take the last columns.
_BLOCKS: list[list[tuple[int, ...]]] = [
    [(), (), (), (), (), (), (), (), (0,), (), (0, 1)],
    [(21, 22, 23), (0,), (15, 16, 17), (0,), (9, 10, 11), (0,), (0,), (0,), (), (0,), (2, 3, 4)],
    [(0,), (24, 25, 26), (0,), (18, 19, 20), (0,), (12, 13, 14), (0,), (5, 6), (), (7, 8), (0,)],
]


def _permutations(size: int) -> Array:
    """Row p has the column of each row's one in permutation p."""
    tables, quarter = sections("ar4ja.txt"), size // 4
    theta, phi = np.array(tables["theta"], int).T, np.array(tables[str(size)], int).T
    rows = np.arange(size)
    j = rows // quarter
    return np.vstack([rows, quarter * ((theta + j) % 4) + (phi[:, j] + rows) % quarter])


def _matrix(block_columns: int, size: int) -> csr_array:
    entries = [
        (row, column, permutation)
        for row, blocks in enumerate(_BLOCKS)
        for column, block in enumerate(blocks[-block_columns:])
        for permutation in block
    ]
    row_of, column_of, permutation_of = np.array(entries).T
    rows = (row_of[:, None] * size + np.arange(size)).ravel()
    columns = (column_of[:, None] * size + _permutations(size)[permutation_of]).ravel()
    shape = (_BLOCK_ROWS * size, block_columns * size)
    return csr_array((np.ones(rows.size, np.uint8), (rows, columns)), shape=shape)


def ar4ja(*, k: int, rate: str) -> Code:
    """The AR4JA codes of CCSDS telemetry: k is 1024, 4096 or 16384, at rate 1/2, 2/3 or 4/5.

    H has three rows of M × M blocks, each a sum of permutations in which row i has its one at

        (M/4)·((θ + j) mod 4) + (φ(j) + i) mod (M/4),  with j = ⌊4i/M⌋.

    The message comes first, and the last M bits are punctured.

    >>> ar4ja(k=1024, rate="4/5")
    <code ar4ja:k=1024,rate=4/5, n=1280, k=1024>
    """
    k, rate = one_size("ar4ja k", k, _DIMENSIONS), one_rate("ar4ja rate", rate, _MESSAGE_BLOCKS)
    size, name = k // _MESSAGE_BLOCKS[rate], spec.write("ar4ja", k=k, rate=rate)
    mother = LinearCode(_matrix(_MESSAGE_BLOCKS[rate] + _BLOCK_ROWS, size), name)
    code = RateMatched(mother, np.arange(mother.n - size), name)
    code.note = f"{size} of {mother.n} bits punctured"
    return code
