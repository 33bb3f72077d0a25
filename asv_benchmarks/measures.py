"""What the benchmarks measure. A suite inherits from a class here and lists its cases."""

import os
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import rareber as rb


@dataclass(frozen=True)
class Case:
    """Arguments for `Link` or `Simulator`, an Eb/N0, and further arguments for `estimate`."""

    link: dict[str, Any]
    ebn0_db: Any
    options: dict[str, Any] = field(default_factory=dict)


def shared_code(name: str) -> Path:
    """A published matrix, from the reference data in $RAREBER_SHARED or beside the checkout."""
    beside = Path(__file__).resolve().parents[2] / "shared"
    return Path(os.environ.get("RAREBER_SHARED", beside)) / "data" / "codes" / name


def ready_link(case: Case) -> rb.Link:
    """The case's link, with its kernels compiled."""
    code = case.link.get("code")
    if isinstance(code, Path) and not code.exists():
        raise NotImplementedError(f"{code.name} is absent")  # asv's way to skip
    try:
        if "function" in case.link and not hasattr(rb, "Simulator"):
            raise NotImplementedError("this commit has no simulators")
        link = (rb.Simulator if "function" in case.link else rb.Link)(**case.link)
        rb.estimate(link, ebn0_db=case.ebn0_db, rng=0, **case.options | {"max_samples": 1000})
    except rb.InputError as error:
        if str(error).startswith("unknown"):
            raise NotImplementedError(f"this commit has an {error}") from error
        raise
    return link


class _Suite:
    cases: dict[str, Case]
    param_names = ("link",)
    timeout = 900

    def __init_subclass__(cls) -> None:
        cls.params = (list(getattr(cls, "cases", ())),)  # type: ignore[attr-defined]


class _Throughput(_Suite):
    """Whole-chain frames for each CPU second of one thread."""

    def setup(self, name: str) -> None:
        self.link = ready_link(self.cases[name])

    def track_frames_per_second(self, name: str) -> float:
        case = self.cases[name]
        options = {"method": "mc", "precision": None, "max_time": 2.0} | case.options
        started = time.process_time()
        point = rb.estimate(self.link, ebn0_db=case.ebn0_db, workers=1, rng=1, **options)[0]
        return point.samples / (time.process_time() - started)

    track_frames_per_second.unit = "frames/s"  # type: ignore[attr-defined]


def _run_to_precision(case: Case) -> dict[str, float]:
    import resource

    try:
        link = ready_link(case)
    except NotImplementedError:
        return {}
    started, cpu_started = time.perf_counter(), time.process_time()
    curve = rb.estimate(link, ebn0_db=case.ebn0_db, rng=1, **case.options)
    return {
        "cpu": time.process_time() - cpu_started,
        "wall": time.perf_counter() - started,
        "gain": curve[-1].gain,
        "rate": curve[-1].value,
        "frames_per_second": sum(p.samples for p in curve) / (time.process_time() - cpu_started),
        "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024.0,
    }


def _tracker(figure: str, unit: str) -> Any:
    def track(self: Any, runs: dict[str, dict[str, float]], name: str) -> float:
        return runs[name].get(figure, float("nan"))

    track.unit = unit  # type: ignore[attr-defined]
    return track


class _ToPrecision(_Suite):
    """One run of each case on all cores, to 10% unless it says otherwise, and its figures.

    asv shares a `setup_cache` among all classes that inherit it, so each suite defines its own,
    which returns `self.run_all()`.
    """

    def run_all(self) -> dict[str, dict[str, float]]:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        # A new process for each case, so that the peak memory is that case's own. It is forked,
        # since asv imports this package by a hook that a spawned process would lack.
        runs = {}
        for name, case in self.cases.items():
            with ProcessPoolExecutor(1, get_context("fork")) as pool:
                runs[name] = pool.submit(_run_to_precision, case).result()
        return runs

    track_cpu_seconds = _tracker("cpu", "seconds")
    track_wall_seconds = _tracker("wall", "seconds")
    track_gain = _tracker("gain", "times Monte Carlo")
    track_rate = _tracker("rate", "error rate")
    track_frames_per_second = _tracker("frames_per_second", "frames/s")
    track_peak_memory = _tracker("memory", "bytes")
