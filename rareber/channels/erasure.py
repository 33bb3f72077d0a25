"""The binary erasure channel."""

import math

from rareber.channels.base import Channel

# The LLR of a bit that arrives. It is as good as certain, and unlike infinity can be subtracted.
RELIABILITY = 1024.0
_GUESS = 2.0**-16


class BinaryErasure(Channel):
    """Binary erasure: each bit is lost at the crossover probability, and else arrives intact.

    An erased bit has an LLR of zero. With `guess` it has a tiny LLR of random sign, as in AFF3CT,
    from which belief propagation may reach a codeword. Its model is `link.erasures.ErasureLink`.
    """

    binary = True

    def __init__(self, *, guess: bool = False) -> None:
        self.spec = "bec:guess=true" if guess else "bec"
        # The size of an erased bit's LLR.
        self.erased = _GUESS if guess else 0.0

    @staticmethod
    def erasure_probability(bit_snr: float) -> float:
        """ε = e^(−E/N0) for a sent bit's energy E, as for a receiver that counts photons.

        That BEC has the Bhattacharyya parameter of BPSK in Gaussian noise at the same SNR.

        >>> round(BinaryErasure.erasure_probability(1.0), 3)
        0.368
        """
        return math.exp(-bit_snr)

    @staticmethod
    def bit_snr(erasure_probability: float) -> float:
        return -math.log(erasure_probability)
