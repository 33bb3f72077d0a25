"""The view that the floor guard needs."""

from abc import ABC, abstractmethod
from typing import Any

from rareber.channels import FlatChannel
from rareber.codes import Code
from rareber.model.base import Model
from rareber.modulation import Modulation
from rareber.numerics.buffers import Array


class CodedNoise(ABC):
    """A model whose block "noise" falls on the symbols of a code's word.

    It only steers a mixture whose weights are exact. So a wrong detail costs variance, and no bias.
    """

    model: Model
    code: Code
    modulation: Modulation
    channel: FlatChannel
    # The noise's deviation, the symbols in a frame, and the filler bits in the last.
    sigma: float
    symbols: int
    fillers: int = 0
    # Whether the receiver may decide on signs alone, for all that is known of it.
    may_be_hard: bool = True
    # Whether it fails alike on any bits, so that no structure is weaker than another.
    fails_alike: bool = False

    @abstractmethod
    def words(self, inputs: Any) -> Array | None:
        """The words that are sent, or None for the all-zero word."""

    def gains(self, inputs: Any) -> Array | None:
        """Each coordinate's amplitude, where the channel fades."""
        return None
