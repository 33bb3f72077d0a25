"""From the text of a file of points to rows of cells, and from a cell to its number."""

import csv
import re
from typing import NamedTuple

from rareber.errors import InputError
from rareber.files.text import Line, quoted

_REAL = r"(?:\d++(?:\.\d*+)?|\.\d++)(?:[ed][+-]?\d++)?"
_IMAGINARY = rf"(?:{_REAL}\*?[ij]|1?[ij]\*{_REAL}|[ij]{_REAL}|[ij])"
_PLAIN = re.compile(rf"[+-]?(?:{_REAL}|nan|inf|infinity)")
_COMPLEX = re.compile(rf"([+-]?{_REAL}(?=[+-]))?(\+?-|\+?)({_IMAGINARY})")
# `1 + 2j`, and numpy's `1. +2.j`. Its `1. -2.j` could be two numbers.
_SPACED = re.compile(rf"(?<=[\d.]) *([+-] +|\+)(?=-?{_IMAGINARY}(?![\w.]))", re.IGNORECASE)
_NUMPY_PLUS = re.compile(rf"[\d.] +\+{_IMAGINARY}(?![\w.])", re.IGNORECASE)
_LOOSE_MINUS = re.compile(rf"(?<=[\d.]) +(?=-{_IMAGINARY}(?![\w.]))", re.IGNORECASE)
_UNSIGNED_IMAGINARY = re.compile(rf"(?<![\w.+*-]){_IMAGINARY}(?![\w.])", re.IGNORECASE)
LITERAL_START = re.compile(r"(?:[A-Za-z_][\w .:<>\[\]]*=\s*)?(?:[\w.]*array\(\s*)?[\[{]|\(")
_LITERAL_NOISE = re.compile(r"^[^=]*=|,\s*dtype=[\w.]+|[A-Za-z_][\w.]+(?=\()|\.\.\.$")
# Only around a complex number: a spreadsheet puts negative numbers in brackets.
BRACKETED = re.compile(r"(?:[A-Za-z_][\w.]*)?\(([^\s,;()]*\d[ijIJ])\)")
_UNIT = re.compile(r"(?<=[A-Za-z]) *[(\[][^\d()\[\]]*[)\]]")
_ANGLE_UNIT = re.compile(
    r"(?<=[^\W\d])(?: *[(\[] *(?:in )?| in | */ *| *(?=°))(deg(?:rees?)?|°|rad(?:ians?)?|db)"
    r"(?![^\W\d])(?: *[)\]])?",
    re.IGNORECASE,
)


class Row(NamedTuple):
    line: Line
    cells: list[str]


def value(cell: str) -> float | complex | None:
    """The number in a cell, such as 0.5, 1e-3, 1-2i or 1+j2. None if it holds none."""
    text = cell.lower()
    if _PLAIN.fullmatch(text):
        return float(text.replace("d", "e"))
    if match := _COMPLEX.fullmatch(text):
        real, sign, imaginary = match.groups("0")
        size = re.sub(r"^1[ij]\*|[ij*]", "", imaginary).replace("d", "e") or "1"
        return complex(float(real.replace("d", "e")), float(sign[-1:] + size))
    return None


def with_angle_units(text: str) -> str:
    """Names with the units that change their meaning joined on: `phase (°)` as `phase_deg`."""
    return _ANGLE_UNIT.sub(lambda found: "_" + found[1].replace("°", "deg"), text)


def join_complex(lines: list[Line]) -> list[Line]:
    """Close the spaces inside complex numbers."""
    text = "\n".join(line.text for line in lines)
    loose = next((line for line in lines if _LOOSE_MINUS.search(line.text)), None)
    one_each = all(len(line.text.split()) <= 2 for line in lines) and len(lines) > 1
    lines = [Line(n, _SPACED.sub(lambda m: m[1].strip(), line)) for n, line in lines]
    if loose is None:
        return lines
    if _NUMPY_PLUS.search(text) or re.search("[,;\t]", text):
        return [Line(n, _LOOSE_MINUS.sub("", line)) for n, line in lines]
    if one_each or _UNSIGNED_IMAGINARY.search(text):
        return lines
    raise loose.error(
        f"{quoted(loose.text)} is ambiguous: a space before a minus may end a number or lie "
        "inside one. Put commas between the numbers."
    )


