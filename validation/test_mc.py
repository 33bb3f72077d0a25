"""Plain Monte Carlo, at rates that it can reach thousands of times over."""

import functools
import math
from dataclasses import replace

import pytest
from scipy.stats import binom

import rareber.run.runner
from rareber import theory
from rareber.certify import Coverage, ErrorBar, Truth, Unbiased, Variance
from validation.cases import Case, bch_15_7_ber, bch_per, named, own_decoder, qam_ber, uncoded_bpsk

pytestmark = pytest.mark.method("mc")
BCH = bch_per(15, 7, 2, 3.0)
FRAMES = 20_000


def binomial_cv(case, frames):
    """For BER this is an upper bound, since no frame counts for more than 1."""
    return math.sqrt((1 - case.truth.value) / (case.truth.value * frames))


@pytest.mark.tier("quick")
@pytest.mark.parametrize(
    "case",
    **named(
        bch_awgn_per=BCH,
        bch_bsc_per=bch_per(31, 16, 3, 0.06, "bsc"),
        bch_rayleigh_ber=bch_15_7_ber(3.0, "rayleigh"),
        qam_awgn_ber=qam_ber(3.0),
        qam_rayleigh_ber=qam_ber(8.0, "rayleigh"),
        own_decoder_per=own_decoder(3.0),
    ),
)
def test_fixed_count(certify, case):
    certify.check(case.fixed("mc", FRAMES), Unbiased(case.truth, cv=binomial_cv(case, FRAMES)))


def test_variance_is_binomial(certify):
    variance = Variance(BCH.truth, relative=binomial_cv(BCH, 200) ** 2, kurtosis=3.1)
    certify.check(BCH.fixed("mc", 200), variance)


@pytest.mark.parametrize(
    "case", **named(bch_awgn_per=bch_per(15, 7, 2, 5.0), bch_bsc_ber=bch_15_7_ber(0.05, "bsc"))
)
def test_stopped_on_precision(certify, case):
    certify.check(case.estimator("mc"), *certify.stopped_claims(case.truth, precision=0.1))


@pytest.mark.tier("quick")
@pytest.mark.parametrize("errors", [0, 1, 6])
def test_interval_at_few_errors(certify, errors):
    """At each limit, what was seen or anything further out has probability 2.5%."""
    frames, run = 200, uncoded_bpsk(4.0).fixed("mc", 200)
    points = (run(certify.seed()) for _ in range(10_000))
    point = next(point for point in points if round(point.value * frames) == errors)
    exact = functools.partial(certify.exact, source="binomial law", low=0.02499, high=0.02501)
    exact("P(as few errors) at the upper limit", binom.cdf(errors, frames, point.ci_high))
    if errors:
        exact("P(as many errors) at the lower limit", binom.sf(errors - 1, frames, point.ci_low))
    else:
        certify.exact("warnings with no error", len(point.warnings), source="the manual", low=1)


@pytest.mark.parametrize("expected_errors", [0.2, 1, 3, 6])
def test_ber_coverage_at_few_errors(certify, expected_errors):
    case = bch_15_7_ber(0.02, "bsc")
    frames = round(expected_errors / bch_per(15, 7, 2, 0.02, "bsc").truth.value)
    certify.check(case.fixed("mc", frames), Coverage(case.truth, expected=0.95))


def test_rare_long_bursts_at_a_coarse_precision(certify):
    """Most failed frames have a wrong bit or two, and the few in a deep fade have dozens."""
    truth = Truth(float(theory.bpsk_ber_nakagami(ebn0_db=9, m=4)), "closed form")
    link = {"code": "uncoded:k=256", "channel": "nakagami:m=4,block=256"}
    run = Case(link, {"ebn0_db": 9, "metric": "ber"}, truth).estimator("mc", precision=0.3)
    certify.check(run, Coverage(truth, expected=0.95))


@pytest.mark.tier("quick")
@pytest.mark.fault("an estimate 3% high")
def test_high_estimate_is_caught(certify):
    run = BCH.fixed("mc", FRAMES)
    certify.check(lambda s: 1.03 * run(s).value, Unbiased(BCH.truth, cv=binomial_cv(BCH, FRAMES)))


@pytest.mark.tier("quick")
@pytest.mark.fault("noise off by 0.05 dB")
def test_wrong_noise_is_caught(certify):
    louder = replace(BCH, point=BCH.point | {"ebn0_db": BCH.point["ebn0_db"] - 0.05})
    certify.check(louder.fixed("mc", FRAMES), Unbiased(BCH.truth, cv=binomial_cv(BCH, FRAMES)))


@pytest.mark.tier("quick")
@pytest.mark.fault("an error bar 25% too small")
def test_short_error_bar_is_caught(certify):
    run = BCH.fixed("mc", 2000)
    certify.check(lambda s: replace(p := run(s), std_error=0.75 * p.std_error), ErrorBar())


@pytest.mark.tier("quick")
@pytest.mark.fault("chunks that share a stream in pairs")
def test_shared_stream_is_caught(certify, monkeypatch):
    honest = rareber.run.runner.seeded_stream
    monkeypatch.setattr(
        rareber.run.runner, "seeded_stream", lambda *path: honest(*path[:-1], path[-1] // 2)
    )
    certify.check(BCH.fixed("mc", 2000), ErrorBar())
