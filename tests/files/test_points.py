"""Files of points, as people and programs save them."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rareber import InputError, Link
from rareber.files.points import read_points
from rareber.modulation import as_modulation

POINTS = [[1, 0.5], [-1, 1.5], [0, -1], [-2.5, 0]]
COMPLEX = np.array(POINTS) @ [1, 1j]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("points") / "Points.txt"


def read(path, text, **keys):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_points(path, keys)


@pytest.mark.parametrize(
    "text",
    [
        "1 0.5\n-1 1.5\n0 -1\n-2.5 0",
        "# a comment\n1,\t.5 % more\n\n-1, 15e-1\n+0, -1.\n-2.5, 0,\n",
        "I;Q\r\n1;0,5\r\n-1;1,5\r\n0;-1\r\n-2,5;0\r\n;\r\n",
        "1 0,5\n-1 1,5\n0 -1\n-2,5 0",
        '"1","0,5"\n"-1","1,5"\n"0","-1"\n"-2,5","0"',
        "Real part (V)\tImaginary part (V)\n1\t0,5\n\u22121\t1,5\n0\t-1\n-2,5\t0".encode("utf-16"),
        "Table 3 of my thesis\nQ,I\n0.5,1\n1.5,-1\n-1,0\n0,-2.5",
        "bits,re,im\n11,-2.5,0\n00,1,0.5\n10,0,-1\n01,-1,1.5",
        "symbol x y\n2 -1 1.5\n1 1 0.5\n3 0 -1\n4 -2.5 0",
        ",I,Q\n0,1,0.5\n1,-1,1.5\n2,0,-1\n3,-2.5,0",
        "| I | Q |\n|---|---|\n| 1 | 0.5 |\n| -1 | 1.5 |\n| 0 | -1 |\n| -2.5 | 0 |",
        "# label i q\n0 1 0.5\n1 -1 1.5\n2 0 -1\n3 -2.5 0",
        "1+0.5i\n-1+1.5i\n-i\n-2.5",
        "1 + j0.5\n-1 + j1.5\n0 - j1\n-2.5 + j0",
        "My points,\n1,0.5\n-1,1.5\n0,-1\n-2.5,0",
        "1+0.5J, -1+1.5J, -1J, -2.5",
        "1.0 + 0.5i  -1.0 + 1.5i  0.0 - 1.0i  -2.5 + 0.0i",
        "1 -1+1.5j\n0 1+0.5j\n2 0-1j\n3 -2.5+0j",
        "c = [1+0.5*j; -1+1.5*j; -j; -2.5];",
        "c = [1 0.5; -1 1.5; 0 -1; -2.5 0];",
        "(1, 0.5)\n(-1, 1.5)\n(0, -1)\n(-2.5, 0)",
        "[[1, 0.5],\n [-1, 1.5], [0, -1],\n [-2.5, 0]\n]",
        *(form(x) for form in (str, repr) for x in (COMPLEX, np.array(POINTS))),
        str(COMPLEX.tolist()),
        str(list(COMPLEX)),
    ],
)
def test_forms_of_the_same_points(path, text):
    points, priors = read(path, text)
    assert (points.tolist(), priors) == (POINTS, None)


@pytest.mark.parametrize("array", [COMPLEX, COMPLEX[None], np.array(POINTS, np.float32, order="F")])
def test_what_numpy_saves(path, array):
    for save in (np.save, np.savetxt, lambda file, x: np.savetxt(file, x, delimiter=",")):
        with open(path, "wb") as file:
            save(file, array)
        assert read_points(path, {}).points.tolist() == POINTS


@pytest.mark.parametrize(
    "text",
    [
        "label,level,probability\n1,-1,0.75\n0,1,0.25",
        "# x p\n1 0.25\n-1 0.75",
        "p;x\n25%;1\n75%;-1",
        "1+0j 0.25\n-1+0j 0.75",
    ],
)
def test_a_column_of_probabilities(path, text):
    path.write_text(text)
    modulation = as_modulation(path)
    assert modulation.points[:, 0].tolist() == [1, -1]
    assert modulation.priors == pytest.approx([0.25, 0.75])
    with pytest.raises(InputError, match="already"):
        Link(modulation=path, priors=[1, 2])


@pytest.mark.parametrize(
    ("text", "keys", "points"),
    [
        ("0,5\n-1,5", {"decimal": "comma"}, [[0.5], [-1.5]]),
        ("1+0,5i\n-1i", {"decimal": "comma"}, [[1, 0.5], [0, -1]]),
        ("0,5\n-1,0", {"decimal": "point"}, [[0, 5], [-1, 0]]),
        ("1 -1 0\n0 0 1", {"points": "columns"}, [[1, 0], [-1, 0], [0, 1]]),
        ("1 -1 0\n0 0 1", {"points": "rows"}, [[1, -1, 0], [0, 0, 1]]),
        ("-3 -1 1", {"points": "columns"}, [[-3], [-1], [1]]),
        ("1 -1\n0 1\n2 -3", {"columns": "label/x"}, [[1], [-1], [-3]]),
        ("1 0.5\n-1 0.5", {"columns": "i/q"}, [[1, 0.5], [-1, 0.5]]),
        ("1j 2j\n-1j 3", {"columns": "x/x"}, [[0, 1, 0, 2], [0, -1, 3, 0]]),
        (
            "0,1\n1.,0\n0,2\n-1,0\n0,-1",
            {"header": "false"},
            [[0, 1], [1, 0], [0, 2], [-1, 0], [0, -1]],
        ),
        ("set,x\na,1\na,2\nB,3\nB,4", {"set": "b"}, [[3], [4]]),
    ],
)
def test_an_ambiguous_file_names_the_key_that_settles_it(path, text, keys, points):
    with pytest.raises(InputError, match=f"ambiguous.*:{next(iter(keys))}="):
        read(path, text)
    assert read(path, text, **keys).points.tolist() == points
    modulation = as_modulation(f"{path}:{','.join(map('='.join, keys.items()))},demapper=maxlog")
    assert as_modulation(modulation.spec).digest == modulation.digest
    assert modulation.scale_free


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 1\n-1 NaN", "line 2: 'NaN' is not finite"),
        ("1 1\n-1 1\n1", "line 3: this row has 1 value"),
        ("[[1, 1], [-1]]", "this row has 1 value"),
        ("1.5,1\n(1.5),2", "line 2: .* is not a number"),
        ("1.0,1\n-1,\n1,-1", "line 2"),
        ("1 O.5\n-1 1\n1 -1", "line 1: 'O.5' is not a number"),
        ("l 0.5\n-1 1\n1 -1", "line 1: 'l' is not a number"),
        ("1x\n2\n3", "line 1: '1x' is not a number"),
        ("1;0,5\n-1.000;1", "line 2: '-1.000' is ambiguous"),
        ("1 -1 -1j", "ambiguous"),
        ("[1, -1, 3", "not closed"),
        ("[1 1\n-1 1\n1 -1]", "ambiguous"),
        ("label,x\n0,1\n0,2", "each label"),
        ("ring,sector\n1,0\n1,90", "named as a coordinate"),
        ("1 1\n-1 -1\n1 1", "duplicates"),
        ("1+1j", "single point"),
        ("1 1", "single point"),
        ("# nothing", "no points"),
        ("words", "no numbers"),
    ],
)
def test_refusals_name_the_file_and_the_cause(path, text, cause):
    path.write_text(text)
    with pytest.raises(InputError, match=f"Points.txt: .*{cause}"):
        Link(modulation=str(path))


@given(
    st.lists(st.complex_numbers(max_magnitude=1e30, allow_nan=False), min_size=2, max_size=9),
    st.sampled_from(["\n", ", ", " ", ";", "\t"]),
    st.sampled_from(["{.real!r}{.imag:+}j", "{.real:.17e}{.imag:+.17E}i"]),
)
def test_complex_numbers_round_trip(path, numbers, separator, form):
    points = read(path, separator.join(form.format(z, z) for z in numbers)).points
    assert points.tolist() == [[z.real, z.imag] for z in numbers]


@given(st.lists(st.sampled_from([*'01-+.,;ij[]()"#|= \t\n\n', "q", "1e999", "1 2\n"]), max_size=25))
def test_any_text_loads_or_is_refused(path, pieces):
    path.write_text("".join(pieces))
    with contextlib.suppress(InputError):
        assert np.isfinite(as_modulation(path).points).all()


def test_published_files(shared):
    folder = shared / "data/constellations"
    for name in ("aff3ct_16APSK.mod", "aff3ct_16QAM_GRAY.mod", "aff3ct_16QAM_ANTI_GRAY.mod"):
        np.testing.assert_array_equal(read_points(folder / name, {})[0], np.loadtxt(folder / name))
    qpsk = read_points(folder / "gnuradio_qpsk_points.txt", {}).points
    assert qpsk.tolist() == [[-1, -1], [-1, 1], [1, 1], [1, -1]]
    table = np.loadtxt(folder / "atsc3_nuc16.csv", delimiter=",", skiprows=1, usecols=(2, 3))
    for rate, truth in enumerate(table.reshape(12, 16, 2), start=2):
        points = as_modulation(f"{folder}/atsc3_nuc16.csv:code_rate={rate}/15").points
        np.testing.assert_allclose(points, truth / np.sqrt(2 * np.mean(truth**2)))
    with pytest.raises(InputError, match=r"12 constellations.*:code_rate=2/15"):
        as_modulation(folder / "atsc3_nuc16.csv")
    with pytest.raises(InputError, match="may not be a table of points"):
        as_modulation(folder / "dvbs2_apsk_ring_ratios.csv")
