import copy
import dataclasses
import math

import numpy as np
import pytest
from scipy.special import logsumexp
from scipy.stats import norm

import rareber as rb
from rareber.estimators.base import Task
from rareber.estimators.guard import Guard, division
from rareber.estimators.guard.slots import Slots
from rareber.estimators.guard.tilts import Tilts
from rareber.link import model_of
from rareber.link.snr import operating_points
from rareber.model.coded import CodedNoise
from rareber.numerics.stream import seeded_stream
from rareber.run.limits import Limits
from rareber.run.runner import Job, Runner
from tests.agreement import FALSE_ALARM, assert_agrees
from validation.plants import beside, planted_hamming, planted_ldpc, strong_code

GROUPS = [
    np.array([[0, 1, 5], [2, 3, 22]]),
    np.array([[1, 2, 3, 4], [4, 9, 10, 11], [0, 7, 8, 21]]),
]
LINKS = [
    ("bpsk", "awgn", False),
    ("qpsk", "awgn", True),
    ("bpsk", "bsc", True),
    ("16qam", "awgn", False),
    ("8psk", "awgn", False),
    ("qpsk", "rayleigh", False),
    ("16qam", "nakagami:m=1.5,branches=2,block=2", False),
]
SMALL = planted_hamming(15, 2, 11.0)


def mixture(modulation, channel, hard):
    link = rb.Link("golay", "bp", modulation, channel)
    (snr,) = operating_points(link, 2.0, None, None)
    slots = Slots(
        model_of(link, snr, "message", shortcut=modulation == "bpsk").view(CodedNoise), GROUPS
    )
    fades = np.array([0.3, 0.1]) * slots.link.model.channel.fades
    return Tilts(
        slots, np.array([False, hard]), np.array([0.15, 0.25]), fades, np.array([1.0, 3.0])
    )


def run(case, **options):
    return rb.estimate(rb.Link(**case.link), **{"rng": 1, "workers": 1} | case.point | options)[0]


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_weighted_frames_have_the_links_own_law(link):
    """The weights average 1 and undo the tilt only if the density is that of the sampler."""
    tilts, stream, count = mixture(*link), seeded_stream(1), 60_000
    frames = tilts.draw(tilts.choose(count, stream), stream)
    weights = np.exp(-tilts.log_ratios(tilts.features(frames))[0])
    assert weights.std() > 0.2
    moments = [weights - 1, weights * frames.noise[:, 1], weights * (frames.noise[:, 1] ** 2 - 1)]
    if frames.fading is not None:
        moments.append(weights * (frames.fading[:, 0] ** 2 - 1))
    for values in moments:
        assert abs(values.mean()) < norm.isf(FALSE_ALARM / 8) * values.std() / math.sqrt(count)


@pytest.mark.parametrize("link", LINKS, ids=str)
def test_the_kernel_sums_every_component(link):
    tilts, stream = mixture(*link), seeded_stream(1)
    features = tilts.features(tilts.draw(tilts.choose(37, stream), stream))
    each = [np.full(37, structure) for structure in range(5)]
    logs = np.array([tilts.own_log_ratios(tilts.amounts(features, one), one) for one in each]).T
    logs += np.log([1 / 8, 1 / 8, 1 / 4, 1 / 4, 1 / 4])
    summed, nearest = tilts.log_ratios(features)
    np.testing.assert_allclose(summed, logsumexp(logs, axis=1), atol=1e-4)
    np.testing.assert_allclose(logs[np.arange(37), nearest], logs.max(axis=1), atol=1e-4)


def test_a_planted_word_is_counted_and_named():
    matrix = beside(strong_code(31, 4, 8), 5)
    case = planted_ldpc(matrix, [5], 7.0)
    point = run(case)
    assert_agrees(point, case.truth.value)
    assert (point.method, point.warnings) == ("guard", ())
    assert "led by 1 weight-5 codeword" in point.reason
    assert point.table["structures"][0] == "weight-5 codeword"
    assert point.table["share"][0] > 0.95
    assert sum(point.table["share"]) == pytest.approx(1)
    assert not (matrix[:, list(point.table["example"][0])].sum(axis=1) % 2).any()


@pytest.mark.parametrize("case", [SMALL, planted_hamming(7, 3, 11.0, majority=True)])
def test_a_users_decoder_that_returns_only_the_message(case):
    point = run(case)
    assert point.method == "guard"
    assert_agrees(point, case.truth.value)


