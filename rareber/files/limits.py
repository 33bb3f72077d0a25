"""The largest inputs accepted. Readers check what a header claims before they allocate."""

from rareber.errors import InputError

MAX_SIDE = 2**20
MAX_ONES = 2**24
MAX_BYTES = 2**28
MAX_LINES = 2**22
MAX_VARIABLES = 2**12
# A cell of a workbook costs some microseconds, and its XML some tens of bytes.
MAX_CELLS = 2**21
MAX_WORKBOOK_BYTES = 2**26
HDF5_SECONDS = 20


def check_shape(rows: int, columns: int) -> None:
    if rows < 1 or columns < 1:
        raise InputError(f"the matrix is empty: its size is {rows} by {columns}")
    if max(rows, columns) > MAX_SIDE:
        raise InputError(
            f"the matrix is too large: its size is {rows:,} by {columns:,}, "
            f"and the limit is {MAX_SIDE:,} each way"
        )


def check_ones(count: int) -> None:
    if count > MAX_ONES:
        raise InputError(
            f"the matrix is too large: it has {count:,} entries, and the limit is {MAX_ONES:,}"
        )


def check_bytes(count: int, what: str) -> None:
    if count > MAX_BYTES:
        raise InputError(f"{what} is too large: the limit is {MAX_BYTES // 2**20} MiB")


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(f"the workbook is too large: the limit is {MAX_CELLS:,} cells")


def check_workbook(unpacked: int) -> None:
    if unpacked > MAX_WORKBOOK_BYTES:
        raise InputError(
            f"the workbook is too large: the limit is {MAX_WORKBOOK_BYTES // 2**20} MiB unpacked"
        )


def check_variables(count: int) -> None:
    if count > MAX_VARIABLES:
        raise InputError(f"the file has too many variables: the limit is {MAX_VARIABLES:,}")
