import csv
import json
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import rareber as rb
from rareber import theory
from rareber.estimators import METHODS
from rareber.estimators.base import Task
from rareber.estimators.mixture import Mixture
from rareber.estimators.mixture.centres import ListedWords
from rareber.estimators.mixture.product import ProductWords
from rareber.estimators.mixture.sphere import SphereOfWords, log_mean_on_sphere
from rareber.estimators.mixture.tail_biting import CUTS, TailBitingWords
from rareber.estimators.mixture.trellis import TrellisWords
from rareber.estimators.mixture.words import opened_trellis, small_trellis
from rareber.link import model_of
from rareber.link.snr import operating_points
from rareber.numerics.stream import seeded_stream
from rareber.run.cluster.parcel import pack
from rareber.run.limits import Limits
from rareber.run.runner import Job, Runner
from tests.agreement import FALSE_ALARM
from tests.estimators.comparisons import SIGMAS, assert_matches_mc, assert_near, run

MARGIN, STEP = 2.0, 1.7
LOWER_BOUND = "take this value as a lower bound"


def codebook(code):
    return code.encode(np.arange(1, 1 << code.k)[:, None] >> np.arange(code.k) & 1).astype(float)


def task_of(link, ebn0_db=6, metric="per"):
    (snr,) = operating_points(link, ebn0_db, None, None)
    return Task((model_of(link, snr, "message"),), metric, 0.1, None)


def assert_is_the_mixture_of(centres, words, shares, bit, seed):
    """Its density is the sum over these words, and it draws them with these shares."""
    rng = np.random.default_rng(seed)
    bits = None if bit is None else np.full(4000, bit)
    if bit is not None:
        words, shares = words[words[:, bit] > 0], shares[words[:, bit] > 0]
    shares = shares / shares.sum()
    noise = rng.normal(1, 1, (19, words.shape[1])).astype(np.float32)
    logs = STEP * noise @ words.T - STEP**2 / 2 * words.sum(axis=1)
    ratios = centres.log_ratios(noise, STEP, None if bits is None else bits[:19])
    assert ratios == pytest.approx(special.logsumexp(logs, axis=1, b=shares), abs=1e-4)

    powers = 2.0 ** np.arange(words.shape[1])
    counts = (centres.draw(rng, 4000, bits) @ powers == (words @ powers)[:, None]).sum(axis=1)
    assert counts.sum() == 4000
    tails = stats.binom.cdf(counts, 4000, shares), stats.binom.sf(counts - 1, 4000, shares)
    assert np.min(tails) > FALSE_ALARM / 80 / len(words)


