"""Whatever is done to a file, reading it gives a sound matrix or an InputError."""

import contextlib
import io
import re
import zipfile
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from rareber.errors import InputError
from rareber.files import limits
from tests.files.samples import HAMMING, LIST_WRITERS, QC_TEXT, WRITERS, mat73

SAMPLES = {name: write(HAMMING) for name, write in (WRITERS | LIST_WRITERS).items()} | {
    "qc": QC_TEXT,
    "qc-dashes": QC_TEXT.replace("-1", "-"),
    "qc-bare": "# Z = 3\n0,,1,2\n2,1,NaN,0\n",
    "addresses": "0 5 7\n1 2 6\n",
}
KEYS = {"addresses": {"n": 16, "z": 4}}
PIECES = [
    *(bytes([byte]) for byte in b'0127 \n\t,;"[]#%-.e\x00\x01\x05\x0e\x7f\x80\xff'),
    *(b"", b"-1", b"nan", b"1e999", b"9" * 20, b"9" * 5000, b"\xff\xff\xff\x7f", bytes(4)),
]


def mutated(content, random):
    data = bytearray(content.encode() if isinstance(content, str) else content)
    for _ in range(random.randint(1, 3)):
        start = random.randint(0, len(data))
        piece = random.choice([*PIECES, data[random.randint(0, start) : start]])
        removed = random.choice([len(piece), len(piece), len(piece), 0, 1, 8, len(data)])
        data[start : start + removed] = piece
    return bytes(data)


def mutated_inside(content, random):
    """An archive with a damaged member and valid checksums."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        chosen = random.choice(old.namelist())
        for name in old.namelist():
            new.writestr(
                name, mutated(old.read(name), random) if name == chosen else old.read(name)
            )
    return file.getvalue()


@pytest.mark.parametrize("name", SAMPLES)
@settings(max_examples=6, deadline=10_000)
@given(random=st.randoms(use_true_random=True))
def test_mutated_files_give_a_matrix_or_our_error(read, name, random):
    for mutate in [mutated, mutated_inside if name.startswith(("npz", "xlsx")) else mutated] * 10:
        with contextlib.suppress(InputError):
            matrix = read(mutate(SAMPLES[name], random), **KEYS.get(name, {})).matrix
            matrix.check_format(full_check=True)
            assert (matrix.data == 1).all()


@pytest.mark.parametrize("seed", range(4))
def test_mutated_hdf5_gives_a_matrix_or_our_error(read, monkeypatch, seed):
    """Few, since each starts a process."""
    monkeypatch.setattr(limits, "HDF5_SECONDS", 5)
    content = mat73({"H": sparse.csc_array(HAMMING) if seed % 2 else HAMMING})
    with contextlib.suppress(InputError):
        read(content[:520] + mutated(content[520:], Random(seed))).matrix.check_format()


@pytest.mark.parametrize("name", ["alist", "alist-unpadded", "alist-no-degrees"])
def test_no_wrong_digit_in_an_alist_goes_unnoticed(read, name):
    text = SAMPLES[name]
    for digit in re.finditer(r"\d", text):
        for wrong in ["", *"01234578"]:
            with contextlib.suppress(InputError):
                matrix = read(text[: digit.start()] + wrong + text[digit.end() :]).matrix
                assert matrix.toarray().tolist() == HAMMING.tolist()


@pytest.mark.parametrize(
    "name",
    [
        "alist",
        "mtx-integer",
        "json",
        "npy",
        "mat-sparse",
        "mat-4",
        "pchk",
        "octave-sparse",
        "rows-literal",
    ],
)
def test_no_truncation_gives_another_matrix(read, name):
    for length in range(len(SAMPLES[name])):
        with contextlib.suppress(InputError):
            assert read(SAMPLES[name][:length]).matrix.toarray().tolist() == HAMMING.tolist()
