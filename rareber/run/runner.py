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
from typing import Any

from rareber.numerics.stream import Stream, seeded_stream
from rareber.run.clock import Deadline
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
from rareber.run.crew import POLL_SECONDS, Crew
from rareber.run.ledger import Chunk, Held, Ledger, Tuned
from rareber.run.limits import Limits

_CHUNKS, _PILOT = 0, 1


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


class Job(Pilot):
    """One plan, from its pilot to its stop. `watch` is called on the thread that runs the job."""

    def __init__(
        self,
        runner: "Runner",
        key: int,
        limits: Limits,
        watch: Callable[[Progress], None],
        ledger: Ledger | None = None,
    ) -> None:
        self.seed, self.key, self.limits = runner.seed, key, limits
        self._runner, self._watch, self._ledger = runner, watch, ledger or Ledger()
        self._started, self._deadline = time.perf_counter(), Deadline(limits.max_time)
        # Held to change the progress, so that work which was left behind no longer can.
        self._merging = threading.Lock()
        self._streams = itertools.count()
        self.samples = 0
        self.progress = Progress()

    def stream(self) -> Stream:
        return seeded_stream(self.seed, self.key, _PILOT, next(self._streams))

    def spend(self, samples: int) -> None:
        self.check()
        if 2 * (self.samples + samples) > (self.limits.max_samples or math.inf):
            raise OverBudget
        self.samples += samples

    def check(self) -> None:
        self._deadline.check()

    def map(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        under_way = [self._runner.submit(function, item, self._deadline) for item in items]
        return [self._wait(future) for future in under_way]

    @property
    def elapsed(self) -> float:
        """Seconds, with those of earlier runs."""
        return time.perf_counter() - self._started + self._ledger.seconds

    def _show(self) -> None:
        with self._merging:
            self.progress.seconds, self.progress.samples = self.elapsed, self.samples
            self._ledger.flush(self.elapsed, last=False)
            seen = replace(self.progress)
        self._watch(seen)

    def wait_briefly(self, future: "futures.Future[Any]") -> bool:
        """Whether it is done."""
        if futures.wait([future], POLL_SECONDS).done:
            return True
        self.check()
        return False

    def _wait(self, future: "futures.Future[Result]") -> Result:
        while not self.wait_briefly(future):
            pass
        return future.result()

    def run_chunk(self, plan: Plan, chunk: Chunk) -> Tally:
        self.check()
        return plan.run(chunk.size, chunk_stream(self.seed, self.key, chunk), self.check)

    def _steps(self, plan: Plan) -> Iterator[Chunk | Held]:
        """The chunks within the limit on samples, with what the ledger holds in place of some."""
        index, left = 0, (self.limits.max_samples or math.inf) - self.samples
        while True:
            size = plan.chunk_samples(index)
            if size > left and not (plan.divisible and left > 0):
                return
            chunk = Chunk(index, int(min(size, left)))
            held = self._ledger.held(plan, chunk, left)
            yield held or chunk
            index, left = (held.stop, left - held.size) if held else (index + 1, left - chunk.size)

    def _samples_to_come(self) -> float:
        """Roughly, and at most as many again."""
        wanted, estimates = self.limits.precision, self.progress.estimates
        if not estimates:
            return 0.0
        if not wanted or not all(e.settled and e.value for e in estimates):
            return self.samples
        shortfall = min(max(e.std_error / e.value for e in estimates) / wanted, 2.0)
        return self.samples * min(shortfall**2 - 1, 1.0)

    def _has_room(self, pending: "deque[tuple[int, futures.Future[Tally]]]") -> bool:
        """Every core is kept busy. Further threads get only chunks that will likely count."""
        if len(pending) < 2 * self._runner.cores - 1:
            return True
        return (
            len(pending) < 2 * self._runner.width(self._deadline) - 1
            and sum(size for size, _ in pending) < self._samples_to_come()
        )

    def _tallies(self, plan: Plan, chunks: Iterator[Chunk]) -> Generator[Tally, None, None]:
        if self._runner.executor:
            yield from self._runner.executor.tallies(self, plan, chunks)
            return
        run = functools.partial(self.run_chunk, plan)
        pending: deque[tuple[int, futures.Future[Tally]]] = deque()
        while True:
            while self._has_room(pending) and (chunk := next(chunks, None)):
                pending.append((chunk.size, self._runner.submit(run, chunk, self._deadline)))
            if not pending:
                return
            yield self._wait(pending.popleft()[1])

    def _is_precise(self, estimate: Estimate) -> bool:
        wanted = self.limits.precision
        return bool(wanted and estimate.settled and estimate.std_error <= wanted * estimate.value)

    def _feed(self, plan: Plan, keep_failures: int) -> str:
        """Everything in the ledger counts, so the stop rule starts at its last chunk."""
        ledger, progress, total = self._ledger, self.progress, None
        steps, ahead = itertools.tee(self._steps(plan))
        new = (step for step in ahead if isinstance(step, Chunk))
        with contextlib.closing(self._tallies(plan, new)) as fresh:
            for step in steps:
                tally = next(fresh) if isinstance(step, Chunk) else step.tally
                total = tally if total is None else total + tally
                estimates = plan.estimates(total)
                with self._merging:
                    if progress.stop:
                        raise Halted
                    self.samples += tally.samples
                    progress.estimates = estimates
                    ledger.add(plan, step, tally, total, self.elapsed)
                keep_failures = self._keep(plan, step, tally, keep_failures)
                if step.stop >= ledger.reach and all(map(self._is_precise, estimates)):
                    return "precision"
        return "samples"

    def _keep(self, plan: Plan, step: Chunk | Held, tally: Tally, wanted: int) -> int:
        """Take failing frames, and say how many more are wanted. A ledger holds none."""
        tallies: Iterator[Tally] = iter([tally])
        if isinstance(step, Held):
            tallies = (self.run_chunk(plan, chunk) for chunk in self._ledger.scoring(plan, step))
        while wanted > 0 and (done := next(tallies, None)):
            if done.failures is not None:
                self.progress.failures = [*self.progress.failures, done.failures]
                wanted -= len(done.failures.frames)
        return wanted

    def _work(self, prepare: Callable[[Pilot], Plan], keep_failures: int) -> str:
        self.check()
        if earlier := self._ledger.recall(self.limits, self.run_chunk):
            plan, self.samples, self.fallback = earlier
        else:
            plan = prepare(self)
            tuned = Tuned(plan, self.samples, self.fallback)
            self._ledger.begin(tuned, self.limits, self.run_chunk, self.elapsed)
        self.progress.plan = plan
        return plan.futile or self._feed(plan, keep_failures)

    def run(self, prepare: Callable[[Pilot], Plan], keep_failures: int = 0) -> Progress:
        """Run to a stop. Ctrl-C is one of the stops, and the caller decides what follows it."""
        work, stop = functools.partial(self._work, prepare, keep_failures), "interrupted"
        try:
            self._show()
            stop = self._runner.attend(work, self._deadline, self._show)
        except Halted:
            stop = "time"
        except KeyboardInterrupt:
            self._runner.interrupted = True
        finally:
            with self._merging:
                self.progress.stop = stop
                self.progress.seconds, self.progress.samples = self.elapsed, self.samples
                self._ledger.flush(self.elapsed, last=True)
        progress = self._concluded(replace(self.progress))
        self._watch(progress)
        return progress

    def _concluded(self, progress: Progress) -> Progress:
        """With whatever is known, if no chunk has finished."""
        plan = progress.plan
        if plan and plan.futile and (ceiling := plan.upper_limit) is not None:
            progress.estimates = [Estimate(0.0, ceiling, 0.0, ceiling, 0.0)]
        elif progress.estimates is None and self.fallback is not None:
            note = "the run ended in its pilot, so this is plain Monte Carlo on the pilot's frames"
            notes = (note,) if self.fallback_method == "mc" else ()
            progress.estimates = [replace(e, warnings=e.warnings + notes) for e in self.fallback]
            progress.from_pilot = self.fallback_method
        return progress


class Runner(Crew):
    """A seed and a crew of threads, on which jobs run one after another."""

    def __init__(self, seed: int, workers: int) -> None:
        super().__init__(workers)
        self.seed, self.interrupted = seed, False
        self.executor: Executor | None = None

    def __enter__(self) -> "Runner":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
