"""Narrow-sense binary BCH codes: primitive, shortened and extended."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rareber import spec
from rareber.codes.algebraic import AlgebraicCode, most_errors
from rareber.codes.base import Code
from rareber.codes.division import Divider
from rareber.codes.galois import LARGEST_DEGREE, Field, degree_for, smallest_degree
from rareber.errors import InputError
from rareber.numerics.buffers import Array

_DIGIT_BITS = 16
_LONGEST_LIST = 40


def _conjugates(exponent: int, n: int) -> set[int]:
    return {(exponent << i) % n for i in range(n.bit_length())}


def _designs(length: int, m: int) -> dict[int, int]:
    """For each dimension that exists, the most errors t for which α, …, α^2t are roots."""
    order = 2**m - 1
    roots: set[int] = set()
    designs: dict[int, int] = {}
    for t in range(1, order // 2 + 1):
        roots |= _conjugates(2 * t - 1, order)
        if len(roots) >= length:
            break
        if t > most_errors(m):
            designs.pop(length - len(roots), None)
            break
        designs[length - len(roots)] = t
    return designs


def _powers_of_x(generator: Array, count: int) -> list[int]:
    """x^(r + i) mod g(x) for i below `count`, where r is the degree of g."""
    degree, modulus = generator.size - 1, int("".join(map(str, generator)), 2)
    powers = [modulus ^ 1 << degree]
    for _ in range(count - 1):
        doubled = powers[-1] << 1
        powers.append(doubled ^ modulus if doubled >> degree else doubled)
    return powers


class BchCode(AlgebraicCode):
    """Bit i of the first `length` is the coefficient of x^(length−1−i).

    An extended code has one more bit, which makes the weight even.
    """

    def __init__(self, n: int, t: int, m: int | None = None, extended: bool = False) -> None:
        self.length, self.extended = n - extended, extended
        field = Field(2 ** (m or smallest_degree(self.length)) - 1)
        roots = set().union(*(_conjugates(odd, field.n) for odd in range(1, 2 * t, 2)))
        self._generator = field.polynomial_with_roots(sorted(roots))
        powers = _powers_of_x(self._generator, _DIGIT_BITS)[::-1]
        remainders = np.array([list(f"{power:0{len(roots)}b}") for power in powers], np.uint8)
        super().__init__(n, self.length - len(roots), t, field, 1, Divider(remainders))
        self.spec = spec.write("bch", n=n, k=self.k)
        self.spec += f",m={field.m}" if field.m > smallest_degree(self.length) else ""
        self.spec += ",extended=true" if extended else ""
        changes = ["shortened"] * (self.length < field.n) + ["extended"] * extended
        if changes:
            self.note = f"t={t}, {' and '.join(changes)} from ({field.n},{field.n - len(roots)})"

    def _encode(self, messages: Array) -> Array:
        words = super()._encode(messages)
        if self.extended:
            words[:, -1] = np.bitwise_xor.reduce(words[:, :-1], axis=1)
        return words

    def _checks(self) -> Array:
        """The shifts of h(x) = (x^N + 1)/g(x), lowest power first, less the shortened columns."""
        degree = self._generator.size - 1
        # Long division gives h's coefficients from the highest, and a word meets only k + r.
        count = min(self.length, self.field.n - degree + 1)
        quotient = [1] + [power >> degree - 1 for power in _powers_of_x(self._generator, count - 1)]
        taps = np.zeros(self.length + degree - 1, np.uint8)
        taps[degree - 1 : degree - 1 + count] = quotient
        checks = sliding_window_view(taps, self.length)[:, ::-1]
        if not self.extended:
            return checks
        return np.vstack([np.pad(checks, [(0, 0), (0, 1)]), np.ones(self.n, np.uint8)])

    def fingerprint(self) -> str | None:
        """Journals know the primitive codes of up to 4095 bits by their H."""
        by_matrix = not self.note and self.field.m <= 12
        return Code.fingerprint(self) if by_matrix else super().fingerprint()


def _no_such_code(n: int, k: int, m: int, extended: bool) -> InputError:
    designs = _designs(n - extended, m)
    kind = "extended BCH" if extended else "BCH"
    text = f"no {kind} code over GF(2^{m}) has n={n} and k={k}."
    below = sorted(size for size in designs if size < k)[-1:]
    above = sorted(size for size in designs if size > k)[:1]
    if designs:
        neighbours = " and ".join(f"k={size} (t={designs[size]})" for size in below + above)
        text += f" The nearest: {neighbours}."
    if 2 < len(designs) <= _LONGEST_LIST:
        text += f" This length has k={', '.join(map(str, designs))}."
    if not below and most_errors(m) < 2 ** (m - 1) and k < n - m * most_errors(m):
        text += f" Codes over this field are built up to t={most_errors(m)}."
    for other in range(smallest_degree(n - extended), LARGEST_DEGREE + 1):
        if t := _designs(n - extended, other).get(k):
            text += f" With m={other} there is one, with t={t}."
    if not extended and n > 3 and (t := _designs(n - 1, smallest_degree(n - 1)).get(k)):
        text += f" With extended=true there is one, with t={t}."
    return InputError(text)


def bch(*, n: int, k: int, m: int | None = None, extended: bool = False) -> Code:
    """A narrow-sense BCH code over GF(2^m), up to 2^16. It is shortened if n is below 2^m − 1.

    The generator is the least binary polynomial with the roots α, …, α^2t. The field is the
    smallest that has room, unless `m` is set. With `extended`, the last of the n bits is a parity
    check on all the others.

    >>> bch(n=128, k=64, extended=True).note
    't=10, extended from (127,64)'
    >>> bch(n=4200, k=4096).note
    't=8, shortened from (8191,8087)'
    """
    extended = spec.true_or_false("bch extended", extended)
    n = spec.whole_number("bch n", n, 3 + extended, 2**LARGEST_DEGREE - 1 + extended)
    k, m = spec.whole_number("bch k", k, 0), degree_for("bch", n - extended, m)
    if not (t := _designs(n - extended, m).get(k)):
        raise _no_such_code(n, k, m, extended)
    return BchCode(n, t, m, extended)
