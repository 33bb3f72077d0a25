"""Shifts, index lists, address tables, workbooks and HDF5: the layouts that need clues or keys."""

import csv
import io
import re
import time
import zipfile

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from rareber.errors import InputError
from rareber.files import limits, read_parity_check
from tests.files import samples
from tests.files.samples import LIST_WRITERS, expand, mat, mat73, saved, table, workbook

H = np.array(
    [
        [0, 1, 1, 0, 0, 1, 0, 0, 1, 0],
        [1, 1, 0, 0, 1, 0, 1, 0, 0, 1],
        [1, 0, 0, 1, 0, 0, 0, 1, 0, 0],
        [0, 1, 0, 1, 1, 1, 0, 0, 0, 1],
    ]
)
BASE = np.array([[3, -1, 6, 0, -1], [-1, 2, 5, 0, 0], [1, 4, -1, -1, 0]])
GAPS = np.where(BASE < 0, np.nan, BASE)


def assert_holds(file, expected):
    np.testing.assert_array_equal(file.matrix.toarray(), expected)


def keys_in(message):
    found = re.findall(r"(?<!\w):(\w+=[\w=,-]+)", message)
    return [dict(pair.split("=") for pair in keys.strip(",").split(",")) for keys in found]


@pytest.mark.parametrize("name", LIST_WRITERS)
@pytest.mark.parametrize("around", ["{}", "My code, 2024\n\n{}\n\nfound by a search\n"])
def test_lists_are_recognised(read, name, around):
    assert_holds(read(around.format(LIST_WRITERS[name](H))), H)


@pytest.mark.parametrize("name", LIST_WRITERS)
def test_lists_give_their_matrix_or_name_the_keys_that_do(read, name):
    rng = np.random.default_rng(5)
    for _ in range(25):
        rows = rng.integers(3, 8)
        matrix = np.zeros((rows, rows + rng.integers(2, 9)), int)
        while matrix.sum(axis=1).min() < 2 or not matrix.any(axis=0).all():
            matrix = (rng.random(matrix.shape) < 0.45).astype(int)
        text = LIST_WRITERS[name](matrix)
        try:
            files = [read(text)]
        except InputError as error:
            files = [read(text, **keys) for keys in keys_in(str(error))]
        assert any(np.array_equal(file.matrix.toarray(), matrix) for file in files), text


def test_lists_in_no_order_need_their_layout(read, refusal):
    text = table(row[1:] + row[:1] for row in samples.index_lists(H))
    assert_holds(read(text, **keys_in(refusal(text))[0]), H)
    assert_holds(read(text, layout="rows"), H)
    assert_holds(read(text, layout="rows", n=12, base=1), np.pad(H, [(0, 0), (0, 2)]))
    assert_holds(read(text, layout="columns"), H.T)


def test_keys_drop_a_header_and_an_index_that_look_like_bits(read):
    framed = np.c_[[0, 0, 1], np.r_[np.ones((1, 10), int), H[:2]]]
    for content in (table(framed), saved(np.save, framed)):
        assert_holds(read(content), framed)
        assert_holds(read(content, header=True, index=True), H[:2])


def marked(mark, separator=" "):
    return table(BASE, separator).replace("-1", mark)


@pytest.mark.parametrize(
    "content",
    [
        *(marked(mark) for mark in ("-1", "-", "\u2014", "NaN", "None")),
        marked("", ","),
        marked("-", ";"),
        "3 5\n" + marked("-"),
        "5 3 7\n" + marked("-"),
        "Hb = [" + marked("-1").replace("\n", ";\n") + "];",
        samples.display(BASE, "B"),
        pd.DataFrame(GAPS).to_csv(),
        workbook(Base=[[None if shift < 0 else shift for shift in row] for row in BASE.tolist()]),
        saved(np.save, GAPS),
        mat({"B": BASE}),
    ],
    ids=range(15),
)
def test_a_base_matrix_takes_its_lifting_size_from_a_key(read, refusal, content):
    assert_holds(read(content, z=7), expand(BASE, 7))
    if content[:5] != "5 3 7":
        assert ":z=Z" in refusal(content)
    assert re.search("shift 6 is outside|header gives Z = 7", refusal(content, z=6))


