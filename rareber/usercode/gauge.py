"""The interface for a noise gauge of the user's own, for the method `hsmc`."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


class Gauge(ABC):
    """A number Q for each frame that grows with the harm of its noise, for the method `hsmc`.

    `noise` and `symbols` have one row for each frame and one column for each real coordinate.
    Noise is in units of its deviation, so plain noise is standard normal at every SNR. The law of
    Q must be the same whatever the symbols. One thread at a time calls a gauge.
    """

    @abstractmethod
    def measure(self, noise: Floats, symbols: Floats) -> ArrayLike:
        """Q for each frame."""

    @abstractmethod
    def tail(self, levels: Floats, dimensions: int) -> ArrayLike:
        """P(Q > level) for each level, under plain noise of so many coordinates.

        It must keep its digits far out, as a scipy `sf` does and 1 − `cdf` does not.
        """

    @abstractmethod
    def draw(
        self, low: Floats, high: Floats, symbols: Floats, rng: np.random.Generator
    ) -> ArrayLike:
        """Plain noise for each frame, given that low < Q ≤ high. An end may be infinite."""
