"""Workbooks (.xlsx), through openpyxl. A sheet becomes text, to be read by its rules."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from functools import partial
from typing import Any

from rareber.errors import InputError
from rareber.files import limits
from rareber.files.archive import unpacked
from rareber.files.source import reporting_damage
from rareber.files.text import decode, number
from rareber.files.variables import Variable

# openpyxl gives such a formula as an empty cell.
_UNCALCULATED = re.compile(rb"(?:</f>|<f [^<>]*/>)(?:<v ?/>|<v></v>)?</c>")
_EMPTY_TEXT = re.compile(rb't="str"[^<>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)</c>')


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return {"xl/workbook.xml", "[Content_Types].xml"} <= set(archive.namelist())


def sheets(archive: zipfile.ZipFile, data: bytes) -> list[Variable]:
    """The sheets that are not empty, with a line for each row."""
    _check_parts(archive)
    import openpyxl  # Slow to import.

    variables = []
    with reporting_damage("workbook"), warnings.catch_warnings(action="ignore"):
        book = openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        )
        limits.check_variables(len(book.worksheets))
        visited = 0
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some writers announce a wrong size.
            rows = []
            for values in sheet.iter_rows(values_only=True):
                visited += len(values) or 1
                limits.check_cells(visited)
                rows.append(_spelled(values))
            if any(rows):
                width = max(map(len, rows))
                limits.check_cells(width * sum(map(bool, rows)))
                variables.append(Variable(sheet.title, _shape(rows), partial(_text, rows), "sheet"))
    if not variables:
        raise InputError("the workbook is empty")
    return variables


def _check_parts(archive: zipfile.ZipFile) -> None:
    """Refuse what would take long to parse, or be read wrongly, before openpyxl sees it."""
    limits.check_workbook(sum(member.file_size for member in archive.infolist()))
    cells = 0
    for member in archive.infolist():
        with unpacked(archive, member) as stream:
            part = stream.read(member.file_size + 1)
        if b"<!ENTITY" in part:
            raise InputError("the workbook is damaged: it defines XML entities")
        cells += part.count(b"<c ")
        limits.check_cells(cells)
        if len(_UNCALCULATED.findall(part)) > len(_EMPTY_TEXT.findall(part)):
            raise InputError(
                "the workbook has formulas that were never calculated: "
                "open it in a spreadsheet program, and save it again"
            )


def _spelled(values: Iterable[Any]) -> list[str]:
    """A row's cells up to the last that is filled."""
    cells = ["" if value is None else " ".join(str(value).split()) for value in values]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _shape(rows: list[list[str]]) -> tuple[int, ...]:
    """That of the sheet's numbers, by which a sheet of notes is told from one of data."""
    counts = [sum(_is_number(cell) for cell in row) for row in rows]
    return (sum(map(bool, counts)), max(counts)) if any(counts) else ()


def _is_number(cell: str) -> bool:
    is_complex = cell[-1:] in "ij" and re.fullmatch(r"[\d.eE+ -]+[ij]", cell)
    return (
        number(cell.replace(",", ".")) is not None or cell in ("True", "False") or bool(is_complex)
    )


def _text(rows: list[list[str]]) -> str:
    margin = min(next(i for i, cell in enumerate(row) if cell) for row in rows if row)
    width = max(map(len, rows))
    lines = (";".join(row[margin:] + [""] * (width - len(row))) if row else "" for row in rows)
    return decode("\n".join(lines).encode(errors="replace"))
