"""Quasi-cyclic shift tables, in AFF3CT's layout.

The header is "columns rows Z". A shift s stands for the Z × Z block whose row r has its one in
column (r + s) mod Z, and -1, a dash or NaN for a block of zeros.
An optional last line has 1 for each block column that is sent, and 0 for each that is
punctured.
"""

import numpy as np
from scipy import sparse

from rareber.errors import InputError
from rareber.files import limits
from rareber.files.grid import cells_of, is_numbering, whole_numbers
from rareber.files.keys import Keys
from rareber.files.matrix import from_entries
from rareber.files.text import Line


def fits_header(lines: list[Line]) -> bool:
    """Whether the first line starts with the two sizes of the table below it."""
    if len(lines) < 2:
        return False
    sizes, width = lines[0].fields()[:2], len(cells_of(lines[1:])[0])
    heights = len(lines) - 1, len(lines) - 2
    return any(sorted(sizes) == sorted([str(width), str(height)]) for height in heights)


def read_qc(lines: list[Line], z: int | None = None) -> tuple[sparse.csr_array, np.ndarray]:
    """The expanded matrix and its punctured columns. The header must agree with `z`."""
    header, body = lines[0], lines[1:]
    columns, rows, size = header.integers()
    if min(columns, rows, size) < 1:
        raise header.error("a QC header is 'columns rows Z', all of them positive")
    if z not in (None, size):
        raise header.error(f"the header gives Z = {size}, but the key says z={z}")
    cells = cells_of(body) if body else []
    if body and len(cells[0]) == rows and len(body) - columns in (0, 1):
        columns, rows = rows, columns
    with header.blamed():
        limits.check_shape(rows * size, columns * size)
    width = f"the QC header announces {columns}"
    table = [_shifts(*row, columns, width, size) for row in zip(body[:rows], cells, strict=False)]
    if len(body) < rows:
        raise lines[-1].error(
            f"the file is cut short: it ends after {len(body)} of the {rows} rows of shifts"
        )
    if len(body) > rows + 1:
        raise body[rows + 1].error(
            f"the file goes on after its {rows} rows of shifts and a puncturing pattern"
        )
    shifts = np.array(table)
    if len(body) == rows and _ends_with_pattern(body, shifts):
        raise body[-1].error(
            f"this looks like a puncturing pattern, so one of the {rows} rows of shifts is "
            "missing. If it is a row of shifts, remove the gap above it"
        )
    with header.blamed():
        limits.check_ones(int(np.count_nonzero(shifts >= 0)) * size)
    sent = _pattern(body[rows], columns) if len(body) > rows else [1] * columns
    return _expand(shifts, size), np.flatnonzero(np.repeat(np.equal(sent, 0), size))


def read_base_matrix(lines: list[Line], size: int, keys: Keys) -> sparse.csr_array:
    """The expansion of shifts whose Z the file's first line does not give."""
    # Tabs count as spaces, which would close up a sheet whose blocks of zeros were left blank.
    if gapped := next((line for line in lines if "\t\t" in line.text), None):
        raise gapped.error("this row has empty cells: write each block of zeros as -1")
    cells = cells_of(lines)
    # As pandas writes a table: numbered columns, and an index below an empty corner.
    is_framed = not cells[0][0] and is_numbering(cells[0][1:]) and keys.header is not False
    has_sizes = len(lines[0].fields()) == 2 and fits_header(lines) and len(cells[-1]) > 2
    if keys.header is None and is_numbering(cells[0]) and len(cells[0]) > 2:
        raise lines[0].error(
            "this is ambiguous: it may be a row of shifts, or number the columns. "
            "Add header=false or header=true to the keys after the file's name"
        )
    if has_sizes and str(len(lines) - 1) not in lines[0].fields():
        raise lines[-1].error("the table goes on after the rows that its header announces")
    if len(lines) > 1 and (keys.header or is_framed or has_sizes):
        lines, cells = lines[1:], cells_of(lines[1:])
    skipped = int(is_framed if keys.index is None else keys.index)
    columns = len(cells[0]) - skipped
    limits.check_shape(len(lines) * size, columns * size)
    width = f"the first row (line {lines[0].number}) has {columns}"
    rows = zip(lines, cells, strict=True)
    shifts = np.array([_shifts(line, row[skipped:], columns, width, size) for line, row in rows])
    if keys.layout is None and size > 2 and shifts.min() == 0 and shifts.max() <= 1:
        raise InputError(
            "the table is ambiguous: it holds only zeros and ones, as H or a protograph does. "
            "Leave out z=, or add layout=qc to it if these are shifts"
        )
    if len(lines) > 2 and keys.layout is None and _ends_with_pattern(lines, shifts):
        raise lines[-1].error(
            "this looks like a puncturing pattern, which needs the line 'columns rows Z' above "
            "the table. If it is a row of shifts, remove the gap above it"
        )
    limits.check_ones(int(np.count_nonzero(shifts >= 0)) * size)
    return _expand(shifts, size)


def _shifts(line: Line, cells: list[str], columns: int, width: str, size: int) -> np.ndarray:
    """`width` says where the count of columns comes from."""
    shifts = whole_numbers(line, cells)
    if "" in cells and any(cell.startswith("-") for cell in cells):
        raise line.error("a cell is empty, though this row writes out its blocks of zeros")
    if len(shifts) != columns:
        raise line.error(f"found {len(shifts)} shifts, but {width}")
    for shift in (min(shifts), max(shifts)):
        if not -1 <= shift < size:
            # Standards shrink a table for a smaller Z in different ways, so none is assumed.
            raise line.error(
                f"shift {shift} is outside -1 to {size - 1}: the shifts must be those for "
                f"Z = {size}, already reduced or scaled"
            )
    return np.array(shifts, np.int32)


def _ends_with_pattern(body: list[Line], shifts: np.ndarray) -> bool:
    """Whether the last row is set apart from the others, and has only zeros and ones."""
    gaps = np.diff([line.number for line in body])
    set_apart = len(gaps) > 1 and gaps[-1] > gaps[:-1].max()
    return bool(set_apart and shifts[-1].min() >= 0 and shifts[-1].max() == 1)


def _pattern(line: Line, columns: int) -> list[int]:
    sent = line.integers()
    if len(sent) != columns or not set(sent) <= {0, 1}:
        raise line.error(
            f"only a puncturing pattern of {columns} zeros and ones may follow "
            "the rows of shifts that the header announces"
        )
    if not any(sent):
        raise line.error("the puncturing pattern sends no bits (1 is sent, 0 is punctured)")
    return sent


def _expand(shifts: np.ndarray, size: int) -> sparse.csr_array:
    block_rows, block_columns = np.nonzero(shifts >= 0)
    offsets = np.arange(size)[:, None]
    rows = block_rows * size + offsets
    columns = block_columns * size + (offsets + shifts[block_rows, block_columns]) % size
    shape = shifts.shape[0] * size, shifts.shape[1] * size
    return from_entries(shape, rows.ravel(), columns.ravel())
