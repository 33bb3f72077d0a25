"""Random numbers for one chunk of work.

Normals come from 16 xoshiro128++ generators (Blackman and Vigna), one per lane, through the
Box-Muller transform. The uniform under the logarithm is refined whenever it is small, so the
tails have no cut-off; a plain 32-bit uniform would end them at 6.7 sigma.
"""

import math

import numpy as np

from rareber.numerics.buffers import Array, padded_copy
from rareber.numerics.elementary import LN2, flip_sign, log, sin_cos
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import (
    LANES,
    Vec,
    convert,
    fma,
    lanes_of,
    load,
    maximum,
    select,
    splat,
    sqrt,
    store,
    view,
)

State = tuple[Vec, Vec, Vec, Vec]
# A 32-bit word with this many leading zeros is drawn again, and stands for the next digits.
_REFINED_BITS = 16


@inlined
def load_state(words: Array) -> State:
    return load(words, 0), load(words, LANES), load(words, 2 * LANES), load(words, 3 * LANES)


@inlined
def store_state(words: Array, state: State) -> None:
    store(words, 0, state[0])
    store(words, LANES, state[1])
    store(words, 2 * LANES, state[2])
    store(words, 3 * LANES, state[3])


@inlined
def next_words(state: State) -> tuple[State, Vec]:
    """The next state, and a uniform uint32 in each lane."""
    a, b, c, d = state
    mixed = a + d
    words = ((mixed << 7) | (mixed >> 25)) + a
    c ^= a
    d ^= b
    return (a ^ d, b ^ c, c ^ (b << 9), (d << 11) | (d >> 21)), words


@inlined
def next_normals(state: State) -> tuple[State, Vec, Vec]:
    """The next state, and two vectors of independent standard normals."""
    state, words = next_words(state)
    tail = splat(np.float32(0.0))
    small = words < (1 << (32 - _REFINED_BITS))
    while lanes_of(small):
        state, finer = next_words(state)
        words = select(small, finer, words)
        tail = select(small, tail + 2 * _REFINED_BITS * LN2, tail)
        small = words < (1 << (32 - _REFINED_BITS))
    uniform = fma(convert(words, np.float32), 2.0**-32, 2.0**-33)
    radius = sqrt(maximum(fma(log(uniform), -2.0, tail), 0.0))

    # The top 24 bits give an angle within ±π/4; two more choose the quarter of the circle.
    state, words = next_words(state)
    step = math.pi / 2 * 2.0**-24
    sine, cosine = sin_cos(fma(convert(view(words, np.int32) >> 8, np.float32), step, step / 2))
    cosine = flip_sign(cosine, words << 24)
    swapped = (words & 64) == 0
    return state, radius * select(swapped, sine, cosine), radius * select(swapped, cosine, sine)


@kernel
def fill_normals(words: Array, out: Array) -> None:
    state = load_state(words)
    for index in range(0, out.size, 2 * LANES):
        state, first, second = next_normals(state)
        store(out, index, first)
        store(out, index + LANES, second)
    store_state(words, state)


@kernel
def _fill_bits(words: Array, out: Array) -> None:
    state = load_state(words)
    for index in range(0, out.size, 2 * LANES):
        state, drawn = next_words(state)
        store(out, index, convert(drawn >> 31, np.uint8))
        store(out, index + LANES, convert((drawn >> 30) & 1, np.uint8))
    store_state(words, state)


class Stream:
    """The random numbers that one seed sequence stands for.

    `words` is the vector generator's state, for kernels that draw their own numbers, and
    `numpy` serves the few draws for which speed does not matter.
    """

    def __init__(self, seed: np.random.SeedSequence) -> None:
        self.numpy = np.random.default_rng(seed)
        self.words = padded_copy(self.numpy.integers(1 << 32, size=4 * LANES), np.uint32)

    def normals(self, out: Array) -> Array:
        """Fill a padded float32 array with standard normals."""
        fill_normals(self.words, out)
        return out

    def bits(self, out: Array) -> Array:
        """Fill a padded uint8 array with fair bits."""
        _fill_bits(self.words, out)
        return out


def seeded_stream(seed: int, *path: int) -> Stream:
    """The stream at `path` under `seed`. Each step takes two words, so no two paths coincide."""
    words = [half for step in path for half in divmod(step, 1 << 32)]
    return Stream(np.random.SeedSequence(seed, spawn_key=words))
