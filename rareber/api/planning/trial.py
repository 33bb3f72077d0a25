"""Short timed runs, and what they say about long ones. Nothing else in rareber reads the clock."""

import contextlib
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from rareber.estimators.base import Estimator, Task
from rareber.numerics.stream import Stream, seeded_stream
from rareber.run.clock import Deadline
from rareber.run.contract import Estimate, Halted, Pilot, Plan, Tally
from rareber.run.limits import Limits
from rareber.run.runner import Job, Progress, Runner


@dataclass(frozen=True)
class Mark:
    """A trial's state after one of its chunks, with the pilot left out."""

    samples: int
    seconds: float
    estimate: Estimate


@dataclass(frozen=True, eq=False)
class _Clocked(Plan):
    """Another plan, marked after each chunk, and kept from stopping until it has been timed."""

    plan: Plan
    least_seconds: float
    marks: list[Mark]
    started: float

    @property
    def divisible(self) -> bool:
        return self.plan.divisible

    def no_sums(self) -> Any:
        return self.plan.no_sums()

    def chunk_samples(self, index: int) -> int:
        return self.plan.chunk_samples(index)

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        return self.plan.run(samples, stream, check)

    def estimates(self, tally: Tally) -> list[Estimate]:
        (estimate,) = self.plan.estimates(tally)
        seconds = time.perf_counter() - self.started
        self.marks.append(Mark(tally.samples, seconds, estimate))
        return [estimate if seconds >= self.least_seconds else replace(estimate, settled=False)]


class _Pace(_Clocked):
    """A plan that stops as soon as it has been timed, whatever it has seen."""

    def estimates(self, tally: Tally) -> list[Estimate]:
        super().estimates(tally)
        return [Estimate(1.0, 0.0, 0.0, 1.0, 0.0, self.marks[-1].seconds >= self.least_seconds)]


@dataclass(frozen=True)
class Trial:
    progress: Progress
    marks: list[Mark]
    # What the pilot took, or the whole trial if it ended there.
    pilot_samples: int
    pilot_seconds: float

    @property
    def estimate(self) -> Estimate | None:
        """The last estimate, if any error was seen."""
        estimates = self.progress.estimates
        return estimates[0] if estimates and estimates[0].value > 0 else None

    @property
    def seconds_per_sample(self) -> float:
        """The pace of the later half, by which the chunks have grown and the caches are warm."""
        last = self.marks[-1]
        early = [mark for mark in self.marks[:-1] if mark.seconds <= last.seconds / 2]
        samples, seconds = (early[-1].samples, early[-1].seconds) if early else (0, 0.0)
        return (last.seconds - seconds) / max(last.samples - samples, 1)

    @property
    def undisturbed_seconds_per_sample(self) -> float:
        """The lower quartile of one thread's paces over its chunks: other programs only slow it."""
        counts, times = np.array([(0, 0.0), *((m.samples, m.seconds) for m in self.marks)]).T
        return float(np.quantile(np.diff(times) / np.diff(counts), 0.25))

    def seconds_for(self, samples: float) -> float:
        """The time of that many samples after the pilot: as measured, and past that at its pace."""
        counts, times = zip((0, 0.0), *((m.samples, m.seconds) for m in self.marks), strict=True)
        beyond = max(samples - counts[-1], 0) * self.seconds_per_sample
        return min(float(np.interp(samples, counts, times)) + beyond, sys.float_info.max)


@dataclass(frozen=True)
class Stopwatch:
    """Runs trials as `estimate` runs its points, each for at most `max_time` seconds."""

    runner: Runner
    max_time: float

    def warm_up(self, estimator: Estimator, task: Task) -> None:
        """Frames too slow for this are too slow for the trial, which then says so."""

        def work() -> None:
            task.model.evaluate(task.model.draw(seeded_stream(0), 1))
            estimator.warm_up(task)

        with contextlib.suppress(Halted):
            self.runner.attend(work, Deadline(self.max_time))
        self.runner.raise_if_hung()

    def estimate(
        self, prepare: Callable[[Pilot], Plan], key: int, precision: float, least_seconds: float
    ) -> Trial:
        """Run until the precision is reached and the pace is known."""
        return self._run(_Clocked, prepare, key, precision, least_seconds)

    def pace(self, plan: Plan, key: int, seconds: float) -> Trial:
        """Run for about this long. If a chunk takes more than `max_time`, there are no marks."""
        trial = self._run(_Pace, lambda pilot: plan, key, 1.0, seconds)
        trial.progress.estimates = [mark.estimate for mark in trial.marks[-1:]]
        return trial

    def _run(
        self,
        clocked: type[_Clocked],
        prepare: Callable[[Pilot], Plan],
        key: int,
        precision: float,
        least_seconds: float,
    ) -> Trial:
        marks: list[Mark] = []
        pilot_ends: list[float] = []

        def prepare_clocked(pilot: Pilot) -> Plan:
            plan = prepare(pilot)
            pilot_ends.append(time.perf_counter())
            same: Any = {"method": plan.method, "warnings": plan.warnings, "futile": plan.futile}
            return clocked(plan, least_seconds, marks, pilot_ends[0], **same)

        started = time.perf_counter()
        job = Job(self.runner, key, Limits(precision, self.max_time, None), lambda progress: None)
        progress = job.run(prepare_clocked)
        if progress.stop == "interrupted":
            raise KeyboardInterrupt
        self.runner.raise_if_hung()
        if not marks:
            return Trial(progress, marks, progress.samples, progress.seconds)
        return Trial(progress, marks, progress.samples - marks[-1].samples, pilot_ends[0] - started)
