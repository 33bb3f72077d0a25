"""Measure rareber and each installed peer in one run, and write reports/peers.md."""

import argparse
import math
import platform
import re
import sys
import time
from pathlib import Path

import rareber as rb

from ..ldpc_and_bch import ETHERNET
from . import aff3ct, libraries
from .rows import ROWS, Count, Row

_MOST_STANDARD_ERRORS = 3.5
_HEADLINE_DB, _PUBLISHED = 4.5, 4.06e-9
_COLUMNS = "link | Eb/N0 | words | peer | its frames/s | ours | ratio | its PER | ours | z"


def _ours(row: Row, link: rb.Link, seconds: float, errors_on: str) -> Count:
    method = "mc" if row.zero_word else "mc:shortcut=false"
    options = {"ebn0_db": row.ebn0_db, "method": method, "precision": None, "workers": 1, "rng": 1}
    rb.estimate(link, max_samples=1000, **options)
    started = time.process_time()
    (point,) = rb.estimate(link, max_time=seconds, errors_on=errors_on, **options)
    return Count(point.samples, round(point.value * point.samples), time.process_time() - started)


def _z(a: Count, b: Count) -> float:
    """The difference of the two rates in standard errors, taken at their pooled rate."""
    rate = (a.errors + b.errors) / (a.frames + b.frames)
    error = math.sqrt(rate * (1 - rate) * (1 / a.frames + 1 / b.frames))
    return (a.errors / a.frames - b.errors / b.frames) / error if error else 0.0


def _speed(count: Count) -> float:
    return count.frames / count.cpu_seconds


def _line(row: Row, peer: str, ours: Count, theirs: Count) -> str:
    rates = [f"{c.errors / c.frames:.2e}" if c.errors else "none seen" for c in (theirs, ours)]
    cells = [row.name, f"{row.ebn0_db:g} dB", "zero" if row.zero_word else "random", peer]
    cells += [f"{float(f'{_speed(count):.3g}'):,.0f}" for count in (theirs, ours)]
    cells += [f"**{_speed(ours) / _speed(theirs):.1f}**", *rates, f"{_z(ours, theirs):+.1f}"]
    return f"| {' | '.join(cells)} |"


def _headline(their_speed: float | None) -> str:
    link = rb.Link(**ETHERNET)
    rb.estimate(link, ebn0_db=_HEADLINE_DB, max_samples=1000, rng=0)
    started = time.process_time()
    (point,) = rb.estimate(link, ebn0_db=_HEADLINE_DB, rng=1)
    seconds = time.process_time() - started
    text = (
        f"## A deep point\n\nThe 802.3an code at {_HEADLINE_DB} dB, with default settings and "
        f"seed 1: {point.value:.2e} ± {point.precision:.0%} by `{point.method}`, in {seconds:.0f} "
        f"CPU seconds. AFF3CT's published value, from 100 errors, is {_PUBLISHED:.2e} ± 10%."
    )
    if their_speed:
        hours = 100 / _PUBLISHED / their_speed / 3600
        text += f" At its speed above, that takes {hours:.0f} CPU hours."
    return f"{text}\n"


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    name = re.search(r"model name\s*: (.*)", text)
    vectors = " with AVX-512" if "avx512f" in text else " with AVX2" if "avx2" in text else ""
    return (name[1] if name else platform.processor()) + vectors


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=4, help="for each tool on each link")
    parser.add_argument("--report-dir", type=Path, default=Path(__file__).parents[2] / "reports")
    options = parser.parse_args()
    peers = {
        "aff3ct": (aff3ct.version(), aff3ct.count),
        "sionna": (libraries.version("sionna-no-rt", "sionna"), libraries.count_sionna),
        "ldpc": (libraries.version("ldpc"), libraries.count_ldpc),
    }
    installed = {name: f"{name} {version}" for name, (version, _) in peers.items() if version}
    if not installed:
        print("No peer is installed, so nothing was written. See docs/performance.md.")
        return 0

    lines, differing, headline_speed = [], [], None
    for row in ROWS:
        code = row.link["code"]
        if isinstance(code, Path) and not code.exists():
            print(f"Skipping {row.name}: {code.name} is absent")
            continue
        link = rb.Link(**row.link)
        for name in filter(row.peers.__contains__, installed):
            theirs = peers[name][1](row, link, options.seconds)
            errors_on = aff3ct.errors_on(row) if name == "aff3ct" else "message"
            ours = _ours(row, link, options.seconds, errors_on)
            lines.append(_line(row, name, ours, theirs))
            print(lines[-1], flush=True)
            if abs(_z(ours, theirs)) > _MOST_STANDARD_ERRORS:
                differing.append(f"{name} on {row.name}")
            if row.link is ETHERNET and row.ebn0_db == _HEADLINE_DB:
                headline_speed = _speed(theirs)

    verdict = f"**The rates differ for {'; '.join(differing)}.**" if differing else "All agree."
    blocks = [
        "# Speed beside the peers\n",
        f"Plain Monte Carlo with BPSK in AWGN, in frames for each CPU second of one thread, over "
        f"{options.seconds:g} s a cell. rareber and AFF3CT run their whole chains; "
        "for Sionna and ldpc only the decoder is timed. z is our packet error rate minus the "
        f"peer's, in standard errors, and up to {_MOST_STANDARD_ERRORS} counts as agreement. "
        f"Beside AFF3CT, an LDPC frame fails on any code bit. {verdict}\n",
        f"Versions: rareber {rb.__version__}, {', '.join(installed.values())}. "
        f"Processor: {_processor()}. "
        "`python -m asv_benchmarks.peers` writes this page.\n",
        "\n".join([f"| {_COLUMNS} |", "|---" * 4 + "|--:" * 6 + "|", *lines, ""]),
        *([_headline(headline_speed)] if ETHERNET["code"].exists() else []),
    ]
    options.report_dir.mkdir(parents=True, exist_ok=True)
    (options.report_dir / "peers.md").write_text("\n".join(blocks), encoding="utf-8")
    return 1 if differing else 0


if __name__ == "__main__":
    sys.exit(main())
