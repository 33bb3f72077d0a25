"""The three telecommand LDPC codes of CCSDS 231.0-B."""

from rareber import spec
from rareber.codes.base import Code
from rareber.codes.circulant import lift
from rareber.codes.linear import LinearCode
from rareber.codes.standards.tables import one_size

# For each n, the shifts of the circulants of size n/8 that are summed in each block of H.
_SHIFTS: dict[int, list[list[tuple[int, ...]]]] = {
    128: [
        [(0, 7), (2,), (14,), (6,), (), (0,), (13,), (0,)],
        [(6,), (0, 15), (0,), (1,), (0,), (), (0,), (7,)],
        [(4,), (1,), (0, 15), (14,), (11,), (0,), (), (3,)],
        [(0,), (1,), (9,), (0, 13), (14,), (1,), (0,), ()],
    ],
    256: [
        [(0, 31), (15,), (25,), (0,), (), (20,), (12,), (0,)],
        [(28,), (0, 30), (29,), (24,), (0,), (), (1,), (20,)],
        [(8,), (0,), (0, 28), (1,), (29,), (0,), (), (21,)],
        [(18,), (30,), (0,), (0, 30), (25,), (26,), (0,), ()],
    ],
    512: [
        [(0, 63), (30,), (50,), (25,), (), (43,), (62,), (0,)],
        [(56,), (0, 61), (50,), (23,), (0,), (), (37,), (26,)],
        [(16,), (0,), (0, 55), (27,), (56,), (0,), (), (43,)],
        [(35,), (56,), (62,), (0, 11), (58,), (3,), (0,), ()],
    ],
}


def ccsds(*, n: int = 128) -> Code:
    """The CCSDS telecommand LDPC codes of rate 1/2: n is 128, 256 or 512.

    >>> ccsds(n=256)
    <code ccsds:n=256, n=256, k=128>
    """
    n = one_size("ccsds n", n, _SHIFTS)
    blocks = [
        (row, column, shift)
        for row, shifts_of_row in enumerate(_SHIFTS[n])
        for column, shifts in enumerate(shifts_of_row)
        for shift in shifts
    ]
    return LinearCode(lift(blocks, (4, 8), n // 8), spec.write("ccsds", n=n))
