"""What `rareber.plan` returns, and its written forms."""

import dataclasses
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from rareber._version import __version__
from rareber.errors import unknown
from rareber.results import text
from rareber.results.curve import format_of

FORMATS = ("table", "json")
_UNITS = (("years", 365.25 * 86400), ("days", 86400.0), ("h", 3600.0), ("min", 60.0), ("s", 1.0))


@dataclass(frozen=True)
class Cost:
    """What one method takes to reach the precision, its pilot included.

    `at_least` is set where the trial ended too soon to give more than lower limits.
    """

    method: str
    samples: float
    seconds: float
    at_least: bool = False


@dataclass(frozen=True)
class Nesting:
    """Nested Monte Carlo with this many frames for each channel draw.

    `variance_factor` is its variance over that of as many independent frames, b_M of Loyka and
    Gagnon. `variance_time` is that times one thread's `seconds_per_frame`, which is their F of
    (23) over a constant.
    """

    frames: int
    variance_factor: float
    seconds_per_frame: float
    variance_time: float


@dataclass(frozen=True, kw_only=True)
class PointForecast:
    """The costs at one SNR, with the rough rate behind them, which is None if no error was seen.

    `nested`, `best_frames` and `nestings` are filled on fading channels alone.
    """

    ebn0_db: float | None
    esn0_db: float | None
    crossover: float | None
    metric: str
    value: float | None
    std_error: float | None
    mc: Cost
    auto: Cost
    nested: Cost | None = None
    best_frames: int | None = None
    nestings: tuple[Nesting, ...] = ()
    warnings: tuple[str, ...] = ()
    at: float | None = None


def checked_forecast_format(format: str) -> str:
    if str(format).lower() not in FORMATS:
        raise unknown("format", str(format), FORMATS)
    return format.lower()


def _duration(seconds: float) -> str:
    unit, size = next((pair for pair in _UNITS if seconds >= 2 * pair[1]), _UNITS[-1])
    count = seconds / size
    return f"{count:.0f} {unit}" if 10 <= count < 1000 else f"{count:.2g} {unit}"


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.rjust, row, widths)) for row in rows]


def _blocks(point: PointForecast) -> list[list[str]]:
    place = f"At {text.where(point)}"
    if point.at is None:
        place = f"Eb/N0 {point.ebn0_db:.2f} dB, Es/N0 {point.esn0_db:.2f} dB"
        place += "" if point.crossover is None else f", crossover {point.crossover:.3g}"
    rate = "unknown" if point.value is None else f"about {point.value:.1e}"
    named = [("mc", point.mc), (f"auto ({point.auto.method})", point.auto)]
    named += [(point.nested.method, point.nested)] if point.nested else []
    costs = [["method", "samples", "time"]]
    for name, cost in named:
        mark = "> " if cost.at_least else ""
        costs.append([name, f"{mark}{cost.samples:.1e}", mark + _duration(cost.seconds)])
    blocks = [[f"{place}: {point.metric.upper()} {rate}", *_aligned(costs)]]
    if point.nestings:
        rows = [["frames a draw", "variance", "time a frame", "variance × time"]]
        for row in point.nestings:
            product = row.variance_time / point.nestings[0].variance_time
            pace = f"{row.seconds_per_frame:.2e} s"
            rows.append([str(row.frames), f"{row.variance_factor:.2f}", pace, f"{product:.2f}"])
        blocks.append(_aligned(rows))
    return [*blocks, [f"  warning: {warning}" for warning in point.warnings]]


@dataclass(frozen=True, repr=False)
class Forecast:
    """The samples and time that each point will take on this machine, in `points`."""

    points: tuple[PointForecast, ...]
    link: Mapping[str, Any]
    settings: Mapping[str, Any]
    seed: int
    version: str = __version__

    def __repr__(self) -> str:
        return self.to_text().rstrip()

    def to_text(self, format: str = "table") -> str:
        """The forecast as "table" or "json"."""
        stored = dataclasses.asdict(self)
        if checked_forecast_format(format) == "json":
            points = stored.pop("points")
            stored = {"format": format_of(stored), **stored, "points": points}
            return json.dumps(stored, indent=2, allow_nan=False) + "\n"
        precision, workers = self.settings["precision"], self.settings["workers"]
        goal = f"{'goal':<12} a relative standard error of {precision:g}, on {workers} thread(s)"
        blocks = [[*text.heading(stored), goal]]
        blocks += [block for point in self.points for block in _blocks(point)]
        return "\n\n".join("\n".join(lines) for lines in blocks if lines) + "\n"
