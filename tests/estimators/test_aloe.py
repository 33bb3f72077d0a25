import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

import rareber as rb
from rareber import theory
from rareber.estimators.aloe.voronoi import Regions
from tests.estimators.comparisons import assert_matches_mc, assert_near, run, uncoded_truths

RANDOM = np.random.default_rng(5)
SER, BER = {"metric": "ser"}, {"metric": "ber"}


def regions_of(modulation):
    points = np.ascontiguousarray(rb.Link(modulation=modulation)._modulation.points)
    return Regions(points, np.zeros(len(points)))


def test_every_uncoded_truth_to_one_percent(shared):
    rows = list(uncoded_truths(shared))
    assert len(rows) >= 14
    for link, point, truth in rows:
        assert run(link, "aloe", precision=0.002, **point).value / truth == pytest.approx(1, 0.01)


@pytest.mark.parametrize(("ebn0_db", "below"), [(32.1, 1e-100), (36.7, 1e-290)])
def test_deep_rates_keep_an_honest_interval(ebn0_db, below):
    point = run(rb.Link(modulation="64qam"), "aloe", ebn0_db=ebn0_db, **SER)
    assert 0 < point.value < below
    assert point.value / theory.qam_ser(64, ebn0_db=ebn0_db) == pytest.approx(1, 1e-9)
    assert point.ci_high == point.details["union_bound"] == point.value
    assert point.ci_low / point.value == pytest.approx(1024 / (1024 + 1.96**2))
    assert point.std_error > 0


@pytest.mark.parametrize("method", ["aloe", "scaled", "auto"])
def test_underflow_is_no_confident_zero(method):
    point = run(rb.Link(), method, ebn0_db=30)
    assert (point.stop, point.value) == ("underflow", 0)
    assert point.ci_high == 1e-300
    assert "below 1e-436" in point.warnings[0]


@pytest.mark.parametrize(
    ("link", "options"),
    [
        ({"modulation": RANDOM.normal(size=(40, 4))}, SER),
        ({"modulation": RANDOM.normal(size=(20, 9))}, SER),
        ({"modulation": np.arange(20) ** 1.5 * (1 + 2j) + 3}, SER),
        ({"modulation": "hex:m=37", "priors": RANDOM.random(37) ** 6 + 1e-4}, SER),
        ({"modulation": "32pam", "priors": np.tile([1, 1e-3], 16)}, SER),
        ({"modulation": "16apsk"}, BER),
        ({"modulation": "16apsk:demapper=maxlog"}, BER),
        ({"modulation": "64qam"}, {}),
        ({"modulation": "8psk", "code": "uncoded:k=7"}, BER),
        ({"modulation": "16qam", "code": "uncoded:k=1"}, BER),
        ({"modulation": "16qam:demapper=maxlog", "code": "uncoded:k=3"}, {}),
        ({"modulation": "8psk", "code": "uncoded:k=7"}, {"esn0_db": 9}),
        ({"modulation": "qpsk", "code": "uncoded:k=41", "channel": "bsc"}, {}),
        ({"code": "hamming:n=15", "decoder": "ml"}, {"esn0_db": -1}),
        ({"code": "hamming:n=7", "decoder": "ml", "modulation": "qpsk"}, BER | {"esn0_db": 0}),
        ({"code": "conv:g=5/7,k=6"}, BER | {"esn0_db": -4}),
        ({"code": "conv:g=5/7,k=6"}, BER | {"esn0_db": -4, "errors_on": "codeword"}),
    ],
)
def test_it_estimates_what_mc_does(link, options):
    assert_matches_mc(rb.Link(**link), "aloe", **{"esn0_db": 6} | options)


def test_the_two_demappers_are_told_apart():
    exact, nearest = (
        run(rb.Link(modulation=f"64qam:demapper={name}"), "aloe", esn0_db=0, precision=0.002, **BER)
        for name in ("exact", "maxlog")
    )
    assert exact.ci_high < nearest.ci_low
    assert_near(nearest, theory.qam_ber(64, esn0_db=0))


def test_paper_mode_takes_any_count_of_samples():
    link = rb.Link(modulation="16qam")
    point = run(link, "aloe:mode=paper", ebn0_db=2, precision=None, max_samples=5003, **SER)
    assert point.samples == 5003
    assert_near(point, theory.qam_ser(16, ebn0_db=2))
    assert point.details["lower_bound"] < point.value < point.details["union_bound"]
    assert point.std_error < point.details["std_error_bound"]


