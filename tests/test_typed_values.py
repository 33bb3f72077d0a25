"""Numbers on the command line, as people type them."""

import pytest

from rareber import InputError
from rareber.cli.values import fraction, numbers, seconds


@pytest.mark.parametrize(
    "text",
    [
        "-2,0,2",
        "-2 0 2",
        "[-2, 0, 2]",
        "[-2 0 2] dB",
        "(-2;0;2)",
        "-2dB,0 dB,2DB",
        "\u22122:2:2",
        "[-2 : 2 : 2]",
        "-2:0:2dB 2",
    ],
)
def test_lists(text, capsys):
    assert numbers("--esn0", text) == [-2, 0, 2]
    assert not capsys.readouterr().err


def test_per_cent_is_for_probabilities_and_decibels_are_not():
    assert numbers("--crossover", "0.1%, 2:4:2 %") == [0.001, 0.02, 0.04]
    for flag, text in [("--ebn0", "5%"), ("--crossover", "3dB"), ("--n", "128dB")]:
        with pytest.raises(InputError, match="not a number"):
            numbers(flag, text)


@pytest.mark.parametrize("text", ["2,5 3,5", "2,5;3", "1 - 5", "[1,2", "", "1,,2", "3dBm"])
def test_doubtful_lists_are_refused(text):
    with pytest.raises(InputError, match="--ebn0"):
        numbers("--ebn0", text)


@pytest.mark.parametrize(
    ("text", "points", "other"),
    [("2:2:12", [2], "2:12:2"), ("-6:3:6", [-6, 0], "-6:6:3"), ("0.5:0.5:3", [0.5], "0.5:3:0.5")],
)
def test_a_range_in_matlabs_order_keeps_its_meaning_and_warns(text, points, other, capsys):
    assert numbers("--ebn0", text) == points
    assert f"write {other}" in capsys.readouterr().err
    assert len(numbers("--ebn0", other)) > len(points)
    assert not capsys.readouterr().err


@pytest.mark.parametrize(("text", "other"), [("0:2:12", "0:12:2"), ("8:-1:0", "8:0:-1")])
def test_a_range_that_only_matlab_reads_is_refused_with_our_form(text, other):
    with pytest.raises(InputError, match=f"write {other}"):
        numbers("--ebn0", text)


def test_fractions_and_durations():
    assert [fraction(text) for text in ("0.07", "7%", " 7 %", "7e-2")] == [0.07] * 4
    typed = ["5400", "5.4e3s", "90m", "90 min", "1.5H", "1h30m", "1:30:00", "0-01:30:00"]
    assert {seconds(text) for text in typed} == {5400}
    assert (seconds("250ms"), seconds("2 days")) == (0.25, 172800)
    for read, text in [(fraction, "%"), (seconds, "1:30"), (seconds, "1h30"), (seconds, "3 mo")]:
        with pytest.raises(InputError, match="is not a"):
            read(text)
