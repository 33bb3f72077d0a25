"""Running one job after another, and gathering their points into a curve."""

import contextlib
import dataclasses
import math
import os
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from rareber.errors import InputError, UserCodeError
from rareber.results.curve import Curve
from rareber.results.live import RUNNING, LiveTable
from rareber.results.points import Place, Point
from rareber.run import cluster
from rareber.run.contract import Estimate, Pilot, Plan
from rareber.run.journal import Journal
from rareber.run.journal.plans import Upgrade
from rareber.run.limits import Limits
from rareber.run.runner import Job, Progress, Runner

_NO_ESTIMATE = Estimate(0.0, 1.0, 0.0, 1.0, 0.0, False, ("the run ended before any estimate",))
# How often a journal notes a running point's estimate, for those who read it without resuming.
_CHECKPOINT_SECONDS = 10.0


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `curve` holds the points so far, the unfinished one included."""

    def __init__(self, curve: Curve) -> None:
        super().__init__(curve)
        self.curve = curve

    def __str__(self) -> str:
        return f"the results so far are in this exception's `curve`:\n{self.curve!r}"


@dataclass(frozen=True)
class Request:
    """One job: the points that it yields, and how to prepare its plan."""

    places: tuple[Place, ...]
    # The streams of the job depend on it.
    key: int
    metric: str
    prepare: Callable[[Pilot], Plan]
    keep_failures: int = 0
    # What `prepare` builds on. A journal names its parts instead of storing them.
    context: object = None
    # Tells it from other requests at the same places.
    label: str = ""
    # Stored chunks must be seen to repeat if this has changed.
    fingerprint: Callable[[], str] = str

    @property
    def names(self) -> list[str]:
        """How a journal knows its points."""
        return [f"{self.label}@{place.key}" for place in self.places]


@dataclass(frozen=True)
class Resources:
    """How a run is carried out. None of it changes a number."""

    workers: int
    show_progress: bool = False
    journal: str | os.PathLike[str] | None = None
    scheduler: object = None


def _points(request: Request, progress: Progress) -> list[Point]:
    plan, points = progress.plan, []
    method = progress.from_pilot or (plan.method if plan else "pilot")
    estimates = progress.estimates or [_NO_ESTIMATE] * len(request.places)
    for place, estimate in zip(request.places, estimates, strict=True):
        fields: dict[str, Any] = dataclasses.asdict(estimate.place or place)
        points.append(
            Point(
                **fields,
                metric=request.metric,
                method=method,
                value=float(estimate.value),
                std_error=float(estimate.std_error),
                ci_low=float(estimate.ci_low),
                ci_high=float(estimate.ci_high),
                samples=progress.samples,
                gain=min(
                    float(estimate.plain_frames) / max(progress.samples, 1), sys.float_info.max
                ),
                seconds=progress.seconds,
                stop=progress.stop or RUNNING,
                reason=plan.reason if plan else "",
                warnings=(*(plan.warnings if plan else ()), *estimate.warnings),
                details=dict(estimate.details),
                table=dict(estimate.table),
            )
        )
    return points


class _Sweep:
    def __init__(self, limits: Limits, table: LiveTable | None, journal: Journal | None) -> None:
        self._limits, self._table, self._journal = limits, table, journal
        self.points: list[Point] = []

    def run(self, runner: Runner, request: Request) -> Progress:
        entry = (
            self._journal.entry(
                ",".join(request.names),
                request.context,
                request.keep_failures > 0,
                request.fingerprint(),
            )
            if self._journal
            else None
        )
        noted = -math.inf

        def points(progress: Progress, stop: str) -> list[Point]:
            more = entry.warnings if entry else ()
            return [
                dataclasses.replace(p, stop=progress.stop or stop, warnings=(*p.warnings, *more))
                for p in _points(request, progress)
            ]

        def watch(progress: Progress) -> None:
            nonlocal noted
            if self._table:
                self._table.show(self.points + points(progress, RUNNING))
            due = progress.stop or progress.seconds - noted > _CHECKPOINT_SECONDS
            if self._journal and entry and progress.estimates and due:
                noted = progress.seconds
                self._journal.add_points(entry, request.names, points(progress, "interrupted"))

        job = Job(runner, request.key, self._limits, watch, entry)
        try:
            job.run(request.prepare, request.keep_failures)
        except InputError as error:
            # A full disk or a lost cluster casts no doubt on the chunks so far.
            if job.progress.estimates and not isinstance(error, UserCodeError):
                self.points += points(job.progress, "interrupted")
            raise
        self.points += points(job.progress, "interrupted")
        return job.progress


def sweep(
    blank: Curve,
    requests: list[Request],
    limits: Limits,
    resources: Resources,
    identity: Callable[[], Mapping[str, Any]] = dict,
    upgrade: Upgrade | None = None,
) -> tuple[Curve, list[Progress], bool]:
    """`blank` with the requests' points, each job's outcome, and whether Ctrl-C cut it short.

    `identity` gives whatever a journal must compare beyond the curve's header, and `upgrade` opens
    its plans of an earlier release.
    """
    outcomes: list[Progress] = []
    with contextlib.ExitStack() as stack:

        def opened(thing: Any) -> Any:
            return stack.enter_context(contextlib.closing(thing))

        executor = (
            None if resources.scheduler is None else opened(cluster.connect(resources.scheduler))
        )
        journal = (
            None
            if resources.journal is None
            else opened(Journal(resources.journal, blank, identity(), upgrade))
        )
        table = opened(LiveTable(blank._header())) if resources.show_progress else None
        jobs, runner = (
            _Sweep(limits, table, journal),
            Runner(blank.seed, resources.workers, executor),
        )
        try:
            with runner:
                for request in requests:
                    outcomes.append(jobs.run(runner, request))
                    if runner.interrupted:
                        break
        except KeyboardInterrupt:
            runner.interrupted = True
        except InputError as error:
            if jobs.points:
                error.curve = dataclasses.replace(blank, points=tuple(jobs.points))
            raise
    return dataclasses.replace(blank, points=tuple(jobs.points)), outcomes, runner.interrupted
