"""Dividing text into its matrices, each with the titles and comments that describe it."""

import re
from dataclasses import dataclass, field
from functools import partial

from rareber.errors import InputError
from rareber.files import limits, literals
from rareber.files.dense import is_mostly_bits
from rareber.files.grid import is_absent
from rareber.files.roles import bare, heads, role_of_name
from rareber.files.text import Line, comment_lines, content_lines, number, quoted
from rareber.files.variables import Variable

_WORD = re.compile(r"(?<!\S)[^\W\d]|[^\W\d]{2}")
_LETTER = re.compile(r"[^\W\d]")
_JSON_OBJECT = re.compile(r'(?m:^)[ \t]*(\{)\s*"[^\W\d]')
_JSON_KEY = re.compile(r',\s*(?="[^\W\d][\w -]*"\s*:)')
_STATEMENT_END = re.compile(r";\s*(?=[^\W\d]\w*\s*=)")
_CHANGE = re.compile(r"(\w+)\s*(?:[(\[].*[)\]])?\s*[-+*^%]?=(?!\s*[-\d.]+\W*$)")


@dataclass
class Section:
    """The lines of one matrix.

    Attributes:
        name: The variable that it is assigned to, if any.
        titles: The lines of words above it.
        notes: Those, and the comments above it.
        footer: The lines of words below it, if it is the last.
    """

    name: str = ""
    titles: list[Line] = field(default_factory=list)
    notes: list[Line] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    footer: list[Line] = field(default_factory=list)

    @property
    def label(self) -> str:
        """Its name, or else the one that its heading gives."""
        for note in [] if self.name else reversed(self.notes):
            if role := heads(note):
                word = bare(note.text)
                return word if word.isidentifier() else "G" if role == "generator" else "H"
        return self.name


def is_title(line: Line) -> bool:
    """Whether a line above the numbers may be skipped. A damaged first row may not."""
    fields = line.fields()
    are_numbers = [number(field) is not None for field in fields]
    if all(are_numbers):
        return not fields
    if any(are_numbers) and all(number(field) is not None or is_absent(field) for field in fields):
        return False
    if literals.opens_literal(line.text) or is_mostly_bits(line) or literals.column_range(line):
        return False
    if literals.has_row_label(line) and all(are_numbers[2:]) and are_numbers[-1]:
        return False
    return bool(_WORD.search(" ".join(fields))) or not any(are_numbers)


def _is_prose(line: Line) -> bool:
    """Whether a line below numbers is surely no row, not even a damaged or labelled one."""
    fields = line.fields()
    numbers = sum(number(field) is not None or field == "-" for field in fields)
    if not _LETTER.search(line.text):
        return not numbers and not re.search(r"\d|\.\.\.|…", line.text)
    starts_as_row = number(fields[0]) is not None or fields[0].lower().startswith(("true", "false"))
    is_wordy = 2 * numbers < len(fields) and bool(re.search(r"[^\W\d]{2}", line.text))
    return is_wordy and not starts_as_row and is_title(line)


