"""What a bound is about: 2^k words of n symbols, on a memoryless channel at one SNR."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy.special import log_ndtr

from rareber.bounds.alphabet import Alphabet, alphabet_of
from rareber.channels.base import FlatChannel
from rareber.errors import InputError
from rareber.link import Link
from rareber.link.snr import Snr

LOWEST_DB, HIGHEST_DB = -60.0, 60.0
SHORTEST, LONGEST = 2, 1_000_000


@dataclass(frozen=True)
class Setting:
    n: int
    k: int
    alphabet: Alphabet
    channel: FlatChannel
    esn0_db: float = 0.0

    def at(self, esn0_db: float) -> "Setting":
        return dataclasses.replace(self, esn0_db=esn0_db)

    @property
    def amplitude(self) -> float:
        """The factor that puts the points in units of the noise's deviation."""
        return math.sqrt(2) * 10 ** (self.esn0_db / 20)

    @property
    def letters(self) -> int:
        return self.n * self.alphabet.copies

    @property
    def shared(self) -> int:
        """The letters that share one gain, and so make one independent use of the channel."""
        return self.alphabet.copies if self.channel.fades else 1

    @property
    def uses(self) -> int:
        return self.letters // self.shared

    @property
    def log_words(self) -> float:
        """ln M."""
        return self.k * math.log(2)

    @property
    def log_rivals(self) -> float:
        """ln (M − 1)."""
        return self.log_words + math.log1p(-(0.5**self.k))

    @property
    def log_flip_and_keep(self) -> tuple[float, float]:
        """ln p and ln (1 − p) of the BSC."""
        margin = self.amplitude * float(self.alphabet.radii[0])
        return float(log_ndtr(-margin)), float(log_ndtr(margin))

    @property
    def snr(self) -> Snr:
        crossover = math.exp(self.log_flip_and_keep[0]) if self.channel.binary else None
        return Snr(self.esn0_db - 10 * math.log10(self.k / self.n), self.esn0_db, crossover)

    @property
    def place(self) -> Snr:
        return dataclasses.replace(self.snr, n=self.n, k=self.k)


def settings_of(link: Link, sizes: Sequence[tuple[int, int]]) -> list[Setting]:
    """The sizes on the link's modulation and channel."""
    if (channel := link._channel.as_flat()) is None:
        raise InputError(
            f"the bounds need a channel that is known to be AWGN, the BSC or flat fading, and "
            f"{link._channel.spec} is not"
        )
    if channel.block > 1:
        raise InputError(
            f"the bounds are for memoryless channels, and in {channel.spec} a gain lasts for "
            f"{channel.block} symbols"
        )
    points = len(link._modulation.points)
    for n, k in sizes:
        if k > n * math.log2(points):
            raise InputError(
                f"k={k} is more than n={n} symbols can carry: with {points} points, that is "
                f"{math.floor(n * math.log2(points))} bits"
            )
    alphabet = alphabet_of(link._modulation)
    return [Setting(n, k, alphabet, channel) for n, k in sizes]
