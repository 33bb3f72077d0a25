"""The meta-converse, from the whole law of the test's statistic."""

import math
from typing import Literal

import numpy as np
from scipy import fft
from scipy.optimize import brentq, minimize_scalar
from scipy.special import exprel, gammaln, roots_legendre

from rareber import spec
from rareber.bounds.base import Figure
from rareber.bounds.hypothesis_test import (
    FARTHEST,
    HypothesisTest,
    SymmetricConverse,
    Tilt,
    single_uses,
)
from rareber.bounds.quadrature import Quadrature, log_sum_exp
from rareber.bounds.setting import Setting
from rareber.numerics.buffers import Array

_CELLS, _ROUGH_CELLS = 1 << 15, 1 << 12
_NEGLIGIBLE = 1e-15


def _binary(setting: Setting) -> float:
    """q is uniform, and the test accepts a Hamming ball that holds 1/M of all words."""
    n, (log_flip, log_keep) = setting.letters, setting.log_flip_and_keep
    flips = np.arange(n + 1)
    log_counts = gammaln(n + 1) - gammaln(flips + 1) - gammaln(n - flips + 1)
    log_balls, log_room = np.logaddexp.accumulate(log_counts), (n - setting.k) * math.log(2)
    # The ball's last shell is partly left out. Rounding must not cut into a perfect code's.
    edge = int(np.searchsorted(log_balls, log_room + 1e-9, "right"))
    taken = math.exp(log_room - log_counts[edge]) * -math.expm1(log_balls[edge - 1] - log_room)
    terms = (log_counts + flips * log_flip + (n - flips) * log_keep)[edge:]
    terms[0] += math.log1p(-max(taken, 0.0))
    return log_sum_exp(terms)


def _uncoded(setting: Setting) -> float:
    """1 − (1 − SER)^n for points on a circle, by Craig's integral for each of two neighbours."""
    alphabet, channel = setting.alphabet, setting.channel
    distances = np.sort(np.linalg.norm(alphabet.points - alphabet.points[0], axis=1))[1:]
    nodes, weights = roots_legendre(200)
    terms = []
    for half in np.resize(distances, 2) / 2:
        span = math.pi - math.asin(min(half / alphabet.radii[0], 1.0))
        exponents = (setting.amplitude * half / np.sin(span * (nodes + 1) / 2)) ** 2 / 2
        if channel.fades:
            exponents = channel.shape * channel.branches * np.log1p(exponents / channel.shape)
        terms.append(np.log(weights * span / (4 * math.pi)) - exponents)
    log_ser = log_sum_exp(np.concatenate(terms))
    if log_ser < -100:
        return log_ser + math.log(setting.uses)
    return math.log(-math.expm1(setting.uses * math.log1p(-math.exp(log_ser))))


def _centred(contest: HypothesisTest, setting: Setting, share: float) -> tuple[float, Tilt]:
    """A λ under which the test's threshold is typical: n·D(T‖q) ≈ ln M, or else 0."""
    low, high, uses = -1.0, 1.0, setting.uses
    for _ in range(60):
        tilt, rest = contest.tilt(share), 1 - share
        excess = uses * (rest * tilt.mean - tilt.log_scale) - setting.log_words
        spread = rest * math.sqrt(uses * tilt.variance)
        if abs(excess) <= spread / 2 or (share == 0 and excess < 0):
            break
        low, high = (share, high) if excess > 0 else (low, share)
        guess = max(share + excess * rest / max(spread**2, 1e-300), 0.0)
        share = guess if low < guess < high else (max(low, 0.0) + high) / 2
    return share, tilt


