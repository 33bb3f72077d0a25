"""All that a journal says, without the lines that later ones have made needless."""

import itertools
from collections.abc import Iterator
from typing import IO

from rareber.errors import InputError
from rareber.results.curve import Curve, checked, stored_point
from rareber.results.stored import damage_named
from rareber.run.journal import chunk_lines
from rareber.run.journal.attempt import Attempt
from rareber.run.journal.lines import FORMAT, Lines, Path, Record, record_of


class Contents:
    def __init__(self, file: IO[bytes], path: Path) -> None:
        self.path, self.last_attempt = path, 0
        self.header: Record | None = None
        self.attempts: dict[int, Attempt] = {}
        # For each attempt its longest run, in the order in which they were last written to.
        self._results: dict[tuple[object, ...], Record] = {}
        self._folders: dict[int, chunk_lines.Folder] = {}
        lines = Lines(file, path)
        with damage_named(path, "journal"):
            for block in lines:
                self._read(block)
        self.notes: tuple[str, ...] = ()
        if count := lines.skipped:
            which = "a torn or damaged line" if count == 1 else f"{count:,} torn or damaged lines"
            self.notes = (f"skipped {which} of the journal {path}, and whatever stood only there",)

    def _read(self, block: list[bytes]) -> None:
        for are_chunks, bodies in itertools.groupby(
            block, lambda body: body.startswith(chunk_lines.OPENING)
        ):
            if not are_chunks:
                for body in bodies:
                    self.take(record_of(body))
                continue
            for number, table in chunk_lines.tables(list(bodies)):
                self.last_attempt = max(self.last_attempt, number)
                if number in self._folders:
                    self._folders[number].take(table)

    def take(self, record: Record) -> None:
        number = record.get("attempt") or 0
        self.last_attempt = max(self.last_attempt, number)
        if self.header is None:
            self.header = record
        elif "plan" in record:
            self.attempts[number] = Attempt(record)
            self._folders[number] = chunk_lines.Folder(self.attempts[number])
        elif "chunks" in record and number in self.attempts:
            self.attempts[number].take(record)
        elif "points" in record:
            key = number, *record["places"]
            runs = record, self._results.pop(key, record)
            self._results[key] = max(runs, key=lambda run: run["points"][0]["samples"])

    def records(self) -> Iterator[Record]:
        """The fewest lines that say the same."""
        assert self.header is not None
        yield self.header | {"format": FORMAT}
        for attempt in self.attempts.values():
            attempt.thin()
            yield attempt.record
            yield from map(attempt.line, attempt.all_spans())
        yield from self._results.values()

    def curve(self) -> Curve:
        """For each point, the longest run of the attempt that was written to last."""
        if (header := self.header) is None:
            raise InputError(f"the journal {self.path} holds no whole line")
        with damage_named(self.path, "journal"):
            results = list(self._results.values())
            latest = {
                place: stored_point(fields)
                for record in results
                for place, fields in zip(record["places"], record["points"], strict=True)
            }
            points = sorted(
                latest.values(), key=lambda p: (p.n or 0, p.k or 0, p.at or p.esn0_db or 0)
            )
            run = (results[-1] if results else header)["settings"], header["seed"]
            return checked(
                Curve(tuple(points), header["link"], *run, header["version"], self.notes)
            )
