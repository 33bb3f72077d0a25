import functools
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import rareber as rb
from rareber.estimators import METHODS
from rareber.run.journal import lines, plans
from rareber.run.journal.file import LockedFile
from rareber.run.runner import Job
from tests.runs import RUNS, numbers, run

ROOT = Path(__file__).parents[1]
SAMPLES = Path(__file__).parent / "samples"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.journal"


@pytest.fixture
def drawn(monkeypatch):
    """The chunks that run from here on."""
    chunks, original = [], Job.run_chunk

    def run_chunk(job, plan, chunk):
        chunks.append(chunk.index)
        return original(job, plan, chunk)

    monkeypatch.setattr(Job, "run_chunk", run_chunk)
    return chunks


def chunk_lines(path):
    return [line for line in path.read_bytes().splitlines(True) if line.startswith(b'{"chunks"')]


def chunks_held(path):
    return json.loads(chunk_lines(path)[-1])["chunks"][1]


def cut_in_chunk(path, index):
    content, line = path.read_bytes(), chunk_lines(path)[index]
    path.write_bytes(content[: content.index(line) + len(line) // 2])


def test_every_method_has_a_run():
    assert set(RUNS) - {"rcu"} == set(METHODS)


@pytest.mark.parametrize("method", RUNS)
def test_workers_journal_and_resume_change_no_number(method, path, drawn):
    expected = numbers(run(method, workers=1))
    assert numbers(run(method, workers=2, journal=path)) == expected
    assert numbers(rb.load(path)) == expected
    count = len(chunk_lines(path))
    assert count > 3
    held = json.loads(chunk_lines(path)[count - 3])["chunks"][1]
    cut_in_chunk(path, count - 2)
    drawn.clear()
    assert numbers(run(method, journal=path, rng=None)) == expected
    assert min(drawn) == held


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGKILL")
def test_each_method_resumes_after_sigkill(tmp_path):
    """One process forks a victim for each method, which hangs after its third chunk."""
    script = """
import os, sys, time
from rareber.run.journal.entry import Entry
from tests.runs import RUNS, run
add = Entry.add
def add_and_hang(self, plan, chunk, *rest):
    add(self, plan, chunk, *rest)
    if chunk.index == 2:
        print(os.getpid(), flush=True)
        time.sleep(600)
Entry.add = add_and_hang
for method in RUNS:
    if not os.fork():
        try:
            run(method, journal=f"{sys.argv[1]}/{method}")
        finally:
            os._exit(1)
    print(os.wait()[1], flush=True)
"""
    command = [sys.executable, "-c", script, str(tmp_path)]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as parent:
        for method in RUNS:
            victim = int(parent.stdout.readline())
            assert victim != 1 << 8, "the run ended before its third chunk"
            try:
                with pytest.raises(rb.InputError, match="another run is using the journal"):
                    run(method, journal=tmp_path / method)
                assert rb.load(tmp_path / method).seed == 5
            finally:
                os.kill(victim, signal.SIGKILL)
            assert int(parent.stdout.readline()) == signal.SIGKILL
            assert numbers(run(method, journal=tmp_path / method)) == numbers(run(method))


def test_a_finished_run_draws_nothing_and_keeps_its_time(path, drawn, monkeypatch):
    (first,) = run("anneal", journal=path)
    drawn.clear()
    monkeypatch.setattr(METHODS["anneal"], "prepare", lambda *_: pytest.fail("the pilot ran"))
    (again,) = run("anneal", journal=path)
    assert drawn == []
    assert again.value == first.value
    assert again.seconds > first.seconds / 2


def test_finer_precision_and_more_points_extend_it(path, drawn):
    run("auto", journal=path, ebn0_db=9, precision=0.1)
    held = chunks_held(path)
    drawn.clear()
    finer = run("auto", journal=path, ebn0_db=9, precision=0.04, workers=1)
    assert min(drawn) == held
    assert finer[0].value == run("auto", ebn0_db=9, precision=0.04)[0].value
    wider = run("auto", journal=path, ebn0_db=[9, 3], precision=0.2)
    assert wider[0].value == finer[0].value
    assert [point.ebn0_db for point in rb.load(path)] == [3, 9]


def test_a_plan_is_not_taken_past_the_precision_that_it_was_tuned_for(path):
    run("rcu", journal=path, precision=0.05)
    assert not run("rcu", journal=path, precision=0.01)[0].warnings
    (finer,) = run("rcu", journal=path, precision=0.007)
    assert finer.value == run("rcu", precision=0.007)[0].value
    assert "began anew" in finer.warnings[-1]


def test_sizes_and_targets_of_a_bound_stay_apart(path):
    options = {"n": [64, 128], "rate": 0.5, "target": [1e-3, 1e-4], "journal": path}
    first = numbers(rb.bound(**options))
    assert numbers(rb.bound(**options)) == first == numbers(rb.load(path))


def test_other_limits_on_samples_give_what_a_new_run_would(path):
    for limit in (1000, 5000, 700):
        options = {"precision": None, "max_samples": limit}
        assert numbers(run("mc", journal=path, **options)) == numbers(run("mc", **options))


def test_a_plan_made_for_few_samples_does_not_bind_a_longer_run(path):
    assert run("anneal", journal=path, max_samples=3000)[0].method == "mc"
    (point,) = run("anneal", journal=path)
    assert point.value == run("anneal")[0].value
    assert "began anew" in point.warnings[-1]


def test_a_time_limit_applies_to_each_run(path):
    options = {"journal": path, "precision": None, "max_time": 0.1}
    first, second = run("mc", **options)[0], run("mc", **options)[0]
    assert second.samples > first.samples
    assert second.seconds > 0.15


def test_a_point_that_never_ended_can_be_read(path):
    run("mc", journal=path, precision=None, max_time=0.5)
    path.write_bytes(path.read_bytes()[:-10])
    (point,) = rb.load(path)
    assert point.stop == "interrupted"
    assert point.samples > 0


def test_a_resumed_run_saves_the_same_failures(path, tmp_path):
    run("anneal", journal=path)
    run("anneal", journal=path, save_failures=tmp_path / "resumed.npz")
    run("anneal", save_failures=tmp_path / "plain.npz")
    with np.load(tmp_path / "resumed.npz") as resumed, np.load(tmp_path / "plain.npz") as plain:
        np.testing.assert_array_equal(resumed["llrs"], plain["llrs"])


def test_load_shows_the_attempt_that_ran_last(path):
    run("anneal", journal=path)
    run("anneal", journal=path, max_samples=1000)
    assert numbers(run("anneal", journal=path)) == numbers(rb.load(path))


def test_failures_are_saved_though_the_stored_plan_keeps_none(path, tmp_path):
    options = {"link": rb.Link("hamming:n=7", "ml"), "ebn0_db": 9, "journal": path}
    assert rb.estimate(**options)[0].method == "aloe"
    rb.estimate(**options, save_failures=tmp_path / "failures.npz")
    with np.load(tmp_path / "failures.npz") as saved:
        assert len(saved["llrs"]) > 0


def test_the_papers_hsmc_begins_anew_for_a_finer_precision(path):
    options = {"link": rb.Link("golay", "ml"), "ebn0_db": 4, "method": "hsmc:mode=paper", "rng": 1}
    first = numbers(rb.estimate(**options, journal=path))
    assert numbers(rb.estimate(**options, journal=path)) == first
    assert rb.estimate(**options, journal=path, precision=0.03)[0].precision <= 0.03


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"my notes\n", "is not a journal"),
        (b'{\n  "format": 1\n}\n', "is not a journal"),
        (b'{"journal":"rareber","format":3,"anything":1}\n', "format 3: it needs a newer"),
    ],
)
def test_another_file_is_left_alone(path, content, cause):
    path.write_bytes(content)
    with pytest.raises(rb.InputError, match=cause):
        run("mc", journal=path)
    assert path.read_bytes() == content


