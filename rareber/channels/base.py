"""What a link needs from a channel, and what a channel may declare."""

from rareber.modulation import Modulation
from rareber.numerics.buffers import Array

_BEHAVIOUR = {"fading_normals", "gains", "llrs"}
_SHORTCUTS = ("symmetric", "scale_free", "flat")


class Channel:
    """Gaussian noise on each coordinate, and whatever `llrs` makes of the sum.

    One that declares nothing gets random messages and the general methods. A subclass that changes
    what a channel does inherits no declaration.
    """

    spec: str
    # Negating a sent coordinate negates its LLR in law, and no other. It allows the all-zero word.
    symmetric = False
    # The noise's deviation enters the LLRs only as a common factor.
    scale_free = False
    # It is exactly what `FlatChannel` describes, which allows the structured methods and bounds.
    flat = False
    # The LLRs may take few values, so that a decoder's metrics tie.
    quantised = True
    # It carries plain bits, and its point may be given as a crossover.
    binary = False

    def __init_subclass__(cls) -> None:
        if _BEHAVIOUR & set(vars(cls)):
            for name in set(_SHORTCUTS) - set(vars(cls)):
                setattr(cls, name, False)

    def fading_normals(self, symbols: int) -> int:
        """How many standard normals make the fading of a frame."""
        return 0

    def gains(self, fading: Array, symbols: int, dimensions: int) -> Array:
        """Each coordinate's amplitude `(frames, symbols · dimensions)`, from the normals."""
        raise NotImplementedError(f"{self.spec} does not fade")

    def llrs(
        self, modulation: Modulation, received: Array, gains: Array | None, sigma: float
    ) -> Array:
        """What the receiver makes of `received`, which it may overwrite."""
        return modulation.demap(received, gains, sigma**2)

    def as_flat(self) -> "FlatChannel | None":
        return self if self.flat and isinstance(self, FlatChannel) else None


class FlatChannel(Channel):
    """y = g·x + white Gaussian noise, with the gain g known to the receiver.

    It is one of three: AWGN where g = 1, the BSC where that is `binary`, or flat fading.
    """

    # A symbol's power gain is Gamma(shape · branches) with mean `branches`, if it fades at all.
    fades = False
    shape = 1.0
    branches = 1
    # How many symbols in a row share one gain.
    block = 1
    # The gamma shape, where a gain is the quantile of one normal and not a sum of squares.
    quantile_shape = 0.0


class Awgn(FlatChannel):
    """Additive white Gaussian noise."""

    spec = "awgn"
    symmetric = scale_free = flat = True
    quantised = False
