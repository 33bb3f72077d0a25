"""`aloe`, `union_probability` and the baseline `scaled`."""

import math
from unittest import mock

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import rareber as rb
from rareber import theory
from rareber.api.union import union_probability
from rareber.certify import Agreement, Coverage, ErrorBar, Run, Truth, Unbiased, Variance
from rareber.estimators import scaled
from rareber.estimators.halfspaces import mixture
from validation.cases import Case, named, qam_ber
from validation.cells import Cells
from validation.prepared import prepared

IMPROPER = "improper:m=64,kappa=0.8"
SAMPLES = 1280


def points_of(modulation):
    return rb.Link(modulation=modulation)._modulation.points


def qam_ser(order, ebn0_db):
    truth = Truth(float(theory.qam_ser(order, ebn0_db=ebn0_db)), "Q-function")
    return Case({"modulation": f"{order}qam"}, {"ebn0_db": ebn0_db, "metric": "ser"}, truth)


def ser(modulation, esn0_db, priors=None):
    rate = theory.constellation_ser(points_of(modulation), esn0_db=esn0_db, priors=priors)
    return Case(
        {"modulation": modulation, "priors": priors},
        {"esn0_db": esn0_db, "metric": "ser"},
        Truth(float(rate), "angular integral"),
    )


def improper(ebn0_db):
    return ser(IMPROPER, ebn0_db + 10 * math.log10(6))


def exact_demapper_ber(ebn0_db):
    """16QAM is 4-PAM twice: a sign bit, and a bit that flips where its LLR is zero."""
    unit = math.sqrt(0.8 * 10 ** (ebn0_db / 10))

    def llr(y):
        inner, outer = (-((y - unit * np.array([-a, a])) ** 2) / 2 for a in (1, 3))
        return special.logsumexp(inner) - special.logsumexp(outer)

    edge, q = optimize.brentq(llr, 0, 10 * unit + 10), stats.norm.sf
    sign = q(unit) + q(3 * unit)
    size = q(edge - unit) + q(edge + unit) + q(3 * unit - edge) - q(3 * unit + edge)
    point = {"ebn0_db": ebn0_db, "metric": "ber"}
    return Case({"modulation": "16qam"}, point, Truth((sign + size) / 4, "the LLR's roots"))


def packet_per(ebn0_db):
    rate = -math.expm1(50 * math.log1p(-float(theory.qam_ser(16, ebn0_db=ebn0_db))))
    link = {"code": "uncoded:k=200", "modulation": "16qam:demapper=maxlog"}
    return Case(link, {"ebn0_db": ebn0_db}, Truth(rate, "1 − (1 − SER)^50"))


def single_parity_per(n, ebn0_db):
    """ML is right if no value is negative, or if one is and it is the smallest in size."""
    mean = math.sqrt(2 * (n - 1) / n * 10 ** (ebn0_db / 10))
    law = stats.norm(mean)
    mended = integrate.quad(lambda y: n * law.pdf(-y) * law.sf(y) ** (n - 1), 0, np.inf)[0]
    truth = Truth(1 - law.sf(0) ** n - mended, "order statistics")
    return Case({"code": f"spc:n={n}", "decoder": "ml"}, {"ebn0_db": ebn0_db}, truth)


@pytest.mark.method("aloe")
@pytest.mark.tier("quick")
@pytest.mark.parametrize(
    "case", **named(qam_at_0_4=qam_ser(16, 1), qam_at_1e_100=qam_ser(64, 32.05))
)
def test_unbiased_on_qam(certify, case):
    certify.check(case.fixed("aloe", SAMPLES), Unbiased(case.truth, cv=0.012))


@pytest.mark.method("aloe")
def test_variance_under_16_and_coverage_at_low_snr(certify):
    case, bound = improper(12), Cells(points_of(IMPROPER)).at(12).bound_16(SAMPLES)
    certify.check(
        prepared(case, "aloe", SAMPLES),
        Unbiased(case.truth, cv=0.012),
        Variance(case.truth, relative=bound, bound=True, tolerance=0.2),
        Coverage(case.truth),
        ErrorBar(),
    )


@pytest.mark.method("aloe")
def test_variance_under_18_with_equal_counts(certify):
    case, cells = improper(12), Cells(points_of(IMPROPER)).at(12)
    runs = certify.replicate(
        prepared(case, "aloe:mode=paper", SAMPLES), certify.replications(Coverage(case.truth))
    )
    bound = Variance(case.truth, relative=cells.bound_18(SAMPLES), bound=True, tolerance=0.2)
    certify.judge(runs, Unbiased(case.truth, cv=0.012), bound, Coverage(case.truth))
    exact = Variance(case.truth, relative=cells.variance(SAMPLES), tolerance=0.2)
    certify.judge(runs, exact, label="by quadrature")


# A run sees about one sample in two half-spaces at the first SNR, and none at the second.
RARE_OVERLAP, NO_OVERLAP = qam_ser(16, 11), improper(26)


