"""Time limits and Ctrl-C hold, however long a call takes."""

import _thread
import signal
import threading
import time

import numba
import numpy as np
import pytest

import rareber as rb
from rareber.decoders.bp import BeliefPropagation
from rareber.run import clock, crew
from rareber.run.runner import Job
from rareber.usercode import function
from tests.runs import numbers

# Generous for a loaded machine, and far below what each case takes if it is waited for.
PROMPTLY = 15


@pytest.fixture
def stall():
    """A call that returns only when the test has ended."""
    release = threading.Event()
    yield lambda: release.wait(4 * PROMPTLY)
    release.set()


@pytest.fixture
def stalling_link(monkeypatch, stall):
    """A built-in decoder that takes very long on batches at a low SNR, as a kernel may."""
    decode = BeliefPropagation.decode

    def slow(self, llrs):
        if len(llrs) > 32 and abs(llrs).mean() < 3:
            stall()
        return decode(self, llrs)

    link = rb.Link("hamming:n=7", "bp")
    monkeypatch.setattr(BeliefPropagation, "decode", slow)
    return link


@pytest.mark.parametrize(("method", "workers"), [("mc", 1), ("mc", 2), ("auto", 1)])
def test_a_frame_that_outlasts_the_limit_costs_only_its_point(stalling_link, method, workers):
    options = {"method": method, "workers": workers, "rng": 1, "precision": 0.3}
    expected = rb.estimate(stalling_link, ebn0_db=4, **options)
    started = time.monotonic()
    curve = rb.estimate(stalling_link, ebn0_db=[-5, 4], max_time=1, **options)
    assert time.monotonic() - started < PROMPTLY
    assert (curve[0].stop, curve[0].ci_high) == ("time", 1)
    assert numbers(curve[1:]) == numbers(expected)


def test_ctrl_c_does_not_wait_for_a_frame(stalling_link):
    rb.estimate(stalling_link, ebn0_db=4, method="mc")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer, started = threading.Timer(1.5, _thread.interrupt_main), time.monotonic()
    try:
        timer.start()
        with pytest.raises(rb.Interrupted) as caught:
            rb.estimate(stalling_link, ebn0_db=[3, -5], method="mc", workers=1, precision=0.3)
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)
    assert time.monotonic() - started < PROMPTLY
    assert [point.stop for point in caught.value.curve] == ["precision", "interrupted"]


def test_the_limit_holds_for_the_very_first_frame(monkeypatch, stall):
    link = rb.Link("hamming:n=7", "bp")
    monkeypatch.setattr(BeliefPropagation, "decode", lambda *_: stall())
    started = time.monotonic()
    assert rb.estimate(link, ebn0_db=0, max_time=0.1)[0].stop == "time"
    assert time.monotonic() - started < PROMPTLY


def systems(delay):
    """A link and a simulator, which both call `delay` with their frames and whether SNR is high."""

    def decoder(llrs):
        delay(len(llrs), len(llrs) > 32 and abs(llrs).min() > 100)
        return llrs < 0, abs(llrs[:, 0]) > 1

    def simulator(draw, snr_db):
        delay(draw.frames, draw.frames > 32 and snr_db > 20)
        return draw.noise(1) > 10 ** (snr_db / 20)

    return {"decoder": rb.Link(decoder=decoder), "simulator": rb.Simulator(simulator)}


@pytest.mark.parametrize("role", ["decoder", "simulator"])
def test_a_function_that_hangs_is_named_and_holds_up_no_other(role, stall):
    system = systems(lambda frames, high: high and stall())[role]
    with pytest.raises(rb.InputError, match=f"the {role} py:.*{role} seems to hang") as caught:
        rb.estimate(system, ebn0_db=[0, 30, 1], method="mc", max_time=1, precision=0.3)
    assert [point.stop for point in caught.value.curve] == ["precision", "time"]
    assert "this is too low" in caught.value.curve[1].warnings[-1]
    assert rb.estimate(systems(lambda *_: None)[role], ebn0_db=0, method="mc")[0].value > 0
    with pytest.raises(rb.InputError, match="still hangs"):
        rb.estimate(system, ebn0_db=0, method="mc")


def test_an_endless_loop_is_broken_off():
    ended = threading.Event()

    def spin(frames, high):
        try:
            while high:
                time.sleep(0.001)
        finally:
            if high:
                ended.set()

    with pytest.raises(rb.DecoderError, match="seems to hang"):
        rb.estimate(systems(spin)["decoder"], ebn0_db=30, method="mc", max_time=0.3, workers=1)
    assert ended.wait(PROMPTLY)


@pytest.mark.parametrize("role", ["decoder", "simulator"])
def test_calls_shrink_as_a_limit_nears_and_no_number_changes(role, monkeypatch):
    sizes = []
    system = systems(lambda frames, high: (sizes.append(frames), time.sleep(1e-4 * frames)))[role]
    options = {"ebn0_db": 0, "method": "mc", "rng": 1, "max_time": 1000}
    expected = numbers(rb.estimate(system, **options))
    monkeypatch.setattr(function, "_BRIEF_SECONDS", 0)
    monkeypatch.setattr(clock.Deadline, "seconds_left", lambda self: 0.004)
    sizes.clear()
    assert numbers(rb.estimate(system, **options)) == expected
    assert max(sizes[-20:]) <= 20


def test_compilation_does_not_count():
    started, wall = clock.now(), time.perf_counter()
    numba.njit(lambda x: np.sqrt(x).sum())(np.ones(2))
    assert clock.now() - started < (time.perf_counter() - wall) / 2


def test_more_workers_than_cores_draw_no_more_chunks(monkeypatch):
    drawn, original = [], Job.run_chunk
    monkeypatch.setattr(crew, "cores", lambda: 2)
    monkeypatch.setattr(Job, "run_chunk", lambda *given: drawn.append(1) or original(*given))

    def count(system, workers):
        drawn.clear()
        rb.estimate(system, ebn0_db=3, method="mc", rng=1, workers=workers)
        return len(drawn)

    own = rb.Link(decoder=rb.Decoder(lambda llrs: llrs < 0, threads=True))
    assert count(rb.Link("golay"), 64) <= count(rb.Link("golay"), 1) + 2
    assert count(own, 64) <= count(own, 1) + 8


def test_a_function_that_waits_gets_more_threads_than_cores(monkeypatch):
    threads = set()
    monkeypatch.setattr(crew, "cores", lambda: 1)

    def remote(llrs):
        threads.add(threading.get_ident())
        time.sleep(0.02)
        return llrs < 0

    link = rb.Link(decoder=rb.Decoder(remote, threads=True))
    rb.estimate(link, ebn0_db=6, method="mc", rng=1, workers=6)
    assert len(threads) >= 6


def test_a_function_may_run_an_estimate_of_its_own():
    inner, values = rb.Link(decoder=lambda llrs: llrs < 0), []

    def outer(llrs):
        if not values:
            values.extend(rb.estimate(inner, ebn0_db=0, method="mc", max_time=PROMPTLY))
        return llrs < 0

    rb.Link(decoder=outer)
    assert values[0].stop == "precision"


def test_a_plan_names_a_function_that_hangs_in_its_warm_up(stall):
    is_checked = []
    link = systems(lambda frames, high: is_checked and frames > 1 and stall())["decoder"]
    is_checked.append(True)
    with pytest.raises(rb.DecoderError, match="seems to hang"):
        rb.plan(link, ebn0_db=0, max_time=0.5)