class _Divider:
    def __init__(self) -> None:
        self.sections = [Section()]
        # The words since the last row, each with whether it is a comment.
        self.pending: list[tuple[Line, bool]] = []
        self.depth = 0

    def take(self, line: Line) -> None:
        current = self.sections[-1]
        if self.depth > 0:
            self._extend_literal(line)
        elif current.lines and not self.pending and line.text[0].isdigit():
            current.lines.append(line)
        elif (found := literals.ASSIGNMENT.match(line.text)) and self._assigns(line, found):
            pass
        elif (not current.lines and is_title(line)) or (current.lines and self._is_between(line)):
            self.pending.append((line, False))
        else:
            self._add_row(line)

    def _is_between(self, line: Line) -> bool:
        is_statement = literals.ASSIGNMENT.match(line.text) or _CHANGE.match(line.text)
        return bool(is_statement) or _is_prose(line) or (bool(heads(line)) and is_title(line))

    def _assigns(self, line: Line, found: re.Match[str]) -> bool:
        """Start a section for `H = [`, or for `H =` above the rows."""
        rest = line.text[found.end() :]
        is_literal = literals.starts_with_bracket(rest) and (
            literals.opens_literal(rest.partition("]")[0])
            or bool(self.sections[-1].lines)
            or rest.count("[") > rest.count("]")
        )
        if not is_literal and rest.strip(',;"'):
            return False
        self._begin(found[1] or found[2])
        if is_literal:
            self._extend_literal(Line(line.number, rest))
        return True

    def _extend_literal(self, line: Line) -> None:
        self.depth = max(self.depth + literals.depth_of(line.text), 0)
        self.sections[-1].lines.append(line)

    def _begin(self, name: str) -> None:
        if self.sections[-1].lines:
            self.sections.append(Section())
            limits.check_variables(len(self.sections))
        section = self.sections[-1]
        section.name = name
        section.titles += [line for line, is_comment in self.pending if not is_comment]
        section.notes += [line for line, _ in self.pending]
        self.pending = []

    def _add_row(self, line: Line) -> None:
        current = self.sections[-1]
        if not current.lines:
            self._begin(current.name)
        elif self._starts_another(current, line):
            self._begin("")
        else:  # Words amid the rows are an error, which the layout's reader words.
            current.lines += [line for line, is_comment in self.pending if not is_comment]
            self.pending = []
        if literals.starts_with_bracket(line.text):
            self._extend_literal(line)
        else:
            self.sections[-1].lines.append(line)

    def _starts_another(self, current: Section, line: Line) -> bool:
        """Comments within an alist or below a QC header often speak of H too."""
        if literals.starts_with_bracket(current.lines[0].text) and current.name:
            return True
        roles = {heads(note) for note, _ in self.pending} - {None}
        if not roles or literals.column_range(line):
            return False
        is_generator = "generator" in roles or role_of_name(current.label) == "generator"
        return is_mostly_bits(current.lines[0]) or (
            len(current.lines) > 2 and is_generator and role_of_name(current.label) not in roles
        )


def _statements(line: Line) -> list[Line]:
    """A line's assignments, of which JSON and MATLAB put several on one."""
    if "=" not in line.text and ":" not in line.text:
        return [line]
    parts = (part for piece in _JSON_KEY.split(line.text) for part in _STATEMENT_END.split(piece))
    return [Line(line.number, part.strip()) for part in parts if part.strip()]


def sections_of(text: str) -> list[Variable]:
    """A variable for each matrix in the text, which loads as its `Section`."""
    if found := _JSON_OBJECT.search(text):
        text = text[: found.start(1)] + "".join(text[found.end(1) :].rsplit("}", 1))
    divider, comments = _Divider(), comment_lines(text)[::-1]
    lines = [part for line in content_lines(text) for part in _statements(line)]
    for line in lines:
        while comments and comments[-1].number < line.number:
            comment = comments.pop()
            if not divider.depth:
                divider.pending.append((comment, True))
        divider.take(line)
    sections = [section for section in divider.sections if section.lines]
    if not sections:
        raise InputError("the file holds no matrix: it has no line of numbers")
    sections[-1].footer = [line for line, is_comment in divider.pending if not is_comment]
    changes = [(line, found[1]) for line in lines if (found := _CHANGE.match(line.text))]
    return [
        Variable(section.label, _shape(section), partial(_unchanged, section, changes), None)
        for section in sections
    ]


def _shape(section: Section) -> tuple[int, int]:
    """Enough to tell a matrix from a vector or a scalar."""
    try:
        rows = literals.plain_rows(section.lines[:64])
    except InputError:
        return 2, 2
    fields = rows[-1].fields()
    return len(rows), len(fields[0]) if len(fields) == 1 and len(rows) > 1 else len(fields)


def _unchanged(section: Section, changes: list[tuple[Line, str]]) -> Section:
    """A script may go on to alter the matrix, or to build the real one from it."""
    for line, name in changes:
        builds = role_of_name(name) and section.name and not role_of_name(section.name)
        if line.number > section.lines[-1].number and (name == section.name or builds):
            raise line.error(
                f"{quoted(line.text)} computes the matrix, and code in a file is never run: "
                "run it, and save the result"
            )
    return section
