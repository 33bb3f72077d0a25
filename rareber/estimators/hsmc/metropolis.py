"""The paper's Metropolis chains over messages, one for each bin, and their correlation."""

import numpy as np

from rareber.estimators.hsmc.bins import Bins
from rareber.link.model import Frames
from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel
from rareber.numerics.stream import Stream


@kernel
def _walk(which: Array, chances: Array, uniforms: Array, held: Array, rows: Array) -> Array:
    """Each frame's row, where row m is bin m's last message and the candidates follow those."""
    taken = np.empty(which.size, np.int64)
    for frame in range(which.size):
        bin_ = which[frame]
        if chances[frame] >= uniforms[frame] * held[bin_]:
            held[bin_], rows[bin_] = chances[frame], held.size + frame
        taken[frame] = rows[bin_]
    return taken


@kernel
def _count_pairs(which: Array, moved: Array, failed: Array, stays: Array, pairs: Array) -> None:
    """Over pairs of frames that share a message: their count, Σ (I + I′) and Σ I·I′."""
    for frame in range(which.size):
        bin_, error = which[frame], failed[frame] * 1.0
        length, errors = (0.0, 0.0) if moved[frame] else (stays[0, bin_], stays[1, bin_])
        pairs[0, bin_] += length
        pairs[1, bin_] += length * error + errors
        pairs[2, bin_] += errors * error
        stays[0, bin_], stays[1, bin_] = length + 1, errors + error


class Chains:
    """Messages from their law given the bin, (63) of Yu, Lin and Sang, with no burn-in."""

    def __init__(self, bins: Bins, like: Frames) -> None:
        self._bins = bins
        self._last = like.take(np.zeros(len(bins), np.int64))
        self._held = np.zeros(len(bins))
        self._stays, self._pairs = np.zeros((2, len(bins))), np.zeros((3, len(bins)))
        self._moved = np.zeros(0, bool)
        self.moves = np.zeros(len(bins))

    def step(self, candidates: Frames, which: Array, stream: Stream) -> Frames:
        """The candidates, with the last message in place of each one that is rejected."""
        rows, chances = np.arange(len(self._bins)), self._bins.chances(candidates, which)
        taken = _walk(which, chances, stream.numpy.random(which.size), self._held, rows)
        self._moved = taken == len(self._bins) + np.arange(which.size)
        self.moves += np.bincount(which, self._moved, len(self._bins))
        offered = Frames.join([self._last, candidates])
        self._last, frames = offered.take(rows), offered.take(taken)
        frames.noise = candidates.noise
        return frames

    def record(self, which: Array, failed: Array) -> None:
        """Note which frames of the last step failed."""
        _count_pairs(which, self._moved, failed, self._stays, self._pairs)

    def correlations(self, samples: Array, errors: Array) -> Array:
        """δ_m of (44): twice the summed covariance of frames that share a message, over n·p·q."""
        rates = errors / np.maximum(samples, 1)
        covariance = self._pairs[2] - rates * self._pairs[1] + rates**2 * self._pairs[0]
        spread = errors * (1 - rates)
        return np.maximum(2 * covariance / np.where(spread > 0, spread, np.inf), 0.0)
