"""The links and runs behind the report on histogram shaping. Finished work is kept in .cache/."""

import functools
import hashlib
import json
import math
import pickle
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

import rareber as rb
from rareber import theory

CACHE = Path(__file__).resolve().parents[2] / ".cache" / "hsmc"
BCH = [(63, 7), (127, 8), (255, 9)]
LISTS = (2, 4, 8)
MODULATIONS = {"QPSK": "qpsk", "16QAM": "16qam:demapper=maxlog"}
GENERATORS = {3: "5/7", 7: "133/171", 11: "3345/3613"}
# Each polar curve is first annealed over these Eb/N0, to find where it has each rate.
_POLAR_GRIDS = {"QPSK": (3.0, 7.5), "16QAM": (6.0, 11.5)}
_MAX_WEIGHTS = {3: 24, 7: 30, 11: 30}


class Spec(NamedTuple):
    """Arguments for `Link`."""

    code: str
    decoder: str
    modulation: str


def bch(n: int, k: int) -> Spec:
    return Spec(f"bch:n={n},k={k}", "ml", "qpsk")


def polar(size: int, modulation: str) -> Spec:
    code = "polar:n=256,k=128,crc=24c,interleave=true"
    return Spec(code, f"scl:list={size}", MODULATIONS[modulation])


def tail_biting(length: int) -> Spec:
    return Spec(f"conv:g={GENERATORS[length]},k=128,tail=biting", "wava", "qpsk")


@functools.cache
def link_of(spec: Spec) -> rb.Link:
    return rb.Link(*spec)


