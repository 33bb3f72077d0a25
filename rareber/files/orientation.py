"""Whether a file of index lists gives the columns of H first, or its rows."""

import re

import numpy as np
from scipy import sparse

from rareber.errors import InputError

_DECLARATION = re.compile(r"^[ \t]*[#%][ \t]*(rows|columns)[ -]first[ \t]*$", re.I | re.M)
# Elimination takes about n² × rows bit operations. This many take a second or two.
_RANK_BUDGET = 2**38
_LONGEST_OVERCOMPLETE_CODE = 2048


def declared_rows_first(text: str) -> bool | None:
    declared = _DECLARATION.search(text)
    return declared[1].lower() == "rows" if declared else None


def is_transposed(as_written: sparse.csr_array) -> bool:
    """Whether the matrix read by the book must be transposed.

    More rows than columns means a transposed file, or a short code with many redundant checks.
    The dimension that the second code would have tells them apart: it is the count of redundant
    rows in the first, which is zero or small.
    """
    rows, n = as_written.shape
    if rows <= n:
        return False
    if n * n * rows <= _RANK_BUDGET:
        transposed = as_written.T.tocsr()
        rate = 1 - _rank(transposed) / n
        if rate <= 1 / 16 or (rate <= 1 / 6 and not _has_four_cycle(transposed)):
            return True
        if rate >= 1 / 3:
            return False
    elif n > _LONGEST_OVERCOMPLETE_CODE:
        return True
    raise InputError(
        f"this alist may be a code of length {n} with {rows} checks, or a transposed one of length "
        f"{rows} with {n} checks. Add the line '# columns first' for length {n}, "
        f"or '# rows first' for length {rows}. The keys :transpose=false and :transpose=true "
        "do the same"
    )


def _rank(matrix: sparse.csr_array) -> int:
    """The rank over GF(2), with each row held in one integer."""
    pivots: dict[int, int] = {}
    for indices in np.split(matrix.indices, matrix.indptr[1:-1]):
        bits = np.zeros(matrix.shape[1], np.uint8)
        bits[indices] = 1
        row = int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")
        while pivot := pivots.get(row.bit_length()):
            row ^= pivot
        if row:
            pivots[row.bit_length()] = row
    return len(pivots)


def _has_four_cycle(matrix: sparse.csr_array) -> bool:
    """Whether two rows share two columns, which LDPC designs avoid and redundant checks cannot."""
    degrees = np.bincount(matrix.indices)
    rows = matrix.shape[0]
    if (degrees * (degrees - 1)).sum() > rows * (rows - 1):
        return True  # There are too few pairs of rows, and the product below would be slow.
    counts = matrix.astype(np.int32)
    return bool((sparse.triu(counts @ counts.T, k=1).data > 1).any())
