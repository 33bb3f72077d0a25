"""MacKay's alist format, and the shortened forms of it that are in circulation.

The header gives two sizes and two largest degrees. Then come the degrees (optional), one list of
1-based indices for each column, and one for each row (optional).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rareber.errors import InputError
from rareber.files import limits
from rareber.files.matrix import from_entries
from rareber.files.text import Line


@dataclass
class _Section:
    """What the header promises of the first or the second group of lists."""

    name: str
    count: int
    largest_index: int
    largest_degree: int
    degrees: list[int] | None = None


@dataclass
class _Lists:
    """A group of lists as read: an entry for each index in them."""

    owners: np.ndarray
    indices: np.ndarray
    lines: list[Line]
    end: int


def read_alist(lines: list[Line]) -> sparse.csr_array:
    """The matrix whose columns are the file's first lists."""
    first, second = _header(lines)
    body = lines[2:]
    widths = [len(line.fields()) for line in body[:2]]
    fits_degrees = widths == [first.count, second.count]
    fits_lists = max(widths) <= first.largest_degree
    if fits_degrees and fits_lists:  # Only in tiny or full matrices.
        try:
            return _matrix(body, first, second)
        except InputError:
            pass
    if fits_degrees or not fits_lists:
        body = _take_degrees(_take_degrees(body, first), second)
        if not body:
            raise lines[-1].error("the file ends after the degrees, with no index lists")
    return _matrix(body, first, second)


def _header(lines: list[Line]) -> tuple[_Section, _Section]:
    if len(lines[0].fields()) not in (2, 3):
        raise lines[0].error("an alist starts with its counts of columns and rows")
    columns, rows, *field = lines[0].integers()
    if field not in ([], [2]):
        raise lines[0].error(
            f"the header describes a non-binary code over GF({field[0]}); "
            "only binary codes are supported"
        )
    with lines[0].blamed():
        limits.check_shape(rows, columns)
    if len(lines) < 3:
        raise lines[-1].error("the file ends after the alist header")
    largest = lines[1].integers()
    if len(largest) != 2 or min(largest) < 0:
        raise lines[1].error("an alist needs the largest column degree and row degree here")
    first = _Section("first", columns, rows, largest[0])
    return first, _Section("second", rows, columns, largest[1])


def _take_degrees(body: list[Line], section: _Section) -> list[Line]:
    """Read a section's degrees, which may be wrapped, and return the lines after them."""
    if not body:
        raise InputError("the file ends within the alist's degrees")
    degrees: list[int] = []
    used = 0
    while used < len(body) and len(degrees) < section.count:
        degrees += body[used].integers()
        used += 1
    if len(degrees) != section.count:
        raise body[0].error(
            f"found {len(body[0].fields())} numbers, but the alist header calls for "
            f"{section.count} degrees, or a list of indices no longer than the largest degree"
        )
    largest = min(section.largest_degree, section.largest_index)
    for degree in (min(degrees), max(degrees)):
        if not 0 <= degree <= largest:
            raise body[0].error(f"degree {degree} is outside the header's range, 0 to {largest}")
    with body[0].blamed():
        limits.check_ones(sum(degrees))
    section.degrees = degrees
    return body[used:]


def _matrix(body: list[Line], first: _Section, second: _Section) -> sparse.csr_array:
    columns = _read_lists(body, 0, first)
    matrix = from_entries((second.count, first.count), columns.indices, columns.owners)
    if columns.end == len(body):
        _check_row_degrees(matrix, second, body[-1])
        return matrix
    rows = _read_lists(body, columns.end, second)
    if rows.end < len(body):
        raise body[rows.end].error("the file goes on after the last list that its header announces")
    differences = (matrix != from_entries(matrix.shape, rows.owners, rows.indices)).tocoo()
    if differences.nnz:
        row, column = differences.row[0], differences.col[0]
        here, there = rows.lines[row], columns.lines[column]
        index, absent = column + 1, row + 1
        if matrix[row, column]:
            here, there, index, absent = there, here, absent, index
        raise here.error(
            f"the column and row lists disagree: this list has {index}, "
            f"but list {index} of the other group (line {there.number}) lacks {absent}"
        )
    return matrix


def _read_lists(body: list[Line], position: int, section: _Section) -> _Lists:
    indices: list[int] = []
    counts, lines = [], []
    for owner in range(section.count):
        degree = section.degrees[owner] if section.degrees else None
        line = body[min(position, len(body) - 1)]
        if degree == 0 and (position == len(body) or any(line.integers())):
            listed = []  # An empty list without padding is a blank line.
        elif position == len(body):
            raise line.error(
                f"the file is cut short: it ends after {owner} of the {section.count} lists "
                f"of its {section.name} group, so {section.count - owner} are missing"
            )
        else:
            listed = _read_list(line, degree, section)
            position += 1
        indices += listed
        limits.check_ones(len(indices))
        counts.append(len(listed))
        lines.append(line)
    owners = np.repeat(np.arange(section.count), counts)
    return _Lists(owners, np.array(indices, np.int64) - 1, lines, position)


def _read_list(line: Line, degree: int | None, section: _Section) -> list[int]:
    listed = line.integers()
    while listed and listed[-1] == 0:
        listed.pop()
    if degree and len(listed) == 2 * degree:
        raise line.error(
            f"this list has {len(listed)} numbers, but its degree is {degree}. If they are pairs "
            "of index and value, the code is non-binary, and only binary codes are supported"
        )
    if listed and not 1 <= min(listed) <= max(listed) <= section.largest_index:
        wrong = min(listed) if min(listed) < 1 else max(listed)
        hint = " (an alist counts from 1, and pads with 0 only at the end)" if wrong == 0 else ""
        raise line.error(f"index {wrong} is outside 1 to {section.largest_index}{hint}")
    if degree is not None and len(listed) != degree:
        raise line.error(f"this list has {len(listed)} indices, but its degree is {degree}")
    if len(listed) > section.largest_degree:
        raise line.error(
            f"this list has {len(listed)} indices, "
            f"but the header's largest degree is {section.largest_degree}"
        )
    if len(set(listed)) < len(listed):
        ordered = np.sort(listed)
        raise line.error(f"index {ordered[1:][np.diff(ordered) == 0][0]} is listed twice")
    return listed


def _check_row_degrees(matrix: sparse.csr_array, section: _Section, last: Line) -> None:
    """Without row lists, the degrees are the only check on the column lists."""
    found = np.diff(matrix.indptr)
    if section.degrees:
        wrong = found != section.degrees
    else:
        wrong = (found == 0) | (found > min(section.largest_degree, section.largest_index))
    if wrong.any():
        row = int(np.argmax(wrong))
        allowed = section.degrees[row] if section.degrees else f"1 to {section.largest_degree}"
        raise last.error(
            f"index {row + 1} occurs {found[row]} times in the lists that end here, "
            f"but the header gives it a degree of {allowed}"
        )
