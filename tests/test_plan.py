import json
import subprocess
import sys
import time
from pathlib import Path

import pytest
from scipy import stats
from typer.testing import CliRunner

import rareber as rb
from rareber import theory
from rareber.api.planning import costs, nesting
from rareber.channels.fading import Nakagami
from rareber.cli import app

# Each statistical assertion has a false-alarm rate of 1e-5, unless it states another.
Z = stats.norm.isf(1e-5 / 2)
Z_ANNEAL = stats.t.isf(1e-5 / 2, 15)


def plan(link, **options):
    return rb.plan(rb.Link(**link), rng=1, workers=1, **options).points[0]


def command(*words):
    return CliRunner().invoke(app, ["plan", "--workers", "1", "--seed", "1", *words])


def test_rayleigh_bpsk_needs_the_trials_of_the_paper():
    point = plan({"channel": "rayleigh"}, ebn0_db=30, precision=0.01)
    error = Z * point.std_error / point.value + 0.001
    assert point.mc.samples == pytest.approx(4e7, rel=error)
    assert point.nested.method == f"nested:frames={point.best_frames}"
    # The channel's share is a ratio of two means, which are each known to about 10% or better.
    exact = theory.nested_trials_rayleigh(precision=0.01, ebn0_db=30, frames=1000) / 4e7
    assert point.nestings[-1].frames == 1000
    assert point.nestings[-1].variance_factor == pytest.approx(exact, rel=Z * 0.1)


def test_a_costly_channel_makes_nesting_pay(monkeypatch):
    gains = Nakagami.gains

    def slow_gains(self, fading, symbols, dimensions):
        time.sleep(2e-6 * len(fading))
        return gains(self, fading, symbols, dimensions)

    monkeypatch.setattr(Nakagami, "gains", slow_gains)
    point = plan({"channel": "rayleigh"}, ebn0_db=10)
    assert 5 <= point.best_frames <= 200
    assert point.nested.samples > point.mc.samples
    assert point.nested.seconds < point.mc.seconds / 2


def test_the_best_is_the_smallest_within_the_noise_of_timing():
    rows = [nesting.Nesting(m, 1.0, f, f) for m, f in [(1, 3.0), (2, 1.05), (5, 1.0), (10, 2.0)]]
    assert nesting.best(rows).frames == 2


def test_rare_errors_move_the_variances_to_a_lower_snr():
    point = plan({"channel": "rayleigh:branches=2"}, ebn0_db=30, max_time=0.5)
    assert point.nestings[-1].variance_factor > 1
    assert any("dB lower" in warning for warning in point.warnings)


def test_a_deep_point_is_forecast_for_mc_and_for_auto():
    link, goal = {"code": "bch:n=31,k=16"}, {"ebn0_db": 11, "errors_on": "codeword"}
    point = plan(link, precision=0.03, max_time=60, **goal)
    truth = theory.bounded_distance_per(31, 3, theory.bpsk_ber(ebn0_db=11, rate=16 / 31))
    error = Z_ANNEAL * point.std_error / point.value
    assert point.mc.samples == pytest.approx(1 / truth / 0.03**2, rel=error)
    assert point.mc.seconds > 100 * point.auto.seconds
    assert point.nested is point.best_frames is None
    (run,) = rb.estimate(rb.Link(**link), precision=0.03, rng=2, workers=1, **goal)
    assert point.auto.method == run.method == "anneal"
    # A variance from 16 populations is this far out about once in 10,000 runs.
    assert 1 / 6 < point.auto.samples / run.samples < 6


def test_the_time_follows_the_decoder_and_ber_counts_every_bit():
    def slow(llrs):
        time.sleep(1e-4 * len(llrs))
        return llrs < 0

    link = {"code": "uncoded:k=50", "decoder": slow}
    point = plan(link, ebn0_db=0, metric="ber", precision=0.001)
    exact = theory.monte_carlo_trials(theory.bpsk_ber(ebn0_db=0), precision=0.001) / 50
    assert point.mc.samples == pytest.approx(exact, rel=Z * (2.3 / 64) ** 0.5)
    assert 0.9e-4 < point.mc.seconds / point.mc.samples < 1e-3


