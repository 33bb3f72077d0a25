"""Finding a code's matrix in a file, and whether it is H or G."""

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from rareber.errors import InputError
from rareber.files import limits
from rareber.files.containers import opened
from rareber.files.keys import Keys, parsed_keys
from rareber.files.layouts import ParityCheckFile, Table, as_keyed, read_table
from rareber.files.literals import plain_rows
from rareber.files.matrix import binary_matrix
from rareber.files.matrix_market import find_banner, read_matrix_market
from rareber.files.orientation import declared_rows_first
from rareber.files.roles import ASK_FOR_ROLE, role_of_headings, role_of_name
from rareber.files.sections import Section, sections_of
from rareber.files.source import located, read_bytes
from rareber.files.text import Line
from rareber.files.variables import Variable, choose_matrix

_LIFTING_NAMES = r"zc?|lifting[ _]?(?:size|factor)|expansion[ _]?factor|circulant[ _]?size"
_LIFTING = re.compile(rf"(?<!\w)(?:{_LIFTING_NAMES})\"?\s*[=:]\s*(\d{{1,7}})(?![\w.]|, ?\d)", re.I)
_GENERATOR_IN_NAME = re.compile(r"(?<![A-Za-z\d])(?:G(?!\.\d)|(?i:gen|generator))(?![A-Za-z])")
_CHECKS_IN_NAME = re.compile(r"(?<![A-Za-z])H(?![A-Za-z])|(?i:parity|check|pcm)")


def read_parity_check(
    path: str | os.PathLike[str], keys: Mapping[str, str] | None = None
) -> ParityCheckFile:
    """Read H or G from a file in any format of docs/files.md.

    Raises:
        InputError: The message names the file, the line or variable, and the cause.
    """
    with located(os.fsdecode(path)):
        given = parsed_keys(keys or {})
        content = opened(read_bytes(path))
        file, keys_used = (
            _from_text(content, given) if isinstance(content, str) else _from_any(*content, given)
        )
    name = os.path.basename(path)
    if not keys_used.role and _GENERATOR_IN_NAME.search(name) and not _CHECKS_IN_NAME.search(name):
        return replace(file, remarks=("taken as H despite its name; :as=generator takes it as G",))
    return replace(file, is_generator=keys_used.role == "generator")


def _with_role(keys: Keys, variable: Variable) -> Keys:
    """The keys with the role that the variable's name gives, unless they have one."""
    role = keys.role or role_of_name(variable.name)
    is_vector = len(variable.shape) < 2 or not variable.is_matrix
    if role and not keys.role and is_vector and variable.name in ("g", "gen"):
        raise InputError(
            f"'{variable.name}' is ambiguous: it may be a generator polynomial, which gives no "
            f"length. If it is a matrix of one row, {ASK_FOR_ROLE}"
        )
    return replace(keys, role=role)


def _from_any(name: str, variables: list[Variable], keys: Keys) -> tuple[ParityCheckFile, Keys]:
    variable = choose_matrix(variables, keys.variable, keys.role)
    with variable.blamed():
        content = variable.load()
        if not isinstance(content, str):
            keys = _with_role(keys, variable)
            return _from_array(name, content, keys, _lifting_variable(variables)), keys
        file, used = _from_text(content, replace(keys, variable=None), variable)
        return replace(file, format=f"{name}, {file.format}".removesuffix(", dense")), used


def _lifting_variable(variables: list[Variable]) -> int | None:
    for variable in variables:
        is_number = variable.shape and variable.is_scalar
        if is_number and re.fullmatch(_LIFTING_NAMES, variable.name, re.I):
            value = variable.load()
            if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "iuf":
                return int(value.item()) if 1 <= value.item() <= limits.MAX_SIDE else None
    return None


def _from_array(name: str, array: Any, keys: Keys, z: int | None) -> ParityCheckFile:
    if not keys.asks_for_table:
        try:
            return as_keyed(ParityCheckFile(binary_matrix(array), format=name), keys)
        except InputError:
            if keys.layout or not _may_be_table(array) or np.unique(array).size < 3:
                raise
    if not _may_be_table(array):
        raise InputError(
            "shifts and indices must be a full array of whole numbers, with 2 dimensions and "
            f"up to {limits.MAX_CELLS:,} entries: leave out the keys that ask for them"
        )
    # As lines, so that the same rules hold for an array and for text.
    rows = np.nan_to_num(array, nan=-1).astype(np.int64).tolist()
    lines = [Line(number, " ".join(map(str, row))) for number, row in enumerate(rows, 1)]
    file = read_table(Table(lines, z=z), replace(keys, header=bool(keys.header)))
    return replace(file, format=f"{name}, {file.format}")


def _may_be_table(array: Any) -> bool:
    if sparse.issparse(array) or array.ndim != 2 or not 0 < array.size <= limits.MAX_CELLS:
        return False
    if array.dtype.kind != "f":
        return array.dtype.kind in "iu"
    with np.errstate(invalid="ignore"):
        return bool((np.isnan(array) | (array == np.round(array)) & (abs(array) < 2.0**31)).all())


def _from_text(
    text: str, keys: Keys, sheet: Variable | None = None
) -> tuple[ParityCheckFile, Keys]:
    variable = choose_matrix(sections_of(text), keys.variable, keys.role)
    section: Section = variable.load()
    if section.name:
        keys = _with_role(keys, variable)
    role = keys.role or role_of_headings(section.notes, section.footer)
    keys = replace(keys, role=role or (role_of_name(sheet.name) if sheet else None))
    if banner := find_banner(text):
        if keys.asks_for_table or keys.layout:
            raise InputError("a Matrix Market file states its own layout: leave out that key")
        matrix = read_matrix_market(banner, section.lines)
        return as_keyed(ParityCheckFile(matrix, format="matrix market"), keys), keys
    sizes = {int(size) for size in _LIFTING.findall(text)} if len(text) < 2**20 else set()
    table = Table(
        plain_rows(section.lines),
        heading=section.titles[-1] if section.titles else None,
        z=sizes.pop() or None if len(sizes) == 1 else None,
        rows_first=declared_rows_first(text),
    )
    file = read_table(table, keys)
    if file.format == "dense" and keys.layout is None:
        _refuse_stacked_duals(table.lines, file.matrix)
    return file, keys


def _refuse_stacked_duals(lines: list[Line], matrix: sparse.csr_array) -> None:
    """H and G, one above the other with nothing to name them, make a square of two blocks."""
    rows, n = matrix.shape
    gaps = np.diff([line.number for line in lines])
    if rows != n or not 2 < n <= 2**11 or len(lines) != n or (gaps > gaps.min()).sum() != 1:
        return
    split = int(gaps.argmax()) + 1
    dense = matrix.toarray().astype(np.float32)
    if not (dense[:split] @ dense[split:].T % 2).any():
        raise lines[split].error(
            "the file is ambiguous: the rows from here on are orthogonal to those above, as G is "
            "to H. Put '# H' and '# G' above the blocks, or add :layout=dense if all are checks"
        )
