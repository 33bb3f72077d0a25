"""Finding out which of a model's blocks matter, and in which direction.

Any family of laws that ends at the true one is a valid path, and its cost grows about as the square
of its length. So a pilot tilts each block in each way until frames fail, descends from there, fits
a shorter path to the failures that it finds, and keeps one route for each mode of failure.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from rareber.errors import UserCodeError
from rareber.estimators.anneal.routes import Survey
from rareber.estimators.anneal.steering import directions
from rareber.estimators.anneal.steering.directions import Direction
from rareber.estimators.anneal.steering.modes import LOG_NEGLIGIBLE, Charted, Modes
from rareber.estimators.anneal.steering.path import START, Tilted
from rareber.estimators.anneal.steering.tilts import PLAIN, Region, Run
from rareber.estimators.anneal.survey import LOG_SMALLEST_RATE, base_population, chart
from rareber.estimators.base import Task
from rareber.estimators.mc import MonteCarloPlan, probe
from rareber.model import proposals
from rareber.numerics.buffers import padded
from rareber.numerics.stream import seeded_stream
from rareber.run.contract import Pilot, Plan

# The frames at each rung of a ladder, and at each step of the bisection that follows.
_RUNG_FRAMES, _SEARCH_FRAMES, _BISECTIONS = 48, 128, 6
_FEW_FAILURES, _COMMON, _TOO_COMMON = 8, 0.04, 0.3
# A route shorter than this is not worth a fit.
_SHORT = 2.5
# A survey's rate can be trusted if its genealogy shows less relative variance than this.
_STEADY = 0.25
# A survey's steps grow with its length, so a short one is steady and a long one ends soon.
_FINEST_STRIDE, _STRIDE_SHARE = 0.04, 0.01
# Runs are sought that are up to this much rarer than the rate, or else at these depths.
_LOG_RARER, _BLIND_DEPTHS = 7.0, (40.0, 120.0)
_UNSTEERED_FRAMES, _UNSTEERED_NORMALS = 1 << 20, 1 << 26


class _Start(NamedTuple):
    path: Tilted
    # The share of its frames that fail, and their energies.
    rate: float
    energies: list[float]
    # ln of the true rate by importance sampling. A poor start makes it far too low.
    log_weighed: float


class _Steering:
    def __init__(self, task: Task, pilot: Pilot) -> None:
        self._task, self._model, self._pilot = task, task.model, pilot
        self._stream = pilot.stream()
        self.charts: list[Charted] = []
        self.refusal: UserCodeError | None = None

    @property
    def log_rate(self) -> float:
        """The leading route's metric, which a rate of failed frames can only exceed."""
        return max((c.log_metric for c in self.charts), default=LOG_SMALLEST_RATE)

    def _tried(self, direction: Direction, strength: float, frames: int) -> _Start:
        path, energies = direction.path(self._model, strength), []
        self._pilot.spend(frames)
        for done in range(0, frames, self._model.batch):
            self._pilot.check()
            inputs = path.draw(START, self._stream, min(self._model.batch, frames - done))
            if (rows := self._model.evaluate(inputs).wrong.nonzero()[0]).size:
                energies += path.energies(inputs.take(rows)).tolist()
        if not energies:
            return _Start(path, 0.0, [], -math.inf)
        log_weighed = float(logsumexp(np.negative(energies))) - math.log(frames)
        return _Start(path, len(energies) / frames, energies, log_weighed)

    def _climb(self, direction: Direction) -> tuple[float, float, _Start] | None:
        """The first rung on which failures are common, or else the best, and the one below."""
        best = None
        for low, high in zip((0.0, *direction.ladder), direction.ladder, strict=False):
            try:
                start = self._tried(direction, high, _RUNG_FRAMES)
                # A few failures may be luck, on which the whole direction would then rest.
                if 0 < len(start.energies) < _FEW_FAILURES:
                    start = self._tried(direction, high, 2 * _SEARCH_FRAMES)
            except UserCodeError as error:
                # A function may raise on inputs that are all but impossible.
                if error.__cause__ is None:
                    raise
                self.refusal = self.refusal or error
                break
            if start.rate > (best[2].rate if best else 0):
                best = low, high, start
            if start.rate >= _COMMON:
                break
        return best

    def _refined(self, direction: Direction, low: float, high: float, start: _Start) -> _Start:
        for _ in range(_BISECTIONS):
            if start.rate <= _TOO_COMMON:
                break
            middle = (low + high) / 2
            if (weaker := self._tried(direction, middle, _SEARCH_FRAMES)).rate < _COMMON:
                low = middle
            else:
                high, start = middle, weaker
        return start

    def _descend(self, start: _Start) -> None:
        route, population = chart(
            start.path,
            1.0,
            start.rate,
            base_population(self._task),
            self._pilot,
            self._stream,
            # Only a normalised path's rate falls all the way.
            self.log_rate + LOG_NEGLIGIBLE if start.path.starts_anywhere else -math.inf,
            lambda length: max(_FINEST_STRIDE, length * _STRIDE_SHARE),
        )
        if route.reached_target and route.log_rate > LOG_SMALLEST_RATE:
            steady = population.relative_variance(np.ones(len(population.frames))) < _STEADY
            population.resample(len(population.frames))
            least = (
                -math.inf if start.path.starts_anywhere else np.quantile(start.energies, 0.1) - 1
            )
            log_metric = route.log_rate + math.log(self._task.losses(population.wrong).mean())
            self.charts.append(Charted(route, population.frames, least, steady, log_metric))

    def follow(self, tried: list[Direction], log_least: float = -math.inf) -> None:
        """Those that make frames fail, and whose first failures already show this much."""
        rungs = [(direction, self._climb(direction)) for direction in tried]
        starts = [self._refined(d, *r) for d, r in rungs if r and r[2].log_weighed > log_least]
        for start in sorted(starts, key=lambda start: np.mean(start.energies)):
            self._descend(start)

    def shorten(self) -> None:
        for route, failures, *_ in Modes(self.charts).kept:
            assert isinstance(route.path, Tilted)
            if route.lengths[-1] > _SHORT and (fit := directions.fitted(route.path, failures)):
                self.follow([fit])

    def seek_runs(self, depth: float) -> None:
        """A few coordinates may cause failures that no tilt of a whole block makes common."""
        starts: list[_Start] = []
        for block in self._model.blocks:
            for family in directions.runs(block, depth + math.log(block.size)):
                rungs = [(rung, member) for member in family if (rung := self._climb(member))]
                if rungs:
                    rung, member = max(rungs, key=lambda found: found[0][2].log_weighed)
                    starts.append(self._refined(member, *rung))
        for start in sorted(starts, key=lambda start: -start.log_weighed):
            if start.log_weighed > self.log_rate - _LOG_RARER:
                self._descend(start)


