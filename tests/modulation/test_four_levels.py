import numpy as np
import pytest

from rareber.modulation import constellation
from rareber.numerics.buffers import padded, padded_copy


@pytest.mark.parametrize("demapper", ["exact", "maxlog"])
@pytest.mark.parametrize("faded", [False, True])
@pytest.mark.parametrize("variance", [1e-6, 0.04, 3.0])
def test_they_give_the_bits_of_the_general_kernels(demapper, faded, variance):
    levels = constellation.Constellation("four", [0.4, 3, -1, -2.5], demapper)
    random, shape = np.random.default_rng(0), (7, 333)
    bits = padded_copy(random.integers(2, size=(7, 666)), np.uint8)
    symbols = padded(shape)
    constellation._modulate(bits.ravel(), levels._points, 2, symbols.ravel())
    np.testing.assert_array_equal(levels.modulate(bits), symbols)

    received = padded_copy(symbols + random.normal(0, 0.5, shape))
    gains = padded_copy(random.rayleigh(size=shape)) if faded else None
    llrs, fades = padded(bits.shape), gains.ravel() if faded else padded((0,))
    exact = demapper == "exact"
    constellation._demap(received.ravel(), fades, levels._points, 2, variance, exact, llrs.ravel())
    np.testing.assert_array_equal(levels.demap(received, gains, variance), llrs)
