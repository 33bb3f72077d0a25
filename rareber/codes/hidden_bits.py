"""Eliminating the bits that are not sent from a code's checks, in a way that keeps them sparse."""

from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np
from scipy.sparse import csr_array

from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel


def _as_matrix(rows: Sequence[set[int]], width: int) -> csr_array:
    starts = np.cumsum([0, *map(len, rows)])
    columns = np.fromiter(chain.from_iterable(map(sorted, rows)), np.int64)
    return csr_array((np.ones(columns.size, np.uint8), columns, starts), (len(rows), width))


@kernel
def _substitute(starts: Array, columns: Array, pivots: Array, words: Array) -> None:
    for frame in range(len(words)):
        word = words[frame]
        for row in range(pivots.size):
            parity = np.uint8(0)
            for edge in range(starts[row], starts[row + 1]):
                parity ^= word[columns[edge]]
            word[pivots[row]] ^= parity


class Elimination:
    """Gaussian elimination of the columns of H that are not in the rising list `sent`.

    Each hidden bit gets the lightest check in which it is the last hidden one, so the band of a
    convolutional code stays a band.

    Attributes:
        checks: The parity-check matrix of the bits that are sent.
        lost: The dimension of the codewords that lie wholly within the hidden bits.
    """

    def __init__(self, matrix: csr_array, sent: Array) -> None:
        self.width = matrix.shape[1]
        hidden = set(range(self.width)) - set(sent.tolist())
        solvers: dict[int, tuple[set[int], set[int]]] = {}
        checks = []
        for start, end in pairwise(matrix.indptr.tolist()):
            members = set(matrix.indices[start:end].tolist())
            unknown, known = members & hidden, members - hidden
            while unknown:
                last = max(unknown)
                if last not in solvers:
                    solvers[last] = unknown, known
                    break
                other_unknown, other_known = solvers[last]
                if len(unknown) + len(known) <= len(other_unknown) + len(other_known):
                    solvers[last] = unknown, known
                unknown, known = unknown ^ other_unknown, known ^ other_known
            else:
                checks += [known] if known else []
        self.lost = len(hidden) - len(solvers)
        self.checks = _as_matrix(checks, self.width)[:, sent]
        self._pivots = np.array(sorted(solvers), np.int64)
        rows = _as_matrix([set.union(*solvers[pivot]) for pivot in sorted(solvers)], self.width)
        self._solvers = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)

    def complete(self, words: Array) -> None:
        """Fill in the hidden bits of uint8 words `(frames, width)`, from the bits that are sent."""
        _substitute(*self._solvers, self._pivots, words)
