"""The quasi-cyclic LDPC codes of Wi-Fi and WiMAX, which have 24 block columns."""

from scipy.sparse import csr_array

from rareber import spec
from rareber.codes.base import Code
from rareber.codes.circulant import lift
from rareber.codes.linear import LinearCode
from rareber.codes.standards.tables import one_rate, one_size, sections
from rareber.errors import InputError

_BLOCK_COLUMNS = 24
_WIFI_LENGTHS = (648, 1296, 1944)
_WIFI_RATES = ("1/2", "2/3", "3/4", "5/6")
_WIMAX_LENGTHS = range(576, 2305, 96)
_WIMAX_TABLE_SIZE = 96
# Published tables of WiMAX's rate 5/6 differ in the shift of this block. The first is the usual.
_DISPUTED_BLOCK, _DISPUTED_SHIFTS = (3, 0), (68, 50)

_Shifts = dict[tuple[int, int], int]


def _shifts(lines: list[list[str]]) -> _Shifts:
    return {
        (row, int(column)): int(shift)
        for row, blocks in enumerate(lines)
        for column, shift in (block.split("=") for block in blocks)
    }


def _matrix(shifts: _Shifts, size: int) -> csr_array:
    blocks = [(row, column, shift) for (row, column), shift in shifts.items()]
    return lift(blocks, (max(shifts)[0] + 1, _BLOCK_COLUMNS), size)


def wifi(*, n: int, rate: str) -> Code:
    """The LDPC codes of IEEE 802.11n: n is 648, 1296 or 1944, at rate 1/2, 2/3, 3/4 or 5/6.

    H has blocks of size Z = n/24, and shift s puts row r's one in column (r + s) mod Z. The
    message comes first.

    >>> wifi(n=648, rate="5/6")
    <code wifi:n=648,rate=5/6, n=648, k=540>
    """
    n, rate = one_size("wifi n", n, _WIFI_LENGTHS), one_rate("wifi rate", rate, _WIFI_RATES)
    shifts = _shifts(sections("wifi.txt")[f"{n} {rate}"])
    return LinearCode(_matrix(shifts, n // _BLOCK_COLUMNS), spec.write("wifi", n=n, rate=rate))


def wimax(*, n: int, rate: str, variant: int | None = None) -> Code:
    """The LDPC codes of IEEE 802.16e: n is 576, 672 ... 2304, at 1/2, 2/3a, 2/3b, 3/4a, 3/4b, 5/6.

    With Z = n/24, the table's shift p becomes ⌊p·Z/96⌋, except at rate 2/3a, where it is p mod Z.
    Published tables of rate 5/6 have 68 or 50 in block row 3, column 0. The default is 68, with
    which no length has a cycle of length 4, and `variant=50` gives the other.

    >>> wimax(n=576, rate="2/3A")
    <code wimax:n=576,rate=2/3a, n=576, k=384>
    """
    tables = sections("wimax.txt")
    n, rate = one_size("wimax n", n, _WIMAX_LENGTHS), one_rate("wimax rate", rate, tables)
    shifts, name = _shifts(tables[rate]), spec.write("wimax", n=n, rate=rate)
    if variant is not None:
        if rate != "5/6":
            raise InputError(f"wimax has variants at rate 5/6 only, not at {rate}")
        shifts[_DISPUTED_BLOCK] = variant = one_size("wimax variant", variant, _DISPUTED_SHIFTS)
        name += "" if variant == _DISPUTED_SHIFTS[0] else f",variant={variant}"
    size = n // _BLOCK_COLUMNS
    if rate != "2/3a":
        shifts = {block: shift * size // _WIMAX_TABLE_SIZE for block, shift in shifts.items()}
    return LinearCode(_matrix(shifts, size), name)
