"""`hsmc`: each gauge on a short link, in the default mode and as printed."""

import functools
import math
from dataclasses import dataclass
from unittest import mock

import numpy as np
import pytest

import rareber as rb
from rareber import theory
from rareber.certify import Agreement, Coverage, StoppedBias, Truth, Unbiased, Variance
from rareber.estimators import METHODS
from rareber.estimators.base import Task
from rareber.estimators.hsmc.bins import Bins, even_edges
from rareber.estimators.hsmc.counts import Counts, measure, spread_out
from rareber.estimators.hsmc.quadratic import _QuadraticBins
from rareber.link import model_of
from rareber.link.snr import operating_points
from rareber.numerics.stream import seeded_stream
from validation.cases import Case, bch_per, named, qam_ber
from validation.gauges import gauge_values, tails_given
from validation.prepared import prepared

pytestmark = pytest.mark.method("hsmc")
PLAIN_FRAMES = 2_000_000


def qam_packets(symbols, ebn0_db):
    """With max-log decisions and no code, a packet is right if all of its symbols are."""
    rate = -math.expm1(symbols * math.log1p(-theory.qam_ser(16, ebn0_db=ebn0_db)))
    link = {"code": f"uncoded:k={4 * symbols}", "modulation": "16qam:demapper=maxlog"}
    return Case(link, {"ebn0_db": ebn0_db}, Truth(rate, "closed form"))


def bpsk_packets(bits, ebn0_db):
    rate = -math.expm1(bits * math.log1p(-theory.bpsk_ber(ebn0_db=ebn0_db)))
    return Case({"code": f"uncoded:k={bits}"}, {"ebn0_db": ebn0_db}, Truth(rate, "closed form"))


def repetition(ebn0_db):
    """QPSK adds a filler bit, which takes a quarter of the energy and blurs the linear gauge."""
    link = {"code": "bch:n=3,k=1", "decoder": "ml", "modulation": "qpsk"}
    rate = theory.bpsk_ber(ebn0_db=ebn0_db, rate=3 / 4)
    return Case(link, {"ebn0_db": ebn0_db}, Truth(rate, "closed form"))


@dataclass(frozen=True)
class Short:
    """A gauge's links. The `common` one fails often: with more than t wrong hard decisions."""

    method: str
    rare: Case
    common: Case
    t: int


SHORT = named(
    linear=Short("hsmc:gauge=linear", repetition(10.5), bch_per(7, 1, 3, 4.5), 3),
    quadratic=Short("hsmc:gauge=quadratic", bch_per(7, 4, 1, 9), bch_per(7, 4, 1, 4.5), 1),
    burst=Short("hsmc:gauge=burst,segment=3", bpsk_packets(8, 11), bpsk_packets(8, 5.5), 0),
    qam=Short("hsmc:gauge=quadratic", qam_packets(2, 14), qam_packets(2, 9), 0),
)
DEEP = bpsk_packets(2, 14.4)


class FixedHistogram:
    """A few wide bins, and the variance of a frame in each by plain sampling in numpy."""

    def __init__(self, short: Short, seed: int) -> None:
        link, point = rb.Link(**short.common.link), short.common.point
        (snr,) = operating_points(link, point["ebn0_db"], None, None)
        model = model_of(link, snr, point.get("errors_on", "message"), True)
        self.task = Task((model,), "per", None, None)
        law = METHODS.build(short.method).law(self.task)
        edges, scores = even_edges(law, 0.5, 0.6)
        self.bins = law.bins(edges[(scores < 2.5) | (edges == np.inf)])

        rng, levels = np.random.default_rng(seed), np.unique(model.modulation.points)
        symbols = rng.choice(levels, (PLAIN_FRAMES, model.dimensions))
        noise = rng.standard_normal(symbols.shape)
        decided = levels[
            np.searchsorted((levels[1:] + levels[:-1]) / 2, symbols + snr.sigma * noise)
        ]
        failed = (decided != symbols).sum(axis=1) > short.t
        symbols, noise, segment = symbols[failed], noise[failed], getattr(law, "segment", None)
        which = (
            np.searchsorted(self.bins.edges, gauge_values(noise, symbols, levels[-1], segment)) - 1
        )
        chances = self.bins.probabilities[which]
        if levels.size > 2:
            tails = tails_given(self.bins.edges, symbols, levels[-1], segment)
            chances = -np.diff(tails)[np.arange(which.size), which]
        parts, squares = (
            np.bincount(which, w, len(self.bins)) / PLAIN_FRAMES for w in (None, chances)
        )
        # p_m²·P_m(1 − P_m), and for QAM its like where p_m depends on the symbols.
        self.variances = squares - parts**2

    def value(self, histogram: np.ndarray, seed: int) -> float:
        sums = measure(
            self.task, self.bins, spread_out(histogram), seeded_stream(seed), lambda: None
        )
        counts = Counts.of(sums)
        return float(self.bins.probabilities @ counts.mean(counts.scores))


@pytest.mark.tier("quick")
def test_unbiased_at_1e_13(certify):
    certify.check(prepared(DEEP, "hsmc", 60_000), Unbiased(DEEP.truth, cv=0.07, tolerance=0.05))


@pytest.mark.parametrize("short", **SHORT)
def test_unbiased(certify, short):
    claim = Unbiased(short.rare.truth, cv=0.1, tolerance=0.05)
    certify.check(prepared(short.rare, short.method, 50_000), claim)


@pytest.mark.tier("full")
def test_unbiased_for_bits_at_1e_13(certify):
    case = qam_ber(18)
    certify.check(prepared(case, "hsmc", 200_000), Unbiased(case.truth, cv=0.1, tolerance=0.05))


