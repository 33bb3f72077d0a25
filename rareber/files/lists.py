"""Matrices given by the places of their ones: lists, pairs, and DVB's address tables.

Such files do not say what they are. So every reading that the keys allow is tried, and the file is
accepted where exactly one gives a code of the kind that people make.
"""

import contextlib
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from rareber import spec
from rareber.errors import InputError
from rareber.files import limits
from rareber.files.grid import ABSENT
from rareber.files.keys import Keys
from rareber.files.matrix import from_entries
from rareber.files.orientation import is_transposed
from rareber.files.ragged import (
    Ragged,
    are_numbered,
    from_zero,
    parsed,
    without_header,
    without_index,
)
from rareber.files.text import Line

FORMATS = {
    "rows": "row lists",
    "columns": "column lists",
    "pairs": "index pairs",
    "addresses": "address table",
}
_DVB_GROUP = 360
# Among this many addresses, some lie in the upper half of the checks.
_MANY_ADDRESSES = 24


@dataclass(frozen=True)
class Reading:
    """`keys` give this matrix and no other. It is `likely` if nothing about it is odd."""

    keys: Keys
    matrix: sparse.csr_array
    likely: bool

    @property
    def unused(self) -> int:
        """The rows and columns that hold no one."""
        used = np.unique(self.matrix.indices).size + np.count_nonzero(np.diff(self.matrix.indptr))
        return int(sum(self.matrix.shape) - used)


def _listed(lists: Ragged, sizes: list[int], keys: Keys) -> tuple[sparse.csr_array, bool]:
    is_padded = np.ptp(lists.counts) == 0
    if keys.base == 1 and is_padded:
        lists = lists.without_trailing(0)
    lists.refuse_repeats()
    lists = from_zero(lists, keys.base or 0)
    count, extent = len(lists.lines), int(lists.values.max(initial=-1)) + 1
    if sizes:
        if count not in sizes[:2] or sizes[2:] not in ([], [lists.values.size]):
            raise InputError(f"the header gives the sizes {sizes}, but {count} lists follow")
        extent = sum(sizes[:2]) - count
    elif keys.n and keys.layout == "rows" and not keys.transpose:
        extent = keys.n
    lists.refuse(lists.values >= extent, f"an index here is beyond the size, {extent}")
    matrix = from_entries((count, extent), lists.owners, lists.values)
    return matrix if keys.layout == "rows" else matrix.T.tocsr(), bool(sizes) or lists.is_ordered


def _paired(lists: Ragged, sizes: list[int], keys: Keys) -> tuple[sparse.csr_array, bool]:
    """A third number, as in MATLAB's triplets, is the entry."""
    width = min(max(int(lists.counts[0]), 2), 3)
    if (wrong := np.flatnonzero(lists.counts != width)).size:
        raise lists.lines[wrong[0]].error(f"found {lists.counts[wrong[0]]} numbers, not {width}")
    is_index = np.arange(lists.values.size) % width < 2
    lists.refuse(~is_index & (lists.values >> 1 != 0), "the matrix is not binary: an entry is {}")
    places = from_zero(lists.where(is_index), keys.base or 0).values.reshape(-1, 2)
    shape = (places.max(axis=0) + 1).tolist()
    if sizes:
        shape = sorted(sizes[:2], reverse=shape[0] > shape[1])
        if sizes[2:] not in ([], [len(places)]) or (places >= shape).any():
            raise InputError(f"the pairs do not fit the sizes {sizes} in the header")
    elif keys.n and keys.n >= max(shape):
        shape[0 if keys.transpose else 1] = keys.n
    entries = lists.values[~is_index] if width == 3 else None
    return from_entries(tuple(shape), places[:, 0], places[:, 1], entries), True


