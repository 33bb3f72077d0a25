import _thread
import dataclasses
import signal
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import rareber as rb

BCH = rb.Link("bch:n=31,k=16")


def numbers(curve):
    return [dataclasses.replace(point, seconds=0.0) for point in curve]


@pytest.mark.parametrize(
    ("method", "ebn0_db"), [("mc", [3, 6]), ("anneal", [9]), ("auto", [4, 10])]
)
def test_workers_do_not_change_the_numbers(method, ebn0_db):
    runs = [rb.estimate(BCH, ebn0_db=ebn0_db, method=method, rng=7, workers=w) for w in (1, 2, 5)]
    assert numbers(runs[0]) == numbers(runs[1]) == numbers(runs[2])
    assert {point.stop for point in runs[0]} == {"precision"}


def test_a_point_does_not_depend_on_the_others():
    assert numbers(rb.estimate(BCH, ebn0_db=[5, 0.1 + 0.2], rng=1))[1].value == (
        rb.estimate(BCH, ebn0_db=0.3, rng=1)[0].value
    )


def test_two_estimates_at_once_do_not_disturb_each_other():
    def run(seed):
        return numbers(rb.estimate(BCH, ebn0_db=[5, 9], rng=seed))

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(run, [1, 2])) == [run(1), run(2)] != [run(1)] * 2


@pytest.mark.parametrize("rng", [None, np.random.default_rng(1), np.random.SeedSequence(1)])
def test_the_recorded_seed_repeats_a_run(rng):
    curve = rb.estimate(BCH, ebn0_db=4, rng=rng)
    assert numbers(rb.estimate(BCH, ebn0_db=4, rng=curve.seed)) == numbers(curve)


@pytest.mark.parametrize("method", ["mc", "anneal", "auto"])
@pytest.mark.parametrize("limit", [1, 100, 30_000, 400_000])
def test_samples_counts_every_decoded_frame_within_the_limit(method, limit):
    decoded = []

    def decoder(llrs):
        decoded.append(len(llrs))
        return llrs.sum(axis=1, keepdims=True) < 0

    link = rb.Link([[1, 1]], decoder)
    options = {"ebn0_db": 12, "method": method, "precision": None, "rng": 1, "workers": 1}
    decoded.clear()
    rb.estimate(link, max_samples=1, **options)
    warm_up = sum(decoded) - 1
    decoded.clear()
    point = rb.estimate(link, max_samples=limit, **options)[0]
    assert point.stop == "samples"
    assert limit / 2 < point.samples == sum(decoded) - warm_up <= limit


@pytest.mark.parametrize("workers", [1, 2])
def test_time_stops_a_run_that_sees_no_error(workers):
    point = rb.estimate(BCH, ebn0_db=15, method="mc", max_time=0.5, workers=workers)[0]
    assert (point.stop, point.value, point.ci_low) == ("time", 0, 0)
    assert point.seconds >= 0.5
    assert point.ci_high == pytest.approx(1 - 0.025 ** (1 / point.samples))
    assert "no error" in point.warnings[0]


def test_time_that_ends_in_the_pilot_leaves_a_valid_limit():
    def slow(llrs):
        time.sleep(0.02)
        return llrs < 0

    point = rb.estimate(rb.Link("uncoded:k=4", slow), ebn0_db=14, method="anneal", max_time=0.8)[0]
    assert (point.stop, point.method, point.value) == ("time", "mc", 0)
    assert 1e-4 < point.ci_high < 0.1
    assert any("pilot" in warning for warning in point.warnings)


@pytest.fixture
def interruptible():
    """A shell starts background jobs with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_keeps_the_points_so_far(workers, interruptible):
    calls = []

    def decoder(llrs):
        if llrs.size > 100 and abs(llrs).min() > 100:
            calls.append(None)
            if len(calls) == 20:
                _thread.interrupt_main()
        return llrs < 0

    with pytest.raises(rb.Interrupted) as caught:
        rb.estimate(rb.Link(decoder=decoder), ebn0_db=[0, 30, 31], method="mc", workers=workers)
    assert [point.stop for point in caught.value.curve] == ["precision", "interrupted"]
    assert caught.value.curve[1].samples > 0


def test_memory_does_not_grow_with_the_samples():
    def peak(samples):
        tracemalloc.start()
        rb.estimate(BCH, ebn0_db=5, method="mc", precision=None, max_samples=samples, workers=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(10**5)
    assert peak(4 * 10**6) < peak(2 * 10**5) + 100_000


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"ebn0_db": np.nan}, "Eb/N0 must be finite"),
        ({"ebn0_db": []}, "at least one"),
        ({"ebn0_db": "4"}, "must be a number"),
        ({"ebn0_db": 1e4}, "is in dB"),
        ({"esn0_db": 3}, "exactly one"),
        ({"ebn0_db": None, "crossover": 0.1}, "needs the channel bsc"),
        ({"precision": 0}, "precision must be above 0"),
        ({"precision": 1e-200}, "at least 1e-15"),
        ({"precision": 10}, "0.1 means 10%"),
        ({"precision": None}, "needs a limit"),
        ({"max_time": -1}, "time limit"),
        ({"max_samples": 2.5}, "whole number"),
        ({"workers": 0}, "workers"),
        ({"rng": -1}, "seed"),
        ({"metric": "pre"}, "Did you mean 'per'"),
        ({"errors_on": "word"}, "Did you mean 'codeword'"),
        ({"method": "aneal"}, "Did you mean 'anneal'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(rb.InputError, match=message):
        rb.estimate(BCH, **{"ebn0_db": 4} | options)
