"""`rb.bound`, its command, its outputs, and the band."""

import csv
import doctest
import io
import json
import sys
from unittest import mock

import numpy as np
import pytest
from matplotlib.figure import Figure

import rareber as rb
from rareber.api import band
from rareber.api import bound as curves
from rareber.api.band import check_band, with_band
from rareber.bounds.rcu.target import TargetPlan
from rareber.cli import main
from tests.agreement import assert_agrees


@pytest.fixture
def command(monkeypatch, capsys):
    def run(line):
        monkeypatch.setattr(sys, "argv", ["rareber", "bound", "--workers", "1", *line.split()])
        with pytest.raises(SystemExit) as exit:
            main()
        return exit.value.code, *capsys.readouterr()

    return run


def axes():
    return Figure().add_subplot()


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("rcu", {"k": 65}, "k=65 is more than n=64 symbols can carry"),
        ("rcu", {"k": 257, "modulation": "16qam"}, "with 16 points, that is 256 bits"),
        ("rcu", {"k": 0}, "k, the count of message bits, must be a whole number of at least 1"),
        ("rcu", {"k": 2.5}, "whole number"),
        ("rcu", {"k": []}, "at least one value"),
        ("rcu", {"n": 1, "k": 1}, "n, the count of symbols"),
        ("rcu", {"n": "64"}, "n, the count of symbols"),
        ("rcu", {"n": [64, 128], "k": [1, 2, 3]}, "give one, or as many"),
        ("rcu", {"rate": 0.5}, "exactly one of k and the rate"),
        ("rcu", {"k": None, "rate": 0.001}, "leaves no message bit"),
        ("rcu", {"k": None, "rate": float("nan")}, "above 0"),
        ("rcu", {"target": 1e-3}, "exactly one of Eb/N0"),
        ("rcu", {"ebn0_db": None, "target": 0}, "a target is an error rate"),
        ("rcu", {"ebn0_db": None, "target": 1e-12}, "floor near 2.33e-10"),
        ("rcu", {"ebn0_db": None, "target": 0.6, "k": 1}, "does not pass 0.6"),
        ("rcu", {"ebn0_db": None, "target": 0.01, "max_samples": 99}, "samples is too low"),
        ("rcu", {"ebn0_db": 80}, "Es/N0 from -60 to 60"),
        ("rcu", {"precision": None}, "needs a limit"),
        ("rcu", {"channel": "rayleigh:block=4"}, "memoryless"),
        ("rcu", {"channel": "bsc", "modulation": "8psk"}, "plain bits"),
        ("rcu", {"n": 10**6, "modulation": "hex:m=64"}, "too long for rcu"),
        ("rcu:n1=0", {}, "rcu n1"),
        ("rcu:n2=10", {"max_samples": 5}, "n2 fixes"),
        ("sp", {}, "Did you mean"),
        ("sp59", {"channel": "rayleigh"}, "for awgn"),
        ("sp59", {"channel": "bsc"}, "for awgn"),
        ("sp59", {"precision": 0}, "the precision must be"),
        ("isp", {"modulation": "16qam"}, "the same from every point"),
        ("metaconverse", {"priors": [1, 2]}, "the same from every point"),
        ("metaconverse", {"modulation": np.exp([0, 1j, 2j])}, "the same from every point"),
        ("gallager", {"modulation": np.eye(4)}, "at most 2 dimensions"),
        ("normal", {"k": 3}, "needs k above"),
        ("capacity", {"k": 64, "ebn0_db": None, "target": 0.1}, "does not pass 1 bits"),
    ],
)
def test_refusals_name_their_cause(name, changes, message):
    with pytest.raises(rb.InputError, match=message):
        rb.bound(name, **{"n": 64, "k": 32, "ebn0_db": 3, "workers": 1} | changes)


def test_the_docstring_holds():
    results = doctest.testmod(curves)
    assert results.attempted > 0
    assert results.failed == 0


