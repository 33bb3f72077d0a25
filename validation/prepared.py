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


def prepared(case: Case, method: str, samples: int | None = None, **options: Any) -> Callable:
    """`case.estimator`, or `case.fixed` with `samples`: the same job on the same runner."""
    if samples is not None:
        options |= {"precision": None, "max_samples": samples}
    with mock.patch.object(estimation, "sweep", wraps=estimation.sweep) as sweep:
        first = case.estimator(method, **options)(0)
    _, (order,), limits = sweep.call_args.args[:3]

    def job(seed, prepare):
        with Runner(seed, 1) as runner:
            return Job(runner, order.key, limits, lambda progress: None).run(prepare)

    def run(prepare, seed):
        (done,) = job(seed, prepare).estimates
        return Run(done.value, done.std_error, done.ci_low, done.ci_high)

    # Such a plan has no pilot, so every seed would make the same one.
    plan = job(0, order.prepare).plan
    fixed = isinstance(plan, ScorePlan)
    estimator = functools.partial(run, (lambda pilot: plan) if fixed else order.prepare)
    assert estimator(0).value == first.value
    return estimator
