"""Single parity-check, Hamming and Golay codes, and products of the first two."""

import numpy as np
from scipy import sparse

from rareber import spec
from rareber.codes.base import Code
from rareber.codes.galois import LARGEST_DEGREE, PRIMITIVE_POLYNOMIALS, smallest_degree
from rareber.codes.linear import LinearCode
from rareber.codes.primitive_bch import BchCode
from rareber.errors import InputError

_MAX_DIMENSIONS = 5
_MAX_LENGTH = 1 << 18
# ml sets out from a dense generator matrix.
_LONGEST_ML_SPC = 1024
# Soft decoding of a Hamming code walks a trellis of n·(n + 1) states.
LONGEST_SOFT_HAMMING = 255
# The exponents of h(x) = (x^23 + 1)/g(x), for g(x) = x^11 + x^9 + x^7 + x^6 + x^5 + x + 1.
_GOLAY_CHECK_POLYNOMIAL = (0, 1, 2, 3, 4, 7, 10, 12)


class SingleParityCheck(LinearCode):
    def __init__(self, n: int) -> None:
        super().__init__(sparse.csr_array(np.ones((1, n), np.uint8)), spec.write("spc", n=n))
        self.default_decoder = "ml" if n <= _LONGEST_ML_SPC else "product"


class HammingCode(BchCode):
    """The cyclic form, which is the BCH code that corrects one error."""

    parity_check: sparse.csr_array

    def __init__(self, n: int) -> None:
        super().__init__(n, t=1)
        self.spec = spec.write("hamming", n=n)
        self.default_decoder = "ml" if n <= LONGEST_SOFT_HAMMING else "bounded"


class ProductCode(LinearCode):
    """Arrays in C order whose lines along every axis are words of the component code.

    H has the checks of every line: first those along the last axis, last those along the first.
    """

    default_decoder = "product"

    def __init__(self, component: SingleParityCheck | HammingCode, dims: int) -> None:
        self.component, self.dims = component, dims
        n, k = component.n, component.k
        if n**dims > _MAX_LENGTH:
            raise InputError(
                f"{component.spec} in {dims} dimensions has {n**dims:,} bits, "
                f"and the limit is {_MAX_LENGTH:,}"
            )
        checks, independent = [], []
        for earlier in reversed(range(dims)):
            before = sparse.eye_array(n**earlier, dtype=np.uint8)
            after = sparse.eye_array(n ** (dims - 1 - earlier), dtype=np.uint8)
            along = sparse.kron(component.parity_check, after, format="csr")
            checks.append(sparse.kron(before, along, format="csr"))
            # Checks on checks are redundant, and the rest need no elimination.
            on_message = (np.indices((n,) * earlier) < k).all(axis=0).ravel()
            independent.append(np.repeat(on_message, along.shape[0]))
        matrix = sparse.vstack(checks, format="csr")
        matrix.sort_indices()
        basis = matrix[np.flatnonzero(np.concatenate(independent))]
        super().__init__(matrix, f"{component.spec},dims={dims}", basis)


def spc(*, n: int, dims: int = 1) -> Code:
    """The (n, n − 1) single parity-check code, or its product in up to 5 dimensions.

    `n` is the length of a side, so that a frame has n^dims bits, at most 262,144.
    """
    component = SingleParityCheck(spec.whole_number("spc n", n, 2, _MAX_LENGTH))
    dims = spec.whole_number("spc dims", dims, 1, _MAX_DIMENSIONS)
    return component if dims == 1 else ProductCode(component, dims)


def _hamming_degree(n: int, k: int | None, extended: bool) -> int:
    """The m of the code of length 2^m − 1 that is meant. Only a given k shortens one."""
    length = n - extended
    least = smallest_degree(length)
    if k is not None:
        sizes = max(1, length - LARGEST_DEGREE), length - least
        return length - spec.whole_number(f"hamming k at n={n}", k, *sizes)
    if length != 2**least - 1:
        lengths = ", ".join(str(2**m - 1 + extended) for m in PRIMITIVE_POLYNOMIALS)
        hints = [f"k={length - least} for a shortened code"] * (length > least)
        hints += ["extended=true"] * (not extended and n > 2 and n.bit_count() == 1)
        raise InputError(
            f"hamming n must be 2^m{'' if extended else ' - 1'}, one of {lengths}; not {n}"
            + (f". Add {', or '.join(hints)}" if hints else "")
        )
    return least


def hamming(*, n: int, k: int | None = None, extended: bool = False, dims: int = 1) -> Code:
    """The Hamming code of length 2^m − 1: extended, shortened to k, or in a product.

    With `extended`, the last of the n bits is a parity check on all the others. In a product of
    up to 5 dimensions, `n` is the length of a side, up to 255, and a frame has n^dims bits, at
    most 262,144.

    >>> hamming(n=72, k=64, extended=True).note
    't=1, shortened and extended from (127,120)'
    """
    extended = spec.true_or_false("hamming extended", extended)
    n = spec.whole_number("hamming n", n, 3 + extended, 2**LARGEST_DEGREE - 1 + extended)
    dims = spec.whole_number("hamming dims", dims, 1, _MAX_DIMENSIONS)
    m = _hamming_degree(n, k, extended)
    if extended or n != 2**m - 1:
        if dims > 1:
            raise InputError("a product takes Hamming codes that are not shortened or extended")
        code = BchCode(n, 1, m, extended)
        code.spec = spec.write("hamming", n=n, k=code.k, extended=extended)
        code.default_decoder = "ml" if 2**m - 1 <= LONGEST_SOFT_HAMMING else "bounded"
        return code
    if dims > 1 and n > LONGEST_SOFT_HAMMING:
        raise InputError(
            f"a product of Hamming codes takes n up to {LONGEST_SOFT_HAMMING}, not {n}"
        )
    return HammingCode(n) if dims == 1 else ProductCode(HammingCode(n), dims)


def golay(*, n: int = 23) -> Code:
    """The (23,12) Golay code, or with n=24 its extension by a parity bit."""
    n = spec.whole_number("golay n", n, 23, 24)
    matrix = np.zeros((n - 12, n), np.uint8)
    for row in range(11):
        matrix[row, np.add(_GOLAY_CHECK_POLYNOMIAL, row)] = 1
    matrix[11:] = 1
    code = LinearCode(sparse.csr_array(matrix), spec.write("golay", n=n))
    code.default_decoder = "ml"
    return code