def _sum_law(ratios: Array, tilt: Tilt, uses: int, cells: int) -> tuple[Array, float]:
    """The tilted law of the sum about its mean: the masses of cells, and their width."""
    kept = tilt.weights > _NEGLIGIBLE / uses
    offsets, weights = ratios[kept] - tilt.mean, tilt.weights[kept]
    cells = 2 * fft.next_fast_len(max(cells // 2, int(50 * math.sqrt(uses))), real=True)
    width = 2 * (9 * math.sqrt(uses * tilt.variance) + np.abs(offsets).max() + 1e-9) / cells
    below = np.floor(offsets / width)
    upper, index = offsets / width - below, below.astype(int) + cells // 2
    masses = np.bincount(index, weights * (1 - upper), cells + 1)
    masses += np.bincount(index + 1, weights * upper, cells + 1)
    spectrum = fft.rfft(fft.ifftshift(masses[:cells]))
    spectrum[np.abs(spectrum) < _NEGLIGIBLE ** (2 / uses)] = 0
    law = fft.fftshift(fft.irfft(spectrum**uses, cells))
    # Sharing a node between two cells keeps the mean and adds variance, which this takes out.
    added = width**2 * (weights @ (upper * (1 - upper)))
    return np.maximum(law, 1e-30), width / math.sqrt(1 + added / max(tilt.variance, 1e-300))


def _log_miss(nodes: Quadrature, setting: Setting, rho: float, cells: int = _CELLS) -> float:
    """ln W[S < γ] at the γ with q[S ≥ γ] = 1/M, where S is the sum of ln W/q over the uses."""
    contest = HypothesisTest(nodes, rho)
    share, tilt = _centred(contest, setting, rho / (1 + rho))
    law, width = _sum_law(contest.ratios, tilt, setting.uses, cells)
    edges = setting.uses * tilt.mean + width * (np.arange(len(law)) - len(law) // 2 - 0.5)
    # W = T e^(λS) and q = T e^((λ−1)S), up to T's normaliser, with T flat across each cell.
    log_density = np.log(law / width) + setting.uses * tilt.log_scale

    def log_masses(rate: float, chosen: slice, start: float, stop: float) -> Array:
        peak = edges[chosen] + (stop if rate > 0 else start)
        length = max(stop - start, 1e-300)
        return log_density[chosen] + rate * peak + math.log(length * exprel(-abs(rate) * length))

    tails = np.logaddexp.accumulate(log_masses(share - 1, slice(None), 0, width)[::-1])
    above = int(np.searchsorted(tails, -setting.log_words))
    if above == 0:
        return 0.0
    if above == len(law):
        return -math.inf
    cell = slice(len(law) - 1 - above, len(law) - above)

    def excess(cut: float) -> float:
        part = log_masses(share - 1, cell, cut, width)[0]
        return float(np.logaddexp(tails[above - 1], part)) + setting.log_words

    cut = brentq(excess, 0, width, xtol=1e-9) if excess(0) > 0 > excess(width) else 0.0
    below = log_masses(share, slice(cell.start), 0, width)
    return min(log_sum_exp(np.append(below, log_masses(share, cell, 0, cut))), 0.0)


class MetaConverse(SymmetricConverse):
    """The meta-converse, for PSK and the BSC: no code is better.

    A code with M words gives a test that tells W(y|x) from any q(y), misses W as often as the code
    errs, and accepts q with the chance 1/M. So the code errs at least as often as the best such
    test misses, which Neyman and Pearson's does. With output=best,

        q ∝ (Σ_x Q(x) W(y|x)^(1/(1+ρ)))^(1+ρ)

    at the ρ that gives the highest bound; output=capacity takes ρ = 0. The law of the statistic
    is an n-fold convolution, taken by FFT under a tilt that makes the threshold typical.
    """

    name = "metaconverse"
    meaning = "the meta-converse: no code is better"

    def __init__(self, *, output: Literal["best", "capacity"] = "best") -> None:
        self._best, self.spec = output == "best", spec.write(self.name, output=output)

    def figure(self, setting: Setting) -> Figure:
        if setting.channel.binary:
            return Figure(min(_binary(setting), 0.0))
        if setting.k >= setting.letters * math.log2(len(setting.alphabet.points)):
            reason = "every word is a codeword, so this is the uncoded link's exact error rate"
            return Figure(_uncoded(single_uses(setting)), reason=reason)
        setting = single_uses(setting)
        nodes = Quadrature(setting, wide=True)
        found = {0.0: _log_miss(nodes, setting, 0.0)}
        if self._best:
            # The peak is flat, so half the digits find it.
            rough = Quadrature(setting, wide=True, depth=math.log(setting.uses) / 2 + 5, rough=True)
            best = minimize_scalar(
                lambda reach: (
                    -max(_log_miss(rough, setting, math.expm1(reach), _ROUGH_CELLS), -1e300)
                ),
                bounds=(0, FARTHEST),
                method="bounded",
                options={"xatol": 0.03 / math.sqrt(setting.uses)},
            )
            found[math.expm1(best.x)] = _log_miss(nodes, setting, math.expm1(best.x))
        rho = max(found, key=found.__getitem__)
        return Figure(found[rho], {"rho": rho})
