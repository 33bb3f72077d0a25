"""A journal costs the same after any count of chunks, and one of format 1 is brought to that."""

import json
import os
import tracemalloc

import numpy as np
import pytest

import rareber as rb
from rareber.estimators.mc import MonteCarloPlan
from rareber.run import journal
from rareber.run.journal import entry, lines
from rareber.run.journal.attempt import Attempt
from rareber.run.runner import Job
from tests.runs import numbers

LINK = rb.Link("uncoded:k=7")
SIZE = 16


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.journal"


@pytest.fixture(autouse=True)
def drawn(monkeypatch):
    """Chunks are tiny. This lists those that run, each with its tally."""
    chunks, original = [], Job.run_chunk

    def run_chunk(job, plan, chunk):
        chunks.append((chunk, original(job, plan, chunk)))
        return chunks[-1][1]

    monkeypatch.setattr(Job, "run_chunk", run_chunk)
    monkeypatch.setattr(MonteCarloPlan, "chunk_samples", lambda plan, index: SIZE)
    return chunks


def run(samples, **more):
    """Sevenths do not add exactly, so the order of the sums shows in the last digits."""
    options = {"ebn0_db": 1, "metric": "ber", "method": "mc", "rng": 3, "workers": 1} | more
    return rb.estimate(LINK, precision=None, max_samples=samples, **options)


def format_1(path, chunks, **more):
    """A journal with a line for each of these (index, size, sums)."""
    run(SIZE, journal=path, **more)
    header, plan = (json.loads(line) for line in path.read_text().splitlines()[:2])
    del header["crc"], plan["crc"]
    with path.open("w") as file:
        file.write(lines.sealed(header | {"format": 1}) + lines.sealed(plan))
        for index, size, sums in chunks:
            line = {"chunk": index, "attempt": 1, "size": size, "samples": size}
            file.write(lines.sealed(line | {"seconds": 1e-4 * index, "sums": sums}))


def recorded(drawn, samples, **more):
    drawn.clear()
    run(samples, **more)
    return [(*chunk, tally.numbers()) for chunk, tally in drawn]


def test_the_file_stays_small_and_a_resume_draws_only_what_is_new(path, drawn, monkeypatch):
    monkeypatch.setattr(entry, "_STORE_GROWTH", 1)
    monkeypatch.setattr(journal, "_SLACK_BYTES", 20_000)
    path.touch(mode=0o640)
    run(1500 * SIZE, journal=path)
    assert path.stat().st_size < 50_000
    assert path.stat().st_mode & 0o777 == 0o640
    assert os.listdir(path.parent) == [path.name]
    for chunks, most_drawn in ((1510, 11), (600, 300)):
        drawn.clear()
        resumed = numbers(run(chunks * SIZE, journal=path))
        assert len(drawn) <= most_drawn
        assert resumed == numbers(run(chunks * SIZE))
    assert rb.load(path)[0].samples == 1510 * SIZE


def test_the_lock_outlives_a_rewriting(path, monkeypatch):
    monkeypatch.setattr(journal, "_SLACK_BYTES", 0)
    blank = run(SIZE)[:0]
    path.touch()
    with path.open() as first:
        held = journal.Journal(path, blank, {}, None)
        assert not os.path.samestat(os.fstat(first.fileno()), path.stat())
    with pytest.raises(rb.InputError, match="another run is using"):
        journal.Journal(path, blank, {}, None)
    held.close()


def test_a_rewriting_that_fails_costs_nothing(path, monkeypatch):
    def refuse(*_):
        raise OSError("no space")

    monkeypatch.setattr(journal, "_SLACK_BYTES", 0)
    monkeypatch.setattr(os, "replace", refuse)
    assert numbers(run(50 * SIZE, journal=path)) == numbers(rb.load(path))
    assert os.listdir(path.parent) == [path.name]


@pytest.mark.parametrize("block", [700, 1 << 21])
def test_format_1_adds_up_exactly_and_leaves_out_chunks_that_were_cut_short(
    path, drawn, monkeypatch, block
):
    monkeypatch.setattr(lines, "_BLOCK_BYTES", block)
    whole, cut = recorded(drawn, 200 * SIZE), recorded(drawn, 50 * SIZE + 5)[-1]
    format_1(path, [*whole[:50], cut, *whole[50:51], cut, *whole[51:]])
    drawn.clear()
    resumed = numbers(run(203 * SIZE, journal=path))
    # The first is the witness, since the limit on samples has changed.
    assert [chunk.index for chunk, _ in drawn[1:]] == [200, 201, 202]
    assert resumed == numbers(run(203 * SIZE))


def test_a_line_that_format_1_has_lost_costs_its_chunk_alone(path, drawn):
    whole = recorded(drawn, 100 * SIZE)
    format_1(path, whole[:40] + whole[41:])
    drawn.clear()
    (resumed,) = run(100 * SIZE, journal=path)
    assert [chunk.index for chunk, _ in drawn[1:]] == [40]
    assert resumed.value == pytest.approx(run(100 * SIZE)[0].value, rel=1e-14)


def test_a_long_journal_of_format_1_is_read_in_little_memory_and_then_shrinks(
    path, drawn, monkeypatch
):
    monkeypatch.setattr(lines, "_BLOCK_BYTES", 1 << 16)
    count, (first,) = 30_000, recorded(drawn, SIZE)
    format_1(path, ((index, *first[1:]) for index in range(count)))
    size = path.stat().st_size
    tracemalloc.start()
    (point,) = run(count * SIZE, journal=path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < size / 2
    assert (point.samples, point.value) == (count * SIZE, pytest.approx(first[2][1] / SIZE))
    assert path.stat().st_size < 5000
    assert json.loads(path.read_text().splitlines()[0])["format"] == 2
    assert numbers(run(count * SIZE, journal=path)) == numbers([point])


@pytest.mark.parametrize("format", [1, 2])
def test_only_the_chunks_that_held_failures_run_again_for_them(path, tmp_path, drawn, format):
    rare = {"ebn0_db": 8}
    whole = recorded(drawn, 500 * SIZE, **rare)
    format_1(path, whole, **rare) if format == 1 else run(500 * SIZE, journal=path, **rare)
    drawn.clear()
    run(500 * SIZE, journal=path, save_failures=tmp_path / "resumed.npz", **rare)
    assert 3 < len(drawn) - 1 == sum(any(sums) for *_, sums in whole) < 50
    run(500 * SIZE, save_failures=tmp_path / "plain.npz", **rare)
    with np.load(tmp_path / "resumed.npz") as resumed, np.load(tmp_path / "plain.npz") as plain:
        np.testing.assert_array_equal(resumed["llrs"], plain["llrs"])


def test_a_bounded_list_of_ranges_covers_every_chunk_that_scored():
    attempt, indices = Attempt({"seconds": 0}), np.random.default_rng(1).choice(10**5, 2000)
    for index in indices.tolist():
        attempt.note_scored(index, index + 1)
    assert len(attempt.scored) < 150
    assert all(any(start <= i < stop for start, stop in attempt.scored) for i in indices)
