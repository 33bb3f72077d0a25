"""Files of constellation points. The forms and their rules are in docs/modulations.md."""

import os
import re
from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

from rareber import spec
from rareber.errors import InputError, unknown
from rareber.files.containers import opened
from rareber.files.point_arrays import points_text
from rareber.files.point_cells import Row
from rareber.files.point_columns import (
    ANGLES,
    COORDINATES,
    NAME_THEM,
    bit_labels,
    is_complex,
    labels_of,
    numbers_of,
    roles_of,
)
from rareber.files.point_table import Cells, read_cells
from rareber.files.source import read_bytes
from rareber.files.text import comment_lines

_CHOICES = {
    "decimal": Literal["comma", "point"],
    "points": Literal["rows", "columns"],
    "header": bool,
    "angle": Literal["degrees", "radians"],
    "labels": Literal["comments", "lines"],
}
_KEYS = ("columns", "variable", "sheet", *_CHOICES)


class PointsFile(NamedTuple):
    """Real coordinates with a row for each label, and the rows' weights if the file has them."""

    points: np.ndarray
    priors: np.ndarray | None = None


def _chosen_rows(cells: Cells, wanted: Mapping[str, str]) -> list[Row]:
    """The rows that have these values in these columns."""
    rows, names = cells.rows, [name.lower() for name in cells.header or ()]
    for key, text in wanted.items():
        if key not in names:
            raise unknown("key", key, ["demapper", *_KEYS, *filter(None, names)])
        found = [row.cells[names.index(key)].lower() for row in rows]
        if text.lower() not in found:
            raise unknown(key, text, list(dict.fromkeys(found))[:30])
        rows = [row for row, cell in zip(rows, found, strict=True) if cell == text.lower()]
    return rows


def _oriented(cells: Cells, layout: str | None, are_named: bool) -> Cells:
    """The cells with one row for each point."""
    rows, width = cells.rows, len(cells.rows[0].cells)
    if layout is None and cells.header is None and not are_named and len(rows) < width:
        if len(rows) > 1 or not any(is_complex(rows, column) for column in range(width)):
            for column in range(width):
                numbers_of(rows, column)
            count = "a single point" if len(rows) == 1 else f"{len(rows)} points"
            raise InputError(
                f"the layout is ambiguous: it may be {count} in {width} dimensions, or {width} "
                f"points in {len(rows)}. Add :points=rows or :points=columns to the name."
            )
        layout = "columns"
    if layout != "columns":
        return cells
    return Cells([Row(rows[0].line, [row.cells[i] for row in rows]) for i in range(width)])


def _polar_parts(rows: list[Row], roles: list[str], unit: str | None) -> list[np.ndarray]:
    column = next(index for index, role in enumerate(roles) if role in ANGLES)
    angles = numbers_of(rows, column)
    radii = numbers_of(rows, roles.index("radius")) if "radius" in roles else np.ones(len(rows))
    if "c" in (angles.dtype.kind, radii.dtype.kind) or (radii < 0).any():
        raise InputError(f"angles must be real, and radii not negative. {NAME_THEM}")
    unit = unit or roles[column]
    if unit == "angle":
        # Small angles may count turns or multiples of π, and whole ones a circle's sectors.
        largest, are_whole = abs(angles).max(), (angles == angles.round()).all()
        if 2 < largest < 6.3 and not are_whole:
            unit = "radians"
        elif 45 <= largest <= 360 and (np.diff(np.unique(angles)) != 1).any():
            unit = "degrees"
        else:
            raise InputError(
                "the unit of the angles is ambiguous: add :angle=degrees or :angle=radians"
            )
    if unit == "radians" and abs(angles).max() >= 45:
        raise InputError("the angles are too large for radians: add :angle=degrees to the name")
    angles = np.radians(angles) if unit == "degrees" else angles
    return [radii * np.cos(angles), radii * np.sin(angles)]


