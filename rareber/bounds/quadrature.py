"""Resources over one use of the channel: its gain, the letter that is sent, and the noise.

Every bound but sp59 is a mean of some function of

    A_s(x, y) = ln Σ_x' Q(x') (W(y|x') / W(y|x))^s.

The integrands are analytic, so the trapezoid rule converges geometrically in the noise and in
the logarithm of the gain. On a grid, the Gaussian factors along the axes, and the sum over x'
is a product of two matrices.
"""

import functools
import math

import numpy as np

from rareber.bounds.setting import Setting
from rareber.errors import InputError
from rareber.modulation.points import nearest_distances
from rareber.numerics.buffers import Array

MOST_DIMENSIONS = 2
_MOST_NODES, _MOST_WIDE_NODES = 10_000_000, 3_000_000
_MOST_FACTORS, _OFFSETS_AT_ONCE = 200_000_000, 4096
# The Gamma law is followed down to e^−32 of its peak.
_GAIN_DEPTH = 32.0
_STEADY_SHAPE = 1e12
_WIDEST_STEP, _FAR_APART = 0.75, 100.0
# The distance between points, in deviations, whose boundary needs the finest grid.
_HARDEST_DISTANCE = 7.0


class TooLarge(InputError):
    """The grid would take too much memory or time."""


def log_sum_exp(logs: Array) -> float:
    """scipy's takes several times as long."""
    peak = logs.max()
    return float(peak + np.log(np.exp(logs - peak).sum()))


def gain_nodes(setting: Setting) -> tuple[Array, Array]:
    """Amplitudes in noise deviations, ascending, and the logarithms of their weights."""
    channel = setting.channel
    shape, mean = channel.shape * channel.branches, setting.amplitude * math.sqrt(channel.branches)
    if not channel.fades or shape > _STEADY_SHAPE:
        return np.array([mean]), np.zeros(1)
    # No tilt draws the logarithm of the power further down than this.
    faded = -math.log1p((mean * setting.alphabet.radii.max()) ** 2 / (2 * shape))
    reach = _GAIN_DEPTH / shape + math.sqrt(2 * _GAIN_DEPTH / shape)
    low, high, step = faded - reach, math.log1p(reach), 0.75 / math.sqrt(max(shape, 1) + 2.5)
    # Far below that the integrand is a plain power, so the nodes spread out exponentially.
    even = np.arange(max(low, faded - 6.5), high + 0.2, step)
    stretch = np.exp(faded - 2 - even)
    logs = even - stretch
    log_weights = shape * (logs - np.expm1(logs)) + np.log1p(stretch)
    kept = logs <= high
    return mean * np.exp(logs[kept] / 2), log_weights[kept] - log_sum_exp(log_weights)


def _step(distances: Array, depth: float) -> float:
    """Between points D apart, A_1 is singular π/D off the axis, with a weight of e^(−D²/8)."""
    needs = distances * (depth - distances**2 / 8)
    return 2 * math.pi**2 / max(float(needs.max()), 2 * math.pi**2 / _WIDEST_STEP)


def _merged_above(gains: Array, log_weights: Array, clear: float) -> tuple[Array, Array]:
    """Above the gain `clear` the channel makes no errors, so one node stands for all."""
    last = int(np.searchsorted(gains, clear))
    if last >= len(gains) - 1:
        return gains, log_weights
    return gains[: last + 1], np.append(log_weights[:last], log_sum_exp(log_weights[last:]))


