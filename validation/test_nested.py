"""Nested Monte Carlo on Rayleigh BPSK, against the formulas of Loyka and Gagnon."""

import math

import numpy as np
import pytest
from scipy import stats

import rareber as rb
from rareber import theory
from rareber.certify import Coverage, ErrorBar, Run, Truth, Unbiased, Variance
from rareber.estimators.base import Task
from rareber.estimators.intervals import clopper_pearson
from rareber.estimators.nested import NestedPlan
from rareber.link import model_of
from rareber.link.snr import Snr
from rareber.numerics.stream import seeded_stream

pytestmark = pytest.mark.method("nested")
EBN0_DB = 10.0
TRUTH = Truth(theory.bpsk_ber_rayleigh(ebn0_db=EBN0_DB), "closed form")
FRAMES = (1, 10, 100, 1000)


def relative_variance(draws, frames):
    """(18) with (19), over the rate squared."""
    square = theory.bpsk_mean_square_rayleigh(ebn0_db=EBN0_DB)
    return theory.nested_variance(TRUTH.value, square, draws=draws, frames=frames) / TRUTH.value**2


def kurtosis(draws, frames):
    """That of a run, from the law of one draw's errors. It only sizes a claim."""
    powers = stats.expon.ppf((np.arange(2000) + 0.5) / 2000)
    rates = stats.norm.sf(np.sqrt(2 * powers * 10 ** (EBN0_DB / 10)))
    errors = np.arange(frames + 1)
    law = stats.binom.pmf(errors, frames, rates[:, None]).mean(axis=0)
    deviations = errors - law @ errors
    return 3 + (law @ deviations**4 / (law @ deviations**2) ** 2 - 3) / draws


def whole_run(frames, **limits):
    link = rb.Link(channel="rayleigh")
    options = {"ebn0_db": EBN0_DB, "method": f"nested:frames={frames}", "workers": 1} | limits
    return lambda seed: rb.estimate(link, rng=seed, **options)[0]


def one_chunk(draws, frames, ebn0_db=EBN0_DB, channel="rayleigh"):
    """A run of fixed size without the set-up of `estimate`, which would take most of its time."""
    model = model_of(rb.Link(channel=channel), Snr(ebn0_db, ebn0_db, None), "message")
    plan = NestedPlan(Task((model,), "ber", None, None), frames)

    def run(seed):
        (seen,) = plan.estimates(plan.run(draws * frames, seeded_stream(seed), lambda: None))
        return Run(seen.value, seen.std_error, seen.ci_low, seen.ci_high)

    return run


@pytest.mark.parametrize(
    ("frames", "tolerance"),
    [
        (1, 0.01),
        pytest.param(10, 0.01, marks=pytest.mark.tier("quick")),
        (100, 0.01),
        (1000, 0.05),
        pytest.param(1000, 0.01, marks=pytest.mark.tier("full")),
    ],
)
def test_fixed_count(certify, frames, tolerance):
    cv = 3 * tolerance
    draws = math.ceil(relative_variance(1, frames) / cv**2)
    estimator = whole_run(frames, precision=None, max_samples=draws * frames)
    certify.check(estimator, Unbiased(TRUTH, cv=cv, tolerance=tolerance))


def test_variance_follows_the_formula_and_is_least_at_one_frame(certify):
    trials, runs, measured = 16_000, {}, {}
    for frames in FRAMES:
        size = trials // frames, frames
        claim = Variance(TRUTH, relative=relative_variance(*size), kurtosis=kurtosis(*size))
        runs[frames] = certify.replicate(one_chunk(*size), certify.replications(claim))
        certify.judge(runs[frames], claim, label=f"(18) with (19), M = {frames}")
        measured[frames] = np.var([run.value / TRUTH.value for run in runs[frames]], ddof=1)
    others = min(measured[frames] for frames in FRAMES[1:])
    least = Variance(TRUTH, relative=others / 2, bound=True, kurtosis=kurtosis(trials, 1))
    certify.judge(runs[1], least, label="M = 1, against half the least measured at M > 1")


def test_interval_at_100_frames(certify):
    certify.check(one_chunk(400, 100), Coverage(TRUTH), ErrorBar(kurtosis=kurtosis(400, 100)))


@pytest.mark.parametrize(
    ("draws", "ebn0_db", "branches"), [(10, 10, 1), (40, 30, 1), (40, 5, 4)], ids=str
)
def test_interval_with_few_or_no_errors(certify, draws, ebn0_db, branches):
    truth = Truth(theory.bpsk_ber_rayleigh(ebn0_db=ebn0_db, branches=branches), "closed form")
    estimator = one_chunk(draws, 100, ebn0_db, f"rayleigh:branches={branches}")
    certify.check(estimator, Coverage(truth, expected=0.96))


def test_interval_when_stopped_on_precision(certify):
    certify.check(whole_run(100), *certify.stopped_claims(TRUTH, precision=0.1))


@pytest.mark.fault("a binomial interval at M = 100")
def test_binomial_interval_is_caught(certify):
    draws, frames = 100, 100
    estimator = one_chunk(draws, frames)

    def binomial(seed):
        run = estimator(seed)
        low, high = clopper_pearson(round(run.value * draws * frames), draws * frames)
        return run._replace(ci_low=low, ci_high=high)

    certify.check(binomial, Coverage(TRUTH))
