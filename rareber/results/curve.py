"""The result of a run, and its stored form."""

import dataclasses
import json
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from rareber._version import __version__
from rareber.errors import InputError, unknown
from rareber.results import text
from rareber.results.output import write_atomically
from rareber.results.points import Point
from rareber.results.stored import damage_named, versioned_json

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

FORMAT = 2
FORMATS = ("table", "json", "csv", "markdown")
_SUFFIXES = {".json": "json", ".csv": "csv", ".md": "markdown", ".markdown": "markdown"}


def format_of(header: Mapping[str, Any]) -> int:
    """Only what holds a simulator needs format 2, so that earlier releases open the rest."""
    return 2 if "simulator" in header["link"] else 1


def format_for(path: str | os.PathLike[str], given: str | None) -> str:
    """The format that was asked for, or else the one that the suffix names."""
    name = _SUFFIXES.get(Path(path).suffix.lower(), "table") if given is None else given.lower()
    if name not in FORMATS:
        raise unknown("format", name, FORMATS)
    return name


@dataclass(frozen=True, repr=False)
class Curve(Sequence[Point]):
    """A sequence of points, with the link, the settings and the seed that repeat them."""

    points: tuple[Point, ...]
    link: Mapping[str, Any]
    settings: Mapping[str, Any]
    seed: int
    version: str = __version__
    # About how it was read, such as of a damaged line. They are shown, and not stored.
    notes: tuple[str, ...] = dataclasses.field(default=(), compare=False)

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> "Curve": ...
    def __getitem__(self, index: int | slice) -> "Point | Curve":
        if isinstance(index, slice):
            return dataclasses.replace(self, points=self.points[index])
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    def __iter__(self) -> Iterator[Point]:
        return iter(self.points)

    def __repr__(self) -> str:
        return self.to_text("table").rstrip()

    def _header(self) -> dict[str, Any]:
        return {
            "version": self.version,
            "link": dict(self.link),
            "settings": dict(self.settings),
            "seed": self.seed,
        }

    def to_text(self, format: str = "table") -> str:
        """The curve as "table", "json", "csv" or "markdown"."""
        name = format_for("", format)
        if name == "json":
            points = [dataclasses.asdict(point) for point in self]
            stored = {"format": format_of(self._header()), **self._header(), "points": points}
            return json.dumps(stored, indent=2, allow_nan=False) + "\n"
        if name == "csv":
            return text.printable(text.csv(self._header(), self.points))
        write = text.table if name == "table" else text.markdown
        return text.printable(write(self._header(), self.points, self.notes))

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write the curve, by default in the format of the suffix. `rareber.load` reads JSON."""
        write_atomically(path, self.to_text(format_for(path, format)).encode())

    def to_frame(self) -> "pandas.DataFrame":
        """One row for each point. The link, settings and seed are in `attrs`."""
        import pandas

        columns = [field.name for field in dataclasses.fields(Point)]
        frame = pandas.DataFrame([dataclasses.asdict(point) for point in self], columns=columns)
        frame.attrs.update(self._header())
        return frame

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        ax: "Axes | None" = None,
        label: str | None = None,
    ) -> "Axes":
        """Draw the rates and intervals on a log scale, on `ax` if given, and save to `path`."""
        from rareber.results import plot

        header, label = text.printable(self._header()), text.printable(label)
        return plot.draw(header, self.points, path, ax, label)


def stored_point(fields: dict[str, Any]) -> Point:
    """Keys that a later release has added are passed over."""
    known = {field.name for field in dataclasses.fields(Point)}
    point = Point(**{name: value for name, value in dict(fields).items() if name in known})
    details = {name: float(value) for name, value in dict(point.details).items()}
    table = {
        name: tuple(tuple(cell) if isinstance(cell, list) else cell for cell in column)
        for name, column in dict(point.table).items()
    }
    return dataclasses.replace(point, warnings=tuple(point.warnings), details=details, table=table)


def _is_number(value: object) -> bool:
    return type(value) in (int, float) and math.isfinite(value)  # type: ignore[arg-type]


def _check_point(point: Point, axis: str) -> None:
    for field in dataclasses.fields(Point):
        value = getattr(point, field.name)
        if field.type is str:
            valid = isinstance(value, str)
        elif field.type in (int, float):
            valid = _is_number(value) and value >= 0
        elif field.type in (int | None, float | None):
            valid = _is_number(value) or (value is None and field.name != axis)
        elif field.name == "warnings":
            valid = all(isinstance(warning, str) for warning in value)
        else:
            valid = field.name != "details" or all(map(_is_number, value.values()))
        if not valid:
            raise ValueError(f"a point's {field.name} is {value!r:.40}")


def checked(curve: Curve) -> Curve:
    """A stored curve, once it is known that it can be shown. Call it within `damage_named`."""
    if not isinstance(axis := curve.settings["axis"], str):
        raise ValueError(f"its axis is {axis!r:.40}")
    for point in curve:
        _check_point(point, axis)
    for format in FORMATS:
        curve.to_text(format)
    return curve


def from_json(content: bytes, path: str | os.PathLike[str]) -> Curve:
    stored = versioned_json(content, path, FORMAT)
    if "trapping_sets" in stored:
        raise InputError(f"{path} holds a search, not a curve: use rareber.Findings.load")
    with damage_named(path, "result"):
        points = tuple(map(stored_point, stored["points"]))
        run = (stored[key] for key in ("link", "settings", "seed", "version"))
        return checked(Curve(points, *run))
