import itertools
import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber.codes import as_code
from rareber.numerics.stream import seeded_stream
from rareber.structures.codewords import low_weight_codewords
from rareber.structures.graph import graph_of
from rareber.structures.symmetry import symmetries
from tests.test_cli import rareber  # noqa: F401

SAMPLES = Path(__file__).parents[1] / "samples"


def never():
    pass


def lightest(code, rounds):
    return low_weight_codewords(as_code(code), seeded_stream(1), rounds, never)


def odd_checks(matrix, support):
    return int((matrix[:, list(support)].sum(axis=1) % 2).sum())


def counts_of(counts):
    return {(count.nearest.a, count.nearest.b): count.count for count in counts}


@pytest.fixture(scope="module")
def tanner():
    return rb.search("tanner", "bp:clip=8,iterations=20", rounds=2, rng=1)


@given(st.integers(0, 2**32), st.integers(2, 8), st.integers(1, 6))
def test_the_lightest_words_of_a_random_code_are_all_found(seed, checks, extra):
    matrix = np.random.default_rng(seed).integers(2, size=(checks, checks + extra))
    matrix[:, 0] = 1
    code = rb.codes.from_matrix(matrix)
    words = code.encode(np.array(list(itertools.product((0, 1), repeat=code.k))))[1:]
    every = {tuple(word.nonzero()[0]) for word in words}
    found = [tuple(support) for support in lightest(code, 60)]
    assert set(found) <= every
    assert len(set(found)) == len(found)
    assert list(map(len, found)) == sorted(map(len, found))
    assert {word for word in every if len(word) == min(map(len, every))} <= set(found)


@pytest.mark.parametrize(
    ("code", "weight", "count"),
    [
        ("golay", 7, 253),
        ("spc:n=8,dims=2", 4, 28**2),
        ("hamming:n=31", 3, 155),
        # The extended Hamming code, whose generator is not systematic.
        ("polar:n=32,k=26", 4, 1240),
    ],
)
def test_known_multiplicities(code, weight, count):
    assert min(Counter(map(len, lightest(code, 300))).items()) == (weight, count)


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(("code", "size"), [("tanner", 31), ("ccsds:n=128", 16)])
def test_symmetries_keep_the_checks(code, size, shuffled):
    matrix = as_code(code).parity_check
    if shuffled:
        matrix = matrix[:, np.random.default_rng(0).permutation(matrix.shape[1])]
    group = symmetries(graph_of(rb.codes.from_matrix(matrix)), 1e9, never)
    assert len(group) % size == 0
    assert len(np.unique(group, axis=0)) == len(group)
    dense = matrix.toarray()
    for permutation in group:
        assert set(map(bytes, dense[:, permutation])) == set(map(bytes, dense))


def test_the_tanner_codes_published_counts(tanner):
    counts = counts_of(tanner.trapping_set_counts)
    assert (counts[5, 3], counts[8, 2]) == (155, 465)
    assert (
        len({found.support for found in tanner.trapping_sets if (found.a, found.b) == (8, 2)})
        == 465
    )
    assert counts_of(tanner.codeword_counts)[20, 0] == 1023
    assert tanner.codewords[0].weight == 20


def test_every_label_is_true_and_the_lists_are_ranked(tanner):
    dense = rb.codes.tanner().parity_check.toarray()
    for found in (*tanner.codewords[::7], *tanner.trapping_sets[::7]):
        assert found.weight == found.a == len(set(found.support))
        assert odd_checks(dense, found.support) == found.b
    assert not any(word.b for word in tanner.codewords)
    distances = [found.distance or np.inf for found in tanner.trapping_sets]
    assert distances == sorted(distances)


def test_the_decoder_fails_at_the_stated_distance_and_not_before(tanner):
    link, found = rb.Link("tanner", "bp:clip=8,iterations=20"), tanner.trapping_sets[0]
    received = np.ones((2, link.n))
    received[:, found.support] -= np.array([[0.98], [1.001]]) * found.distance / found.weight**0.5
    llrs = received * 4 * link.k / link.n * 10 ** (tanner.ebn0_db / 10)
    assert link.decode(llrs).any(axis=1).tolist() == [False, True]


