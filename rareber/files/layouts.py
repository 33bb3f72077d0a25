"""Telling the layout of a table of numbers from its content and the keys, and reading it."""

import contextlib
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse

from rareber.errors import InputError
from rareber.files import lists
from rareber.files.alist import read_alist
from rareber.files.dense import is_mostly_bits, read_dense
from rareber.files.grid import cells_of, is_absent, is_numbering
from rareber.files.keys import Keys
from rareber.files.orientation import is_transposed
from rareber.files.qc import fits_header, read_base_matrix, read_qc
from rareber.files.text import Line, number, quoted

ASK_FOR_Z = "add :z=Z to the file's name, or put the line 'columns rows Z' above it"
_SHORT = 2**13


@dataclass(frozen=True, eq=False)
class ParityCheckFile:
    """A code's matrix as its file gives it.

    Attributes:
        matrix: H, or G if `is_generator`, in uint8 with sorted indices. The rows are the file's.
        punctured: The columns that are not transmitted, ascending and counted from 0.
        format: The name of the format that was recognised.
        remarks: What the user should know of how the file was read.
    """

    matrix: sparse.csr_array
    punctured: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    format: str = field(kw_only=True)
    is_generator: bool = False
    remarks: tuple[str, ...] = ()


@dataclass(frozen=True)
class Table:
    """Rows of numbers, and what the rest of their file says about them.

    Attributes:
        heading: The title right above, which may name the columns.
        z: A lifting size that a comment or a variable gives.
        rows_first: What a comment declares of an alist.
    """

    lines: list[Line]
    heading: Line | None = None
    z: int | None = None
    rows_first: bool | None = None


def as_keyed(file: ParityCheckFile, keys: Keys) -> ParityCheckFile:
    """The matrix transposed if the keys say so, and checked against their n."""
    if keys.transpose:
        if file.punctured.size:
            raise InputError("a table with a puncturing pattern cannot be transposed")
        file = replace(file, matrix=file.matrix.T.tocsr(), format=f"{file.format}, transposed")
    sent = file.matrix.shape[1] - file.punctured.size
    if keys.n not in (None, sent, file.matrix.shape[1]):
        raise InputError(
            f"the matrix has {file.matrix.shape[1]} columns, but the key says n={keys.n}"
        )
    return file


def read_table(table: Table, keys: Keys) -> ParityCheckFile:
    lines = table.lines
    if keys.layout in lists.FORMATS or (keys.layout is None and keys.base is not None):
        return _from_lists(table, keys)
    if keys.layout == "qc" or keys.z:
        try:
            return as_keyed(_from_shifts(table, keys), keys)
        except InputError:
            if keys.layout or not keys.n or _has_gaps(lines):
                raise
        return _from_lists(table, keys)
    try:
        return as_keyed(_self_describing(table, keys), keys)
    except InputError as error:
        if keys.layout or _is_bits(lines):
            raise
        if _is_announced(lines, keys) and not keys.n:
            raise InputError(f"{error}{_hint_of_lists(lines, keys)}") from None
        return _bare(table, keys, error)


def _hint_of_lists(lines: list[Line], keys: Keys) -> str:
    """Short lists may start like an alist or a QC table by chance."""
    with contextlib.suppress(InputError):
        found = lists.readings(lines, keys) if len(lines) <= _SHORT else []
        if likely := lists.likely_ones(found):
            return f". If it is no alist or QC table, add {lists.keys_for(likely, found)}"
    return ""