def literal_rows(lines: list[Line]) -> list[Row]:
    """The rows of a Python, JSON, C or MATLAB literal. A flat list becomes one column."""
    rows: list[Row] = []
    cells: list[str] = []
    wrapped = False
    for line in lines:
        for token in re.findall(r"[\])};]|[^\s,;()\[\]{}]+", _LITERAL_NOISE.sub("", line.text)):
            if token not in "])};":
                cells.append(token)
            elif cells:
                rows.append(Row(line, cells))
                cells = []
        wrapped |= bool(cells) and not line.text.endswith((",", "...", "[", "{"))
    if cells or sum(map(lines[-1].text.count, "])}")) == 0:
        raise lines[-1].error("a bracket is not closed: is the file cut short?")
    if len(rows) > 1:
        return rows
    if not rows:
        raise InputError("the list holds no points")
    if wrapped and not any(isinstance(value(cell), complex) for cell in rows[0].cells):
        raise InputError(
            "the list is ambiguous: its lines may be points, or a wrapped list of real levels. "
            "Remove the brackets, or end each line with a semicolon or a comma."
        )
    return [Row(rows[0].line, [cell]) for cell in rows[0].cells]


def separator_of(lines: list[Line], decimal: str | None) -> str:
    """What stands between cells. A space stands for any run of spaces and tabs."""
    texts = [line.text for line in lines if re.search(r"\d", line.text)] or [lines[0].text]
    for mark in ";|":
        # Where all columns but one are empty, only the header shows the separator.
        shown = [line.text for line in lines] if texts[-1].count(mark) else []
        is_in_header = any(re.fullmatch(rf"[A-Za-z]+\{mark}[A-Za-z]+", text) for text in shown)
        if is_in_header or any(mark in text.strip(mark) for text in texts[-3:]):
            return mark
    last = texts[-1]
    if '","' in last or re.search(r'",|,"', last):
        return ","
    texts = [text for text in texts if not re.search(r"[a-cf-hk-z]", text, re.IGNORECASE)]
    parted = [text for text in texts if re.search(r",(?!\d)|(?<!\d),|\.", text)]
    if decimal == "comma" or not any("," in text for text in texts or [last]):
        return "\t" if "\t" in last else " "
    if decimal == "point" or parted or not texts:
        return ","
    if any(re.search(r"\s", text) for text in texts):
        return "\t" if "\t" in last else " "
    header = [line.text for line in lines if line.text not in texts]
    if header and header[-1].count(",") == last.count(","):
        return ","
    raise next(line for line in lines if "," in line.text and line.text in texts).error(
        "a comma here is ambiguous: it may be a decimal mark or part two numbers. "
        "Add :decimal=comma or :decimal=point to the file's name."
    )


def split(line: Line, separator: str) -> list[str]:
    text = _UNIT.sub("", with_angle_units(line.text))
    if separator in " \t" and not ("\t" in text and re.search(r"[A-Za-z]{2}", text)):
        cells = text.split()
    else:
        try:
            delimiter = "\t" if separator == " " else separator
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise line.error(f"the cells cannot be read: {error}") from None
    return [cell.strip().strip("\"'").strip() for cell in cells]


def without_empty_columns(rows: list[Row]) -> list[Row]:
    used = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    return [Row(row.line, [row.cells[i] for i in used if i < len(row.cells)]) for row in rows]


def with_decimal_points(rows: list[Row]) -> list[Row]:
    numbers = [(r.line, c) for r in rows for c in r.cells if value(c.replace(",", ".")) is not None]
    if any("," in cell for _, cell in numbers):
        for line, cell in numbers:
            if "." in cell:
                raise line.error(f"{quoted(cell)} is ambiguous in a file with decimal commas")
    return [
        Row(line, [c if value(c.replace(",", ".")) is None else c.replace(",", ".") for c in cells])
        for line, cells in rows
    ]
