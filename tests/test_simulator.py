"""`rareber.Simulator`: its draws, its checks, and all that works on a link. Bias is certified."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from typer.testing import CliRunner

import rareber as rb
from rareber.cli import app
from rareber.model.simulator.draw import Call, Draw
from rareber.model.simulator.layout import laid_out
from rareber.numerics.buffers import padded
from rareber.numerics.stream import seeded_stream
from tests.agreement import FALSE_ALARM, assert_agrees
from tests.runs import numbers

Q = stats.norm.sf
SAMPLES = Path(__file__).parent / "samples"


def two_bits(draw, margin):
    bits = draw.bits(2)
    return ((1 - 2 * bits) * margin + draw.noise(2) < 0) != bits


def run(function, at=6, **options):
    system = function if isinstance(function, rb.Simulator) else rb.Simulator(function)
    return rb.estimate(system, **{"at": at, "rng": 1} | options)


def plain_draw(frames=40_000):
    stream = seeded_stream(0)
    return Draw(frames, lambda call, values, _: values(stream.normals(padded((frames, call.size)))))


@pytest.mark.parametrize(
    ("drawn", "law"),
    [
        (lambda draw: draw.noise(), stats.norm()),
        (lambda draw: draw.normal((2, 3))[:, 1, 2], stats.norm()),
        (lambda draw: abs(draw.noise(3, complex=True)[:, 1]) ** 2, stats.expon()),
        (lambda draw: np.angle(draw.normal(complex=True)), stats.uniform(-np.pi, 2 * np.pi)),
        (lambda draw: draw.uniform(2)[:, 0], stats.uniform()),
        (lambda draw: draw.integers(10**11) / 1e11, stats.uniform()),
    ],
)
def test_a_continuous_draw_has_its_law(drawn, law):
    assert stats.kstest(drawn(plain_draw()), law.cdf).pvalue > FALSE_ALARM


@pytest.mark.parametrize(
    ("drawn", "chances"),
    [
        (lambda draw: draw.bits(), [1 / 2] * 2),
        (lambda draw: draw.integers(3), [1 / 3] * 3),
        (lambda draw: draw.integers(64), [1 / 64] * 64),
        (lambda draw: draw.integers(1 << 32) % 256, [1 / 256] * 256),
        (lambda draw: draw.events(0.01), [0.99, 0.01]),
        (lambda draw: draw.events([0, 0.3, 1], 3).sum(axis=1) - 1, [0.7, 0.3]),
        (lambda draw: draw.events(0.4 * draw.bits()), [0.8, 0.2]),
    ],
)
def test_a_discrete_draw_has_its_law(drawn, chances):
    counts = np.bincount(drawn(plain_draw()))
    assert stats.chisquare(counts, np.multiply(chances, counts.sum())).pvalue > FALSE_ALARM


calls = st.tuples(st.sampled_from(["noise", "normal"]), st.tuples(st.integers(0, 12))).map(
    lambda parts: Call(*parts)
)


@given(st.lists(calls, min_size=1, max_size=30))
def test_every_normal_belongs_to_one_draw(calls):
    slots, blocks = laid_out(calls, [None] * len(calls))
    used = [(s.block, s.start + index) for s in slots for index in range(s.call.size)]
    assert sorted(used) == sorted((b.name, index) for b in blocks for index in range(b.size))
    assert len(blocks) <= 8
    assert len({slot.name for slot in slots}) == len(calls)


@pytest.mark.parametrize("method", ["auto", "anneal", "guard"])
@pytest.mark.parametrize(("metric", "truth"), [("per", 2 * Q(7)), ("ber", Q(7))])
def test_a_deep_rate(method, metric, truth):
    (point,) = run(two_bits, 7, method=method, metric=metric)
    assert (point.at, point.ebn0_db, point.method) == (7, None, "anneal")
    assert_agrees(point, truth)


@pytest.mark.parametrize("axis", ["ebn0_db", "esn0_db", "crossover"])
def test_it_gets_the_value_as_given(axis):
    (point,) = run(two_bits, None, method="mc", metric="ber", **{axis: 0.75})
    assert point.at == getattr(point, axis) == 0.75
    assert_agrees(point, Q(0.75))


def test_draws_in_a_long_loop_and_sizes_that_follow_the_point():
    def walk(draw, steps):
        return sum(draw.noise() for _ in range(int(steps))) > 6 * steps**0.5

    for point in run(walk, [3, 20], precision=0.2):
        assert_agrees(point, Q(6))


@pytest.mark.parametrize("sizes", [[2] * 9, [3] * 9, range(1, 10)])
def test_many_draws_of_gains_share_a_block(sizes):
    def rounds(draw, level):
        gains = [draw.normal(size, complex=size % 2 == 0) for size in sizes]
        return gains[0].real[:, 0] * (2**0.5 if sizes[0] == 2 else 1) + draw.noise() > level

    assert_agrees(run(rounds, 7, precision=0.15)[0], Q(7 / 2**0.5))


def test_a_rare_burst_that_holds_most_of_the_ber_is_counted():
    def system(draw, level):
        wrong = np.zeros((draw.frames, 20_000), bool)
        wrong[:, 0] = draw.noise() > level
        wrong[draw.events(1e-12)] = True
        return wrong

    assert_agrees(run(system, 5.5, metric="ber")[0], Q(5.5) / 20_000 + 1e-12)


def test_a_negligible_mode_does_not_hide_one_that_needs_two_causes():
    def system(draw, level):
        noise = draw.noise()
        return (noise > 14) | ((abs(draw.normal(4)).max(axis=1) < 0.05) & (noise > level))

    assert_agrees(run(system, 4)[0], (1 - 2 * Q(0.05)) ** 4 * Q(4))


def test_no_cap_and_no_count_of_workers_changes_a_number():
    largest = []

    def watched(draw, margin):
        largest.append(draw.frames)
        return two_bits(draw, margin)

    capped = run(rb.Simulator(watched, batch=50, threads=True), [2, 6], workers=2)
    assert max(largest) == 50
    assert numbers(capped) == numbers(run(two_bits, [2, 6], workers=1))


def test_a_call_keeps_to_its_memory():
    def wasteful(draw, margin):
        return (draw.noise(1) + np.zeros(20_000)).mean(axis=1) > margin

    tracemalloc.start()
    try:
        (point,) = run(rb.Simulator(wasteful, memory=8e6), 2, method="mc")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert 4e6 < peak < 10e6
    assert_agrees(point, Q(2))


def alternating(draw, level, calls=[]):  # noqa: B006
    calls.append(0)
    return draw.noise(2 + len(calls) % 2).sum(axis=1) > level


def only_if_needed(draw, level):
    failed = draw.noise() > level
    return failed & (draw.noise() > 0) if failed.any() else failed


FAULTS = {
    "raised ZeroDivisionError at test_simulator.py": lambda draw, at: draw.noise() > 1 / 0,
    "raised ValueError.*from 0 to 1": lambda draw, at: draw.events(at),
    "returned None": lambda draw, at: draw.noise() is None or None,
    r"returned shape \(5, 2\)": lambda draw, at: at < draw.noise(5).T,
    "returned False": lambda draw, at: bool((draw.noise() > at).any()),
    "returned NaN": lambda draw, at: draw.noise() * np.nan,
    "`ok` of shape": lambda draw, at: (draw.noise() > at, True),
    "draws nothing": lambda draw, at: np.random.default_rng().random(draw.frames) < 0.1,
    "draws other blocks.*was noise.*now": alternating,
    "draws other blocks.*was nothing": only_if_needed,
    "leave draw.frames out": lambda draw, at: draw.noise((draw.frames, 2))[:, 0, 0] > at,
    "randomness of its own": lambda draw, at: (
        np.random.default_rng().rayleigh(size=draw.frames) * at + draw.noise() < 0
    ),
    "mixes frames": lambda draw, at: abs((x := draw.noise(4)) / x.std()).max(axis=1) > at / 2,
    "always fails": lambda draw, at: ~two_bits(draw, at),
}


@pytest.mark.parametrize("method", ["auto", "mc"])
@pytest.mark.parametrize("message", FAULTS)
def test_a_fault_is_named(message, method):
    with pytest.raises(rb.SimulatorError, match=f"the simulator py:.*{message}"):
        run(FAULTS[message], method=method, max_samples=10_000)


def test_a_rate_of_one_among_others_is_no_fault():
    assert run(lambda draw, at: draw.noise() > at, [-9, 1])[0].value == 1


def test_a_function_need_not_bear_impossible_inputs():
    def with_a_table(draw, margin):
        gain = draw.normal()
        assert abs(gain).max() < 50
        return draw.noise() + 0 * gain > margin

    assert_agrees(run(with_a_table)[0], Q(6))


@pytest.mark.parametrize(
    "function",
    [
        lambda draw, at: draw.noise(3)[:, 0] * 0,
        lambda draw, at: draw.noise() > 1e3,
        lambda draw, at: (draw.bits(64) == np.unpackbits(np.arange(41, 49, dtype="u1"))).all(1),
    ],
)
def test_what_cannot_be_steered_gets_only_the_limit_of_plain_frames(function):
    (point,) = run(function)
    assert (point.stop, point.value) == ("unsteered", 0)
    assert 1e-6 < point.ci_high < 1e-4
    assert "could not be made to fail" in point.warnings[0]
    assert "1e-300" not in repr(point)


def test_plain_frames_go_on_where_they_find_what_steering_cannot():
    (point,) = run(lambda draw, at: draw.integers(1 << 30) % 20_011 == 7, precision=0.15)
    assert_agrees(point, 1 / 20_011)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "aloe"}, "aloe needs a built-in link"),
        ({"method": "hsmc"}, "hsmc needs a built-in link"),
        ({"method": "anneal:curve=true"}, "needs a built-in link"),
        ({"bounds": True}, "bounds need a built-in link"),
        ({"metric": "ser"}, "per or ber"),
        ({"errors_on": "codeword"}, "no errors-on"),
        ({"ebn0_db": 3}, "exactly one"),
    ],
)
def test_what_needs_a_link_is_refused(options, message):
    with pytest.raises(rb.InputError, match=message):
        run(two_bits, **options)


def test_other_bad_input_is_named():
    with pytest.raises(rb.InputError, match="BER needs"):
        run(lambda draw, at: draw.noise() > at, metric="ber")
    with pytest.raises(rb.InputError, match="Wrap a function"):
        rb.estimate(two_bits, at=3)
    with pytest.raises(rb.InputError, match="`at` is for a simulator"):
        rb.estimate(rb.Link(), at=3)
    with pytest.raises(rb.InputError, match=r"each of its 7 bits, but it is noise\(2\)"):
        run(rb.Simulator(two_bits, code="hamming:n=7"))
    with pytest.raises(rb.InputError, match="count of bytes"):
        rb.Simulator(two_bits, memory=256)


@pytest.mark.parametrize("sent", ["zeros", "encoded", "negated", "hidden"])
def test_the_guard_finds_the_signs_of_a_named_code(sent):
    link = rb.Link("hamming:n=7", "ml")

    def system(draw, margin):
        message = draw.integers(4, 4) % 2 if sent == "hidden" else draw.bits(4) * (sent != "zeros")
        noise = draw.noise(7) * (-1 if sent == "negated" else 1)
        return link.decode((1 - 2.0 * link.encode(message)) * margin + noise) != message

    (point,) = run(rb.Simulator(system, code=link.code), 4)
    assert (point.method == "guard") == (sent != "hidden")
    assert any("no floor guard" in warning for warning in point.warnings) == (sent == "hidden")
    assert_agrees(point, 7 * Q(4 * 3**0.5))


def test_saved_failures_replay(tmp_path):
    def system(draw, margin):
        wrong = two_bits(draw, margin) & ~draw.events(0.1, 2)
        return wrong, draw.normal((2, 2), complex=True).real.sum(axis=(1, 2)) > 0

    simulator, path = rb.Simulator(system), tmp_path / "failures.npz"
    run(simulator, [2, 7], save_failures=path, max_failures=20)
    with np.load(path) as saved:
        assert (saved["format"], saved["normal"].shape) == (2, (40, 2, 2))
        assert (simulator.replay(path).sum(axis=1) == saved["wrong_bits"]).all()
        assert (abs(saved["noise"]).max(axis=1) > saved["at"]).all()
        assert (saved["ok"] == (saved["normal"].real.sum(axis=(1, 2)) > 0)).all()
        assert saved["weight"].sum() == pytest.approx(2)
    with pytest.raises(rb.SimulatorError, match="no such draw"):
        rb.Simulator(lambda draw, at: draw.uniform() < 0.1).replay(path)


def test_a_journal_resumes_and_notices_an_edit(tmp_path):
    path = tmp_path / "journal"
    run(two_bits, [2, 6], journal=path)
    finer = run(two_bits, [2, 6, 7], journal=path, precision=0.03)
    assert numbers(finer) == numbers(rb.load(path))
    assert [p.value for p in finer] == [p.value for p in run(two_bits, [2, 6, 7], precision=0.03)]
    with pytest.raises(rb.InputError, match="was it edited"):
        run(lambda draw, at: two_bits(draw, at + 1), journal=path)
    with pytest.raises(rb.InputError, match="a simulator there, a link here"):
        rb.estimate(rb.Link(), ebn0_db=3, journal=path)


def test_a_journal_notices_a_change_that_only_the_output_shows(tmp_path):
    offsets = np.zeros(100)

    def system(draw, margin):
        return draw.noise() + offsets.mean() > margin

    run(system, 3, journal=tmp_path / "journal")
    offsets += 1
    (point,) = run(system, 3, journal=tmp_path / "journal")
    assert "began anew" in point.warnings[-1]
    assert_agrees(point, Q(2))


def test_a_plan_forecasts_it():
    forecast = rb.plan(rb.Simulator(two_bits), at=[2, 6], rng=1, max_time=60)
    assert [point.auto.method for point in forecast.points] == ["mc", "anneal"]
    assert forecast.points[1].mc.samples == pytest.approx(100 / (2 * Q(6)), rel=0.5)
    assert "At 6: PER about" in forecast.to_text()
    assert json.loads(forecast.to_text("json"))["format"] == 2


def test_its_name_is_in_every_output_as_text(tmp_path):
    curve = run(rb.Simulator(two_bits, name="=my <b>$\\x$"), [1, 2])
    assert "simulator    =my <b>$\\x$" in curve.to_text()
    assert "<b>" not in curve.to_text("markdown")
    assert ",'=my <b>" in curve.to_text("csv")
    assert curve.plot(tmp_path / "plot.png").get_title() == "=my <b>$\\x$"
    assert list(curve.to_frame()["at"]) == [1, 2]
    curve.save(tmp_path / "result.json")
    assert rb.load(tmp_path / "result.json") == curve


def test_the_commands_take_it(tmp_path):
    file = tmp_path / "my, system.py"
    file.write_text("def tail(draw, at):\n    return draw.noise() > at\n")
    spec = ["--simulator", f"py:{file}:tail,name=Tail,batch=1000", "--at", "2:6:4", "--seed", "1"]
    out = tmp_path / "r.json"
    assert CliRunner().invoke(app, ["estimate", *spec, "--out", str(out)]).exit_code == 0
    assert rb.load(out).link["simulator"] == "Tail"
    assert_agrees(rb.load(out)[1], Q(6))
    assert "At 2: PER about" in CliRunner().invoke(app, ["plan", *spec]).stdout
    page = CliRunner().invoke(app, ["report", str(out), "--out", str(tmp_path / "page.md")])
    assert page.exit_code == 0
    assert "whole link" in str(
        CliRunner().invoke(app, ["estimate", *spec, "--decoder", "bp"]).exception
    )
    assert "already reads" in str(
        CliRunner().invoke(app, ["estimate", *spec, "--out", str(file)]).exception
    )


def test_the_samples_of_format_2_open():
    (_, deep) = rb.load(SAMPLES / "result-2.json")
    assert (deep.at, deep.ebn0_db) == (6, None)
    assert_agrees(deep, 2 * Q(6))
    assert rb.Simulator(two_bits).replay(SAMPLES / "failures-2.npz").any(axis=1).all()
    assert json.loads((SAMPLES / "forecast-2.json").read_text())["points"][0]["at"] == 6
