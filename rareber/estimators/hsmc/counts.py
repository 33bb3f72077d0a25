"""Decoding a histogram's worth of frames, and what each bin has shown."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from rareber.estimators.hsmc.bins import Bins
from rareber.estimators.structured import LinkTask
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream

_LARGEST_CHUNK_BITS = 1 << 23


class Counts(NamedTuple):
    """The rows of an array of sums, with a column for each bin.

    A frame's score x is its loss times its own probability of the bin over the typical one.
    """

    samples: Array
    errors: Array
    scores: Array
    squares: Array
    # Σ x·loss, which gives the variance of a plain frame.
    plain_squares: Array

    @classmethod
    def of(cls, sums: Array) -> "Counts":
        return cls(*sums.reshape(len(cls._fields), -1))

    def mean(self, sums: Array) -> Array:
        return sums / np.maximum(self.samples, 1)


def no_sums(bins: Bins) -> Array:
    return np.zeros((len(Counts._fields), len(bins)))


def largest_chunk(task: LinkTask) -> int:
    return max(64, min(1 << 17, _LARGEST_CHUNK_BITS // task.model.code.n))


def add_failures(sums: Array, which: Array, losses: Array, weights: Array | float) -> None:
    scores = losses * weights
    for row, terms in enumerate((None, scores, scores * scores, scores * losses), 1):
        sums[row] += np.bincount(which, terms, sums.shape[1])


def measure(
    task: LinkTask, bins: Bins, which: Array, stream: Stream, check: Callable[[], None]
) -> Array:
    """The sums of one frame from each of the bins `which`, with messages from their own law."""
    link, sums = task.model, no_sums(bins)
    wrong, chances = np.empty(which.size, np.int32), np.empty(which.size)
    for start in range(0, which.size, link.batch):
        check()
        rows = slice(start, start + link.batch)
        frames = link.draw(stream, which[rows].size)
        chances[rows] = bins.shape(frames, which[rows], stream)
        wrong[rows] = link.evaluate(frames).wrong
    sums[0] = np.bincount(which, minlength=len(bins))
    failed = wrong.nonzero()[0]
    weights = chances[failed] / bins.probabilities[which[failed]]
    add_failures(sums, which[failed], task.losses(wrong[failed]), weights)
    return sums


def spread_out(histogram: Array) -> Array:
    """Each frame's bin, in order."""
    return np.repeat(np.arange(histogram.size), histogram)


def ideal_gain(bins: Bins, rate: float, mean_square: float, variances: Array) -> float:
    """The speed-up (25) at the best histogram, from the variance of a frame in each bin."""
    spread = float(bins.probabilities @ np.sqrt(variances))
    plain = max(mean_square - rate * rate, 0.0)
    return min(plain / spread / spread, 1e300) if spread else 1.0


def counted_variances(counts: Counts) -> Array:
    """p(1 − p) in (22), at each bin's own counts, and its like for weights and for BER."""
    return np.maximum(counts.mean(counts.squares) - counts.mean(counts.scores) ** 2, 0.0)


def standard_error(bins: Bins, counts: Counts, variances: Array) -> float:
    """The root of (22). Its squares would underflow at the deepest rates."""
    return math.hypot(*(bins.probabilities * np.sqrt(counts.mean(variances))).tolist())


def table_of(bins: Bins, counts: Counts, **further: Array) -> dict[str, tuple[Any, ...]]:
    """The bins as a point carries them. An open end is shown as wide as its neighbour."""
    edges = bins.edges.copy()
    inner = edges[np.isfinite(edges)]
    widths = np.diff(inner) if inner.size > 1 else np.ones(1)
    anchors = inner if inner.size else np.zeros(1)
    edges[np.isneginf(edges)] = anchors[0] - widths[0]
    edges[np.isposinf(edges)] = anchors[-1] + widths[-1]
    columns = {
        "low": edges[:-1],
        "high": edges[1:],
        "probability": bins.probabilities,
        "samples": counts.samples.astype(np.int64),
        "errors": counts.errors.astype(np.int64),
        "rate": counts.mean(counts.scores),
    }
    return {name: tuple(column.tolist()) for name, column in (columns | further).items()}