@pytest.mark.parametrize("short", **SHORT)
def test_stopped(certify, short):
    # The error bar errs wide on purpose, so there is no claim that it equals the spread.
    truth, minimum = short.rare.truth, 0.92 if certify.tier == "full" else 0.90
    claims = (
        Coverage(truth, minimum=minimum, expected=0.97),
        StoppedBias(truth, precision=0.1, tolerance=0.05),
    )
    certify.check(prepared(short.rare, short.method), *claims)


@pytest.mark.tier("full")
@pytest.mark.parametrize("short", **SHORT)
def test_variance_at_a_flat_histogram(certify, short):
    fixed, truth = FixedHistogram(short, certify.seed()), short.common.truth
    histogram = np.linspace(500, 200, len(fixed.bins)).astype(int)
    relative = float((fixed.variances / histogram).sum()) / truth.value**2
    claim = Variance(truth, relative=relative, tolerance=0.2, kurtosis=4)
    certify.check(functools.partial(fixed.value, histogram), claim, label="(22)")


@pytest.mark.parametrize("short", **SHORT)
def test_variance_at_the_best_fixed_histogram(certify, short):
    fixed, truth = FixedHistogram(short, certify.seed()), short.common.truth
    spreads = np.sqrt(fixed.variances)
    histogram = np.maximum(np.rint(1000 * spreads / spreads.sum()), 1).astype(int)
    best = float((fixed.variances / histogram).sum()) / truth.value**2
    plain = (1 - truth.value) / truth.value / histogram.sum()
    claims = {
        "(22), at its least (24)": Variance(truth, relative=best, tolerance=0.2, kurtosis=4),
        "(59)": Variance(truth, relative=plain, bound=True, tolerance=0.2, kurtosis=4),
    }
    count = certify.replications(*claims.values())
    runs = certify.replicate(functools.partial(fixed.value, histogram), count)
    for label, claim in claims.items():
        certify.judge(runs, claim, label=label)


@pytest.mark.parametrize("short", **SHORT)
def test_bias_of_the_paper(certify, short):
    """The interval is the measurement. The paper's own cut may drop 2% of the rate."""
    truth = short.rare.truth
    method = f"{short.method},mode=paper,cut={truth.value / 100}"
    claim = StoppedBias(truth, precision=0.1, tolerance=0.12)
    runs = certify.replicate(prepared(short.rare, method), max(200, certify.replications(claim)))
    certify.judge(runs, claim, label="mode=paper")


def _agree_with_aloe(certify, n, k, ebn0_db, method):
    link = rb.Link(f"bch:n={n},k={k}", "ml", "qpsk")
    run = functools.partial(rb.estimate, link, ebn0_db=ebn0_db)
    (exact,) = run(method="aloe", precision=0.005, rng=certify.seed())
    claim = Agreement(Truth(exact.value, "aloe", std_error=exact.std_error), dof=math.inf)
    (point,) = run(method=method, precision=min(0.1, certify.precision(claim)), rng=certify.seed())
    certify.agree(point, claim)


@pytest.mark.parametrize("method", ["hsmc:gauge=linear", "hsmc:gauge=quadratic"])
def test_agrees_with_aloe_at_1e_7(certify, method):
    _agree_with_aloe(certify, 63, 7, 7.24, method)


@pytest.mark.tier("full")
@pytest.mark.parametrize(("n", "k", "ebn0_db"), [(63, 7, 8.2), (127, 8, 7.71), (255, 9, 7.3)])
def test_agrees_with_aloe_at_1e_9(certify, n, k, ebn0_db):
    _agree_with_aloe(certify, n, k, ebn0_db, "hsmc:gauge=linear")


@pytest.mark.tier("full")
@pytest.mark.parametrize(
    ("link", "ebn0_db", "method"),
    **named(
        polar=(("polar:n=256,k=128,crc=24c", "scl:list=4", "qpsk"), 4.1, "hsmc"),
        tail_biting=(("conv:g=5/7,k=128,tail=biting", "wava", "qpsk"), 6.6, "hsmc:gauge=burst"),
    ),
)
def test_agrees_with_monte_carlo(certify, link, ebn0_db, method):
    run = functools.partial(rb.estimate, rb.Link(*link), ebn0_db=ebn0_db, precision=0.04)
    (plain,) = run(method="mc", rng=certify.seed())
    claim = Agreement(Truth(plain.value, "mc", std_error=plain.std_error), dof=math.inf, factor=1.5)
    certify.agree(run(method=method, rng=certify.seed())[0], claim)


def _with(patch, estimator):
    def faulty(seed):
        with patch:
            return estimator(seed)

    return faulty


@pytest.mark.fault("a wrong bin probability: twice too high for the bins past the score 4")
def test_wrong_bin_probability_is_caught(certify):
    case, build = SHORT["argvalues"][1].rare, Bins.__init__

    def doubled(bins, law, edges):
        build(bins, law, edges)
        bins.probabilities = bins.probabilities * np.where(bins.scores > 4, 2, 1)

    faulty = _with(mock.patch.object(Bins, "__init__", doubled), prepared(case, "hsmc", 20_000))
    certify.check(faulty, Unbiased(case.truth, cv=0.1, tolerance=0.05))


@pytest.mark.fault("(42) taken for every message's probability of a bin, with no Metropolis step")
def test_missing_weight_is_caught(certify):
    case, shape = qam_packets(2, 14), _QuadraticBins.shape

    def unweighted(bins, frames, which, stream):
        shape(bins, frames, which, stream)
        return bins.probabilities[which]

    patch = mock.patch.object(_QuadraticBins, "shape", unweighted)
    faulty = _with(patch, prepared(case, "hsmc", 20_000))
    certify.check(faulty, Unbiased(case.truth, cv=0.1, tolerance=0.05))
