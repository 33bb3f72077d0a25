"""The pilot: stages that follow the error rate down the bins, and the histogram they choose."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from rareber.estimators.hsmc.bins import Bins, Law, even_edges
from rareber.estimators.hsmc.counts import Counts, largest_chunk, measure, no_sums, spread_out
from rareber.estimators.hsmc.plan import HsmcPlan
from rareber.estimators.hsmc.trend import Fit, Trend, fitted_bins
from rareber.estimators.mc import MonteCarloPlan
from rareber.estimators.structured import LinkTask
from rareber.numerics.buffers import Array
from rareber.run.contract import OverBudget, Pilot, Plan

# Bins start at this normal score and are this wide. Wider ones lose (slope·width)²/48 of the gain.
_LOWEST_SCORE, _BIN_WIDTH = -2.0, 0.125
_RUNG_FRAMES = (8, 64, 512)
# Each stage adds half to the pilot. One part of it brings bins to a few errors, to go deep. The
# other brings those under a given rate to many, which shows the bend. Each is (errors, rate, part).
_DESCENTS = ((10, 1.0, 0.7), (100, 0.4, 0.3))
_FIRST_FRAMES, _LEAST_STAGE = 16, 512
# The pilot ends at this share of the run that it forecasts.
_PILOT_SHARE, _LEAST_PILOT_FRAMES, _MOST_PILOT_FRAMES = 0.06, 3000, 1 << 22
# The last bin takes in all that is rarer than this share of the error rate.
_NEGLIGIBLE = 1e-3
# No bin gets under this share of what plain Monte Carlo would give it, which bounds the weights.
_PLAIN_SHARE = 0.05
# The parts of the histogram that are best for the likeliest bend, the safe one, and none.
_HEDGE = (0.15, 0.7, 0.15)


def _stage(task: LinkTask, pilot: Pilot, bins: Bins, histogram: Array) -> Array:
    which = spread_out(histogram)
    pilot.spend(which.size)
    pieces = np.array_split(which, -(-which.size // largest_chunk(task)))
    work = [(piece, pilot.stream()) for piece in pieces]
    return np.sum(pilot.map(lambda item: measure(task, bins, *item, pilot.check), work), axis=0)


def _failing_score(task: LinkTask, pilot: Pilot, law: Law) -> float | None:
    """The lowest score on a coarse ladder at which failures are about as common as they get."""
    rungs = law.bins(even_edges(law, 0.0, 1.0)[0])
    for frames in _RUNG_FRAMES:
        errors = Counts.of(_stage(task, pilot, rungs, np.full(len(rungs), frames))).errors
        if errors.any():
            return float(rungs.scores[np.argmax(errors >= errors.max() / 2)])
    return None


def _descent(trend: Trend, counts: Counts, frames: int) -> Array:
    """The frames that each bin lacks for its errors, granted from the top as far as they last."""
    histogram = np.zeros(counts.samples.size, np.int64)
    for errors, most, part in _DESCENTS:
        lacking = errors / np.maximum(trend.failures, 1e-100) - counts.samples - histogram
        granted = np.cumsum(np.clip(lacking * (trend.failures < most), 0, frames)[::-1])
        ends: Array = np.minimum(granted, part * frames).astype(np.int64)
        histogram += np.diff(ends, prepend=0)[::-1]
    return histogram


def _forecast(task: LinkTask, bins: Bins, trend: Trend) -> float:
    """The frames that the run will take, by (24), or by its limit."""
    frames = float(task.max_samples or math.inf)
    if task.precision:
        spread = bins.probabilities @ np.sqrt(trend.variances)
        ratio = float(spread / (bins.probabilities @ trend.means)) / task.precision
        frames = min(frames, ratio * ratio)
    return frames


def _explore(task: LinkTask, pilot: Pilot, bins: Bins, failing: float) -> Array:
    """Sums with at least one error. It raises `OverBudget` if there are none."""
    sums, frames = no_sums(bins), _FIRST_FRAMES
    near = (bins.scores >= failing - 1) | (np.arange(len(bins)) == len(bins) - 1)
    while not Counts.of(sums).errors.any():
        sums += _stage(task, pilot, bins, near * frames)
        frames *= 2
    with contextlib.suppress(OverBudget):
        while pilot.samples < _MOST_PILOT_FRAMES:
            counts = Counts.of(sums)
            fit = Fit(bins, counts)
            trend = fit.trend(fit.safe_bend)
            enough = max(_LEAST_PILOT_FRAMES, _PILOT_SHARE * _forecast(task, bins, trend))
            histogram = _descent(trend, counts, max(_LEAST_STAGE, pilot.samples // 2))
            if not histogram.any() or pilot.samples >= enough:
                break
            sums += _stage(task, pilot, bins, histogram)
    return sums


def _shares(bins: Bins, fit: Fit) -> Array:
    """(23), hedged over the bend: too few frames in a bin cost far more than too many."""
    shares = np.zeros(len(bins))
    for bend, part in zip((fit.bend, fit.safe_bend, 0.0), _HEDGE, strict=True):
        spreads = bins.probabilities * np.sqrt(fit.trend(bend).variances)
        shares += part * spreads / spreads.sum()
    shares = np.maximum(shares, _PLAIN_SHARE * bins.probabilities)
    return shares / shares.sum()


def shaped_plan(task: LinkTask, pilot: Pilot, law: Law) -> Plan:
    """The plan at the histogram that a pilot finds. It may raise `OverBudget`."""
    failing = _failing_score(task, pilot, law)
    if failing is None:
        warning = (
            "no frame failed even at the gauge's rarest levels: either the rate is below 1e-250, "
            "or this gauge does not see the link's failures. Use anneal"
        )
        reason = f"no level of the {law.name} gauge made a frame fail"
        blank = MonteCarloPlan(task, method="hsmc", reason=reason)
        return replace(blank, futile="underflow", warnings=(warning,))
    edges, scores = even_edges(law, _LOWEST_SCORE, _BIN_WIDTH)
    explored = law.bins(edges[(scores < max(failing, 1) + 2) | (edges == np.inf)])
    sums = _explore(task, pilot, explored, failing)

    counts = Counts.of(sums)
    rate = explored.probabilities @ Fit(explored, counts).trend(0.0).means
    # The bins that stay must hold the errors on which the trend rests.
    fitted = fitted_bins(counts) + 1
    kept = int(min(max((explored.tails > _NEGLIGIBLE * rate).sum() + 1, fitted), len(explored)))
    bins = explored if kept == len(explored) else law.bins(np.append(edges[:kept], np.inf))
    if kept < len(explored):
        sums = sums[:, :kept].copy()
        sums[:, -1] = 0
    if (task.max_samples or math.inf) < pilot.samples + len(bins):
        raise OverBudget
    fit = Fit(bins, Counts.of(sums))
    forecast = _forecast(task, bins, fit.trend(fit.bend))
    reason = f"{len(bins)} bins of the {law.name} gauge, shaped on {pilot.samples:,} frames"
    return HsmcPlan(task, bins, _shares(bins, fit), forecast, Counts.of(sums), reason=reason)