@pytest.mark.parametrize(
    ("modulation", "faces", "distinct"),
    [
        ("256qam", 4 * 16 * 15, 3),
        ("64psk", 128, 1),
        ("32pam", 62, 2),
        (list(itertools.product(range(4), repeat=3)), 6 * 16 * 3, 4),
        (list(itertools.product((-1, 1), repeat=6)), 64 * 6, 1),
    ],
)
def test_only_true_faces_and_distinct_cells_are_kept(modulation, faces, distinct):
    regions = regions_of(modulation)
    assert (regions.each.rivals.size, len(regions.groups)) == (faces, distinct)


@given(st.integers(0, 1000), st.integers(6, 30), st.integers(2, 3))
def test_faces_are_delaunay_edges(seed, count, dimensions):
    points = np.random.default_rng(seed).normal(size=(count, dimensions))
    cells = Regions(points, np.zeros(count)).each
    simplices = Delaunay(points).simplices.tolist()
    found = set(zip(cells.owners.tolist(), cells.rivals.tolist(), strict=True))
    assert found == {pair for simplex in simplices for pair in itertools.permutations(simplex, 2)}


def test_a_tight_cluster_keeps_its_faces():
    points = np.concatenate([np.exp(1j * np.arange(20)), 5e-5 * np.exp(2j * np.arange(5))])
    point = run(rb.Link(modulation=points), "aloe", esn0_db=98, precision=0.002, **SER)
    assert_near(point, theory.constellation_ser(points, esn0_db=98))


def test_workers_do_not_change_the_numbers():
    link = rb.Link(modulation="hex:m=32")
    one, three = (run(link, "aloe", esn0_db=9, precision=0.003, workers=w, **SER) for w in (1, 3))
    assert (one.value, one.samples) == (three.value, three.samples)


@pytest.mark.parametrize(
    ("link", "method", "options", "message"),
    [
        ({"code": "bch:n=15,k=7"}, "aloe", {}, "decoder ml.*Use anneal"),
        ({"decoder": lambda llrs: llrs < 0}, "aloe", {}, "hard decisions.*Use anneal"),
        ({"code": "spc:n=18", "decoder": "ml"}, "aloe", {}, "k up to 16"),
        ({"code": "spc:n=8", "decoder": "ml", "modulation": "16qam"}, "aloe", {}, "bpsk or qpsk"),
        ({"code": "spc:n=8", "decoder": "ml", "channel": "bsc"}, "aloe", {}, "awgn"),
        ({"code": "uncoded:k=8", "channel": "rayleigh:block=2"}, "aloe", {}, "Use fade"),
        ({"code": "uncoded:k=8"}, "aloe:mode=paper", {}, "one uncoded symbol"),
        ({"modulation": "64qam"}, "aloe:mode=paper", {"max_samples": 63}, "each of the 64"),
    ],
)
def test_refusals_name_a_way_out(link, method, options, message):
    with pytest.raises(rb.InputError, match=message):
        run(rb.Link(**link), method, ebn0_db=5, **options)


@pytest.mark.parametrize(
    ("link", "ebn0_db", "method"),
    [
        ({}, 0, "mc"),
        ({}, 14, "aloe"),
        ({"modulation": "16qam"}, 18, "aloe"),
        ({"code": "uncoded:k=1000"}, 3, "mc"),
        ({"code": "uncoded:k=1000"}, 14, "aloe"),
        ({"channel": "rayleigh:branches=4"}, 30, "fade"),
        ({"code": "uncoded:k=99", "channel": "rayleigh:block=99"}, 5, "mc"),
        ({"code": "uncoded:k=99", "channel": "rayleigh:block=99"}, 90, "fade"),
        ({"decoder": lambda llrs: llrs < 0}, 6, "mc"),
    ],
)
def test_auto_picks_and_says_why(link, ebn0_db, method):
    point = run(rb.Link(**link), "auto", ebn0_db=ebn0_db)
    assert (point.method, point.stop) == (method, "precision")
    assert point.reason


def test_only_auto_saves_failures(tmp_path):
    path = tmp_path / "failures.npz"
    with pytest.raises(rb.InputError, match="cannot save"):
        run(rb.Link(), "aloe", ebn0_db=8, save_failures=path)
    assert run(rb.Link(), "auto", ebn0_db=8, save_failures=path).method in ("mc", "anneal")
    assert np.load(path)["wrong_bits"].sum() > 0


@pytest.mark.parametrize("method", ["aloe", "scaled", "auto"])
@pytest.mark.parametrize("esn0_db", [-100, 20, 200])
@pytest.mark.parametrize("samples", [1, 600])
def test_extremes_give_finite_numbers(method, esn0_db, samples):
    point = run(rb.Link(modulation="8psk"), method, esn0_db=esn0_db, max_samples=samples, **BER)
    assert 0 <= point.ci_low <= point.value <= point.ci_high <= 1
    assert point.ci_low < point.ci_high
    assert math.isfinite(point.std_error)
