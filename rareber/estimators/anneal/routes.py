"""What a survey knows: one route for each mode of failure, and which failures each counts."""

from dataclasses import dataclass

import numpy as np

from rareber.model.base import Path
from rareber.model.inputs import Inputs
from rareber.numerics.buffers import Array


@dataclass(frozen=True, eq=False)
class Territory:
    """The frames that one route counts: those most like its own failures, of all routes'.

    Likeness is a Gaussian density in the energies under all the paths. Any fixed rule would leave
    no frame out and count none twice; this one gives each to a route that reaches it.
    """

    paths: tuple[Path, ...]
    # `(clouds, paths)`, for each cloud of failures that the pilot saw, and whether it is its own.
    means: Array
    deviations: Array
    own: Array

    def counts(self, frames: Inputs) -> Array:
        energies = np.column_stack([path.energies(frames) for path in self.paths])
        scores = (energies[:, None] - self.means) / self.deviations
        return self.own[(scores**2 / 2 + np.log(self.deviations)).sum(axis=2).argmin(axis=1)]


@dataclass(frozen=True, eq=False)
class Route:
    """What a descent saw at each of its levels, from the target (stress 1) up to the start."""

    path: Path
    log_stresses: Array
    log_rates: Array
    # Σ of the deviations of ln weight from the target up. The cost grows as its square.
    lengths: Array
    # The size that each move should have at each level, by its name.
    sizes: dict[str, Array]
    # None where it counts every failure, and else the share of its failures that lie there.
    territory: Territory | None = None
    share: float = 1.0

    @property
    def reached_target(self) -> bool:
        return bool(self.log_stresses[0] == 0)

    @property
    def log_rate(self) -> float:
        """A rough ln of the rate of the failures that it counts."""
        return float(self.log_rates[0] + np.log(self.share))


@dataclass(frozen=True)
class Survey:
    """The leading route comes first. There is none if nothing made the model fail."""

    routes: tuple[Route, ...]

    @property
    def reached_target(self) -> bool:
        return bool(self.routes) and self.routes[0].reached_target

    @property
    def is_flat(self) -> bool:
        """Whether failures are common at the target itself."""
        return self.reached_target and self.routes[0].log_stresses.size == 1

    @property
    def log_rate(self) -> float:
        return float(np.logaddexp.reduce([route.log_rate for route in self.routes]))
