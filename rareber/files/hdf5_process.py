"""The process that `hdf5.py` starts. It imports nothing of rareber, and so starts quickly.

It takes the file on standard input, and the limits on bytes and variables as arguments. It writes
a line of JSON that lists the variables, then the parts of each in numpy's .npy format.
"""

import contextlib
import io
import itertools
import json
import math
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

_SPARSE_PARTS = ("jc", "ir", "data")
_DEEPEST_STRUCT = 4


def _members(group: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Datasets and sparse matrices, within structs too. Links to other files are not followed."""
    import h5py

    for name in group:
        if not name.startswith("#") and isinstance(group.get(name, getlink=True), h5py.HardLink):
            member = group[name]
            is_struct = isinstance(member, h5py.Group) and "MATLAB_sparse" not in member.attrs
            if is_struct and prefix.count(".") < _DEEPEST_STRUCT:
                yield from _members(member, f"{prefix}{name}.")
            else:
                yield prefix + name, member


def _is_numeric(member: Any) -> bool:
    if not hasattr(member, "dtype") or member.external or member.is_virtual or not member.shape:
        return False
    if member.attrs.get("MATLAB_class") in (b"char", "char") or "MATLAB_empty" in member.attrs:
        return False
    if "MATLAB_object_decode" in member.attrs:
        return False
    return member.dtype.kind in "biufc" or member.dtype.names == ("real", "imag")


def _described(member: Any, is_matlab: bool) -> tuple[tuple[int, ...], list[Any]]:
    """The shape and the datasets. MATLAB stores its arrays transposed."""
    if "MATLAB_sparse" in member.attrs:
        found = dict(_members(member))
        parts = [found.get(name) for name in _SPARSE_PARTS]
        if all(map(_is_numeric, parts)):
            return (int(member.attrs["MATLAB_sparse"]), len(found["jc"]) - 1), parts
    elif _is_numeric(member):
        return member.shape[:: -1 if is_matlab else 1], [member]
    return (), []


def _bytes(datasets: list[Any]) -> int:
    """A chunk is unpacked whole, however little of it the dataset fills."""
    return sum(max(d.size, math.prod(d.chunks or ())) * d.dtype.itemsize for d in datasets)


def _array(dataset: Any, is_matlab: bool) -> np.ndarray:
    array = dataset[()]
    if array.dtype.names:
        array = array["real"] + 1j * array["imag"]
    return array.T if is_matlab else array


def _limit_memory(most: int) -> None:
    """A damaged chunk may unpack to far more than its header says. Linux alone can bound that."""
    with contextlib.suppress(ImportError, OSError, ValueError), open("/proc/self/statm") as status:
        import resource

        used = int(status.read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + most, used + most))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def convert(data: bytes, most_bytes: int, most_variables: int) -> bytes:
    import h5py

    is_matlab = data.startswith(b"MATLAB")
    with h5py.File(io.BytesIO(data), "r") as file:
        members = itertools.islice(_members(file), most_variables + 1)
        found = [(name, *_described(member, is_matlab)) for name, member in members]
        entries, arrays = [], io.BytesIO()
        for name, shape, datasets in sorted(found, key=lambda variable: _bytes(variable[2])):
            most_bytes -= _bytes(datasets)
            kept = datasets if most_bytes >= 0 else []
            for dataset in kept:
                np.save(arrays, _array(dataset, is_matlab), allow_pickle=False)
            entries.append({"name": name, "shape": shape, "parts": len(kept)})
    return json.dumps(entries).encode() + b"\n" + arrays.getvalue()


if __name__ == "__main__":
    most_bytes, most_variables = map(int, sys.argv[1:])
    content = sys.stdin.buffer.read()
    _limit_memory(2**29 + 5 * most_bytes)
    sys.stdout.buffer.write(convert(content, most_bytes, most_variables))
