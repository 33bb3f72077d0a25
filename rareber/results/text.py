"""A curve as a table, as markdown and as CSV."""

import csv as csv_module
import dataclasses
import io
import itertools
import math
import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rareber.results.points import Point
from rareber.spec import write_value

Header = Mapping[str, Any]
_WORD_COLUMNS = ("method", "stop")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_BLIND_SPOTS = {
    "anneal": "note: anneal can miss a kind of failure that is very rare at its start, such as an "
    "error floor",
    "guard": "note: guard can still miss an error floor whose structures its search did not find",
}


def _modulation(link: Header) -> str:
    words = [link["modulation"]]
    if digest := link.get("modulation_digest"):
        size = f"{link['modulation_points']} points in {link['modulation_dimensions']}-D"
        words[0] += f" ({size}{', unequal priors' if link['priors'] else ''}, digest {digest})"
    words.append("unit mean energy")
    if link["filler_bits"]:
        words.append(f"with {link['filler_bits']} filler bit(s)")
    return ", ".join(words)


def _band(settings: Header) -> list[tuple[str, str]]:
    if "band" not in settings:
        return []
    if converses := settings["band"]["converses"]:
        best = f"the higher of {' and '.join(converses)}" if converses[1:] else converses[0]
        words = f"the best code of this size lies between rcu and the converse, {best}"
    else:
        words = "some code of this size reaches rcu; no converse holds here"
    return [("band", f"{words}; gaps are in dB, at the same error rate")]


def _describe_bound(header: Header, channel: str) -> list[tuple[str, str]]:
    link, settings = header["link"], header["settings"]
    seed = f", seed {header['seed']}" if settings["method"].startswith("rcu") else ""
    return [
        ("bound", settings["bound"]),
        ("code", "any with k message bits in n symbols, with maximum-likelihood decoding"),
        ("modulation", _modulation(link)),
        ("channel", channel),
        ("conventions", "Eb/N0 per message bit" + "; 95% intervals" * bool(seed)),
        ("run", f"{settings['method']}{seed}, rareber {header['version']}"),
    ]


def _describe_simulator(link: Header) -> list[tuple[str, str]]:
    draws = (f"{count} × {draw}" if count > 1 else draw for draw, count in link["draws"].items())
    errors = (
        f"in the {link['bits']} bit(s) that it returns" if link["bits"] else "as it returns them"
    )
    return [
        ("simulator", link["simulator"]),
        *([("code", link["code"])] if link["code"] else []),
        ("draws", ", ".join(draws)),
        ("errors", errors),
        ("conventions", "the function gets each point's value as given; 95% intervals"),
    ]


def describe(header: Header) -> list[tuple[str, str]]:
    """The link, and the conventions on which published curves most often differ."""
    link, settings = header["link"], header["settings"]
    if "source" in link:
        return [("source", f"{link['source']}, from another tool, under its own conventions")]
    run = f"{settings['method']}, seed {header['seed']}, rareber {header['version']}"
    if "simulator" in link:
        return [*_describe_simulator(link), ("run", run)]
    channel = link["channel"]
    if channel.startswith(("rayleigh", "nakagami")):
        channel += ", unit mean power, known to the receiver"
    if channel.startswith("bec"):
        channel += ", whose crossover is the erasure probability e^(-E/N0) of a sent bit"
    if "bound" in settings:
        return _describe_bound(header, channel)
    if settings["errors_on"] == "symbol":
        code, decoder = "uncoded, one symbol a frame", "the most probable symbol (MAP)"
        errors = "in symbols, sending random symbols"
        measure = "the priors' entropy" if link["priors"] else f"log2 {link['modulation_points']}"
        conventions = f"Eb/N0 with {link['message_bits_per_symbol']:.5g} bits a symbol ({measure})"
    else:
        note = f"; {link['code_note']}" if link.get("code_note") else ""
        code, decoder = f"{link['code']} (n={link['n']}, k={link['k']}{note})", link["decoder"]
        zero_word = "the all-zero word (the link is symmetric)"
        sent = zero_word if settings["zero_word"] else "random messages"
        errors = f"in {settings['errors_on']} bits, sending {sent}"
        conventions = "Eb/N0 per message bit; LLR = log P(0)/P(1)"
    return [
        ("code", code),
        ("decoder", decoder),
        ("modulation", _modulation(link)),
        ("channel", channel),
        ("errors", errors),
        *_band(settings),
        ("conventions", f"{conventions}; 95% intervals"),
        ("run", run),
    ]


