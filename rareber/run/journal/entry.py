"""One job's part of a journal: its plan, and the chunks that it has finished."""

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rareber.errors import InputError
from rareber.run.contract import Halted, Plan, Tally
from rareber.run.journal import plans
from rareber.run.journal.lines import Record
from rareber.run.limits import Limits
from rareber.run.runner import Chunk, Ledger, Replay, Tuned

# A plan that took no pilot is quick to make again, and so is worth little room.
_ROOM, _ROOM_WITHOUT_PILOT = 1 << 25, 1 << 16
# Another processor may round a sum of weights differently.
_ROUNDING = 1e-9


@dataclass
class Attempt:
    """A plan's record, and what was done under it."""

    record: Record
    # Each chunk's samples, and its sums as plain numbers.
    chunks: dict[Chunk, tuple[int, list[float]]] = field(default_factory=dict)
    seconds: float = 0.0


def _repeats(attempt: Attempt, plan: Plan, replay: Replay) -> bool:
    """Whether `plan` draws the attempt's chunks, judged on the first of the most telling ones."""
    if plan.method != attempt.record["method"]:
        return False
    if not attempt.chunks:
        return True
    chunk = max(attempt.chunks, key=lambda chunk: np.count_nonzero(attempt.chunks[chunk][1]))
    wanted = plan.chunk_samples(chunk.index)
    if not (chunk.size == wanted or (plan.divisible and chunk.size < wanted)):
        return False
    old, new = attempt.chunks[chunk][1], replay(plan, chunk).numbers()
    return len(old) == len(new) and np.allclose(old, new, _ROUNDING, 0, equal_nan=True)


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
        context: object,
        keeps_failures: bool,
        build: str,
        upgrade: plans.Upgrade | None,
    ) -> None:
        self._attempts, self._begin, self._append, self._context = attempts, begin, append, context
        self._keeps_failures, self._build, self._upgrade = keeps_failures, build, upgrade
        self.chunks, self.seconds = {}, 0.0
        self.attempt: int | None = None
        self.warnings: tuple[str, ...] = ()

    def _adopt(self, attempt: Attempt, plan: Plan) -> None:
        self.attempt, self.seconds = attempt.record["attempt"], attempt.seconds
        self.chunks = {chunk: plan.tally_of(*stored) for chunk, stored in attempt.chunks.items()}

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
                attempt.chunks and _repeats(attempt, plan, replay)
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
                self._adopt(attempt, tuned.plan)
                return tuned
        return None

    def begin(self, tuned: Tuned, limits: Limits, replay: Replay, seconds: float) -> None:
        plan = tuned.plan
        for attempt in self._usable(limits):
            if attempt.chunks and _repeats(attempt, plan, replay):
                return self._adopt(attempt, plan)
        if any(attempt.chunks for attempt in self._attempts):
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
        self.attempt = self._begin(record).record["attempt"]

    def add(self, chunk: Chunk, tally: Tally, seconds: float) -> None:
        self._append(
            {
                "chunk": chunk.index,
                "attempt": self.attempt,
                "size": int(chunk.size),
                "samples": int(tally.samples),
                "seconds": round(seconds, 4),
                "sums": tally.numbers(),
            }
        )
