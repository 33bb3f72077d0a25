"""The first steps of reading any stored result: its bytes, and its format's version."""

import json
import os
from pathlib import Path
from typing import Any

from rareber.errors import InputError


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a result must be given by its path, not {type(path).__name__}")
    try:
        return Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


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
