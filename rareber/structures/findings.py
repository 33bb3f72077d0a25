"""What a search found, and its forms as text."""

import csv
import dataclasses
import io
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rareber._version import __version__
from rareber.errors import InputError
from rareber.results.curve import format_for
from rareber.results.output import utf8, write_atomically
from rareber.results.stored import read_bytes, versioned_json

FORMAT = 1
LOWER_BOUNDS = "counts are lower bounds: lighter codewords and nearer trapping sets may exist"
_SHOWN_LABELS, _SHOWN_BITS, _SMALL_SET = 5, 16, 14


@dataclass(frozen=True)
class Structure:
    """A codeword, which has b = 0, or an (a, b) trapping set: a nodes with b odd checks."""

    # The count of sent bits. It differs from a only where bits are punctured or repeated.
    weight: int
    # Their positions, from 0.
    support: tuple[int, ...]
    a: int
    b: int
    # How far the symbols ±1 of the support must move, together, for the decoder to fail. For a
    # codeword it is √weight, where an optimal decoder does. None if no push made it fail, or if
    # the search ended before it tried.
    distance: float | None
    # Which of "decoder", "impulses", "information sets" and "walk" met it, or an image of it.
    found_by: tuple[str, ...]


@dataclass(frozen=True)
class Count:
    """How many codewords of one weight, or trapping sets of one (a, b), were found."""

    # Those of the nearest one, which for codewords is any.
    nearest: Structure
    count: int


@dataclass(frozen=True, repr=False)
class Findings:
    """Codewords, lightest first, and trapping sets, nearest to failure first.

    The counts cover all that was found, also where the lists are cut short. They are lower bounds.
    `stop` is "rounds", "time" or "interrupted", and `rounds` counts those that were finished.
    """

    codewords: tuple[Structure, ...]
    trapping_sets: tuple[Structure, ...]
    codeword_counts: tuple[Count, ...]
    trapping_set_counts: tuple[Count, ...]
    link: Mapping[str, Any] = field(hash=False)
    # The Eb/N0 that the decoder was set for; None if the search ended before it was chosen.
    ebn0_db: float | None
    # The size of the group of symmetries that was used.
    symmetries: int
    seed: int
    rounds: int
    seconds: float = field(compare=False)
    stop: str
    warnings: tuple[str, ...] = ()

    def to_text(self, format: str = "table") -> str:
        """As "table", "markdown", "json" or "csv". The first two show the leading counts."""
        format = format_for("", format)
        if format == "json":
            return self._json()
        return self._csv() if format == "csv" else self._summary(format == "markdown")

    def save(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """The format is by default that of the file's suffix."""
        write_atomically(path, utf8(self.to_text(format_for(os.fspath(path), format))))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Findings":
        """What a search of any release wrote as JSON."""
        stored = versioned_json(read_bytes(path), path, FORMAT)
        try:
            parts = {field.name: stored[field.name] for field in dataclasses.fields(cls)}
            for name in ("codewords", "trapping_sets"):
                parts[name] = tuple(map(_structure, parts[name]))
            for name in ("codeword_counts", "trapping_set_counts"):
                counts = (Count(_structure(one["nearest"]), one["count"]) for one in parts[name])
                parts[name] = tuple(counts)
            parts["warnings"] = tuple(parts["warnings"])
            found = cls(**parts)
            found.to_text()
        except (KeyError, TypeError, ValueError) as error:
            cause = f"{type(error).__name__} {error}"
            raise InputError(f"{path} is not a search's result, or is damaged: {cause}") from None
        return found

    def __repr__(self) -> str:
        return self.to_text().rstrip()

    def _json(self) -> str:
        head = {"format": FORMAT, "version": __version__, "note": LOWER_BOUNDS}
        return json.dumps(head | vars(self), default=vars, allow_nan=False) + "\n"

    def _csv(self) -> str:
        file = io.StringIO()
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["kind", *(column.name for column in dataclasses.fields(Structure))])
        for found in (*self.codewords, *self.trapping_sets):
            lists = {
                "support": " ".join(map(str, found.support)),
                "found_by": "; ".join(found.found_by),
            }
            writer.writerow(
                ["trapping set" if found.b else "codeword", *(vars(found) | lists).values()]
            )
        return file.getvalue()

    def _summary(self, markdown: bool) -> str:
        link = self.link
        level = "" if self.ebn0_db is None else f", set for Eb/N0 = {self.ebn0_db:g} dB"
        ended = f"{self.rounds} round(s) in {self.seconds:.1f}s (stop: {self.stop})"
        heading = {
            "code": f"{link['code']} (n={link['n']}, k={link['k']})",
            "decoder": f"{link['decoder']}{level}",
            "symmetries": str(self.symmetries),
            "run": f"{ended}, seed {self.seed}, rareber {__version__}",
        }
        line = "- **{}**: `{}`" if markdown else "{:<12} {}"
        blocks = [[line.format(*pair) for pair in heading.items()]]
        for name, counts in (
            ("codewords", self.codeword_counts),
            ("trapping sets", self.trapping_set_counts),
        ):
            rows = [[name, "count", "distance", "found by", "support of the first, from 0"]]
            rows += [_cells(count) for count in _leading(counts)]
            blocks.append(_aligned(rows, markdown) if counts else [f"no {name} found"])
        notes = [f"note: {LOWER_BOUNDS}", *(f"warning: {text}" for text in self.warnings)]
        blocks.append([f"- {note}" for note in notes] if markdown else notes)
        return "\n\n".join("\n".join(block) for block in blocks) + "\n"


def _structure(stored: dict[str, Any]) -> Structure:
    parts = (stored[field.name] for field in dataclasses.fields(Structure))
    return Structure(*(tuple(part) if isinstance(part, list) else part for part in parts))  # type: ignore[arg-type]


def _leading(counts: tuple[Count, ...]) -> list[Count]:
    """The nearest labels, and the small trapping sets with the least b for their a."""
    least = dict(sorted(((c.nearest.a, c.nearest.b) for c in counts), reverse=True))
    return [
        count
        for place, count in enumerate(counts)
        if place < _SHOWN_LABELS
        or (count.nearest.a <= _SMALL_SET and least[count.nearest.a] == count.nearest.b > 0)
    ]


def _cells(count: Count) -> list[str]:
    found = count.nearest
    support = " ".join(map(str, found.support[:_SHOWN_BITS])) + " ..." * (
        found.weight > _SHOWN_BITS
    )
    label = f"({found.a},{found.b})" if found.b else f"weight {found.weight}"
    return [
        label,
        f">= {count.count:,}",
        "-" if found.distance is None else f"{found.distance:.2f}",
        ", ".join(found.found_by),
        support,
    ]


def _aligned(rows: list[list[str]], markdown: bool) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if markdown:
        rows = [rows[0], ["-" * width for width in widths], *rows[1:]]
    filled = [list(map(str.ljust, row, widths)) for row in rows]
    return [f"| {' | '.join(row)} |" if markdown else "  ".join(row).rstrip() for row in filled]
