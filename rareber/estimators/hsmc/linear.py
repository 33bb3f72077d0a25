"""The linear gauge: the mean of the noise, with each sign taken against its symbol."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from rareber.estimators.hsmc.bins import Bins, Law
from rareber.estimators.hsmc.rows import before, symbols_of
from rareber.link.model import Frames
from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, load, select, splat, store, total
from rareber.numerics.stream import Stream


@kernel
def _set_means(noise: Array, symbols: Array, means: Array) -> None:
    width = noise.shape[1]
    for frame in range(len(noise)):
        start, stop = frame * width, (frame + 1) * width
        summed = splat(np.float32(0.0))
        for index in range(start, stop, LANES):
            summed += select(before(stop, index), load(noise, index), 0.0)
        shift = means[frame] - total(summed) / width
        for index in range(start, stop, LANES):
            old = load(noise, index)
            new = -(old + shift)
            if symbols.size:
                new = select(load(symbols, index) < 0.0, -new, new)
            store(noise, index, select(before(stop, index), new, old))


@dataclass(frozen=True)
class Linear(Law):
    """Q = −(1/l)·Σ sign(w_i)·z_i over l coordinates, which is N(0, 1/l): Yu, Lin and Sang (27)."""

    dimensions: int
    name = "linear"

    def tail(self, levels: Array) -> Array:
        return ndtr(-levels * math.sqrt(self.dimensions))

    def bins(self, edges: Array) -> Bins:
        return _LinearBins(self, edges)


class _LinearBins(Bins):
    """Algorithm 1, with Q drawn by inverting its tail."""

    def shape(self, frames: Frames, which: Array, stream: Stream) -> Array:
        chances = self.chances(frames, which)
        tails = self.tails[which + 1] + chances * (1 - stream.numpy.random(which.size))
        means = -ndtri(np.minimum(tails, 1 - 2.0**-53)) / math.sqrt(frames.noise.shape[1])
        _set_means(frames.noise, symbols_of(frames), means)
        return chances