@pytest.mark.parametrize(
    ("modulation", "channel", "metric", "ebn0_db"),
    [
        ("16qam", "awgn", "ber", 9.5),
        ("qpsk", "rayleigh", "per", 14.0),
        ("bpsk", "bsc", "ber", 7.3),
    ],
)
def test_other_links_agree_with_monte_carlo(modulation, channel, metric, ebn0_db):
    link = rb.Link("hamming:n=15", "ml", modulation, channel)
    options = {"ebn0_db": ebn0_db, "metric": metric, "precision": 0.05, "rng": 1, "workers": 1}
    guarded = rb.estimate(link, method="guard", **options)[0]
    plain = rb.estimate(link, method="mc", **options)[0]
    assert guarded.details["floor_share"] > 0.5
    assert_agrees(guarded, plain.value, plain.std_error)


def test_workers_change_no_number_and_saved_frames_fail(tmp_path):
    one, two = (run(SMALL, workers=w, save_failures=tmp_path / f"{w}.npz") for w in (1, 2))
    assert (one.value, one.samples, one.table) == (two.value, two.samples, two.table)
    with np.load(tmp_path / "1.npz") as saved:
        assert len(saved["llrs"]) >= 50
        decoded = rb.Link(**SMALL.link).decode(saved["llrs"])
        assert (decoded != saved["message"]).any(axis=1).all()


def test_a_plan_is_plain_data():
    link = rb.Link("hamming:n=7")
    model = model_of(link, operating_points(link, 12.0, None, None)[0], "message")
    with Runner(1, 1) as runner:
        job = Job(runner, 0, Limits(0.1, None, None), lambda progress: None)
        plan = Guard().prepare(Task((model,), "per", 0.1, None), job)
    # As for a journal, all is copied but the link's model.
    plans = plan, copy.deepcopy(plan, {id(model): model})
    first, second = (p.run(p.chunk_samples(0), seeded_stream(1), lambda: None) for p in plans)
    assert first.sums.loss_square > 0
    assert first.numbers() == second.numbers()


@pytest.mark.parametrize(
    ("link", "ebn0_db", "why"),
    [
        ({"code": "bch:n=15,k=7"}, 11, "bounded-distance"),
        ({"code": "conv:g=7/5,k=8"}, 10, "no parity-check matrix"),
        ({"code": "hamming:n=7", "channel": "nakagami:m=1.3"}, 25, "no multiple of 1/2"),
        ({"code": "golay", "channel": "rayleigh:block=23,branches=2"}, 35, "a fade lasts"),
    ],
)
def test_the_result_says_where_no_guard_applies(link, ebn0_db, why):
    options = {"method": "guard", "max_samples": 400_000, "rng": 1, "workers": 1}
    point = rb.estimate(rb.Link(**link), ebn0_db=ebn0_db, **options)[0]
    assert point.method == "anneal"
    assert "no floor guard applies" in point.reason
    assert why in point.reason


def test_the_result_says_when_the_search_runs_out_of_budget(monkeypatch):
    monkeypatch.setattr("rareber.estimators.guard.floor._FEWEST_DRAWS", 10**6)
    monkeypatch.setattr("rareber.estimators.guard.floor._MOST_DRAWS", 10**6)
    point = run(SMALL, max_samples=400_000)
    assert point.method == "anneal"
    assert "ran out of budget" in point.warnings[0]


def test_the_result_says_when_information_sets_are_out_of_reach(monkeypatch):
    monkeypatch.setattr("rareber.structures.explorer.LARGEST_GENERATOR", 0)
    assert "too long for information-set" in run(SMALL).warnings[0]


@pytest.mark.parametrize(("floor_over_the_rest", "tried"), [(0.1, False), (10.0, True)])
def test_one_freak_weight_does_not_make_a_floor_dominant(monkeypatch, floor_over_the_rest, tried):
    attempts = []

    def raised(task, pilot, seen, partition):
        attempts.append(partition)
        return partition, seen.log_rate

    def with_a_freak(task, pilot, seen, floor, *rest):
        trial, log_rate = floor.trial, seen.log_rate
        log_weights = trial.log_weights - logsumexp(trial.log_weights)
        log_weights += log_rate + math.log(floor_over_the_rest * trial.draws)
        log_weights[0] = log_rate + math.log(1000 * trial.draws)
        trial = dataclasses.replace(trial, log_weights=log_weights)
        return division.divide(task, pilot, seen, dataclasses.replace(floor, trial=trial), *rest)

    monkeypatch.setattr(division, "_raised", raised)
    monkeypatch.setattr("rareber.estimators.guard.divide", with_a_freak)
    run(planted_hamming(7, 2, 10.5), method="guard", max_samples=400_000)
    assert bool(attempts) == tried
