"""Kernels for four real levels, such as Ethernet's 4-PAM, which stay in registers.

They give the same bits as the kernels for any constellation, several times faster.
"""

import numpy as np

from rareber.numerics.buffers import Array
from rareber.numerics.elementary import exp, log
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import (
    LANES,
    Vec,
    convert,
    fma,
    load,
    maximum,
    select,
    splat,
    store,
    view,
)


@kernel
def modulate_four(bits: Array, points: Array, coordinates: Array) -> None:
    pairs = bits.view(np.uint16)
    for index in range(0, coordinates.size, LANES):
        pair = load(pairs, index)
        first, second = (pair & 1) != 0, (pair >> 8) != 0
        low = select(second, splat(points[1, 0]), points[0, 0])
        high = select(second, splat(points[3, 0]), points[2, 0])
        store(coordinates, index, select(first, high, low))


@inlined
def _metric(value: Vec, gain: Vec, level: float, factor: float) -> Vec:
    gap = fma(-gain, level, value)
    return gap * gap * factor


@inlined
def _llr_bits(a: Vec, b: Vec, c: Vec, d: Vec, exact: bool, negligible: float) -> Vec:
    """ln((e^a + e^b)/(e^c + e^d)), as a float32's bits in the low half of a uint64."""
    llr = maximum(a, b) - maximum(c, d)
    if exact:
        zero, one = exp(maximum(-abs(a - b), negligible)), exp(maximum(-abs(c - d), negligible))
        llr += log((zero + 1.0) / (one + 1.0))
    return convert(view(llr, np.uint32), np.uint64)


@kernel
def demap_four(
    received: Array,
    gains: Array,
    points: Array,
    variance: float,
    exact: bool,
    negligible: float,
    llrs: Array,
) -> None:
    pairs, factor = llrs.view(np.uint64), -0.5 / variance
    for index in range(0, received.size, LANES):
        value = load(received, index)
        gain = load(gains, index) if gains.size else splat(np.float32(1.0))
        a = _metric(value, gain, points[0, 0], factor)
        b = _metric(value, gain, points[1, 0], factor)
        c = _metric(value, gain, points[2, 0], factor)
        d = _metric(value, gain, points[3, 0], factor)
        first = _llr_bits(a, b, c, d, exact, negligible)
        store(pairs, index, first | _llr_bits(a, c, b, d, exact, negligible) << 32)
