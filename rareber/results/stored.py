"""The first steps of reading any stored result: its bytes, and its format's version."""

import contextlib
import io
import json
import os
from collections.abc import Iterator
from typing import Any

from rareber.errors import InputError


@contextlib.contextmanager
def opened(path: str | os.PathLike[str]) -> Iterator[io.BufferedReader]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a result must be given by its path, not {type(path).__name__}")
    try:
        with open(path, "rb") as file:
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    with opened(path) as file:
        return file.read()


@contextlib.contextmanager
def damage_named(path: str | os.PathLike[str], kind: str) -> Iterator[None]:
    """A field that is missing or of the wrong kind can fail in any of these ways."""
    try:
        yield
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"{path} is a damaged {kind}: it lacks {error}") from None
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        RecursionError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{path} is a damaged {kind}: {error}") from None


def versioned_json(content: bytes, path: str | os.PathLike[str], newest: int) -> dict[str, Any]:
    try:
        stored = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a result in JSON, nor a journal: {error}") from None
    if not isinstance(stored, dict) or not isinstance(stored.get("format"), int):
        raise InputError(f"{path} is not a result of rareber: it has no format number")
    if stored["format"] > newest:
        raise InputError(f"{path} has format {stored['format']}: it needs a newer rareber")
    return stored