def test_a_whole_line_that_lacks_a_field_is_named(path):
    run("mc", journal=path)
    file = LockedFile(path)
    file.append({"points": []})
    file.close()
    with pytest.raises(rb.InputError, match="is a damaged journal"):
        rb.load(path)


def test_a_damaged_header_is_named(path):
    run("mc", journal=path)
    path.write_bytes(path.read_bytes().replace(b'"seed":5', b'"seed":6', 1))
    with pytest.raises(rb.InputError, match=r"first line .* is damaged"):
        run("mc", journal=path)


@pytest.mark.parametrize("journal", [3, "", ".", "no/such/folder/run.journal"])
def test_a_bad_path_is_refused(journal):
    with pytest.raises(rb.InputError, match=r"journal|cannot write"):
        run("mc", journal=journal)


def test_a_damaged_line_costs_only_what_no_other_holds_and_is_noted(path, drawn):
    expected = numbers(run("mc", journal=path))
    *_, early, previous, last = chunk_lines(path)
    for line, lost in ((early, None), (last, json.loads(previous)["chunks"][1])):
        path.write_bytes(path.read_bytes().replace(line, line.replace(b'"sums":[', b'"sums":[9')))
        drawn.clear()
        resumed = run("mc", journal=path, workers=1)
        assert numbers(resumed) == expected
        assert min(drawn, default=None) == lost
    assert "note: skipped 2 torn or damaged lines" in str(resumed)
    assert rb.load(path).notes == resumed.notes


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_journal_saved_again_on_windows_resumes(path, encoding, drawn):
    run("mc", journal=path, precision=0.2)
    held = chunks_held(path)
    path.write_bytes(path.read_text().replace("\n", "\r\n").encode(encoding)[:-3])
    drawn.clear()
    resumed = numbers(run("mc", journal=path, precision=0.05, rng=None))
    assert min(drawn) == held
    assert numbers(rb.load(path)) == resumed == numbers(run("mc", precision=0.05))


