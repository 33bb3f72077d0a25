"""A model's random inputs, and the outcome that they have."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

import numpy as np

from rareber.numerics.buffers import Array, padded, padded_copy

Kind = Literal["noise", "normal", "uniform", "data", "events"]


@dataclass(frozen=True)
class Block:
    """`size` independent standard normals in each frame. Every other law is made from them.

    More of the kind "noise" makes failure likelier. "data" and "events" take few values: the
    highest where the normal is above `edge`, and for data the lowest where it is below −`edge`.
    """

    name: str
    size: int
    kind: Kind
    edge: float | None = None
    # How its values are arranged, where they are an array of two axes or more.
    shape: tuple[int, ...] = ()


class Inputs:
    """A batch of frames: padded arrays with one row for each, as attributes named by the model."""

    noise: Array

    def __init__(self, **arrays: Array | None) -> None:
        vars(self).update(arrays)

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def __getitem__(self, name: str) -> Array:
        return vars(self)[name]

    def arrays(self) -> dict[str, Array]:
        return {name: array for name, array in vars(self).items() if array is not None}

    def replaced(self, **arrays: Array) -> Self:
        return type(self)(**vars(self) | arrays)

    def take(self, rows: Array) -> Self:
        """A copy of these rows."""
        taken = {}
        for name, array in self.arrays().items():
            taken[name] = padded((len(rows), array.shape[1]), array.dtype)
            np.take(array, rows, axis=0, out=taken[name], mode="clip")
        return type(self)(**taken)

    @classmethod
    def join(cls, batches: list[Self]) -> Self:
        joined = {}
        for name, array in batches[0].arrays().items():
            rows = np.concatenate([batch[name] for batch in batches])
            joined[name] = padded_copy(rows, array.dtype)
        return type(batches[0])(**joined)


class Outcome(NamedTuple):
    """Each frame's count of wrong bits, and whether the receiver accepted it, if it says."""

    wrong: Array
    accepted: Array | None = None
