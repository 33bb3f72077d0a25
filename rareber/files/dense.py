"""A matrix written out in full: plain text or CSV."""

import functools
import re

import numpy as np
from scipy import sparse

from rareber.files import limits
from rareber.files.literals import BRACKET_OR_ROW_END
from rareber.files.matrix import from_entries
from rareber.files.text import Line, number, quoted

_QUOTED_DECIMAL_COMMA = re.compile(r'"(\d),(\d[^",]*)"')
_SPACED_DIGITS = re.compile(r"\d\s+\d")
_WORDS = {"false": 0, "true": 1}
_NOT_A_BIT = 2


def is_mostly_bits(line: Line) -> bool:
    """Whether a line is a row of the matrix, though perhaps a labelled or damaged one."""
    fields = Line(line.number, BRACKET_OR_ROW_END.sub(" ", line.text)).fields()
    if len(fields) == 1:
        return 2 * (fields[0].count("0") + fields[0].count("1")) > len(fields[0])
    return 2 * sum(_bit(field) != _NOT_A_BIT for field in fields) > len(fields)


def read_dense(
    lines: list[Line], heading: Line | None = None, has_index: bool | None = None
) -> sparse.csr_array:
    """The matrix in these lines. `heading` is the title above them, which may name the columns."""
    table = _Table(lines, heading, has_index)
    ones: list[np.ndarray] = []
    width = total = 0
    for line in table.lines:
        bits = table.bits(line)
        width = width or len(bits)
        if len(bits) != width:
            raise line.error(
                f"this row has {len(bits)} entries, but the first row "
                f"(line {table.lines[0].number}) has {width}"
            )
        ones.append(np.flatnonzero(bits))
        total += len(ones[-1])
        with line.blamed():
            limits.check_shape(len(table.lines), width)
            limits.check_ones(total)
    table.check_whole(width, total)
    rows = np.repeat(np.arange(len(ones)), [len(columns) for columns in ones])
    return from_entries((len(ones), width), rows, np.concatenate(ones))


class _Table:
    """Lines as cells, without the header row, index column and margin of a spreadsheet."""

    def __init__(self, lines: list[Line], heading: Line | None, has_index: bool | None) -> None:
        self.delimiter = _delimiter(lines[len(lines) // 2].text)
        self.margin = 0
        if self.delimiter:
            padding = self.delimiter + " \t"
            leads = (line.text[: -len(line.text.lstrip(padding)) or None] for line in lines)
            self.margin = min(lead.count(self.delimiter) for lead in leads)
        self.numbering = None
        if len(lines) > 1 and self._numbers_columns(self.cells(lines[0])):
            heading = self.numbering = lines[0]
            lines = lines[1:]
        self.lines, self.heading = lines, heading
        self.has_index = self._has_index(heading) if has_index is None else has_index

    def cells(self, line: Line) -> list[str]:
        text = _QUOTED_DECIMAL_COMMA.sub(r"\1.\2", line.text).replace('"', "").replace("'", "")
        if not self.delimiter:
            return text.replace("|", " ").split()
        return text.rstrip(self.delimiter + " \t").split(self.delimiter)[self.margin :]

    def bits(self, line: Line) -> np.ndarray:
        cells = self.cells(line)[self.has_index :]
        if len(cells) == 1 and cells[0].strip().isalnum():
            cells = list(cells[0].strip())  # A run of digits with no separator.
        bits = bytes(map(_bit, cells))
        if (column := bits.find(_NOT_A_BIT)) >= 0:
            raise line.error(_fault(cells[column].strip(), column + 1))
        if not bits:
            raise line.error("this row has no entries")
        return np.frombuffer(bits, np.uint8)

    def check_whole(self, width: int, ones: int) -> None:
        if self.numbering:
            numbered = sum(bool(cell.strip()) for cell in self.cells(self.numbering))
            if numbered not in (width, width + self.has_index):
                raise self.numbering.error(
                    f"the header numbers {numbered} columns, but the rows have {width}"
                )
        if self.heading and (named := self._count_names(self.heading)) > width + self.has_index:
            raise self.heading.error(
                f"the header names {named} columns, but the rows fill only {width}: "
                "write each zero as 0"
            )
        # Tabs count as spaces, which would close up a sheet whose zeros were left blank.
        if ones == width * len(self.lines):
            for line in self.lines:
                if "\t\t" in line.text:
                    raise line.error("this row has empty cells: write each zero as 0")

    def _count_names(self, heading: Line) -> int:
        """How many columns a heading names. A title that is not laid out as a row names none."""
        delimiter = self.delimiter
        if not delimiter or heading.text.count(delimiter) != self.lines[0].text.count(delimiter):
            return 0
        return sum(bool(name.strip(' "')) for name in heading.text.split(delimiter))

    @staticmethod
    def _numbers_columns(cells: list[str]) -> bool:
        if len(cells) > 1 and not cells[0].strip():
            return _counts_up(cells[1:])
        return _counts_up(cells) and _bit(cells[-1]) == _NOT_A_BIT

    def _has_index(self, heading: Line | None) -> bool:
        width = len(self.cells(self.lines[0]))
        if width < 2:
            return False
        firsts = [next(iter(self.cells(line)), "") for line in self.lines]
        if all(number(cell) is None and _bit(cell) == _NOT_A_BIT for cell in firsts):
            return len(set(firsts)) == len(firsts) > 1
        if not _counts_up(firsts):
            return False
        if _bit(firsts[-1]) == _NOT_A_BIT:
            return True
        # An index of 0 and 1 could be a column of the matrix. Only a heading tells.
        names = self.cells(heading) if heading else []
        if heading and len(names) == width - 1:
            return "\t" in heading.text or all(name[-1:].isdigit() for name in names)
        return len(names) == width and (
            not names[0].strip() or (number(names[0]) is None and _counts_up(names[1:]))
        )


def _delimiter(text: str) -> str | None:
    """A semicolon, a comma, or None for white space. Beside either other, a comma is decimal."""
    if ";" in text.rstrip(";") or (text.endswith(";") and "," not in text and " " not in text):
        return ";"
    return "," if "," in text and not _SPACED_DIGITS.search(text) else None


@functools.lru_cache(maxsize=256)
def _bit(cell: str) -> int:
    cell = cell.strip().rstrip(",;").lower()
    if len(cell) > 1 and cell.isdigit():
        return _NOT_A_BIT  # "01" may be two entries.
    value = _WORDS.get(cell, number(cell.replace(",", ".")))
    return int(value == 1) if value in (0, 1) else _NOT_A_BIT


def _counts_up(cells: list[str]) -> bool:
    start = number(cells[0]) if cells else None
    return start in (0, 1) and all(
        number(cell) == expected for expected, cell in enumerate(cells, int(start == 1))
    )


def _fault(cell: str, column: int) -> str:
    if not cell:
        return f"the cell in column {column} is empty: write each zero as 0"
    if number(cell.replace(",", ".")) is None:
        return f"{quoted(cell)} in column {column} is not a number"
    return f"the matrix is not binary: column {column} holds {quoted(cell)}"
