"""`mixture` and `sphere`, the g-method, and the paper's two appendices."""

import dataclasses
import itertools
import math
from unittest import mock

import numpy as np
import pytest
from scipy import integrate, stats

import rareber as rb
from rareber import theory
from rareber.certify import Agreement, Coverage, Run, Truth, Unbiased, Variance
from rareber.estimators.mixture import sphere, steering
from rareber.estimators.mixture.centres import ListedWords
from rareber.estimators.mixture.circle import outside_circle
from rareber.estimators.mixture.plan import Stage
from rareber.estimators.mixture.product import ProductWords
from rareber.estimators.mixture.sampler import Bias, MixtureSampler
from rareber.estimators.mixture.separate import SeparateEstimators
from rareber.estimators.mixture.words import known_words
from rareber.link import model_of
from rareber.link.snr import operating_points
from rareber.numerics.stream import seeded_stream
from validation.bit_errors import hamming_ber, spc_ber
from validation.cases import Case, named
from validation.prepared import prepared

discrete, continuous = pytest.mark.method("mixture"), pytest.mark.method("sphere")


def spc(n, ebn0_db):
    point = {"ebn0_db": ebn0_db, "metric": "ber"}
    return Case({"code": f"spc:n={n}", "decoder": "map"}, point, spc_ber(n, ebn0_db))


def hamming(ebn0_db):
    point = {"ebn0_db": ebn0_db, "metric": "ber"}
    return Case({"code": "hamming:n=7", "decoder": "map"}, point, hamming_ber(ebn0_db))


def chain_of(case):
    link = rb.Link(**case.link)
    (snr,) = operating_points(link, case.point["ebn0_db"], None, None)
    return model_of(link, snr, case.point.get("errors_on", "message"))


def fixed(scorer, truth, count):
    """Runs of `count` scores from a mixture that is set in advance."""
    stage = Stage(scorer, math.log(truth.value))

    def run(seed):
        done = stage.estimate(stage.run(count, seeded_stream(seed), lambda: None))
        return Run(done.value, done.std_error, done.ci_low, done.ci_high)

    return run


def sampler(case, centres=None, bias=None, **options):
    model = chain_of(case)
    centres = centres or known_words(model.code, model.margin)
    return MixtureSampler(
        model, case.point.get("metric", "per"), centres, bias or Bias(), **options
    )


def pairs(case):
    """The words of weight 2 of a single parity check."""
    model = chain_of(case)
    supports = list(map(np.array, itertools.combinations(range(model.code.n), 2)))
    return ListedWords(supports, model.code.n, model.margin)


# Scaled and with a defensive component, so that every term of the weight is judged.
BIAS = Bias(1.03, 0.97, 0.05)
CODES = named(spc_at_4e_13=(spc, (4, 12.5), 2), hamming=(hamming, (5,), 3))


@discrete
@pytest.mark.parametrize(
    ("g_method", "count", "cv"), **named(g=(True, 256, 0.045), indicator=(False, 1500, 0.085))
)
@pytest.mark.parametrize(("make", "arguments", "distance"), **CODES)
def test_mixture(certify, make, arguments, distance, g_method, count, cv):
    case = make(*arguments)
    scorer = sampler(case, bias=BIAS, follows=g_method, g_method=g_method)
    claims = Unbiased(case.truth, cv=cv), Coverage(case.truth)
    certify.check(fixed(scorer, case.truth, count), *claims)


@continuous
@pytest.mark.parametrize(
    ("g_method", "count", "cv"),
    [
        pytest.param(True, 700, 0.075, id="g", marks=pytest.mark.tier("quick")),
        pytest.param(False, 5000, 0.1, id="indicator"),
    ],
)
@pytest.mark.parametrize(("make", "arguments", "distance"), **CODES)
def test_sphere(certify, make, arguments, distance, g_method, count, cv):
    case = make(*arguments)
    centres = sphere.SphereOfWords(arguments[0] if make is spc else 7, distance)
    scorer = sampler(case, centres, BIAS, follows=g_method, g_method=g_method)
    claims = Unbiased(case.truth, cv=cv), Coverage(case.truth)
    certify.check(fixed(scorer, case.truth, count), *claims)


