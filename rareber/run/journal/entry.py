"""One job's part of a journal: its plan, and the chunks that it has finished."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rareber.errors import InputError
from rareber.run.contract import Halted, Plan, Tally
from rareber.run.journal import plans
from rareber.run.journal.attempt import Attempt, Span
from rareber.run.journal.lines import Record
from rareber.run.ledger import Chunk, Held, Ledger, Replay, Tuned
from rareber.run.limits import Limits

# A plan that took no pilot is quick to make again, and so is worth little room.
_ROOM, _ROOM_WITHOUT_PILOT = 1 << 25, 1 << 16
# Another processor may round a sum of weights differently.
_ROUNDING = 1e-9
# A total is stored once the last is this old, or has been outgrown by this factor.
_STORE_SECONDS, _STORE_GROWTH = 1.0, 1.25


def _repeats(attempt: Attempt, plan: Plan, replay: Replay) -> bool:
    """Whether `plan` draws the attempt's chunks, judged on its witness."""
    if plan.method != attempt.record["method"]:
        return False
    if (witness := attempt.witness) is None:
        return True
    chunk = Chunk(witness.start, witness.size)
    wanted = plan.chunk_samples(chunk.index)
    if not (chunk.size == wanted or (plan.divisible and chunk.size < wanted)):
        return False
    old, new = witness.sums, replay(plan, chunk).numbers()
    return len(old) == len(new) and np.allclose(old, new, _ROUNDING, 0, equal_nan=True)


def _span(held: Held) -> Span:
    return Span(
        held.start, held.stop, int(held.size), int(held.tally.samples), held.tally.numbers()
    )


class Entry(Ledger):
    """Chunks are only ever added to chunks of the same plan.

    A stored plan is taken up as it is. If it cannot be, the pilot runs again, and the stored
    chunks count only if the new plan repeats one of them. Otherwise the job starts a new attempt.
    """

    def __init__(
        self,
        attempts: list[Attempt],
        begin: Callable[[Record], Attempt],
        append: Callable[[Record], None],
        writing: contextlib.AbstractContextManager[Any],
        context: object,
        keeps_failures: bool,
        build: str,
        upgrade: plans.Upgrade | None,
    ) -> None:
        self._attempts, self._begin, self._append, self._context = attempts, begin, append, context
        self._keeps_failures, self._build, self._upgrade = keeps_failures, build, upgrade
        self._writing = writing
        self.attempt: Attempt | None = None
        self.warnings: tuple[str, ...] = ()
        # The sizes of the job's steps so far, their total if it waits to be stored, and the last.
        self._size = 0
        self._waiting: Held | None = None
        self._stored_stop, self._stored_at = 0, time.monotonic()

    def _adopt(self, attempt: Attempt) -> None:
        self.attempt, self.seconds = attempt, attempt.seconds
        self.reach = max((span.stop for span in attempt.all_spans()), default=0)

    def _usable(self, limits: Limits) -> list[Attempt]:
        wanted = limits.precision or math.inf
        return [a for a in reversed(self._attempts) if a.record["finest_precision"] <= wanted]

    def _restore(self, attempt: Attempt, limits: Limits, replay: Replay) -> Tuned | None:
        record = attempt.record
        # A limit on samples shapes the pilot, and only some plans can keep failing frames.
        if self._keeps_failures and not record["keeps_failures"]:
            return None
        if record["state"] is None or record["max_samples"] != limits.max_samples:
            return None
        try:
            plan, fallback = plans.read(record["state"], self._context, self._upgrade)
            if record["build"] == self._build or (
                attempt.witness and _repeats(attempt, plan, replay)
            ):
                return Tuned(plan, record["samples"], fallback)
        except (Halted, InputError):
            raise
        except Exception:  # Another release's plan can fail in any way.
            return None
        return None

    def recall(self, limits: Limits, replay: Replay) -> Tuned | None:
        for attempt in self._usable(limits):
            if tuned := self._restore(attempt, limits, replay):
                self._adopt(attempt)
                return tuned
        return None

    def begin(self, tuned: Tuned, limits: Limits, replay: Replay, seconds: float) -> None:
        plan = tuned.plan
        for attempt in self._usable(limits):
            if attempt.witness and _repeats(attempt, plan, replay):
                return self._adopt(attempt)
        if any(attempt.witness for attempt in self._attempts):
            self.warnings = (
                "the journal's earlier chunks follow a plan that does not suit this release or "
                "these options. They stay in the file, and this point began anew",
            )
        state: Any = None
        with contextlib.suppress(plans.Unstorable):
            room = _ROOM if tuned.samples else _ROOM_WITHOUT_PILOT
            state = plans.write((plan, tuned.fallback), self._context, room)
        record = {
            "method": plan.method,
            "build": self._build,
            "max_samples": limits.max_samples,
            "keeps_failures": self._keeps_failures,
            "finest_precision": min(plan.finest_precision, limits.precision or math.inf),
            "samples": int(tuned.samples),
            "seconds": round(seconds, 4),
            "state": state,
        }
        self.attempt = self._begin(record)

    def held(self, plan: Plan, first: Chunk, room: float) -> Held | None:
        assert self.attempt
        if first.index >= self.reach:
            return None
        with self._writing:
            fitting = [
                span
                for span in self.attempt.spans.get(first.index, {}).values()
                if (span.size == first.size if span.stop == first.stop else span.size <= room)
            ]
        if span := max(fitting, key=lambda span: span.stop, default=None):
            return Held(span.start, span.stop, span.size, plan.tally_of(span.samples, span.sums))
        return None

    def scoring(self, plan: Plan, held: Held) -> Iterator[Chunk]:
        assert self.attempt
        for start, stop in list(self.attempt.scored):
            for index in range(max(start, held.start), min(stop, held.stop)):
                yield Chunk(index, min(plan.chunk_samples(index), held.size))

    def add(
        self, plan: Plan, step: Chunk | Held, tally: Tally, total: Tally, seconds: float
    ) -> None:
        assert self.attempt
        start = step.index if isinstance(step, Chunk) else step.start
        own = _span(Held(start, step.stop, step.size, tally))
        if isinstance(step, Chunk):
            with self._writing:
                self.attempt.note_chunk(own)
        if step.size < plan.chunk_samples(start):
            # It was cut short, so a run with a higher limit cannot build on it.
            self.flush(seconds, last=True)
            return self._store(own, seconds)
        self._size += step.size
        self._waiting = Held(0, step.stop, self._size, total)
        if step.stop >= _STORE_GROWTH * self._stored_stop:
            self.flush(seconds, last=True)

    def flush(self, seconds: float, last: bool) -> None:
        if self._waiting and (last or time.monotonic() - self._stored_at >= _STORE_SECONDS):
            total, self._waiting = self._waiting, None
            self._stored_stop, self._stored_at = total.stop, time.monotonic()
            self._store(_span(total), seconds)

    def _store(self, span: Span, seconds: float) -> None:
        assert self.attempt
        with self._writing:
            if (span.stop, span.size) not in self.attempt.spans.get(span.start, {}):
                self.attempt.seconds = seconds
                self._append(self.attempt.line(span))
