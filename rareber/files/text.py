"""From bytes to numbered lines, whichever editor or system saved the file."""

import codecs
import re
from contextlib import AbstractContextManager
from typing import NamedTuple

from rareber.errors import InputError
from rareber.files import limits
from rareber.files.source import located

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
]
_TYPOGRAPHY = {
    **dict.fromkeys([0xA0, *range(0x2000, 0x200B), 0x202F, 0x205F, 0x3000], " "),
    **dict.fromkeys([0x200B, 0x200E, 0x200F, 0x2060, 0xFEFF], ""),
    **dict.fromkeys([0x2010, 0x2011, 0x2013, 0x2014, 0x2212], "-"),
    **dict.fromkeys([0x201C, 0x201D], '"'),
    **dict.fromkeys([0x2028, 0x2029], "\n"),
    **{0xFF10 + digit: str(digit) for digit in range(10)},
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
# A spreadsheet's error value is a bad cell. As a comment it would hide a row.
_COMMENT = re.compile(r"(?:#(?!N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!)|%|//|```).*")
# int() takes underscores, and more digits than an index or a message can hold.
_NOT_PLAIN_INTEGERS = re.compile(r"_|[0-9]{19}")
_SEPARATORS = str.maketrans(",;\"'|", "     ")
_BLANK = " \t\f\v,;\"'"


class Line(NamedTuple):
    """A line without its comment and outer spaces, and its number as an editor shows it."""

    number: int
    text: str

    def error(self, cause: str) -> InputError:
        return InputError(f"line {self.number}: {cause}")

    def blamed(self) -> AbstractContextManager[None]:
        """A context whose InputErrors name this line."""
        return located(f"line {self.number}")

    def fields(self) -> list[str]:
        """What stands between spaces, commas, semicolons, bars and quotes."""
        return self.text.translate(_SEPARATORS).split()

    def integers(self) -> list[int]:
        """The fields as whole numbers, which may be spelled 3, 3.0 or 3e+00."""
        if not _NOT_PLAIN_INTEGERS.search(self.text):
            try:
                return list(map(int, self.text.split()))
            except ValueError:
                pass
        return [self.integer(field) for field in self.fields()]

    def integer(self, field: str) -> int:
        value = number(field)
        if value is None or not value.is_integer():
            raise self.error(f"{quoted(field)} is not a whole number")
        if abs(value) >= 2**63:
            raise self.error(f"{quoted(field)} is too large")
        return int(value)


def number(field: str) -> float | None:
    """The value of a field, or None if it is not a number."""
    try:
        return None if "_" in field else float(field)
    except ValueError:
        return None


def quoted(field: str) -> str:
    """A field as a message shows it."""
    return repr(field if len(field) <= 30 else field[:27] + "...")


def decode(data: bytes) -> str:
    """The text of a file, with plain spaces and digits, and a line feed ending each line."""
    text = _characters(data)
    if not text.isascii():
        text = text.translate(_TYPOGRAPHY)
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")  # DOS ends a file with Ctrl-Z.
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"line {line}: byte {ord(control[0]):#04x} is not text: "
            "the file is damaged, or in a binary format that is not supported"
        )
    if text.count("\n") > limits.MAX_LINES:
        raise InputError(f"the file is too large: the limit is {limits.MAX_LINES:,} lines")
    return text


def content_lines(text: str) -> list[Line]:
    """The lines of decoded text that hold more than a comment or empty cells."""
    lines = enumerate(_COMMENT.sub("", text).split("\n"), start=1)
    return [Line(index, line.strip()) for index, line in lines if line.strip().strip(_BLANK)]


def comment_lines(text: str) -> list[Line]:
    """The comments of decoded text, with their marks."""
    comments, number, position = [], 1, 0
    for found in _COMMENT.finditer(text):
        number, position = number + text.count("\n", position, found.start()), found.start()
        comments.append(Line(number, found[0].strip()))
    return comments


def _characters(data: bytes) -> str:
    if encoding := _wide_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(
                f"the file is not valid {encoding.upper()} text: "
                "it is damaged, or in a binary format that is not supported"
            ) from None
    data = data.removeprefix(codecs.BOM_UTF8)
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        # Code pages agree on digits and signs, so a wrong one garbles only comments and titles.
        return data.decode("cp1252", errors="replace")


def _wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, from the byte-order mark or from where the zero bytes fall."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:4096]
    zeros = [sample[offset::4].count(0) > len(sample) / 8 for offset in range(4)]
    if zeros[1] and zeros[2] and zeros[0] != zeros[3]:
        return "utf-32-be" if zeros[0] else "utf-32-le"
    even, odd = (sample[offset::2].count(0) > len(sample) / 4 for offset in range(2))
    if even != odd:
        return "utf-16-be" if even else "utf-16-le"
    return None