@pytest.mark.method("aloe")
@pytest.mark.parametrize("case", **named(rare_overlap=RARE_OVERLAP, at_2e_16=NO_OVERLAP))
def test_coverage_at_high_snr(certify, case):
    certify.check(prepared(case, "aloe"), Coverage(case.truth, expected=0.96))


@pytest.mark.method("aloe")
@pytest.mark.parametrize(
    ("case", "cv"),
    **named(
        unequal_priors=(ser("8psk", 6, [40, 1, 9, 3, 20, 1, 5, 2]), 0.012),
        gray_ber=(qam_ber(2), 0.012),
        exact_demapper=(exact_demapper_ber(-2), 0.03),
        exact_demapper_at_5e_13=(exact_demapper_ber(18), 0.03),
        packets=(packet_per(9.5), 0.012),
        ml_decoding=(single_parity_per(6, 1), 0.02),
    ),
)
def test_unbiased_past_the_paper(certify, case, cv):
    certify.check(prepared(case, "aloe", 2048), Unbiased(case.truth, cv=cv))


@pytest.mark.method("aloe")
def test_golay_lies_between_its_bounds(certify):
    counts = [0] * 25
    counts[::4] = 1, 0, 759, 2576, 759, 0, 1
    low, high = (
        float(bound(counts, ebn0_db=9, rate=0.5))
        for bound in (theory.ml_lower_bound, theory.union_bound)
    )
    truth = Truth.bracket(low, high, "ML lower bound and union bound")
    case = Case({"code": "golay:n=24", "decoder": "ml"}, {"ebn0_db": 9}, truth)
    run = case.estimator("aloe", precision=1e-4)(certify.seed())
    certify.agree(run, Agreement(truth, dof=15, factor=1.01))


@pytest.mark.method("aloe")
def test_union_of_correlated_tails(certify):
    """The largest of 20 normals with correlation 0.9 passes 7: given their common part, apart."""

    def given(common):
        log_below = special.log_ndtr((7 - math.sqrt(0.9) * common) / math.sqrt(0.1))
        return stats.norm.pdf(common) * -math.expm1(20 * log_below)

    rate = integrate.quad(given, 0, 14, points=[6, 7], epsabs=0, epsrel=1e-10)[0]
    truth = Truth(rate, "quadrature over the common part")
    law = {"mean": np.full(20, 3.0), "covariance": 4 * (0.9 + 0.1 * np.eye(20))}
    certify.check(
        lambda seed: union_probability(np.eye(20), np.full(20, 17), **law, samples=300, rng=seed),
        Unbiased(truth, cv=0.05),
        Coverage(truth),
    )


@pytest.mark.method("aloe")
@pytest.mark.tier("quick")
@pytest.mark.fault("a missing 1/C(x)")
def test_missing_count_is_caught(certify):
    case, place = improper(12), mixture._place_and_count
    run = case.fixed("aloe", SAMPLES)

    def faulty(seed):
        with mock.patch.object(mixture, "_place_and_count", lambda *a: np.ones_like(place(*a))):
            return run(seed)

    certify.check(faulty, Unbiased(case.truth, cv=0.012))


@pytest.mark.method("aloe")
@pytest.mark.fault("an interval of no width where no sample lies in two half-spaces")
def test_interval_from_the_spread_alone_is_caught(certify):
    run = prepared(RARE_OVERLAP, "aloe")

    def faulty(seed):
        point = run(seed)
        if point.value < point.ci_high:
            return point
        return Run(point.value, 0.0, point.value, point.value)

    certify.check(faulty, Coverage(RARE_OVERLAP.truth, expected=0.96))


@pytest.mark.method("scaled")
def test_scaled_at_1e_13(certify):
    case = ser("4pam", 21.4)
    claims = Unbiased(case.truth, cv=0.105), Coverage(case.truth), ErrorBar()
    certify.check(prepared(case, "scaled", 8000), *claims)


SHALLOW = ser("8psk", 10)


@pytest.mark.method("scaled")
@pytest.mark.tier("quick")
def test_scaled_with_a_given_alpha(certify):
    certify.check(prepared(SHALLOW, "scaled:alpha=2", 8000), Unbiased(SHALLOW.truth, cv=0.025))


@pytest.mark.method("scaled")
@pytest.mark.fault("weights with α where α^d belongs")
def test_wrong_normalisation_is_caught(certify):
    run = SHALLOW.fixed("scaled:alpha=1.1", 20_000)

    class Faulty(scaled.ScaledErrors):
        def __init__(self, receiver, alpha):
            super().__init__(receiver, alpha)
            self.log_ceiling -= math.log(alpha)

    def faulty(seed):
        with mock.patch.object(scaled, "ScaledErrors", Faulty):
            return run(seed)

    certify.check(faulty, Unbiased(SHALLOW.truth, cv=0.02))
