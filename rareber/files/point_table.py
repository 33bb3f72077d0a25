"""Finding the rows of points among a file's titles, header and footer."""

import re
from typing import NamedTuple

from rareber.errors import InputError
from rareber.files.point_cells import (
    BRACKETED,
    LITERAL_START,
    Row,
    join_complex,
    literal_rows,
    separator_of,
    split,
    value,
    with_decimal_points,
    without_empty_columns,
)
from rareber.files.text import Line, content_lines, quoted


class Cells(NamedTuple):
    """The rows of a file, below its titles and header."""

    rows: list[Row]
    header: list[str] | None = None
    # The last comment or title above the rows, which may be a header as numpy writes it.
    comment: str = ""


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
        above, *body = without_empty_columns(rows[first - 1 :])
        # A mistyped first point must not pass for a title.
        if re.match(r"[+-]?\.?\d|[+-][ij]", above.line.text) and not re.search(
            "[A-Za-z]{3}", above.line.text
        ):
            raise above.line.error(f"{quoted(above.line.text)} is not a number")
        if len(above.cells) == len(body[0].cells) and all(above.cells[1:]):
            return body, above.cells
    return without_empty_columns(rows[first:]), None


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
        return without_empty_columns(body)
    sizes = sorted(map(str, [len(body), width]))
    sized = [str(len(body)), str((len(body) - 1).bit_length())]
    counts = cells in (sized[:1], sized) or sorted(cells) == sizes
    if counts and len(cells) != width:
        return without_empty_columns(body)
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
    lines = [Line(number, BRACKETED.sub(r"\1", line)) for number, line in join_complex(lines)]
    lines = _without_footer(lines)
    names = None
    if LITERAL_START.match(lines[0].text):
        rows = literal_rows(lines)
        rows = rows[1:] or rows if header else rows
    else:
        separator = separator_of(lines, decimal)
        if separator == " ":
            lines = [Line(number, line.rstrip(";")) for number, line in lines]
        rows, names = _table(with_decimal_points([Row(x, split(x, separator)) for x in lines]))
    above = [line for line in text.split("\n")[: rows[0].line.number - 1] if line.strip()]
    if names is None and not LITERAL_START.match(lines[0].text):
        rows = _without_header(rows, header, are_named)
    return Cells(_rectangular(rows), names, above[-1] if above else "")
