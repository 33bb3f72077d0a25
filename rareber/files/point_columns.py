"""What each column of a table of points holds: a coordinate, a label, a prior or nothing."""

import re

import numpy as np

from rareber.errors import InputError, unknown
from rareber.files.point_cells import Row, value, with_angle_units
from rareber.files.point_table import Cells
from rareber.files.text import quoted

_ANGLE = r"(?:phases?|angles?|phaseangle|theta|phi|arg|argument|θ|φ)(?:in)?"
_NAMES = {
    "i": r"i|re|real(part)?|inphase|x",
    "q": r"q|im|imag(inary)?(part)?|quadrature|y",
    "x": r"z|w|(x|y|i|q|re|im|dim)\d+|points?|value|levels?|amplitude|complex|iq",
    "radius": r"r|radius|radii|rho|ρ|amp|ampl|mag|magnitude|modulus|abs",
    "angle": _ANGLE,
    "degrees": rf"(?:{_ANGLE})?deg(?:rees?)?",
    "radians": rf"{_ANGLE}rad(?:ians?)?|radians",
    "label": r"labels?|bits|bitlabel|binary|gray|mapping",
    "bit": r"bit|(b|bit)\d+|msb|lsb",
    "index": r"index|idx|symbols?|sym|symbolindex|n|k|no|number",
    "p": r"p|px|prob|probs|probability|probabilities|priors?|pmf|weights?",
    "skip": r"|skip|unnamed0",
}
COORDINATES = ("i", "q", "x")
ANGLES = ("angle", "degrees", "radians")
NAME_THEM = "Name the columns in a header, or add keys such as :columns=label/i/q/p to the name."
_POLAR_WORDS = re.compile(r"\bpolar\b|(?<!in.)\bphases?\b|\bangles?\b", re.I)


def role_of_column(name: str) -> str | None:
    plain = re.sub(r"[\W_]", "", name.lower())
    return next((role for role, names in _NAMES.items() if re.fullmatch(names, plain)), None)


def numbers_of(rows: list[Row], column: int) -> np.ndarray:
    numbers = []
    for line, cells in rows:
        number = value(cells[column])
        if number is None or not np.isfinite(number):
            fault = "a number" if number is None else "finite: a point cannot be NaN or infinite"
            shown = quoted(cells[column]) if cells[column] else "an empty cell"
            raise line.error(f"{shown} is not {fault}")
        numbers.append(number)
    return np.array(numbers)


def is_complex(rows: list[Row], column: int) -> bool:
    return any(isinstance(value(row.cells[column]), complex) for row in rows)


def labels_of(rows: list[Row], column: int) -> np.ndarray | None:
    """The column as labels from 0, if it numbers the rows in decimal from 0 or 1, or in binary."""
    cells = [re.sub(r"^0b|\.0*(e\+00)?$| ", "", row.cells[column]) for row in rows]
    readings = [[value(row.cells[column]) for row in rows]]
    if all(re.fullmatch("[01]{1,20}", cell) for cell in cells):
        readings.append([int(cell, 2) for cell in cells])
    for reading in readings:
        for start in (0, 1):
            if set(reading) == set(range(start, start + len(rows))):
                return np.real(np.array(reading)).astype(int) - start
    return None


def bit_labels(rows: list[Row], columns: list[int]) -> np.ndarray | None:
    """The labels, highest bit first, if these columns of bits spell each of them once."""
    bits = [[value(row.cells[column]) for column in columns] for row in rows]
    if len(columns) > 20 or any(bit not in (0, 1) for row in bits for bit in row):
        return None
    spelled = np.real(np.array(bits)).astype(int) @ (1 << np.arange(len(columns))[::-1])
    return spelled if sorted(spelled) == list(range(len(rows))) else None


def _with_bit_columns(rows: list[Row], columns: list[np.ndarray]) -> list[str] | None:
    """The roles, if the first or the last columns are a label's bits."""
    width, depth = len(columns), (len(rows) - 1).bit_length()
    for start in (0, width - depth) if 1 < depth < width else ():
        bits = list(range(start, start + depth))
        rest = [column for index, column in enumerate(columns) if index not in bits]
        # A binary code's words are bits throughout.
        if bit_labels(rows, bits) is None or all(np.isin(column, (0, 1)).all() for column in rest):
            continue
        roles = ["bit" if index in bits else "x" for index in range(width)]
        if len(rest) > 2 or not all((column.real < 0).any() for column in rest):
            raise InputError(
                f"columns {start + 1} to {start + depth} are ambiguous: they may hold coordinates "
                f"or a label's bits. Add :columns={'/'.join(roles)} or "
                f":columns={'/'.join('x' * width)} to the name."
            )
        return roles
    return None


