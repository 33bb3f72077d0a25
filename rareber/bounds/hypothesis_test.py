"""The test between the channel W(y|x) and an output law q(y), on which two converses rest."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np

from rareber.bounds.base import Formula
from rareber.bounds.quadrature import Quadrature, log_sum_exp
from rareber.bounds.setting import Setting
from rareber.errors import InputError
from rareber.numerics.buffers import Array

# The largest ln(1 + ρ) that is tried. By then q has reached its limit.
FARTHEST = 14.0


class Tilt(NamedTuple):
    """One use's law T ∝ W^(1−λ) q^λ: ln of its normaliser, and the moments of ln W/q under it."""

    log_scale: float
    mean: float
    variance: float
    weights: Array


class HypothesisTest:
    """The law of ln W(y|x)/q(y) in one use, for q ∝ (Σ_x Q(x) W(y|x)^(1/(1+ρ)))^(1+ρ)."""

    def __init__(self, nodes: Quadrature, rho: float) -> None:
        self._log_weights = nodes.joint_log_weights
        log_means = nodes.log_means(1 / (1 + rho))
        # By symmetry q's normaliser is e^(−E₀), which needs no nodes about the other points.
        self.ratios = log_sum_exp(self._log_weights + rho * log_means) - (1 + rho) * log_means

    def tilt(self, share: float) -> Tilt:
        """The law for λ = `share`."""
        weights = self._log_weights - share * self.ratios
        weights -= (peak := weights.max())
        np.exp(np.maximum(weights, -100, out=weights), out=weights)
        weights /= (total := weights.sum())
        mean = weights @ self.ratios
        variance = weights @ (self.ratios - mean) ** 2
        return Tilt(float(peak + math.log(total)), float(mean), float(variance), weights)


def single_uses(setting: Setting) -> Setting:
    """The same setting with one letter in each use of the channel."""
    if setting.shared == 1:
        return setting
    return dataclasses.replace(setting, alphabet=setting.alphabet.whole())


class SymmetricConverse(Formula):
    def check(self, setting: Setting) -> None:
        super().check(setting)
        if not setting.alphabet.symmetric:
            other = "" if setting.channel.fades else " Use sp59."
            raise InputError(
                f"{self.name} needs a channel that looks the same from every point, as with PSK "
                "and equal priors. Otherwise a code may favour the better points, and beat it."
                + other
            )
