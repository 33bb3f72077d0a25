"""Flat fading that the receiver knows, with maximal-ratio combining and blocks."""

import numbers

import numpy as np

from rareber import spec
from rareber.channels.base import FlatChannel
from rareber.channels.gamma import GammaAmplitudes
from rareber.errors import InputError
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, splat, store

_MOST_BRANCHES, _LONGEST_BLOCK, _LARGEST_M = 1 << 16, 1 << 40, 1e300


@kernel
def _spread(amplitudes: Array, run: int, gains: Array) -> None:
    """Repeat each amplitude `run` times, up to the end of its frame."""
    frames, width = gains.shape
    for frame in range(frames):
        for block in range(amplitudes.shape[1]):
            # A store may pass the end of its block: the next block then overwrites the excess.
            gain = splat(amplitudes[frame, block])
            for column in range(block * run, min((block + 1) * run, width), LANES):
                store(gains, frame * width + column, gain)


@kernel
def _double(amplitudes: Array, gains: Array) -> None:
    for index in range(amplitudes.size):
        gains[np.uint64(2 * index)] = gains[np.uint64(2 * index + 1)] = amplitudes[index]


class Nakagami(FlatChannel):
    """Nakagami-m fading, m ≥ 0.5, with combined branches and a gain for each block.

    Each of L branches has a power gain |h|² ~ Gamma(m) of mean 1, and its own noise. Maximal-ratio
    combining undoes the phases and leaves one channel with white noise and the power gain
    Σ|h|² ~ Gamma(m·L) of mean L (Simon and Alouini, Digital Communication over Fading Channels),
    so only that sum is drawn.

    `block` symbols in a row share a gain. Every frame starts a new block, so a block at least as
    long as the frame gives quasi-static fading.
    """

    symmetric = scale_free = flat = fades = True
    quantised = False
    _law: GammaAmplitudes

    def __init__(self, *, m: float, branches: int = 1, block: int = 1) -> None:
        if isinstance(m, bool) or not isinstance(m, numbers.Real) or not 0.5 <= m <= _LARGEST_M:
            raise InputError(f"nakagami m must be a finite number of at least 0.5, not {m!r}")
        self.shape = float(m)
        self.branches = spec.whole_number("the count of branches", branches, 1, _MOST_BRANCHES)
        self.block = spec.whole_number("the symbols in a block", block, 1, _LONGEST_BLOCK)
        self.spec = spec.write("nakagami", m=self.shape, branches=self.branches, block=self.block)
        self._law = GammaAmplitudes(self.shape * self.branches, self.branches)
        self.quantile_shape = self.shape * self.branches if self._law.uses_quantile else 0.0

    def _blocks(self, symbols: int) -> int:
        return -(-symbols // self.block)

    def fading_normals(self, symbols: int) -> int:
        return self._law.normals * self._blocks(symbols)

    def gains(self, fading: Array, symbols: int, dimensions: int) -> Array:
        gains = scratch("fading.gains", (len(fading), symbols * dimensions))
        blocks, run = self._blocks(symbols), min(self.block, symbols) * dimensions
        if run == 1:
            self._law.fill(fading, gains)
            return gains
        amplitudes = scratch("fading.amplitudes", (len(fading), blocks))
        self._law.fill(fading, amplitudes)
        if run == 2 and gains.size == 2 * amplitudes.size:
            _double(amplitudes.ravel(), gains.ravel())
        else:
            _spread(amplitudes, run, gains)
        return gains


class Rayleigh(Nakagami):
    """Rayleigh fading, with combined branches and a gain for each block of symbols."""

    def __init__(self, *, branches: int = 1, block: int = 1) -> None:
        super().__init__(m=1.0, branches=branches, block=block)
        self.spec = spec.write("rayleigh", branches=self.branches, block=self.block)
