"""From the text of a file of points to rows of cells, and from a cell to its number."""

import csv
import re
from typing import NamedTuple

from rareber.errors import InputError
from rareber.files.text import Line, content_lines, quoted

_REAL = r"(?:\d++(?:\.\d*+)?|\.\d++)(?:[ed][+-]?\d++)?"
_IMAGINARY = rf"(?:{_REAL}\*?[ij]|1?[ij]\*{_REAL}|[ij]{_REAL}|[ij])"
_PLAIN = re.compile(rf"[+-]?(?:{_REAL}|nan|inf|infinity)")
_COMPLEX = re.compile(rf"([+-]?{_REAL}(?=[+-]))?(\+?-|\+?)({_IMAGINARY})")
# `1 + 2j`, and numpy's `1. +2.j`. Its `1. -2.j` could be two numbers.
_SPACED = re.compile(rf"(?<=[\d.]) *([+-] +|\+)(?=-?{_IMAGINARY}(?![\w.]))", re.IGNORECASE)
_NUMPY_PLUS = re.compile(rf"[\d.] +\+{_IMAGINARY}(?![\w.])", re.IGNORECASE)
_LOOSE_MINUS = re.compile(rf"(?<=[\d.]) +(?=-{_IMAGINARY}(?![\w.]))", re.IGNORECASE)
_UNSIGNED_IMAGINARY = re.compile(rf"(?<![\w.+*-]){_IMAGINARY}(?![\w.])", re.IGNORECASE)
_LITERAL_START = re.compile(r"(?:[A-Za-z_][\w .:<>\[\]]*=\s*)?(?:[\w.]*array\(\s*)?[\[{]|\(")
_LITERAL_NOISE = re.compile(r"^[^=]*=|,\s*dtype=[\w.]+|[A-Za-z_][\w.]+(?=\()|\.\.\.$")
# Only around a complex number: a spreadsheet puts negative numbers in brackets.
_BRACKETED = re.compile(r"(?:[A-Za-z_][\w.]*)?\(([^\s,;()]*\d[ijIJ])\)")
_UNIT = re.compile(r"(?<=[A-Za-z]) *[(\[][^\d()\[\]]*[)\]]")
_ANGLE_UNIT = re.compile(
    r"(?<=[^\W\d])(?: *[(\[] *(?:in )?| in | */ *| *(?=°))(deg(?:rees?)?|°|rad(?:ians?)?|db)"
    r"(?![^\W\d])(?: *[)\]])?",
    re.IGNORECASE,
)


class Row(NamedTuple):
    line: Line
    cells: list[str]


class Cells(NamedTuple):
    """The rows of a file, below its titles and header."""

    rows: list[Row]
    header: list[str] | None = None
    # The last comment or title above the rows, which may be a header as numpy writes it.
    comment: str = ""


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


def _join_complex(lines: list[Line]) -> list[Line]:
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


def _literal_rows(lines: list[Line]) -> list[Row]:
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


def _separator(lines: list[Line], decimal: str | None) -> str:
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


def _split(line: Line, separator: str) -> list[str]:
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


def _without_empty_columns(rows: list[Row]) -> list[Row]:
    used = sorted({index for row in rows for index, cell in enumerate(row.cells) if cell})
    return [Row(row.line, [row.cells[i] for i in used if i < len(row.cells)]) for row in rows]


def _with_decimal_points(rows: list[Row]) -> list[Row]:
    numbers = [(r.line, c) for r in rows for c in r.cells if value(c.replace(",", ".")) is not None]
    if any("," in cell for _, cell in numbers):
        for line, cell in numbers:
            if "." in cell:
                raise line.error(f"{quoted(cell)} is ambiguous in a file with decimal commas")
    return [
        Row(line, [c if value(c.replace(",", ".")) is None else c.replace(",", ".") for c in cells])
        for line, cells in rows
    ]


def _holds_numbers(row: Row) -> bool:
    return any(value(c) is not None and not re.fullmatch(r"[ij]\d?", c.lower()) for c in row.cells)


def _table(rows: list[Row]) -> tuple[list[Row], list[str] | None]:
    """The rows from the first with numbers, and the header if one stands above it."""
    width = sum(map(bool, rows[-1].cells))
    for first, row in enumerate(rows):
        is_title = row.line.text[0].isalpha() and sum(map(bool, row.cells)) != width
        is_unit = row.cells in (["j"], ["i"]) and any(
            isinstance(value(other.cells[0]), complex) for other in rows[first + 1 :]
        )
        if is_unit or (_holds_numbers(row) and not (is_title and value(row.cells[0]) is None)):
            break
    else:
        raise InputError("the file holds no numbers")
    if first:
        above, *body = _without_empty_columns(rows[first - 1 :])
        # A mistyped first point must not pass for a title.
        if re.match(r"[+-]?\.?\d|[+-][ij]", above.line.text) and not re.search(
            "[A-Za-z]{3}", above.line.text
        ):
            raise above.line.error(f"{quoted(above.line.text)} is not a number")
        if len(above.cells) == len(body[0].cells) and all(above.cells[1:]):
            return body, above.cells
    return _without_empty_columns(rows[first:]), None


