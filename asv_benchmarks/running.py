"""What it costs to start, to keep a journal, to resume one, and to use a cluster."""

import contextlib
import importlib.util
import inspect
import os
import pkgutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any
from unittest import mock

import rareber as rb

from .ldpc_and_bch import BCH, LAYERED
from .measures import Case, _Suite, _tracker, ready_link

_EASY_POINT = ("estimate", "--code", "ccsds:n=128", "--ebn0", "3", "--seed", "1", "--quiet")
_JOURNALS_ENTRANCES = (
    *(f"Journal.{name}" for name in ("__init__", "_begin", "add_points", "close")),
    *("entry.Entry.add", "entry.Entry.flush", "build", "plans.write"),
)


def _require(keyword: str) -> None:
    if keyword not in inspect.signature(rb.estimate).parameters:
        raise NotImplementedError(f"this commit has no {keyword}")  # asv's way to skip


def _entrances() -> dict[str, Any]:
    """Those that this commit has, under the name that its journal has."""
    home = "rareber.run.journal" if importlib.util.find_spec("rareber.run") else "rareber.journal"
    found = {}
    for name in _JOURNALS_ENTRANCES:
        with contextlib.suppress(AttributeError):
            found[f"{home}.{name}"] = pkgutil.resolve_name(f"{home}.{name}")
    return found


def _shell(*words: str, **variables: str) -> None:
    command = [sys.executable, "-m", "rareber", *words]
    subprocess.run(command, capture_output=True, check=True, env=os.environ | variables)


class Start:
    """From the shell. Every other benchmark leaves start-up and compilation out."""

    number, repeat, timeout = 1, 3, 600

    def setup(self) -> None:
        _shell(*_EASY_POINT)

    def time_help(self) -> None:
        _shell("--help")

    def time_easy_point(self) -> None:
        _shell(*_EASY_POINT)

    def track_first_easy_point(self) -> float:
        """With every kernel still to compile."""
        with tempfile.TemporaryDirectory() as cache:
            started = time.perf_counter()
            _shell(*_EASY_POINT, NUMBA_CACHE_DIR=cache)
            return time.perf_counter() - started

    track_first_easy_point.unit = "seconds"  # type: ignore[attr-defined]


class Journal(_Suite):
    cases = {
        "mc, bch(127,64)": Case(BCH, 6, {"method": "mc", "precision": 0.03}),
        "anneal, ccsds": Case(LAYERED, 6, {"method": "anneal"}),
        "aloe, hex 64": Case({"modulation": "hex:m=64"}, 14, {"metric": "ser", "precision": 2e-5}),
    }

    def setup(self, name: str) -> None:
        _require("journal")
        self.link = ready_link(self.cases[name])

    def track_share_of_the_time(self, name: str) -> float:
        """Clocked inside the journal, since two whole runs differ by more than it costs."""
        case, spent, thread = self.cases[name], [], threading.local()

        def clocked(function: Any) -> Any:
            def wrapper(*arguments: Any, **keywords: Any) -> Any:
                if getattr(thread, "is_inside", False):
                    return function(*arguments, **keywords)
                thread.is_inside, started = True, time.perf_counter()
                try:
                    return function(*arguments, **keywords)
                finally:
                    thread.is_inside = False
                    spent.append(time.perf_counter() - started)

            return wrapper

        with contextlib.ExitStack() as stack:
            for entrance, function in _entrances().items():
                stack.enter_context(mock.patch(entrance, clocked(function)))
            path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "journal"
            options = {"ebn0_db": case.ebn0_db, "rng": 1, "workers": 1} | case.options
            (point,) = rb.estimate(self.link, journal=path, **options)
        return 100 * sum(spent) / point.seconds

    track_share_of_the_time.unit = "%"  # type: ignore[attr-defined]


class Resume:
    number, repeat, timeout = 1, 1, 600

    def _run(self) -> None:
        options = {"ebn0_db": 4, "method": "mc", "precision": None, "max_samples": 64 * 100_000}
        with mock.patch("rareber.estimators.mc._GROWTH", 1):
            rb.estimate(rb.Link(), journal=Path(self.folder.name) / "journal", workers=1, **options)

    def setup(self) -> None:
        _require("journal")
        self.folder = tempfile.TemporaryDirectory()
        self._run()

    def time_100000_chunks(self) -> None:
        self._run()

    def track_bytes_of_100000_chunks(self) -> int:
        return (Path(self.folder.name) / "journal").stat().st_size

    track_bytes_of_100000_chunks.unit = "bytes"  # type: ignore[attr-defined]


class Cluster:
    """Two worker processes on this machine against two threads, each for `seconds`."""

    params = (["mc", "anneal"],)
    param_names = ("method",)
    timeout, seconds = 900, 60

    def _figures(self, client: Any, method: str) -> dict[str, float]:
        link = rb.Link(**LAYERED)
        options = {"ebn0_db": 5, "method": method, "precision": None, "workers": 2, "rng": 1}
        rb.estimate(link, scheduler=client, max_time=10, **options)

        def scheduler_state(dask_scheduler: Any) -> tuple[float, int]:
            return time.process_time(), dask_scheduler.n_tasks

        before, own_before = client.run_on_scheduler(scheduler_state), time.process_time()
        (far,) = rb.estimate(link, scheduler=client, max_time=self.seconds, **options)
        after, own_after = client.run_on_scheduler(scheduler_state), time.process_time()
        (near,) = rb.estimate(link, max_time=self.seconds, **options)
        tasks = after[1] - before[1]
        return {
            "ratio": far.samples / near.samples,
            "task": 2 * self.seconds / tasks,
            "scheduler": (after[0] - before[0]) / tasks,
            "client": (own_after - own_before) / tasks,
        }

    def setup_cache(self) -> dict[str, dict[str, float]]:
        try:
            _require("scheduler")
            from distributed import Client, SubprocessCluster
        except (NotImplementedError, ImportError):
            return {method: {} for method in self.params[0]}
        options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": "127.0.0.1:0"}
        with SubprocessCluster(host="127.0.0.1", **options) as cluster, Client(cluster) as client:
            return {method: self._figures(client, method) for method in self.params[0]}

    track_throughput_over_threads = _tracker("ratio", "ratio")
    track_seconds_per_task = _tracker("task", "seconds")
    track_scheduler_seconds_per_task = _tracker("scheduler", "seconds")
    track_client_seconds_per_task = _tracker("client", "seconds")
