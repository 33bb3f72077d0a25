"""The quadratic gauge, and the burst gauge, of which it is the case with one segment."""

from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from rareber.estimators.hsmc.bins import Bins, Law
from rareber.estimators.hsmc.chi_square import log_tails
from rareber.estimators.hsmc.rows import symbols_of
from rareber.estimators.hsmc.segments import bin_chances, shape_segments
from rareber.link.model import Frames
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream

_TABLE_ENTRIES = 1 << 21


@dataclass(frozen=True)
class Quadratic(Law):
    """Q = the largest, over segments, of Σ z_i² over the z_i that point at a neighbouring level.

    These are (33) and (53) of Yu, Lin and Sang. A segment with D such coordinates has a χ² law of
    D degrees (35). D is binomial for BPSK and QPSK (34). For QAM, `tail` takes it as binomial too,
    as if all levels were equally likely (42), and the bins give each frame's exact probability.
    """

    dimensions: int
    # The length of every segment but perhaps the last.
    segment: int
    # The count of levels on an axis, and a size between the outermost level and the next.
    levels: int = 2
    outer: float = 0.0
    # Whether several segments are sampled by the paper's narrow-bin approximation.
    narrow: bool = False
    name: str = "quadratic"

    @property
    def smooth(self) -> bool:
        """A burst across a boundary splits its energy, and puts a shoulder in the low bins."""
        return self.segment == self.dimensions

    def _segment_tail(self, levels: Array, length: int) -> Array:
        degrees = np.arange(length + 1)
        log_shares = gammaln(length + 1) - gammaln(degrees + 1) - gammaln(length - degrees + 1)
        log_shares += degrees * np.log(self.levels - 1) - length * np.log(self.levels)
        parts = np.array_split(levels, 1 + levels.size * length // _TABLE_ENTRIES)
        tails = [np.exp(log_tails(part, length) + log_shares).sum(axis=1) for part in parts]
        return np.minimum(np.concatenate(tails) / np.exp(log_shares).sum(), 1.0)

    def tail(self, levels: Array) -> Array:
        """1 − Π F over the segments, which is (55) where they are all as long."""
        whole, rest = divmod(self.dimensions, self.segment)
        with np.errstate(divide="ignore"):
            log_below = whole * np.log1p(-self._segment_tail(levels, self.segment))
            if rest:
                log_below += np.log1p(-self._segment_tail(levels, rest))
        return np.where(levels < 0, 1.0, -np.expm1(log_below))

    def bins(self, edges: Array) -> Bins:
        return _QuadraticBins(self, edges)


class _QuadraticBins(Bins):
    """Algorithm 2 in one segment. The others are drawn again until they are quiet enough."""

    def __init__(self, law: Quadratic, edges: Array) -> None:
        super().__init__(law, edges)
        self._law, self.weighted = law, law.levels > 2
        self._degree_tails = np.exp(log_tails(edges, law.segment))

    def shape(self, frames: Frames, which: Array, stream: Stream) -> Array:
        law, chances = self._law, np.empty(which.size)
        shape_segments(
            frames.noise.ravel(),
            symbols_of(frames).ravel(),
            law.outer,
            law.segment,
            (self.edges, self._degree_tails),
            which,
            law.narrow,
            stream.words,
            chances,
        )
        return chances if self.weighted else self.chances(frames, which)

    def chances(self, frames: Frames, which: Array) -> Array:
        if not self.weighted:
            return super().chances(frames, which)
        law, chances = self._law, np.empty(which.size)
        symbols = symbols_of(frames).ravel()
        bin_chances(symbols, law.outer, law.segment, self._degree_tails, which, chances)
        return chances