def _self_describing(table: Table, keys: Keys) -> ParityCheckFile:
    """A dense matrix, an alist, or a QC table below its header."""
    lines = table.lines
    if keys.layout == "alist":
        return _from_alist(table, keys)
    sizes = [] if keys.header is False else _sizes(lines)
    if sizes and keys.index:
        raise lines[0].error("a matrix below its sizes has no index column")
    width = len(lines[1].fields()) if len(lines) > 1 else 0
    if not sizes or (keys.layout == "dense" and len(sizes) == 3):
        lines = lines[1:] or lines if keys.header else lines
        return ParityCheckFile(read_dense(lines, table.heading, keys.index), format="dense")
    is_dense = keys.layout == "dense" or (width not in (0, 2) and is_mostly_bits(lines[1]))
    if len(sizes) == 2 and width and is_dense:
        return ParityCheckFile(_read_dense_under_size(lines, sizes), format="dense")
    has_two_block_columns = sizes[0] == 2 and len(lines) - sizes[1] in (1, 2)
    if len(sizes) == 3 and (width != 2 or has_two_block_columns or _has_gaps(lines[1:])):
        return ParityCheckFile(*read_qc(lines), format="qc")
    return _from_alist(table, keys)


def _from_alist(table: Table, keys: Keys) -> ParityCheckFile:
    matrix = read_alist(table.lines)
    if keys.transpose is not None:
        return ParityCheckFile(matrix, format="alist")
    rows_first = table.rows_first
    if rows_first is None and keys.role == "generator":
        rows_first = matrix.shape[0] > matrix.shape[1]
    with table.lines[0].blamed():
        if is_transposed(matrix) if rows_first is None else rows_first:
            return ParityCheckFile(matrix.T.tocsr(), format="alist, rows first")
    return ParityCheckFile(matrix, format="alist")


def _from_shifts(table: Table, keys: Keys) -> ParityCheckFile:
    lines, z = table.lines, keys.z or table.z
    if keys.header is not False and len(lines[0].fields()) == 3 and (fits_header(lines) or not z):
        return ParityCheckFile(*read_qc(lines, keys.z), format="qc")
    if z is None:
        raise InputError(f"a table of QC shifts needs its lifting size: {ASK_FOR_Z}")
    _refuse_lost_row(table)
    return ParityCheckFile(read_base_matrix(lines, z, keys), format=f"qc, Z={z}")


def _from_lists(table: Table, keys: Keys) -> ParityCheckFile:
    found = lists.readings(table.lines, keys)
    if not found:
        found = lists.readings(table.lines, replace(keys, layout="addresses" if keys.z else "rows"))
    return _file_of(table, lists.chosen(found, keys))


def _file_of(table: Table, reading: lists.Reading) -> ParityCheckFile:
    _refuse_lost_row(table)
    keys = reading.keys
    name = lists.FORMATS[str(keys.layout)] + f" from {keys.base}" * (keys.layout != "addresses")
    return ParityCheckFile(reading.matrix, format=name + ", transposed" * bool(keys.transpose))


def _bare(table: Table, keys: Keys, error: InputError) -> ParityCheckFile:
    """Shifts or indices with no header to say which. `error` stands if they are neither."""
    lines = table.lines
    try:
        found = lists.readings(lines, keys)
    except InputError:
        if is_mostly_bits(lines[0]) or _is_announced(lines, keys):
            raise error from None
        raise
    cells, is_likely = cells_of(lines), any(reading.likely for reading in found)
    may_be_shifts = len({len(row) for row in cells}) == 1 and len(cells[0]) > len(cells)
    if table.z and (may_be_shifts or _has_gaps(lines)):
        with contextlib.suppress(InputError) if is_likely else contextlib.nullcontext():
            return as_keyed(_from_shifts(table, keys), keys)
    if is_likely:
        return _file_of(table, lists.chosen(found, keys))
    if _has_gaps(lines):
        raise lines[0].error(f"the matrix is not binary, and looks like QC shifts: {ASK_FOR_Z}")
    hints = [f"If this is a table of QC shifts, {ASK_FOR_Z}"] * may_be_shifts
    # Addresses leave out most of the indices below the largest.
    full = [reading for reading in found if 4 * reading.unused < sum(reading.matrix.shape)]
    try:
        if keys.n and not _is_announced(lines, keys) and all(map(_are_addresses, full)):
            lists.readings(lines, replace(keys, layout="addresses"))
            error = InputError(
                f"as an address table for n={keys.n}, this has no address in the upper half of "
                "the checks. If that is the length, add layout=addresses to the keys"
            )
        elif full:
            lists.chosen(full, keys)
        elif found:
            error = InputError("the matrix is not binary, and its numbers leave out many indices")
            hints.append("If it is an address table as in DVB-S2, add :n=N, the code's length")
            hints.append("If it lists the ones of each row, add :layout=rows")
    except InputError as doubt:
        error = doubt
    raise InputError(". ".join([str(error), *hints]))


