"""The binary symmetric channel, as a thresholded Gaussian."""

import math

import numpy as np
from scipy.special import log_ndtr

from rareber.channels.base import FlatChannel
from rareber.modulation import Modulation
from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, load, select, splat, store


@kernel
def _threshold(received: Array, reliability: float) -> None:
    size = splat(np.float32(reliability))
    for index in range(0, received.size, LANES):
        store(received, index, select(load(received, index) > 0.0, size, -size))


class BinarySymmetric(FlatChannel):
    """Binary symmetric: hard decisions on BPSK, with crossover Q(√(2·Es/N0))."""

    spec = "bsc"
    symmetric = scale_free = flat = binary = True

    def llrs(
        self, modulation: Modulation, received: Array, gains: Array | None, sigma: float
    ) -> Array:
        margin = modulation.amplitude / sigma
        reliability = float(log_ndtr(margin) - log_ndtr(-margin))
        # Ties between sums of ±L are exact only if those sums are, so L keeps 12 significant bits.
        mantissa, exponent = math.frexp(reliability)
        _threshold(received, math.ldexp(round(mantissa * 4096), exponent - 12))
        return received
