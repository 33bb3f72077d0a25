"""One symbol's errors: the receiver's rule, and half-spaces that cover where it errs."""

import functools
import math
from abc import ABC, abstractmethod

import numpy as np

from rareber.estimators.aloe.voronoi import Regions, all_pairs
from rareber.estimators.halfspaces.mixture import Cells, GammaGain, HalfSpaceMixture
from rareber.estimators.structured import LinkTask
from rareber.modulation import Modulation
from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel

# A likelihood this far below the largest, in logarithms, is lost in the sum's rounding.
_NEGLIGIBLE = -45.0


@kernel
def _wrong_labels(
    points: Array, log_priors: Array, bits: int, sent: Array, noise: Array, scales: Array
) -> Array:
    """The sent label XOR the decided one. The signal is `scales` times the point, in deviations.

    With `bits` above zero each of them is decided on its own, and otherwise the symbol is.
    """
    wrong = np.empty(sent.size, np.int64)
    metrics, balances = np.empty(len(points)), np.empty(bits)
    for row in range(sent.size):
        for label in range(len(points)):
            metric = log_priors[label]
            for axis in range(points.shape[1]):
                step = scales[row] * (points[label, axis] - points[sent[row], axis])
                metric += step * (noise[row, axis] - step / 2)
            metrics[label] = metric
        decided = int(np.argmax(metrics))
        if bits:
            best = metrics[decided]
            balances[:] = 0.0
            for label in range(len(points)):
                if metrics[label] - best > _NEGLIGIBLE:
                    likelihood = math.exp(metrics[label] - best)
                    for bit in range(bits):
                        balances[bit] += likelihood * (2 * (label >> bit & 1) - 1)
            decided = 0
            for bit in range(bits):
                decided |= (balances[bit] >= 0) << bit
        wrong[row] = decided ^ sent[row]
    return wrong


@functools.lru_cache(maxsize=4)
def _regions(modulation: Modulation, variance: float) -> Regions:
    points = np.array(modulation.points, np.float64, order="C")
    priors = np.ones(len(points)) if modulation.priors is None else modulation.priors
    return Regions(points, -2 * variance * np.log(priors))


@functools.lru_cache(maxsize=1)
def _all_pairs(modulation: Modulation) -> Cells:
    return all_pairs(np.array(modulation.points, np.float64, order="C"))


def decides_bitwise(task: LinkTask) -> bool:
    """Whether the decided bits can differ from the nearest point's label."""
    modulation = task.model.modulation
    return task.metric != "ser" and len(modulation.points) > 2 and not modulation.scale_free


class Receiver:
    """The decisions of an uncoded link on one symbol.

    Under "ser" they are MAP, and behind a max-log demapper they are the nearest point's label:
    both err exactly outside the sent point's region. The exact demapper decides each bit on its
    own. It errs only where the other points' likelihoods L_j add up to the sent one's, so only
    where L_j ≥ w_j·L_sent for some j, whatever the shares w_j, if they sum to 1. Those half-spaces
    cover its errors, and each sample in them is then demapped.
    """

    def __init__(self, task: LinkTask) -> None:
        self.modulation, channel = task.model.modulation, task.model.channel
        self.sigma, self.count = task.model.sigma, len(self.modulation.points)
        self.points = np.array(self.modulation.points, np.float64, order="C")
        given = self.modulation.priors
        self.priors = np.full(self.count, 1 / self.count) if given is None else given
        self.bitwise = decides_bitwise(task)
        self.gain = None
        if channel.fades:
            self.gain = GammaGain(channel.shape * channel.branches, channel.shape)
        # Whether the half-spaces are the regions' own faces. MAP regions move with the gain.
        self.true_faces = not self.bitwise and not (channel.fades and given is not None)

    def wrong_labels(self, sent: Array, noise: Array, amplitudes: Array) -> Array:
        bits = self.modulation.bits_per_symbol if self.bitwise else 0
        scales = amplitudes / self.sigma
        return _wrong_labels(self.points, np.log(self.priors), bits, sent, noise, scales)

    def cover(self, share_cells: bool) -> HalfSpaceMixture:
        """Half-spaces that hold every error. Congruent cells may share one, if labels are moot."""
        weights = self.priors
        if self.true_faces:
            unequal = self.modulation.priors is not None
            regions = _regions(self.modulation, self.sigma**2 if unequal else 0.0)
            cells = regions.distinct if share_cells else regions.each
            if share_cells:
                weights = np.array([self.priors[group].sum() for group in regions.groups])
        else:
            cells = _all_pairs(self.modulation)
        slopes = cells.lengths / (2 * self.sigma)
        log_priors = np.log(self.priors)
        log_odds = log_priors[cells.centres][cells.owners] - log_priors[cells.rivals]
        if self.bitwise:
            # A share w raises a face's probability P by w^(−1/2), so w ∝ P^(2/3) is the best.
            exponents = slopes**2 / 2
            log_shares = 2 / 3 * (self.gain.log_laplace(exponents) if self.gain else -exponents)
            log_odds += log_shares - cells.log_sums(log_shares)[cells.owners]
        return HalfSpaceMixture(cells, np.log(weights), slopes, log_odds / (2 * slopes), self.gain)


class SymbolErrors(ABC):
    """Weighted errors of one symbol. Its fields are those of a `BoundedSampler`."""

    log_ceiling: float
    log_bound: float
    cost: int
    description: str
    strata: Array = np.ones(1)
    floor_share: float | None = None

    @abstractmethod
    def draw(self, rng: np.random.Generator, strata: Array) -> tuple[Array, Array]:
        """Weights in [0, 1], and the sent labels XOR the decided ones."""


class CoveredErrors(SymbolErrors):
    """ALOE. With `labels` false it may return any wrong label, which saves the decisions."""

    def __init__(self, receiver: Receiver, labels: bool, stratified: bool = False) -> None:
        self._receiver, self._stratified = receiver, stratified
        self._decides = receiver.bitwise or (labels and receiver.count > 2)
        self._mixture = mixture = receiver.cover(not (self._decides or stratified))
        self.log_ceiling = self.log_bound = mixture.log_ceiling
        if stratified:
            self.strata = mixture.shares
        if receiver.gain is None and not self._decides:
            self.floor_share = mixture.floor_share

        cells, faces = mixture.cells.centres.size, mixture.cells.rivals.size
        compared = faces // cells + receiver.count * (self._decides + 4 * receiver.bitwise)
        self.cost = 200 + compared * receiver.points.shape[1]
        shared = f" ({cells:,} distinct)" if cells < receiver.count else ""
        fades = ", and a law of deep fades for each" if receiver.gain else ""
        spaces = f"{faces:,} half-space{'s' * (faces > 1)}"
        self.description = f"{receiver.count:,} cells{shared} with {spaces}{fades}"

    def draw(self, rng: np.random.Generator, strata: Array) -> tuple[Array, Array]:
        drawn = self._mixture.draw(rng, strata.size, strata if self._stratified else None)
        if not self._decides:
            return drawn.scores, np.ones(strata.size, np.int64)
        sent = self._mixture.cells.centres[drawn.cells]
        return drawn.scores, self._receiver.wrong_labels(sent, drawn.noise, drawn.amplitudes)
