"""Replications that set a link up once, for methods whose runs take less time than that does."""

import functools
from collections.abc import Callable
from typing import Any
from unittest import mock

from rareber.api import estimate as estimation
from rareber.certify import Run
from rareber.estimators.aloe.plan import ScorePlan
from rareber.run.runner import Job, Runner
from validation.cases import Case


def _job_of(estimator: Callable) -> tuple[Any, Callable, Any]:
    """The point at seed 0, a way to run the same job on the same runner, and its `prepare`."""
    with mock.patch.object(estimation, "sweep", wraps=estimation.sweep) as sweep:
        first = estimator(0)
    _, (request,), limits = sweep.call_args.args[:3]

    def job(seed, prepare):
        with Runner(seed, 1) as runner:
            return Job(runner, request.key, limits, lambda progress: None).run(prepare)

    return first, job, request.prepare


def _run(job, prepare, seed):
    (done,) = job(seed, prepare).estimates
    return Run(done.value, done.std_error, done.ci_low, done.ci_high)


def prepared(case: Case, method: str, samples: int | None = None, **options: Any) -> Callable:
    """`case.estimator`, or `case.fixed` with `samples`."""
    if samples is not None:
        options |= {"precision": None, "max_samples": samples}
    first, job, prepare = _job_of(case.estimator(method, **options))
    # Such a plan has no pilot, so every seed would make the same one.
    plan = job(0, prepare).plan
    fixed = isinstance(plan, ScorePlan)
    estimator = functools.partial(_run, job, (lambda pilot: plan) if fixed else prepare)
    assert estimator(0).value == first.value
    return estimator


def on_few_pilots(case: Any, method: str, count: int, seed: int) -> Callable:
    """Runs that each take one of `count` plans at random. Given those, they are independent."""
    _, job, prepare = _job_of(case.estimator(method))
    plans = [job(seed + index, prepare).plan for index in range(count)]
    return lambda seed: _run(job, lambda pilot: plans[seed % count], seed)
