"""What a link needs from a modulation."""

import math
from abc import ABC, abstractmethod
from typing import Literal

import numpy as np

from rareber.numerics.buffers import Array

Demapper = Literal["exact", "maxlog"]


class Modulation(ABC):
    """A labelled constellation of unit mean energy.

    A frame's symbols lie in one row, with `dimensions` real coordinates for each in turn.
    All arrays are padded.
    """

    spec: str
    # The length of a label: log₂ of the count of points, rounded up.
    bits_per_symbol: int
    dimensions: int
    # float64 `(points, dimensions)`. Row i has the label i, whose highest bit is sent first.
    points: Array
    # The points' probabilities, where they are unequal.
    priors: Array | None = None
    # Each coordinate carries one bit as ±amplitude, so that all words see the same channel.
    antipodal: bool = False
    amplitude: float = 0.0
    # The noise variance enters the LLRs only as a common factor.
    scale_free: bool = False
    # Identifies the points and priors where the spec alone does not.
    digest: str | None = None

    @property
    def carries_bits(self) -> bool:
        """Whether fair bits can choose the symbols, as `modulate` and `demap` need."""
        return self.priors is None and len(self.points) == 1 << self.bits_per_symbol

    @property
    def entropy(self) -> float:
        """The bits of information in a symbol."""
        if self.priors is None:
            return math.log2(len(self.points))
        return float(-self.priors @ np.log2(self.priors))

    def require_distinct_points(self) -> None:  # noqa: B027
        """Refuse labels that share a point, which no uncoded link can tell apart."""

    @abstractmethod
    def modulate(self, bits: Array) -> Array:
        """New float32 coordinates for uint8 bits that fill a whole number of symbols."""

    @abstractmethod
    def demap(self, received: Array, gains: Array | None, variance: float) -> Array:
        """LLRs, given each coordinate's fading amplitude and the noise variance per coordinate.

        The result may be a scratch buffer, or `received` overwritten.
        """
