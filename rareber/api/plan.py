"""`rareber.plan`: the samples and time that a precision will take."""

import dataclasses

from numpy.typing import ArrayLike

from rareber.api import options
from rareber.api.planning.costs import forecast_point
from rareber.api.planning.trial import Stopwatch
from rareber.api.systems import subject_of
from rareber.errors import InputError
from rareber.link.link import Link
from rareber.model.simulator import Simulator
from rareber.results.forecast import Forecast
from rareber.run.limits import checked_limits
from rareber.run.runner import Runner


class PlanInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a plan. `forecast` holds the points that were finished."""

    def __init__(self, forecast: Forecast) -> None:
        super().__init__(forecast)
        self.forecast = forecast


def plan(
    link: Link | Simulator,
    *,
    ebn0_db: ArrayLike | None = None,
    esn0_db: ArrayLike | None = None,
    crossover: ArrayLike | None = None,
    at: ArrayLike | None = None,
    metric: str = "per",
    errors_on: str = "message",
    precision: float = 0.1,
    max_time: float = 10.0,
    rng: options.Rng = None,
    workers: int | None = None,
) -> Forecast:
    """Forecast the samples and time that `estimate` will take with these arguments, here.

    A trial of `auto`, of at most `max_time` seconds for each point, gives its cost and a rough
    rate P. Plain Monte Carlo then needs (1 − P)/(P·precision²) frames, which is (9) of Loyka and
    Gagnon; for BER the measured variance of a frame takes the place of P(1 − P). In fading,
    `nested` needs b_M times as many, as in their (21) and (22), and the best M is that of the
    least measured variance × time (23).

    The times come from the clock, so a seed does not repeat a forecast exactly.

    >>> point = plan(Link(channel="rayleigh"), ebn0_db=30, rng=1).points[0]
    >>> f"{point.mc.samples:.0e}"
    '4e+05'
    """
    if precision is None or max_time is None:
        raise InputError("a plan needs a precision, and a time limit for its trials")
    limits = checked_limits(precision, max_time, None)
    seed, workers = options.seed_of(rng), options.worker_count(workers)
    axes = {"ebn0_db": ebn0_db, "esn0_db": esn0_db, "crossover": crossover, "at": at}
    subject = subject_of(link, axes, metric, errors_on)
    settings = {"method": "plan", **subject.settings, **dataclasses.asdict(limits)}
    forecast = Forecast((), subject.description, settings | {"workers": workers}, seed)
    goal = subject.metric, settings.get("errors_on", errors_on), float(precision)
    with Runner(seed, workers) as runner:
        stopwatch = Stopwatch(runner, float(max_time))
        try:
            for model in subject.models:
                points = (*forecast.points, forecast_point(stopwatch, model, *goal))
                forecast = dataclasses.replace(forecast, points=points)
        except KeyboardInterrupt:
            raise PlanInterrupted(forecast) from None
    return forecast