def _decibels(value: float) -> str:
    return f"{value:.2f}" if round(value, 2) == round(value, 9) else f"{value:.3f}"


def where(point: Any) -> str:
    """A point's place, in a few characters."""
    if point.at is None:
        return f"{_decibels(point.ebn0_db)} dB"
    return f"{point.at:.10g}{' dB' * (point.ebn0_db is not None or point.esn0_db is not None)}"


def _place_cells(point: Point) -> dict[str, str]:
    cells = {} if point.n is None else {"n": str(point.n), "k": str(point.k)}
    if point.ebn0_db is not None:
        cells["Eb/N0"] = _decibels(point.ebn0_db)
    if point.esn0_db is not None:
        cells["Es/N0"] = f"{point.esn0_db:.2f}" if cells else _decibels(point.esn0_db)
    if point.crossover is not None:
        cells["crossover"] = f"{point.crossover:.3g}"
    return cells or {"at": where(point)}


def size(point: Point) -> str:
    """What tells a bound's point from others at its SNR."""
    return "" if point.n is None else f"n={point.n}, k={point.k}, "


def value(point: Point, digits: int, zero: str = "0") -> str:
    """The value, or where that has underflowed, what its logarithm says."""
    if point.value or "log10_value" not in point.details:
        return f"{point.value:.{digits}e}" if point.value else zero
    power = math.floor(point.details["log10_value"])
    mantissa, carry = f"{10 ** (point.details['log10_value'] - power):.{digits}e}".split("e")
    return f"{mantissa}e{power + int(carry)}"


# Columns for the details that have one: the heading, and the format.
_DETAILS = {
    "snr_std_error_db": ("SE in dB", ".2g"),
    "bias": ("bias", "+.2%"),
    "achievability": ("rcu", ".1e"),
    "converse": ("converse", ".1e"),
    "achievability_gap_db": ("gap to rcu", "+.2f"),
    "gap_db": ("gap to converse", "+.2f"),
}


def _cells(point: Point) -> dict[str, str]:
    digits = 2 + (point.precision < 0.005) + (point.precision < 0.0005)
    place = _place_cells(point)
    if point.metric == "capacity":
        return place | {"bits a symbol": f"{point.value:.5g}"}
    if point.n is not None and point.method not in ("rcu", "pilot"):
        return place | {point.metric.upper(): value(point, 3)}
    error = point.precision if point.value else point.details.get("relative_std_error")
    return place | {
        point.metric.upper(): value(point, digits),
        "95% interval": f"{point.ci_low:.{digits}e} .. {point.ci_high:.{digits}e}",
        "rel. SE": "-" if error is None else f"{error:.{digits - 1}%}",
        **{
            heading: format(point.details[name], form)
            for name, (heading, form) in _DETAILS.items()
            if name in point.details
        },
        "method": point.method,
        "samples": f"{point.samples:.1e}" if point.samples >= 10**5 else str(point.samples),
        "gain": f"{point.gain:.1e}" if point.gain >= 1000 else f"{point.gain:.1f}",
        "time": f"{point.seconds:.1f}s",
        "stop": point.stop,
    }


def _grid(points: Sequence[Point], escaped: Callable[[str], str] = str) -> list[list[str]]:
    """The heading and the rows, padded so that the columns line up."""
    cells = [_cells(point) for point in points]
    columns = []
    for name in dict.fromkeys(itertools.chain(*sorted(cells, key=len, reverse=True))):
        column = [escaped(name), *(escaped(row.get(name, "-")) for row in cells)]
        pad = str.ljust if name in _WORD_COLUMNS else str.rjust
        columns.append([pad(cell, max(map(len, column))) for cell in column])
    return [list(row) for row in zip(*columns, strict=True)]


