"""`hsmc` as a user meets it: its two modes, its diagnostics, own gauges, and its refusals."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rareber as rb
from examples.own_gauge import Energy
from rareber import theory
from rareber.estimators import METHODS
from rareber.estimators.base import Task
from rareber.estimators.hsmc import Hsmc
from rareber.estimators.hsmc.counts import Counts, no_sums
from rareber.estimators.hsmc.linear import Linear
from rareber.estimators.hsmc.paper import acceptance_rates, borrowed_rates, cut_bins
from rareber.estimators.hsmc.trend import Fit
from rareber.link import model_of
from rareber.link.snr import Snr
from rareber.results.bins import plot_bins
from rareber.run.limits import Limits
from rareber.run.runner import Job, Runner
from tests.estimators.comparisons import assert_matches_mc, assert_near, run
from validation.cases import own_decoder

HAMMING = rb.Link("bch:n=7,k=4")
QAM = rb.Link("uncoded:k=8", modulation="16qam:demapper=maxlog")


def hamming_per(ebn0_db):
    return theory.bounded_distance_per(7, 1, theory.bpsk_ber(ebn0_db=ebn0_db, rate=4 / 7))


def task_of(link, esn0_db=7.0, precision=0.1):
    return Task((model_of(link, Snr(esn0_db, esn0_db, None), "message"),), "per", precision, None)


@pytest.fixture(scope="module")
def plan():
    with Runner(1, 1) as runner:
        job = Job(runner, 0, Limits(0.1, None, None), lambda progress: None)
        return Hsmc().prepare(task_of(HAMMING), job)


@pytest.mark.parametrize("mode", ["unbiased", "paper"])
@pytest.mark.parametrize("gauge", ["linear", "quadratic", "burst,segment=5"])
def test_each_gauge_and_mode_finds_the_rate(gauge, mode):
    point = run(HAMMING, f"hsmc:gauge={gauge},mode={mode}", ebn0_db=8.5)
    assert (point.method, point.stop) == ("hsmc", "precision")
    assert any("too low" in warning for warning in point.warnings) == (mode == "paper")
    assert_near(point, hamming_per(8.5))


@pytest.mark.parametrize("order", [16, 64, 1024])
@pytest.mark.parametrize("metric", ["ber", "ser"])
def test_square_qam_at_a_deep_rate(order, metric):
    ebn0_db = {16: 18, 64: 22.5, 1024: 32.5}[order]
    truth = (theory.qam_ber if metric == "ber" else theory.qam_ser)(order, ebn0_db=ebn0_db)
    link = rb.Link(modulation=f"{order}qam:demapper=maxlog")
    assert_near(run(link, "hsmc", ebn0_db=ebn0_db, metric=metric, precision=0.03), truth)


def test_the_deepest_rates_and_beyond():
    deep = run(rb.Link(), "hsmc:gauge=linear", ebn0_db=27, max_samples=10**7)
    assert deep.stop == "precision"
    assert_near(deep, theory.bpsk_ber(ebn0_db=27))
    beyond = run(rb.Link(), "hsmc", ebn0_db=40)
    assert (beyond.stop, beyond.value) == ("underflow", 0)
    assert "no frame failed" in beyond.warnings[0]


@pytest.mark.parametrize("ebn0_db", [-20, 2])
def test_common_errors(ebn0_db):
    assert_matches_mc(HAMMING, "hsmc", ebn0_db=ebn0_db, metric="ber", precision=0.01)


def test_a_users_decoder():
    case = own_decoder(10)
    assert_near(case.estimator("hsmc")(1), case.truth.value)


def test_metropolis_mode_reports_its_correlation():
    point = run(QAM, "hsmc:mode=paper", ebn0_db=15, metric="ber", precision=0.05)
    assert_near(point, theory.qam_ber(16, ebn0_db=15))
    acceptance = np.array(point.table["acceptance"])[np.array(point.table["errors"]) > 0]
    assert 0.3 < acceptance.min() < acceptance.max() < 1
    assert point.details["metropolis_variance_ratio"] >= 1


@pytest.mark.parametrize("method", ["hsmc", "hsmc:mode=paper"])
def test_workers_change_no_number_and_a_limit_is_met_exactly(method):
    options = {"ebn0_db": 14, "precision": None, "max_samples": 54_321}
    one, three = (run(QAM, method, workers=workers, **options) for workers in (1, 3))
    assert (one.value, one.std_error, one.table) == (three.value, three.std_error, three.table)
    assert (one.samples, one.stop) == (54_321, "samples")


@pytest.mark.parametrize("limit", [1, 500, 900, 1500])
def test_a_tiny_limit_gives_a_valid_interval(limit):
    point = run(HAMMING, "hsmc", ebn0_db=12, max_samples=limit)
    assert point.samples == limit
    assert point.ci_high > hamming_per(12)


def test_the_table_gives_the_value_and_survives_json(tmp_path):
    curve = rb.estimate(HAMMING, ebn0_db=11, method="hsmc", rng=1)
    point, table = curve[0], {name: np.array(c) for name, c in curve[0].table.items()}
    assert table["probability"].sum() == pytest.approx(1)
    assert table["samples"].min() >= 1
    rate = table["probability"] @ (table["errors"] / table["samples"])
    assert rate == pytest.approx(point.value, rel=1e-12, abs=0)
    shares = table["errors"] / table["samples"]
    ideal = rate * (1 - rate) / (table["probability"] @ np.sqrt(shares * (1 - shares))) ** 2
    assert point.details["counted_ideal_gain"] == pytest.approx(ideal)
    assert 1 < point.gain < point.details["ideal_gain"]
    curve.save(tmp_path / "run.json")
    assert rb.load(tmp_path / "run.json")[0].table == point.table


def test_the_plot(tmp_path):
    figure = plot_bins(run(HAMMING, "hsmc", ebn0_db=11), tmp_path / "bins.png")
    assert (tmp_path / "bins.png").read_bytes().startswith(b"\x89PNG")
    assert "ideally" in figure.axes[0].get_title()
    with pytest.raises(rb.InputError, match="no bins: it comes from mc"):
        plot_bins(run(HAMMING, "mc", ebn0_db=1))


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.integers(1, 200_000))
def test_a_histogram_spends_its_frames_and_skips_no_bin(plan, frames):
    histogram = plan.histogram(frames)
    assert histogram.sum() == frames
    assert histogram.min() >= (frames >= histogram.size)


def test_a_plan_is_picklable(plan):
    assert (pickle.loads(pickle.dumps(plan)).histogram(999) == plan.histogram(999)).all()


@pytest.mark.parametrize(("bend", "trusted"), [(1e-9, False), (0.1, False), (0.42, True)])
def test_the_trend_recovers_a_curve_and_trusts_only_a_strong_bend(bend, trusted):
    bins = Linear(1).bins(np.arange(0, 6, 0.125))
    rates = np.exp(-2 - 2.5 * np.expm1(bend * (5.9 - bins.scores)) / bend)
    sums = no_sums(bins)
    sums[0] = np.where(rates > 1e-4, 100 / rates, 0)
    sums[1:] = sums[0] * rates
    fit = Fit(bins, Counts.of(sums))
    assert fit.bend == pytest.approx(bend, abs=0.04)
    assert (fit.safe_bend > 0.3) if trusted else (fit.safe_bend == 0)
    unseen = (rates < 1e-4) & (rates > 1e-6)
    assert fit.trend(fit.bend).failures[unseen] == pytest.approx(rates[unseen], rel=0.6)


def test_the_papers_bins_and_steering():
    bins = cut_bins(Linear(1), 10, 1e-3)
    assert np.diff(bins.edges) == pytest.approx(0.618, abs=1e-3)
    assert bins.probabilities.sum() == pytest.approx(1 - 2e-3, abs=1e-6)
    rates = np.array([0, 0, 0, 0, 0, 0, 0, 0.01, 0, 0.5])
    # The mean is 1.82 and the deviation 0.51, so H starts at the centre 0.93, and a tie goes up.
    borrowed = borrowed_rates(bins, rates * 100, rates)
    assert borrowed.tolist() == [0, 0, 0, 0, 0, 0, 0.01, 0.01, 0.5, 0.5]
    samples = np.array([0, 0, 0, 0, 0, 40, 5, 5, 5, 45])
    shares = bins.probabilities * np.sqrt(borrowed)
    lacking = (shares / shares.sum() - 0.05)[6:9]
    expected = [0] * 6 + [*(lacking / lacking.max()), 0]
    assert acceptance_rates(bins, samples, borrowed) == pytest.approx(expected)


def test_a_gauge_from_a_file(tmp_path, monkeypatch):
    shutil.copy(Path(__file__).parents[2] / "examples" / "own_gauge.py", tmp_path)
    monkeypatch.chdir(tmp_path)
    link, method = rb.Link(modulation="8psk"), "hsmc:gauge=py:own_gauge.py:Energy"
    point = run(link, method, ebn0_db=17, metric="ser", precision=0.05)
    assert_near(point, theory.psk_ser(8, ebn0_db=17))
    assert run(link, Energy(), ebn0_db=17, metric="ser", precision=0.05).value == point.value
    with pytest.raises(rb.InputError, match=r"the gauge's file 'absent\.py' does not exist"):
        run(link, "hsmc:gauge=py:absent.py:energy", ebn0_db=17)


class WrongTail(Energy):
    def tail(self, levels, dimensions):
        return super().tail(levels, dimensions + 1)


class Rising(Energy):
    def tail(self, levels, dimensions):
        return 1 - super().tail(levels, dimensions)


class Straying(Energy):
    def draw(self, low, high, symbols, rng):
        return rng.standard_normal(symbols.shape)


class OneSided(Energy):
    def draw(self, low, high, symbols, rng):
        return np.abs(super().draw(low, high, symbols, rng))


class Unseeded(Energy):
    def draw(self, low, high, symbols, rng):
        return super().draw(low, high, symbols, np.random.default_rng())


class Flat(Energy):
    def draw(self, low, high, symbols, rng):
        return super().draw(low, high, symbols, rng).ravel()


class Raising(Energy):
    def measure(self, noise, symbols):
        raise KeyError("oops")


@pytest.mark.parametrize(
    ("gauge", "cause"),
    [
        (WrongTail, "not the law of its `measure`"),
        (Rising, "from 1 down to 0"),
        (Straying, "for the bin from"),
        (OneSided, "not white"),
        (Unseeded, "not repeatable"),
        (Flat, "returned shape"),
        (Raising, "KeyError.*`measure`"),
    ],
)
def test_a_faulty_gauge_is_refused(gauge, cause):
    with pytest.raises(rb.InputError, match=cause):
        Hsmc(gauge=gauge()).warm_up(task_of(HAMMING))


@pytest.mark.parametrize(
    ("link", "method", "cause"),
    [
        ({"modulation": "16qam"}, "hsmc:gauge=linear", "not 16qam.*gauge=quadratic"),
        ({"code": "golay", "channel": "bsc"}, "hsmc", "not bsc. Use anneal"),
        ({"channel": "rayleigh"}, "hsmc:gauge=linear", "Use fade"),
        ({"modulation": "8psk"}, "hsmc", "square QAM.*Use aloe"),
        ({"code": "golay"}, "hsmc:gauge=burst", "segment=, or use hsmc:gauge=quadratic"),
        ({}, "hsmc:gauge=quadratc", "Did you mean 'quadratic'"),
        ({}, "hsmc:segment=4", "for gauge=burst"),
        ({}, "hsmc:gauge=burst,segment=0", "at least 1"),
        ({}, "hsmc:bins=30", "for mode=paper"),
        ({}, "hsmc:mode=paper,bins=1", "from 2 to"),
        ({}, "hsmc:mode=paper,cut=0.7", "a probability from"),
        ({}, "hsmc:gauge=py:time:time", "must make a rareber.Gauge, not float"),
    ],
)
def test_refusals_name_a_way_out(link, method, cause):
    with pytest.raises(rb.InputError, match=cause):
        run(rb.Link(**link), method, ebn0_db=5)


@pytest.mark.parametrize("spec", ["hsmc", "hsmc:gauge=burst,segment=9,mode=paper,cut=1e-7"])
def test_the_recorded_spec_builds_the_same_method(spec):
    recorded = METHODS.build(spec).spec
    assert "gauge=" in recorded
    assert METHODS.build(recorded).spec == recorded


def test_the_manual_shows_the_example_gauge():
    root = Path(__file__).parents[2]
    example = (root / "examples" / "own_gauge.py").read_text(encoding="utf-8")
    assert example in (root / "docs" / "hsmc.md").read_text(encoding="utf-8")


def test_a_time_limit_leaves_the_papers_estimate_so_far():
    point = run(HAMMING, "hsmc:mode=paper", ebn0_db=8, precision=None, max_time=1)
    assert (point.method, point.stop) == ("hsmc", "time")
    assert not any("plain Monte Carlo" in warning for warning in point.warnings)
