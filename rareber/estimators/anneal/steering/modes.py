"""Which routes lead to modes of failure of their own, and how they divide the failures."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rareber.estimators.anneal.routes import Route, Territory
from rareber.model.inputs import Inputs
from rareber.numerics.buffers import Array

# A survey's rate is rough, so a route is dropped only if it seems this much rarer than another.
LOG_NEGLIGIBLE = math.log(1e-4)
# A route's failures lie within so many deviations of their mean energies, and none is smaller.
_REACH, _LEAST_DEVIATION = 4.0, 0.5
# A short route's start draws its failures almost outright, and so any of as much energy.
_DIRECT_LENGTH, _DIRECT_REACH = 4.0, 2.0
# Others stand in for a route if they reach this share of its failures, and find this of its rate.
_REACHED, _FOUND = 0.97, 0.3
# A survey's rate may be too high by a factor e for each so much of its length.
_ROUGH_LENGTH = 10.0


class Charted(NamedTuple):
    """A route that reached the target, with equally weighted failures there."""

    route: Route
    failures: Inputs
    # For a run, about the least energy of the failures at its start. Else −∞.
    least_energy: float
    # Whether its rate can be trusted. Others may be far too low, or by one lucky frame too high.
    steady: bool


def _energies(charts: list[Charted]) -> list[Array]:
    """For each chart, its failures' energies under all the paths."""
    paths = [chart.route.path for chart in charts]
    return [np.column_stack([path.energies(c.failures) for path in paths]) for c in charts]


def _moments(energies: list[Array]) -> tuple[Array, Array]:
    deviations = np.maximum([own.std(axis=0) for own in energies], _LEAST_DEVIATION)
    return np.array([own.mean(axis=0) for own in energies]), deviations


def distinct(charts: list[Charted]) -> list[Charted]:
    """As few routes as reach the failures of all, and the shortest such.

    Frames are slow to leave a run, so a run's route stands in for another only where its start
    draws the other's failures outright.
    """
    best = max(chart.route.log_rate for chart in charts)
    charts = [chart for chart in charts if chart.route.log_rate > best + LOG_NEGLIGIBLE]
    energies = _energies(charts)
    means, deviations = _moments(energies)
    rates = np.exp([chart.route.log_rate - best for chart in charts])

    def like(failures: int, those: int) -> Array:
        return (abs(energies[failures] - means[those]) < _REACH * deviations[those]).all(axis=1)

    def reached(failures: int, by: int) -> Array:
        own, near = energies[failures][:, by], like(failures, by)
        if charts[by].route.lengths[-1] < _DIRECT_LENGTH:
            near |= own > means[by, by] - _DIRECT_REACH * deviations[by, by]
        return near & (own >= charts[by].least_energy)

    def covered(index: int, others: list[int]) -> bool:
        return bool(others and np.any([reached(index, o) for o in others], 0).mean() >= _REACHED)

    def is_spare(index: int, others: list[int]) -> bool:
        if covered(index, [other for other in others if charts[other].steady]):
            return True
        if charts[index].steady and charts[index].route.path.starts_anywhere:
            return False
        found = sum(rates[other] * like(other, index).mean() for other in others)
        longer = charts[index].route.lengths[-1] - min(charts[o].route.lengths[-1] for o in others)
        doubt = math.exp(max(longer, 0.0) / _ROUGH_LENGTH)
        return covered(index, others) and found * doubt >= _FOUND * rates[index]

    kept = list(range(len(charts)))
    for index in sorted(kept, key=lambda i: -charts[i].route.lengths[-1]):
        others = [other for other in kept if other != index]
        kept = others if others and is_spare(index, others) else kept
    return [charts[index] for index in kept]


def divided(charts: list[Charted]) -> tuple[Route, ...]:
    """The routes with their territories, the one that matters most first."""
    if len(charts) == 1:
        return (charts[0].route,)
    paths, moments = tuple(chart.route.path for chart in charts), _moments(_energies(charts))
    routes = []
    for own, (route, failures, *_) in enumerate(charts):
        territory = Territory(paths, *moments, own)
        share = max(territory.counts(failures).mean(), 1 / len(failures))
        routes.append(replace(route, territory=territory, share=float(share)))
    return tuple(sorted(routes, key=lambda route: -route.log_rate))
