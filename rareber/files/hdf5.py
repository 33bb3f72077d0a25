"""MATLAB v7.3 and other HDF5 files, through h5py.

The HDF5 library can crash or hang on a damaged file, so it runs in a process of its own.
"""

import io
import json
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rareber.errors import InputError
from rareber.files import limits
from rareber.files.matrix import from_compressed
from rareber.files.variables import Variable, not_numeric

_SIGNATURE = b"\x89HDF\r\n\x1a\n"


def is_hdf5(data: bytes) -> bool:
    """MATLAB puts 512 bytes of its own in front."""
    return _SIGNATURE in (data[:8], data[512:520])


def hdf5_variables(data: bytes) -> list[Variable]:
    script = Path(__file__).with_name("hdf5_process.py")
    # -P keeps this folder, whose modules would hide others, off the path.
    command = [sys.executable, "-P", str(script), str(limits.MAX_BYTES), str(limits.MAX_VARIABLES)]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=limits.HDF5_SECONDS)
    except subprocess.TimeoutExpired:
        raise InputError(
            f"the HDF5 file is damaged: it was not read within {limits.HDF5_SECONDS} seconds"
        ) from None
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2][:150]
        if cause.startswith(("ModuleNotFoundError", "ImportError")):
            raise InputError(f"a MATLAB v7.3 or HDF5 file needs the package h5py ({cause})")
        raise InputError(f"the HDF5 file is damaged: {cause or 'the library crashed on it'}")
    stream = io.BytesIO(done.stdout)
    entries = json.loads(stream.readline())
    limits.check_variables(len(entries))
    variables = []
    for entry in entries:
        parts = [np.load(stream, allow_pickle=False) for _ in range(entry["parts"])]
        shape = tuple(entry["shape"])
        variables.append(Variable(entry["name"], shape, partial(_loaded, shape, parts)))
    return variables


def _loaded(shape: tuple[int, ...], parts: list[np.ndarray]) -> Any:
    if len(parts) == 3:
        return from_compressed(shape, parts[0], parts[1], parts[2], by_column=True)
    if parts:
        return parts[0]
    if not shape:
        not_numeric()
    raise InputError(
        f"an array of shape {shape} is too large: the limit is {limits.MAX_BYTES // 2**20} MiB "
        "for it and all smaller ones together"
    )
