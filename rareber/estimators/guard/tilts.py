"""A mixture of laws, each of which favours failure on one structure.

Against the link's own law, the log density of the component for the structure S is one of

    soft:  Σ θ·m·z − θ²·‖m‖²/2 over the slots of S, which moves the noise θ of the way to each
           rival. In fading it also adds (N/2)·ln(1 + κc) − κc·Σx²/2 for each block that S touches
           c times, which weakens that block.
    hard:  Σ ln(θ/p) over the bits of S that flip, and ln((1 − θ)/(1 − p)) over its others, where
           p is the channel's crossover. It suits the BSC, and decoders of hard decisions.
"""

import math

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from rareber.estimators.guard.slots import ENERGY, FADE, FLIP, HARM, Slots
from rareber.model.inputs import Inputs
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.elementary import exp
from rareber.numerics.jit import kernel
from rareber.numerics.lanes import rows_to_lanes
from rareber.numerics.simd import LANES, fma, lanes_of, load, maximum, select, splat, store
from rareber.numerics.stream import Stream

# A component this far below the largest adds less than float32 resolves.
_UNFELT = 24.0


@kernel
def _sum_components(
    features: Array,
    lanes: Array,
    structures: tuple[Array, Array, Array],
    factors: Array,
    constants: Array,
    results: tuple[Array, Array, Array],
) -> None:
    """For 16 frames at a time: the largest log density, its structure, and the sum in its units."""
    rows, widths, firsts = structures
    frames, length = features.shape
    plane_length = length // factors.shape[1]
    for first in range(0, frames, LANES):
        rows_to_lanes(features, np.minimum(first + np.arange(LANES), frames - 1) * length, lanes)
        top, summed = splat(np.float32(-1e30)), splat(np.float32(0.0))
        nearest = splat(np.int32(0))
        for group in range(len(factors)):
            for structure in range(firsts[group], firsts[group + 1]):
                value = splat(constants[structure])
                for plane in range(factors.shape[1]):
                    if factors[group, plane]:
                        amount = splat(np.float32(0.0))
                        for place in range(widths[structure]):
                            amount += load(
                                lanes, (plane * plane_length + rows[structure, place]) * LANES
                            )
                        value = fma(amount, factors[group, plane], value)
                if lanes_of(value > top - _UNFELT):
                    gap = -abs(value - top)
                    ratio = select(gap > -_UNFELT, exp(maximum(gap, -_UNFELT)), 0.0)
                    summed = select(value > top, fma(summed, ratio, 1.0), summed + ratio)
                    nearest = select(value > top, splat(np.int32(structure)), nearest)
                    top = maximum(top, value)
        store(results[0], first, top)
        store(results[1], first, nearest)
        store(results[2], first, summed)


class Tilts:
    """Each group of `slots` has its form, its θ and κ, and a share that its members split."""

    def __init__(
        self, slots: Slots, hard: Array, pushes: Array, fades: Array, shares: Array
    ) -> None:
        self.slots, self.hard, self.pushes, self.fades = slots, hard, pushes, fades
        self.shares = shares / shares.sum()
        link, self.sizes = slots.link, np.diff(slots.firsts)
        self.groups = np.repeat(np.arange(hard.size), self.sizes)
        factors, per_slot = np.zeros((hard.size, 4)), np.zeros(hard.size)
        factors[~hard, HARM], factors[~hard, ENERGY] = pushes[~hard], -(pushes[~hard] ** 2)
        factors[:, FADE] = -fades / 2
        margin = math.sqrt(slots.least_energy / 2)
        self._log_flip, self._log_stay = log_ndtr(-margin), log_ndtr(margin)
        per_slot[hard] = np.log1p(-pushes[hard]) - self._log_stay
        factors[hard, FLIP] = np.log(pushes[hard]) - self._log_flip - per_slot[hard]
        self.planes = [HARM, ENERGY] + [FLIP] * bool(hard.any()) + [FADE] * link.channel.fades
        if link.modulation.antipodal and not link.channel.fades:
            per_slot += factors[:, ENERGY] * slots.least_energy
            self.planes.remove(ENERGY)
        self._factors = np.ascontiguousarray(factors[:, self.planes], np.float32)
        self._constants = per_slot[self.groups] * slots.widths
        if link.channel.fades:
            logs = np.log1p(fades[self.groups, None] * slots.sharing) / np.maximum(slots.sharing, 1)
            self._constants += slots.normals / 2 * logs.sum(axis=1)
        weighted = self._constants + np.log(self.shares / self.sizes)[self.groups]
        self._weighted_constants = weighted.astype(np.float32)

    def choose(self, count: int, stream: Stream) -> Array:
        """Structures, each at its own probability."""
        return self.members(stream.numpy.choice(self.shares.size, count, p=self.shares), stream)

    def members(self, groups: Array, stream: Stream) -> Array:
        return self.slots.firsts[groups] + stream.numpy.integers(self.sizes[groups])

    def draw(self, structures: Array, stream: Stream) -> Inputs:
        """A frame from each structure's component, valid until this thread draws again."""
        slots, groups = self.slots, self.groups[structures]
        frames = slots.link.model.draw(stream, structures.size)
        if slots.link.channel.fades:
            slots.weaken(frames, structures, self.fades[groups])
        ways, coordinates = slots.ways(frames, slots.rows[structures])
        rows, places = slots.rows[structures].nonzero()
        ways, where = ways[rows, places], (rows[:, None], coordinates[rows, places])
        pushes, hard = self.pushes[groups[rows], None], self.hard[groups[rows]]
        noise = frames.noise[where] + pushes * ways
        if hard.any():
            flips = stream.numpy.random((hard.sum(), 1)) < pushes[hard]
            logs = np.where(flips, self._log_flip, self._log_stay)
            quantiles = ndtri_exp(logs - stream.numpy.standard_exponential(flips.shape))
            noise[hard] = np.sign(ways[hard]) * np.where(flips, -quantiles, quantiles)
        frames.noise[where] = noise
        return frames

    def features(self, frames: Inputs) -> Array:
        return self.slots.features(frames, self.planes)

    def log_ratios(self, features: Array) -> tuple[Array, Array]:
        """ln of the mixture's density over the link's, and the structure that adds most to it."""
        slots, count = self.slots, len(features)
        flat = features.reshape(count, -1)
        top, summed = scratch("tilts.top", (count,)), scratch("tilts.summed", (count,))
        nearest = scratch("tilts.nearest", (count,), np.int32)
        _sum_components(
            flat,
            scratch("tilts.lanes", (flat.shape[1], LANES)),
            (slots.rows, slots.widths, slots.firsts),
            self._factors,
            self._weighted_constants,
            (top, nearest, summed),
        )
        return top + np.log(summed, dtype=float), nearest.astype(np.intp)

    def amounts(self, features: Array, structures: Array) -> Array:
        """`(frames, 4)`: each feature's sum over the slots of the frame's structure."""
        amounts = np.zeros((len(features), 4))
        amounts[:, ENERGY] = self.slots.least_energy * self.slots.widths[structures]
        chosen = np.take_along_axis(features, self.slots.rows[structures][:, None], axis=2)
        amounts[:, self.planes] = chosen.sum(axis=2, dtype=float)
        return amounts

    def own_log_ratios(self, amounts: Array, structures: Array) -> Array:
        """As `log_ratios`, for each frame's one component alone."""
        factors = self._factors[self.groups[structures]]
        return (amounts[:, self.planes] * factors).sum(axis=1) + self._constants[structures]
