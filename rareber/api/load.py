"""`rareber.load`: the curve in a result file or a journal."""

import os

from rareber.results.curve import Curve, from_json
from rareber.results.foreign import foreign_curves
from rareber.results.stored import opened
from rareber.run.journal.contents import Contents
from rareber.run.journal.lines import is_journal


def load(path: str | os.PathLike[str]) -> Curve:
    """The curve in a JSON file or a journal that any release of rareber wrote."""
    with opened(path) as file:
        if is_journal(file.peek()):
            return Contents(file, path).curve()
        return from_json(file.read(), path)


def curves_in(path: str | os.PathLike[str]) -> list[Curve]:
    """As `load`, or else the curves in another tool's table."""
    with opened(path) as file:
        start = file.peek()
    if is_journal(start) or start.strip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in (b"{", b""):
        return [load(path)]
    return foreign_curves(path)
