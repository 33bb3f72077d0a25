"""A link on the erasure channel as a model, and its path of more erasures."""

import math
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from scipy.special import expit, logit, ndtri

from rareber.channels.binary import BinarySymmetric
from rareber.channels.erasure import RELIABILITY, BinaryErasure
from rareber.link.link import Link
from rareber.link.model import Frames, LinkModel
from rareber.link.moves import Message
from rareber.link.snr import Snr
from rareber.model.base import Move, Path, View
from rareber.model.coded import CodedNoise
from rareber.model.inputs import Inputs
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.elementary import flip_sign
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, load, select, splat, store, view
from rareber.numerics.stream import Stream

# The guard sees an erasure as a flip of the BSC, whose crossover is below 1/2.
_GUARDED_BELOW = 0.499
# A population with one count of erasures shows no spread, and must not hurry past a rarer count.
_LEAST_SPREAD = 0.7


@kernel
def _erase(
    noise: Array, symbols: Array, edges: tuple[float, float], erased: float, llrs: Array
) -> None:
    for index in range(0, noise.size, LANES):
        signs = view(load(symbols, index), np.uint32)
        harm = flip_sign(-load(noise, index), signs)
        llr = select(harm > edges[0], erased, splat(np.float32(RELIABILITY)))
        # Adding zero turns −0 into +0, whose sign says nothing of the bit.
        store(llrs, index, flip_sign(select(harm > edges[1], -erased, llr), signs) + 0.0)


@kernel
def _redraw(
    frames: tuple[Array, Array],
    uniforms: Array,
    share: float,
    chance: float,
    edges: tuple[float, float],
    out: Array,
) -> None:
    """Only its place among the edges matters, so new noise takes one of three values."""
    noise, symbols = frames
    for row in range(len(noise)):
        for column in range(noise.shape[1]):
            uniform = uniforms[row, column]
            harm = (edges[0] + edges[1]) / 2 if uniform < share * chance else edges[0] - 1
            harm = edges[1] + 1 if uniform < share * chance / 2 else harm
            fresh = -harm if symbols[row, column] > 0 else harm
            out[row, column] = fresh if uniform < share else noise[row, column]


class ErasureLink(LinkModel):
    """A bit is erased where its noise points past the first of `edges` towards the other symbol.

    That is how the BSC flips a bit, so the guard's mixture for flips serves for erasures. Half of
    the erasures also pass the second edge, and there a guess is wrong.
    """

    channel: BinaryErasure

    def __init__(self, link: Link, snr: Snr, errors_on: str, shortcut: bool = True) -> None:
        super().__init__(link, snr, errors_on, shortcut)
        assert snr.crossover is not None
        self.probability = snr.crossover
        self.edges = float(-ndtri(self.probability)), float(-ndtri(self.probability / 2))

    def _all_llrs(self, frames: Inputs) -> Array:
        llrs = scratch("link.received", frames.noise.shape)
        _erase(frames.noise, frames["symbols"], self.edges, self.channel.erased, llrs)
        return llrs

    def llrs(self, frames: Frames) -> Array:
        if not self.fillers:
            return self._all_llrs(frames)
        llrs = scratch("link.llrs", (len(frames), self.code.n))
        llrs[...] = self._all_llrs(frames)[:, : self.code.n]
        return llrs

    def erasures(self, frames: Inputs) -> Array:
        """How many bits each frame has lost, its fillers included."""
        return np.count_nonzero(abs(self._all_llrs(frames)) < 1, axis=1).astype(float)

    def chance(self, stress: float) -> float:
        """The erasure probability whose odds are `stress` times the true ones."""
        return float(expit(logit(self.probability) + math.log(stress)))

    def redraw(
        self, frames: Inputs, share: float, stress: float, stream: Stream, out: Array
    ) -> Array:
        uniforms = stream.numpy.random(out=scratch("erasures.uniforms", out.shape, np.float64))
        _redraw(
            (frames.noise, frames["symbols"]), uniforms, share, self.chance(stress), self.edges, out
        )
        return out

    def _channel_columns(self, frames: Frames) -> dict[str, Array]:
        columns = super()._channel_columns(frames)
        del columns["noise"], columns["fading"]
        return columns | {"crossover": np.full(len(frames), self.probability)}

    def path(self) -> Path:
        subset = Redraw(self)
        return MoreErasures(self, (subset, subset, subset, Message(self)), subset)

    def view(self, kind: type[View]) -> View | None:
        found = super().view(kind)
        if kind is CodedNoise:
            if self.probability >= _GUARDED_BELOW:
                return None
            coded = cast(CodedNoise, found)
            coded.channel, coded.sigma = (
                BinarySymmetric(),
                self.modulation.amplitude / self.edges[0],
            )
        return found

    def stress_at(self, other: LinkModel) -> float | str:
        return math.exp(logit(cast(ErasureLink, other).probability) - logit(self.probability))

    def blind_spots(self) -> tuple[str, ...]:
        if self.probability < _GUARDED_BELOW or self.code.k == self.code.n:
            return super().blind_spots()
        return (
            "no floor guard applies where half of the bits or more are erased, so the floor of "
            "small stopping sets may be missed: this may be too low",
            *super().blind_spots(),
        )


@dataclass(frozen=True, eq=False)
class Redraw(Move):
    """A random share of the bits is erased or not afresh."""

    model: ErasureLink
    name = "subset"

    def propose(
        self, inputs: Any, energies: Array, stress: float, size: float, stream: Stream
    ) -> dict[str, Array]:
        noise = scratch("proposal.noise", inputs.noise.shape)
        return {"noise": self.model.redraw(inputs, size, stress, stream, noise)}


@dataclass(frozen=True, eq=False)
class MoreErasures(Path):
    """The odds of an erasure are s times the true ones, and the energy is the count of erasures.

    Against the true law, a frame with e erasures among N bits has the density s^e/(1 − ε + ε·s)^N.
    """

    model: ErasureLink
    moves: tuple[Move, ...]
    step: Move
    starts_anywhere = True

    def describe(self, stress: float) -> str:
        return f"an erasure probability of {self.model.chance(stress):.3g}"

    def draw(self, stress: float, stream: Stream, count: int) -> Inputs:
        frames = self.model.draw(stream, count)
        self.model.redraw(frames, 1.0, stress, stream, frames.noise)
        return frames

    def energies(self, inputs: Inputs) -> Array:
        return self.model.erasures(inputs)

    def accept(self, inputs: Any, energies: Array, proposed: dict[str, Array], rows: Array) -> None:
        for name, array in proposed.items():
            inputs[name][rows] = array[rows]
        energies[:] = self.energies(inputs)

    def cooling(self, old: float, new: float) -> tuple[float, float]:
        before, after = (math.log1p(self.model.probability * (s - 1)) for s in (old, new))
        return math.log(old / new), self.model.dimensions * (after - before)

    def spread(self, deviation: float, stress: float) -> float:
        chance = self.model.chance(stress)
        unconditional = math.sqrt(self.model.dimensions * chance * (1 - chance))
        return max(deviation, unconditional / 2, _LEAST_SPREAD)
