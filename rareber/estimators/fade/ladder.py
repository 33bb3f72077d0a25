"""A mixture of laws for a frame's fading, which makes some of its blocks fade deeply."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from rareber.estimators.halfspaces.mixture import GammaGain
from rareber.numerics.buffers import Array

_MOST_LEVELS = 128
# The parts of the samples for the pilot's choice, for the levels near it, for those levels with any
# count of faded blocks, and for all components alike.
_KEPT, _NEAR, _OTHER_SIZES, _EVEN = 0.2, 0.6, 0.1, 0.1
_BLUR_LEVELS = 1.0
_TUNING_STEPS = 12


@dataclass(frozen=True)
class Ladder:
    """Component (s, θ) takes s of the B blocks at random and multiplies their gains by θ.

    One more, the last, changes nothing, so that no weight passes the inverse of its share. With
    r_b = θ^(−shape) exp(−rate·G_b (1/θ − 1)), a component's density over the true one is the
    elementary symmetric polynomial e_s(r_1, …, r_B) over C(B, s).
    """

    gain: GammaGain
    blocks: int
    most_faded: int
    levels: Array
    shares: Array

    @staticmethod
    def down_to(deepest: float, gain: GammaGain, blocks: int, most_faded: int) -> "Ladder":
        """Equal shares, on levels so close that the laws of neighbours overlap."""
        span = max(-math.log(deepest), math.log(2))
        step = math.log1p(2 / math.sqrt(gain.shape * most_faded))
        count = min(math.ceil(span / step), _MOST_LEVELS)
        levels = np.exp(-span * np.arange(1, count + 1) / count)
        components = most_faded * count + 1
        return Ladder(gain, blocks, most_faded, levels, np.full(components, 1 / components))

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Power gains `(count, blocks)`."""
        edges = np.cumsum(self.shares)
        chosen = edges.searchsorted(rng.random(count) * edges[-1])
        size, level = np.divmod(chosen, self.levels.size)
        faded = np.where(size < self.most_faded, size + 1, 0)
        ranks = rng.permuted(np.tile(np.arange(self.blocks), (count, 1)), axis=1)
        scales = np.where(ranks < faded[:, None], self.levels[level, None], 1.0)
        return rng.standard_gamma(self.gain.shape, scales.shape) * scales / self.gain.rate

    def log_ratios(self, powers: Array) -> Array:
        """ln of each component's density over the true one, `(frames, components)`."""
        slopes = self.gain.rate * (1 / self.levels - 1)
        singles = -self.gain.shape * np.log(self.levels) - powers.T[:, :, None] * slopes
        # Row b of `sums` is e_s over the first b + s blocks.
        sums, ratios = np.zeros_like(singles), []
        for size in range(1, self.most_faded + 1):
            terms = singles[size - 1 :]
            sums = np.logaddexp.accumulate(terms + sums[: len(terms)], axis=0)
            ratios.append(sums[-1] - math.log(math.comb(self.blocks, size)))
        return np.hstack([*ratios, np.zeros((len(powers), 1))])

    def log_weights(self, log_ratios: Array) -> Array:
        top = log_ratios.max(axis=1)
        return -top - np.log((np.exp(log_ratios - top[:, None]) * self.shares).sum(axis=1))

    def tuned(self, log_ratios: Array, log_squares: Array) -> "Ladder":
        """The shares β that minimise the second moment Σ_n u_n / Σ_c β_c r_nc of a pilot.

        `log_squares` is ln u, a failed frame's loss² times its weight under the law that drew it.
        """
        top = log_ratios.max(axis=1)
        ratios, terms = np.exp(log_ratios - top[:, None]), log_squares - top
        terms = np.exp(terms - terms.max())
        best = np.full(self.shares.size, 1 / self.shares.size)
        for _ in range(_TUNING_STEPS):
            densities = np.einsum("nc,c->n", ratios, self._hedged(best))
            best *= np.sqrt(np.einsum("n,nc->c", terms / densities**2, ratios))
            best /= best.sum()
        return replace(self, shares=self._hedged(best))

    def _hedged(self, best: Array) -> Array:
        """A pilot sees few of the failures that matter, and the others lie close to them.

        The heaviest are at shallower levels, where failures are too rare for it to have seen any.
        """
        grid = best[:-1].reshape(self.most_faded, -1)
        raised = np.pad(grid[:, 1:], ((0, 0), (0, 1)))
        raised[:, 0] += grid[:, 0]
        near = gaussian_filter1d(raised, _BLUR_LEVELS, axis=1, mode="reflect")
        hedged = _KEPT * grid + _NEAR * near + _OTHER_SIZES * near.mean(axis=0)
        return np.append(hedged, (1 - _EVEN) * best[-1]) + _EVEN / best.size
