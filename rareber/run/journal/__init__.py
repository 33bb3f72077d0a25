"""An append-only record of plans and finished chunks. Its format is in docs/long-runs.md."""

import dataclasses
import functools
import json
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from rareber.errors import InputError
from rareber.results.curve import Curve, format_of, stored_point
from rareber.results.points import Point
from rareber.run.build import build
from rareber.run.journal.entry import Attempt, Entry
from rareber.run.journal.identity import check_same
from rareber.run.journal.lines import LockedFile, Path, Record, records
from rareber.run.journal.plans import Upgrade
from rareber.run.runner import Chunk

_HEADER_BYTES = 1 << 22


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"the journal must be the path of a file, not {path!r}")
    return path


def stored_seed(path: Path) -> int | None:
    """The seed of the journal at `path`, if there is one yet."""
    if not os.path.isfile(checked_path(path)):
        return None
    try:
        with open(path, "rb") as file:
            header = next(records(file.read(_HEADER_BYTES), path), None)
    except OSError as error:
        raise InputError(f"cannot read the journal {path}: {error.strerror}") from None
    return header["seed"] if header else None


def curve_of(content: bytes, path: Path) -> Curve:
    """The points that a journal has recorded: for each, the longest run of its latest plan."""
    stored = records(content, path)
    if (header := next(stored, None)) is None:
        raise InputError(f"the journal {path} holds no whole line")
    results = [record for record in stored if "points" in record]
    # Of a job's attempts, the one that was written to last counts, with its longest run.
    last_written = {record["attempt"]: place for place, record in enumerate(results)}
    results.sort(key=lambda r: (last_written[r["attempt"]], r["points"][0]["samples"]))
    latest = {
        place: stored_point(fields)
        for record in results
        for place, fields in zip(record["places"], record["points"], strict=True)
    }
    points = tuple(
        sorted(latest.values(), key=lambda p: (p.n or 0, p.k or 0, p.at or p.esn0_db or 0))
    )
    settings = results[-1]["settings"] if results else header["settings"]
    return Curve(points, header["link"], settings, header["seed"], header["version"])


class Journal:
    """An open journal, locked, and known to be of this run's link, method and seed."""

    def __init__(
        self, path: Path, blank: Curve, identity: Mapping[str, Any], upgrade: Upgrade | None
    ) -> None:
        self._upgrade = upgrade
        self._file, self._settings = LockedFile(checked_path(path)), dict(blank.settings)
        self._attempts: defaultdict[str, list[Attempt]] = defaultdict(list)
        self._last_attempt = 0
        run = blank._header()
        header = {"journal": "rareber", "format": format_of(run), **run, "identity": identity}
        try:
            if stored := self._file.read():
                check_same(stored[0], json.loads(json.dumps(header)), path)
                self._take_in(stored[1:])
            else:
                self._file.append(header)
        except BaseException:
            self._file.close()
            raise

    def _take_in(self, stored: Iterable[Record]) -> None:
        by_number: dict[int, Attempt] = {}
        for record in stored:
            number = record.get("attempt") or 0
            self._last_attempt = max(self._last_attempt, number)
            if "plan" in record:
                by_number[number] = Attempt(record, seconds=record["seconds"])
                self._attempts[record["plan"]].append(by_number[number])
            elif "chunk" in record and (attempt := by_number.get(number)):
                sums = np.ravel(record["sums"]).tolist()
                attempt.chunks[Chunk(record["chunk"], record["size"])] = record["samples"], sums
                attempt.seconds = record["seconds"]

    def _begin(self, job: str, record: Record) -> Attempt:
        self._last_attempt += 1
        attempt = Attempt({"plan": job, "attempt": self._last_attempt, **record})
        self._file.append(attempt.record)
        return attempt

    def entry(self, job: str, context: object, keeps_failures: bool, fingerprint: str) -> Entry:
        """The part for the job of this name. Its plan may refer to the parts of `context`."""
        begin = functools.partial(self._begin, job)
        return Entry(
            self._attempts[job],
            begin,
            self._file.append,
            context,
            keeps_failures,
            build() + fingerprint,
            self._upgrade,
        )

    def add_points(self, entry: Entry, places: list[str], points: Sequence[Point]) -> None:
        """Results as they stand, which a later release can show without their plan."""
        fields = [dataclasses.asdict(point) for point in points]
        self._file.append(
            {
                "points": fields,
                "attempt": entry.attempt,
                "places": places,
                "settings": self._settings,
            }
        )

    def close(self) -> None:
        self._file.close()
