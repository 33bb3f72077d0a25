"""Format 1 has a line for each chunk, and may have millions. They are added up as they are read."""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from rareber.numerics.buffers import Array
from rareber.run.journal.attempt import Attempt, Span
from rareber.run.journal.lines import record_of

OPENING = b'{"chunk":'
_FIELDS = ("chunk", "attempt", "size", "samples", "seconds")
_INDEX, _ATTEMPT, _SIZE, _SAMPLES, _SECONDS, _SUMS = range(6)
_NO_PART_OF_A_NUMBER = bytes(set(range(256)) - set(b"0123456789+-.e,\n"))


def _row(body: bytes) -> list[float]:
    record = record_of(body)
    return [*(record[name] for name in _FIELDS), *np.ravel(record["sums"]).tolist()]


def tables(bodies: list[bytes]) -> Iterator[tuple[int, Array]]:
    """A row for each line, with the attempt of each table."""
    # Without its keys, of which only an e is left in some, a line is CSV and reads much faster.
    text = b"\n".join(bodies).translate(None, _NO_PART_OF_A_NUMBER).replace(b",e", b",")
    table = None
    with contextlib.suppress(ValueError):
        table = np.loadtxt(text.decode().split("\n"), delimiter=",", comments=None, ndmin=2)
    if (
        table is not None
        and table[0].tolist() == _row(bodies[0])
        and not np.ptp(table[:, _ATTEMPT])
    ):
        yield int(table[0, _ATTEMPT]), table
        return
    for attempt, rows in itertools.groupby(map(_row, bodies), lambda row: row[_ATTEMPT]):
        yield int(attempt), np.array(list(rows), float)


def _chunk(row: Array) -> Span:
    index = int(row[_INDEX])
    return Span(index, index + 1, int(row[_SIZE]), int(row[_SAMPLES]), row[_SUMS:].tolist())


def _joined(spans: list[Span], rows: Array) -> Span:
    """One after another, as the runner adds them, which gives the same rounding."""
    terms = np.vstack([*(span.sums for span in spans), rows[:, _SUMS:]])
    with np.errstate(all="ignore"):
        sums = np.add.accumulate(terms)[-1].tolist()
    start = spans[0].start if spans else int(rows[0, _INDEX])
    return Span(
        start,
        start + sum(span.stop - span.start for span in spans) + len(rows),
        sum(span.size for span in spans) + int(rows[:, _SIZE].sum()),
        sum(span.samples for span in spans) + int(rows[:, _SAMPLES].sum()),
        sums,
    )


class Folder:
    """A chunk joins those before it once the next shows that no limit on samples cut it short."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt = attempt
        # The chunk of the highest index, after the span that leads up to it if there is one.
        self._end: list[Span] = []

    def take(self, table: Array) -> None:
        attempt, detail = self._attempt, np.count_nonzero(table[:, _SUMS:], axis=1)
        attempt.seconds = float(table[-1, _SECONDS])
        attempt.note_chunk(_chunk(table[detail.argmax()]))
        scored = np.unique(table[detail > 0, _INDEX]).astype(int)
        if scored.size:
            breaks = np.flatnonzero(np.diff(scored) > 1)
            attempt.note_all_scored(scored[np.r_[0, breaks + 1]], scored[np.r_[breaks, -1]] + 1)
        for rows in np.split(table, np.flatnonzero(np.diff(table[:, _INDEX]) != 1) + 1):
            self._take_consecutive(rows)

    def _take_consecutive(self, rows: Array) -> None:
        attempt, end = self._attempt, self._end
        while end and len(rows) and rows[0, _INDEX] < end[-1].stop:
            again, rows = _chunk(rows[0]), rows[1:]
            attempt.keep(again)
            if again.stop == end[-1].stop and again.size > end[-1].size:
                end[-1] = again
        if not len(rows):
            return
        before = end if end and rows[0, _INDEX] == end[-1].stop else []
        for span in before:
            attempt.drop(span)
        self._end = [_joined(before, rows[:-1])] if before or len(rows) > 1 else []
        self._end.append(_chunk(rows[-1]))
        for span in self._end:
            attempt.keep(span)
