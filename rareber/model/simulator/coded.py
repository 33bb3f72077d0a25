"""A simulator that names its code, and the way in which its noise does harm."""

import itertools
from dataclasses import dataclass

import numpy as np

from rareber.channels import Awgn
from rareber.codes import Code
from rareber.errors import InputError
from rareber.model.base import View
from rareber.model.coded import CodedNoise
from rareber.model.inputs import Inputs
from rareber.model.simulator.layout import Slot
from rareber.model.simulator.model import SimulatorModel
from rareber.modulation import as_modulation
from rareber.numerics.buffers import Array, padded_copy
from rareber.numerics.stream import seeded_stream

# Pushes of all the noise, in deviations. Each rung is 6% above the last.
_PUSHES = np.geomspace(0.3, 60, 96, dtype=np.float32)
_AWAY_FRAMES, _AWAY_PUSH = 16, 1.3


@dataclass(eq=False)
class _Sent(CodedNoise):
    """The word is all zeros, a draw of n bits, or that of k bits encoded. 0 is sent as ±1."""

    model: SimulatorModel
    code: Code
    bits: Slot | None
    negated: bool
    sigma: float = 1.0

    def __post_init__(self) -> None:
        self.modulation, self.channel, self.symbols = as_modulation("bpsk"), Awgn(), self.code.n

    def words(self, inputs: Inputs) -> Array:
        words = np.zeros((len(inputs), self.code.n), np.uint8)
        if slot := self.bits:
            normals = inputs[slot.block][:, slot.start : slot.start + slot.call.size]
            words = padded_copy(normals > 0, np.uint8)
            words = words if slot.call.size == self.code.n else self.code._encode(words)
        return words ^ np.uint8(self.negated)

    def fails(self, pushes: Array) -> Array:
        """With no other noise than a push of every coordinate towards its boundary."""
        inputs = self.model.draw(seeded_stream(3), pushes.size)
        inputs.noise[...] = (2.0 * self.words(inputs) - 1) * pushes[:, None]
        return self.model.evaluate(inputs).wrong > 0


class CodedSimulatorModel(SimulatorModel):
    _sent: _Sent | None = None

    def find_signs(self, code: Code) -> None:
        """A guess at the signs is right if pushing against them fails, and along them does not."""
        noise = next((slot for slot in self.slots if slot.call.kind == "noise"), None)
        size = next((block.size for block in self.blocks if block.name == "noise"), 0)
        if noise is None or code.n != noise.call.size or code.n != size:
            got = f"{noise.call}, of {size:,} real coordinates" if noise else "missing"
            raise InputError(
                f"with a code, a simulator's first block of noise holds one real coordinate for "
                f"each of its {code.n:,} bits, but it is {got}"
            )
        drawn = [s for s in self.slots if s.call.high == 2 and s.call.size in (code.k, code.n)]
        for bits, negated in itertools.product([*drawn, None], (False, True)):
            guess = _Sent(self, code, bits, negated)
            margin = _PUSHES[min((~guess.fails(_PUSHES)).sum(), _PUSHES.size - 1)]
            pushes = np.repeat([margin, -margin], _AWAY_FRAMES) * _AWAY_PUSH
            against, along = guess.fails(pushes).reshape(2, -1).mean(axis=1)
            if against - along > 0.5:
                self._sent = _Sent(self, code, bits, negated, 1 / float(margin))
                return

    def view(self, kind: type[View]) -> View | None:
        return self._sent if isinstance(self._sent, kind) else super().view(kind)

    def blind_spots(self) -> tuple[str, ...]:
        if self._sent:
            return ()
        return (
            "there is no floor guard, so an error floor may be missed: the guard needs each "
            "coordinate of the first noise to add to one bit of the all-zero word, of a draw of n "
            "bits, or of a draw of k bits that `code` encodes",
        )
