"""The words of a tail-biting code whose own trellis, with its 2^(2m) states, is too large."""

import numpy as np

from rareber.estimators.mixture.centres import Centres
from rareber.estimators.mixture.trellis import TrellisWords
from rareber.numerics.buffers import Array

CUTS = 4


class TailBitingWords(Centres):
    """The words that are in the zero state at one or more of some evenly spaced times.

    `opened` holds those for time 0, and the others are its words turned round. An error event
    is left out only if it spans all of the cuts.
    """

    def __init__(self, opened: TrellisWords, sections: int) -> None:
        self._opened, self.distance = opened, opened.distance
        width = opened.bit_shares.size // sections
        self._shifts = np.arange(CUTS) * sections // CUTS * width
        self._shares = np.array([np.roll(opened.bit_shares, shift) for shift in self._shifts])
        self.bit_shares = self._shares.sum(axis=0)
        self.description = f"all words that are in the zero state at one of {CUTS} times"

    def draw(self, rng: np.random.Generator, count: int, bits: Array | None) -> Array:
        n = self.bit_shares.size
        if bits is None:
            shifts = rng.choice(self._shifts, count)
        else:
            edges = self._shares[:, bits].cumsum(axis=0)
            shifts = self._shifts[(edges[:-1] <= rng.random(count) * edges[-1]).sum(axis=0)]
        words = self._opened.draw(rng, count, None if bits is None else (bits - shifts) % n)
        return np.take_along_axis(words, (np.arange(n) - shifts[:, None]) % n, axis=1)

    def log_ratios(self, noise: Array, step: float, bits: Array | None) -> Array:
        logs = np.full((len(noise), CUTS), -np.inf)
        for cut, shift in enumerate(self._shifts):
            turned = np.roll(noise, -shift, axis=1)
            if bits is None:
                logs[:, cut] = self._opened.log_ratios(turned, step, None) - np.log(CUTS)
            elif (rows := np.flatnonzero(self._shares[cut, bits])).size:
                own = bits[rows]
                ratios = self._opened.log_ratios(turned[rows], step, (own - shift) % noise.shape[1])
                logs[rows, cut] = ratios + np.log(self._shares[cut, own] / self.bit_shares[own])
        return np.logaddexp.reduce(logs, axis=1)
