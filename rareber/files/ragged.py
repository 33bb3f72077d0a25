"""Lines of indices of any lengths, and the headers, counts and padding around them."""

import itertools
from dataclasses import dataclass, replace

import numpy as np

from rareber.errors import InputError
from rareber.files import limits
from rareber.files.grid import ABSENT, cells_of, is_numbering, whole_numbers
from rareber.files.text import Line


@dataclass(frozen=True)
class Ragged:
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

    def where(self, kept: np.ndarray) -> "Ragged":
        counts = np.bincount(self.owners[kept], minlength=len(self.lines))
        return Ragged(self.lines, counts, self.values[kept])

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

    def without_trailing(self, padding: int) -> "Ragged":
        later = np.cumsum((self.values != padding)[::-1])[::-1]
        after_row = np.append(later, 0)[self.starts + self.counts]
        return self.where(later > after_row[self.owners])

    @property
    def is_ordered(self) -> bool:
        steps = np.diff(self.values)[np.diff(self.owners) == 0]
        return bool((steps > 0).all() or (steps < 0).all())


def parsed(lines: list[Line]) -> Ragged:
    rows, total = [], 0
    for line, cells in zip(lines, cells_of(lines), strict=True):
        rows.append(whole_numbers(line, cells))
        total += len(rows[-1])
        limits.check_ones(total // 3)
    values = np.fromiter(itertools.chain.from_iterable(rows), np.int64, total)
    return Ragged(lines, np.array([len(row) for row in rows]), values)


def without_header(lists: Ragged) -> tuple[Ragged, list[int]]:
    """The lists below the first line, and the sizes on it: none if it numbers the columns."""
    first, count = lists.lines[0], lists.counts[0]
    body = Ragged(lists.lines[1:], lists.counts[1:], lists.values[count:])
    sizes = [size for size in lists.values[:count].tolist() if size != ABSENT]
    if body.lines and is_numbering(first.fields()) and len(sizes) >= body.counts.max() - 1:
        return body, []
    if not body.lines or len(sizes) not in (2, 3) or min(sizes) < 1:
        raise first.error("a header gives the matrix's two sizes, and has lists below it")
    return body, sizes


def are_numbered(lists: Ragged) -> bool:
    firsts = lists.values[lists.starts[lists.counts > 0]]
    return firsts[:1].tolist() in ([0], [1]) and bool((np.diff(firsts) == 1).all())


def without_index(lists: Ragged) -> Ragged:
    """The lists without a first column that numbers them, or gives their lengths."""
    if not lists.counts.all():
        raise lists.lines[lists.counts.argmin()].error("this list is empty")
    firsts = lists.values[lists.starts]
    places = np.arange(lists.values.size) - lists.starts[lists.owners]
    if are_numbered(lists):
        return lists.where(places > 0)
    beyond = places > firsts[lists.owners]
    if (firsts < lists.counts).all() and (lists.values[beyond] <= 0).all():
        return lists.where((places > 0) & ~beyond)
    raise InputError("the first column neither numbers the lists nor gives their lengths")


def from_zero(lists: Ragged, base: int) -> Ragged:
    lists.refuse(lists.values < base, f"index {{}} is below {base}, where the indices start")
    most = limits.MAX_SIDE
    lists.refuse(lists.values > most, f"index {{}} is too large: the limit is {most:,}")
    return replace(lists, values=lists.values - base)
