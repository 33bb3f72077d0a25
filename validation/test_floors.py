"""The floor guard of `auto`, on strong codes with planted weak parts."""

import numpy as np
import pytest
from scipy.stats import ttest_1samp

from rareber.certify import Agreement, Coverage, StoppedBias, Unbiased
from rareber.estimators.guard import division
from rareber.estimators.guard.plan import Partition
from validation.cases import named, own_decoder
from validation.plants import beside, planted_hamming, planted_ldpc, strong_code, with_words

pytestmark = pytest.mark.method("auto", "guard")
STRONG = strong_code()
# Where annealing starts, about one failure in a million is the plant's.
HIDDEN = planted_ldpc(beside(STRONG, 16), [16], 4.0)
# Near 1e-11, and exact for every kind of failure, so that both parts of the sum are judged.
SMALL = planted_hamming(7, 2, 10.5)
SAMPLES = 250_000


def agree(certify, case, method, **options):
    claim = Agreement(case.truth, dof=15)
    run = case.estimator(method, precision=certify.precision(claim), **options)
    certify.agree(run(certify.seed()), claim)


@pytest.mark.tier("quick")
def test_hidden_repetition_code(certify):
    agree(certify, HIDDEN, "auto")


@pytest.mark.fault("no guard: plain annealing, which never meets the planted floor")
def test_plain_annealing_is_caught(certify):
    agree(certify, HIDDEN, "anneal", max_samples=400_000)


@pytest.mark.parametrize(
    "case",
    **named(
        added_words=planted_ldpc(with_words(STRONG, [12, 12, 13]), [12, 12, 13], 3.2),
        bsc=planted_ldpc(beside(STRONG, 11), [11], 6.0, "bsc"),
        rayleigh=planted_ldpc(beside(STRONG, 10), [10], 10.0, "rayleigh"),
    ),
)
def test_other_plants(certify, case):
    agree(certify, case, "auto")


@pytest.mark.tier("full")
def test_fixed_count(certify):
    certify.check(SMALL.fixed("auto", SAMPLES), Unbiased(SMALL.truth, cv=0.012))


@pytest.fixture
def even_split(monkeypatch):
    """A cap so low that annealing is left a good part of the rate."""
    monkeypatch.setattr(division, "_LEAST_REACH", 3.0)
    monkeypatch.setattr(division, "_HEADROOM", 0.0)
    return SMALL.fixed("auto", SAMPLES), Unbiased(SMALL.truth, cv=0.065, tolerance=0.05)


def test_the_parts_add_up_wherever_they_are_split(certify, even_split):
    run, claim = even_split
    runs = certify.replicate(run, certify.replications(claim))
    certify.judge(runs, claim)
    share = float(np.mean([point.details["floor_share"] for point in runs]))
    certify.exact("the mixture's share", share, source="this test's aim", low=0.1, high=0.9)


@pytest.mark.fault("no partition: annealing also counts the mixture's failures")
def test_counting_twice_is_caught(certify, even_split, monkeypatch):
    monkeypatch.setattr(Partition, "counts", lambda self, frames: np.ones(len(frames), bool))
    run, _ = even_split
    # The fault is several times one run's spread, so a few runs show it.
    values = [point.value for point in certify.replicate(run, 24)]
    p_value = ttest_1samp(values, SMALL.truth.value).pvalue
    certify.p_value("zero bias", p_value, source=SMALL.truth.source, samples=len(values))


def stopped(certify, case):
    """The error bar allows for a frame not yet met, so there is no claim that it is the spread."""
    minimum = 0.92 if certify.tier == "full" else 0.90
    claims = (
        Coverage(case.truth, minimum=minimum, expected=0.97),
        StoppedBias(case.truth, precision=0.1, tolerance=0.05),
    )
    certify.check(case.estimator("auto"), *claims)


def test_stopped_with_a_users_decoder(certify):
    stopped(certify, own_decoder(14.0))


@pytest.mark.tier("full")
@pytest.mark.usefixtures("even_split")
def test_stopped_where_both_parts_matter(certify):
    stopped(certify, SMALL)


@pytest.mark.tier("full")
@pytest.mark.parametrize(
    "case",
    **named(
        majority_vote=planted_hamming(7, 3, 11.0, majority=True),
        hidden=planted_ldpc(beside(STRONG, 12), [12], 3.2),
    ),
)
def test_stopped_on_a_planted_floor(certify, case):
    stopped(certify, case)
