"""Reed-Solomon codes, as the binary linear codes that their symbols' bits form."""

import numpy as np

from rareber import spec
from rareber.codes.algebraic import AlgebraicCode, most_errors
from rareber.codes.base import Code
from rareber.codes.division import Divider
from rareber.codes.galois import LARGEST_DEGREE, PRIMITIVE_POLYNOMIALS, Field, degree_for
from rareber.errors import InputError
from rareber.numerics.buffers import Array

# The decoder's table of syndromes grows with the square of this.
_MOST_PARITY_SYMBOLS = 1024


class ReedSolomonCode(AlgebraicCode):
    """Symbol i is the coefficient of x^(length−1−i), and its highest bit is sent first.

    `n` and `k` count bits, as in every code, and `length` and `parity_symbols` count symbols.
    """

    def __init__(self, length: int, dimension: int, field: Field, first_root: int) -> None:
        m, checks = field.m, length - dimension
        self.length, self.parity_symbols, self.first_root = length, checks, first_root
        generator = field.polynomial_with_roots(range(first_root, first_root + checks))
        multiples = field.times(1 << np.arange(m)[::-1, None], generator[1:])
        divider = Divider(field.bits_of(multiples).reshape(m, -1))
        super().__init__(m * length, m * dimension, checks // 2, field, m, divider)
        self.spec = spec.write("rs", n=length, k=dimension, m=m)
        self.spec += f",first_root={first_root}" if first_root else ""
        if field.polynomial != PRIMITIVE_POLYNOMIALS[m]:
            self.spec += f",poly={field.polynomial:#x}"
        self.note = f"{length} symbols of {m} bits, t={self.t}"

    def syndrome_terms(self, symbols: int) -> Array:
        """Row b has what bit b of a word's last `symbols` symbols adds to each syndrome."""
        field = self.field
        roots = self.first_root + np.arange(self.parity_symbols)
        places = np.outer(np.arange(symbols)[::-1], roots) % field.n
        exponents = places.astype(np.uint32)[:, None] + np.arange(field.m, dtype="u4")[::-1, None]
        return field.powers[exponents].reshape(-1, self.parity_symbols)

    def _checks(self) -> Array:
        """One row for each bit of each syndrome."""
        return self.field.bits_of(self.syndrome_terms(self.length)).reshape(self.n, -1).T


def _polynomial(poly: object) -> int:
    try:
        return spec.whole_number("rs poly", int(poly, 0) if isinstance(poly, str) else poly, 1)
    except ValueError:
        raise InputError(f"rs poly must be a number such as 0x11d, not {poly!r}") from None


def rs(
    *, n: int, k: int, m: int | None = None, first_root: int = 0, poly: str | int | None = None
) -> Code:
    """A Reed-Solomon code with n and k in symbols of m bits, up to 16, and shortened if need be.

    The generator is Π (x − α^i) over the n − k exponents from `first_root` on, and the code
    corrects t = ⌊(n − k)/2⌋ symbols. The field is the smallest that has room, unless `m` is set.
    `poly` is the field's primitive polynomial, of which α is a root.

    >>> rs(n=255, k=239)  # the code of ITU-T G.709
    <code rs:n=255,k=239,m=8, n=2040, k=1912>
    """
    n = spec.whole_number("rs n", n, 2, 2**LARGEST_DEGREE - 1)
    m = degree_for("rs", n, m)
    least = max(1, n - min(_MOST_PARITY_SYMBOLS, 2 * most_errors(m)))
    k = spec.whole_number(f"rs k at n={n}", k, least, n - 1)
    field = Field(2**m - 1, None if poly is None else _polynomial(poly))
    first_root = spec.whole_number("rs first_root", first_root, 0, field.n - 1)
    return ReedSolomonCode(n, k, field, first_root)


def _preset(name: str, n: int, k: int) -> Code:
    code = rs(n=n, k=k)
    code.spec, code.note = name, f"Reed-Solomon, {code.note}"
    return code


def kp4() -> Code:
    """Ethernet's KP4: the Reed-Solomon (544,514) code over GF(2^10), which corrects 15 symbols.

    >>> kp4()
    <code kp4, n=5440, k=5140>
    """
    return _preset("kp4", 544, 514)


def kr4() -> Code:
    """Ethernet's KR4: the Reed-Solomon (528,514) code over GF(2^10), which corrects 7 symbols.

    >>> kr4()
    <code kr4, n=5280, k=5140>
    """
    return _preset("kr4", 528, 514)
