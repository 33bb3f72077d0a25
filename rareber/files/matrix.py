"""The door check that every parity-check matrix passes, from memory or from a file."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rareber.errors import InputError
from rareber.files import limits


def binary_matrix(array_like: Any) -> sparse.csr_array:
    """A new uint8 CSR copy, with sorted indices, of a dense or sparse matrix of zeros and ones.

    As everywhere in scipy, sparse entries at one position add, so a repeated 1 is refused as a 2.

    >>> binary_matrix([[1.0, 0.0, 1.0]]).indices.tolist()
    [0, 2]
    """
    if sparse.issparse(array_like):
        return _from_sparse(array_like)
    if np.ma.is_masked(array_like):
        raise InputError("the matrix has masked entries: fill them with 0 or 1")
    try:
        array = np.asarray(array_like)
        if array.dtype == object and array.ndim == 2:
            array = np.array(array.tolist())
    except (ValueError, TypeError):
        raise InputError("the matrix must be rows of numbers, all of one length") from None
    _check_numbers(array)
    check_dimensions(array.shape)
    limits.check_ones(int(np.count_nonzero(array)))
    rows, columns = np.nonzero(array)
    return from_entries(array.shape, rows, columns, array[rows, columns])


def from_entries(
    shape: tuple[int, ...], rows: ArrayLike, columns: ArrayLike, values: ArrayLike | None = None
) -> sparse.csr_array:
    """The matrix with these values (ones by default) at these 0-based positions.

    scipy's compiled code trusts indices, so all are checked before it sees them.
    """
    check_dimensions(shape)
    rows, columns = _indices(rows, shape[0], "row"), _indices(columns, shape[1], "column")
    values = np.ones(len(rows), np.uint8) if values is None else np.asarray(values)
    _check_numbers(values)
    if not rows.shape == columns.shape == values.shape:
        raise InputError("the sparse matrix is damaged: its indices and values differ in count")
    ones = values != 0
    if (wrong := np.flatnonzero(ones & (values != 1))).size:
        first, kind = wrong[0], ", which is complex" * bool(values[wrong[0]].imag)
        raise _not_binary(rows[first], columns[first], f"is {values[first]}{kind}")
    positions = np.sort(rows[ones] * shape[1] + columns[ones])
    if (repeated := positions[1:][np.diff(positions) == 0]).size:
        row, column = divmod(repeated[0], shape[1])
        raise _not_binary(row, column, "is stored more than once, and adds to 2 or more")
    rows, columns = np.divmod(positions, shape[1])
    starts = np.searchsorted(rows, np.arange(shape[0] + 1))
    parts = np.ones(len(rows), np.uint8), columns.astype(np.int32), starts.astype(np.int32)
    return sparse.csr_array(parts, shape=shape)


def from_compressed(
    shape: tuple[int, ...],
    starts: np.ndarray,
    indices: np.ndarray,
    values: np.ndarray,
    *,
    by_column: bool,
) -> sparse.csr_array:
    """The matrix with these unchecked CSR or CSC arrays. Spare room at their ends is ignored."""
    check_dimensions(shape)
    count = shape[1] if by_column else shape[0]
    if indices.ndim != 1 or values.ndim != 1 or starts.shape != (count + 1,):
        raise InputError("the sparse matrix is damaged: its index arrays do not fit its size")
    starts = _indices(starts, min(len(indices), len(values)) + 1, "pointer")
    if starts[0] != 0 or (np.diff(starts) < 0).any():
        raise InputError("the sparse matrix is damaged: its index pointers are out of order")
    stored = int(starts[-1])
    limits.check_ones(stored)
    major, minor = np.repeat(np.arange(count), np.diff(starts)), indices[:stored]
    rows, columns = (minor, major) if by_column else (major, minor)
    return from_entries(shape, rows, columns, values[:stored])


def check_dimensions(shape: tuple[int, ...]) -> None:
    if len(shape) != 2:
        raise InputError(f"the matrix must have 2 dimensions, but its shape is {shape}")
    limits.check_shape(*shape)


def _from_sparse(matrix: Any) -> sparse.csr_array:
    check_dimensions(matrix.shape)
    if matrix.format in ("csr", "csc"):
        parts = matrix.indptr, matrix.indices, matrix.data
        return from_compressed(matrix.shape, *parts, by_column=matrix.format == "csc")
    limits.check_ones(matrix.nnz)
    try:
        entries = matrix.tocoo()
    except ValueError as error:
        raise InputError(f"the sparse matrix is damaged: {error}") from None
    return from_entries(matrix.shape, entries.row, entries.col, entries.data)


def _indices(given: ArrayLike, size: int, name: str) -> np.ndarray:
    indices = np.asarray(given)
    limits.check_ones(indices.size)
    if indices.ndim != 1 or (indices.size and indices.dtype.kind not in "iu"):
        raise InputError(f"the sparse matrix is damaged: its {name} indices are not integers")
    if indices.size and not 0 <= int(indices.min()) <= int(indices.max()) < size:
        raise InputError(f"the sparse matrix is damaged: a {name} index is outside 0 to {size - 1}")
    return indices.astype(np.int64)


def _check_numbers(array: np.ndarray) -> None:
    if array.dtype.kind not in "biufc":
        kind = "text" if array.dtype.kind in "SU" else f"values of type {array.dtype}"
        raise InputError(f"the matrix must hold the numbers 0 and 1, not {kind}")


def _not_binary(row: int, column: int, fault: str) -> InputError:
    return InputError(
        f"the matrix is not binary: the entry in row {row + 1}, column {column + 1} "
        f"(counting from 1) {fault}"
    )
