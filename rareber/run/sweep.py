"""Running one job after another, and gathering their points into a curve."""

import contextlib
import dataclasses
import math
import os
import sys
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from rareber.errors import InputError, UserCodeError
from rareber.results.curve import Curve
from rareber.results.live import RUNNING, LiveTable
from rareber.results.points import Place, Point
from rareber.run import cluster
from rareber.run.clock import Deadline
from rareber.run.contract import Estimate, Halted, Pilot, Plan
from rareber.run.journal import Journal
from rareber.run.journal.plans import Upgrade
from rareber.run.limits import Limits
from rareber.run.processor import warn_if_slow
from rareber.run.runner import Job, Progress, Runner

_NO_ESTIMATE = Estimate(0.0, 1.0, 0.0, 1.0, 0.0, False, ("the run ended before any estimate",))
# How often a journal notes a running point's estimate, for those who read it without resuming.
_CHECKPOINT_SECONDS = 10.0
# So much of a warm-up does not count against a time limit, and so much is left after any.
_FREE_SECONDS = 1.0

# The next sweep shows this its finished points, as each ends and now and then between.
keeper: ContextVar[Callable[[Curve], None] | None] = ContextVar("keeper", default=None)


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
    def __init__(
        self, blank: Curve, limits: Limits, runner: Runner, warm_up: Callable[[], object]
    ) -> None:
        self.curve, self._limits, self._runner = blank, limits, runner
        self._warm_up: Callable[[], object] | None = warm_up
        self._next_limits: Limits | None = None
        self.table: LiveTable | None = None
        self.journal: Journal | None = None
        # A sweep that this one leads to, as for a band, is not the result.
        self._keep = keeper.get() or (lambda curve: None)
        keeper.set(None)

    def next_limits(self) -> Limits:
        """Those of the next job, after the warm-up. That checks input too, so no job skips it."""
        if self._next_limits is None and self._warm_up:
            whole = self._limits.max_time
            deadline, left = Deadline(whole and max(whole, _FREE_SECONDS) + _FREE_SECONDS), 0.0
            try:
                self._runner.attend(self._warm_up, deadline)
                self._warm_up, left = None, max(deadline.left_at_end, _FREE_SECONDS)
            except Halted:
                self._runner.raise_if_hung()
            self._next_limits = dataclasses.replace(
                self._limits, max_time=whole and min(whole, left)
            )
        return self._next_limits or self._limits

    def _add(self, points: list[Point]) -> None:
        self.curve = dataclasses.replace(self.curve, points=(*self.curve, *points))
        self._keep(self.curve)

    def run(self, request: Request) -> Progress:
        limits, self._next_limits = self.next_limits(), None
        journal, runner, noted = self.journal, self._runner, -math.inf
        entry = None
        if journal:
            name, keeps = ",".join(request.names), request.keep_failures > 0
            entry = journal.entry(name, request.context, keeps, request.fingerprint())

        def points(progress: Progress, stop: str) -> list[Point]:
            more = entry.warnings if entry else ()
            if progress.stop in ("time", "interrupted") and (call := runner.hung_call()):
                more += (f"{call.hang()}. If frames that fail make it hang, this is too low",)
            return [
                dataclasses.replace(p, stop=progress.stop or stop, warnings=(*p.warnings, *more))
                for p in _points(request, progress)
            ]

        def watch(progress: Progress) -> None:
            nonlocal noted
            if not progress.stop:
                self._keep(self.curve)
                if self.table:
                    self.table.show([*self.curve, *points(progress, RUNNING)])
            due = progress.stop or progress.seconds - noted > _CHECKPOINT_SECONDS
            if journal and entry and progress.estimates and due:
                noted = progress.seconds
                journal.add_points(entry, request.names, points(progress, "interrupted"))

        job = Job(runner, request.key, limits, watch, entry)
        try:
            outcome = job.run(request.prepare, request.keep_failures)
        except (InputError, KeyboardInterrupt) as error:
            # A full disk or a lost cluster casts no doubt on the chunks so far.
            if job.progress.estimates and not isinstance(error, UserCodeError):
                self._add(points(job.progress, "interrupted"))
            raise
        self._add(points(outcome, "interrupted"))
        if self.table:
            self.table.show(self.curve.points)
        if outcome.stop == "time":
            runner.raise_if_hung()
        return outcome


def sweep(
    blank: Curve,
    requests: list[Request],
    limits: Limits,
    resources: Resources,
    identity: Callable[[], Mapping[str, Any]] = dict,
    upgrade: Upgrade | None = None,
    warm_up: Callable[[], object] = lambda: None,
) -> tuple[Curve, list[Progress], bool]:
    """`blank` with the requests' points, each job's outcome, and whether Ctrl-C cut it short.

    `identity` gives whatever a journal must compare beyond the curve's header, and `upgrade` opens
    its plans of an earlier release. `warm_up` runs first, on frames that may be slow.
    """
    outcomes: list[Progress] = []
    warn_if_slow()
    with contextlib.ExitStack() as stack:

        def opened(thing: Any) -> Any:
            return stack.enter_context(contextlib.closing(thing))

        runner = opened(Runner(blank.seed, resources.workers))
        jobs = _Sweep(blank, limits, runner, warm_up)
        jobs.next_limits()
        if resources.scheduler is not None:
            runner.executor = opened(cluster.connect(resources.scheduler))
        if resources.journal is not None:
            jobs.journal = journal = opened(Journal(resources.journal, blank, identity(), upgrade))
            jobs.curve = dataclasses.replace(blank, notes=journal.notes)
        if resources.show_progress:
            jobs.table = opened(LiveTable(blank._header()))
        try:
            for request in requests:
                outcomes.append(jobs.run(request))
                if runner.interrupted:
                    break
        except KeyboardInterrupt:
            runner.interrupted = True
        except InputError as error:
            error.curve = jobs.curve or None
            raise
    return jobs.curve, outcomes, runner.interrupted
