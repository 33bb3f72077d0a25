"""The generator's mechanics. Its statistics are claims of the certificate."""

import numpy as np
from scipy.stats import binomtest

from rareber.numerics.buffers import padded
from rareber.numerics.simd import LANES
from rareber.numerics.stream import seeded_stream
from tests.agreement import FALSE_ALARM

MASK = 2**32 - 1


def rotate(x, bits):
    return (x << bits | x >> (32 - bits)) & MASK


def xoshiro128_plus_plus(s):
    while True:
        yield (rotate((s[0] + s[3]) & MASK, 7) + s[0]) & MASK
        shifted = s[1] << 9 & MASK
        s[2] ^= s[0]
        s[3] ^= s[1]
        s[1] ^= s[2]
        s[0] ^= s[3]
        s[2] ^= shifted
        s[3] = rotate(s[3], 11)


def test_each_lane_is_xoshiro128_plus_plus():
    stream = seeded_stream(5)
    lanes = [xoshiro128_plus_plus(state) for state in stream.words.reshape(4, LANES).T.tolist()]
    bits = stream.bits(padded((50, 2, LANES), np.uint8))
    words = np.array([[next(lane) for lane in lanes] for _ in range(50)])
    np.testing.assert_array_equal(bits, np.stack([words >> 31, words >> 30 & 1], axis=1))


def test_normals_go_beyond_the_reach_of_32_bits():
    stream = seeded_stream(0)
    state = [0, 0, 1, 0]
    stream.words[:] = np.repeat(state, LANES)
    draws, log_uniform = xoshiro128_plus_plus(state), 0.0
    while (word := next(draws)) < 2**16:
        log_uniform -= 16 * np.log(2)
    radius = np.hypot(*stream.normals(padded((2, LANES))))
    assert radius.min() > 6.8
    np.testing.assert_allclose(radius**2, -2 * (log_uniform + np.log((word + 0.5) / 2**32)), 1e-5)


def test_bits_are_fair():
    bits = seeded_stream(1).bits(padded((10**6,), np.uint8))
    assert binomtest(int(bits.sum()), bits.size).pvalue > FALSE_ALARM


def test_paths_that_would_share_their_words_give_other_streams():
    assert (seeded_stream(1, 1 << 32, 0).words != seeded_stream(1, 0, 1, 0).words).any()