def rows(points: Sequence[Point]) -> list[str]:
    return ["  ".join(row).rstrip() for row in _grid(points)]


def warnings(points: Sequence[Point]) -> list[str]:
    return [
        f"warning at {size(point)}{where(point)}: {warning}"
        for point in points
        for warning in point.warnings
    ]


def _by_iteration(point: Point) -> str:
    columns = (point.table[name] for name in ("iterations", "value", "std_error"))
    rates = (
        f"{count}: {rate:.2e} ± {error:.0e}" for count, rate, error in zip(*columns, strict=True)
    )
    return f"{where(point)}, by iteration: {', '.join(rates)}"


def _notes(points: Sequence[Point], more: Sequence[str]) -> list[str]:
    # A bound's reason does not depend on the SNR.
    places = [size(p) or f"{where(p)}, " for p in points]
    lines = (
        f"{at}{p.method}: {p.reason}" for at, p in zip(places, points, strict=True) if p.reason
    )
    reasons = list(dict.fromkeys(lines))
    limits = dict.fromkeys(_BLIND_SPOTS[p.method] for p in points if p.method in _BLIND_SPOTS)
    iterations = [_by_iteration(point) for point in points if "iterations" in point.table]
    return [*reasons, *iterations, *limits, *(f"note: {note}" for note in more), *warnings(points)]


def heading(header: Header) -> list[str]:
    return [f"{name:<12} {value}" for name, value in describe(header)]


def table(header: Header, points: Sequence[Point], notes: Sequence[str] = ()) -> str:
    blocks = [heading(header), rows(points), _notes(points, notes)]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines) + "\n"


def printable(value: Any) -> Any:
    """Text, also within dicts, with escapes for a terminal's controls and a file name's bytes."""
    if isinstance(value, dict):
        return {key: printable(item) for key, item in value.items()}
    if isinstance(value, str):
        return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], value)
    return value


def plain(words: str) -> str:
    """Users' text, such as a file's name, with nothing that markdown or HTML would act on."""
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", printable(" ".join(words.split())))


def markdown(header: Header, points: Sequence[Point], notes: Sequence[str] = ()) -> str:
    grid = _grid(points, plain)
    if grid:
        rule = ["-" * (len(c) - 1) + ("-" if c.strip() in _WORD_COLUMNS else ":") for c in grid[0]]
        grid.insert(1, rule)
    blocks = [
        [f"- **{name}**: {plain(value)}" for name, value in describe(header)],
        [f"| {' | '.join(row)} |" for row in grid],
        [f"- {plain(note)}" for note in _notes(points, notes)],
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines) + "\n"


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def csv(header: Header, points: Sequence[Point]) -> str:
    """Every row carries the link, so that files can be joined and need no comment lines."""
    link, seed = header["link"], {"seed": header["seed"]}
    if "simulator" in link:
        context = {"simulator": link["simulator"]} | seed
    else:
        context = {key: link[key] for key in ("code", "decoder", "modulation", "channel", "n", "k")}
        context |= {"errors_on": header["settings"]["errors_on"]} | seed
    file = io.StringIO()
    writer = csv_module.writer(file, lineterminator="\n")
    own = [f.name for f in dataclasses.fields(Point) if f.name not in ("table", "at", *context)]
    columns = ["at"] * ("simulator" in link) + own
    writer.writerow([*columns, *context])
    for point in points:
        details = "; ".join(f"{name}={write_value(value)}" for name, value in point.details.items())
        joined = {"warnings": "; ".join(point.warnings), "details": details}
        cells = dataclasses.asdict(point) | joined | context
        if point.n is not None:
            cells |= {"n": point.n, "k": point.k}
        writer.writerow(_inert(cells[name]) for name in [*columns, *context])
    return file.getvalue()
