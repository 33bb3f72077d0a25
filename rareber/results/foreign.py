"""Curves that other tools wrote: AFF3CT's table, and any table of SNRs and rates with a heading."""

import math
import os
import re
from pathlib import Path
from typing import Any

from scipy.special import betainccinv, betaincinv

from rareber.errors import InputError
from rareber.files import text
from rareber.files.source import located, read_bytes
from rareber.results.curve import Curve
from rareber.results.points import CONFIDENCE, Point

# Headings, in lower case and with letters and digits alone, and what each column holds.
_COLUMNS = {
    "ebn0_db": r"eb[ns]?[0o](db)?|ebn[0o](in)?(db)?",
    "esn0_db": r"esn[0o](in)?(db)?",
    "crossover": r"ep|crossover",
    "at": r"snr(in)?(db)?|at",
    "per": r"[fp]er|bler|wer|(frame|packet|block)errorrate",
    "ber": r"ber|biterrorrate",
    "ser": r"ser|symbolerrorrate",
    "frames": r"fra|(frames|packets|blocks)",
    "errors": r"fe|(frame|packet|block)errors",
}
_AXES, _METRICS = ("ebn0_db", "esn0_db", "crossover", "at"), ("per", "ber", "ser")
_TAIL = (1 - CONFIDENCE) / 2


def _cells(line: str, separator: str | None) -> list[str]:
    cells = [cell.strip(" \t\"'") for cell in line.replace("||", "|").split(separator)]
    return cells[1:] if separator == "|" and not cells[0] else cells


def _heading(line: str) -> tuple[str | None, dict[str, int]] | None:
    """The separator and the columns, if the line names an axis and a rate."""
    line = line.lstrip("#% ")
    separator = next((mark for mark in "|\t;," if mark in line), None)
    if separator is None:
        line = re.sub(r"\s+[(\[]dB[)\]]", "", line, flags=re.I)
    columns: dict[str, int] = {}
    for place, cell in enumerate(_cells(line, separator)):
        plain = re.sub(r"[^a-z0-9]", "", cell.lower())
        for name in (name for name, pattern in _COLUMNS.items() if re.fullmatch(pattern, plain)):
            if name in columns:
                raise InputError(f"two columns hold {text.quoted(cell)}: keep one")
            columns[name] = place
    return (separator, columns) if columns.keys() & _AXES and columns.keys() & _METRICS else None


def _point(row: dict[str, float], metric: str) -> Point:
    """Only counted frames give an interval."""
    value, frames = row[metric], row.get("frames", 0.0)
    if not 0 <= value <= 1:
        raise InputError(f"an error rate is from 0 to 1, not {value:g}")
    errors = row.get("errors", round(value * frames))
    error, low, high = 0.0, value, value
    if metric == "per" and 0 < frames >= errors >= 0:
        error = math.sqrt(value * (1 - value) / frames)
        low = min(float(betaincinv(errors, frames - errors + 1, _TAIL)), value) if errors else 0.0
        high = float(betainccinv(errors + 1, frames - errors, _TAIL)) if errors < frames else 1.0
    place: dict[str, Any] = {axis: row.get(axis) for axis in _AXES}
    place["at"] = next(row[axis] for axis in _AXES if axis in row)
    interval: dict[str, Any] = {"std_error": error, "ci_low": low, "ci_high": max(high, value)}
    run: dict[str, Any] = {"samples": int(frames), "gain": 1.0, "seconds": 0.0, "stop": "-"}
    return Point(**place, **interval, **run, metric=metric, method="other tool", value=value)


def _rows(lines: list[str]) -> list[tuple[int, dict[str, float]]]:
    rows, heading = [], None
    for number, line in enumerate(lines, 1):
        with located(f"line {number}"):
            if found := _heading(line):
                heading = found
                continue
            if heading is None or line.lstrip().startswith(("#", "%")):
                continue
            separator, columns = heading
            cells = _cells(line, separator)
            # A comma that separates nothing is a decimal one.
            figures = [text.number(c if separator == "," else c.replace(",", ".")) for c in cells]
            if not any(figure is not None for figure in figures):
                continue
            row = {name: (figures + [None] * place)[place] for name, place in columns.items()}
            if missing := [
                n for n, figure in row.items() if not math.isfinite(figure or 0) or figure is None
            ]:
                raise InputError(f"it has no number in column {columns[missing[0]] + 1}")
            rows.append((number, {name: float(figure or 0) for name, figure in row.items()}))
    return rows


def foreign_curves(path: str | os.PathLike[str]) -> list[Curve]:
    """One for each rate that the file has, and for each run of rows whose axis starts again."""
    with located(os.fspath(path)):
        rows = _rows(text.decode(read_bytes(path)).split("\n"))
        if not rows:
            raise InputError(
                "it is not a result in JSON, nor a journal, and has no rows under a heading that "
                "names an axis (Eb/N0, Es/N0, SNR or crossover) and a rate (FER, PER, BER or SER)"
            )
        runs: dict[tuple[str, str], list[list[Point]]] = {}
        for number, row in rows:
            axis = next(axis for axis in _AXES if axis in row)
            for metric in (metric for metric in _METRICS if metric in row):
                with located(f"line {number}"):
                    point = _point(row, metric)
                own = runs.setdefault((metric, axis), [[]])
                own += [[]] * any(earlier.at == point.at for earlier in own[-1])
                own[-1].append(point)
    link = {"source": Path(path).name}
    return [
        Curve(tuple(points), link, {"method": "other tool", "axis": axis}, 0)
        for (_, axis), own in runs.items()
        for points in own
    ]
