"""Matrices as programs print them: in brackets, or in MATLAB's blocks of columns."""

import re
from collections.abc import Iterator

from rareber.files.text import Line, quoted

ASSIGNMENT = re.compile(
    r"""(?:>>\s*)?(?:[\w:<>]+\s+){0,4}?(?:\w+\.)*(?:([^\W\d]\w*)\s*(?:\[\w*\]\s*)*(?:=|<-)"""
    r"""|["']([^\W\d][\w -]*)["']\s*:)\s*"""
)
_OPENING = re.compile(r"(?:[\w.]+\s*\(\s*(?:GF\(2\),\s*)?)*(?=[\[{])")
_ONLY_NUMBERS = re.compile(
    r"(?:[\[\]{}\s,;.\d)-]|true|false|(?:np\.)?nan|e[+-]\d|dtype=[\w.]+)*+", re.I
)
_AFTER_CLOSING = re.compile(r"[\s,;)]*(?:dtype=[\w.]+[\s;)]*)?")
BRACKET_OR_ROW_END = re.compile(r"([\[\]{};])")
_ROW_BEFORE_SEMICOLON = re.compile(r"[01](?:(?:\s+[01])++|(?:,\s*[01]){2,}+)\s*;")
_COLUMNS = re.compile(r"Columns?\W+(\d{1,9})(?:\W+(?:through|and|to)\W+(\d{1,9}))?\W*")
_SPARSE_ENTRY = re.compile(r"\((\d+), *(\d+)\)\s+(?:->\s+)?(\S+)")
_ROW_LABEL = re.compile(r"(?:[A-Za-z]+ ?)?(\d{1,9}) *:(?=\s|$)")


def opens_literal(text: str) -> bool:
    """Whether text starts a bracketed table of numbers, as Python, MATLAB and C write one."""
    opening = _OPENING.match(text)
    return bool(opening and _ONLY_NUMBERS.fullmatch(text, opening.end()))


def starts_with_bracket(text: str) -> bool:
    return bool(_OPENING.match(text))


def depth_of(text: str) -> int:
    """How many more brackets and parentheses a line opens than it closes."""
    return sum(map(text.count, "[{(")) - sum(map(text.count, "]})"))


def column_range(line: Line) -> tuple[int, int] | None:
    """The first and the last of "Columns 1 through 13"."""
    found = _COLUMNS.fullmatch(line.text.lstrip('"'))
    return (int(found[1]), int(found[2] or found[1])) if found else None


def has_row_label(line: Line) -> bool:
    return bool(_ROW_LABEL.match(line.text))


def plain_rows(lines: list[Line]) -> list[Line]:
    """A line for each row, without brackets or labels."""
    first = lines[0]
    if starts_with_bracket(first.text):
        lines = list(_literal_rows(lines))
    elif _ROW_BEFORE_SEMICOLON.match(first.text):
        pieces = (Line(line.number, row.strip()) for line in lines for row in line.text.split(";"))
        lines = [piece for piece in pieces if piece.text]
    elif column_range(first):
        lines = _joined_blocks(lines)
    elif _SPARSE_ENTRY.fullmatch(first.text):
        lines = [Line(number, _SPARSE_ENTRY.sub(r"\1 \2 \3", text)) for number, text in lines]
    elif has_row_label(lines[-1]):
        lines = _unlabelled(lines)
    if not lines:
        raise first.error("the matrix is empty")
    return lines


def _literal_rows(lines: list[Line]) -> Iterator[Line]:
    """Within inner brackets a row may wrap over lines, as it may after MATLAB's three dots."""
    opening = _OPENING.match(lines[0].text)
    lines = [Line(lines[0].number, lines[0].text[opening.end() if opening else 0 :]), *lines[1:]]
    depth = 0
    row: list[str] = []
    for line in lines:
        text = line.text.removesuffix("...").replace("np.nan", "nan")
        ending = [] if line.text.endswith("...") else ["\n"]
        for piece in [*BRACKET_OR_ROW_END.split(text), *ending]:
            if piece in ("[", "]", "{", "}", ";", "\n"):
                if row and (piece != "\n" or depth < 2):
                    yield Line(line.number, " ".join(row))
                    row = []
                depth += (piece in "[{") - (piece in "]}")
                if not 0 <= depth <= 2:
                    raise line.error("the brackets do not describe a matrix of 2 dimensions")
            elif depth:
                row += piece.replace(",", " ").split()
            elif not _AFTER_CLOSING.fullmatch(piece):
                raise line.error(f"{quoted(piece.strip())} is outside the brackets")
    if depth:
        raise lines[-1].error("the file is cut short: a bracket is not closed")


def _joined_blocks(lines: list[Line]) -> list[Line]:
    blocks: list[list[Line]] = []
    titles, width, end = [], 0, 0
    for line in lines:
        if span := column_range(line):
            if span[0] != end + 1:
                raise line.error(f"these columns start at {span[0]}, but {end + 1} comes next")
            width, end = span[1] - end, span[1]
            blocks.append([])
            titles.append(line)
        elif len(fields := line.fields()) != width:
            raise line.error(f"this row has {len(fields)} entries, but its block has {width}")
        else:
            blocks[-1].append(Line(line.number, " ".join(fields)))
    for title, block in zip(titles, blocks, strict=True):
        if len(block) != len(blocks[0]):
            raise title.error(f"this block has {len(block)} rows, and the first {len(blocks[0])}")
    rows = zip(*blocks, strict=True)
    return [Line(parts[0].number, " ".join(part.text for part in parts)) for parts in rows]


def _unlabelled(lines: list[Line]) -> list[Line]:
    """Rows without the `3:` or `row 3:` before each. A line of sizes may stand above them."""
    rows, expected = [], None
    for line in lines:
        label = _ROW_LABEL.match(line.text)
        if expected is not None and (not label or int(label[1]) != expected):
            raise line.error(f"the row with the label {expected} should come here")
        expected = int(label[1]) + 1 if label else None
        rows.append(Line(line.number, line.text[label.end() :].strip()) if label else line)
    return [row for row in rows if row.text]
