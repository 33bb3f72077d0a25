"""exp, log, sine and cosine on float32 vectors, good to a few units in the last place.

numba's own are scalar library calls. These are Taylor series on a reduced argument.
"""

import math

import numpy as np

from rareber.numerics.jit import inlined
from rareber.numerics.simd import Vec, convert, fma, view

SIGN_BIT = 0x80000000
LN2 = math.log(2.0)
_LN2_HIGH = float(np.float32(LN2))
_SQRT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))
# Adding this leaves the nearest integer in a float32's lowest bits.
_ROUNDER = 1.5 * 2.0**23


@inlined
def exp(x: Vec) -> Vec:
    """e^x for |x| ≤ 87."""
    shifted = fma(x, 1.0 / LN2, _ROUNDER)
    power = shifted - _ROUNDER
    r = fma(power, _LN2_HIGH - LN2, fma(power, -_LN2_HIGH, x))
    series = fma(fma(fma(r, 1 / 720, 1 / 120), r, 1 / 24), r, 1 / 6)
    series = fma(fma(fma(series, r, 0.5), r, 1.0), r, 1.0)
    return view(view(series, np.int32) + (view(shifted, np.int32) << 23), np.float32)


@inlined
def decay(x: Vec) -> Vec:
    """e^−x for 0 ≤ x ≤ 87, with an error like that of the last digit of x. It is 1 at 0."""
    shifted = fma(x, -1.0 / LN2, _ROUNDER)
    r = fma(x, 1.0 / LN2, shifted - _ROUNDER)
    # A least-squares fit to 2^−r for |r| ≤ 1/2.
    series = fma(fma(r, -1.32186773e-03, 9.67170722e-03), r, -5.55089306e-02)
    series = fma(fma(fma(series, r, 0.240222379), r, -0.693146856), r, 1.0)
    return view(view(series, np.int32) + (view(shifted, np.int32) << 23), np.float32)


@inlined
def log(x: Vec) -> Vec:
    """ln x for positive normal x, as e·ln 2 + 2 artanh((m − 1)/(m + 1)) with x = m·2^e."""
    bits = view(x, np.int32)
    power = (bits - _SQRT_HALF_BITS) >> 23
    mantissa = view(bits - (power << 23), np.float32)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    square = s * s
    series = fma(fma(fma(square, 2 / 7, 2 / 5), square, 2 / 3), square, 2.0)
    return fma(convert(power, np.float32), LN2, series * s)


@inlined
def log_ratio(x: Vec, y: Vec) -> Vec:
    """ln(x/y) for positive normal x and y, with one division. It is good to 2e-7 near zero."""
    # The difference of the bit patterns is log2(x/y) to within 0.09.
    power = (view(x, np.int32) - view(y, np.int32) + (1 << 22)) >> 23
    near = view(view(y, np.int32) + (power << 23), np.float32)
    s = (x - near) / (x + near)
    square = s * s
    series = fma(fma(fma(square, 2 / 7, 2 / 5), square, 2 / 3), square, 2.0)
    return fma(convert(power, np.float32), LN2, series * s)


@inlined
def sin_cos(x: Vec) -> tuple[Vec, Vec]:
    """sin x and cos x for |x| ≤ π/4."""
    square = x * x
    sine = fma(fma(fma(square, 1 / 362880, -1 / 5040), square, 1 / 120), square, -1 / 6)
    cosine = fma(fma(fma(square, 1 / 40320, -1 / 720), square, 1 / 24), square, -0.5)
    return fma(sine * square, x, x), fma(cosine, square, 1.0)


@inlined
def flip_sign(x: Vec, bits: Vec) -> Vec:
    """x, negated in the lanes where the top bit of the uint32 `bits` is set."""
    return view(view(x, np.uint32) ^ (bits & SIGN_BIT), np.float32)
