"""The path from tilted blocks to the true law, and moves that serve any model."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from rareber.estimators.anneal.steering.tilts import PLAIN, Gaussian, Tilt
from rareber.model import proposals
from rareber.model.base import REFUSED, Model, Move, Path
from rareber.model.inputs import Block, Inputs
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.stream import Stream

Tilts = Mapping[str, Tilt]
# The power of the tilts is ln stress, so the path starts here.
START = math.e
# A smaller block has too little harmless noise to be worth a move.
_MILD_SIZE = 8
# Scaling one of more slices than this changes too little.
_MOST_SLICES = 8


@dataclass(frozen=True, eq=False)
class Redraw(Move):
    """Each block takes a step, or redraws a random subset, or the mild coordinates, near zero."""

    name: str
    how: Literal["step", "subset", "mild"]
    tilts: Tilts
    first_logit: float = -1.0
    largest_logit: float = 2.5

    def propose(
        self, inputs: Inputs, energies: Array, stress: float, size: float, stream: Stream
    ) -> dict[str, Array]:
        power, proposed = math.log(stress), {}
        for block, tilt in self.tilts.items():
            current = inputs[block]
            proposed[block] = fresh = proposals.fresh_like(current, stream, block)
            if self.how == "step":
                tilt.step(current, power, size, fresh, stream)
            elif self.how == "mild" and isinstance(tilt, Gaussian):
                proposals.redraw_mild(current, tilt.at(power)[1], size, fresh, False, None)
            else:
                tilt.shape(fresh, power, stream)
                proposals.redraw_subset(current, 1.0, size, fresh, stream)
        runs = {b: tilt for b, tilt in self.tilts.items() if tilt.log_normaliser(power) is None}
        if runs:
            rise = sum(t.energies(proposed[b]) - t.energies(inputs[b]) for b, t in runs.items())
            proposed[REFUSED] = stream.numpy.standard_exponential(len(inputs)) < -power * rise
        return proposed


@dataclass(frozen=True, eq=False)
class Scale(Move):
    """The blocks grow or shrink by one factor: a Metropolis step in its logarithm.

    Many failures are cones, as where noise is as strong as a fade is deep. No other move follows
    one far. With `slices`, the slice of each coordinate, only a random one of those is scaled: one
    antenna's gains, or one user's.
    """

    name: str
    tilts: Tilts
    slices: Array | None = None

    def propose(
        self, inputs: Inputs, energies: Array, stress: float, size: float, stream: Stream
    ) -> dict[str, Array]:
        rng, power = stream.numpy, math.log(stress)
        freedoms = sum(inputs[block].shape[1] for block in self.tilts)
        chosen: Array | bool = True
        if self.slices is not None:
            count = int(self.slices.max()) + 1
            chosen = self.slices == rng.integers(count, size=(len(inputs), 1))
            freedoms //= count
        # At size 1, the best random walk for the logarithm of a chi variate.
        steps = rng.standard_normal(len(inputs)) * size * 2.4 / math.sqrt(2 * freedoms)
        factors = np.where(chosen, np.exp(steps).astype(np.float32)[:, None], np.float32(1))
        rise, proposed = freedoms * steps, {}
        for block, tilt in self.tilts.items():
            current = inputs[block]
            scaled = np.multiply(current, factors, out=scratch(f"proposal.{block}", current.shape))
            rise += tilt.log_densities(scaled, power) - tilt.log_densities(current, power)
            proposed[block] = scaled
        return proposed | {REFUSED: rng.standard_exponential(len(inputs)) < -rise}


@dataclass(frozen=True, eq=False)
class Turn(Move):
    """Two random slices along an axis are rotated into each other.

    That keeps the rank of a matrix of gains, which is what fails where antennas see alike.
    """

    name: str
    block: Block
    tilt: Tilt
    axis: int

    def propose(
        self, inputs: Inputs, energies: Array, stress: float, size: float, stream: Stream
    ) -> dict[str, Array]:
        rng, power, current = stream.numpy, math.log(stress), inputs[self.block.name]
        turned = scratch(f"proposal.{self.block.name}", current.shape)
        turned[...] = current
        angles = size * rng.standard_normal((len(current), 1))
        values, sines = turned, np.sin(angles)
        if self.block.size > math.prod(self.block.shape):
            values, sines = (
                turned.view(np.complex64),
                sines * np.exp(2j * np.pi * rng.random(sines.shape)),
            )
        slices = np.moveaxis(values.reshape(-1, *self.block.shape), self.axis + 1, 0)
        one, other = (slices[index] for index in rng.choice(len(slices), 2, replace=False))
        cosines, sines = (x.reshape(-1, *[1] * (one.ndim - 1)) for x in (np.cos(angles), sines))
        one[...], other[...] = cosines * one + sines * other, cosines * other - sines.conj() * one
        rise = self.tilt.log_densities(turned, power) - self.tilt.log_densities(current, power)
        return {self.block.name: turned, REFUSED: rng.standard_exponential(len(current)) < -rise}


def _slice_moves(block: Block, tilt: Tilt) -> Iterator[Move]:
    for axis, count in enumerate(block.shape):
        if 1 < count <= _MOST_SLICES and block.size // count > 1:
            slices = np.indices(block.shape)[axis].repeat(block.size // math.prod(block.shape))
            yield Scale(f"{block.name} scale along axis {axis}", {block.name: tilt}, slices)
            yield Turn(f"{block.name} turn along axis {axis}", block, tilt, axis)


def _moves(model: Model, tilted: Tilts) -> tuple[Move, ...]:
    """Each kind of block has its own moves, since the sizes that suit them differ widely."""
    tilts = {block.name: tilted.get(block.name, PLAIN) for block in model.blocks}
    moves: list[Move] = []
    scaled: dict[str, Tilt] = {}
    for kind in ("noise", "normal", "uniform", "events", "data"):
        if not (blocks := [block for block in model.blocks if block.kind == kind]):
            continue
        own, size = {b.name: tilts[b.name] for b in blocks}, sum(b.size for b in blocks)
        continuous = any(block.edge is None for block in blocks)
        if continuous:
            moves.append(Redraw(f"{kind} step", "step", own))
        if kind in ("noise", "normal"):
            moves += [Scale(f"{name} scale", {name: tilt}) for name, tilt in own.items()]
            scaled |= own
        if kind == "normal":
            moves += [move for block in blocks for move in _slice_moves(block, own[block.name])]
        if size > 1 or not continuous:
            moves.append(Redraw(f"{kind} subset", "subset", own))
        wider = {n: t for n, t in own.items() if isinstance(t, Gaussian) and t.deviation > 1}
        if wider and size >= _MILD_SIZE:
            moves.append(Redraw(f"{kind} mild", "mild", wider, 1.0, 7.0))
    return (*moves, Scale("joint scale", scaled)) if len(scaled) > 1 else tuple(moves)


@dataclass(frozen=True, eq=False)
class Tilted(Path):
    """At a stress s the law is p·(q/p)^(ln s), where q tilts some blocks."""

    model: Model
    label: str
    tilts: Tilts
    moves: tuple[Move, ...]
    step: Move
    starts_anywhere: bool
    blind = True

    @classmethod
    def of(cls, model: Model, label: str, tilts: Tilts) -> "Tilted":
        moves = _moves(model, tilts)
        normalised = all(tilt.log_normaliser(1.0) is not None for tilt in tilts.values())
        return cls(model, label, tilts, moves, moves[0], normalised)

    def describe(self, stress: float) -> str:
        return self.label

    def draw(self, stress: float, stream: Stream, count: int) -> Inputs:
        inputs = self.model.draw(stream, count)
        for block, tilt in self.tilts.items():
            tilt.start(inputs[block], math.log(stress), stream)
        return inputs

    def energies(self, inputs: Inputs) -> Array:
        return np.sum([tilt.energies(inputs[block]) for block, tilt in self.tilts.items()], axis=0)

    def accept(
        self, inputs: Inputs, energies: Array, proposed: dict[str, Array], rows: Array
    ) -> None:
        for block, array in proposed.items():
            inputs[block][rows] = array[rows]
        if not self.tilts.keys().isdisjoint(proposed):
            parts = [tilt.energies(inputs[block][rows]) for block, tilt in self.tilts.items()]
            energies[rows] = np.sum(parts, axis=0)

    def cooling(self, old: float, new: float) -> tuple[float, float]:
        return math.log(old) - math.log(new), self._log_normaliser(new) - self._log_normaliser(old)

    def _log_normaliser(self, stress: float) -> float:
        """It is 0 at both ends, so one that is left out changes only the rates on the way."""
        tilted = ((b.size, self.tilts[b.name]) for b in self.model.blocks if b.name in self.tilts)
        return sum(size * (tilt.log_normaliser(math.log(stress)) or 0.0) for size, tilt in tilted)

    def spread(self, deviation: float, stress: float) -> float:
        """Frames that are all alike must not hurry: a kind of lower energy may yet appear."""
        power, sizes = math.log(stress), {block.name: block.size for block in self.model.blocks}
        least = sum(tilt.least_variance(sizes[name], power) for name, tilt in self.tilts.items())
        return max(deviation, math.sqrt(1 + least))
