"""A frozen schedule, and one population's descent along it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rareber.estimators.anneal.population import Population
from rareber.estimators.anneal.routes import Route, Territory
from rareber.estimators.base import Task
from rareber.model.base import Path
from rareber.model.inputs import Inputs
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream


@dataclass(frozen=True)
class Schedule:
    """Draw `draws` frames at stresses[0]; then, at each later one, cool and make the next move."""

    path: Path
    territory: Territory | None
    population: int
    draws: int
    stresses: tuple[float, ...]
    sizes: tuple[float, ...]

    @property
    def samples(self) -> int:
        return self.draws + self.population * len(self.sizes)


class Part(Protocol):
    """The failures that annealing is to count, where another method counts the others."""

    @property
    def log_elsewhere(self) -> float:
        """A rough ln of the metric over those others."""

    def counts(self, frames: Inputs) -> Array:
        """Which of these frames belong to it."""


@dataclass(frozen=True)
class Descent:
    """One population's findings, with one entry for each of the task's points."""

    log_rates: Array
    mean_losses: Array
    mean_square_losses: Array
    relative_variances: Array
    # The mean loss with every failure of the territory counted, in the part or not.
    whole_losses: Array
    # The share of Crank-Nicolson steps accepted in the last quarter, where they are hardest.
    acceptance: float
    population: Population | None
    # Which of its last frames were counted.
    counted: Array | bool


def make_schedule(task: Task, route: Route, start: float, population: int, steps: int) -> Schedule:
    """`steps` of equal length from ln stress = `start` down to 0, passing through every point."""
    levels, cycle = route.log_stresses, route.path.moves
    lengths = np.linspace(np.interp(start, levels, route.lengths), 0.0, steps + 1)
    grid = np.exp(np.interp(lengths, route.lengths, levels))
    stresses = np.unique([*grid[:-1], *task.stresses])[::-1]
    logs = np.log(stresses[1:])
    sizes = {name: np.interp(logs, levels, column) for name, column in route.sizes.items()}
    return Schedule(
        route.path,
        route.territory,
        population,
        math.ceil(population / math.exp(np.interp(start, levels, route.log_rates))),
        tuple(stresses.tolist()),
        tuple(float(sizes[cycle[step % len(cycle)].name][step]) for step in range(logs.size)),
    )


def descend(
    task: Task,
    schedule: Schedule,
    stream: Stream,
    check: Callable[[], None],
    part: Part | None = None,
) -> Descent:
    """rate × mean loss is unbiased for the metric at each point, whatever the schedule."""
    path, points = schedule.path, np.array(task.stresses)
    found = np.zeros((5, points.size))
    found[0] = -np.inf
    population = Population.start(
        path, schedule.stresses[0], schedule.draws, schedule.population, stream, check
    )
    accepted, wanted = [], set(points.tolist())
    counted: Array | bool = True
    for step, stress in enumerate(schedule.stresses, start=-1):
        if population is None:
            break
        if step >= 0:
            check()
            population.cool(stress)
            move = path.moves[step % len(path.moves)]
            share = population.move(move, schedule.sizes[step])
            if move.name == path.step.name:
                accepted.append(share)
        if stress in wanted:
            losses, weights = task.losses(population.wrong), population.weights
            counted = schedule.territory.counts(population.frames) if schedule.territory else True
            whole = (weights * losses * counted).sum()
            if part is not None:
                counted = counted & part.counts(population.frames)
            losses = losses * counted
            mean, square = (weights * losses).sum(), (weights * losses**2).sum()
            variance = population.relative_variance(losses)
            found.T[points == stress] = population.log_rate, mean, square, variance, whole
    acceptance = float(np.mean(accepted[-len(accepted) // 4 :])) if accepted else 0.0
    return Descent(
        found[0], found[1], found[2], found[3], found[4], acceptance, population, counted
    )
