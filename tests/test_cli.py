import json
import shlex
import signal
import subprocess
import sys
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber.cli import main
from rareber.cli.values import numbers
from rareber.codes import CODES
from rareber.decoders import DECODERS
from rareber.estimators import METHODS


@pytest.fixture
def rareber(capsys, monkeypatch, tmp_path):
    """Run a command line in an empty folder, and give its status, output and messages."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["rareber", *shlex.split(line)])
        with pytest.raises(SystemExit) as caught:
            main()
        return caught.value.code, *capsys.readouterr()

    return run


def test_json_alone_goes_to_standard_output_even_if_a_decoder_prints(rareber, tmp_path):
    (tmp_path / "mine.py").write_text("def f(llrs):\n    print('chatter')\n    return llrs < 0\n")
    status, out, err = rareber("estimate --decoder py:mine.py:f --ebn0 -1:1 --format JSON --seed 3")
    expected = rb.estimate(rb.Link(decoder=lambda llrs: llrs < 0), ebn0_db=[-1, 0, 1], rng=3)
    assert status == 0
    assert [point["value"] for point in json.loads(out)["points"]] == [p.value for p in expected]
    assert "stop: precision" in err


def test_files_are_written_and_the_table_is_still_shown(rareber, tmp_path):
    status, out, _ = rareber(
        "estimate --code bch:n=15,k=7 --crossover 0.05,0.1 --metric BLER --max-samples 1e5 "
        "--out r.json --plot r.svg --save-failures f.npz"
    )
    assert status == 0
    assert "crossover" in out
    assert [point.crossover for point in rb.load(tmp_path / "r.json")] == [0.05, 0.1]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["f.npz", "r.json", "r.svg"]


def test_results_survive_a_folder_that_vanishes_during_the_run(rareber, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine.py").write_text("import os\nos.rmdir('out')\nf = lambda llrs: llrs < 0\n")
    status, out, err = rareber("estimate --decoder py:mine.py:f --ebn0 0 --out out/r.json --quiet")
    assert status == 2
    assert "standard output instead" in err
    assert json.loads(out)["points"][0]["value"] > 0


def test_a_decoder_that_raises_late_costs_no_finished_point(rareber, tmp_path):
    source = "def f(llrs):\n    assert abs(llrs).max() < 1000\n    return llrs < 0\n"
    (tmp_path / "mine.py").write_text(source)
    status, _, err = rareber("estimate --decoder py:mine.py:f --ebn0 0,1,30 --out r.json --quiet")
    assert status == 2
    assert "AssertionError at mine.py:2" in err
    assert [point.ebn0_db for point in rb.load(tmp_path / "r.json")] == [0, 1]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--code ccdss", "Did you mean 'ccsds'"),
        ("--code ccsds --decoder bp:iteration=3", "Did you mean 'iterations'"),
        ("--code bch:n=127,k=65", "k=64 (t=10) and k=71 (t=9)"),
        ("--code broken.alist", "broken.alist"),
        ("--code missing.alist", "missing.alist"),
        ("--modulation 16qma", "Did you mean '16qam'"),
        ("--modulation 16qam --channel bsc", "bpsk or qpsk"),
        ("--ebn0 nan", "finite"),
        ("--ebn0 7:3:1", "never reaches"),
        ("--ebn0 3:0.5:7", "START:STOP:STEP"),
        ("--ebn0 0:1e9:1e-9", "more than"),
        ("--esn0 3", "exactly one of --ebn0"),
        ("--precision 0", "precision"),
        ("--format xml", "unknown format"),
        ("--out nowhere/r.json", "folder does not exist"),
        ("--out .", "is a folder"),
        ("--plot r.bmp3", "plot format"),
        ("--save-failures nowhere/f.npz", "folder does not exist"),
        ("--code broken.alist --out broken.alist", "already reads or writes"),
    ],
)
def test_bad_input_gets_one_message_before_any_work(rareber, tmp_path, flags, message):
    (tmp_path / "broken.alist").write_text("6 3\n2 3\n1 1 2 2\n")
    # Were the input accepted, this run would not end.
    status, out, err = rareber(f"estimate --method mc --ebn0 30 {flags}")
    assert (status, out) == (2, "")
    assert err.count("\n") == 1
    assert message in err


def test_list_shows_every_part_with_its_defaults(rareber):
    status, out, _ = rareber("list")
    assert status == 0
    assert all(f"\n  {name} " in out for name in [*CODES, *DECODERS, *METHODS, "1024qam", "bsc"])
    assert "rule=spa|minsum, scale=1, offset=0" in out


@given(start=st.integers(-99, 99), steps=st.integers(1, 50), step=st.integers(1, 30))
def test_a_range_ends_exactly_on_its_end(start, steps, step):
    tenths = range(start, start + steps * step + 1, step)
    text = f"{start / 10}:{tenths[-1] / 10}:{step / 10}"
    assert numbers("--ebn0", text) == [value / 10 for value in tenths]


def test_help_imports_nothing_heavy():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "rareber", "--help"],
        capture_output=True,
        text=True,
    )
    assert "estimate" in run.stdout
    assert "numpy" not in run.stderr


def test_ctrl_c_prints_the_results_so_far():
    command = [
        sys.executable,
        "-m",
        "rareber",
        *shlex.split("estimate --ebn0 0,30 --method mc --format json"),
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell that runs the tests in the background makes them ignore Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            assert "stop: precision" in process.stderr.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 130
    assert "Traceback" not in err
    assert [point["stop"] for point in json.loads(out)["points"]] == ["precision", "interrupted"]


def test_the_bounds_flag_adds_the_band(rareber):
    _, out, _ = rareber("estimate --code golay --ebn0 3 --seed 1 --bounds --format json")
    (point,) = json.loads(out)["points"]
    assert 0 < point["details"]["converse"] < point["value"]
    assert point["details"]["gap_db"] > 0
    status, _, err = rareber("estimate --code golay --ebn0 3 --bounds --metric ber")
    assert status == 2
    assert "not for the metric ber" in err


def test_the_table_shows_each_iteration(rareber):
    link = "--code spc:n=4,dims=2 --decoder product:iterations=2 --metric ber"
    _, out, _ = rareber(f"estimate {link} --ebn0 9 --method mixture:per_iteration=true --seed 1")
    assert "9.00 dB, by iteration: 1: " in out


def test_flags_take_units_and_warn_of_what_they_drop(rareber, tmp_path):
    status, _, err = rareber(
        "estimate --modulation QAM-16 --ebn0 1 --ebn0='[2 3] dB' --precision 20% --max-time 2m "
        "--workers 1 --workers 1 --out r.json --quiet"
    )
    curve = rb.load(tmp_path / "r.json")
    assert (status, [point.ebn0_db for point in curve]) == (0, [2, 3])
    assert (curve.settings["precision"], curve.settings["max_time"]) == (0.2, 120)
    assert "--ebn0 is given 2 times, so [2 3] dB is used and 1 is dropped" in err
    assert err.count("warning") == 1
    status, _, err = rareber("estimate --ebn0 3 --max-time soon")
    assert (status, "not a duration" in err) == (2, True)


@pytest.mark.parametrize(("name", "warns"), [("r.ods", True), ("r.txt", False), ("r_2.5", False)])
def test_a_suffix_with_no_format_gets_a_warning(rareber, name, warns):
    status, _, err = rareber(f"estimate --ebn0 2 --workers 1 --out {name} --quiet")
    assert (status, "plain text" in err) == (0, warns)


def test_a_file_with_keys_is_not_overwritten(rareber, tmp_path):
    (tmp_path / "G.txt").write_text("1 1 1")
    status, _, err = rareber("estimate --code G.txt:as=generator --ebn0 2 --out G.txt")
    assert (status, (tmp_path / "G.txt").read_text()) == (2, "1 1 1")
    assert "already reads or writes" in err


def test_a_crossover_of_one_half_leaves_a_guess(rareber):
    line = "estimate --code 'Hamming(7,4)' --crossover 50% --precision 0.3% --format json --seed 1"
    (point,) = json.loads(rareber(f"{line} --workers 1 --quiet")[1])["points"]
    assert point["crossover"] == 0.5
    assert point["value"] == pytest.approx(15 / 16, rel=0.012)
