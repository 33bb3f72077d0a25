"""An `aff3ct` on the PATH, with its fastest source, modem and channel."""

import re
import resource
import shutil
import subprocess
import tempfile
from pathlib import Path

import rareber as rb
from rareber.codes.polar_tables import reliability_order

from .rows import Count, Row

_COMMON = "--sim-type BFER --no-colors -t 1 -e 2000000000 --ter-freq 0"
_FAST = "--mdm-implem FAST --chn-implem FAST"
_CRC_24C = "--crc-poly 0xB2B117 --crc-size 24 --crc-implem FAST"


def version() -> str | None:
    if shutil.which("aff3ct") is None:
        return None
    text = subprocess.run(["aff3ct", "--version"], capture_output=True, text=True).stdout
    return match[0] if (match := re.search(r"v\d[\w.-]*", text)) else "unknown version"


def errors_on(row: Row) -> str:
    """Which bits of an LDPC word are the message is a convention, so all of them count."""
    return "codeword" if "LDPC" in row.peers["aff3ct"] else "message"


def _alist(matrix) -> str:
    halves = [[row.nonzero()[0] + 1 for row in side] for side in (matrix.T, matrix)]
    degrees = [[len(row) for row in half] for half in halves]
    lines = [matrix.shape[::-1], map(max, degrees), *degrees]
    for half, sizes in zip(halves, degrees, strict=True):
        lines += [[*row, *[0] * (max(sizes) - len(row))] for row in half]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def _code_words(row: Row, link: rb.Link, folder: Path) -> list[str]:
    settings, file = row.peers["aff3ct"], folder / "code.txt"
    words, k = settings.split(), link.k
    if "INTER" in words:
        words += ["-F", "16"]
    if "LDPC" in words:
        file.write_text(_alist(link._code.parity_check.toarray()))
        words += ["--sim-coded", "--dec-h-path", str(file)] + ["--enc-type", "LDPC_H"] * (
            not row.zero_word
        )
    if "POLAR" in words:
        best_first = " ".join(map(str, reliability_order(link.n)[::-1]))
        file.write_text(f"{link.n}\nawgn\n0.5\n{best_first}\n")
        words += ["--enc-fb-gen-method", "FILE", "--enc-fb-awgn-path", str(file)]
        if link._code.layout.crc:
            words, k = words + _CRC_24C.split(), k + 24
    source = "--src-type AZCW" if row.zero_word else "--src-implem FAST"
    return [*words, *source.split(), "-N", str(link.n), "-K", str(k)]


def count(row: Row, link: rb.Link, seconds: float) -> Count:
    """The cost of starting, measured on a run of one frame, is taken off."""

    def run(*limit: str) -> Count:
        snr = ["-m", str(row.ebn0_db), "-M", str(row.ebn0_db + 0.01), "-s", "1"]
        command = ["aff3ct", *_COMMON.split(), *_FAST.split(), *words, *snr, *limit]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        done = subprocess.run(command, capture_output=True, text=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        lines = [line for line in done.stdout.splitlines() if "||" in line and line[0] != "#"]
        # It only warns of a flag that it does not know, and then runs another link.
        if not lines or "Unknown argument" in done.stderr:
            raise RuntimeError(f"aff3ct gave no result: {done.stderr}")
        frames, _, errors = map(float, lines[-1].split("||")[1].split("|")[:3])
        cpu = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        return Count(int(frames), int(errors), cpu)

    with tempfile.TemporaryDirectory() as folder:
        words = _code_words(row, link, Path(folder))
        start, whole = run("--sim-max-fra", "1"), run("--sim-stop-time", str(round(seconds)))
    return Count(whole.frames, whole.errors, whole.cpu_seconds - start.cpu_seconds)