def _cartesian_parts(rows: list[Row], roles: list[str]) -> list[np.ndarray]:
    axes = [index for index, role in enumerate(roles) if role in COORDINATES]
    if [roles[index] for index in axes] == ["q", "i"]:
        axes.reverse()
    parts = []
    for column in (numbers_of(rows, index) for index in axes):
        parts += [column.real, column.imag] if column.dtype.kind == "c" else [column]
    return parts


def _column_labels(rows: list[Row], roles: list[str]) -> np.ndarray | None:
    """A label outranks its bits, and both an index."""
    kind = next((kind for kind in ("label", "bit", "index") if kind in roles), None)
    if kind is None:
        return None
    columns = [index for index, role in enumerate(roles) if role == kind]
    labels = bit_labels(rows, columns) if kind == "bit" else labels_of(rows, columns[0])
    if labels is None:
        place = "the columns of bits" if kind == "bit" else f"column {columns[0] + 1}"
        raise InputError(
            f"{place} must hold each label from 0 to {len(rows) - 1} "
            f"once, in decimal or binary, or count from 1. {NAME_THEM}"
        )
    return labels


def _comment_labels(rows: list[Row], text: str, choice: str | None) -> np.ndarray:
    """The order of the lines, or that of bits in a comment beside or above each point."""
    in_order, depth = np.arange(len(rows)), (len(rows) - 1).bit_length() or 1
    bits = {
        n: re.findall(rf"(?<![\d.])[01]{{{depth}}}(?![\d.])", c) for n, c in comment_lines(text)
    }
    for shift in (0, 1) if choice != "lines" else ():
        found = [bits.get(row.line.number - shift, []) for row in rows]
        labels = np.array([int(words[0], 2) if len(words) == 1 else -1 for words in found])
        if np.array_equal(np.sort(labels), in_order):
            if choice or np.array_equal(labels, in_order):
                return labels
            raise InputError(
                "the labels are ambiguous: the comments give others than the order of the lines "
                "does. Add :labels=comments or :labels=lines to the name."
            )
    if choice == "comments":
        raise InputError(f"the comments do not give each point its own label of {depth} bits")
    return in_order


def read_points(path: str | os.PathLike[str], keys: Mapping[str, str]) -> PointsFile:
    """`keys` settle what the file leaves open, or choose rows by a named column's value."""
    choices = spec.read_keys("file", {k: v for k, v in keys.items() if k in _CHOICES}, _CHOICES)
    text, name = opened(read_bytes(path)), keys.get("variable", keys.get("sheet"))
    if not isinstance(text, str):
        text = points_text(text[1], name, has_flat_arrays=text[0] in ("npy", "npz"))
    elif name is not None:
        raise InputError("this is plain text, which has no variables or sheets to choose from")
    cells = read_cells(text, choices.get("decimal"), choices.get("header"), "columns" in keys)
    cells = _oriented(cells, choices.get("points"), "columns" in keys)
    rows = _chosen_rows(cells, {key: value for key, value in keys.items() if key not in _KEYS})
    roles = roles_of(cells, rows, keys.get("columns"))
    if roles.count("p") > 1 or roles.count("label") > 1:
        raise InputError(f"several columns hold labels, or probabilities. {NAME_THEM}")
    is_polar = any(role in ANGLES for role in roles)
    if "angle" in choices and not is_polar:
        raise InputError("no column is named as an angle: add columns=radius/angle to the keys")
    parts = (
        _polar_parts(rows, roles, choices.get("angle"))
        if is_polar
        else _cartesian_parts(rows, roles)
    )
    labels = _column_labels(rows, roles)
    if labels is None:
        labels = _comment_labels(rows, text, choices.get("labels"))
    order = np.argsort(labels)
    priors = numbers_of(rows, roles.index("p"))[order] if "p" in roles else None
    return PointsFile(np.stack(parts, axis=1)[order], priors)
