"""What was done under one plan, in room that does not grow with the count of chunks."""

import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from rareber.numerics.buffers import Array
from rareber.run.journal.lines import Record

_MOST_RANGES = 128
# Besides the last two totals, one for each of so many halvings serves a lower limit on samples.
_OCTAVES = 6


class Span(NamedTuple):
    """The chunks from `start` up to `stop`, added in order. Only a lone one may be cut short."""

    start: int
    stop: int
    size: int
    samples: int
    sums: Sequence[float]


class Attempt:
    def __init__(self, record: Record) -> None:
        self.record, self.seconds = record, float(record["seconds"])
        # By their start, and then by their stop and size.
        self.spans: defaultdict[int, dict[tuple[int, int], Span]] = defaultdict(dict)
        # The first of the chunks with the most sums that are not 0. A plan must repeat it.
        self.witness: Span | None = None
        self._witness_detail = -1
        # Ranges [start, stop] that hold every chunk with any sum that is not 0.
        self.scored: list[list[int]] = []

    def all_spans(self) -> list[Span]:
        return [span for starting in self.spans.values() for span in starting.values()]

    def keep(self, span: Span) -> None:
        self.spans[span.start][span.stop, span.size] = span

    def drop(self, span: Span) -> None:
        self.spans[span.start].pop((span.stop, span.size), None)

    def note_scored(self, start: int, stop: int) -> None:
        """Past the most ranges, a neighbour widens."""
        ranges = self.scored
        place = bisect.bisect_right(ranges, start, key=lambda bounds: bounds[0])
        if place and (ranges[place - 1][1] >= start or len(ranges) >= _MOST_RANGES):
            place -= 1
            ranges[place][1] = max(ranges[place][1], stop)
        else:
            ranges.insert(place, [start, stop])
        while place + 1 < len(ranges) and ranges[place + 1][0] <= ranges[place][1]:
            ranges[place][1] = max(ranges[place][1], ranges.pop(place + 1)[1])

    def note_all_scored(self, starts: Array, stops: Array) -> None:
        """Ranges in rising order, of which there may be very many."""
        count = max(_MOST_RANGES - len(self.scored), 1)
        for start, stop in zip(starts[:count], [*stops[:count][:-1], stops[-1]], strict=True):
            self.note_scored(int(start), int(stop))

    def note_chunk(self, chunk: Span) -> None:
        if detail := int(np.count_nonzero(chunk.sums)):
            self.note_scored(chunk.start, chunk.stop)
        if detail > self._witness_detail:
            self.witness, self._witness_detail = chunk, detail

    def line(self, span: Span) -> Record:
        """Each line stands alone, so the damage of another costs nothing that it holds."""
        return {
            "chunks": [span.start, span.stop],
            "attempt": self.record["attempt"],
            "size": span.size,
            "samples": span.samples,
            "seconds": round(self.seconds, 4),
            "sums": span.sums,
            "scored": self.scored,
            "witness": self.witness and self.witness._asdict(),
        }

    def take(self, line: Record) -> None:
        start, stop = map(int, line["chunks"])
        if not 0 <= start < stop or line["size"] < 0:
            raise ValueError(f"it holds the chunks from {start} to {stop}")
        self.keep(Span(start, stop, line["size"], line["samples"], line["sums"]))
        self.seconds, self.scored = line["seconds"], line["scored"]
        self.note_chunk(Span(**line["witness"]))

    def _worth_keeping(self) -> Iterator[Span]:
        totals = sorted((s for s in self.spans[0].values() if s.stop > 1), key=lambda s: s.stop)
        # The first of an octave stays the first, however often the file is rewritten.
        octaves = {total.stop.bit_length(): total for total in reversed(totals)}
        yield from [*reversed(list(octaves.values())[:_OCTAVES]), *totals[-2:]]
        reach = totals[-1].stop if totals else 0
        yield from (span for span in self.all_spans() if span.stop > reach)

    def thin(self) -> None:
        kept = list(self._worth_keeping())
        self.spans.clear()
        for span in kept:
            self.keep(span)
