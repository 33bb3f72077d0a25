"""The runner: it feeds a plan seeded chunks on threads or a cluster until a stop rule holds.

Chunk i's stream depends on (seed, key, i) alone, tallies merge in order, and the stop rule is
tried after each. So the numbers do not depend on the count of workers, a time limit aside.
"""

import concurrent.futures as futures
import contextlib
import functools
import itertools
import math
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from rareber.numerics.stream import Stream, seeded_stream
from rareber.run.contract import (
    Estimate,
    Halted,
    Item,
    Kept,
    OverBudget,
    Pilot,
    Plan,
    Result,
    Tally,
)
from rareber.run.limits import Limits

_CHUNKS, _PILOT = 0, 1
_POLL_SECONDS = 0.1


@dataclass
class Progress:
    """The state of one job, and once `stop` is set, its outcome."""

    plan: Plan | None = None
    estimates: list[Estimate] | None = None
    samples: int = 0
    seconds: float = 0.0
    stop: str | None = None
    # The method of the pilot's fallback, if the estimates are that because no chunk finished.
    from_pilot: str | None = None
    failures: list[Kept] = field(default_factory=list)


class Chunk(NamedTuple):
    index: int  # type: ignore[assignment]
    size: int


def chunk_stream(seed: int, key: int, chunk: Chunk) -> Stream:
    return seeded_stream(seed, key, _CHUNKS, chunk.index)


class Executor(ABC):
    """Somewhere other than the runner's threads for chunks to run."""

    @abstractmethod
    def tallies(
        self, job: "Job", plan: Plan, chunks: Iterator[Chunk]
    ) -> Generator[Tally, None, None]:
        """The chunks' tallies, in order. Closing the generator abandons those under way."""

    @abstractmethod
    def close(self) -> None: ...


class Tuned(NamedTuple):
    """What a pilot leaves behind."""

    plan: Plan
    samples: int
    fallback: list[Estimate] | None


# Runs a chunk of a plan again, to see whether it repeats.
Replay = Callable[[Plan, Chunk], Tally]


class Ledger(ABC):
    """Where a job's work is kept from one run to the next."""

    # What earlier runs did under the plan, and their time. `recall` or `begin` sets both.
    chunks: dict[Chunk, Tally]
    seconds: float

    @abstractmethod
    def recall(self, limits: Limits, replay: Replay) -> Tuned | None:
        """An earlier run's pilot, if its plan serves."""

    @abstractmethod
    def begin(self, tuned: Tuned, limits: Limits, replay: Replay, seconds: float) -> None:
        """Note a new pilot."""

    @abstractmethod
    def add(self, chunk: Chunk, tally: Tally, seconds: float) -> None: ...