def _refuse_polar(first: np.ndarray, second: np.ndarray, words: str) -> None:
    """Unnamed columns that look like radii and angles are never taken as I and Q."""
    if "c" in (first.dtype.kind, second.dtype.kind):
        return
    for radii, angles, order in ((first, second, "radius/{}"), (second, first, "{}/radius")):
        if (radii < 0).any() or not radii.any() or not 0 < (largest := abs(angles).max()) <= 360:
            continue
        steps = angles[:, None] / np.pi * [36, 96]  # Designs put their points on such grids.
        if largest >= 45 and largest > 8 * radii.max():
            unit = "degrees"
        elif 2 < largest < 6.3 and abs(steps - steps.round()).max(axis=0).min() < 0.02:
            unit = "radians"
        elif radii is first and _POLAR_WORDS.search(words):
            unit = "degrees" if largest > 6.3 else "radians"
        else:
            continue
        raise InputError(
            "the columns are ambiguous: they may hold radius and angle, or I and Q. "
            f"Add :columns={order.format(unit)} or :columns=i/q to the name."
        )


def _guessed_roles(rows: list[Row], words: str) -> list[str]:
    """Columns with no names are coordinates, unless one looks like something else."""
    width = len(rows[0].cells)
    columns = [numbers_of(rows, column) for column in range(width)]
    complex_count = sum(column.dtype.kind == "c" for column in columns)
    if width == 1:
        return ["x"]
    if complex_count > 1:
        raise InputError(
            "several columns of complex numbers are ambiguous. Put brackets around a wrapped "
            f"list, or add :columns={'/'.join('x' * width)} to the name if each row is one point."
        )
    if roles := _with_bit_columns(rows, columns):
        return roles
    if width == 2:
        _refuse_polar(columns[0], columns[1], words)
    signed = any((column.real < 0).any() for column in columns)
    roles = []
    for index, column in enumerate(columns):
        role = "x"
        if column.dtype.kind != "c":
            sums_to_one = abs(column.sum() - 1) < 0.02
            if len(rows) > 2 - complex_count and labels_of(rows, index) is not None:
                role = "label"
            elif (column > 0).all() and (signed or sums_to_one or complex_count):
                role = "p"
            if (role == "x") == bool(complex_count) or (role == "p" and not sums_to_one):
                other = {"label": "labels", "p": "probabilities", "x": "something else"}[role]
                raise InputError(
                    f"column {index + 1} is ambiguous: it may hold a coordinate or {other}. "
                    f"{NAME_THEM}"
                )
        roles.append(role)
    return roles


def _with_polar_form(roles: list[str | None], header: list[str]) -> list[str | None]:
    """An amplitude is a level on its own, and a radius beside an angle. I and Q outrank both."""
    angles = sum(role in ANGLES for role in roles)
    is_radius = [
        role == "radius" or (bool(angles) and name.lower() == "amplitude")
        for role, name in zip(roles, header, strict=True)
    ]
    if "i" in roles and "q" in roles:
        pairs = zip(roles, is_radius, strict=True)
        return ["skip" if radius or role in ANGLES else role for role, radius in pairs]
    roles = ["radius" if radius else role for role, radius in zip(roles, is_radius, strict=True)]
    if angles == 1 and sum(is_radius) < 2 and not any(role in COORDINATES for role in roles):
        return roles
    return [None if role == "radius" or role in ANGLES else role for role in roles]


def _named_roles(rows: list[Row], header: list[str]) -> list[str]:
    roles = ["x" if is_complex(rows, i) else role_of_column(name) for i, name in enumerate(header)]
    roles = _with_polar_form(roles, header)
    bits = [name.lower() for name, role in zip(header, roles, strict=True) if role == "bit"]
    places = [int(digits) for name in bits for digits in re.findall(r"\d{1,3}", name)[:1]]
    if bits[:1] == ["lsb"] or places not in (sorted(places), sorted(places, reverse=True)):
        raise InputError(
            "the order of the columns of bits is ambiguous: put the highest bit first, or add "
            f":columns={'/'.join(role or 'skip' for role in roles)} to take them as they stand."
        )
    if not any(role in (*COORDINATES, *ANGLES) for role in roles):
        raise InputError(
            f"none of the columns {', '.join(map(quoted, header[:8]))} is named as a coordinate, "
            f"so this may not be a table of points. {NAME_THEM}"
        )
    for index, name in enumerate(header):
        values = list(dict.fromkeys(row.cells[index] for row in rows))
        if roles[index] is None and len(values) > 1:
            choose = (
                f"If it tells {len(values)} constellations apart, choose one by adding "
                f":{name}={values[0]} to the name (it holds {', '.join(values[:16])}). "
            )
            raise InputError(
                f"the column {quoted(name)} is ambiguous. "
                f"{choose if len(values) <= len(rows) // 2 else ''}{NAME_THEM}"
            )
    return [role or "skip" for role in roles]


def roles_of(cells: Cells, rows: list[Row], given: str | None) -> list[str]:
    width = len(rows[0].cells)
    if given is not None:
        names = given.split("/")
        for name in names:
            if role_of_column(name) is None:
                raise unknown("kind of column", name, _NAMES)
        if len(names) != width:
            raise InputError(f"columns= names {len(names)} columns, but the file has {width}")
        return _named_roles(rows, names)
    if cells.header is not None:
        return _named_roles(rows, cells.header)
    comment = with_angle_units(cells.comment)
    words = re.findall(r"[^\s,;#%/]+", re.sub(r"[(\[][^()\[\]]*[)\]]", "", comment))
    if len(words) == width and all(map(role_of_column, words)):
        return _named_roles(rows, words)
    return _guessed_roles(rows, comment)
