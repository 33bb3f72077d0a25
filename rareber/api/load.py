"""`rareber.load`: the curve in a result file or a journal."""

import os

from rareber.errors import InputError
from rareber.results.curve import Curve, from_json
from rareber.results.stored import read_bytes
from rareber.run import journal
from rareber.run.journal.lines import is_journal


def load(path: str | os.PathLike[str]) -> Curve:
    """The curve in a JSON file or a journal that any release of rareber wrote."""
    content = read_bytes(path)
    if not is_journal(content):
        return from_json(content, path)
    try:
        return journal.curve_of(content, path)
    except (LookupError, TypeError) as error:
        raise InputError(f"{path} is a damaged journal: {type(error).__name__} {error}") from None
