"""Laws q for one block of normals, in place of their true law p.

A frame's energy is ln(q/p). At the power t the law is p·(q/p)^t over its normaliser.
"""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import erf, erfinv, log_ndtr, ndtri_exp

from rareber.model import proposals
from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel
from rareber.numerics.stream import Stream

Side = Literal["above", "below", "beyond", "within"]
_LOG_2 = math.log(2)


class Tilt(ABC):
    """One with no normaliser has the plain law's `shape` and `step`, for Metropolis to mend."""

    @abstractmethod
    def energies(self, normals: Array) -> Array: ...

    @abstractmethod
    def least_variance(self, size: int, power: float) -> float:
        """Roughly the least variance of the energies in a population that has mixed."""

    @abstractmethod
    def log_normaliser(self, power: float) -> float | None:
        """ln E (q/p)^t for one coordinate, or None if the coordinates are not independent."""

    def log_densities(self, normals: Array, power: float) -> Array:
        """Those of the law at this power, up to a constant."""
        return power * self.energies(normals) - moments(normals)[1] / 2

    def start(self, normals: Array, power: float, stream: Stream) -> None:
        """Turn plain normals into draws from the law. With no normaliser the power must be 1."""
        self.shape(normals, power, stream)

    def shape(self, normals: Array, power: float, stream: Stream) -> None:  # noqa: B027
        """Turn plain normals into draws from the law of independent coordinates."""

    def step(
        self, current: Array, power: float, size: float, fresh: Array, stream: Stream
    ) -> Array:
        """A Crank-Nicolson step under that law. It overwrites the plain normals `fresh`."""
        return proposals.crank_nicolson(current, 1.0, size, fresh)


@kernel
def moments(normals: Array) -> tuple[Array, Array]:
    """Σ z and Σ z² of each row."""
    sums, squares = np.zeros(len(normals)), np.zeros(len(normals))
    for row in range(len(normals)):
        for value in normals[row]:
            sums[row] += value
            squares[row] += np.float64(value) ** 2
    return sums, squares


@dataclass(frozen=True)
class Gaussian(Tilt):
    mean: float = 0.0
    deviation: float = 1.0

    def at(self, power: float) -> tuple[float, float]:
        precision = 1 - power + power / self.deviation**2
        return power * self.mean / self.deviation**2 / precision, precision**-0.5

    def energies(self, normals: Array) -> Array:
        (sums, squares), size = moments(normals), normals.shape[1]
        own = (squares - 2 * self.mean * sums + size * self.mean**2) / self.deviation**2
        return (squares - own) / 2 - size * math.log(self.deviation)

    def log_normaliser(self, power: float) -> float:
        mean, deviation = self.at(power)
        shift = (mean / deviation) ** 2 - power * (self.mean / self.deviation) ** 2
        return math.log(deviation) - power * math.log(self.deviation) + shift / 2

    def log_densities(self, normals: Array, power: float) -> Array:
        """Directly, since under a wide law the two terms of the general form all but cancel."""
        (sums, squares), (mean, deviation) = moments(normals), self.at(power)
        return (mean * sums - squares / 2) / deviation**2

    def least_variance(self, size: int, power: float) -> float:
        deviation = min(self.deviation, self.at(power)[1])
        return size * ((1 - self.deviation**-2) ** 2 * deviation**4 + self.mean**2) / 4

    def shape(self, normals: Array, power: float, stream: Stream) -> None:
        mean, deviation = self.at(power)
        if deviation != 1:
            normals *= deviation
        if mean:
            normals += mean

    def step(
        self, current: Array, power: float, size: float, fresh: Array, stream: Stream
    ) -> Array:
        mean, deviation = self.at(power)
        proposal = proposals.crank_nicolson(current, deviation, size, fresh)
        if mean:
            proposal += mean * size**2 / (1 + math.sqrt(1 - size**2))
        return proposal


PLAIN = Gaussian()


@dataclass(frozen=True)
class Region:
    """z > edge, z < −edge, |z| > edge or |z| < edge. The edge is a float32."""

    side: Side
    edge: float

    @staticmethod
    def edges_at(side: Side, depths: Array) -> Array:
        """Those of the regions whose probabilities are e^−depth."""
        if side == "within":
            return (math.sqrt(2) * erfinv(np.exp(-depths))).astype(np.float32)
        return -ndtri_exp(-depths - _LOG_2 * (side == "beyond")).astype(np.float32)

    @classmethod
    def at_depth(cls, side: Side, depth: float) -> "Region":
        return cls(side, float(cls.edges_at(side, np.array([depth]))[0]))

    @functools.cached_property
    def log_probability(self) -> float:
        if self.side == "within":
            return math.log(erf(self.edge / math.sqrt(2)))
        return float(log_ndtr(-self.edge)) + _LOG_2 * (self.side == "beyond")

    def holds(self, normals: Array) -> Array:
        if self.side in ("above", "below"):
            return normals > self.edge if self.side == "above" else normals < -self.edge
        return abs(normals) > self.edge if self.side == "beyond" else abs(normals) < self.edge

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        """Rounding must not leave one on the edge, where its weight would be far too large."""
        edge = np.float32(self.edge)
        if self.side == "within":
            sizes = math.sqrt(2) * erfinv(rng.random(count) * math.exp(self.log_probability))
            sizes = np.minimum(sizes, np.nextafter(edge, np.float32(0)))
        else:
            sizes = -ndtri_exp(log_ndtr(-self.edge) - rng.standard_exponential(count))
            sizes = np.maximum(sizes, np.nextafter(edge, np.float32(np.inf)))
        if self.side in ("above", "below"):
            return sizes if self.side == "above" else -sizes
        return sizes * (1 - 2 * rng.integers(2, size=count))

    def __str__(self) -> str:
        return f"{self.side} {-self.edge if self.side == 'below' else self.edge:.2g} deviations"


