"""The sampler of ALOE: a mixture of Gaussians, each cut off at one face of a cell."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel


@kernel
def _lengths(points: Array, tails: Array, heads: Array) -> Array:
    squares = np.zeros(tails.size)
    for face in range(tails.size):
        for axis in range(points.shape[1]):
            squares[face] += (points[heads[face], axis] - points[tails[face], axis]) ** 2
    return np.sqrt(squares)


@dataclass(frozen=True)
class Cells:
    """Polytopes, whose faces are normal to differences of `points`.

    Cell c has the faces `starts[c]` up to `starts[c + 1]`, at least one. The outward normal of its
    face f runs from `points[centres[c]]` to `points[rivals[f]]`. All indices are int64.
    """

    points: Array
    centres: Array
    starts: Array
    rivals: Array

    @functools.cached_property
    def owners(self) -> Array:
        """Each face's cell."""
        return np.repeat(np.arange(self.centres.size), np.diff(self.starts))

    @functools.cached_property
    def lengths(self) -> Array:
        return _lengths(self.points, self.centres[self.owners], self.rivals)

    def log_sums(self, logs: Array) -> Array:
        """ln Σ e^logs over each cell's faces."""
        tops = np.maximum.reduceat(logs, self.starts[:-1])
        return tops + np.log(np.add.reduceat(np.exp(logs - tops[self.owners]), self.starts[:-1]))


@dataclass(frozen=True)
class GammaGain:
    """A power gain with the density ∝ G^(shape − 1) e^(−rate·G)."""

    shape: float
    rate: float

    def log_laplace(self, argument: Array) -> Array:
        """ln E[e^(−argument·G)]."""
        return -self.shape * np.log1p(argument / self.rate)


@dataclass(frozen=True)
class Draws:
    """Samples beyond a face of their cell. The mean of `scores` is the rate over its ceiling."""

    cells: Array
    noise: Array
    amplitudes: Array
    scores: Array


def tail_depths(log_tails: Array, rng: np.random.Generator) -> Array:
    """Standard normals beyond the thresholds that have these tails, at any depth.

    This is −Φ⁻¹(u Φ(−τ)) of Elvira and Santamaría's appendix A, in logarithms.
    """
    return -ndtri_exp(np.minimum(log_tails - rng.standard_exponential(log_tails.size), -1e-300))


@kernel
def _place_and_count(
    geometry: tuple[Array, Array, Array, Array, Array],
    slopes: Array,
    shifts: Array,
    cells: Array,
    faces: Array,
    amplitudes: Array,
    depths: Array,
    noise: Array,
) -> Array:
    """Move each row of `noise` along its face's normal to its depth, and return C(x)."""
    points, centres, starts, rivals, lengths = geometry
    counts = np.ones(faces.size)
    for row in range(faces.size):
        cell, own = cells[row], faces[row]
        centre, rival = centres[cell], rivals[own]
        along = 0.0
        for axis in range(points.shape[1]):
            along += noise[row, axis] * (points[rival, axis] - points[centre, axis])
        step = (depths[row] - along / lengths[own]) / lengths[own]
        for axis in range(points.shape[1]):
            noise[row, axis] += step * (points[rival, axis] - points[centre, axis])
        amplitude = amplitudes[row]
        inverse = 1 / amplitude
        for face in range(starts[cell], starts[cell + 1]):
            rival, along = rivals[face], 0.0
            for axis in range(points.shape[1]):
                along += noise[row, axis] * (points[rival, axis] - points[centre, axis])
            threshold = slopes[face] * amplitude + shifts[face] * inverse
            counts[row] += (along >= threshold * lengths[face]) & (face != own)
    return counts


class HalfSpaceMixture:
    """Σ_c w_c P(z leaves cell c), for z ~ N(0, I) and the faces ω·z ≥ τ = slope·g + shift/g.

    Without fading g = 1. A face is drawn in proportion to w·Q(τ), z is drawn beyond it, and the
    score is 1/C(z), where C counts the cell's faces that z lies beyond. The ceiling is the union
    bound, and the estimate is (15) of Elvira and Santamaría.

    With fading, G = g² is drawn from its own law tilted by e^(−slope²·G/2), which is again a gamma
    law, and the score gains the factor Q(τ) e^(slope²·G/2) over its largest value. The ceiling is
    then Chernoff's bound. Slopes must be positive.
    """

    def __init__(
        self,
        cells: Cells,
        log_weights: Array,
        slopes: Array,
        shifts: Array,
        gain: GammaGain | None = None,
    ) -> None:
        self.cells, self.slopes, self.shifts, self.gain = cells, slopes, shifts, gain
        if gain is None:
            self._log_tails = log_ndtr(-slopes - shifts)
        else:
            self._log_tails = gain.log_laplace(slopes**2 / 2) + self._log_peaks(slice(None))
        self.log_faces = log_weights[cells.owners] + self._log_tails
        top = self.log_faces.max()
        shares = np.exp(self.log_faces - top)
        total = shares.sum()
        self.log_ceiling = float(top + math.log(total))
        shares /= total
        self._edges = np.concatenate([[0.0], np.cumsum(shares)])
        # Each cell's part of the ceiling.
        self.shares = np.add.reduceat(shares, cells.starts[:-1])
        # No union is less likely than its likeliest half-space. It holds without fading only.
        self.floor_share = float(np.maximum.reduceat(shares, cells.starts[:-1]).sum())

    def _log_peaks(self, faces: Array | slice) -> Array:
        """A bound on ln(Q(τ) e^(slope²·G/2)) over all G, from Q(τ) ≤ e^(−τ²/2)/2 for τ ≥ 0."""
        product = self.slopes[faces] * self.shifts[faces]
        return np.maximum(-product - math.log(2), np.where(product < 0, -product / 2, -np.inf))

    def draw(self, rng: np.random.Generator, count: int, within: Array | None = None) -> Draws:
        """Samples of the whole mixture, or of the cells that `within` names for them."""
        cells = self.cells
        first, last = (0, cells.rivals.size)
        if within is not None:
            first, last = cells.starts[within], cells.starts[within + 1]  # type: ignore[assignment]
        spots = self._edges[first] + rng.random(count) * (self._edges[last] - self._edges[first])
        faces = np.clip(self._edges.searchsorted(spots, "right") - 1, first, last - 1)

        scores = amplitudes = np.ones(count)
        if self.gain is None:
            log_tails = self._log_tails[faces]
        else:
            slopes = self.slopes[faces]
            powers = rng.standard_gamma(self.gain.shape, count) / (self.gain.rate + slopes**2 / 2)
            amplitudes = np.sqrt(np.maximum(powers, 1e-200))
            log_tails = log_ndtr(-slopes * amplitudes - self.shifts[faces] / amplitudes)
            scores = np.exp(log_tails + slopes**2 / 2 * powers - self._log_peaks(faces))

        owners, depths = cells.owners[faces], tail_depths(log_tails, rng)
        noise = rng.standard_normal((count, cells.points.shape[1]))
        geometry = cells.points, cells.centres, cells.starts, cells.rivals, cells.lengths
        counts = _place_and_count(
            geometry, self.slopes, self.shifts, owners, faces, amplitudes, depths, noise
        )
        return Draws(owners, noise, amplitudes, scores / counts)
