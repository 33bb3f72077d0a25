"""However the command ends, its finished points are in `--out`."""

import contextlib
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import rareber as rb

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs signals and /dev/full")
# At 40 dB no error is ever seen, and the functions below go wrong.
TWO_POINTS = "estimate --ebn0 0,40 --method mc --precision 0.3 --out r.json"
PYTHON = """
import ctypes, os, time

def wrong_at_40_db(act):
    def decode(llrs):
        if abs(llrs).min() > 1000:
            act()
        return llrs < 0
    return decode

sleeps = wrong_at_40_db(lambda: time.sleep(600))
keeps_the_gil = wrong_at_40_db(lambda: ctypes.PyDLL(None).sleep(600))
exits = wrong_at_40_db(lambda: os._exit(0))
chatters = lambda llrs: print("chatter") or llrs < 0

def aborts(draw, snr_db):
    if snr_db == 40 and os.path.exists("r.json"):
        os.abort()
    return draw.noise(1) > 1 + snr_db
"""
C = """
#include <stddef.h>
#include <stdint.h>
#define DECODER(name, act) int name(const float *llrs, uint8_t *bits, size_t frames, size_t n) { \\
    for (size_t i = 0; i < frames * n; i++) { \\
        if (llrs[i] > 1000) { act; } \\
        bits[i] = llrs[i] < 0; } \\
    return 0; }
DECODER(crashes, *(volatile int *)0 = 1)
DECODER(spins, for (volatile int go = 1; go;))
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PYTHON)
    started = []

    def usual_signals():
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    def start(line, prefix="", **streams):
        if "c:mine.so" in line:
            if not shutil.which("cc"):
                pytest.skip("needs a C compiler")
            (tmp_path / "mine.c").write_text(C)
            subprocess.run(shlex.split("cc -shared -fPIC mine.c -o mine.so"), check=True)
        process = subprocess.Popen(
            f"exec {prefix} {shlex.quote(sys.executable)} -m rareber {line}",
            shell=True,
            text=True,
            env=os.environ | {"PYTHONPATH": str(Path(rb.__file__).parents[1])},
            preexec_fn=usual_signals,
            **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | streams,
        )
        started.append(process)
        return process

    yield start
    for process in started:
        with process:
            process.kill()


def ended(process):
    out, err = process.communicate(timeout=120)
    assert "Traceback" not in (err or "")
    return process.returncode, out, err


def stops():
    return [point.stop for point in rb.load("r.json")]


def in_the_second_point(process):
    while not os.path.exists("r.json"):
        assert process.poll() is None
        time.sleep(0.05)
    time.sleep(0.5)
    return process


@pytest.mark.parametrize(
    ("flags", "name"),
    [
        ("", "SIGTERM"),
        ("--decoder py:mine.py:sleeps", "SIGHUP"),
        ("--decoder c:mine.so:spins", "SIGINT"),
    ],
)
def test_a_signal_ends_it_as_ctrl_c_does(start, flags, name):
    process, number = in_the_second_point(start(f"{TWO_POINTS} {flags}")), getattr(signal, name)
    process.send_signal(number)
    process.send_signal(number)
    status, out, _ = ended(process)
    assert (status, stops()) == (128 + number, ["precision", "interrupted"])
    assert "interrupted" in out
    assert not flags or f"the decoder {flags.split()[1]} seems to hang" in out


def test_under_nohup_a_hangup_is_ignored(start):
    process = in_the_second_point(start(f"{TWO_POINTS} --max-time 1.5", prefix="nohup"))
    process.send_signal(signal.SIGHUP)
    assert (ended(process)[0], stops()) == (0, ["precision", "time"])


def test_a_kill_leaves_the_finished_points_and_no_process(start):
    process = in_the_second_point(start(f"{TWO_POINTS} --decoder py:mine.py:sleeps"))
    process.kill()
    # The pipes close only when the child has gone too.
    assert (ended(process)[0], stops()) == (-signal.SIGKILL, ["precision"])


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--decoder c:mine.so:crashes", "decoder c:mine.so:crashes crashed the process (Segm"),
        ("--decoder py:mine.py:exits", "decoder py:mine.py:exits crashed the process (exit status"),
        ("--simulator py:mine.py:aborts", "simulator py:mine.py:aborts crashed the process (Abort"),
        ("--decoder py:mine.py:keeps_the_gil --max-time 1", "keeps_the_gil seems to hang"),
        ("--decoder c:mine.so:spins --max-time 1", "decoder c:mine.so:spins seems to hang"),
    ],
)
def test_a_function_that_crashes_or_hangs_is_named(start, flags, message):
    status, out, err = ended(start(f"{TWO_POINTS} {flags}"))
    assert (status, stops()[0]) == (2, "precision")
    assert message in err
    assert "precision" in out


def test_ctrl_c_ends_a_function_that_keeps_the_gil(start):
    process = in_the_second_point(start(f"{TWO_POINTS} --decoder py:mine.py:keeps_the_gil"))
    process.send_signal(signal.SIGINT)
    status, _, err = ended(process)
    assert (status, stops()) == (130, ["precision"])
    assert "keeps_the_gil seems to hang" in err


@pytest.mark.parametrize("kind", ["full", "closed", "pipe", "terminal"])
def test_a_lost_standard_error_costs_nothing(start, kind):
    line = f"{TWO_POINTS} --max-samples 1e5 --decoder py:mine.py:chatters"
    with contextlib.ExitStack() as stack:
        ours, theirs = os.openpty() if kind == "terminal" else os.pipe()
        stack.callback(os.close, theirs)
        redirection = {"full": "2>/dev/full", "closed": "2>&-"}.get(kind, "")
        process = start(f"{line} {redirection}", prefix="env TERM=xterm", stderr=theirs)
        if kind == "terminal":
            # It is lost once the live table has hidden the cursor.
            while b"\x1b" not in os.read(ours, 1000):
                pass
        os.close(ours)
    status, out, _ = ended(process)
    assert (status, stops()) == (0, ["precision", "samples"])
    assert "chatter\n" not in out


def test_results_that_standard_output_refuses_go_to_standard_error(start):
    status, _, err = ended(start("estimate --ebn0 0 --format json --quiet >/dev/full"))
    result, _, message = err.rpartition("rareber: error: ")
    assert (status, json.loads(result)["points"][0]["stop"]) == (2, "precision")
    assert "cannot write standard output: No space left" in message


def test_the_band_of_a_curve_is_not_taken_for_its_points(monkeypatch, tmp_path):
    from rareber.cli.delivery import deliver

    methods, save = set(), rb.Curve.save
    monkeypatch.setattr(
        rb.Curve, "save", lambda curve, *to: methods.add(curve[-1].method) or save(curve, *to)
    )

    def run():
        rb.estimate(rb.Link(), ebn0_db=0, method="mc")
        rb.bound("normal", n=64, k=32, ebn0_db=[1, 2])
        return rb.estimate(rb.Link(), ebn0_db=0, method="mc")

    deliver(run, None, str(tmp_path / "r.json"), None)
    assert methods == {"mc"}