def cached(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def load_or_call(*arguments: Any, **keywords: Any) -> Any:
        key = json.dumps([function.__name__, arguments, keywords], sort_keys=True)
        path = CACHE / hashlib.sha256(key.encode()).hexdigest()[:24]
        if not path.exists():
            result = pickle.dumps(function(*arguments, **keywords))
            CACHE.mkdir(parents=True, exist_ok=True)
            path.write_bytes(result)
        return pickle.loads(path.read_bytes())

    return load_or_call


@dataclass(frozen=True)
class Timed:
    """A run on one thread, and its CPU seconds."""

    point: rb.Point
    seconds: float

    @property
    def seconds_to_10(self) -> float:
        """The time scaled to a precision of 10%."""
        return self.seconds * (self.point.precision / 0.1) ** 2


def _timed(spec: Spec, ebn0_db: float, method: str, **options: Any) -> Timed:
    estimate = functools.partial(rb.estimate, link_of(spec), ebn0_db=ebn0_db, method=method)
    estimate(max_samples=100, workers=1)
    started = time.process_time()
    (point,) = estimate(workers=1, **options)
    return Timed(point, time.process_time() - started)


@cached
def _speed(spec: Spec, ebn0_db: float) -> float:
    """Frames a second, in a run long enough for the pilot's fixed costs not to count."""
    frames = 50_000 if spec == tail_biting(11) else 500_000
    trial = _timed(spec, ebn0_db, "hsmc", precision=None, max_samples=frames, rng=0)
    return trial.point.samples / trial.seconds


@cached
def _run(spec: Spec, ebn0_db: float, method: str, precision: float, seed: int, most: int) -> Timed:
    run = _timed(spec, ebn0_db, method, precision=precision, max_samples=most, rng=seed)
    print(*spec, ebn0_db, method, f"{run.point.value:.2e} {run.seconds:.1f} s", flush=True)
    return run


@dataclass(frozen=True)
class Budget:
    """Runs of about `seconds` of CPU time at most. The limit is set in frames, which repeat."""

    seconds: float

    def frames(self, spec: Spec, ebn0_db: float) -> int:
        return int(self.seconds * _speed(spec, ebn0_db))

    def run(
        self, spec: Spec, ebn0_db: float, method: str, precision: float = 0.1, seed: int = 0
    ) -> Timed:
        # Referees run to their precision, and so do the BCH cells, which take a few minutes in all.
        rationed = method.startswith("hsmc") and not spec.code.startswith("bch")
        most = self.frames(spec, ebn0_db) if rationed else 10**10
        return _run(spec, ebn0_db, method, precision, seed, most)

    def deepest(self, size: int, modulation: str) -> dict[int, Timed]:
        """Polar runs by the exponent of their rate, from 1e-4 down while the next one fits."""
        runs: dict[int, Timed] = {}
        for exponent in range(4, 9):
            spec, ebn0_db = polar(size, modulation), polar_snr(size, modulation, 10.0**-exponent)
            # A decade takes about eight times the frames.
            if exponent > 5 and 8 * runs[exponent - 1].point.samples > self.frames(spec, ebn0_db):
                break
            runs[exponent] = self.run(spec, ebn0_db, "hsmc")
        return runs


@cached
def enumerator(spec: Spec) -> list[int]:
    link = link_of(spec)
    for length, generators in GENERATORS.items():
        if spec == tail_biting(length):
            return theory.convolutional_enumerator(
                generators.split("/"), link.k, tail="biting", max_weight=_MAX_WEIGHTS[length]
            )
    return theory.enumerator_from_generator(link.encode(np.eye(link.k, dtype=int)))


def dimensions(spec: Spec) -> int:
    """The code bits, with QPSK's filler."""
    return link_of(spec).n + link_of(spec).n % 2


def snr_of(spec: Spec, ebn0_db: Any) -> dict[str, Any]:
    """A coordinate's SNR, as `theory` takes it."""
    return {"ebn0_db": ebn0_db, "rate": link_of(spec).k / dimensions(spec)}


def union_snr(spec: Spec, rate: float) -> float:
    """The Eb/N0 at which the union bound is `rate`."""
    counts = enumerator(spec)

    def excess(ebn0_db: float) -> float:
        return math.log(theory.union_bound(counts, **snr_of(spec, ebn0_db)) / rate)

    return round(brentq(excess, 0, 15), 2)


@cached
def polar_curve(size: int, modulation: str) -> rb.Curve:
    low, high = _POLAR_GRIDS[modulation]
    grid = np.arange(low, high - 0.6 * math.log2(size / 2), 0.5)
    link = link_of(polar(size, modulation))
    return rb.estimate(link, ebn0_db=grid, method="anneal:curve=true", rng=0, workers=1)


def polar_snr(size: int, modulation: str, rate: float) -> float:
    curve = polar_curve(size, modulation)
    depths = [-math.log(point.value) for point in curve]
    return round(float(np.interp(-math.log(rate), depths, [p.ebn0_db for p in curve])), 2)


@cached
def error_distances(size: int, ebn0_db: float) -> np.ndarray:
    """How far the decoder's path lies from the polar word sent, in 100 errors of Monte Carlo."""
    spec = polar(size, "QPSK")
    link = link_of(spec)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "failures.npz")
        _timed(spec, ebn0_db, "mc", precision=0.1, rng=0, save_failures=path)
        with np.load(path) as saved:
            llrs, sent = saved["llrs"], saved["word"]
    # Where no CRC holds, the result is the best path. Its CRC bits are message bits of this code.
    unchecked = link_of(spec._replace(code="polar:n=256,k=152,interleave=true"))
    messages, paths = link.decode(llrs), unchecked.decode(llrs)
    best = (messages == paths[:, : link.k]).all(axis=1, keepdims=True)
    return (np.where(best, unchecked.encode(paths), link.encode(messages)) != sent).sum(axis=1)


@cached
def replications(spec: Spec, ebn0_db: float, method: str, count: int) -> np.ndarray:
    """The value, the interval's two ends and the frames of each of `count` runs to 10%."""
    estimate = functools.partial(rb.estimate, link_of(spec), ebn0_db=ebn0_db, method=method)
    points = [estimate(rng=seed, workers=1)[0] for seed in range(count)]
    return np.array([(p.value, p.ci_low, p.ci_high, p.samples) for p in points]).T
