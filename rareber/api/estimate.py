"""`rareber.estimate`: from a system and a list of points to a curve."""

import dataclasses
import functools
import os

from numpy.typing import ArrayLike

from rareber.api import failures, options
from rareber.api.band import check_band, with_band
from rareber.api.hex_vectors import wants_hex
from rareber.api.released_plans import upgraded
from rareber.api.systems import subject_of
from rareber.errors import InputError
from rareber.estimators import as_estimator
from rareber.estimators.base import Task
from rareber.link import Link
from rareber.model.simulator import Simulator
from rareber.numerics.stream import seeded_stream
from rareber.results.curve import Curve
from rareber.results.output import check_distinct, check_writable, write_atomically
from rareber.run.limits import checked_limits
from rareber.run.sweep import Interrupted, Request, Resources, sweep
from rareber.spec import true_or_false
from rareber.usercode.gauge import Gauge


def estimate(
    link: Link | Simulator,
    *,
    ebn0_db: ArrayLike | None = None,
    esn0_db: ArrayLike | None = None,
    crossover: ArrayLike | None = None,
    at: ArrayLike | None = None,
    metric: str = "per",
    errors_on: str = "message",
    method: str | Gauge = "auto",
    precision: float | None = 0.1,
    max_time: float | None = None,
    max_samples: int | None = None,
    rng: options.Rng = None,
    workers: int | None = None,
    progress: bool = False,
    save_failures: str | os.PathLike[str] | None = None,
    max_failures: int = 100,
    bounds: bool = False,
    journal: str | os.PathLike[str] | None = None,
    scheduler: object = None,
) -> Curve:
    """Estimate a link's error rate at each of the given Eb/N0, Es/N0 or crossover values.

    at: for a `Simulator`, values of any meaning. It gets each value as given, in any of the four.
    metric: "per" (also "fer" or "bler"), "ber", or "ser" for the symbols of an uncoded link.
    errors_on: whether "message" bits or all "codeword" bits count.
    method: a spec, such as "auto", "mc" or "anneal", or a `Gauge` for "hsmc" to use.
    precision: the relative standard error at which a point stops, or None to run to a limit.
    max_time, max_samples: limits for each point, in seconds and in decoded frames.
    rng: an integer seed, or a numpy Generator or SeedSequence from which one is drawn.
    workers: threads, by default one for each core. The numbers do not depend on it.
    progress: whether to show a live table on standard error.
    save_failures: an .npz or .hex file for up to `max_failures` failing frames of each point.
    bounds: whether to add the band in which the best code of this size lies, and the gap to it.
    journal: a file that records the run as it goes. The same call resumes or extends it.
    scheduler: the address of a Dask scheduler, or a `Client`, on whose workers the chunks run.

    Bad input raises `InputError` before any long work. Ctrl-C raises `Interrupted`.

    >>> curve = estimate(Link("bch:n=63,k=36"), ebn0_db=[4, 10], errors_on="codeword", rng=1)
    >>> [point.method for point in curve], 1e-13 < curve[-1].value < 2e-13
    (['mc', 'anneal'], True)
    """
    estimator = as_estimator(method)
    limits = checked_limits(precision, max_time, max_samples)
    seed = options.seed_of(rng, journal)
    resources = Resources(options.worker_count(workers), progress, journal, scheduler)
    axes = {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "crossover": crossover, "at": at}
    subject = subject_of(link, axes, metric, errors_on, estimator.shortcut)
    models, metric = subject.models, subject.metric
    if true_or_false("bounds", bounds):
        check_band(link, metric)
    check_distinct([journal, save_failures], [])
    keep, as_hex = 0, False
    if save_failures is not None:
        check_writable(save_failures)
        as_hex = wants_hex(save_failures, models[0])
        keep = failures.checked_count(models, max_failures)

    groups = [tuple(models)] if estimator.whole_curve else [(model,) for model in models]
    tasks = [Task(group, metric, limits.precision, limits.max_samples, keep) for group in groups]
    if refusal := estimator.refusal(tasks[0]):
        raise InputError(refusal)

    def warm_up() -> None:
        models[0].evaluate(models[0].draw(seeded_stream(0), 1))
        estimator.warm_up(tasks[0])

    settings = {"method": estimator.spec, **subject.settings, **dataclasses.asdict(limits)}
    requests = [
        Request(
            tuple(model.place for model in task.models),
            task.model.place.key,
            metric,
            functools.partial(estimator.prepare, task),
            keep,
            task,
            fingerprint=task.model.fingerprint,
        )
        for task in tasks
    ]

    def identity() -> dict[str, str]:
        return {"metric": metric, **subject.identity(), **estimator.identity()}

    blank = Curve((), subject.description, settings, seed)
    curve, outcomes, interrupted = sweep(
        blank, requests, limits, resources, identity, upgraded, warm_up
    )
    if save_failures is not None and outcomes:
        kept = [(task.model, done.failures) for task, done in zip(tasks, outcomes, strict=False)]
        try:
            saved = failures.failures_file(kept, keep, curve._header(), as_hex)
            write_atomically(save_failures, saved)
        except InputError as error:
            error.curve = curve
            raise
    if interrupted:
        raise Interrupted(curve)
    return with_band(curve, link, resources.workers) if bounds and isinstance(link, Link) else curve
