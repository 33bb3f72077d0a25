import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import rareber as rb
from rareber import theory
from rareber.estimators.fade.ladder import Ladder
from rareber.estimators.halfspaces.mixture import GammaGain
from tests.estimators.comparisons import assert_matches_mc, assert_near, run, uncoded_truths


def test_every_fading_truth_to_one_percent(shared):
    rows = [row for row in uncoded_truths(shared) if row[0]._channel.fades]
    assert len(rows) >= 5
    for link, point, truth in rows:
        assert run(link, "fade", precision=0.002, **point).value / truth == pytest.approx(1, 0.01)


def test_many_branches_at_1e_100():
    point = run(rb.Link(channel="rayleigh:branches=32"), "fade", ebn0_db=32, precision=0.01)
    assert point.value < 1e-100
    assert_near(point, theory.bpsk_ber_rayleigh(ebn0_db=32, branches=32))


@pytest.mark.parametrize(
    ("code", "modulation", "channel", "metric"),
    [
        ("uncoded", "hex:m=19", "nakagami:m=0.6", "ser"),
        ("uncoded", "16qam", "nakagami:m=2.5,branches=2", "ber"),
        ("uncoded", "256qam", "rayleigh", "ber"),
        ("uncoded:k=10", "8psk", "rayleigh:block=3", "ber"),
        ("uncoded:k=9", "qpsk", "rayleigh", "per"),
        ("uncoded:k=21", "qpsk", "rayleigh:block=4", "per"),
        ("uncoded:k=21", "16qam", "rayleigh:block=4,branches=2", "per"),
        ("bch:n=15,k=5", "bpsk", "nakagami:m=0.5,block=4", "per"),
        ("bch:n=15,k=7", "16qam", "rayleigh:block=3", "ber"),
    ],
)
def test_it_estimates_what_mc_does(code, modulation, channel, metric):
    link = rb.Link(code, modulation=modulation, channel=channel)
    assert_matches_mc(link, "fade", 0.01, esn0_db=10, metric=metric)


@given(st.integers(1, 4), st.floats(0.5, 4), st.integers(0, 1000))
def test_ratios_are_those_of_the_densities(blocks, shape, seed):
    ladder = Ladder.down_to(0.05, GammaGain(shape, 2.0), blocks, blocks)
    powers = ladder.draw(np.random.default_rng(seed), 1)
    laws = stats.gamma.pdf(powers.T, shape, scale=np.append(ladder.levels, 1) / 2)
    singles = laws[:, :-1] / laws[:, -1:]
    expected = [
        np.mean([np.prod(rows, axis=0) for rows in itertools.combinations(singles, size)], axis=0)
        for size in range(1, blocks + 1)
    ]
    assert np.exp(ladder.log_ratios(powers)[0]) == pytest.approx(np.append(expected, 1))


@pytest.mark.parametrize("code", ["uncoded", "uncoded:k=4"])
def test_underflow_is_no_confident_zero(code):
    point = run(rb.Link(code, channel="rayleigh:branches=40,block=2"), "fade", ebn0_db=100)
    assert point.stop == "underflow"
    assert point.ci_high > 0
    assert "not zero" in point.warnings[0]


def test_a_small_budget_falls_back_to_mc():
    link = rb.Link("bch:n=15,k=7", channel="rayleigh:block=15")
    point = run(link, "fade", ebn0_db=60, max_samples=300)
    assert (point.method, point.samples) == ("mc", 300)
    assert "too low to tune" in point.warnings[0]


def test_workers_do_not_change_the_numbers():
    link = rb.Link("bch:n=15,k=7", channel="rayleigh:block=8")
    one, three = (run(link, "fade", ebn0_db=60, precision=0.03, workers=w) for w in (1, 3))
    assert (one.value, one.samples) == (three.value, three.samples)


@pytest.mark.parametrize(
    ("code", "channel", "message"),
    [
        ("uncoded", "awgn", "Use aloe"),
        ("bch:n=15,k=7", "awgn", "Use anneal"),
        ("bch:n=15,k=7", "rayleigh", "up to 8 fading blocks.*Use anneal"),
        ("bch:n=15,k=7", "rayleigh:branches=3,block=5", "diversity.*reach 6.*Use anneal"),
    ],
)
def test_refusals(code, channel, message):
    with pytest.raises(rb.InputError, match=message):
        run(rb.Link(code, channel=channel), "fade", ebn0_db=5)