@pytest.mark.parametrize(
    "method",
    [
        pytest.param("mixture", marks=discrete),
        pytest.param("mixture:g=false", marks=[discrete, pytest.mark.tier("full")]),
        pytest.param("sphere", marks=[continuous, pytest.mark.tier("full")]),
        pytest.param("sphere:g=false", marks=continuous),
    ],
)
def test_tuned_and_stopped(certify, method):
    case = spc(8, 12) if method.startswith("mixture") else hamming(5)
    precision = 0.015 if method == "mixture" else 0.1
    claims = certify.stopped_claims(case.truth, precision=precision, costly=True)
    certify.check(prepared(case, method, precision=precision), *claims)


@discrete
@pytest.mark.tier("quick")
def test_packet_errors_lie_between_their_bounds(certify):
    counts = theory.enumerator_from_parity_check(np.arange(1, 16) >> np.arange(4)[:, None] & 1)
    bounds = theory.ml_lower_bound, theory.union_bound
    low, high = (float(bound(counts, ebn0_db=11.5, rate=11 / 15)) for bound in bounds)
    truth = Truth.bracket(low, high, "ML lower bound and union bound")
    case = Case({"code": "hamming:n=15", "decoder": "ml"}, {"ebn0_db": 11.5}, truth)
    claim = Agreement(truth, dof=1000, factor=1.05)
    run = case.estimator("mixture", precision=certify.precision(claim))(certify.seed())
    certify.agree(run, claim)


@discrete
@pytest.mark.parametrize("n", [4, 8, 16, 32, 64])
def test_gain_passes_one_over_the_rate(certify, n):
    """Γ > 1/P is a relative variance below 1, in runs of any length."""
    case = spc(n, 9.2)
    certify.exact("the rate", case.truth.value, source=case.truth.source, high=1e-6)
    point = case.estimator("mixture", precision=0.002)(certify.seed())
    certify.agree(point, Agreement(case.truth, dof=1000, factor=1.015))
    gain = point.details["sample_gain"] * case.truth.value
    certify.exact("Γ·P", gain, source=f"{point.samples:,} samples", low=1.0)


def relative_variance(scorer, truth, seed):
    """That of one score, to about 1%."""
    count = 200_000 // scorer.frames_per_score
    return count * (fixed(scorer, truth, count)(seed).std_error / truth.value) ** 2


@pytest.mark.parametrize(
    "kind", [pytest.param("mixture", marks=discrete), pytest.param("sphere", marks=continuous)]
)
def test_g_method_has_less_variance(certify, kind):
    """Appendix A: the same density, less the followed bit. The bound is half of what it allows."""
    case, count = hamming(5), 256
    centres = sphere.SphereOfWords(7, 3) if kind == "sphere" else None
    indicator = sampler(case, centres, follows=True)
    bound = relative_variance(indicator, case.truth, certify.seed()) / count / 2
    claim = Variance(case.truth, relative=bound, bound=True, tolerance=0.3)
    certify.check(fixed(dataclasses.replace(indicator, g_method=True), case.truth, count), claim)


@discrete
def test_mixture_beats_separate_estimators(certify):
    """Appendix B.A. By symmetry the six events are equally likely, so q_i = K_i/K = p_i/p."""
    case, rounds = spc(4, 0), 50
    case = dataclasses.replace(case, point=case.point | {"errors_on": "codeword"})
    separate = SeparateEstimators(chain_of(case), "ber", pairs(case), Bias())
    certify.check(fixed(separate, case.truth, 400), Unbiased(case.truth, cv=0.05), label="separate")
    bound = 0.8 * relative_variance(separate, case.truth, certify.seed()) / rounds
    mixed = fixed(sampler(case, pairs(case)), case.truth, rounds * separate.frames_per_score)
    claim = Variance(case.truth, relative=bound, bound=True, tolerance=0.2)
    certify.check(mixed, claim, label="under 0.8 of theirs")


