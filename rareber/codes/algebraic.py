"""What BCH and Reed-Solomon codes share."""

import hashlib
from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from rareber.codes.base import Code
from rareber.codes.division import Divider
from rareber.codes.galois import Field
from rareber.numerics.buffers import Array

# H is dense, and beyond this size of no use to any decoder or search.
_MOST_ENTRIES = 1 << 24
# The decoder's tables have t·2^m entries, and this keeps them near 100 MB.
_MOST_TABLE_ENTRIES = 1 << 24


def most_errors(m: int) -> int:
    """The largest t that is built over GF(2^m)."""
    return _MOST_TABLE_ENTRIES >> m


class AlgebraicCode(Code):
    """A cyclic code, perhaps shortened, with the message first and the highest power first.

    Attributes:
        t: The wrong symbols that it corrects.
        symbol_bits: The bits in a symbol, which is 1 for a BCH code.
    """

    default_decoder = "bounded"
    message_positions: Array

    def __init__(
        self, n: int, k: int, t: int, field: Field, symbol_bits: int, divider: Divider
    ) -> None:
        self.n, self.k, self.t = n, k, t
        self.field, self.symbol_bits, self.divider = field, symbol_bits, divider
        self.message_positions = np.arange(k)

    def _encode(self, messages: Array) -> Array:
        return self.divider.encode(messages, self.n)

    @abstractmethod
    def _checks(self) -> Array:
        """H as a dense array."""

    @cached_property
    def parity_check(self) -> csr_array | None:  # type: ignore[override]
        return csr_array(self._checks()) if (self.n - self.k) * self.n <= _MOST_ENTRIES else None

    def fingerprint(self) -> str | None:
        """The spec defines the code, which spares working H out."""
        return hashlib.sha256(self.spec.encode()).hexdigest()[:12]
