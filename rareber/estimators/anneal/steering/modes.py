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
    # ln of its rate times its failures' mean loss.
    log_metric: float


class Modes:
    """`kept` is as few of the charts as reach the failures of all, and the shortest such."""

    def __init__(self, charts: list[Charted]) -> None:
        best = max(chart.log_metric for chart in charts)
        self._charts = charts = [c for c in charts if c.log_metric > best + LOG_NEGLIGIBLE]
        self._rates = np.exp([chart.log_metric - best for chart in charts])
        self._paths = tuple(chart.route.path for chart in charts)
        # For each chart, its failures' energies under all the paths.
        self._energies = [
            np.column_stack([path.energies(chart.failures) for path in self._paths])
            for chart in charts
        ]
        self._means = np.array([own.mean(axis=0) for own in self._energies])
        self._deviations = np.maximum([own.std(axis=0) for own in self._energies], _LEAST_DEVIATION)
        self._lengths = np.array([chart.route.lengths[-1] for chart in charts])
        self._kept, self._dropped = list(range(len(charts))), list[int]()
        for index in np.argsort(-self._lengths, kind="stable").tolist():
            others = [other for other in self._kept if other != index]
            relied_on = not all(self._covered(earlier, others) for earlier in self._dropped)
            if others and not relied_on and self._is_spare(index, others):
                self._kept, self._dropped = others, [*self._dropped, index]

    @property
    def kept(self) -> list[Charted]:
        return [self._charts[index] for index in self._kept]

    def _like(self, failures: int, those: int) -> Array:
        gaps = abs(self._energies[failures] - self._means[those])
        return (gaps < _REACH * self._deviations[those]).all(axis=1)

    def _reached(self, failures: int, by: int) -> Array:
        """Frames are slow to leave a run, so a run's route reaches only what its start draws."""
        own, near = self._energies[failures][:, by], self._like(failures, by)
        if self._lengths[by] < _DIRECT_LENGTH:
            near |= own > self._means[by, by] - _DIRECT_REACH * self._deviations[by, by]
        return near & (own >= self._charts[by].least_energy)

    def _covered(self, index: int, others: list[int]) -> bool:
        reached = [self._reached(index, other) for other in others]
        return bool(others and np.any(reached, axis=0).mean() >= _REACHED)

    def _is_spare(self, index: int, others: list[int]) -> bool:
        chart = self._charts[index]
        if self._covered(index, [other for other in others if self._charts[other].steady]):
            return True
        if chart.steady and chart.route.path.starts_anywhere:
            return False
        found = sum(self._rates[other] * self._like(other, index).mean() for other in others)
        longer = max(self._lengths[index] - self._lengths[others].min(), 0.0)
        enough = found * math.exp(longer / _ROUGH_LENGTH) >= _FOUND * self._rates[index]
        return enough and self._covered(index, others)

    def routes(self) -> tuple[Route, ...]:
        """Those that are kept, with their territories, the one that matters most first."""
        if len(self._kept) == 1:
            return (self.kept[0].route,)
        # A dropped route's failures go to one that reaches them, however unlike its own they are.
        owners = {index: index for index in self._kept}
        for index in self._dropped:
            if reaching := [by for by in self._kept if self._covered(index, [by])]:
                owners[index] = reaching[-1]
        clouds, ranked = list(owners), []
        for index in self._kept:
            route, failures, *_ = self._charts[index]
            own = np.array([owner == index for owner in owners.values()])
            territory = Territory(self._paths, self._means[clouds], self._deviations[clouds], own)
            share = float(max(territory.counts(failures).mean(), 1 / len(failures)))
            divided = replace(route, territory=territory, share=share)
            ranked.append((-self._rates[index] * share, index, divided))
        return tuple(route for *_, route in sorted(ranked))
