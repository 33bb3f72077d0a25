"""Against a real scheduler and real worker processes, on loopback."""

import json
import os
import socket
import subprocess
import sys
import threading

import numba
import numpy as np
import pytest
from distributed import Client

import rareber as rb
from rareber.run.cluster import dask_cluster
from rareber.run.journal.entry import Entry
from tests.runs import RUNS, numbers, run

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard"]
# One cluster serves all of these tests.
pytestmark = pytest.mark.xdist_group("cluster")


class Processes:
    def __init__(self, folder):
        self._folder, self._started = folder, []
        self.file = str(folder / "scheduler.json")
        self.scheduler = self._start("scheduler", "--port", "0")

    def _start(self, role, *more):
        command = [sys.executable, "-m", "dask", role, *LOOPBACK, "--scheduler-file", self.file]
        command += ["--dashboard-address", "127.0.0.1:0", *more]
        # Workers start elsewhere, so they can import neither the tests nor a user's files.
        process = subprocess.Popen(command, cwd=self._folder, stderr=subprocess.DEVNULL)
        self._started.append(process)
        return process

    def worker(self):
        return self._start("worker", "--no-nanny", "--nthreads", "1")

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        for process in self._started:
            process.kill()
            process.wait()


@pytest.fixture(scope="module")
def processes(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("cluster")) as started:
        started.worker()
        yield started


@pytest.fixture(scope="module")
def client(processes):
    with Client(scheduler_file=processes.file, timeout=120, set_as_default=False) as connected:
        connected.wait_for_workers(1, timeout=120)
        yield connected


def after_chunk(monkeypatch, index, action):
    add, done = Entry.add, []

    def add_and_act(self, plan, chunk, *rest):
        add(self, plan, chunk, *rest)
        if chunk.stop == index + 1 and not done:
            done.append(action())

    monkeypatch.setattr(Entry, "add", add_and_act)
    return done


@pytest.mark.parametrize("method", RUNS)
def test_a_cluster_changes_no_number_though_it_loses_a_worker(
    method, processes, client, tmp_path, monkeypatch
):
    victim = processes.worker()
    expected = numbers(run(method, workers=1))
    client.wait_for_workers(2, timeout=120)
    assert numbers(run(method, scheduler=client)) == expected
    killed = after_chunk(monkeypatch, 0, victim.kill)
    assert numbers(run(method, scheduler=client, journal=tmp_path / "journal")) == expected
    assert killed


def test_the_command_takes_an_address_and_a_decoder_with_a_neighbour(client, tmp_path):
    (tmp_path / "signs.py").write_text("def negative(x):\n    return x < 0\n")
    (tmp_path / "mine.py").write_text(
        "import signs\ndef decode(x):\n    return signs.negative(x)\n"
    )
    command = [sys.executable, "-m", "rareber", "estimate", "--code", "uncoded:k=8", "--ebn0", "7"]
    command += ["--decoder", "py:mine.py:decode", "--seed", "1", "--format", "json"]

    def value(*more):
        done = subprocess.run([*command, *more], cwd=tmp_path, capture_output=True, check=True)
        return json.loads(done.stdout)["points"][0]["value"]

    assert value("--scheduler", client.scheduler.address) == value() > 0


@numba.njit(nogil=True)
def compiled(llrs):
    return llrs < 0


def estimate_with(decoder, **options):
    link = rb.Link("uncoded:k=8", decoder)
    return numbers(rb.estimate(link, **{"ebn0_db": 7, "method": "mc", "rng": 1} | options))


@pytest.mark.parametrize("decoder", [compiled, lambda llrs: np.signbit(llrs)])
def test_a_users_function_travels(client, decoder):
    assert estimate_with(decoder, scheduler=client) == estimate_with(decoder)


def test_a_simulator_travels(client):
    def system(draw, level):
        return (abs(draw.noise(2)) > level).any(axis=1) | (draw.events(1e-3, 4).sum(axis=1) > 2)

    options = {"at": [2, 6], "rng": 1}
    expected = numbers(rb.estimate(rb.Simulator(system), **options))
    assert numbers(rb.estimate(rb.Simulator(system), scheduler=client, **options)) == expected


def test_a_function_that_cannot_be_copied_is_loaded_from_its_file(client, tmp_path):
    text = "import threading\nlock = threading.Lock()\ndef decode(x):\n  with lock: return x < 0\n"
    (tmp_path / "locked.py").write_text(text)
    spec = f"py:{tmp_path / 'locked.py'}:decode"
    assert estimate_with(spec, scheduler=client) == estimate_with(spec)
    lock = threading.Lock()
    with pytest.raises(rb.DecoderError, match="cannot be sent to a cluster"):
        estimate_with(lambda llrs: lock and llrs < 0, scheduler=client)


def test_a_decoder_that_differs_or_raises_on_a_worker_is_named(client):
    here = os.getpid()
    with pytest.raises(rb.DecoderError, match="not the same on a worker"):
        estimate_with(lambda llrs: llrs < (os.getpid() != here), scheduler=client)
    with pytest.raises(rb.DecoderError, match="raised ZeroDivisionError"):
        estimate_with(lambda llrs: llrs < 0 / (os.getpid() == here), scheduler=client)


def test_another_build_on_a_worker_is_refused(client, monkeypatch):
    monkeypatch.setattr(dask_cluster, "build", lambda: "0.0.1")
    with pytest.raises(rb.InputError, match="install the same on all machines"):
        run("mc", scheduler=client)


def test_failing_frames_come_back(client, tmp_path):
    run("anneal", scheduler=client, save_failures=tmp_path / "far.npz")
    run("anneal", save_failures=tmp_path / "near.npz")
    with np.load(tmp_path / "far.npz") as far, np.load(tmp_path / "near.npz") as near:
        np.testing.assert_array_equal(far["llrs"], near["llrs"])


def test_a_time_limit_holds_and_frees_the_workers(client):
    (point,) = run("mc", scheduler=client, precision=None, max_time=1)
    assert point.stop == "time"
    assert client.submit(abs, -1, pure=False).result(timeout=60) == 1


def test_a_lost_scheduler_leaves_the_results_so_far(tmp_path, monkeypatch):
    with Processes(tmp_path) as own:
        own.worker()
        with Client(scheduler_file=own.file, timeout=120, set_as_default=False) as connected:
            address = connected.scheduler.address
        after_chunk(monkeypatch, 3, own.scheduler.kill)
        with pytest.raises(rb.InputError, match="scheduler was lost") as caught:
            run("mc", scheduler=address, precision=1e-4, journal=tmp_path / "journal")
    assert caught.value.curve[0].stop == "interrupted"


@pytest.mark.parametrize("accepts", [False, True], ids=["closed", "frozen"])
def test_an_unreachable_scheduler_gets_a_message(monkeypatch, accepts):
    monkeypatch.setattr(dask_cluster, "_CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if accepts:
            silent.listen()
        with pytest.raises(rb.InputError, match="no Dask scheduler answered"):
            run("mc", scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_web_server_is_not_taken_for_a_scheduler():
    def refuse(server):
        with server.accept()[0] as caller:
            caller.recv(4096)
            caller.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")
            caller.recv(4096)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=refuse, args=(server,), daemon=True).start()
        with pytest.raises(rb.InputError, match="is no Dask scheduler"):
            run("mc", scheduler=f"tcp://127.0.0.1:{server.getsockname()[1]}")


@pytest.mark.parametrize(("given", "cause"), [("nonsense://x", "no address"), (5, "not int")])
def test_a_bad_scheduler_is_refused(given, cause):
    with pytest.raises(rb.InputError, match=cause):
        run("mc", scheduler=given)