def test_a_sweep_of_n_in_every_format(command, tmp_path):
    line = "--n 32:96:32 --rate 0.5 --ebn0 2,4 --seed 3"
    status, table, progress = command(f"{line} --out {tmp_path}/r.json --plot {tmp_path}/r.png")
    curve = rb.load(tmp_path / "r.json")
    assert status == 0
    assert [(p.n, p.k, p.ebn0_db) for p in curve] == [
        (n, n // 2, db) for n in (32, 64, 96) for db in (2, 4)
    ]
    assert curve[-1].value == rb.bound(n=96, k=48, ebn0_db=4, rng=3)[0].value
    assert curve.to_text() == table
    assert "n=96, k=48, 4.00 dB" in progress
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads(curve.to_text("json"))["link"]["n"] == [32, 64, 96]
    stored = list(csv.DictReader(io.StringIO(curve.to_text("csv"))))
    assert [row["n"] for row in stored] == [str(n) for n in curve.to_frame()["n"]]
    assert "| 96 | 48 |" in curve.to_text("markdown")
    assert curve.plot(ax=axes()).get_xlabel() == "n (symbols)"
    assert curve[:2].plot(ax=axes()).get_xlabel() == "Eb/N0 (dB)"


def test_the_command_solves_for_a_target(command):
    status, out, progress = command(
        "--bound sp59 --n 128 --k 64 --target 9.551399e-6 --format json"
    )
    (point,) = json.loads(out)["points"]
    assert (status, point["std_error"]) == (0, 0)
    assert point["ebn0_db"] == pytest.approx(3, abs=1e-4)
    assert "3.00 dB" in progress


@pytest.mark.parametrize("line", ["--n 8 --k 9 --ebn0 1", "--n 8 --k 4", "--n 8 --ebn0 1"])
def test_the_command_gives_one_message(command, line):
    status, out, error = command(line)
    assert (status, out, error.count("\n")) == (2, "", 1)


def test_the_table_shows_what_a_float_cannot_hold():
    curve = rb.bound("gallager", n=3000, k=1000, crossover=1e-30)
    assert "8.710e-603" in curve.to_text()


@pytest.mark.parametrize(
    ("name", "where", "label"),
    [
        ("capacity", {"n": 16, "esn0_db": [0, 1]}, "Capacity"),
        ("normal", {"n": [16, 32], "target": 0.01}, "Eb/N0 (dB) needed"),
        ("isp", {"n": 16, "crossover": [0.01, 0.1]}, "Packet error rate"),
    ],
)
def test_plots_name_what_they_show(name, where, label):
    assert rb.bound(name, k=8, **where).plot(ax=axes()).get_ylabel().startswith(label)


def test_ctrl_c_keeps_the_solved_points():
    run = TargetPlan.run

    def interrupted(plan, *arguments):
        if plan.near.setting.n == 64:
            raise KeyboardInterrupt
        return run(plan, *arguments)

    arguments = {"k": 16, "target": 1e-3, "rng": 1, "workers": 1}
    with mock.patch.object(TargetPlan, "run", interrupted), pytest.raises(rb.Interrupted) as caught:
        rb.bound(n=[32, 64], **arguments)
    first, second = caught.value.curve
    assert first.ebn0_db == rb.bound(n=32, **arguments)[0].ebn0_db
    assert second.stop == "interrupted"


def banded(link, **where):
    curve = rb.estimate(link, **where, method="mc", max_samples=20_000, rng=1, workers=1)
    return with_band(curve, link, workers=1)


def test_the_band_and_its_gaps(tmp_path):
    curve = banded(rb.Link("bch:n=63,k=36"), ebn0_db=[3, 12])
    seen, unseen = curve
    size = {"n": 63, "k": 36, "rng": 2}
    assert seen.details["converse"] == rb.bound("metaconverse", **size, ebn0_db=3)[0].value
    assert seen.details["converse"] < seen.details["achievability"] < seen.value
    there = rb.bound("metaconverse", **size, ebn0_db=3 - seen.details["gap_db"])[0]
    assert there.value == pytest.approx(seen.value, rel=1e-3)
    there = rb.bound(**size, ebn0_db=3 - seen.details["achievability_gap_db"])[0]
    assert_agrees(there, seen.value, seen.value * there.precision)
    assert set(unseen.details) == {"achievability", "converse"}
    assert f"{seen.details['gap_db']:+.2f}" in curve.to_text()
    curve.save(tmp_path / "r.json")
    assert rb.load(tmp_path / "r.json") == curve
    assert len(curve.plot(ax=axes()).patches) == 1


@pytest.mark.parametrize(
    ("channel", "words"), [("awgn", "the converse, sp59"), ("rayleigh", "no converse holds")]
)
def test_the_band_counts_symbols_and_uses_only_converses_that_hold(channel, words):
    curve = banded(rb.Link("bch:n=63,k=36", modulation="16qam", channel=channel), ebn0_db=6)
    same = rb.bound(n=16, k=36, modulation="16qam", channel=channel, ebn0_db=6, rng=1)
    assert curve[0].details["achievability"] == same[0].value
    assert ("converse" in curve[0].details) == (channel == "awgn")
    assert words in curve.to_text()
    assert "rcu: some code reaches it" in curve.plot(ax=axes()).get_legend_handles_labels()[1]


def test_ctrl_c_in_the_band_keeps_the_curve():
    stop = mock.patch.object(band, "bound", side_effect=KeyboardInterrupt)
    with stop, pytest.raises(rb.Interrupted) as caught:
        banded(rb.Link("bch:n=63,k=36", channel="bsc"), crossover=0.05)
    assert caught.value.curve[0].value > 0


@pytest.mark.parametrize(
    ("link", "metric", "message"),
    [
        ({"code": "golay"}, "ber", "packet error rate"),
        ({}, "per", "this link's has 1"),
        ({"code": "golay", "channel": "rayleigh:block=23"}, "per", "memoryless"),
    ],
)
def test_links_with_no_band_are_refused(link, metric, message):
    with pytest.raises(rb.InputError, match=message):
        check_band(rb.Link(**link), metric)
