"""The path on which the noise is `stress` times stronger, and its general moves."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from rareber.model import proposals
from rareber.model.base import Model, Move, Path
from rareber.model.inputs import Inputs
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream


class _OnBlock(Move):
    def __init__(self, name: str, block: str = "noise") -> None:
        self.name, self.block = name, block

    def _parts(self, inputs: Inputs, stress: float, stream: Stream) -> tuple[Array, float, Array]:
        """The block, its deviation, and fresh normals."""
        current = inputs[self.block]
        fresh = proposals.fresh_like(current, stream, self.block)
        return current, stress if self.block == "noise" else 1.0, fresh


class Step(_OnBlock):
    """A Crank-Nicolson step of all of a block's coordinates."""

    def propose(
        self, inputs: Inputs, energies: Array, stress: float, size: float, stream: Stream
    ) -> dict[str, Array]:
        current, scale, fresh = self._parts(inputs, stress, stream)
        return {self.block: proposals.crank_nicolson(current, scale, size, fresh)}


class Subset(_OnBlock):
    """A random share of a block's coordinates is drawn afresh."""

    def propose(
        self, inputs: Inputs, energies: Array, stress: float, size: float, stream: Stream
    ) -> dict[str, Array]:
        current, scale, fresh = self._parts(inputs, stress, stream)
        return {self.block: proposals.redraw_subset(current, scale, size, fresh, stream)}


class Radius(Move):
    """The noise keeps its direction, and changes its length."""

    name = "radius"

    def propose(
        self, inputs: Inputs, energies: Array, stress: float, size: float, stream: Stream
    ) -> dict[str, Array]:
        return {"noise": proposals.redraw_radius(inputs.noise, energies, stress, size, stream)}


@dataclass(frozen=True, eq=False)
class MoreNoise(Path):
    """The block "noise" is N(0, stress² I), and its energy is Σ z²."""

    model: Model
    moves: tuple[Move, ...]
    step: Move
    starts_anywhere = True

    @property
    def _dimensions(self) -> int:
        return self.model.blocks[0].size

    def describe(self, stress: float) -> str:
        return f"{20 * math.log10(stress):.2f} dB more noise"

    def draw(self, stress: float, stream: Stream, count: int) -> Inputs:
        inputs = self.model.draw(stream, count)
        inputs.noise *= np.float32(stress)
        return inputs

    def energies(self, inputs: Inputs) -> Array:
        energies = np.empty(len(inputs))
        proposals.keep_rows(inputs.noise, np.arange(len(inputs)), inputs.noise, energies)
        return energies

    def accept(self, inputs: Any, energies: Array, proposed: dict[str, Array], rows: Array) -> None:
        for name, array in proposed.items():
            if name == "noise":
                proposals.keep_rows(array, rows, inputs.noise, energies)
            else:
                inputs[name][rows] = array[rows]

    def cooling(self, old: float, new: float) -> tuple[float, float]:
        return (new**-2 - old**-2) / 2, self._dimensions * math.log(new / old)

    def spread(self, deviation: float, stress: float) -> float:
        # A population that has not mixed shows too little spread, and must not hurry.
        return max(deviation / stress**2, math.sqrt(self._dimensions))
