"""What a link needs from a code."""

import hashlib
from abc import ABC, abstractmethod

import numpy as np
from scipy.sparse import csr_array

from rareber.errors import InputError
from rareber.numerics.buffers import Array, padded_copy


def digest(matrix: csr_array, *more: Array) -> str:
    """A short name for H and lists of positions, which changes with any entry or their order."""
    lists = [part for positions in more for part in ([positions.size], positions)]
    numbers = np.concatenate([matrix.shape, matrix.indptr, matrix.indices, *lists]).astype("<i8")
    return hashlib.sha256(numbers.tobytes()).hexdigest()[:12]


class Code(ABC):
    """A binary linear code that sends k message bits as n bits.

    `parity_check` is H as a scipy sparse array, with a column for each bit that is sent, and
    `message_positions` says where a word holds the message. Each is None where the code has none.
    Read them, and change neither.
    """

    spec: str
    n: int
    k: int
    default_decoder: str
    parity_check: csr_array | None = None
    message_positions: Array | None = None
    # What the output's header says beside the spec, such as the format that a file was read in.
    note: str = ""
    _fingerprint: str | None = None

    def fingerprint(self) -> str | None:
        """A digest of the code's matrix and puncturing; None where only its spec defines it."""
        if self._fingerprint is None and self.parity_check is not None:
            self._fingerprint = digest(self.parity_check)
        return self._fingerprint

    def encode(self, messages: Array) -> Array:
        """Words `(frames, n)` for messages `(frames, k)` of zeros and ones."""
        messages = np.asarray(messages)
        if messages.ndim != 2 or messages.shape[1] != self.k:
            raise InputError(f"messages must have shape (frames, {self.k}), not {messages.shape}")
        if not np.isin(messages, (0, 1)).all():
            raise InputError("messages must hold only zeros and ones")
        return self._encode(padded_copy(messages, np.uint8))

    @abstractmethod
    def _encode(self, messages: Array) -> Array:
        """`encode` with no checks, from a padded uint8 array to a new one."""

    def _messages_of(self, words: Array) -> Array:
        """The inverse of `_encode`, as a new padded array. It must accept non-codewords too."""
        return padded_copy(words[:, self.message_positions], np.uint8)

    def __repr__(self) -> str:
        return f"<code {self.spec}, n={self.n}, k={self.k}>"
