"""The fields GF(2^m), as tables of powers and logarithms."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rareber import spec
from rareber.errors import InputError
from rareber.numerics.buffers import Array

# Degree 8 is that of G.709, 10 of KP4 and KR4, and 14 and 16 those of DVB-S2.
PRIMITIVE_POLYNOMIALS = {
    2: 0x7,
    3: 0xB,
    4: 0x13,
    5: 0x25,
    6: 0x43,
    7: 0x89,
    8: 0x11D,
    9: 0x211,
    10: 0x409,
    11: 0x805,
    12: 0x1053,
    13: 0x201B,
    14: 0x402B,
    15: 0x8003,
    16: 0x1002D,
}
LARGEST_DEGREE = max(PRIMITIVE_POLYNOMIALS)


def smallest_degree(length: int) -> int:
    """The m of the smallest field in which a cyclic code has `length` places or more."""
    return max(length.bit_length(), min(PRIMITIVE_POLYNOMIALS))


def degree_for(family: str, length: int, m: int | None) -> int:
    """`m` if its field has room for `length` places, and by default the smallest that has."""
    least = smallest_degree(length)
    return least if m is None else spec.whole_number(f"{family} m", m, least, LARGEST_DEGREE)


class Field:
    """GF(n + 1), in which a·b = powers[logs[a] + logs[b]], for zeros too.

    Bit i of an element is its coefficient of α^i, and α is a root of `polynomial`.
    """

    def __init__(self, n: int, polynomial: int | None = None) -> None:
        self.n, self.m = n, n.bit_length()
        usual = PRIMITIVE_POLYNOMIALS[self.m]
        self.polynomial = usual if polynomial is None else polynomial
        elements = [1]
        if self.polynomial >> self.m == 1:
            for _ in range(n):
                doubled = elements[-1] << 1
                elements.append(doubled ^ self.polynomial if doubled > n else doubled)
        if elements.pop() != 1 or len(set(elements)) != n:
            raise InputError(
                f"{self.polynomial:#x} is no primitive polynomial of degree {self.m}, "
                f"as {usual:#x} is"
            )
        self.powers = np.zeros(4 * n + 1, np.uint16)
        self.powers[: 2 * n] = elements * 2
        self.logs = np.full(n + 1, 2 * n, np.uint32)
        self.logs[elements] = np.arange(n)

    def times(self, a: ArrayLike, b: ArrayLike) -> Array:
        return self.powers[self.logs[np.asarray(a)] + self.logs[np.asarray(b)]]

    def polynomial_with_roots(self, exponents: Sequence[int]) -> Array:
        """The coefficients of Π (x − α^e), highest power first."""
        coefficients = np.zeros(len(exponents) + 1, np.uint16)
        coefficients[0] = 1
        for degree, exponent in enumerate(exponents, 1):
            shifted = self.logs[coefficients[:degree]] + exponent % self.n
            coefficients[1 : degree + 1] ^= self.powers[shifted]
        return coefficients

    def bits_of(self, elements: Array) -> Array:
        """The m bits of each element along a new last axis, the highest first."""
        places = np.arange(self.m - 1, -1, -1, dtype=np.uint16)
        return (elements[..., None] >> places & 1).astype(np.uint8)
