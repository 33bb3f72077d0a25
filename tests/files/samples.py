"""Small matrices, and writers for each format that share no code with the readers."""

import io
import struct

import h5py
import numpy as np
import openpyxl
import pandas as pd
import scipy.io
from scipy import sparse

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])
SHIFTS = np.array([[0, -1, 1, 2], [2, 1, -1, 0]])
QC_TEXT = "4 2 3\n0 -1 1 2\n2 1 -1 0\n\n1 0 1 1\n"


def expand(shifts, size):
    identity = np.eye(size, dtype=int)
    return np.block([[np.roll(identity, s, axis=1) * (s >= 0) for s in row] for row in shifts])


def table(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def alist(matrix, *, padded=True, degrees=True, row_lists=True, field=()):
    by_row = sparse.csr_array(matrix)
    groups = [
        [part.tolist() for part in np.split(form.indices + 1, form.indptr[1:-1])]
        for form in (by_row.tocsc(), by_row)
    ]
    largest = [max(map(len, group)) for group in groups]
    rows = [[*by_row.shape[::-1], *field], largest]
    if degrees:
        rows += [map(len, group) for group in groups]
    for group, width in zip(groups[: 1 + row_lists], largest, strict=False):
        rows += [listed + [0] * (width - len(listed)) * padded for listed in group]
    return table(rows)


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def market(matrix, **options):
    return saved(scipy.io.mmwrite, matrix, **options).decode()


def mat(variables, **options):
    return saved(scipy.io.savemat, variables, **options)


def mat73(variables):
    """As MATLAB lays out v7.3: its own header, then HDF5 with each array transposed."""
    file = io.BytesIO()
    with h5py.File(file, "w", userblock_size=512) as root:
        for name, value in variables.items():
            if sparse.issparse(value):
                group, columns = root.create_group(name), sparse.csc_array(value)
                group.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
                group["jc"], group["ir"] = np.uint64(columns.indptr), np.uint64(columns.indices)
                group["data"] = columns.data * 1.0
                continue
            kind = b"char" if isinstance(value, str) else b"double"
            array = np.atleast_2d(list(map(ord, value)) if kind == b"char" else value).T.copy()
            if array.dtype.kind == "c":
                array = array.view([("real", float), ("imag", float)])
            dataset = root.create_dataset(name, data=array, compression="gzip")
            dataset.attrs["MATLAB_class"] = np.bytes_(kind)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + file.getvalue()[128:]


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    return saved(book.save)


def octave(**variables):
    text = "# Created by Octave 9.2.0\n"
    for name, value in variables.items():
        text += f"# name: {name}\n"
        if np.isscalar(value):
            text += f"# type: scalar\n{value}\n"
        elif sparse.issparse(value):
            entries = sparse.csc_array(value).tocoo()
            text += f"# type: sparse matrix\n# nnz: {entries.nnz}\n"
            text += "# rows: {}\n# columns: {}\n".format(*value.shape)
            text += table(zip(entries.row + 1, entries.col + 1, entries.data, strict=True))
        elif value.dtype == bool:
            text += "# type: bool matrix\n# ndims: 2\n" + table(
                [value.shape, *1 * value.T.reshape(-1, 1)]
            )
        else:
            rows, kind = value.tolist(), "complex " * np.iscomplexobj(value)
            rows = [[f"({x.real},{x.imag})" for x in row] for row in rows] if kind else rows
            text += "# type: {}matrix\n# rows: {}\n# columns: {}\n".format(kind, *value.shape)
            text += table(rows)
        text += "\n\n"
    return text


def pchk(matrix):
    words = [0x5080, *matrix.shape]
    for number, row in enumerate(index_lists(matrix), 1):
        words += [-number, *row]
    return struct.pack(f"<{len(words) + 1}i", *words, 0)


def display(matrix, name="H", width=3):
    text = f">> {name}\n\n{name} =\n\n"
    for start in range(0, matrix.shape[1], width):
        block = matrix[:, start : start + width]
        end = start + block.shape[1]
        title = f"Column {end}" if end == start + 1 else f"Columns {start + 1} through {end}"
        text += f"  {title}\n\n{table(block, '     ')}\n"
    return text + ">>\n"


def index_lists(matrix, base=1):
    return [(np.flatnonzero(row) + base).tolist() for row in matrix]


def padded(rows, filler):
    return [row + [filler] * (max(map(len, rows)) - len(row)) for row in rows]


def named(matrix):
    return pd.DataFrame(matrix).rename(columns="v{}".format)


def sparse_npz(layout):
    return lambda h: saved(sparse.save_npz, sparse.csr_array(h).asformat(layout), compressed=False)


TEXT_WRITERS = {
    "alist": alist,
    "alist-unpadded": lambda h: alist(h, padded=False),
    "alist-no-degrees": lambda h: alist(h, degrees=False),
    "alist-no-row-lists": lambda h: alist(h, row_lists=False),
    "alist-short": lambda h: alist(h, degrees=False, row_lists=False),
    "alist-gf2": lambda h: alist(h, field=[2]),
    "mtx-integer": lambda h: market(sparse.coo_array(h)),
    "mtx-real": lambda h: market(sparse.coo_array(h * 1.0)),
    "mtx-pattern": lambda h: market(sparse.coo_array(h), field="pattern"),
    "mtx-array": market,
    "spaces": table,
    "commas": lambda h: table(h, ", "),
    "semicolons": lambda h: table(h, ";"),
    "tabs": lambda h: table(h, "\t"),
    "digit-runs": lambda h: table(h, ""),
    "size-line": lambda h: table([h.shape, *h]),
    "savetxt": lambda h: saved(np.savetxt, h, header="H").decode(),
    "pandas": lambda h: pd.DataFrame(h).to_csv(),
    "pandas-no-index": lambda h: pd.DataFrame(h).to_csv(index=False),
    "pandas-tabs": lambda h: named(h).to_csv(sep="\t"),
    "pandas-quoted": lambda h: named(h).to_csv(quoting=1),
    "pandas-printed": lambda h: pd.DataFrame(h).to_string(),
    "pandas-labels": lambda h: named(h).rename(index="c{}".format).to_csv(),
    "pandas-bool": lambda h: named(h == 1).to_csv(index=False),
    "decimal-commas": lambda h: pd.DataFrame(h * 1.0).to_csv(sep=";", decimal=","),
    "decimal-commas-tabs": lambda h: table(h * 1.0, "\t").replace(".", ","),
    "decimal-commas-quoted": lambda h: pd.DataFrame(h * 1.0).to_csv(decimal=","),
    "sheet-margin": lambda h: ",,,\n" + table([["", *row, "", ""] for row in h], ","),
    "json": lambda h: str(h.tolist()),
    "numpy-wrapped": lambda h: np.array_repr(h.astype(np.uint8), max_line_width=30),
    "matlab-literal": lambda h: "H = [\n" + table(h).replace("\n", ";\n") + "];\n",
    "matlab-one-line": lambda h: "[" + table(h, ",").strip().replace("\n", ";") + "]",
    "matlab-display": display,
    "octave": lambda h: octave(n=7, H=h),
    "octave-bool": lambda h: octave(H=h == 1, G=np.eye(3)),
    "octave-sparse": lambda h: octave(H=sparse.csc_array(h)),
    "beside-generator": lambda h: f"Generator matrix\n{table(1 - h)}\n% H\n{table(h)}",
    "script": lambda h: f"G = {(1 - h).tolist()}\nH = np.array({h.tolist()})\nprint(H)\n",
    "json-object": lambda h: f'{{"n": 7, "G": {(1 - h).tolist()}, "H": {h.tolist()}}}',
    "c-array": lambda h: (
        "static const int H[M][N] = "
        + str(h.tolist()).translate({91: "{", 93: "}"}).replace("},", "},\n")
        + ";\n"
    ),
    "row-semicolons": lambda h: table(h).replace("\n", ";\n"),
}
BINARY_WRITERS = {
    "npy": lambda h: saved(np.save, h),
    "npy-fortran": lambda h: saved(np.save, np.asfortranarray(h, ">f4")),
    "npy-bool": lambda h: saved(np.save, h == 1),
    "npz": lambda h: saved(np.savez, h, n=7),
    "npz-compressed": lambda h: saved(np.savez_compressed, G=np.eye(3), H=h),
    **{f"npz-{layout}": sparse_npz(layout) for layout in ("csr", "csc", "coo", "dia", "bsr")},
    "mat": lambda h: mat({"checks": h * 1.0, "n": 7, "name": "code", "more": {"k": 4}}),
    "mat-compressed": lambda h: mat({"G": np.eye(3), "H": h}, do_compression=True),
    "mat-sparse": lambda h: mat({"H": sparse.csc_array(h * 1.0)}),
    "mat-sparse-logical": lambda h: mat({"H": sparse.csc_array(h == 1)}, do_compression=True),
    "pchk": pchk,
    "xlsx": lambda h: workbook(Notes=[["Made in 2024"]], Code=h.tolist()),
    "mat-4": lambda h: mat({"name": "code", "H": h * 1.0}, format="4"),
    "mat-4-sparse": lambda h: mat({"H": sparse.csc_array(h * 1.0)}, format="4"),
}
WRITERS = TEXT_WRITERS | BINARY_WRITERS
# These keep no empty row or column.
LIST_WRITERS = {
    "rows": lambda h: table(index_lists(h)),
    "rows-from-0": lambda h: table(index_lists(h, 0), ","),
    "rows-descending": lambda h: table(row[::-1] for row in index_lists(h)),
    "rows-sized": lambda h: table([h.shape[::-1], *index_lists(h)]),
    "rows-sized-unsorted": lambda h: table([h.shape, *(r[1:] + r[:1] for r in index_lists(h, 0))]),
    "rows-padded": lambda h: table(padded(index_lists(h), 0)),
    "rows-padded-from-0": lambda h: table(padded(index_lists(h, 0), -1)),
    "rows-counted": lambda h: table([len(row), *row] for row in index_lists(h)),
    "rows-labelled": lambda h: table([f"c{i}:", *row] for i, row in enumerate(index_lists(h))),
    "rows-literal": lambda h: f"checks = {index_lists(h, 0)}",
    "rows-pandas": lambda h: pd.DataFrame(padded(index_lists(h), np.nan)).to_csv(),
    "columns": lambda h: table(index_lists(h.T)),
    "columns-sized": lambda h: table([h.shape[::-1], *index_lists(h.T, 0)]),
    "columns-padded": lambda h: table(padded(index_lists(h.T), 0), "\t"),
    "pairs": lambda h: table(np.argwhere(h)),
    "pairs-from-1": lambda h: "check,bit\n" + table(np.argwhere(h) + 1, ","),
    "pairs-column-first": lambda h: table(np.argwhere(h.T)),
    "pairs-sized": lambda h: table([[*h.shape, h.sum()], *np.argwhere(h) + 1]),
    "triplets": lambda h: table([*pair, 1] for pair in np.argwhere(h) + 1),
    "sparse-display": lambda h: "H =\n" + table([f"({i},{j})", 1] for i, j in np.argwhere(h) + 1),
}
