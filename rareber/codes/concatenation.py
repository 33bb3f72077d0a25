"""A BCH or Reed-Solomon code outside another code."""

import hashlib

import numpy as np

from rareber import spec
from rareber.codes.algebraic import AlgebraicCode
from rareber.codes.base import Code
from rareber.errors import InputError
from rareber.numerics.buffers import Array, padded, padded_copy

_LONGEST_FRAME = 1 << 21
# More filler than this share of the inner messages is taken for a mistake in the sizes.
_MOST_FILLER = 0.1


def _rows(array: Array, width: int) -> Array:
    """The same padded memory in rows of another width."""
    return array.reshape(-1, width)


def _transpose_symbols(source: Array, target: Array, rows: int, symbol_bits: int) -> None:
    """Read each frame as `rows` rows of symbols, and write it out by columns."""
    symbol, frames = np.dtype((np.void, symbol_bits)), len(source)
    by_rows = source.view(symbol).reshape(frames, rows, -1)
    target.view(symbol).reshape(frames, -1, rows)[...] = by_rows.transpose(0, 2, 1)


def _fillers(bits: int, k: int) -> int:
    return -bits % k


def _fits(bits: int, k: int) -> bool:
    return _fillers(bits, k) <= _MOST_FILLER * (bits + _fillers(bits, k))


class Concatenated(Code):
    """A frame is `depth` outer words, interleaved by symbols, and cut into inner messages.

    Symbol s of the interleaved block, and of the message, belongs to outer word s mod depth.
    Zeros fill the last inner message, and are sent. By default the depth is the count of outer
    words that one inner message holds, or 1.

    Attributes:
        inner_words: The inner words in a frame, which are sent one after the other.
        fillers: The count of those zeros.
    """

    def __init__(self, inner: Code, outer: Code, depth: int | None = None) -> None:
        if not isinstance(outer, AlgebraicCode):
            raise InputError(f"an outer code is a bch, hamming or rs code, not {outer.spec}")
        if depth is None:
            depth = max(1, inner.k // outer.n)
        self.inner, self.outer = inner, outer
        self.depth = depth = spec.whole_number("the outer code's depth", depth, 1, _LONGEST_FRAME)
        self._block = depth * outer.n
        if not _fits(self._block, inner.k):
            raise self._misfit()
        self.inner_words, self.fillers = -(-self._block // inner.k), _fillers(self._block, inner.k)
        self.n, self.k = self.inner_words * inner.n, depth * outer.k
        if self.n > _LONGEST_FRAME:
            raise InputError(
                f"{outer.spec} at depth {depth} outside {inner.spec} has {self.n:,} bits in a "
                f"frame, and the limit is {_LONGEST_FRAME:,}"
            )
        self.outer_spec = f"{outer.spec}{',' if ':' in outer.spec else ':'}depth={depth}"
        self.spec, self.default_decoder = (
            f"{inner.spec} in {self.outer_spec}",
            inner.default_decoder,
        )
        notes = [inner.note, f"{self.inner_words} inner words" * (self.inner_words > 1)]
        notes += [f"{self.fillers} filler bits" * (self.fillers > 0), f"outer t={outer.t}"]
        self.note = ", ".join(filter(None, notes))
        if inner.message_positions is not None:
            word, place = np.divmod(np.arange(self.k), inner.k)
            self.message_positions = word * inner.n + inner.message_positions[place]

    def _misfit(self) -> InputError:
        n, k = self.outer.n, self.inner.k
        nearby = range(1, 12 * (k // n + 1) + self.depth)
        depths = sorted((d for d in nearby if _fits(d * n, k)), key=lambda d: abs(d - self.depth))
        return InputError(
            f"{self.outer.spec} at depth {self.depth} has {self._block} bits, and the messages of "
            f"{self.inner.spec} have {k}, so that {_fillers(self._block, k)} bits would be filler. "
            f"Give the inner code k={self._block} or a divisor of it, or take "
            f"depth={', '.join(map(str, sorted(depths[:3])))}."
        )

    def fingerprint(self) -> str:
        parts = self.inner.fingerprint() or self.inner.spec, self.outer.spec, self.depth
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]

    def separate(self, blocks: Array, width: int) -> Array:
        """The first `width` bits of each outer word, one to a row, from interleaved frames."""
        words = padded((len(blocks), self.depth * width), np.uint8)
        size = self.outer.symbol_bits
        _transpose_symbols(blocks[:, : words.shape[1]], words, width // size, size)
        return _rows(words, width)

    def interleave(self, words: Array, width: int) -> Array:
        """Frames of `width` bits: the interleaved rows of `words`, and then zeros."""
        joined = np.ascontiguousarray(words).reshape(-1, self.depth * words.shape[1])
        blocks = padded((len(joined), width), np.uint8)
        _transpose_symbols(joined, blocks[:, : joined.shape[1]], self.depth, self.outer.symbol_bits)
        return blocks

    def _encode(self, messages: Array) -> Array:
        if not len(messages):
            return padded((0, self.n), np.uint8)
        words = self.outer._encode(self.separate(messages, self.outer.k))
        blocks = self.interleave(words, self._block + self.fillers)
        return _rows(self.inner._encode(_rows(blocks, self.inner.k)), self.n)

    def _messages_of(self, words: Array) -> Array:
        blocks = self.inner._messages_of(_rows(words, self.inner.n))
        return padded_copy(_rows(blocks, self._block + self.fillers)[:, : self.k], np.uint8)