class Job(Pilot):
    """One plan, from its pilot to its stop."""

    def __init__(
        self,
        runner: "Runner",
        key: int,
        limits: Limits,
        watch: Callable[[Progress], None],
        ledger: Ledger | None = None,
    ) -> None:
        self.seed, self.key, self.limits = runner.seed, key, limits
        self._runner, self._watch, self._ledger = runner, watch, ledger
        self._started = time.perf_counter()
        self._deadline = self._started + (limits.max_time or math.inf)
        self._over = threading.Event()
        self._streams = itertools.count()
        self._shown = -math.inf
        self.samples = 0
        self.progress = Progress()

    def stream(self) -> Stream:
        return seeded_stream(self.seed, self.key, _PILOT, next(self._streams))

    def spend(self, samples: int) -> None:
        self.check()
        if 2 * (self.samples + samples) > (self.limits.max_samples or math.inf):
            raise OverBudget
        self._show()
        self.samples += samples

    def check(self) -> None:
        if self._over.is_set() or time.perf_counter() > self._deadline:
            raise Halted

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        return [self._wait(future) for future in [self._runner.submit(function, i) for i in items]]

    @property
    def elapsed(self) -> float:
        """Seconds, with those of earlier runs."""
        return time.perf_counter() - self._started + (self._ledger.seconds if self._ledger else 0)

    def _show(self, now: bool = False) -> None:
        seconds = self.elapsed
        if now or seconds - self._shown > _POLL_SECONDS:
            self._shown = self.progress.seconds = seconds
            self.progress.samples = self.samples
            self._watch(self.progress)

    def wait_briefly(self, future: "futures.Future[Any]") -> bool:
        """Whether it is done. A slow decoder must hold up neither the clock nor the display."""
        if futures.wait([future], _POLL_SECONDS).done:
            return True
        self.check()
        self._show()
        return False

    def _wait(self, future: "futures.Future[Result]") -> Result:
        while not self.wait_briefly(future):
            pass
        return future.result()

    def run_chunk(self, plan: Plan, chunk: Chunk) -> Tally:
        self.check()
        return plan.run(chunk.size, chunk_stream(self.seed, self.key, chunk), self.check)

    def _chunks(self, plan: Plan) -> Iterator[Chunk]:
        left = (self.limits.max_samples or math.inf) - self.samples
        for index in itertools.count():
            size = plan.chunk_samples(index)
            if size > left:
                if plan.divisible and left > 0:
                    yield Chunk(index, int(left))
                return
            left -= size
            yield Chunk(index, size)

    def _tallies(self, plan: Plan, chunks: Iterator[Chunk]) -> Generator[Tally, None, None]:
        """The chunks' tallies in order, with enough under way to keep every worker busy."""
        if self._runner.executor:
            yield from self._runner.executor.tallies(self, plan, chunks)
            return
        run, ahead = functools.partial(self.run_chunk, plan), 2 * self._runner.workers - 1
        pending: deque[futures.Future[Tally]] = deque()
        while True:
            for chunk in itertools.islice(chunks, ahead - len(pending)):
                pending.append(self._runner.submit(run, chunk))
            if not pending:
                return
            yield self._wait(pending.popleft())

    def _is_precise(self, estimate: Estimate) -> bool:
        wanted = self.limits.precision
        return bool(wanted and estimate.settled and estimate.std_error <= wanted * estimate.value)

    def _feed(self, plan: Plan, keep_failures: int) -> str:
        """Everything in the ledger counts, so the stop rule starts at its last chunk."""
        held = self._ledger.chunks if self._ledger else {}
        last_held = max((chunk.index for chunk in held), default=-1)
        chunks, ahead = itertools.tee(self._chunks(plan))
        total, kept = None, 0
        with contextlib.closing(self._tallies(plan, (c for c in ahead if c not in held))) as fresh:
            try:
                for chunk in chunks:
                    tally = held[chunk] if chunk in held else next(fresh)
                    total = tally if total is None else total + tally
                    self.samples += tally.samples
                    if self._ledger and chunk not in held:
                        self._ledger.add(chunk, tally, self.elapsed)
                    if kept < keep_failures:
                        kept += self._keep(plan, chunk, tally, again=chunk in held)
                    if chunk.index >= last_held:
                        self.progress.estimates = plan.estimates(total)
                        if all(map(self._is_precise, self.progress.estimates)):
                            return "precision"
                        self._show()
            finally:
                if self._ledger and total is not None:
                    self.progress.estimates = plan.estimates(total)
        return "samples"

    def _keep(self, plan: Plan, chunk: Chunk, tally: Tally, again: bool) -> int:
        """Take the chunk's failing frames. A ledger holds none, so its chunk runs again."""
        failures = (
            self.run_chunk(plan, chunk) if again and any(tally.numbers()) else tally
        ).failures
        if failures is None:
            return 0
        self.progress.failures.append(failures)
        return len(failures.frames)

    def _plan(self, prepare: Callable[[Pilot], Plan]) -> Plan:
        ledger = self._ledger
        if ledger and (earlier := ledger.recall(self.limits, self.run_chunk)):
            plan, self.samples, self.fallback = earlier
            return plan
        tuned = Tuned(prepare(self), self.samples, self.fallback)
        if ledger:
            ledger.begin(tuned, self.limits, self.run_chunk, self.elapsed)
        return tuned.plan

    def run(self, prepare: Callable[[Pilot], Plan], keep_failures: int = 0) -> Progress:
        """Run to a stop. Ctrl-C is one of the stops, and the caller decides what follows it."""
        progress = self.progress
        try:
            self._show()
            progress.plan = plan = self._plan(prepare)
            progress.stop = plan.futile or self._feed(plan, keep_failures)
        except Halted:
            progress.stop = "time"
        except KeyboardInterrupt:
            progress.stop, self._runner.interrupted = "interrupted", True
        finally:
            self._over.set()
            progress.samples = self.samples
        if progress.estimates is None and self.fallback is not None:
            note = "the run ended in its pilot, so this is plain Monte Carlo on the pilot's frames"
            notes = (note,) if self.fallback_method == "mc" else ()
            progress.estimates = [replace(e, warnings=e.warnings + notes) for e in self.fallback]
            progress.from_pilot = self.fallback_method
        self._show(now=True)
        return progress


class Runner:
    """A seed and a pool of threads, on which jobs run one after another."""

    def __init__(self, seed: int, workers: int, executor: Executor | None = None) -> None:
        self.seed, self.workers, self.executor = seed, workers, executor
        self.interrupted = False
        self._pool = futures.ThreadPoolExecutor(workers, "rareber")

    def submit(self, function: Callable[[Item], Result], item: Item) -> "futures.Future[Result]":
        if self.workers > 1:
            return self._pool.submit(function, item)
        # One worker is the calling thread, which saves two hand-overs for each chunk.
        done: futures.Future[Result] = futures.Future()
        done.set_result(function(item))
        return done

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *exception: object) -> None:
        """Wait for abandoned chunks, so that no user's decoder runs on; but not after Ctrl-C."""
        self._pool.shutdown(wait=not self.interrupted, cancel_futures=True)
