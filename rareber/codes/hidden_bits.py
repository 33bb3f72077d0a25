"""Eliminating the bits that are not sent from a code's checks, in a way that keeps them sparse."""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from rareber.errors import InputError
from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel

# Entries of checks that may be added, and held. They come to some seconds, and under 1 GiB.
_MOST_ADDED, _MOST_HELD = 1 << 29, 1 << 22


class _Check(NamedTuple):
    age: int
    hidden: set[int]
    sent: set[int]

    @property
    def size(self) -> int:
        return len(self.hidden) + len(self.sent)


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

    Of two checks with the same last hidden bit, the later one stays to solve that bit, and the
    earlier one becomes their sum. So the band of a convolutional code stays a band.

    Attributes:
        checks: The parity-check matrix of the bits that are sent.
        lost: The dimension of the codewords that lie wholly within the hidden bits.
    """

    def __init__(self, matrix: csr_array, sent: Array) -> None:
        self.width = matrix.shape[1]
        hidden = set(range(self.width)) - set(sent.tolist())
        degrees = np.bincount(matrix.indices, minlength=self.width)
        loose = hidden & set(np.flatnonzero(degrees == 1).tolist())
        solvers: dict[int, _Check] = {}
        leaves, checks, added, held = {}, [], 0, 0
        for age, (start, end) in enumerate(pairwise(matrix.indptr.tolist())):
            members = set(matrix.indices[start:end].tolist())
            # A hidden bit that is in no other check can always satisfy this one.
            if own := members & loose:
                leaves[max(own)] = members
                continue
            check = _Check(age, members & hidden, members - hidden)
            held += check.size
            while check.hidden and (last := max(check.hidden)) in solvers:
                if check.age > solvers[last].age:
                    check, solvers[last] = solvers[last], check
                held -= check.size
                check.hidden.symmetric_difference_update(solvers[last].hidden)
                check.sent.symmetric_difference_update(solvers[last].sent)
                added, held = added + solvers[last].size, held + check.size
            if added > _MOST_ADDED or held > _MOST_HELD:
                raise InputError(
                    "this puncturing leaves checks that are too dense to work out at this length, "
                    "as a catastrophic pattern does. Take a shorter code, or puncture other bits."
                )
            # A set that has shrunk keeps its memory, and a copy does not.
            check = _Check(check.age, set(check.hidden), set(check.sent))
            if check.hidden:
                solvers[last] = check
            elif check.sent:
                checks.append(check.sent)
        in_turn = {bit: solvers[bit].hidden | solvers[bit].sent for bit in sorted(solvers)} | leaves
        self.lost = len(hidden) - len(in_turn)
        self.checks = _as_matrix(checks, self.width)[:, sent]
        self._pivots = np.array(list(in_turn), np.int64)
        rows = _as_matrix(list(in_turn.values()), self.width)
        self._solvers = rows.indptr.astype(np.int64), rows.indices.astype(np.int64)

    def complete(self, words: Array) -> None:
        """Fill in the hidden bits of uint8 words `(frames, width)`, from the bits that are sent."""
        _substitute(*self._solvers, self._pivots, words)