def beyond_circle(radius, first, second):
    def at(angle):
        x, y = radius * math.sin(angle), radius * math.cos(angle)
        return 4 * y * stats.norm.pdf(x, scale=first) * stats.norm.sf(y, scale=second)

    inside = integrate.quad(at, 0, math.pi / 2, epsabs=0, epsrel=1e-9)[0]
    return Truth(inside + 2 * stats.norm.sf(radius, scale=first), "quadrature over one coordinate")


@continuous
def test_non_uniform_mixing_density(certify):
    """Appendix B.B, at 4e-12."""
    truth, shape = beyond_circle(7, 1, 0.7), (7, (1, 0.7))
    rng = np.random.default_rng(certify.seed())
    uniform = outside_circle(*shape, 50_000, rng, uniform=True) / truth.value
    certify.check(
        lambda seed: outside_circle(*shape, 400, np.random.default_rng(seed)).mean(),
        Unbiased(truth, cv=0.16, tolerance=0.03),
        Variance(truth, relative=uniform.var() / 400 / 2, bound=True, tolerance=0.3),
    )


def first_iteration(n, dims, ebn0_db):
    link = {"code": f"spc:n={n},dims={dims}", "decoder": "product:iterations=1"}
    return Case(link, {"ebn0_db": ebn0_db, "metric": "ber"}, spc_ber(n, ebn0_db, dims))


def steered(case, defensive, count):
    model = chain_of(case)
    words = ProductWords(model.code.component, model.code.dims, model.margin)
    model = steering.Steering(model.code, words, model.margin, 1)
    scorer = sampler(case, words, Bias(defensive=defensive), follows=True, steering=model)
    return fixed(scorer, case.truth, count)


@discrete
def test_product_structure(certify):
    case = first_iteration(3, 2, 5)
    words = ProductWords(rb.codes.spc(n=3), 2, chain_of(case).margin)
    scorer = sampler(case, words, Bias(0.9, 1.1, 0.05), follows=True)
    certify.check(fixed(scorer, case.truth, 8000), Unbiased(case.truth, cv=0.04))


@discrete
@pytest.mark.parametrize(
    ("arguments", "defensive", "cv"),
    # With other bits, the rare errors of defensive frames would skew runs this short.
    **named(with_other_bits=((3, 3, 4), 0.0, 0.22), a_bare_cube_at_7e_13=((2, 3, 14), 0.05, 0.1)),
)
def test_steering(certify, arguments, defensive, cv):
    case = first_iteration(*arguments)
    claim = Unbiased(case.truth, cv=cv, tolerance=0.1, skewness=8 * cv)
    certify.check(steered(case, defensive, 160), claim)


class OneComponent(ListedWords):
    """The density of the word that was drawn stands for the whole mixture's."""

    def __init__(self, words, with_share):
        vars(self).update(vars(words))
        self._with_share = with_share

    def draw(self, rng, count, bits):
        self._drawn = super().draw(rng, count, bits)
        return self._drawn

    def log_ratios(self, noise, step, bits):
        share = -math.log(len(noise[0]) - 1) if self._with_share else 0.0
        return share + step * (noise * self._drawn).sum(axis=1) - step**2


@discrete
@pytest.mark.tier("quick")
@pytest.mark.fault("a weight from one component instead of the whole mixture")
@pytest.mark.parametrize(
    ("ebn0_db", "with_share"), **named(its_density=(12, False), its_term_of_the_sum=(4, True))
)
def test_one_component_is_caught(certify, ebn0_db, with_share):
    case = spc(8, ebn0_db)
    scorer = sampler(case, OneComponent(pairs(case), with_share), follows=True, g_method=True)
    certify.check(fixed(scorer, case.truth, 256), Unbiased(case.truth, cv=0.045))


@continuous
@pytest.mark.fault("the Bessel function of a sphere with one dimension too many")
def test_wrong_order_is_caught(certify):
    case, log_mean = hamming(5), sphere.log_mean_on_sphere
    scorer = sampler(case, sphere.SphereOfWords(7, 3), follows=True, g_method=True)
    run = fixed(scorer, case.truth, 2000)

    def faulty(seed):
        with mock.patch.object(sphere, "log_mean_on_sphere", lambda x, p: log_mean(x, p + 1)):
            return run(seed)

    certify.check(faulty, Unbiased(case.truth, cv=0.045))