def _rectangular(rows: list[Row]) -> list[Row]:
    first = rows[0]
    for line, cells in rows:
        if len(cells) != len(first.cells):
            raise line.error(
                f"this row has {len(cells)} value(s), but that on line {first.line.number} has "
                f"{len(first.cells)}"
            )
    return rows


def _without_footer(lines: list[Line]) -> list[Line]:
    """Without the lines of words below the points. Rows that start with names are no footer."""
    end = len(lines)
    while end and _is_words(lines[end - 1]):
        end -= 1
    ends_with_point = end > 1 and re.match(r"\W*\d|[\])}]", lines[end - 1].text)
    return lines[:end] if ends_with_point else lines


def _is_words(line: Line) -> bool:
    words = re.findall(r"[^\s,;|]+", line.text)
    numbers = sum(value(word) is not None for word in words)
    starts_with_word = re.match(r"\W*[^\W\d]{3}", line.text) and value(words[0]) is None
    # A row that names its constellation ends with coordinates.
    is_row = numbers and value(words[-1]) is not None and re.search(r"\S[,;\t|]\S", line.text)
    return bool(starts_with_word) and len(words) > 1 and 2 * numbers < len(words) and not is_row


def _without_header(rows: list[Row], header: bool | None, are_named: bool) -> list[Row]:
    """The rows below a line of numbers that counts the points or numbers the columns.

    Where that line is as wide as the others it may be a point, and the key must say.
    """
    if len(rows) < 3 - bool(header):
        return rows
    first, body = rows[0], rows[1:]
    cells, width = [cell for cell in first.cells if cell], len(body[0].cells)
    numbers_columns = cells == list(map(str, range(len(cells))))
    index = {row.cells[0] for row in body if row.cells[0].isdecimal()}
    if numbers_columns and len(cells) == width - 1 and len(index) == len(body):
        return [Row(line, cells[1:]) for line, cells in body]  # With the index of pandas.
    if header:
        return _without_empty_columns(body)
    sizes = sorted(map(str, [len(body), width]))
    sized = [str(len(body)), str((len(body) - 1).bit_length())]
    counts = cells in (sized[:1], sized) or sorted(cells) == sizes
    if counts and len(cells) != width:
        return _without_empty_columns(body)
    is_odd = numbers_columns and len(cells) == width and _is_odd_one(first, body)
    if header is None and (counts or (is_odd and not are_named)):
        other = "the count of points" if counts else "the header that pandas writes"
        raise first.line.error(
            f"this is ambiguous: it may be a point, or {other}. Add :header=true to the name "
            "to leave it out, or :header=false to keep it."
        )
    return rows


def _is_odd_one(first: Row, body: list[Row]) -> bool:
    """Whether the count of points, or the way that they are written, sets the first row apart."""
    numbers = [[value(cell) for cell in row.cells] for row in (first, *body)]
    is_narrow = len(first.cells) == 1
    if numbers[0] in numbers[1:] or (len(body).bit_count() == 1 and (is_narrow or len(body) > 2)):
        return True
    are_fractions = all(re.search("[.j]", cell) for row in body for cell in row.cells)
    return are_fractions and len(numbers).bit_count() > 1 and (is_narrow or "," in first.line.text)


def read_cells(text: str, decimal: str | None, header: bool | None, are_named: bool) -> Cells:
    """`decimal` is "comma" or "point", and `header` says if the first numbers are one.

    None leaves either to the text. Columns that `are_named` by a key have no numbers for names.
    """
    # A percent sign would otherwise start a comment. Priors count only in proportion.
    text = re.sub(r"(?<=\d) ?%(?=[\"']?(?:[,;\t]| *$| +[\d+-]))", "", text, flags=re.MULTILINE)
    lines = [line for line in content_lines(text) if not re.fullmatch(r"sep=.|[-|: =]+", line.text)]
    if not lines:
        raise InputError("the file holds no points")
    lines = [Line(number, _BRACKETED.sub(r"\1", line)) for number, line in _join_complex(lines)]
    lines = _without_footer(lines)
    names = None
    if _LITERAL_START.match(lines[0].text):
        rows = _literal_rows(lines)
        rows = rows[1:] or rows if header else rows
    else:
        separator = _separator(lines, decimal)
        if separator == " ":
            lines = [Line(number, line.rstrip(";")) for number, line in lines]
        rows, names = _table(_with_decimal_points([Row(x, _split(x, separator)) for x in lines]))
    above = [line for line in text.split("\n")[: rows[0].line.number - 1] if line.strip()]
    if names is None and not _LITERAL_START.match(lines[0].text):
        rows = _without_header(rows, header, are_named)
    return Cells(_rectangular(rows), names, above[-1] if above else "")
