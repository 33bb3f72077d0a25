"""Opening a user's file, and saying where in it an error lies."""

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager

from rareber.errors import InputError
from rareber.files import limits


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put a file, line or variable in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


@contextmanager
def reporting_damage(what: str) -> Iterator[None]:
    """Libraries raise a dozen unrelated types on damaged input."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception as error:
        cause = str(error).partition("\n")[0][:100] or "it is cut short"
        raise InputError(f"the {what} is damaged: {cause}") from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a file that is neither empty nor past the size limit."""
    try:
        status = os.stat(path)
        if stat.S_ISREG(status.st_mode):
            limits.check_bytes(status.st_size, "the file")
        elif stat.S_ISDIR(status.st_mode):
            raise InputError("this is a directory, not a file")
        with open(path, "rb") as file:
            # A pipe has no size to check beforehand.
            data = file.read() if stat.S_ISREG(status.st_mode) else file.read(limits.MAX_BYTES + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("no such file") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"the file cannot be read: {reason}") from None
    limits.check_bytes(len(data), "the file")
    if not data:
        raise InputError("the file is empty")
    return data