@given(st.integers(0, 1000), st.integers(3, 9), st.booleans())
def test_trellis_and_list_hold_the_words_of_a_random_code(seed, n, follows):
    rng = np.random.default_rng(seed)
    code = rb.codes.from_matrix(rng.integers(2, size=(n // 2, n)) | np.eye(n // 2, n, dtype=int))
    words = codebook(code)
    weights = words.sum(axis=1)
    bit = rng.choice(np.flatnonzero(words.any(axis=0))) if follows else None
    margin = MARGIN + 0.3
    trellis = TrellisWords(small_trellis(code), margin)
    assert trellis.distance == weights.min()
    chernoff = np.exp(-weights * margin**2 / 2)
    assert trellis.bit_shares == pytest.approx(chernoff @ words)
    assert_is_the_mixture_of(trellis, words, chernoff, bit, seed)
    listed = ListedWords(list(map(np.flatnonzero, words)), n, MARGIN)
    assert_is_the_mixture_of(listed, words, special.ndtr(-MARGIN * weights**0.5), bit, seed)


@pytest.mark.parametrize("bit", [0, 1, 9, 21])
def test_a_ring_counts_a_word_once_for_each_cut_at_which_its_state_is_zero(bit, monkeypatch):
    monkeypatch.setattr("rareber.estimators.mixture.words._SHORTEST_RING", 1)
    code = rb.Link("conv:g=3/7,k=11,tail=biting")._code
    messages = np.arange(1, 1 << code.k)[:, None] >> np.arange(code.k) & 1
    times = np.arange(CUTS) * code.k // CUTS
    cuts = ((messages[:, times - 1] | messages[:, times - 2]) == 0).sum(axis=1)
    words = codebook(code)[cuts > 0]
    shares = cuts[cuts > 0] * np.exp(-words.sum(axis=1) * MARGIN**2 / 2)
    ring = TailBitingWords(TrellisWords(opened_trellis(code), MARGIN), code.k)
    assert ring.bit_shares == pytest.approx(shares @ words)
    assert_is_the_mixture_of(ring, words, shares, bit, bit)


def test_auto_meets_the_union_bound_of_a_tail_biting_code_with_no_small_trellis():
    """At 1e-16 the bound is tight to far under the precision."""
    link = rb.Link("conv:g=561/753,k=96,tail=biting")
    counts = theory.convolutional_enumerator(["561", "753"], 96, tail="biting", max_weight=22)
    point = run(link, "auto", ebn0_db=8.2, precision=0.05)
    assert "zero state" in point.reason
    assert_near(point, theory.union_bound(counts, ebn0_db=8.2, rate=0.5))


@pytest.mark.parametrize("name", ["spc:n=3,dims=3", "spc:n=4,dims=2", "hamming:n=7,dims=2"])
def test_product_structure_gives_the_lightest_words(name):
    code = rb.Link(name)._code
    words = codebook(code)
    centres = ProductWords(code.component, code.dims, MARGIN)
    weights, counts = np.unique(words.sum(axis=1), return_counts=True)
    assert centres.description.startswith(f"{counts[0]} words of weight {weights[0]:.0f}")
    assert centres._next_lightest() == pytest.approx((weights[1], counts[1] / counts[0]))
    lightest = words[words.sum(axis=1) == weights[0]]
    for bit in (0, 5, code.n - 1):
        assert_is_the_mixture_of(centres, lightest, np.ones(len(lightest)), bit, bit)


@given(st.integers(2, 200), st.floats(0.5, 3000))
def test_the_sphere_has_the_bessel_function_of_the_paper(dimensions, length):
    order = dimensions / 2 - 1
    scaled = math.log(special.ive(order, length)) + length
    expected = special.gammaln(order + 1) + order * math.log(2 / length) + scaled
    assert log_mean_on_sphere(np.array([length]), dimensions)[0] == pytest.approx(expected)


@pytest.mark.parametrize(("n", "distance"), [(1, 1), (2, 1), (3, 2), (5, 5), (9, 3)])
@pytest.mark.parametrize("follows", [False, True])
def test_the_density_of_the_sphere_is_that_of_its_draws(n, distance, follows):
    rng, centres, count = np.random.default_rng(0), SphereOfWords(n, distance), 50_000
    bits = np.full(count, n // 2) if follows else None
    points = centres.draw(rng, count, bits)
    assert points.sum(axis=1) == pytest.approx(distance, abs=0.01)
    noise = rng.normal(size=(1, n)).astype(np.float32)
    terms = np.exp(0.8 * points @ noise[0] - 0.32 * np.square(points).sum(axis=1), dtype=float)
    ratio = math.exp(centres.log_ratios(noise, 0.8, bits[:1] if follows else None)[0])
    assert abs(terms.mean() - ratio) <= SIGMAS * stats.sem(terms) + 1e-5 * ratio


@pytest.mark.parametrize("method", ["mixture", "sphere"])
def test_the_published_rates_to_one_percent(shared, method):
    with open(shared / "truths.csv", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["case"].startswith("spc")]
    assert len(rows) == 3
    for row in rows:
        link, level = rb.Link(*row["case"].split()), float(row["at"].removeprefix("ebn0="))
        # The sphere would take ten million samples for that at the deepest point.
        precision = 0.002 if method == "mixture" else 0.01
        point = run(link, method, ebn0_db=level, metric="ber", precision=precision)
        assert point.value / float(row["value"]) == pytest.approx(1, SIGMAS * precision)


def wagner(llrs):
    """ML decoding of a single parity check, as a user would write it."""
    bits = llrs < 0
    bits[np.arange(len(bits)), abs(llrs).argmin(axis=1)] ^= bits.sum(axis=1) % 2 == 1
    return bits


@pytest.mark.parametrize(
    ("link", "method", "options"),
    [
        (("hamming:n=15", "map"), "mixture", {"metric": "ber"}),
        (("hamming:n=15", "map"), "sphere", {"metric": "ber", "errors_on": "codeword"}),
        (("hamming:n=15", "map"), "mixture", {}),
        (("conv:g=5/7,k=12", "map"), "mixture", {"metric": "ber"}),
        (("spc:n=7", wagner, "qpsk"), "mixture:translation=0.9", {}),
        (("spc:n=7", wagner, "qpsk"), "mixture:separate=true,scale=1.1", {"metric": "ber"}),
        (("spc:n=7", wagner), "sphere:translation=1,defensive=0.5", {}),
        (("uncoded:k=3", "hard"), "sphere", {}),
    ],
)
def test_it_estimates_what_mc_does(link, method, options):
    point = assert_matches_mc(rb.Link(*link), method, 0.015, ebn0_db=4, **options)
    assert ("g-method" in point.reason) == (link[0] == "hamming:n=15" and "metric" in options)
    assert any(LOWER_BOUND in text for text in point.warnings) == (link[1] is wagner)


@pytest.mark.parametrize("errors_on", ["message", "codeword"])
def test_following_one_bit_gives_the_packet_error_rate(monkeypatch, errors_on):
    monkeypatch.setattr("rareber.estimators.mixture.words.small_trellis", lambda code: None)
    link = rb.Link("spc:n=6", wagner)
    point = assert_matches_mc(link, "mixture:translation=1", 0.015, ebn0_db=4, errors_on=errors_on)
    assert "from the code's structure" in point.reason
    assert "leaves out the words of weight 4" in point.warnings[0]


def test_a_search_supplies_the_words_of_a_code_with_no_small_trellis(monkeypatch):
    monkeypatch.setattr("rareber.estimators.mixture.words.small_trellis", lambda code: None)
    link = rb.Link("golay:n=23", "map")
    point = assert_matches_mc(link, "mixture", 0.04, ebn0_db=2, metric="ber")
    assert "from a search; the g-method" in point.reason
    assert "distance 7" in run(link, "sphere", ebn0_db=2).reason


def test_a_convolutional_code_at_6e_12():
    link = rb.Link("conv:g=133/171,k=128")
    point = run(link, "mixture", ebn0_db=8, precision=0.03)
    assert_near(point, 5.680429e-12)
    assert not point.warnings
    assert point.samples < 20_000


def test_at_1e_250_and_beyond():
    deep, beyond = rb.estimate(rb.Link("spc:n=8"), ebn0_db=[25.2, 200], method="mixture", rng=1)
    assert_near(deep, 28 * special.ndtr(-math.sqrt(4 * 7 / 8 * 10**2.52)))
    assert deep.value < 1e-250
    assert beyond.stop == "underflow"
    assert run(rb.Link("spc:n=4,dims=3"), "sphere", ebn0_db=200).stop == "underflow"


def test_gain_and_sample_count_follow_the_papers_formulas():
    link, method = rb.Link("spc:n=8", "map"), "mixture:translation=1,scale=1"
    point = run(link, method, ebn0_db=10, metric="ber", precision=None, max_samples=1032)
    gain = (point.value - point.value**2) / (1000 * point.std_error**2)
    assert point.details["sample_gain"] == pytest.approx(gain)
    assert point.details["rule_samples"] == pytest.approx(100 / (point.value * gain))
    assert point.gain == pytest.approx(gain * 1000 / 1032 / 7)


def test_the_pilot_finds_a_better_translation():
    link = rb.Link("hamming:n=7", "bounded")
    point = run(link, "mixture", ebn0_db=8, errors_on="codeword", precision=0.05)
    crossover = theory.bpsk_ber(ebn0_db=8, rate=4 / 7)
    assert_near(point, theory.bounded_distance_per(7, 1, crossover))
    # The code is perfect, so each failure has two of some word's three bits across.
    assert 0.55 < point.details["translation"] < 0.9


def test_each_row_of_the_table_is_that_of_a_decoder_with_so_many_iterations():
    code, options = "spc:n=5,dims=2", {"ebn0_db": 3.5, "metric": "ber", "precision": 0.03}
    point = run(rb.Link(code, "bp:iterations=3"), "mixture:per_iteration=true", **options)
    assert point.table["iterations"] == (1, 2, 3)
    assert point.table["value"][-1] == point.value
    json.dumps(point.table, allow_nan=False)
    columns = (point.table[name] for name in ("iterations", "value", "std_error"))
    for count, value, error in zip(*columns, strict=True):
        plain = run(rb.Link(code, f"bp:iterations={count}"), "mc", **options)
        assert abs(value - plain.value) <= SIGMAS * math.hypot(error, plain.std_error)
    assert point.table["value"][0] > 1.5 * point.value


def test_steering_agrees_with_the_plain_mixture_where_that_can_cope():
    link, options = rb.Link("spc:n=3,dims=3"), {"ebn0_db": 9, "errors_on": "codeword"}
    steered = run(link, "mixture", precision=0.05, **options)
    plain = run(link, "mixture:steer=false", precision=0.02, **options)
    assert "steered" in steered.reason
    assert "steered" not in plain.reason
    assert_near(steered, plain.value)
    assert steered.details["sample_gain"] > 3 * plain.details["sample_gain"]


def test_common_errors_of_an_iterative_decoder_take_plain_frames():
    point = assert_matches_mc(rb.Link("spc:n=5,dims=2"), "mixture", 0.03, ebn0_db=1)
    assert point.reason.startswith("plain frames")
    assert not point.warnings


def test_runs_with_few_errors_or_none_say_so():
    link, limit = rb.Link("golay:n=24"), {"ebn0_db": 9, "max_samples": 5000}
    none = run(link, "mixture:translation=0.1,scale=1", **limit)
    assert none.value == 0 < none.ci_high
    assert "no error" in none.warnings[0]
    few = run(link, "sphere", **limit)
    assert few.stop == "samples"
    assert "a few samples" in few.warnings[0]


@pytest.mark.parametrize("method", ["mixture:per_iteration=true", "sphere"])
def test_workers_and_pickling_change_nothing(method):
    link, options = rb.Link("spc:n=3,dims=3"), {"ebn0_db": 9, "max_samples": 3000}
    one, two = (run(link, method, workers=workers, **options) for workers in (1, 2))
    assert (one.value, one.std_error, one.table) == (two.value, two.std_error, two.table)
    with Runner(0, 1) as runner:
        pilot = Job(runner, 0, Limits(None, None, 3000), lambda progress: None)
        plan = METHODS.build(method).prepare(task_of(link, 9), pilot)
    plans = plan, pickle.loads(pack(plan))
    first, second = (each.run(64, seeded_stream(0), lambda: None).numbers() for each in plans)
    assert np.array_equal(first, second)


def is_safe(task):
    return Mixture().refusal(task) is None and Mixture().recommendation(task) is not None


def test_it_is_safe_for_optimal_decoders_in_awgn_alone():
    assert is_safe(task_of(rb.Link("hamming:n=31", "map", "qpsk")))
    assert not is_safe(task_of(rb.Link("hamming:n=31", "bounded")))
    assert not is_safe(task_of(rb.Link("spc:n=4,dims=2", "product")))
    assert not is_safe(task_of(rb.Link("hamming:n=31", "ml", channel="bsc")))


@pytest.mark.parametrize(
    ("link", "method", "options", "cause"),
    [
        ({"modulation": "16qam"}, "mixture", {}, "bpsk or qpsk in awgn"),
        ({"channel": "rayleigh"}, "sphere", {}, "bpsk or qpsk in awgn"),
        ({"code": "uncoded"}, "mixture", {"metric": "ser"}, "not ser"),
        ({}, "mixture:g=true", {"metric": "ber"}, "the decoder map"),
        ({"decoder": "map"}, "sphere:g=true", {}, "the metric ber"),
        (
            {"code": "conv:g=5/7,k=8", "decoder": "map"},
            "mixture:g=true",
            {"metric": "ber"},
            "sends",
        ),
        ({}, "mixture:g=true,separate=true", {}, "not both"),
        ({}, "mixture:per_iteration=true", {}, "bp or product"),
        ({}, "mixture:translation=0", {}, "translation must be from"),
        ({}, "mixture:scale=inf", {}, "scale must be from"),
        ({}, "sphere:defensive=1", {}, "defensive must be from"),
        ({}, "sphere:distance=9", {}, "from 1 to 8"),
        ({}, "sphere", {"save_failures": "failures.npz"}, "cannot save"),
    ],
)
def test_refusals(link, method, options, cause):
    with pytest.raises(rb.InputError, match=cause):
        run(rb.Link(**{"code": "spc:n=8"} | link), method, ebn0_db=6, **options)
