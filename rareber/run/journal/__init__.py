"""A record of plans and of the sums of finished chunks. Its format is in docs/long-runs.md."""

import dataclasses
import functools
import json
import os
import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from rareber.errors import InputError
from rareber.results.curve import Curve
from rareber.results.points import Point
from rareber.results.stored import damage_named
from rareber.run.build import build
from rareber.run.journal.attempt import Attempt
from rareber.run.journal.contents import Contents
from rareber.run.journal.entry import Entry
from rareber.run.journal.file import LockedFile
from rareber.run.journal.identity import check_same
from rareber.run.journal.lines import FORMAT, Lines, Path, Record, record_of
from rareber.run.journal.plans import Upgrade

# A file is rewritten once it has doubled, and grown by this much more.
_SLACK_BYTES = 1 << 18


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"the journal must be the path of a file, not {path!r}")
    return path


def stored_seed(path: Path) -> int | None:
    """The seed of the journal at `path`, if there is one yet."""
    if not os.path.isfile(checked_path(path)):
        return None
    try:
        with open(path, "rb") as file, damage_named(path, "journal"):
            block = next(iter(Lines(file, path)), None)
            return record_of(block[0])["seed"] if block else None
    except OSError as error:
        raise InputError(f"cannot read the journal {path}: {error.strerror}") from None


class Journal:
    """An open journal, locked, and known to be of this run's link, method and seed."""

    def __init__(
        self, path: Path, blank: Curve, identity: Mapping[str, Any], upgrade: Upgrade | None
    ) -> None:
        self._upgrade, self._settings = upgrade, dict(blank.settings)
        self._file, self._writing = LockedFile(checked_path(path)), threading.RLock()
        self._full_size = _SLACK_BYTES
        header = {"journal": "rareber", "format": FORMAT, **blank._header(), "identity": identity}
        try:
            self._contents = contents = Contents(self._file.raw, path)
            self._attempts: defaultdict[str, list[Attempt]] = defaultdict(list)
            with damage_named(path, "journal"):
                for attempt in contents.attempts.values():
                    self._attempts[attempt.record["plan"]].append(attempt)
                if contents.header:
                    check_same(contents.header, json.loads(json.dumps(header)), path)
            if not contents.header:
                self._append(header)
        except BaseException:
            self._file.close()
            raise
        self.notes = contents.notes

    def _append(self, record: Record) -> None:
        with self._writing:
            self._file.append(record)
            self._contents.take(record)
            if self._file.size > self._full_size:
                self._file.replace(self._contents.records())
                self._full_size = 2 * self._file.size + _SLACK_BYTES

    def entry(self, job: str, context: object, keeps_failures: bool, fingerprint: str) -> Entry:
        """The part for the job of this name. Its plan may refer to the parts of `context`."""
        return Entry(
            self._attempts[job],
            functools.partial(self._begin, job),
            self._append,
            self._writing,
            context,
            keeps_failures,
            build() + fingerprint,
            self._upgrade,
        )

    def _begin(self, job: str, record: Record) -> Attempt:
        with self._writing:
            number = self._contents.last_attempt + 1
            self._append({"plan": job, "attempt": number, **record})
            return self._contents.attempts[number]

    def add_points(self, entry: Entry, places: list[str], points: Sequence[Point]) -> None:
        """Results as they stand, which a later release can show without their plan."""
        self._append(
            {
                "points": [dataclasses.asdict(point) for point in points],
                "attempt": entry.attempt and entry.attempt.record["attempt"],
                "places": places,
                "settings": self._settings,
            }
        )

    def close(self) -> None:
        with self._writing:
            self._file.close()
