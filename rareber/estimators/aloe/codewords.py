"""ML decoding of a short linear code on an antipodal link: one half-space for each codeword."""

import functools
import math

import numpy as np
from scipy.special import log_ndtr

from rareber.codes import Code
from rareber.estimators.aloe.plan import BoundedSampler
from rareber.estimators.halfspaces.mixture import tail_depths
from rareber.estimators.structured import LinkTask
from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel

LARGEST_K, LARGEST_BOOK_BITS = 16, 1 << 29


@functools.lru_cache(maxsize=2)
def _codebook(code: Code) -> tuple[Array, Array, Array]:
    """The non-zero words, packed and lightest first, with their weights and their messages'."""
    rows = np.packbits(code.encode(np.eye(code.k, dtype=np.uint8)), axis=1, bitorder="little")
    words = np.zeros((1, rows.shape[1]), np.uint8)
    for row in rows:
        words = np.vstack([words, words ^ row])
    weights = np.bitwise_count(words).sum(axis=1, dtype=np.int64)
    messages = np.argsort(weights, kind="stable")[1:]
    return words[messages], weights[messages], np.bitwise_count(messages)


@kernel
def _place_and_decode(
    words: Array, weights: Array, chosen: Array, depths: Array, margin: float, noise: Array
) -> tuple[Array, Array]:
    """Set the noise along each chosen word to its depth. Return C(x) and the decoded word.

    The zero word is sent, so a word beats it where margin − noise sums to zero or less over its
    ones. Sums come from a table for each byte.
    """
    length, width = noise.shape[1], words.shape[1]
    counts, decoded = np.ones(chosen.size), chosen.copy()
    received, tables = np.zeros(8 * width), np.zeros((width, 256))
    for row in range(chosen.size):
        own = chosen[row]
        along, root = 0.0, math.sqrt(weights[own])
        for bit in range(length):
            along += noise[row, bit] * (words[own, bit >> 3] >> (bit & 7) & 1)
        step = (depths[row] - along / root) / root
        for bit in range(length):
            ones = words[own, bit >> 3] >> (bit & 7) & 1
            received[bit] = margin - noise[row, bit] - step * ones
        for byte in range(width):
            for bit in range(8):
                for low in range(1 << bit):
                    tables[byte, (1 << bit) + low] = tables[byte, low] + received[8 * byte + bit]

        # No word wins that is heavier than the longest run of least values with a negative sum.
        heaviest, least = 0, 0.0
        for value in np.sort(received[:length]):
            least += value
            if least > 0:
                break
            heaviest += 1
        best = margin * weights[own] - depths[row] * root
        for word in range(np.searchsorted(weights, heaviest + 1)):
            metric = 0.0
            for byte in range(width):
                metric += tables[byte, words[word, byte]]
            if metric <= 0 and word != own:
                counts[row] += 1
                if metric < best:
                    best, decoded[row] = metric, word
    return counts, decoded


class Codewords(BoundedSampler):
    """A word of weight w beats the sent one with probability Q(amplitude·√w/σ)."""

    def __init__(self, task: LinkTask) -> None:
        link = task.model
        self._length, self._margin = link.code.n, link.modulation.amplitude / link.sigma
        self._words, self._weights, message_weights = _codebook(link.code)
        self._log_tails = log_ndtr(-self._margin * np.sqrt(self._weights))
        shares = np.exp(self._log_tails - self._log_tails[0])
        self._edges = np.cumsum(shares)
        self.log_ceiling = self.log_bound = float(self._log_tails[0] + math.log(shares.sum()))
        if task.metric == "ber":
            wrong = message_weights
            if link._compare_words:
                counted = np.packbits(link._counted, bitorder="little")
                wrong = np.bitwise_count(self._words & counted).sum(axis=1)
            self._losses = wrong / link.bits
        else:
            self._losses = np.ones(self._weights.size)
            self.floor_share = float(1 / shares.sum())
        self.cost = 200 + self._words.size + 100 * self._length
        self.description = f"{self._weights.size:,} half-spaces, one for each codeword"

    def draw(self, rng: np.random.Generator, strata: Array) -> tuple[Array, Array]:
        chosen = self._edges.searchsorted(rng.random(strata.size) * self._edges[-1])
        depths = tail_depths(self._log_tails[chosen], rng)
        noise = rng.standard_normal((strata.size, self._length))
        counts, decoded = _place_and_decode(
            self._words, self._weights, chosen, depths, self._margin, noise
        )
        return 1 / counts, self._losses[decoded]
