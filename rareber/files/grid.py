"""Lines of whole numbers, some of them absent, as tables of shifts and of indices hold them."""

import re

from rareber.files.text import Line

ABSENT = -1
_ABSENT_MARKS = {"", "-", "--", "nan", "na", "none", "null"}
_SPACED_NUMBERS = re.compile(r"[\d-]\s+[\d-]")


def is_absent(cell: str) -> bool:
    return cell.lower() in _ABSENT_MARKS


def _delimiter(lines: list[Line]) -> str | None:
    """The mark between cells, where it lets a cell be empty."""
    sample = [line.text for line in lines[:100]]
    if any(_SPACED_NUMBERS.search(text) for text in sample):
        return None
    return next((mark for mark in ";," if any(mark in text.rstrip(mark) for text in sample)), None)


def cells_of(lines: list[Line]) -> list[list[str]]:
    """Each line's cells, without the columns at either edge that are empty throughout."""
    delimiter = _delimiter(lines)
    if delimiter is None:
        return [line.fields() for line in lines]
    rows = [[cell.strip(" \t\"'") for cell in line.text.split(delimiter)] for line in lines]
    filled = [[index for index, cell in enumerate(row) if cell] or [0] for row in rows]
    start, end = min(row[0] for row in filled), max(row[-1] for row in filled) + 1
    rows = [row[start:end] for row in rows]
    # Beside semicolons, a comma is a decimal mark.
    return [[cell.replace(",", ".") for cell in row] for row in rows]


def whole_numbers(line: Line, cells: list[str]) -> list[int]:
    """The cells' numbers, with `ABSENT` for a dash, NaN or an empty cell."""
    return [
        int(cell) if cell.isdecimal() and len(cell) < 10 else _other(line, cell) for cell in cells
    ]


def _other(line: Line, cell: str) -> int:
    return ABSENT if is_absent(cell) else line.integer(cell)


def is_numbering(cells: list[str]) -> bool:
    """Whether cells count up from 0 or 1, as a header's column numbers do."""
    counts = ([str(i) for i in range(start, start + len(cells))] for start in (0, 1))
    return len(cells) > 1 and cells in counts
