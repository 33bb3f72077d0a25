"""Nested Monte Carlo: several frames for each draw of a fading channel."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rareber import spec
from rareber.estimators.intervals import clopper_pearson
from rareber.estimators.structured import LinkTask, Structured
from rareber.link.model import FlatLink, Frames
from rareber.numerics.buffers import Array, padded_copy, scratch
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, load, splat, store
from rareber.numerics.stream import Stream, seeded_stream
from rareber.run.contract import Estimate, Kept, Pilot, Plan, Tally

_MOST_FRAMES = 1 << 30
_FIRST_CHUNK_BITS, _LARGEST_CHUNK_BITS = 1 << 15, 1 << 25
_GROWTH = 1.125
# Errors that come from fewer channel draws than this say too little about their spread.
_FEW_DRAWS = 10
# Nor do this few draws in all, however alike they fared.
_LEAST_DRAWS = 32


@kernel
def _repeat_rows(rows: Array, times: int, out: Array) -> None:
    width = rows.shape[1]
    for row in range(len(rows)):
        if width == 1:
            for index in range(row * times, (row + 1) * times, LANES):
                store(out, index, splat(rows[row, 0]))
            continue
        for target in range(row * times, (row + 1) * times):
            for column in range(0, width, LANES):
                store(out, target * width + column, load(rows, row * width + column))


def _interval(draws: float, total: float, squares: float) -> tuple[float, float]:
    """Limits for the mean of values in [0, 1], from their count, sum and sum of squares.

    Each is a quantile of the values' mean under flat Dirichlet weights, with one more value of 0
    or of 1 (Gaffke's bound), taken from the beta law of the same mean and variance. The added 1
    stands for a fade deeper than any drawn. Values of only 0 and 1 give Clopper and Pearson's.
    """

    def trials(mean: float, mean_square: float) -> float:
        spread = max(mean_square - mean**2, 1e-9 * mean * (1 - mean))
        return mean * (1 - mean) * (draws + 2) / spread - 1

    low, high = 0.0, 1.0
    if total > 0:
        mean = total / (draws + 1)
        size = trials(mean, squares / (draws + 1))
        low = clopper_pearson(mean * size, size - 1)[0]
    if total < draws:
        mean = (total + 1) / (draws + 1)
        size = trials(mean, (squares + 1) / (draws + 1))
        high = clopper_pearson(mean * size - 1, size - 1)[1]
    # The beta law cuts the tail short where the values are nearly alike. If they are all alike,
    # these limits are exact.
    value, unseen = total / draws, clopper_pearson(0, draws)[1]
    return min(low, value * (1 - unseen)), max(high, value + (1 - value) * unseen)


class DrawSums(NamedTuple):
    """With Y the mean loss of one channel draw's frames: the draws, Σ Y, Σ Y² and Σ loss²."""

    draws: float = 0.0
    total: float = 0.0
    squares: float = 0.0
    loss_squares: float = 0.0


@dataclass(frozen=True, eq=False)
class NestedPlan(Plan[DrawSums]):
    task: LinkTask
    frames: int
    method: str = field(default="nested", kw_only=True)
    divisible = True

    def no_sums(self) -> DrawSums:
        return DrawSums()

    def chunk_samples(self, index: int) -> int:
        bits = min(_FIRST_CHUNK_BITS * _GROWTH ** min(index, 200), _LARGEST_CHUNK_BITS)
        return self.frames * math.ceil(max(bits / self.task.model.length, LANES) / self.frames)

    def _wrong_bits(
        self, held: FlatLink, gains: Array, times: int, stream: Stream
    ) -> tuple[Frames, Array]:
        """Send `times` new frames through each row of gains."""
        frames = held.draw(stream, len(gains) * times)
        frames.fading = gains
        if times > 1:
            frames.fading = scratch("nested.gains", (len(frames), gains.shape[1]))
            _repeat_rows(gains, times, frames.fading)
        return frames, held.evaluate(frames).wrong

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        link, wanted = self.task.model, self.task.keep_failures
        draws, group = samples // self.frames, max(1, link.batch // self.frames)
        # The gains are worked out once for each draw, which is all that nesting can save.
        held = link.given_gains()
        sums = np.array([draws, 0.0, 0.0, 0.0])
        kept: list[Frames] = []
        for done in range(0, draws, group):
            shape = min(group, draws - done), link.fading_dimensions
            normals = stream.normals(scratch("nested.normals", shape))
            gains = link.channel.gains(normals, link.symbols, link.modulation.dimensions)
            means: Array = np.zeros(0)
            for sent in range(0, self.frames, link.batch):
                check()
                times = min(link.batch, self.frames - sent)
                frames, wrong = self._wrong_bits(held, gains, times, stream)
                failed = (wrong > 0).nonzero()[0]
                if not failed.size:
                    continue
                if wanted > 0:
                    rows = failed[:wanted]
                    fading = padded_copy(normals[rows // times])
                    kept.append(frames.take(rows).replaced(fading=fading))
                    wanted -= rows.size
                losses = self.task.losses(wrong[failed])
                sums[3] += np.square(losses).sum()
                # Only the draws that failed are listed. Several batches only ever share one draw.
                firsts = np.flatnonzero(np.diff(failed // times, prepend=-1))
                totals = np.add.reduceat(losses, firsts)
                means = means + totals if means.size else totals
            means = means / self.frames
            sums[1:3] += means.sum(), np.square(means).sum()
        failures = Kept(Frames.join(kept), 1.0) if kept else None
        return Tally(draws * self.frames, DrawSums(*sums.tolist()), failures)

    def estimates(self, tally: Tally) -> list[Estimate]:
        draws, total, squares, loss_squares = tally.sums
        frames, value = self.frames, total / draws
        low, high = _interval(draws, total, squares)
        details = {"channel_draws": draws}
        if not total:
            warning = (
                f"no error in {draws:,.0f} channel draw(s): the rate is below {high:.2g}, not zero"
            )
            return [Estimate(0.0, 1 / draws, 0.0, high, draws, False, (warning,), details)]

        between = (squares - total * value) / (draws - 1) if draws > 1 else value * (1 - value)
        # The floor is what one more bit would add, for runs in which all draws fared alike.
        bits = 1 if self.task.metric == "per" else self.task.model.bits
        variance = max(between, 1 / ((frames * bits) ** 2 * (draws + 1))) / draws
        if frames > 1:
            within = max(loss_squares - frames * squares, 0.0) / (draws * (frames - 1))
            noise = within / (draws * frames)
            variance = max(variance, noise)
            details |= {"channel_variance": variance - noise, "noise_variance": noise}

        # Kish's effective count, since one deep fade can outweigh many mild ones.
        telling = total**2 / squares
        warnings = []
        if frames > 1 and telling < _FEW_DRAWS:
            warnings.append(
                f"the errors come from about {telling:.0f} channel draw(s), so the standard error "
                "is rough: go by the interval, or lower frames="
            )
        plain = max(loss_squares / (draws * frames) - value**2, 0.0) / variance
        settled = telling >= _FEW_DRAWS and draws >= _LEAST_DRAWS
        error = math.sqrt(variance)
        return [Estimate(value, error, low, high, plain, settled, tuple(warnings), details)]


class Nested(Structured):
    """Monte Carlo in fading, with several frames for each draw of the channel.

    With N draws of all of a frame's gains, and M = `frames` messages and noises for each,

        P̂ = (1/N) Σ_i (1/M) Σ_j ε_ij,    Var P̂ = σ₁² + σ₂²,
        σ₁² = Var E[ε | gains] / N,    σ₂² = E Var[ε | gains] / (N·M),

    which are (11) and (16) of Loyka and Gagnon. The frames of one draw fail together, so the
    standard error and the interval come from the N inner means. A point's `details` give σ₁² as
    `channel_variance` and σ₂² as `noise_variance`, which only M > 1 can tell apart.
    """

    name = "nested"
    saves_failures = True

    def __init__(self, *, frames: int = 10) -> None:
        self.frames = spec.whole_number("nested frames", frames, 1, _MOST_FRAMES)
        self.spec = spec.write("nested", frames=self.frames)

    def misfit(self, task: LinkTask) -> str | None:
        channel = task.model.channel
        if not channel.fades:
            return f"nested needs a fading channel, rayleigh or nakagami, not {channel.spec}"
        if task.max_samples is not None and task.max_samples < self.frames:
            limit = f"the limit of {task.max_samples:,} samples"
            return f"{limit} is less than one channel draw of {self.spec}"
        return None

    def warm_up(self, task: LinkTask) -> None:
        NestedPlan(task, 2).run(2, seeded_stream(0), lambda: None)

    def prepare(self, task: LinkTask, pilot: Pilot) -> Plan:
        reason = f"{self.frames:,} frame(s) for each channel draw"
        return NestedPlan(task, self.frames, reason=reason)
