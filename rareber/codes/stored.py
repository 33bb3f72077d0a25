"""Codes from a user's file."""

import os

import numpy as np

from rareber import spec
from rareber.codes.base import Code
from rareber.codes.generator import generated_code
from rareber.codes.linear import LinearCode
from rareber.codes.puncturing import punctured
from rareber.codes.rate_matching import RateMatched
from rareber.errors import InputError
from rareber.files import ParityCheckFile, read_parity_check
from rareber.files.source import located


def from_file(path: str | os.PathLike[str]) -> Code:
    """The code whose parity-check or generator matrix is in a file: `FILE` or `FILE:key=value`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a code's file must be given by its path, not {type(path).__name__}")
    name, keys = spec.path_and_keys(path)
    positions = keys.pop("puncture", None)
    file = read_parity_check(name, keys)
    with located(name):
        code = _code_of(file, spec.write_file(name, keys))
    return code if positions is None else punctured(code, positions)


def _code_of(file: ParityCheckFile, name: str) -> Code:
    notes = [file.format]
    if file.is_generator:
        if file.punctured.size:
            raise InputError("a generator matrix takes no puncturing pattern")
        code = generated_code(file.matrix, name, "add :transpose=true to the file's name")
        notes.append("generator matrix")
    else:
        code = mother = LinearCode(file.matrix, name)
        if file.punctured.size:
            code = RateMatched(mother, np.delete(np.arange(mother.n), file.punctured), name)
            notes.append(f"{file.punctured.size} of {mother.n} bits punctured")
    code.note = ", ".join([*notes, *file.remarks])
    return code