def steered_survey(task: Task, pilot: Pilot) -> Survey:
    steering = _Steering(task, pilot)
    alone, combined = directions.whole_blocks(task.model)
    steering.follow(alone)
    steering.follow(combined, steering.log_rate if steering.charts else -math.inf)
    if steering.charts:
        steering.shorten()
        steering.seek_runs(_LOG_RARER - steering.log_rate)
    for depth in _BLIND_DEPTHS:
        if not steering.charts:
            steering.seek_runs(depth)
    if not steering.charts:
        if steering.refusal:
            raise steering.refusal
        return Survey(())
    modes = Modes(steering.charts)
    for _, failures, *_ in modes.kept:
        pilot.spend(3 * len(failures))
        task.model.audit(failures)
    return Survey(modes.routes())


def unsteered_plan(task: Task, pilot: Pilot) -> Plan:
    """Plain frames are all that is left. They go on only if one fails, or a limit ends them."""
    plan = MonteCarloPlan(
        task,
        reason="no direction led to failures",
        warnings=(
            "it could not be made to fail: not by more noise or events, by less or more of any "
            "other input, nor by runs of them. It may never fail, or fail in a way that rareber "
            "cannot steer to, so only plain frames limit its rate",
        ),
    )
    frames = min(_UNSTEERED_FRAMES, _UNSTEERED_NORMALS // task.model.length)
    if task.max_samples is not None or probe(task, pilot, 1, frames).sums.failed:
        return replace(plan, warnings=plan.warnings * (task.max_samples is not None))
    return replace(plan, futile="unsteered")


def compile_steering() -> None:
    stream, normals = seeded_stream(0), padded((1, 1))
    for tilt in (PLAIN, Run.inside(Region("above", 0.0), 1)):
        tilt.energies(tilt.step(normals, 1.0, 0.5, padded((1, 1)), stream))
    proposals.redraw_subset(normals, 1.0, 0.5, padded((1, 1)), stream)
    proposals.redraw_mild(normals, 1.0, 0.5, padded((1, 1)), False, None)
