import gzip
import io
import pickle
import re
import struct
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
from scipy import sparse

from rareber.errors import InputError
from rareber.files import limits, read_parity_check
from tests.files.samples import HAMMING, QC_TEXT, WRITERS, alist, mat, saved

BANNER = "%%MatrixMarket matrix coordinate integer general\n"


def alist_with(number, line, **options):
    lines = alist(HAMMING, **options).splitlines()
    lines[number - 1 : number] = [line]
    return "\n".join(lines)


def csr_npz(**changes):
    parts = {"format": b"csr", "shape": (2, 3), "indptr": [0, 1, 2], "indices": [0, 2]}
    return saved(np.savez, **parts | {"data": [1, 1]} | changes)


def npy_header(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return saved(np.lib.format.write_array_header_1_0, header)


def zipped(name, content, method=zipfile.ZIP_DEFLATED):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", method) as archive:
        archive.writestr(name, content)
    return file.getvalue()


def packed_mat(announced, padding):
    """A compressed variable that announces a size of its own, and goes on with zeros."""
    plain = mat({"H": HAMMING})
    packed = zlib.compress(struct.pack("<II", 14, announced) + plain[136:] + bytes(padding), 1)
    return plain[:128] + struct.pack("<II", 15, len(packed)) + packed


DAMAGED = [
    (b"", "the file is empty"),
    ("# only a comment\nand a title\n", "no line of numbers"),
    (b"1 0 1\n0 \x00 1\n", "line 2: byte 0x00 is not text"),
    ("1 0 1\n".encode("utf-16")[:-1], "not valid UTF-16"),
    (gzip.compress(b"1 0 1", mtime=0), "unpack it first"),
    (pickle.dumps(HAMMING), "pickle, which is never loaded"),
    (alist_with(1, "7 3 4"), r"line 1: .*GF\(4\)"),
    (alist_with(1, "7 3x"), "line 1: '3x' is not a whole number"),
    (alist_with(2, "3 4 5"), "line 2: an alist needs the largest"),
    (alist_with(3, "2 2 2 3 1 1"), "line 3: found 6 numbers.* 7 degrees"),
    (alist_with(3, "2 2 2 9 1 1 1"), "line 3: degree 9 is outside"),
    (alist_with(5, "1 4 0"), "line 5: index 4 is outside 1 to 3"),
    (alist_with(5, "0 1 0"), "line 5: index 0 .*counts from 1"),
    (alist_with(5, "1 1 0"), "line 5: index 1 is listed twice"),
    (alist_with(5, "1 0 0"), "line 5: this list has 1 indices, but its degree is 2"),
    (alist_with(5, "1 5 2 7"), "line 5: .*non-binary"),
    (alist_with(5, "1 2.5 0"), "line 5: '2.5' is not a whole number"),
    (alist_with(5, "1 3 0"), r"line 13: .*disagree.*\(line 5\) lacks 2"),
    (alist_with(5, "1 3 0", row_lists=False), "index 2 occurs 3 times.*degree of 4"),
    (alist_with(3, "1 3 0", row_lists=False, degrees=False), "index 3 occurs 5 times"),
    (alist_with(14, ""), "line 13: the file is cut short.* 2 of the 3 lists"),
    (alist_with(15, "1 2"), "line 15: the file goes on"),
    ("7 3\r\n\r\n# note\r\n3 4\r\n", "line 4: the file ends after the alist header"),
    ("4 3 3\n0 -1 1 2\n2 1 -1 0\n\n1 0 1 1\n", "line 5: .*one of the 3 rows of shifts is missing"),
    (QC_TEXT.replace("2 1 -1", "3 1 -1"), "line 3: shift 3 is outside -1 to 2"),
    (QC_TEXT.replace("2 1 -1", "2 1"), "line 3: found 3 shifts"),
    (QC_TEXT.replace("1 0 1 1", "1 0 2 1"), "line 5: only a puncturing pattern"),
    (QC_TEXT.replace("1 0 1 1", "0 0 0 0"), "line 5: .*sends no bits"),
    (QC_TEXT + "1 1 1 1", "line 6: the file goes on"),
    ("4 2 3\n0 -1 1 2\n", "line 2: .*after 1 of the 2 rows"),
    ("0 -1 1 2\n2 1 -1 0\n", "line 1: .*not binary.*'columns rows Z'"),
    (BANNER + "2 3 2\n1 1 1\n2 4 1\n", "line 4: index 4 is outside 1 to 3"),
    (BANNER + "2 3 2\n1 1 1\n2 3 2\n", "line 4: the matrix is not binary"),
    (BANNER + "2 3 2\n1 1 1\n1 1 1\n", "line 4: .*repeats the position on line 3"),
    (BANNER + "2 3 2\n1 1 1\n2 3\n", "line 4: found 2 numbers"),
    (BANNER + "2 3 2\n1 1 1\n", "line 3: .*after 1 of its 2 entries"),
    (BANNER + "2 3 1\n1 1 1\n2 3 1\n", "line 4: the file goes on"),
    (BANNER.replace("general", "skew-symmetric") + "2 2 0\n", "line 1: .*banner"),
    (BANNER.replace("general", "symmetric") + "2 3 0\n", "line 2: a symmetric matrix cannot"),
    ("1 0 1 1\n0 1 1\n", r"line 2: this row has 3 entries.*\(line 1\) has 4"),
    ("1 0 1 1\n0 1 0.5 1\n", "line 2: the matrix is not binary: column 3 holds '0.5'"),
    ("1 0 1 1\n0 1 nan 1\n", "line 2: the matrix is not binary"),
    ("1 0 l 1\n0 1 1 1\n", "line 1: 'l' in column 3 is not a number"),
    ("x 0 1 1\n0 1 1 1\n", "line 1: 'x' in column 1"),
    ("10O1\n0111\n", "line 1: 'O' in column 3"),
    ("#N/A,0,1,1\n0,1,1,1\n", "line 1: '#N/A' in column 1"),
    ("01 00 01 01\n00 01 01 00\n", "line 1: .*'01'"),
    ("1,,1,1\n1,1,,1\n", "line 1: the cell in column 2 is empty"),
    ("1\t\t1\t1\n1\t1\t\t1\n", "line 1: this row has empty cells"),
    ("a,b,c,d\n1,0,1,\n0,1,1,\n", "line 1: the header names 4 columns.* only 3"),
    ("a,b,c,d\n,1,0,1\n,0,1,1\n", "line 1: the header names 4 columns.* only 3"),
    (f"{'9' * 4000} 2 {'9' * 4000}\n0 1 2 3", "line 1: .*not a whole number"),
    ("4 2 1e300\n0 1 2 3", "line 1: '1e300' is too large"),
    ("0,1,2,3,4\n1,0,1,1\n0,1,1,1\n", "line 1: the header numbers 5 columns"),
    (",a,b,c\n0,1,0,1\n1,0,1,1\n3,1,1,1\n", "not binary"),
    ("3 4\n1 0 1 1\n0 1 1 1\n", "line 1: the size given here is 3 by 4"),
    ("[[1, 0, 1],\n [0, 1, 1],\n", "line 2: .*a bracket is not closed"),
    ("[[1 0 ... 1 1]\n [0 1 ... 1 0]]", "line 1: '...' in column 3"),
    ("[[[1, 0, 1]]]", "line 1: .*2 dimensions"),
    ("H = [1 0 1] + 1", "line 1: '. 1' is outside the brackets"),
    ("[]", "the matrix is empty"),
    (saved(np.save, HAMMING * 2), r"row 1, column 1 \(counting from 1\) is 2"),
    (saved(np.save, HAMMING)[:-1], "cut short"),
    (saved(np.save, HAMMING) * 2, "too long"),
    (saved(np.save, HAMMING[0]), "2 dimensions"),
    (saved(np.savez, a=HAMMING, b=HAMMING), "several matrices.*'a', 'b'"),
    (saved(np.savez, H=HAMMING)[:-30], "zip archive is damaged"),
    (zipped("xl/workbook.xml", ""), "save a spreadsheet as CSV"),
    (zipped("H.npy", saved(np.save, HAMMING), zipfile.ZIP_BZIP2), "compression method"),
    (csr_npz(indices=[0, 10**9]), "a column index is outside 0 to 2"),
    (csr_npz(indices=[0, -1]), "a column index is outside 0 to 2"),
    (csr_npz(indices=[0.0, 1.5]), "indices are not integers"),
    (csr_npz(indptr=[0, 10**9, 2]), "a pointer index is outside"),
    (csr_npz(indptr=[0, 2, 1]), "out of order"),
    (csr_npz(format=b"coo"), "array 'row': .*missing"),
    (mat({"A": HAMMING, "B": HAMMING}), "several matrices"),
    (mat({"n": 7, "k": 4}), "no matrix"),
    (mat({"code": {"H": HAMMING}}), "variable 'code': this is a struct"),
    (mat({"H": HAMMING * 1j}), "variable 'H': .*complex"),
    (mat({"H": sparse.csc_array(HAMMING * 3.0)}), "variable 'H': .*not binary"),
    (mat({"H": HAMMING})[:-9], "cut short"),
    (mat({"H": HAMMING})[:100], "header is cut short"),
    (
        b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(400),
        "header is cut short or altered",
    ),
]


@pytest.mark.parametrize(("content", "cause"), DAMAGED, ids=[cause for _, cause in DAMAGED])
def test_a_damaged_file_names_its_line_and_cause(refusal, content, cause):
    assert re.search(cause, refusal(content))


OVERSIZED = {
    "alist": lambda: "2000000000 3\n3 4\n1 2 3\n",
    "qc size": lambda: "4 2 1000000000\n0 0 0 0\n0 1 2 3\n",
    "qc ones": lambda: "32 32 32768\n" + ("0 " * 32 + "\n") * 32,
    "mtx size": lambda: BANNER + "3 2000000000 1\n1 1 1\n",
    "mtx entries": lambda: BANNER + "3 7 2000000000\n1 1 1\n",
    "npy": lambda: npy_header((10**5, 10**5)),
    "npz": lambda: zipped("H.npy", npy_header((10**5, 10**5)) + bytes(2**24)),
    "npz sparse": lambda: csr_npz(shape=(2, 2**40)),
    "mat": lambda: packed_mat(2**31, 2**24),
    "mat sparse": lambda: mat({"H": sparse.csc_array((2**30, 2))}),
}
UNANNOUNCED = {
    "npz": lambda: zipped("H.npy", npy_header((3, 7)) + bytes(2**24)),
    "mat": lambda: packed_mat(400, 2**24),
}


@pytest.mark.parametrize(
    ("make", "cause"),
    [pytest.param(make, "too large.*the limit is", id=name) for name, make in OVERSIZED.items()]
    + [pytest.param(make, "long", id=f"{name} bomb") for name, make in UNANNOUNCED.items()],
)
def test_oversized_files_are_refused_before_allocating(refusal, make, cause):
    content = make()
    tracemalloc.start()
    try:
        message = refusal(content)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert re.search(cause, message)
    assert peak < 2**22


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize(("limit", "value"), [("MAX_SIDE", 6), ("MAX_ONES", 11), ("MAX_BYTES", 20)])
def test_every_format_keeps_to_the_limits(refusal, monkeypatch, name, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert "too large" in refusal(WRITERS[name](HAMMING))


def test_lines_and_variables_are_limited(refusal, monkeypatch):
    assert "4,194,304 lines" in refusal("\n" * (limits.MAX_LINES + 1))
    monkeypatch.setattr(limits, "MAX_VARIABLES", 1)
    for name in ("npz", "mat"):
        assert "too many variables" in refusal(WRITERS[name](HAMMING))


class MakesFile:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return open, (str(self.path), "w")


@pytest.mark.parametrize("save", [np.save, np.savez])
def test_pickles_are_never_run(refusal, tmp_path, save):
    marker = tmp_path / "ran"
    assert "pickled" in refusal(saved(save, np.array([[MakesFile(marker)] * 2] * 2)))
    assert not marker.exists()


def test_paths_that_cannot_be_read(tmp_path):
    (tmp_path / "file").write_text("1 1")
    causes = {"absent": "no such file", ".": "a directory", "file/below": "cannot be read"}
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            read_parity_check(tmp_path / name)