def _are_addresses(reading: lists.Reading) -> bool:
    return reading.keys.layout == "addresses"


def _refuse_lost_row(table: Table) -> None:
    """Nothing announces the rows of these layouts, so a mistyped first one must not be a title."""
    fields = table.heading.fields() if table.heading else []
    numbers = sum(number(field) is not None or field == "-" for field in fields)
    words = sum(field.isalpha() and len(field) > 2 for field in fields)
    is_row = 2 * numbers > len(fields) or (numbers and not words and 2 * numbers == len(fields))
    if table.heading and is_row and "=" not in table.heading.text:
        raise table.heading.error(
            f"{quoted(table.heading.text)} may be a title or a mistyped row: "
            "put # before it, or mend it"
        )


def _has_gaps(lines: list[Line]) -> bool:
    """Whether some row has a block of zeros before a shift. Lists are padded only at the end."""
    for cells in cells_of(lines[:100]):
        if is_numbering(cells[1:]) and not cells[0]:
            continue  # The header that pandas writes.
        gaps = [is_absent(cell) or number(cell) == -1 for cell in cells]
        if gaps != sorted(gaps):
            return True
    return False


def _is_bits(lines: list[Line]) -> bool:
    """Whether the table is a dense matrix, though perhaps a labelled or damaged one."""
    rows = cells_of(lines[len(lines) > 2 :: 1 + len(lines) // 100])
    cells = [cell for row in rows for cell in row[len(row) > 3 :]]
    others = sum(cell == "-" or number(cell) not in (None, 0, 1) for cell in cells)
    return others <= max(1, len(cells) // 50) or all(len(row) == 1 for row in rows)


def _is_announced(lines: list[Line], keys: Keys) -> bool:
    """Whether the file starts as an alist or a QC table does, so that a fault in it is damage."""
    sizes = []
    with contextlib.suppress(InputError):
        sizes = [] if keys.header is False else _sizes(lines)
    if sizes and keys.index:
        raise lines[0].error("a matrix below its sizes has no index column")
    widths = [len(line.fields()) for line in lines[1:]]
    if not sizes or not widths or _has_gaps(lines[:1]) or (set(widths) == {2} and len(widths) > 1):
        return False
    if len(sizes) == 3 and widths[0] != 2:
        is_wide = widths[0] > 3 and widths[0] in sizes[:2]
        return _has_gaps(lines[1:]) or (is_wide and widths.count(widths[0]) >= len(widths) - 1)
    if len(widths) < 2 or widths[0] != 2:
        return widths[0] == 2
    largest = number(lines[1].fields()[0]) or 0
    return (
        widths[1] >= min(sizes[:2]) > 3
        or largest >= max(widths[1 : 1 + sizes[0]])
        or (widths[1] == sizes[0])
    )


def _sizes(lines: list[Line]) -> list[int]:
    """The two or three sizes that start an alist or a QC table; none for a dense matrix."""
    fields = lines[0].fields()
    values = [number(field) or 0 for field in fields[:3]]
    if len(fields) not in (2, 3) or values[0] < 1 or max(values) < 2:
        return []
    sizes = lines[0].integers()
    numbers_columns = sizes == [1, 2, 3] and len(lines[-1].fields()) > 2
    return [] if numbers_columns else sizes


def _read_dense_under_size(lines: list[Line], sizes: list[int]) -> sparse.csr_array:
    matrix = read_dense(lines[1:])
    if sorted(matrix.shape) != sorted(sizes):
        raise lines[0].error(
            f"the size given here is {sizes[0]} by {sizes[1]}, "
            f"but the matrix below is {matrix.shape[0]} by {matrix.shape[1]}"
        )
    return matrix