@settings(max_examples=15, derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.floats(0, 1), st.integers(0, 30))
def test_it_resumes_from_any_cut(path, share, cut_in_header):
    path.unlink(missing_ok=True)
    expected = numbers(run("mc", journal=path))
    content = path.read_bytes()
    for length in (int(share * len(content)), cut_in_header):
        path.write_bytes(content[:length])
        assert numbers(run("mc", journal=path)) == expected
        assert numbers(run("mc", journal=path, rng=None)) == expected


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file sizes")
def test_a_full_disk_loses_nothing(path):
    import resource

    words = ["estimate", "--code", "bch:n=63,k=36", "--ebn0", "5", "--seed", "1", "--quiet"]
    command = [sys.executable, "-m", "rareber", *words, "--format", "json", "--precision", "0.02"]
    whole = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    command += ["--journal", str(path)]
    limit = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (3000, 3000))
    full = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, preexec_fn=limit)
    assert full.returncode == 2
    assert "cannot write the journal" in full.stderr
    assert "Traceback" not in full.stderr
    assert json.loads(full.stdout)["points"][0]["stop"] == "interrupted"
    resumed = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=True)
    values = [json.loads(done.stdout)["points"][0]["value"] for done in (whole, resumed)]
    assert values[0] == values[1]


@pytest.mark.parametrize("plan_opens", [True, False])
def test_another_build_resumes_if_it_repeats_a_chunk(path, monkeypatch, drawn, plan_opens):
    expected = numbers(run("anneal", journal=path))
    monkeypatch.setattr("rareber.run.journal.build", lambda: "a later one")
    if not plan_opens:
        monkeypatch.setattr(plans._Reader, "read", lambda *_: {}["a class that has moved"])
    drawn.clear()
    assert numbers(run("anneal", journal=path)) == expected
    assert len(drawn) == 1


def test_another_build_that_draws_otherwise_starts_anew(path, monkeypatch):
    run("anneal", journal=path)
    before = path.read_bytes()
    monkeypatch.setattr("rareber.run.journal.build", lambda: "a later one")
    monkeypatch.setattr("rareber.run.runner._CHUNKS", 7)
    (point,) = run("anneal", journal=path)
    assert point.value == run("anneal")[0].value == rb.load(path)[0].value
    assert "began anew" in point.warnings[-1]
    assert path.read_bytes().startswith(before)


@pytest.mark.parametrize("name", [["os", "system"], ["rareber.run.sweep", "sweep"]])
def test_a_stored_plan_names_only_our_classes(name):
    with pytest.raises(plans.Unstorable):
        plans.read({"object": [*name, {"dict": []}]}, None)


plain_data = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text(),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.integers(), inner),
    max_leaves=8,
)


@settings(derandomize=True, deadline=None)
@given(plain_data)
def test_plain_data_comes_back(value):
    stored = json.dumps(plans.write(value, None, 1 << 20), allow_nan=False)
    assert repr(plans.read(json.loads(stored), None)) == repr(value)


@pytest.mark.parametrize("format", range(1, lines.FORMAT + 1))
def test_the_sample_of_each_format_opens_and_resumes(path, drawn, format):
    path.write_bytes((SAMPLES / f"journal-{format}.jsonl").read_bytes())
    stored = rb.load(path)
    assert [point.method for point in stored] == ["mc", "anneal"]
    resumed = rb.estimate(rb.Link("bch:n=63,k=36"), ebn0_db=[4, 9], journal=path)
    assert [p.value for p in resumed] == pytest.approx([p.value for p in stored], rel=1e-9, abs=0)
    assert len(drawn) <= 2


RELEASED = {
    "auto": ({"code": "hamming:n=7", "decoder": "bp:iterations=3"}, {"ebn0_db": [2, 11]}),
    "anneal": ({"modulation": "16qam", "channel": "rayleigh"}, {"ebn0_db": 50}),
    "hsmc": ({"code": "bch:n=15,k=7"}, {"ebn0_db": 8}),
    "rcu": ({}, {"n": 64, "k": 32, "target": 1e-4}),
}


@pytest.mark.parametrize("method", RELEASED)
def test_a_plan_of_release_0_1_is_taken_up_with_no_pilot(path, monkeypatch, method):
    """Each sample was written by that release, with a precision of 0.3."""
    path.write_bytes((SAMPLES / f"journal-1-{method}.jsonl").read_bytes())
    stored, (link, options) = rb.load(path), RELEASED[method]
    monkeypatch.setattr(Job, "spend", lambda *_: pytest.fail("the pilot ran again"))
    if method == "rcu":
        resumed = rb.bound(precision=0.3, journal=path, **options)
    else:
        resumed = rb.estimate(
            rb.Link(**link), method=method, precision=0.3, journal=path, **options
        )
    for old, new in zip(stored, resumed, strict=True):
        assert (new.samples, new.warnings) == (old.samples, old.warnings)
        assert (new.value, new.ebn0_db) == pytest.approx((old.value, old.ebn0_db), rel=1e-9, abs=0)
