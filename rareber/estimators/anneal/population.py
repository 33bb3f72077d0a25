"""A weighted population of failing frames, which follows a path down to the true law."""

import math
from collections.abc import Callable

import numpy as np

from rareber.model.base import REFUSED, Move, Path
from rareber.model.inputs import Inputs
from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel
from rareber.numerics.stream import Stream
from rareber.run.contract import Kept

# Resample when the effective size falls under this share of the population.
_RESAMPLE_BELOW = 0.7


def draw_failures(
    path: Path, stress: float, draws: int, keep: int, stream: Stream, check: Callable[[], None]
) -> tuple[int, list[Inputs], list[Array]]:
    """How many of `draws` frames fail at this stress, and the first `keep`."""
    model, failed, kept, wrong_bits = path.model, 0, [], []
    for done in range(0, draws, model.batch):
        check()
        frames = path.draw(stress, stream, min(model.batch, draws - done))
        wrong = model.evaluate(frames).wrong
        rows = wrong.nonzero()[0]
        if rows.size and failed < keep:
            kept.append(frames.take(rows[: keep - failed]))
            wrong_bits.append(wrong[rows[: keep - failed]])
        failed += rows.size
    return failed, kept, wrong_bits


@kernel
def _reweigh(weights: Array, energies: Array, rate: float) -> tuple[float, float]:
    """Multiply weights by e^(−rate·energy) and normalise; give ln of their sum, and then Σ w²."""
    least = energies.min()
    summed = squares = 0.0
    for i in range(weights.size):
        weights[i] *= math.exp(-rate * (energies[i] - least))
        summed += weights[i]
    for i in range(weights.size):
        weights[i] /= summed
        squares += weights[i] ** 2
    return math.log(summed) - rate * least, squares


def systematic(weights: Array, count: int, stream: Stream) -> Array:
    """`count` indices, each of which appears count · weight times on average."""
    marks = (stream.numpy.random() + np.arange(count)) / count
    return np.minimum(np.searchsorted(np.cumsum(weights), marks), weights.size - 1)


def merged(kept: list[Kept], count: int, stream: Stream) -> Kept:
    """`count` frames that stand for all of these, whose weights are those of the wholes."""
    shares = np.concatenate([np.full(len(k.frames), k.weight / len(k.frames)) for k in kept])
    rows = systematic(shares / shares.sum(), count, stream)
    return Kept(Inputs.join([k.frames for k in kept]).take(rows), float(shares.sum()))


class Population:
    """Frames from a path's law given failure, with an estimate of the probability of failure."""

    def __init__(
        self,
        path: Path,
        stress: float,
        log_rate: float,
        frames: Inputs,
        wrong: Array,
        stream: Stream,
    ) -> None:
        self.path, self.stress, self.log_rate = path, stress, log_rate
        self.frames, self.wrong, self._stream = frames, wrong, stream
        self.weights = np.full(len(frames), 1 / len(frames))
        self.energies = path.energies(frames)
        self.ancestors = np.arange(len(frames))

    @classmethod
    def start(
        cls,
        path: Path,
        stress: float,
        draws: int,
        size: int,
        stream: Stream,
        check: Callable[[], None],
    ) -> "Population | None":
        """`size` frames from the failures among a fixed count of draws; None if there are none.

        The share that fails is unbiased for the rate, and the failures are independent of it.
        """
        failed, kept, wrong = draw_failures(path, stress, draws, size, stream, check)
        if not failed:
            return None
        log_rate = math.log(failed / draws)
        population = cls(path, stress, log_rate, Inputs.join(kept), np.concatenate(wrong), stream)
        if failed < size:
            population.resample(size)
        return population

    def resample(self, size: int) -> None:
        rows = systematic(self.weights, size, self._stream)
        self.frames, self.wrong = self.frames.take(rows), self.wrong[rows]
        self.energies, self.ancestors = self.energies[rows], self.ancestors[rows]
        self.weights = np.full(size, 1 / size)

    def cool(self, stress: float) -> None:
        """Weigh by the ratio of the two densities. The mean weight is that of the two rates."""
        slope, offset = self.path.cooling(self.stress, stress)
        log_mean, squares = _reweigh(self.weights, self.energies, slope)
        self.log_rate += log_mean - offset
        self.stress = stress
        if squares * self.weights.size * _RESAMPLE_BELOW > 1:
            self.resample(self.weights.size)

    def move(self, move: Move, size: float) -> float:
        """Offer every frame one proposal, and give the share that was accepted."""
        proposed = move.propose(self.frames, self.energies, self.stress, size, self._stream)
        if (refused := proposed.pop(REFUSED, None)) is not None:
            # A model need not bear inputs that are all but impossible.
            for name, array in proposed.items():
                array[refused] = self.frames[name][refused]
        wrong = self.path.model.evaluate(self.frames.replaced(**proposed)).wrong
        rows = (wrong if refused is None else wrong * ~refused).nonzero()[0]
        self.wrong[rows] = wrong[rows]
        self.path.accept(self.frames, self.energies, proposed, rows)
        return rows.size / wrong.size

    def spread(self) -> float:
        """The deviation of ln weight for each unit of ln stress, which sets the path's length."""
        mean = (self.weights * self.energies).sum()
        variance = (self.weights * (self.energies - mean) ** 2).sum()
        return self.path.spread(math.sqrt(variance), self.stress)

    def relative_variance(self, losses: Array) -> float:
        """An estimate of Var(Z)/Z² from this population alone, by the method of Chan and Lai.

        It is Σ (share − 1/N)² over the first frames' shares of the final weighted loss, plus 1/N
        for the binomial start. It cannot exceed 1, so it is too low where the truth is large.
        """
        shares = np.bincount(self.ancestors, self.weights * losses)
        return float(np.square(shares / shares.sum()).sum()) if shares.any() else 0.0
