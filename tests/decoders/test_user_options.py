"""Decoders in C, and a Python decoder's `ok`, `sigma`, name and threads."""

import pickle
import shutil
import subprocess
import threading

import numpy as np
import pytest

import rareber as rb
from tests.runs import numbers

SOURCE = """
#include <stddef.h>
#include <stdint.h>
#define DECODER(name) int name(const float *llrs, uint8_t *bits, size_t frames, size_t n)
DECODER(signs) { for (size_t i = 0; i < frames * n; i++) bits[i] = llrs[i] < 0; return 0; }
DECODER(refuses) { return -3; }
DECODER(forgets) { for (size_t i = 0; i < frames; i++) bits[i] = llrs[i] < 0; return 0; }
DECODER(reversed) { for (size_t i = 0; i < frames * n; i++) bits[i] = llrs[i] > 0; return 0; }
"""
CODE = "hamming:n=7"


def signs(llrs):
    return llrs < 0


def run(decoder, **options):
    return rb.estimate(rb.Link(CODE, decoder), **{"ebn0_db": [3, 12], "rng": 1} | options)


def build(path, source=SOURCE):
    if not shutil.which("cc"):
        pytest.skip("there is no C compiler")
    path.unlink(missing_ok=True)
    command = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", path]
    subprocess.run(command, input=source.encode(), check=True)
    return path


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return build(tmp_path_factory.mktemp("C, here") / "My.so")


@pytest.mark.parametrize("keys", ["", ",threads=true", ", name = Signs: v2"])
def test_a_c_decoder_gives_the_numbers_of_the_same_in_python(library, monkeypatch, keys):
    monkeypatch.chdir(library.parent)
    curve = run(f"c:My.so:signs{keys}", workers=2)
    assert curve.link["decoder"] == ("Signs: v2" if "name" in keys else "c:My.so:signs")
    assert numbers(curve) == numbers(run(signs))


def test_a_c_decoder_travels_by_its_path(library):
    link = pickle.loads(pickle.dumps(rb.Link(CODE, f"c:{library}:signs")))
    assert numbers(rb.estimate(link, ebn0_db=[3, 12], rng=1)) == numbers(run(signs))


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        (":refuses", "returned the status -3"),
        (":forgets", "must write n bits"),
        (":reversed", "LLR sign reversed"),
        (":absent", "exports no function 'absent'"),
        (":signs,thread=true", "Did you mean 'threads'"),
        (":signs,threads=2", "true or false"),
        (":signs,per_thread=true", "per_thread is for Python"),
        ("x:signs", "does not exist"),
        ("", "expected c:LIBRARY:FUNCTION"),
    ],
)
def test_a_fault_in_c_is_named(library, ending, message):
    with pytest.raises(rb.InputError, match=message):
        rb.Link(CODE, f"c:{library}{ending}")


def test_a_source_file_and_a_rebuilt_library_are_refused(tmp_path):
    (tmp_path / "decoder.c").write_text(SOURCE)
    with pytest.raises(rb.InputError, match="-shared -fPIC"):
        rb.Link(CODE, f"c:{tmp_path / 'decoder.c'}:signs")
    rb.Link(CODE, f"c:{build(tmp_path / 'a.so')}:signs")
    with pytest.raises(rb.InputError, match="would run its old code"):
        rb.Link(CODE, f"c:{build(tmp_path / 'a.so', SOURCE.replace('-3', '-4'))}:signs")


def test_a_journal_knows_a_library_by_its_content(library, tmp_path):
    journal = tmp_path / "journal"
    first = run(f"c:{library}:signs", journal=journal)
    moved = shutil.copy(library, tmp_path / "moved.so")
    assert numbers(run(f"c:{moved}:signs,name=new", journal=journal)) == numbers(first)
    edited = build(tmp_path / "edited.so", SOURCE.replace("-3", "-4"))
    with pytest.raises(rb.InputError, match="was it edited"):
        run(f"c:{edited}:signs", journal=journal)


def test_ok_changes_no_rate_and_is_saved(tmp_path):
    def flagged(llrs):
        return llrs < 0, abs(llrs).min(axis=1) > 1

    path = tmp_path / "failures.npz"
    assert numbers(run(flagged, save_failures=path)) == numbers(
        run(signs, save_failures=tmp_path / "f")
    )
    with np.load(path) as saved:
        assert (saved["ok"] == (abs(saved["llrs"]).min(axis=1) > 1)).all()
    assert rb.Link(CODE, flagged).decode(np.ones((2, 7))).shape == (2, 4)
    with pytest.raises(rb.DecoderError, match="`ok` of shape"):
        rb.Link(CODE, lambda llrs: (llrs < 0, llrs > 0))


def test_sigma_goes_to_a_decoder_that_has_no_default_for_it():
    seen = []

    def needs(llrs, sigma):
        seen.append(sigma)
        return llrs < 0

    def has_a_default(llrs, sigma=7):
        seen.append(sigma)
        return llrs < 0

    link = rb.Link("uncoded:k=2", needs)
    seen.clear()
    rb.estimate(link, esn0_db=[0, 3], method="mc", rng=1)
    link.decode(np.ones((1, 2)), sigma=0.25)
    assert sorted(set(seen)) == pytest.approx([0.25, (2 * 10**0.3) ** -0.5, 0.5**0.5])
    with pytest.raises(rb.InputError, match="needs sigma"):
        link.decode(np.ones((1, 2)))
    seen.clear()
    run(has_a_default, ebn0_db=3)
    assert set(seen) == {7}


def test_each_thread_builds_its_own_decoder():
    builders = []

    def make():
        builders.append(owner := threading.get_ident())
        return lambda llrs: (llrs < 0) ^ (threading.get_ident() != owner)

    curve = run(rb.Decoder(make, per_thread=True, name="mine"), workers=2)
    assert numbers(curve) == numbers(run(signs))
    assert len(builders) == len(set(builders)) > 1
    assert curve.link["decoder"] == "mine"
    with pytest.raises(rb.DecoderError, match="must return a function, not int"):
        rb.Link(CODE, rb.Decoder(lambda: 3, per_thread=True))


def test_a_codes_matrix_and_message_positions_are_public():
    link = rb.Link("bch:n=15,k=7")
    messages = np.random.default_rng(0).integers(2, size=(20, 7))
    words = link.encode(messages)
    assert not (link.code.parity_check @ words.T % 2).any()
    assert (words[:, link.code.message_positions] == messages).all()