def test_a_trial_that_sees_nothing_gives_lower_limits():
    forecast = rb.plan(rb.Link("bch:n=127,k=64"), ebn0_db=14, max_time=1e-4, rng=1, workers=1)
    (point,) = forecast.points
    assert point.value is None
    assert point.mc.at_least
    assert point.auto.at_least
    assert "lower limits" in forecast.to_text()
    assert json.loads(forecast.to_text("json"))["points"][0]["value"] is None


def test_the_command_writes_json(tmp_path):
    out = tmp_path / "plan.json"
    flags = ["--modulation", "16qam", "--metric", "ser", "--esn0", "10"]
    assert "SER about 2.2e-01" in command(*flags, "--out", str(out)).stdout
    for text in (out.read_text(), command(*flags, "--format", "json").stdout):
        stored = json.loads(text)
        assert (stored["format"], stored["seed"]) == (1, 1)
        exact = theory.monte_carlo_trials(theory.qam_ser(16, esn0_db=10), precision=0.1)
        assert stored["points"][0]["mc"]["samples"] == pytest.approx(exact, rel=Z * 0.1)


def test_ctrl_c_keeps_the_finished_points(monkeypatch):
    forecast_point = costs.forecast_point

    def first_only(stopwatch, model, *goal):
        if model.place.ebn0_db:
            raise KeyboardInterrupt
        return forecast_point(stopwatch, model, *goal)

    monkeypatch.setattr("rareber.api.plan.forecast_point", first_only)
    result = command("--ebn0", "0,1", "--format", "json")
    assert result.exit_code == 130
    assert len(json.loads(result.stdout)["points"]) == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "exactly one"),
        (["--ebn0", "1", "--format", "csv"], "unknown format"),
        (["--ebn0", "1", "--precision", "2"], "precision"),
        (["--ebn0", "1", "--max-time", "0"], "time limit"),
        (["--ebn0", "1", "--metric", "mer"], "unknown metric"),
    ],
)
def test_bad_input_names_its_cause(words, cause):
    error = command(*words).exception
    assert isinstance(error, rb.InputError)
    assert cause in str(error)


@pytest.mark.parametrize("name", ["plan", "estimate"])
def test_a_file_of_points_is_never_overwritten(name, tmp_path):
    path = tmp_path / "points.txt"
    path.write_text("1\n-1\n")
    words = [name, "--ebn0", "1", "--modulation", str(path), "--out", str(path)]
    assert "already reads" in str(CliRunner().invoke(app, words).exception)
    assert path.read_text() == "1\n-1\n"


def test_help_loads_neither_numpy_nor_numba():
    words = [sys.executable, "-X", "importtime", "-m", "rareber", "plan", "--help"]
    result = subprocess.run(words, capture_output=True, text=True, check=True)
    assert "--precision" in result.stdout
    assert "numpy" not in result.stderr
    assert "numba" not in result.stderr


def test_symbols_that_share_a_fade_are_not_taken_as_independent():
    link = rb.Link("uncoded:k=200", channel="rayleigh:block=200")
    needed = rb.estimate(link, ebn0_db=25, metric="ber", method="mc", precision=0.03, rng=1)[0]
    forecast = rb.plan(link, ebn0_db=25, metric="ber", precision=0.03, rng=2).points[0]
    assert forecast.mc.samples > needed.samples / 3


def test_every_key_of_the_sample_of_format_1_is_still_written():
    sample = json.loads((Path(__file__).parent / "samples" / "forecast-1.json").read_text())
    written = json.loads(command("--ebn0", "4", "--seed", "1", "--format", "json").stdout)
    assert set(sample) <= set(written)
    assert set(sample["points"][0]) <= set(written["points"][0])
