"""numpy's .npy and .npz files, and those of scipy.sparse.save_npz. Nothing is unpickled."""

import io
import math
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from typing import IO

import numpy as np
from scipy import sparse

from rareber.errors import InputError
from rareber.files import limits
from rareber.files.archive import unpacked
from rareber.files.matrix import check_dimensions, from_compressed, from_entries
from rareber.files.source import located, reporting_damage
from rareber.files.text import quoted
from rareber.files.variables import Variable

# More than the longest header that numpy agrees to parse.
_HEADER_BYTES = 2**14


def npz_variables(archive: zipfile.ZipFile) -> list[Variable]:
    members = {
        member.filename.removesuffix(".npy"): member
        for member in archive.infolist()
        if member.filename.endswith(".npy")
    }
    if not members:
        raise InputError(
            "this zip archive holds no numpy arrays and no workbook: unpack it, "
            "or save a spreadsheet as CSV or .xlsx"
        )
    limits.check_variables(len(members))

    def load(name: str) -> np.ndarray:
        with unpacked(archive, members[name]) as stream:
            return read_array(stream)

    def part(name: str) -> np.ndarray:
        with located(f"array {quoted(name)}"):
            if name not in members:
                raise InputError("the sparse matrix is damaged: this part is missing")
            return load(name)

    if {"format", "shape", "data"} <= members.keys():
        matrix = _sparse_matrix(part, "coords" in members)
        return [Variable("", matrix.shape, lambda: matrix, None)]
    variables = []
    for name, member in members.items():
        with located(f"array {quoted(name)}"), unpacked(archive, member) as stream:
            shape = _header(stream)[0] or (1,)
        variables.append(Variable(name, shape, partial(load, name), "array"))
    return variables


def _header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    start = io.BytesIO(stream.read(_HEADER_BYTES))
    with reporting_damage(".npy header"), warnings.catch_warnings(action="ignore"):
        if np.lib.format.read_magic(start) == (1, 0):
            header = np.lib.format.read_array_header_1_0(start)
        else:
            header = np.lib.format.read_array_header_2_0(start)
    stream.seek(start.tell())
    return header


def read_array(stream: IO[bytes]) -> np.ndarray:
    shape, is_fortran, dtype = _header(stream)
    if dtype.hasobject:
        raise InputError(
            "it holds pickled Python objects, which are never loaded: save numbers with "
            "numpy.save, or a sparse matrix with scipy.sparse.save_npz"
        )
    if dtype.kind not in "biufcSU" or not dtype.itemsize:
        raise InputError(f"the array must hold numbers, not values of type {dtype}")
    if min(shape, default=0) < 0:
        raise InputError(f"the .npy header is damaged: its shape is {shape}")
    size = math.prod(shape) * dtype.itemsize
    limits.check_bytes(size, f"an array of shape {shape}")
    data = stream.read(size + 1)
    if len(data) != size:
        fault = "cut short" if len(data) < size else "too long"
        raise InputError(f"the data are {fault} for an array of shape {shape}")
    with reporting_damage(".npy header"):
        array = np.frombuffer(data, dtype).reshape(shape, order="F" if is_fortran else "C")
    # A damaged bool can hold any byte.
    return array.view(np.uint8) if dtype.kind == "b" else array


def _sparse_matrix(load: Callable[[str], np.ndarray], has_coords: bool) -> sparse.csr_array:
    """What scipy.sparse.load_npz would build, without trusting the index arrays as it does."""
    layout = load("format").tobytes()[:40].replace(b"\0", b"").decode("latin-1")
    sizes = load("shape")
    if sizes.shape != (2,) or sizes.dtype.kind not in "iu":
        raise InputError("the sparse matrix must have a shape of 2 whole numbers")
    shape = tuple(sizes.tolist())
    check_dimensions(shape)
    values = load("data")
    if layout in ("csr", "csc"):
        parts = load("indptr"), load("indices"), values
        return from_compressed(shape, *parts, by_column=layout == "csc")
    if layout == "coo" and not has_coords:
        return from_entries(shape, load("row"), load("col"), values)
    if layout == "coo" and (coords := load("coords")).shape[:1] == (2,):
        return from_entries(shape, coords[0], coords[1], values)
    if layout == "dia":
        return _from_diagonals(shape, load("offsets"), values)
    if layout == "bsr":
        return _from_blocks(shape, load("indptr"), load("indices"), values)
    raise InputError(f"the sparse matrix is damaged: its arrays are not in layout {quoted(layout)}")


def _from_diagonals(
    shape: tuple[int, ...], offsets: np.ndarray, values: np.ndarray
) -> sparse.csr_array:
    if values.ndim != 2 or offsets.shape != values.shape[:1] or offsets.dtype.kind not in "iu":
        raise InputError("the sparse matrix is damaged: its offsets do not fit its diagonals")
    limits.check_ones(int(np.count_nonzero(values)))
    diagonals, columns = np.nonzero(values)
    rows = columns - offsets.astype(np.int64)[diagonals]
    inside = (rows >= 0) & (rows < shape[0]) & (columns < shape[1])
    return from_entries(shape, rows[inside], columns[inside], values[diagonals, columns][inside])


def _from_blocks(
    shape: tuple[int, ...], starts: np.ndarray, indices: np.ndarray, values: np.ndarray
) -> sparse.csr_array:
    if values.ndim != 3 or 0 in values.shape[1:] or np.remainder(shape, values.shape[1:]).any():
        raise InputError("the sparse matrix is damaged: its blocks do not fit its size")
    count, height, width = values.shape
    grid = shape[0] // height, shape[1] // width
    # Building the pattern of blocks checks the index arrays.
    pattern = from_compressed(grid, starts, indices, np.ones(count, np.uint8), by_column=False)
    limits.check_ones(int(np.count_nonzero(values)))
    blocks, down, across = np.nonzero(values[: pattern.nnz])
    rows = (np.searchsorted(pattern.indptr, blocks, side="right") - 1) * height + down
    columns = indices[blocks].astype(np.int64) * width + across
    return from_entries(shape, rows, columns, values[blocks, down, across])
