"""Any labelled constellation, with its exact and max-log demappers."""

import hashlib

import numpy as np
from numpy.typing import ArrayLike

from rareber.errors import unknown
from rareber.modulation.base import Modulation
from rareber.modulation.four_levels import demap_four, modulate_four
from rareber.modulation.points import (
    are_all_duplicates,
    checked_points,
    checked_priors,
    nearest_distances,
    unit_energy,
)
from rareber.numerics.buffers import Array, padded, scratch
from rareber.numerics.elementary import exp, log
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import LANES, Vec, fma, load, maximum, select, splat, store

_NO_FADING = padded((0, 0))
# Terms this far below the largest are lost in float32 anyway.
_NEGLIGIBLE = -30.0


@kernel
def _modulate(bits: Array, points: Array, depth: int, coordinates: Array) -> None:
    dimensions = points.shape[1]
    for symbol in range(bits.size // depth):
        label = 0
        for bit in range(depth):
            label = 2 * label + bits[np.uint64(symbol * depth + bit)]
        for axis in range(dimensions):
            coordinates[np.uint64(symbol * dimensions + axis)] = points[np.uint64(label), axis]


@inlined
def _subset(peaks: Array, masses: Array, start: int, stop: int, exact: bool) -> tuple[Vec, Vec]:
    """Σ mass·e^peak over a range of entries, as its own peak and mass."""
    best = load(peaks, start)
    if stop - start == LANES:
        return best, load(masses, start)
    for at in range(start + LANES, stop, LANES):
        best = maximum(best, load(peaks, at))
    mass = splat(np.float32(0.0))
    if exact:
        for at in range(start, stop, LANES):
            mass = fma(exp(maximum(load(peaks, at) - best, _NEGLIGIBLE)), load(masses, at), mass)
    return best, mass


@inlined
def _fold(peaks: Array, masses: Array, half: int, exact: bool) -> None:
    """Add the upper half of the entries to the lower, which sums out the labels' highest bit."""
    for at in range(0, half, LANES):
        low, high = load(peaks, at), load(peaks, half + at)
        store(peaks, at, maximum(low, high))
        if exact:
            ratio = exp(maximum(-abs(low - high), _NEGLIGIBLE))
            lower, upper = load(masses, at), load(masses, half + at)
            store(
                masses, at, select(low > high, fma(upper, ratio, lower), fma(lower, ratio, upper))
            )


@kernel
def _demap(
    received: Array,
    gains: Array,
    points: Array,
    depth: int,
    variance: float,
    exact: bool,
    llrs: Array,
) -> None:
    """Each lane takes one symbol. Folding after each bit makes the work O(M), not O(M log M)."""
    count, dimensions = points.shape
    symbols = received.size // dimensions
    peaks = np.empty(count * LANES, np.float32)
    masses = np.ones(count * LANES, np.float32)
    values = np.zeros(dimensions * LANES, np.float32)
    fades = np.ones(LANES, np.float32)
    lane_llrs = np.empty(LANES, np.float32)
    for first in range(0, symbols, LANES):
        lanes = min(LANES, symbols - first)
        for axis in range(dimensions):
            for lane in range(lanes):
                at = np.uint64((first + lane) * dimensions + axis)
                values[np.uint64(axis * LANES + lane)] = received[at]
        if gains.size:
            for lane in range(lanes):
                fades[lane] = gains[np.uint64((first + lane) * dimensions)]
        gain = -load(fades, 0)
        for label in range(count):
            square = splat(np.float32(0.0))
            for axis in range(dimensions):
                gap = fma(gain, points[label, axis], load(values, axis * LANES))
                square = fma(gap, gap, square)
            store(peaks, label * LANES, square * (-0.5 / variance))
            store(masses, label * LANES, splat(np.float32(1.0)))
        for bit in range(depth):
            half = (count >> (bit + 1)) * LANES
            zero, zero_mass = _subset(peaks, masses, 0, half, exact)
            one, one_mass = _subset(peaks, masses, half, 2 * half, exact)
            store(lane_llrs, 0, zero - one + log(zero_mass / one_mass) if exact else zero - one)
            for lane in range(lanes):
                llrs[np.uint64((first + lane) * depth + bit)] = lane_llrs[lane]
            if half > LANES:
                _fold(peaks, masses, half, exact)


class Constellation(Modulation):
    """LLR = ln Σ₀ e^(−‖y − g·s‖²/2σ²) − ln Σ₁ the same; max-log keeps each sum's largest term.

    Σ₀ and Σ₁ run over the points whose label has a 0 and a 1 at that bit.
    """

    def __init__(
        self,
        spec: str,
        points: ArrayLike,
        demapper: str = "exact",
        priors: ArrayLike | None = None,
    ) -> None:
        if not isinstance(demapper, str) or demapper not in ("exact", "maxlog"):
            raise unknown("demapper", str(demapper), ("exact", "maxlog"))
        self.spec = spec
        points = checked_points(points)
        self.priors = checked_priors(priors, len(points))
        self.points = unit_energy(points, self.priors)
        self.dimensions = points.shape[1]
        self.bits_per_symbol = (len(points) - 1).bit_length()
        # Labels may share a point only where a code can tell them apart.
        if not self.carries_bits or are_all_duplicates(self.points):
            self.require_distinct_points()
        self.scale_free = demapper == "maxlog"
        self._points = self.points.astype(np.float32)

    def require_distinct_points(self) -> None:
        nearest_distances(self.points)

    def modulate(self, bits: Array) -> Array:
        assert self.carries_bits
        symbols = padded((len(bits), bits.shape[1] // self.bits_per_symbol * self.dimensions))
        if self._points.shape == (4, 1):
            modulate_four(bits.ravel(), self._points, symbols.ravel())
        else:
            _modulate(bits.ravel(), self._points, self.bits_per_symbol, symbols.ravel())
        return symbols

    def demap(self, received: Array, gains: Array | None, variance: float) -> Array:
        assert self.carries_bits
        depth, exact = self.bits_per_symbol, not self.scale_free
        shape = len(received), received.shape[1] // self.dimensions * depth
        llrs = scratch("constellation.llrs", shape)
        fades = (_NO_FADING if gains is None else gains).ravel()
        inputs = received.ravel(), fades, self._points
        if self._points.shape == (4, 1):
            demap_four(*inputs, variance, exact, _NEGLIGIBLE, llrs.ravel())
        else:
            _demap(*inputs, depth, variance, exact, llrs.ravel())
        return llrs


class OwnConstellation(Constellation):
    """A constellation that its spec does not determine, so that results record a digest."""

    @property
    def digest(self) -> str:  # type: ignore[override]
        hashed = hashlib.sha256(repr(self.points.shape).encode())
        for array in (self.points, self.priors):
            if array is not None:
                # In float32, and with no −0, it is the same at any scale of the points.
                hashed.update((array.astype("<f4") + 0).tobytes())
        return hashed.hexdigest()[:12]