@dataclass(frozen=True)
class Favoured(Tilt):
    """The odds that a coordinate lies in the region are e^lift times the true ones."""

    region: Region
    lift: float

    @classmethod
    def to_odds(cls, region: Region, log_odds: float) -> "Favoured":
        log_inside = region.log_probability
        return cls(region, max(log_odds - log_inside + math.log1p(-math.exp(log_inside)), 0.0))

    def log_normaliser(self, power: float) -> float:
        return self.log_mass(power) - power * self.log_mass(1.0)

    def log_mass(self, power: float) -> float:
        """ln E e^(power·lift·[z in the region])."""
        log_inside = self.region.log_probability
        outside = math.log1p(-math.exp(log_inside))
        inside = log_inside + power * self.lift
        return max(inside, outside) + math.log1p(math.exp(-abs(inside - outside)))

    def energies(self, normals: Array) -> Array:
        inside = self.region.holds(normals).sum(axis=1, dtype=np.int32)
        return self.lift * inside - normals.shape[1] * self.log_mass(1.0)

    def least_variance(self, size: int, power: float) -> float:
        """Coordinates leave the region once power · lift falls to a few."""
        return (self.lift / (1 + power * self.lift)) ** 2

    def shape(self, normals: Array, power: float, stream: Stream) -> None:
        """The law is a mixture of the true one, and the true one within the region."""
        rng, share = stream.numpy, -math.expm1(-max(self.log_mass(power), 0.0))
        count = rng.binomial(normals.size, share)
        chosen = rng.choice(normals.size, count, replace=False, shuffle=False)
        np.put(normals, chosen, self.region.draw(count, rng))

    def step(
        self, current: Array, power: float, size: float, fresh: Array, stream: Stream
    ) -> Array:
        proposal = super().step(current, power, size, fresh, stream)
        leaving = np.flatnonzero(self.region.holds(current) > self.region.holds(proposal))
        refused = leaving[stream.numpy.standard_exponential(leaving.size) < power * self.lift]
        np.put(proposal, refused, np.take(current, refused))
        return proposal


@kernel
def _log_mean_over_windows(inside: Array, width: int, lift: float) -> Array:
    """ln mean e^(lift·count). Window j counts in `inside[j % phases]`, `(frames, coordinates)`."""
    phases, frames, size = inside.shape
    logs, windows = np.empty(frames), np.empty(width + 1)
    for frame in range(frames):
        windows[:] = 0
        for phase in range(min(phases, size - width + 1)):
            row = inside[phase, frame]
            count = 0
            for index in range(phase, phase + width - 1):
                count += row[index]
            for first in range(phase, size - width + 1):
                count += row[first + width - 1]
                windows[count] += phases == 1 or (first - phase) % phases == 0
                count -= row[first]
        most = width
        while windows[most] == 0:
            most -= 1
        total = 0.0
        for count in range(most + 1):
            if windows[count]:
                total += windows[count] * math.exp(lift * (count - most))
        logs[frame] = lift * most + math.log(total / (size - width + 1))
    return logs


@dataclass(frozen=True)
class Run(Tilt):
    """`width` adjacent coordinates, anywhere, favour a region after `signs` multiply them."""

    favoured: Favoured
    width: int
    signs: tuple[int, ...] = (1,)

    @classmethod
    def inside(cls, region: Region, width: int, signs: tuple[int, ...] = (1,)) -> "Run":
        """Most runs lie wholly in the region."""
        return cls(Favoured.to_odds(region, math.log(3 * width)), width, signs)

    def energies(self, normals: Array) -> Array:
        pattern = np.array(self.signs, np.float32)
        turns = (np.roll(pattern, phase) for phase in range(pattern.size))
        signed = (normals * np.resize(turn, normals.shape[1]) for turn in turns)
        inside = np.array([self.favoured.region.holds(values) for values in signed])
        logs = _log_mean_over_windows(inside, self.width, self.favoured.lift)
        return logs - self.width * self.favoured.log_mass(1.0)

    def least_variance(self, size: int, power: float) -> float:
        return min(self.width, 4) * self.favoured.least_variance(size, power)

    def log_normaliser(self, power: float) -> None:
        return None

    def start(self, normals: Array, power: float, stream: Stream) -> None:
        (frames, size), rng = normals.shape, stream.numpy
        runs = rng.standard_normal((frames, self.width), np.float32)
        self.favoured.start(runs, 1.0, stream)
        columns = rng.integers(size - self.width + 1, size=(frames, 1)) + np.arange(self.width)
        np.put_along_axis(normals, columns, runs * np.resize(self.signs, self.width), axis=1)
