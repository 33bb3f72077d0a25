"""What the estimator needs from a gauge: its law on one link, and that law cut into bins.

Noise is in units of its deviation, so neither depends on the SNR. A level q is also known by its
normal score, the x with P(Q > q) = P(N(0, 1) > x), which puts all gauges on one scale.
"""

import functools
from abc import ABC, abstractmethod

import numpy as np
from scipy.special import ndtri

from rareber.link.model import Frames
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream

# A tail is 1 − 3e-14 at one end, where it runs out of digits, and 1e-253 at the other.
LOWEST_SCORE, HIGHEST_SCORE = -7.5, 34.0
_POWERS = 2.0 ** np.arange(-40, 61)
_REFINEMENTS = 3


class Law(ABC):
    """The law of a gauge Q under white Gaussian noise. It is hashable and never changes."""

    name: str

    @property
    def smooth(self) -> bool:
        """Whether the error rate may be taken to fall ever faster as the gauge falls."""
        return True

    @abstractmethod
    def tail(self, levels: Array) -> Array:
        """P(Q > level), for finite levels."""

    @abstractmethod
    def bins(self, edges: Array) -> "Bins":
        """The bins between these rising levels, whose first and last may be infinite."""


class Bins(ABC):
    """Bin m holds the noise with edges[m] < Q ≤ edges[m + 1]."""

    # Whether a bin's probability depends on the symbols, so that `probabilities` is only typical.
    weighted = False

    def __init__(self, law: Law, edges: Array) -> None:
        finite = np.isfinite(edges)
        self.edges, self.tails, self.smooth = edges, (edges < 0) * 1.0, law.smooth
        self.tails[finite] = law.tail(edges[finite])
        self.probabilities = np.maximum(self.tails[:-1] - self.tails[1:], 0.0)
        self.scores = scores_of((self.tails[:-1] + self.tails[1:]) / 2)

    def __len__(self) -> int:
        return self.probabilities.size

    @abstractmethod
    def shape(self, frames: Frames, which: Array, stream: Stream) -> Array:
        """Turn frame i's white noise into a draw from bin which[i], and return `chances`."""

    def chances(self, frames: Frames, which: Array) -> Array:
        """The probability of each frame's bin, given its symbols."""
        return self.probabilities[which]


def scores_of(tails: Array) -> Array:
    return np.clip(-ndtri(tails), LOWEST_SCORE - 0.25, HIGHEST_SCORE + 3)


def levels_at(law: Law, scores: Array) -> Array:
    """Levels near these normal scores. Bins take their probabilities from the levels found."""
    levels = np.concatenate([-_POWERS[::-1], [0.0], _POWERS])
    known = scores_of(law.tail(levels))
    first = max(int(np.searchsorted(known, scores.min())) - 1, 0)
    last = min(int(np.searchsorted(known, scores.max())), levels.size - 1)
    found = np.linspace(levels[first], levels[last], 128)
    for _ in range(_REFINEMENTS):
        levels, kept = np.unique(np.append(levels, found), return_index=True)
        known = np.maximum.accumulate(np.append(known, scores_of(law.tail(found)))[kept])
        found = np.interp(scores, known, levels)
    return found


@functools.lru_cache(maxsize=16)
def even_edges(law: Law, lowest: float, step: float) -> tuple[Array, Array]:
    """Edges a step apart in normal score that cover the whole range, and their scores.

    Where the gauge has atoms, the edges that would make an empty bin are left out.
    """
    levels = np.unique(levels_at(law, np.arange(lowest, HIGHEST_SCORE + step / 2, step)))
    tails = law.tail(levels)
    falls = tails < np.minimum.accumulate(np.append(1.0, tails[:-1])) * (1 - 1e-3)
    kept = falls & (tails > 1e-290)
    edges = np.concatenate([[-np.inf], levels[kept], [np.inf]])
    return edges, np.concatenate([[-np.inf], scores_of(tails[kept]), [np.inf]])
