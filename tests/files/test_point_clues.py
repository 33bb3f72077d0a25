"""Headers, counts, labels and polar form in files of points, and their binary formats."""

import contextlib
import re
from random import Random

import numpy as np
import pandas as pd
import pytest

from rareber import InputError
from rareber.files.points import read_points
from tests.files.samples import mat, mat73, octave, saved, table, workbook
from tests.files.test_mutated_files import mutated, mutated_inside

DEGREES = np.array([10, 100, 280, 190, 55, 145, 325, 235])
RADII = np.repeat([1, 2.5], 4)
Z = RADII * np.exp(1j * np.radians(DEGREES))
XY = np.c_[Z.real, Z.imag]
ORDER = [5, 2, 7, 0, 3, 6, 1, 4]
BITS = np.array([list(map(int, f"{label:03b}")) for label in range(8)])
WITH_BITS = [[*BITS[i], *XY[i]] for i in ORDER]
POLAR = table(zip(RADII, DEGREES, strict=True), ",")
RADIANS = table(zip(RADII, np.radians(DEGREES), strict=True))

CLEAR = {
    "count": "8\n" + table(XY),
    "count in a sheet": "8,\n" + table(XY, ","),
    "sizes": "8 1\n" + table(Z[:, None]),
    "frame": pd.DataFrame(XY).to_csv(),
    "series": pd.Series(Z).to_csv(),
    "printed": pd.DataFrame(XY)
    .to_string(float_format=repr)
    .replace("np.float64", "")
    .translate({40: "", 41: ""}),
    "footer": table(XY) + "optimised for 12 dB\n",
    "named rows": "kind,author,use,I,Q\n" + table((["ring", "mine", "test", *p] for p in XY), ","),
    "bits": table(WITH_BITS, ","),
    "bits last": table(row[3:] + row[:3] for row in WITH_BITS),
    "named bits": "b2,b1,b0,I,Q\n" + table(WITH_BITS, ","),
    "degrees": "Magnitude,Phase (°)\n" + POLAR,
    "degrees in a comment": "# amplitude, angle in degrees\n" + POLAR,
    "degrees by size": "r,theta\n" + POLAR,
    "radians": "# radius phase[rad]\n" + RADIANS,
    "both forms": "I,Q,amplitude,phase\n" + table(np.c_[XY, RADII, DEGREES], ","),
    "mat": mat({"c": Z, "M": 8, "name": "mine"}),
    "mat-4": mat({"c": Z}, format="4"),
    "mat labels": mat({"constellation": Z[ORDER], "labels": ORDER}, do_compression=True),
    "npz": saved(np.savez, Q=Z.imag, I=Z.real),
    "octave": octave(M=8, c=Z[None]),
    "xlsx": workbook(
        Notes=[["mine"]],
        P=[["Table 2"], ["I", "label", "Q"]] + [[XY[i, 0], f"{i:03b}", XY[i, 1]] for i in ORDER],
    ),
}
DOUBTFUL = {
    "series": (pd.Series(Z).to_csv(index=False), "header=true"),
    "frame": (pd.DataFrame(XY).to_csv(index=False), "header=true"),
    "sizes": ("8 2\n" + table(XY), "header=true"),
    "points and bits": ("8 3\n" + table(XY), "header=true"),
    "count": ("8\n" + table(Z[:, None]), "header=true"),
    "degrees": (POLAR, "columns=radius/degrees"),
    "radians": (RADIANS, "columns=radius/radians"),
    "comments": (table([*XY[i], f"# {i:03b}"] for i in ORDER), "labels=comments"),
    "variables": (mat({"old": Z[:4], "New": Z}), "variable=New"),
}


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("points") / "points"

    def points(content, **keys):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_points(path, keys).points

    return points


@pytest.mark.parametrize("name", CLEAR)
def test_clues_give_the_points(read, name):
    np.testing.assert_allclose(read(CLEAR[name]), XY)


@pytest.mark.parametrize("name", DOUBTFUL)
def test_a_doubt_names_the_key_that_settles_it(read, name):
    content, pair = DOUBTFUL[name]
    with pytest.raises(InputError, match=f"ambiguous.*:{re.escape(pair)}"):
        read(content)
    np.testing.assert_allclose(read(content, **dict([pair.split("=")])), XY)


def test_matlab_vectors(read):
    np.testing.assert_allclose(read(mat73({"c": Z, "name": "mine"})), XY)
    assert read(mat({"levels": [2, -1, 1]})).tolist() == [[2], [-1], [1]]


def test_a_header_above_any_count_of_levels_is_doubted(read):
    with pytest.raises(InputError, match="pandas"):
        read(pd.Series([-2.5, -1.5, -0.5, 0.5, 1.5, 2.5]).to_csv(index=False))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (workbook(P=[["I", "Q"], [1], [-1]]), "line 2: an empty cell"),
        ("lsb,msb,x\n0,0,1\n1,0,3\n0,1,-1\n1,1,-3", "order of the columns of bits"),
        ("b0,b1,x\n0,0,1\n0,0,3\n0,1,-1\n1,1,-3", "each label from 0 to 3"),
    ],
    ids=range(3),
)
def test_faults_in_named_columns(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_small_angles_need_their_unit(read):
    text = "radius,phase\n1,0.25\n1,1.25"
    with pytest.raises(InputError, match=":angle=radians"):
        read(text)
    np.testing.assert_allclose(read(text, angle="radians") @ [1, 1j], np.exp([0.25j, 1.25j]))
    with pytest.raises(InputError, match="ambiguous"):
        read("magnitude (dB),phase (deg)\n0,45\n3,135")


@pytest.mark.parametrize(
    "text",
    [
        "0\n1\n2\n3",
        "0 1\n1 0\n0 -1\n-1 0",
        "0 0 0\n0 1 1\n1 0 1\n1 1 0",
        "# in-phase and quadrature\n0 0\n0 2\n2 0\n2 2",
        "# 00\n1 1\n# 01\n1 -1\n# 10\n-1 1\n# 11\n-1 -1",
    ],
)
def test_plain_points_that_resemble_a_clue_stay_points(read, text):
    np.testing.assert_array_equal(read(text), np.loadtxt(text.splitlines(), ndmin=2))


@pytest.mark.parametrize("name", CLEAR)
def test_mutated_files_give_points_or_our_error(read, name):
    random = Random(name)
    for mutate in [mutated, mutated_inside if name in ("npz", "xlsx") else mutated] * 20:
        with contextlib.suppress(InputError):
            assert np.isfinite(read(mutate(CLEAR[name], random))).all()