def _accumulated(lists: Ragged, sizes: list[int], keys: Keys) -> tuple[sparse.csr_array, bool]:
    """Bit j of group g adds to the checks (x + j·q) mod (n − k), for each address x on line g.

    Here q = (n − k)/z. Parity bit i is in checks i and i + 1 (EN 302 307-1, section 5.3.2).
    """
    if keys.n is None:
        raise InputError("an address table needs the code's length: add :n=N to the file's name")
    n, group = keys.n, keys.z or _DVB_GROUP
    k = group * len(lists.lines)
    if n <= k or n % group:
        raise InputError(
            f"{len(lists.lines)} lines of addresses stand for {k} message bits in groups of "
            f"{group}, so n must be a larger multiple of {group}, not {n}"
        )
    if sizes and sorted(sizes) not in ([k, n], [n - k, n]):
        raise InputError(f"the header gives the sizes {sizes}, but the table has n={n} and k={k}")
    lists.refuse_repeats()
    lists.refuse(lists.values >= n - k + (keys.base or 0), f"address {{}} is not below n-k={n - k}")
    lists = from_zero(lists, keys.base or 0)
    limits.check_ones(lists.values.size * group + 2 * (n - k))
    offsets, parity = np.arange(group)[:, None], np.arange(n - k)
    rows = (lists.values + offsets * ((n - k) // group)) % (n - k)
    columns = lists.owners * group + offsets
    matrix = from_entries(
        (n - k, n),
        np.concatenate([rows.ravel(), parity, parity[1:]]),
        np.concatenate([columns.ravel(), k + parity, k + parity[:-1]]),
    )
    return matrix, lists.values.size < _MANY_ADDRESSES or 2 * lists.values.max() >= n - k


_READERS = {"rows": _listed, "columns": _listed, "pairs": _paired, "addresses": _accumulated}


def _reading(lists: Ragged, keys: Keys) -> Reading:
    first = lists.lines[0]
    lists, sizes = without_header(lists) if keys.header else (lists, [])
    # The first addresses of DVB's lines do count up.
    is_plain = not (keys.index and keys.layout == "addresses" and are_numbered(lists))
    if keys.header and not sizes:  # pandas numbers columns from 0, and writes no spaces.
        is_plain &= bool(re.match(r"\W*0\W*[,;\t]", first.text))
    if keys.index:
        lists = without_index(lists)
    lists = lists.without_trailing(ABSENT)
    matrix, likely = _READERS[str(keys.layout)](lists, sizes, keys)
    if keys.transpose:
        matrix = matrix.T.tocsr()
    if keys.n not in (None, matrix.shape[1]):
        raise InputError(f"the matrix has {matrix.shape[1]} columns, but the key says n={keys.n}")
    is_covered = np.unique(matrix.indices).size == matrix.shape[1] and matrix.shape[0] > 1
    return Reading(
        keys, matrix, likely and is_plain and is_covered and np.diff(matrix.indptr).min() > 1
    )


def _settings(keys: Keys) -> Iterator[Keys]:
    """Every way to fill in the keys, the plainest first."""
    layouts = ["rows", "columns", "pairs"] * (keys.z is None) + ["addresses"] * bool(keys.n)
    for layout in [keys.layout] if keys.layout else layouts:
        choices = {
            "header": (False, True),
            "index": (False, True),
            "base": (0,) if layout == "addresses" else (1, 0),
            "transpose": (False, True) if layout == "pairs" else (False,),
        }
        free = {key: values for key, values in choices.items() if getattr(keys, key) is None}
        for values in itertools.product(*free.values()):
            yield replace(keys, layout=layout, **dict(zip(free, values, strict=True)))  # type: ignore[arg-type]


def readings(lines: list[Line], keys: Keys) -> list[Reading]:
    """The distinct matrices that the lines can stand for. With a layout given, at least one."""
    lists, found, errors = parsed(lines), list[Reading](), []
    for setting in _settings(keys):
        try:
            reading = _reading(lists, setting)
        except InputError as error:
            errors.append(error)
            continue
        if not any(_is_same(reading, other) for other in found):
            found.append(reading)
    if not found and keys.layout:
        raise errors[0]
    return found


def _is_same(reading: Reading, other: Reading) -> bool:
    one, two = reading.matrix, other.matrix
    return other.likely >= reading.likely and one.shape == two.shape and not (one != two).nnz


def _is_upright(matrix: sparse.csr_array) -> bool:
    """Whether a matrix may be a code's as it stands, and is not surely the transpose of one."""
    with contextlib.suppress(InputError):
        return not is_transposed(matrix)
    return True


def likely_ones(found: list[Reading]) -> list[Reading]:
    return [reading for reading in found if reading.likely and _is_upright(reading.matrix)]


def chosen(found: list[Reading], keys: Keys) -> Reading:
    """The one likely reading. The user's own layout needs to be no more than possible."""
    rivals = likely_ones(found)
    if not rivals:
        rivals = [r for r in found if r.matrix.shape[0] < r.matrix.shape[1]] or found
        if not keys.layout:
            raise InputError(f"the layout is ambiguous: add {keys_for(rivals, found)}")
        fewest = min(rival.unused for rival in rivals)
        rivals = [rival for rival in rivals if rival.unused == fewest]
    if len(rivals) > 1:
        raise InputError(f"the layout is ambiguous: add {keys_for(rivals, found)}")
    return rivals[0]


def keys_for(rivals: list[Reading], found: list[Reading]) -> str:
    """The keys that set each rival apart from the other readings, and what they give."""
    advice = []
    for rival in sorted(rivals, key=lambda rival: rival.unused)[:4]:
        kin = [
            r.keys for r in found if r.keys.layout == rival.keys.layout and r.likely >= rival.likely
        ]
        values = {
            key: getattr(rival.keys, key)
            for key in ("layout", "base", "header", "index", "transpose")
            if key == "layout" or len({getattr(keys, key) for keys in kin}) > 1
        }
        rows, columns = rival.matrix.shape
        result = f"{FORMATS[str(rival.keys.layout)]} of a {rows} by {columns} matrix"
        advice.append(f"{spec.write('', **values)} ({result})")
    return f"{' or '.join(advice)} to the file's name"
