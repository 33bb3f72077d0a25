"""Codes given by a user's generator matrix, whose rows define the message."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from rareber.codes.base import Code, digest
from rareber.codes.dense_generator import GeneratedCode
from rareber.codes.linear import LinearCode
from rareber.errors import InputError
from rareber.files import binary_matrix
from rareber.numerics.buffers import Array

# Elimination on this many entries takes some seconds.
MOST_ENTRIES = 2**25


class OwnGeneratedCode(GeneratedCode):
    """G may have the identity in any columns, in any order, or in none."""

    default_decoder = "bp"

    def __init__(self, generator: csr_array, spec: str) -> None:
        super().__init__(generator.toarray())
        self.spec = spec
        self._fingerprint = digest(generator, np.arange(0))
        self.message_positions = _unit_columns(self._generator)

    def _messages_of(self, words: Array) -> Array:
        if self.message_positions is None:
            return super()._messages_of(words)
        return Code._messages_of(self, words)


def _unit_columns(generator: Array) -> Array | None:
    """For each row, the first column that copies its message bit, if every row has one."""
    columns = np.flatnonzero(generator.sum(axis=0) == 1)
    rows, firsts = np.unique(generator[:, columns].argmax(axis=0), return_index=True)
    return columns[firsts] if rows.size == len(generator) else None


def generated_code(generator: csr_array, spec: str, transposing: str) -> Code:
    """`transposing` tells the user how to transpose the matrix."""
    k, n = generator.shape
    if k > n:
        raise InputError(
            f"G has {k} rows of {n} bits, so they are not independent. Each row must be a "
            f"codeword: if each column is, {transposing}"
        )
    if k * n > MOST_ENTRIES:
        raise InputError(
            f"G is too large: it is {k:,} by {n:,}, and the limit is {MOST_ENTRIES:,} entries. "
            "Give the code by its parity-check matrix"
        )
    code = OwnGeneratedCode(generator, spec)
    checks = code.parity_check
    leads = generator.indices[generator.indptr[:-1]]
    is_reduced = (np.diff(leads) > 0).all() and generator[:, leads].nnz == k
    if is_reduced and k < n:  # Its message is the one that H alone gives.
        checks.sort_indices()
        return LinearCode(checks, spec)
    return code


def from_generator(generator: ArrayLike) -> Code:
    """The code whose words are message · G, for a numpy or scipy matrix G of independent rows.

    >>> from_generator([[1, 1, 0], [0, 1, 1]]).encode([[1, 1]]).tolist()
    [[1, 0, 1]]
    """
    matrix = binary_matrix(generator)
    return generated_code(matrix, f"generator {digest(matrix)}", "transpose it")
