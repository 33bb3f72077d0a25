"""Plain Monte Carlo."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rareber.estimators.base import Estimator, Task
from rareber.estimators.intervals import clopper_pearson
from rareber.model.inputs import Inputs
from rareber.numerics.stream import Stream
from rareber.run.contract import Estimate, Kept, Pilot, Plan, Tally

_FIRST_CHUNK = 64
# Chunks grow by this factor, so that a run overshoots its precision by about as much.
_GROWTH = 1.125
_LARGEST_CHUNK_BITS = 1 << 23
# Fewer errors than this say too little about their spread.
_FEW_ERRORS = 10
# A run that has not met a long burst yet looks precise. So BER waits for this many failed frames,
# counted as Kish does, by which one long burst outweighs many short ones.
_FEW_BURSTS = 80
# Errors are common if this many frames of a probe fail.
COMMON_ERRORS, SHORT_PROBE = 8, 256


class PlainSums(NamedTuple):
    """Σ loss^0 … loss^3 over the frames that failed."""

    failed: float = 0.0
    loss: float = 0.0
    square: float = 0.0
    cube: float = 0.0


@dataclass(frozen=True, eq=False)
class MonteCarloPlan(Plan[PlainSums]):
    """The mean loss of N independent frames.

    PER gets the Clopper-Pearson interval. Wrong bits come in bursts, so for BER the frame is the
    unit, and the interval is Clopper-Pearson's at the effective count p(1 − p)/variance.
    """

    task: Task
    method: str = field(default="mc", kw_only=True)
    divisible = True

    def no_sums(self) -> PlainSums:
        return PlainSums()

    def chunk_samples(self, index: int) -> int:
        largest = max(_FIRST_CHUNK, _LARGEST_CHUNK_BITS // self.task.model.length)
        return min(largest, int(_FIRST_CHUNK * _GROWTH ** min(index, 200)))

    def run(self, samples: int, stream: Stream, check: Callable[[], None]) -> Tally:
        model, wanted = self.task.model, self.task.keep_failures
        sums = np.zeros(4)
        kept: list[Inputs] = []
        for done in range(0, samples, model.batch):
            check()
            frames = model.draw(stream, min(model.batch, samples - done))
            wrong = model.evaluate(frames).wrong
            failed = wrong.nonzero()[0]
            if failed.size:
                if sums[0] < wanted:
                    kept.append(frames.take(failed[: wanted - int(sums[0])]))
                losses = self.task.losses(wrong[failed])
                sums += failed.size, losses.sum(), (losses**2).sum(), (losses**3).sum()
        return Tally(
            samples, PlainSums(*sums.tolist()), Kept(Inputs.join(kept), 1.0) if kept else None
        )

    def estimates(self, tally: Tally) -> list[Estimate]:
        frames = tally.samples
        failed, loss, square, cube = tally.sums
        low, high = clopper_pearson(failed, frames)
        if not failed:
            warning = f"no error in {frames:,} frames: the rate is below {high:.2g}, not zero"
            return [Estimate(0.0, 1 / frames, 0.0, high, frames, False, (warning,))]
        value = loss / frames
        bits = self.task.model.bits if self.task.metric == "ber" else 1
        # The floor is what one more bit would add, for runs in which all frames fared alike.
        variance = max(square / frames - value**2, 1 / (bits**2 * (frames + 1))) / frames
        if bits > 1:
            # A few failures may have missed a heavier kind; the allowance halves with each.
            unseen = (high - failed / frames) * 0.5**failed
            trials = min(max(value * (1 - value) / variance, frames), frames * bits)
            low, high = clopper_pearson(value * trials, trials)
            # That limit adds one burst of size Σ loss²/Σ loss. Skewed bursts need a longer one.
            longer = (cube / square - square / loss) / frames
            high = min(1.0, max(high + longer, value + unseen))
        settled = loss**2 / square >= (_FEW_BURSTS if bits > 1 else _FEW_ERRORS)
        return [Estimate(value, math.sqrt(variance), low, high, frames, settled)]


def probe(task: Task, pilot: Pilot, errors: int, frames: int) -> Tally[PlainSums]:
    """Plain frames from a pilot's budget, until `errors` have failed or `frames` are spent.

    They steer a choice, so no final estimate uses them.
    """
    plan, stream = MonteCarloPlan(task), pilot.stream()
    tally = Tally(0, PlainSums())
    while tally.sums.failed < errors and tally.samples < frames:
        count = min(max(_FIRST_CHUNK, tally.samples), frames - tally.samples)
        pilot.spend(count)
        tally += plan.run(count, stream, pilot.check)
        if len(task.models) == 1:
            pilot.fallback = plan.estimates(tally)
    return tally


def common_errors(task: Task, pilot: Pilot, frames: int) -> str | None:
    """What a probe of up to this many frames saw, if errors are common."""
    if frames and (seen := probe(task, pilot, COMMON_ERRORS, frames)).sums.failed >= COMMON_ERRORS:
        return f"{seen.sums.failed:.0f} errors in a probe of {seen.samples:,} frames"
    return None


class MonteCarlo(Estimator):
    """Plain Monte Carlo. With shortcut=false it never sends the all-zero word."""

    name = "mc"

    def __init__(self, *, shortcut: bool = True) -> None:
        self.spec = "mc" if shortcut else "mc:shortcut=false"
        self.shortcut = shortcut

    def prepare(self, task: Task, pilot: Pilot) -> Plan:
        return MonteCarloPlan(task)
