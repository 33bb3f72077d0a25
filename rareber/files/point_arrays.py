"""Choosing the points among a file's variables. They become text, to be read by its rules."""

import re
from collections.abc import Iterable

import numpy as np

from rareber.errors import InputError
from rareber.files.point_columns import role_of_column
from rareber.files.variables import Variable, named, undecided

_MOST_NUMBERS = 1 << 20
_NAMES = re.compile(r"(?:\w+\.)?(?:points?|const(?:ellation)?(?:_?points)?|symbols|alphabet)", re.I)


def points_text(variables: list[Variable], name: str | None, has_flat_arrays: bool) -> str:
    """Vectors with names such as I, Q and labels form one table. Scalars may stand beside them.

    Unless a format `has_flat_arrays`, its arrays of one row are lists.
    """
    chosen = [named(variables, name)] if name is not None else _chosen(variables)
    columns, header = [], []
    for variable in chosen:
        with variable.blamed():
            _check_size(variable.shape)
            content = variable.load()
            if isinstance(content, str):
                return content
            array = _checked(content)
        is_list = array.ndim == 1 or (len(array) == 1 and not has_flat_arrays)
        columns.append(array.reshape(-1, 1) if is_list else array)
        header += [_column_name(variable)] * columns[-1].shape[1]
    if len({len(column) for column in columns}) > 1:
        raise undecided(variables, chosen, "the variables differ in length")
    rows = zip(*(column.tolist() for column in columns), strict=True)
    lines = [" ".join(_spelled(number for part in row for number in part)) for row in rows]
    return "\n".join([" ".join(header)] * (len(chosen) > 1) + lines)


def _column_name(variable: Variable) -> str:
    return "point" if _NAMES.fullmatch(variable.name) else variable.name.rpartition(".")[2]


def _chosen(variables: list[Variable]) -> list[Variable]:
    arrays = [variable for variable in variables if not variable.is_scalar]
    if len(variables) == 1 or len(arrays) == 1:
        return arrays or variables
    if not arrays:
        raise InputError("the file holds no array of points")
    roles = [role_of_column(_column_name(variable)) for variable in arrays]
    axes = sorted(role for role in roles if role in ("i", "q", "x", "radius", "angle"))
    is_table = all(roles) and axes in (
        ["x"],
        ["i"],
        ["i", "q"],
        ["angle", "radius"],
        ["angle", "x"],
    )
    if is_table and arrays[0].kind != "sheet":
        return arrays
    raise undecided(variables, arrays, "the file is ambiguous: it holds several arrays")


def _check_size(shape: tuple[int, ...]) -> None:
    if len(shape) > 2 or np.prod(shape, dtype=float) > _MOST_NUMBERS:
        raise InputError(
            f"it must hold up to 2^20 numbers in a list or a table, not an array of shape {shape}"
        )


def _checked(array: object) -> np.ndarray:
    if not isinstance(array, np.ndarray):
        raise InputError("it must be a full array of points, not a sparse matrix")
    if array.dtype.kind not in "iufc" or array.ndim not in (1, 2):
        raise InputError(
            "it must hold numbers in a list or a table, "
            f"not {array.dtype} values of shape {array.shape}"
        )
    if bad := np.argwhere(~np.isfinite(array)).tolist():
        raise InputError(f"the entry at {bad[0]} is NaN or infinite")
    return array.astype(complex if array.dtype.kind == "c" else float)


def _spelled(numbers: Iterable[float | complex]) -> list[str]:
    return [f"{x.real!r}{x.imag:+}j" if isinstance(x, complex) else repr(x) for x in numbers]