class Quadrature:
    """Nodes in groups of one gain. A mean's relative error is about e^−depth.

    A `wide` one covers the whole constellation from each point, as tilts with ρ > 1 need. Unless
    it is `rough`, it is fine enough for the law of a sum over the uses, not only for means.
    """

    def __init__(
        self, setting: Setting, wide: bool = False, rough: bool = False, depth: float | None = None
    ) -> None:
        self._setting, self._rough = setting, rough
        if setting.channel.binary:
            self.log_gains, self.starts = np.zeros(1), np.zeros(1, int)
            self.log_weights = np.array(setting.log_flip_and_keep)
            return
        # n uses multiply the error by n.
        depth = depth or math.log(max(setting.uses, 100)) + 9
        alphabet = setting.alphabet
        nearest = nearest_distances(alphabet.points).min()
        # Far points share boundaries too, as at the centre of PSK.
        self._distances = np.geomspace(nearest, 2 * alphabet.radii.max())
        gains, self.log_gains = gain_nodes(setting)
        clear = math.sqrt(8 * (depth + 2)) / nearest
        if wide:
            radius = alphabet.radii.max()
            erased = log_sum_exp(self.log_gains - (gains * radius) ** 2 / 2)
            # A large ρ magnifies the boundaries and the centre by as much as they are rare.
            clear *= math.sqrt(1 - erased / (depth + 2) / 2)
            clear = max(clear, math.sqrt(2 * (depth + 2 - erased)) / radius)
            # A tilt towards q reaches the other points too, which one dimension can afford.
            clear = max(clear, _FAR_APART / nearest * (alphabet.dimensions == 1))
        gains, self.log_gains = _merged_above(gains, self.log_gains, clear)
        choose = self._wide_axes if wide else self._near_axes
        self._groups = [(gain, choose(gain, depth)) for gain in gains]
        sizes = [len(alphabet.leaders) * math.prod(map(len, axes)) for _, axes in self._groups]
        factors = sum(len(axis) for _, axes in self._groups for axis in axes)
        factors *= len(alphabet.leaders) * len(alphabet.points)
        if sum(sizes) > (_MOST_WIDE_NODES if wide else _MOST_NODES) or factors > _MOST_FACTORS:
            raise TooLarge(
                f"the integrals over this constellation and channel at Es/N0 = "
                f"{setting.esn0_db:.3g} dB are too large to take. rcu needs none."
            )
        self.starts = np.cumsum([0, *sizes[:-1]])
        log_shares = np.log(alphabet.shares)
        self._half_squares = [
            functools.reduce(np.add.outer, [axis**2 / 2 for axis in axes]).ravel()
            for _, axes in self._groups
        ]
        # Given the gain.
        self.log_weights = np.concatenate(
            [np.add.outer(log_shares, -h - log_sum_exp(-h)).ravel() for h in self._half_squares]
        )

    def _near_axes(self, gain: float, depth: float) -> list[Array]:
        step = _step(gain * self._distances, depth)
        half = math.ceil(math.sqrt(4 * depth) / step)
        return [step * np.arange(-half, half + 1)] * self._setting.alphabet.dimensions

    def _wide_axes(self, gain: float, depth: float) -> list[Array]:
        points = self._setting.alphabet.points
        offsets, margin = gain * (points - points[0]), math.sqrt(2 * depth + 6)
        lows, highs = offsets.min(axis=0) - margin, offsets.max(axis=0) + margin
        step = _step(np.minimum(gain * self._distances, _HARDEST_DISTANCE), depth)
        # A few uses do not smooth the sum of coarse nodes, least of all with one gain.
        count: float = ((300, 30) if self._setting.channel.fades else (4000, 250))[len(lows) - 1]
        count /= math.sqrt(max(1, self._setting.uses / 16)) * (4 if self._rough else 1)
        step = min(step, (highs - lows).max() / count)
        return [np.arange(*ends, step) for ends in zip(lows, highs, strict=True)]

    def log_means(self, power: float) -> Array:
        """A_s at each node, for s = `power`."""
        if self._setting.channel.binary:
            ratios = self.log_weights[::-1] - self.log_weights
            return np.logaddexp(0, power * ratios) - math.log(2)
        leaders, parts = self._setting.alphabet.leaders, []
        at_once = max(1, _OFFSETS_AT_ONCE // len(self._setting.alphabet.points))
        for (gain, axes), squares in zip(self._groups, self._half_squares, strict=True):
            for first in range(0, len(leaders), at_once):
                sums = self._sums(leaders[first : first + at_once], gain, axes, power)
                parts.append((np.log(sums) + power * squares).ravel())
        return np.concatenate(parts)

    def _sums(self, sent: Array, gain: float, axes: list[Array], power: float) -> Array:
        """Σ_x' Q(x') W(y|x')^s up to a constant, as (sent, nodes)."""
        points, priors = self._setting.alphabet.points, self._setting.alphabet.priors
        offsets = gain * (points - points[sent, None])
        # Each factor is (sent, points, nodes). The floor keeps products clear of denormals.
        first, *second = (
            np.exp(np.maximum((axis - offsets[:, :, index, None]) ** 2 * (-power / 2), -330))
            for index, axis in enumerate(axes)
        )
        sums = (first.swapaxes(1, 2) * priors) @ second[0] if second else priors @ first
        return sums.reshape(len(sent), -1)

    @functools.cached_property
    def joint_log_weights(self) -> Array:
        sizes = np.diff(self.starts, append=len(self.log_weights))
        return self.log_weights + np.repeat(self.log_gains, sizes)

    def gallager(self, rho: float) -> float:
        """E₀(ρ) = −ln E[e^(ρ A_s)] of one use, with s = 1/(1 + ρ) and ρ ≤ 1."""
        terms = np.exp(self.log_weights + rho * self.log_means(1 / (1 + rho)))
        given_gain = np.add.reduceat(terms, self.starts) ** self._setting.shared
        return -math.log(np.exp(self.log_gains) @ given_gain)

    def information(self) -> tuple[float, float]:
        """The mean and the variance of one use's information density, −A_1, in nats."""
        density, weights = -self.log_means(1.0), np.exp(self.log_weights)
        gains, shared = np.exp(self.log_gains), self._setting.shared
        mean = float(gains @ np.add.reduceat(weights * density, self.starts))
        excess, squares = (
            np.add.reduceat(weights * (density - mean) ** order, self.starts) for order in (1, 2)
        )
        return shared * mean, float(shared * gains @ (squares + (shared - 1) * excess**2))
