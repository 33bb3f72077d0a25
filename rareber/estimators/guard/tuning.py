"""Fitting the mixture on a pilot, by the cross-entropy method.

Each round draws frames, and moves each group's parameters to the weighted means among those that
fail. Screening does so for every kind of structure on its own, and tuning for the whole mixture.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from rareber.estimators.base import Task
from rareber.estimators.guard.slots import ENERGY, FADE, FLIP, HARM, Slots
from rareber.estimators.guard.tilts import Tilts
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream
from rareber.run.contract import Pilot

SCREENING_ROUNDS, SCREENING_FRAMES = 6, 16
_FIRST_PUSH, _HARDER, _GENTLER = 0.6, 1.25, 0.75
_LEAST_PUSH, _MOST_FLIPS = 0.02, 0.95
# The part of the mixture that is spread more evenly than the pilot's rates suggest.
_DEFENSIVE_SHARE = 0.25
# A group's parameters so far count as this many samples.
_INERTIA = 1.0
# Tuning ends early once its failures are worth this many of equal weight.
_FEWEST_ROUNDS, _MOST_ROUNDS, _ENOUGH = 2, 6, 100


@dataclass(frozen=True)
class Failures:
    """The frames that failed among `draws`, each with the structure that it is put down to."""

    draws: int
    structures: Array
    groups: Array
    # ln(weight), and the same times the loss.
    log_weights: Array
    log_scores: Array
    amounts: Array

    def __add__(self, other: "Failures") -> "Failures":
        pairs = list(zip(vars(self).values(), vars(other).values(), strict=True))
        return Failures(self.draws + other.draws, *map(np.concatenate, pairs[1:]))

    @property
    def log_rate(self) -> float:
        return (
            float(logsumexp(self.log_scores)) - math.log(self.draws)
            if self.groups.size
            else -math.inf
        )

    @property
    def effective(self) -> float:
        return math.exp(2 * logsumexp(self.log_scores) - logsumexp(2 * self.log_scores))

    def shares(self, count: int, of: Array | None = None) -> Array:
        """The share of the rate for each of `count` groups, or for each index that `of` gives."""
        scores = np.exp(self.log_scores - self.log_scores.max())
        return np.bincount(self.groups if of is None else of, scores, count) / scores.sum()


def _failures(task: Task, pilot: Pilot, tilts: Tilts, structures: Array, alone: bool) -> Failures:
    def run(batch: tuple[Array, Stream]) -> Failures:
        pilot.check()
        chosen, stream = batch
        frames = tilts.draw(chosen, stream)
        wrong = task.model.evaluate(frames).wrong
        if not (rows := wrong.nonzero()[0]).size:
            return Failures(chosen.size, rows, rows, np.zeros(0), np.zeros(0), np.zeros((0, 4)))
        features, own = tilts.features(frames.take(rows)), chosen[rows]
        if not alone:
            log_ratios, own = tilts.log_ratios(features)
        amounts = tilts.amounts(features, own)
        if alone:
            log_ratios = tilts.own_log_ratios(amounts, own)
        log_scores = np.log(task.losses(wrong[rows])) - log_ratios
        return Failures(chosen.size, own, tilts.groups[own], -log_ratios, log_scores, amounts)

    pilot.spend(structures.size)
    parts = np.array_split(structures, -(-structures.size // task.model.batch))
    first, *others = pilot.map(run, [(part, pilot.stream()) for part in parts])
    return sum(others, first)


def _by_group(failures: Failures, logs: Array, groups: int) -> tuple[Array, Array]:
    """ln Σ e^logs over each group, and each frame's share of its group's sum."""
    tops = np.full(groups, -1e30)
    np.maximum.at(tops, failures.groups, logs)
    scaled = np.exp(logs - tops[failures.groups])
    sums = np.maximum(np.bincount(failures.groups, scaled, groups), 1e-300)
    return tops + np.log(sums), scaled / sums[failures.groups]


def _fitted(tilts: Tilts, failures: Failures, power: int, inertia: float) -> tuple[Array, Array]:
    """Each group's θ and κ. The weights' power is 1 for cross-entropy, and 2 for variance."""
    slots, groups = tilts.slots, tilts.hard.size
    _, weights = _by_group(failures, power * failures.log_weights, groups)

    def mean(values: Array) -> Array:
        return np.maximum(np.bincount(failures.groups, weights * values, groups), 1e-30)

    harms, energies, flips, fades = (
        mean(failures.amounts[:, i]) for i in (HARM, ENERGY, FLIP, FADE)
    )
    widths = mean(slots.widths[failures.structures])
    samples = np.where(np.bincount(failures.groups, None, groups), 1 / mean(weights), 0.0)
    trust = samples / (samples + inertia + 1e-9)
    pushes = np.where(tilts.hard, np.minimum(flips / widths, _MOST_FLIPS), harms / (2 * energies))
    pushes = tilts.pushes + trust * (np.maximum(pushes, _LEAST_PUSH) - tilts.pushes)
    if not slots.link.channel.fades:
        return pushes, tilts.fades
    sharing = mean(slots.sharing[failures.structures].sum(axis=1)) / widths
    strengths = np.maximum(slots.normals * widths / fades - 1, 0) / sharing
    return pushes, tilts.fades + trust * (strengths - tilts.fades)


def screen(task: Task, pilot: Pilot, slots: Slots, hard: Array) -> tuple[Tilts, Array]:
    """Parameters for each group, and a rough ln(rate) of the failures near one of its members."""
    stream, groups, channel = pilot.stream(), hard.size, slots.link.channel
    # For a codeword and an optimal decoder, the best κ is that of the Chernoff bound.
    fade = slots.least_energy * channel.branches / (2 * slots.normals) if channel.fades else 0.0
    tilts = Tilts(slots, hard, np.full(groups, _FIRST_PUSH), np.full(groups, fade), np.ones(groups))
    # The hardest push that no frame failed under. Far out, a fit alone comes down too slowly.
    safe, pooled = np.zeros(groups), None
    for _ in range(SCREENING_ROUNDS):
        structures = tilts.members(np.repeat(np.arange(groups), SCREENING_FRAMES), stream)
        failures = _failures(task, pilot, tilts, structures, alone=True)
        pooled = failures if pooled is None else pooled + failures
        failed = np.bincount(failures.groups, None, groups)
        pushes, fades = _fitted(tilts, pooled, 1, 0.0)
        harder = np.where(
            hard, np.minimum(tilts.pushes * _HARDER, _MOST_FLIPS), tilts.pushes * _HARDER
        )
        pushes = np.where(np.bincount(pooled.groups, None, groups), pushes, harder)
        safe = np.where(failed, safe, np.maximum(safe, tilts.pushes))
        gentler = np.minimum(pushes, np.where(safe, (safe + pushes) / 2, tilts.pushes * _GENTLER))
        bracketed = (failed == 0) & (np.bincount(pooled.groups, None, groups) > 0)
        pushes = np.where((failed == SCREENING_FRAMES) | bracketed, gentler, pushes)
        tilts = Tilts(slots, hard, pushes, fades, tilts.shares)
    assert pooled is not None
    log_sums, _ = _by_group(pooled, pooled.log_scores, groups)
    return tilts, log_sums - math.log(SCREENING_ROUNDS * SCREENING_FRAMES / 2)


def shares_of(log_rates: Array) -> Array:
    """Mostly in proportion to the rates, and partly to their fourth roots."""
    rates = np.exp(np.maximum(log_rates - log_rates.max(), -30.0))
    roots = rates**0.25
    return (1 - _DEFENSIVE_SHARE) * rates / rates.sum() + _DEFENSIVE_SHARE * roots / roots.sum()


def trial(task: Task, pilot: Pilot, tilts: Tilts, draws: int) -> Failures:
    return _failures(task, pilot, tilts, tilts.choose(draws, pilot.stream()), alone=False)


def _tempered(failures: Failures) -> Failures:
    """With no weight above √draws times the mean, so that one frame cannot steer a fit."""
    if not failures.groups.size:
        return failures
    ceiling = logsumexp(failures.log_weights) - math.log(failures.draws) / 2
    excess = np.maximum(failures.log_weights - ceiling, 0)
    cut = {"log_weights": failures.log_weights - excess, "log_scores": failures.log_scores - excess}
    return Failures(**vars(failures) | cut)


def tune(task: Task, pilot: Pilot, tilts: Tilts, draws: int) -> Tilts:
    pooled = None
    for done in range(1, _MOST_ROUNDS + 1):
        failures = trial(task, pilot, tilts, draws)
        pooled = failures if pooled is None else pooled + failures
        if pooled.groups.size:
            steady = _tempered(pooled)
            log_rates, _ = _by_group(steady, steady.log_scores, tilts.hard.size)
            # A group that met no failure in so few frames may still matter.
            shares = 0.6 * shares_of(log_rates) + 0.4 * tilts.shares
            tilts = Tilts(tilts.slots, tilts.hard, *_fitted(tilts, pooled, 2, _INERTIA), shares)
            if done >= _FEWEST_ROUNDS and pooled.effective > _ENOUGH:
                break
    return tilts
