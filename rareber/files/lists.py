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
from rareber.files.grid import ABSENT, cells_of, is_numbering, whole_numbers
from rareber.files.keys import Keys
from rareber.files.matrix import from_entries
from rareber.files.orientation import is_transposed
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
class _Lists:
    """Ragged rows of numbers, held flat."""

    lines: list[Line]
    counts: np.ndarray
    values: np.ndarray

    @property
    def owners(self) -> np.ndarray:
        return np.repeat(np.arange(len(self.lines)), self.counts)

    @property
    def starts(self) -> np.ndarray:
        return np.cumsum(self.counts) - self.counts

    def where(self, kept: np.ndarray) -> "_Lists":
        counts = np.bincount(self.owners[kept], minlength=len(self.lines))
        return _Lists(self.lines, counts, self.values[kept])

    def refuse(self, wrong: np.ndarray, cause: str) -> None:
        """Raise for the first value that is wrong. `cause` has a {} for it."""
        if wrong.any():
            first = wrong.argmax()
            raise self.lines[self.owners[first]].error(cause.format(self.values[first]))

    def refuse_repeats(self) -> None:
        order = np.lexsort((self.values, self.owners))
        repeated = np.zeros(self.values.size, bool)
        repeated[order[1:]] = (np.diff(self.values[order]) == 0) & (np.diff(self.owners) == 0)
        self.refuse(repeated, "index {} is listed twice")

    def without_trailing(self, padding: int) -> "_Lists":
        later = np.cumsum((self.values != padding)[::-1])[::-1]
        after_row = np.append(later, 0)[self.starts + self.counts]
        return self.where(later > after_row[self.owners])

    @property
    def is_ordered(self) -> bool:
        steps = np.diff(self.values)[np.diff(self.owners) == 0]
        return bool((steps > 0).all() or (steps < 0).all())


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


def _parsed(lines: list[Line]) -> _Lists:
    rows, total = [], 0
    for line, cells in zip(lines, cells_of(lines), strict=True):
        rows.append(whole_numbers(line, cells))
        total += len(rows[-1])
        limits.check_ones(total // 3)
    values = np.fromiter(itertools.chain.from_iterable(rows), np.int64, total)
    return _Lists(lines, np.array([len(row) for row in rows]), values)


def _without_header(lists: _Lists) -> tuple[_Lists, list[int]]:
    """The lists below the first line, and the sizes on it: none if it numbers the columns."""
    first, count = lists.lines[0], lists.counts[0]
    body = _Lists(lists.lines[1:], lists.counts[1:], lists.values[count:])
    sizes = [size for size in lists.values[:count].tolist() if size != ABSENT]
    if body.lines and is_numbering(first.fields()) and len(sizes) >= body.counts.max() - 1:
        return body, []
    if not body.lines or len(sizes) not in (2, 3) or min(sizes) < 1:
        raise first.error("a header gives the matrix's two sizes, and has lists below it")
    return body, sizes


def _are_numbered(lists: _Lists) -> bool:
    firsts = lists.values[lists.starts[lists.counts > 0]]
    return firsts[:1].tolist() in ([0], [1]) and bool((np.diff(firsts) == 1).all())


def _without_index(lists: _Lists) -> _Lists:
    """The lists without a first column that numbers them, or gives their lengths."""
    if not lists.counts.all():
        raise lists.lines[lists.counts.argmin()].error("this list is empty")
    firsts = lists.values[lists.starts]
    places = np.arange(lists.values.size) - lists.starts[lists.owners]
    if _are_numbered(lists):
        return lists.where(places > 0)
    beyond = places > firsts[lists.owners]
    if (firsts < lists.counts).all() and (lists.values[beyond] <= 0).all():
        return lists.where((places > 0) & ~beyond)
    raise InputError("the first column neither numbers the lists nor gives their lengths")


def _from_zero(lists: _Lists, base: int) -> _Lists:
    lists.refuse(lists.values < base, f"index {{}} is below {base}, where the indices start")
    most = limits.MAX_SIDE
    lists.refuse(lists.values > most, f"index {{}} is too large: the limit is {most:,}")
    return replace(lists, values=lists.values - base)


def _listed(lists: _Lists, sizes: list[int], keys: Keys) -> tuple[sparse.csr_array, bool]:
    is_padded = np.ptp(lists.counts) == 0
    if keys.base == 1 and is_padded:
        lists = lists.without_trailing(0)
    lists.refuse_repeats()
    lists = _from_zero(lists, keys.base or 0)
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


def _paired(lists: _Lists, sizes: list[int], keys: Keys) -> tuple[sparse.csr_array, bool]:
    """A third number, as in MATLAB's triplets, is the entry."""
    width = min(max(int(lists.counts[0]), 2), 3)
    if (wrong := np.flatnonzero(lists.counts != width)).size:
        raise lists.lines[wrong[0]].error(f"found {lists.counts[wrong[0]]} numbers, not {width}")
    is_index = np.arange(lists.values.size) % width < 2
    lists.refuse(~is_index & (lists.values >> 1 != 0), "the matrix is not binary: an entry is {}")
    places = _from_zero(lists.where(is_index), keys.base or 0).values.reshape(-1, 2)
    shape = (places.max(axis=0) + 1).tolist()
    if sizes:
        shape = sorted(sizes[:2], reverse=shape[0] > shape[1])
        if sizes[2:] not in ([], [len(places)]) or (places >= shape).any():
            raise InputError(f"the pairs do not fit the sizes {sizes} in the header")
    elif keys.n and keys.n >= max(shape):
        shape[0 if keys.transpose else 1] = keys.n
    entries = lists.values[~is_index] if width == 3 else None
    return from_entries(tuple(shape), places[:, 0], places[:, 1], entries), True


def _accumulated(lists: _Lists, sizes: list[int], keys: Keys) -> tuple[sparse.csr_array, bool]:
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
    lists = _from_zero(lists, keys.base or 0)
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


def _reading(lists: _Lists, keys: Keys) -> Reading:
    first = lists.lines[0]
    lists, sizes = _without_header(lists) if keys.header else (lists, [])
    # The first addresses of DVB's lines do count up.
    is_plain = not (keys.index and keys.layout == "addresses" and _are_numbered(lists))
    if keys.header and not sizes:  # pandas numbers columns from 0, and writes no spaces.
        is_plain &= bool(re.match(r"\W*0\W*[,;\t]", first.text))
    if keys.index:
        lists = _without_index(lists)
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
    lists, found, errors = _parsed(lines), list[Reading](), []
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