@pytest.mark.parametrize(
    "content",
    [
        "5 3 7\n" + marked("nan") + "\nRate 2/5, girth 6\n",
        "5,3,7,,\n" + marked("", ","),
        "# Z = 7\n" + marked("-"),
        f"Z = 7; Hb = {BASE.tolist()};",
        mat({"Hb": BASE, "Z": 7.0}),
        samples.octave(Zc=7, B=GAPS),
    ],
    ids=range(6),
)
def test_a_base_matrix_takes_its_lifting_size_from_the_file(read, content):
    assert_holds(read(content), expand(BASE, 7))


def test_a_lifting_size_does_not_expand_a_binary_matrix(read, refusal):
    assert_holds(read("# Z = 5\n" + table(H)), H)
    assert "protograph" in refusal(table(H), z=5)


def test_an_address_table_gives_the_code_of_its_accumulators(read, refusal):
    addresses, group, n, k = [[0, 13, 22, 7], [1, 30, 18], [2, 5, 33]], 12, 72, 36
    message = np.random.default_rng(1).integers(2, size=k)
    parity = np.zeros(n - k, int)
    for place, bit in enumerate(message):
        for address in addresses[place // group]:
            parity[(address + place % group * 3) % (n - k)] ^= bit
    word = np.append(message, np.cumsum(parity) % 2)
    matrix = read(table(addresses), n=n, z=group).matrix
    assert (matrix.shape, matrix.nnz) == ((36, 72), 10 * 12 + 71)
    assert not (matrix @ word % 2).any()
    assert ":n=N" in refusal(table(addresses))
    assert "address 30 is not below" in refusal(table(addresses), n=60, z=group)
    assert "multiple of 360" in refusal(table(addresses), n=n)


def test_published_address_tables(shared):
    folder = shared / "data/standards/dvbs2"
    with open(folder / "parameters.csv") as file:
        for row in csv.DictReader(file):
            path = folder / f"{row['frame']}_{row['nominal_rate'].replace('/', '_')}.txt"
            matrix = read_parity_check(path, {"n": row["n_ldpc"]}).matrix
            assert matrix.shape[0] == 360 * int(row["q"])
            assert matrix.nnz == int(row["ones_in_H"])
    with pytest.raises(InputError, match="no address in the upper half"):
        read_parity_check(folder / "short_1_2.txt", {"n": "64800"})


@pytest.mark.parametrize(
    ("content", "keys", "cause"),
    [
        ("1 2 4 S5\n1 3 4 6\n2 3 4 7\n5 6 7", {}, "line 1: .*mistyped row"),
        ("1 2 4 5\n1 3 4 6\n2 3 4 7\n5 6 l7", {}, "line 4: 'l7' is not a whole"),
        ("n/a,1\n1,2\n1,3\n2,1\n2,3\n2,4", {}, "line 1: .*mistyped row"),
        ("0,-1,,2\n2,1,-1,0", {"z": 3}, "line 1: a cell is empty"),
        ("B = [0 two -1 1;\n2 1 -1 0;\n];", {"z": 3}, "line 1: 'two' is not a whole"),
        ("1 2 4\n1 3 3", {"layout": "rows"}, "line 2: index 3 is listed twice"),
        ("1: 1 2 4\n3: 1 3 5", {}, "line 2: .*label 2"),
        ("0 0\n0 1 1\n1 2", {"layout": "pairs"}, "line 2: found 3 numbers"),
        ("1 2 3000000", {"layout": "rows"}, "too large.*limit"),
        ("0 5 9", {"n": 360 * 2**12}, "n must be a whole number from 1 to 1,048,576"),
        ("0\t\t1\t2\n2\t1\t\t0", {"z": 3}, "line 1: this row has empty cells"),
        ("0 1 2 3\n2 1 -1 0", {"z": 5}, "line 1: .*header=false or header=true"),
        (table(H), {"n": 12}, "10 columns, but the key says n=12"),
        (table(H), {"lyout": "rows"}, "Did you mean 'layout'"),
        (samples.market(H), {"z": 3}, "states its own layout"),
        (samples.pchk(H), {"z": 3}, "leave out the keys"),
        (samples.pchk(H)[:-4], {}, "pchk file is damaged"),
        (b"\x80P\0\0" + b"\xff\xff\xff\x7f" * 2 + bytes(4), {}, "too large"),
        (samples.display(H).replace("4 through", "5 through"), {}, "4 comes next"),
        (samples.octave(H=H)[:-23], {}, "cut short"),
        (workbook(A=[[1, 0, "=1-A1"], [0, 1, "=A1"]]), {}, "never calculated"),
        (workbook(A=[[1, 0, 1], [0, None, 1]]), {}, "sheet 'A': line 2: .*empty"),
        (workbook(A=[]), {}, "the workbook is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_refusals_name_the_cause(refusal, content, keys, cause):
    assert re.search(cause, refusal(content, **keys))


def test_advice_fits_the_file(refusal):
    assert "QC" not in refusal(table(H).replace("1", "2", 1))
    assert "QC" not in refusal("3 41 977\n12 500\n7 230 610 845")
    assert "address" not in refusal(marked("-"))


def test_sheets_are_chosen_by_name(read, refusal):
    framed = [["Checks of my code"], [], [None, None, *"abcdefghij"]]
    framed += [[None, f"c{i}", *row] for i, row in enumerate(H.tolist())]
    content = workbook(Old=(1 - H).tolist(), New=framed)
    assert ":sheet=Old or :sheet=New" in refusal(content)
    assert_holds(read(content, sheet="new"), H)
    assert read(workbook(Other=H.tolist(), Generator=H.tolist())).is_generator


def test_a_large_workbook_is_refused_quickly(refusal, monkeypatch):
    content = workbook(A=H.tolist())
    with zipfile.ZipFile(saved_file := io.BytesIO(content), "a") as archive:
        archive.writestr("more.xml", bytes(limits.MAX_WORKBOOK_BYTES), zipfile.ZIP_DEFLATED, 1)
    start = time.process_time()
    assert "64 MiB unpacked" in refusal(saved_file.getvalue())
    assert time.process_time() - start < 0.5
    monkeypatch.setattr(limits, "MAX_CELLS", 39)
    assert "limit is 39 cells" in refusal(content)
    assert "limit is 39 cells" in refusal(workbook(A=[[None] * 40 + [1]]))


def test_matlab_v73(read, refusal):
    content = mat73({"code/H": sparse.csc_array(H), "G": 1 - H, "note": "text", "n": 10})
    assert_holds(read(content), H)
    file = read(content, as_="generator")
    assert_holds(file, 1 - H)
    assert (file.format, file.is_generator) == ("mat v7.3", True)
    assert "HDF5 file is damaged" in refusal(content[:900])


def test_hdf5_keeps_to_its_limits_and_to_its_own_file(refusal, tmp_path, monkeypatch):
    (tmp_path / "other").write_bytes(H.astype("u1").tobytes())
    with h5py.File(tmp_path / "made", "w") as root:
        root.create_dataset("H", (10**5, 10**5), "f8", chunks=(100, 100))
        root.create_dataset("G", H.shape, "u1", external=[(tmp_path / "other", 0, H.size)])
    content = (tmp_path / "made").read_bytes()
    assert "too large" in refusal(content)
    assert "save the numbers themselves" in refusal(content, variable="G")
    monkeypatch.setattr(limits, "HDF5_SECONDS", 0.001)
    assert "not read within" in refusal(content)
