"""`auto`, whose choice depends on pilot samples and so could bias what follows it."""

import pytest

from rareber import theory
from rareber.certify import Agreement, Truth, Unbiased
from validation.cases import Case, bch_15_7_ber, bch_per

pytestmark = pytest.mark.method("auto")
# Here some runs choose plain Monte Carlo and the others anneal.
BORDER = bch_per(15, 7, 2, 8.2)


def test_stopped_on_the_border(certify):
    claims = certify.stopped_claims(BORDER.truth, precision=0.1, costly=True)
    runs = certify.replicate(BORDER.estimator("auto"), certify.replications(*claims))
    certify.judge(runs, *claims)
    share = sum(run.method == "mc" for run in runs) / len(runs)
    certify.exact("share of runs that chose mc", share, source="this test's aim", low=0.1, high=0.9)


def test_stopped_at_a_deep_rate(certify):
    """It anneals here, so below the full tier the coverage is left to annealing's own claim."""
    case = bch_per(7, 4, 1, 2e-7, "bsc")
    coverage, bias, error_bar = certify.stopped_claims(case.truth, precision=0.1, costly=True)
    further = (coverage, error_bar) if certify.tier == "full" else ()
    certify.check(case.estimator("auto"), bias, *further)


def test_stopped_with_an_optimal_decoder(certify):
    """Here it takes the mixture, after a probe and a trial that must not leak into the value."""
    weights, snr = theory.convolutional_enumerator(["5", "7"], 20), {"ebn0_db": 11.2}
    low, high = (
        f(weights, rate=20 / 44, **snr) for f in (theory.ml_lower_bound, theory.union_bound)
    )
    case = Case({"code": "conv:g=5/7,k=20"}, snr, Truth.bracket(low, high, "ML and union bounds"))
    assert case.estimator("auto")(0).method == "mixture"
    claims = certify.stopped_claims(case.truth, precision=0.1, costly=True)
    certify.check(case.estimator("auto"), *claims)


@pytest.mark.tier("quick")
def test_fixed_count_where_errors_are_common(certify):
    case = bch_15_7_ber(2.0)
    certify.check(case.fixed("auto", 20_000), Unbiased(case.truth, cv=0.03))


@pytest.mark.tier("quick")
def test_long_link_agrees(certify):
    case = bch_per(63, 36, 5, 10.0)
    claim = Agreement(case.truth, dof=15)
    certify.agree(case.estimator("auto", precision=certify.precision(claim))(certify.seed()), claim)
