"""The result for one SNR."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

CONFIDENCE = 0.95
# Rates below this are reported as a limit, since float64 ends soon after it.
SMALLEST_RATE = 1e-300


@dataclass(frozen=True)
class Place:
    """Where a point lies. The fields are those of `Point`."""

    ebn0_db: float | None = None
    esn0_db: float | None = None
    crossover: float | None = None
    n: int | None = None
    k: int | None = None
    at: float | None = None

    @property
    def key(self) -> int:
        """What the point's random streams depend on; 0.1 + 0.2 and 0.3 share it."""
        if self.at is not None or self.esn0_db is None:
            return _hashed(f"{self.at:.12g}")
        key = round(self.esn0_db * 1e9) % (1 << 64)
        return key if self.n is None else _hashed(f"{key},{self.n},{self.k}")


def _hashed(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8])


@dataclass(frozen=True, kw_only=True)
class Point:
    """An error rate with its standard error and its 95% interval.

    `samples` counts every frame that was decoded for it, the pilot's included, and `gain` is the
    frames that plain Monte Carlo needs for the same variance, over `samples`. `stop` says why it
    ended: "precision", "time", "samples", "interrupted", "underflow" or "unsteered". `reason` says
    why this method ran, and how it was tuned. `crossover` is None except on the BSC. `details`
    holds further figures that only this method has, and is empty for most. `table` likewise holds
    columns by name, for `pandas.DataFrame(point.table)`. `n` and `k` are a bound's symbols and
    message bits, and None for a link's error rate. `at` is the value that a simulator got, and None
    for a link. A simulator's point has `ebn0_db`, `esn0_db` or `crossover` only if it was given so.
    """

    ebn0_db: float | None
    esn0_db: float | None
    crossover: float | None = None
    n: int | None = None
    k: int | None = None
    metric: str
    method: str
    value: float
    std_error: float
    ci_low: float
    ci_high: float
    samples: int
    gain: float
    seconds: float
    stop: str
    reason: str = ""
    warnings: tuple[str, ...] = ()
    details: Mapping[str, float] = field(default_factory=dict, hash=False)
    table: Mapping[str, tuple[Any, ...]] = field(default_factory=dict, hash=False)
    at: float | None = None

    @property
    def precision(self) -> float:
        """The relative standard error."""
        return self.std_error / self.value if self.value else math.inf
