"""Users' own systems, in which the estimator must find out for itself what causes failure."""

from types import SimpleNamespace

import pytest
from scipy.stats import ttest_1samp

import rareber as rb
from rareber.certify import Agreement, StoppedBias, Truth
from rareber.estimators.anneal import schedule
from rareber.estimators.anneal.population import Population
from rareber.estimators.anneal.steering.modes import Modes
from rareber.estimators.anneal.steering.path import Tilted
from validation.cases import named
from validation.plants import SUM_PRODUCT, beside, repetition_per, strong_code
from validation.prepared import on_few_pilots
from validation.systems import BY_CAUSE, OTHERS, TWO_MODES, System

pytestmark = pytest.mark.method("auto", "anneal")
PILOTS = 24


def bias_of(system):
    return StoppedBias(system.truth, precision=0.1, tolerance=0.05)


def agree(certify, system, **options):
    claim = Agreement(system.truth, dof=15)
    run = system.estimator("auto", precision=certify.precision(claim), **options)
    certify.agree(run(certify.seed()), claim)


@pytest.mark.parametrize("system", **named(**BY_CAUSE))
def test_stopped_on_precision(certify, system):
    """A pilot costs several runs, so below the full tier only the bias has a new one each time."""
    coverage, bias, error_bar = certify.stopped_claims(system.truth, precision=0.1, costly=True)
    if certify.tier == "full":
        return certify.check(system.estimator("auto"), coverage, bias, error_bar)
    certify.check(system.estimator("auto"), bias)
    certify.check(on_few_pilots(system, "auto", PILOTS, certify.seed()), coverage, error_bar)


def test_two_modes_add_up(certify):
    certify.check(TWO_MODES.estimator("auto"), bias_of(TWO_MODES))


@pytest.mark.tier("quick")
@pytest.mark.parametrize("system", **named(**OTHERS))
def test_other_causes_agree(certify, system):
    agree(certify, system)


@pytest.mark.tier("full")
@pytest.mark.parametrize("system", **named(**OTHERS))
def test_other_causes_replicated(certify, system):
    certify.check(system.estimator("auto"), bias_of(system))


@pytest.mark.method("guard")
def test_a_named_code_gets_its_floor(certify):
    link = rb.Link(beside(strong_code(), 16), SUM_PRODUCT)

    def system(draw, esn0_db):
        sigma, message = (2 * 10 ** (esn0_db / 10)) ** -0.5, draw.bits(link.k)
        received = 1 - 2.0 * link.encode(message) + sigma * draw.noise(link.n)
        return link.decode(2 * received / sigma**2) != message

    truth = Truth(repetition_per(16, "awgn", 4.0), "the planted word's error rate")
    agree(certify, System(system, 4.0, truth, code=link.code))


# On fading the weights are small, so this fault is under the factor that one run resolves.
@pytest.mark.parametrize("system", **named(**{k: v for k, v in BY_CAUSE.items() if k != "fading"}))
@pytest.mark.fault("weights that undo only 90% of the tilt")
def test_short_weights_are_caught(certify, monkeypatch, system):
    honest = Tilted.cooling

    def cooling(path, old, new):
        rate, log_normaliser = honest(path, old, new)
        return 0.9 * rate, log_normaliser

    monkeypatch.setattr(Tilted, "cooling", cooling)
    agree(certify, system)


@pytest.mark.fault("every frame of the start is taken to fail")
def test_a_dropped_start_is_caught(certify, monkeypatch):
    honest = Population.start

    def start(*arguments):
        if population := honest(*arguments):
            population.log_rate = 0.0
        return population

    monkeypatch.setattr(schedule, "Population", SimpleNamespace(start=start))
    agree(certify, BY_CAUSE["fading"])


@pytest.mark.fault("only the leading mode of failure is followed")
def test_a_dropped_mode_is_caught(certify, monkeypatch):
    honest = Modes.routes
    monkeypatch.setattr(Modes, "routes", lambda modes: honest(modes)[:1])
    # The fault is many times one run's spread, so a few runs show it.
    values = [point.value for point in certify.replicate(TWO_MODES.estimator("auto"), 16)]
    p_value = ttest_1samp(values, TWO_MODES.truth.value).pvalue
    certify.p_value("zero bias", p_value, source=TWO_MODES.truth.source, samples=len(values))