def test_a_seed_repeats_a_search():
    first, second = (rb.search("hamming:n=15", "bp", rounds=1, rng=3) for _ in range(2))
    assert first == second


def test_the_papers_search_finds_codewords_through_a_users_decoder():
    link = rb.Link("golay")
    found = rb.search("golay", link.decode, rounds=1, rng=1)
    assert sum("decoder" in word.found_by for word in found.codewords if word.weight == 7) > 100


@pytest.mark.parametrize("spec", ["nr-ldpc:n=128,k=64", "conv:g=7/5,k=20"])
def test_words_of_codes_with_no_plain_h_are_codewords(spec):
    code, found = as_code(spec), rb.search(spec, rounds=1, max_listed=50, rng=1)
    words = np.zeros((50, code.n), np.uint8)
    for word, listed in zip(words, found.codewords, strict=True):
        word[list(listed.support)] = 1
    assert (code.encode(rb.Link(code).decode(8.0 - 16.0 * words)) == words).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"rounds": 0}, "rounds"),
        ({"max_time": -1}, "time limit"),
        ({"ebn0_db": [1, 2]}, "one Eb/N0"),
        ({"ebn0_db": float("nan")}, "finite"),
        ({"max_listed": -1}, "most to list"),
        ({"decoder": "viterbi"}, "viterbi"),
    ],
)
def test_bad_input_names_its_cause(options, cause):
    with pytest.raises(rb.InputError, match=cause):
        rb.search("tanner", **options)


def test_a_time_limit_ends_a_search_that_has_found_nothing():
    found = rb.search("tanner", max_time=1e-9)
    assert (found.stop, found.codewords, found.rounds) == ("time", (), 0)
    assert "ended in its first round" in found.to_text()


@pytest.mark.parametrize("format", ["table", "markdown", "csv", "json"])
def test_every_format_says_that_counts_are_lower_bounds(rareber, format):  # noqa: F811
    status, out, err = rareber(f"search --code hamming:n=7 --rounds 1 --format {format}")
    assert status == 0
    assert "lower bounds" in (err if format == "csv" else out)


def test_ctrl_c_gives_what_was_found(rareber, monkeypatch, tmp_path):  # noqa: F811
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("rareber.structures.probing.sphere_search", interrupt)
    status, out, _ = rareber("search --code golay --seed 1 --out found.json")
    stored = json.loads((tmp_path / "found.json").read_text())
    assert (status, stored["stop"], stored["format"]) == (130, "interrupted", 1)
    assert stored["codewords"][0]["weight"] == len(stored["codewords"][0]["support"]) == 7
    assert "weight 7" in out


@pytest.mark.parametrize(
    ("name", "label", "count"),
    [
        ("96.3.963", (6, 0), 3),
        ("204.33.484", (8, 0), 1),
        ("Margulis2640.1320.3", (12, 4), 1320),
        ("10GBPS-ETHERNET_1723_2048", (8, 8), 1000),
    ],
)
def test_published_structures(shared, name, label, count):
    path = shared / "data" / "codes" / f"{name}.alist"
    found = rb.search(path, "bp:rule=minsum,clip=8,iterations=10", rounds=1, max_listed=0, rng=1)
    assert counts_of(found.codeword_counts + found.trapping_set_counts)[label] >= count


def test_the_sample_of_format_1_opens_whole(tmp_path):
    found = rb.Findings.load(SAMPLES / "search-1.json")
    stored = json.loads((SAMPLES / "search-1.json").read_text())
    assert json.loads(found.to_text("json")) | {"version": ""} == stored | {"version": ""}
    assert found.codewords[0].b == 0 < found.trapping_sets[0].b
    found.save(tmp_path / "again.json")
    assert rb.Findings.load(tmp_path / "again.json") == found


def test_a_search_and_a_curve_are_not_taken_for_each_other():
    with pytest.raises(rb.InputError, match=r"Findings\.load"):
        rb.load(SAMPLES / "search-1.json")
    with pytest.raises(rb.InputError, match="not a search's result"):
        rb.Findings.load(SAMPLES / "result-1.json")
