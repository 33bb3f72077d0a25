"""A user's own gauge, and the checks that it must pass before any long work."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from rareber.errors import InputError
from rareber.estimators.hsmc.bins import Bins, Law, even_edges
from rareber.link.model import FlatLink, Frames
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream, seeded_stream
from rareber.usercode.calls import Call, Callee
from rareber.usercode.gauge import Gauge
from rareber.usercode.loading import Origin

_TRIAL_COORDINATES, _TRIAL_FRAMES = 1 << 22, 1 << 13
# A sound gauge is refused less often than this.
_FALSE_ALARM = 1e-7


def load_gauge(spec: str) -> Gauge:
    """The gauge made by the class or function that `py:FILE_OR_MODULE:NAME` names."""
    factory = Origin.of("gauge", spec).load("gauge")
    try:
        gauge = factory()
    except Exception as error:
        raise InputError(f"making the gauge {spec} raised {error!r}") from error
    if not isinstance(gauge, Gauge):
        raise InputError(f"{spec} must make a rareber.Gauge, not {type(gauge).__name__}")
    return gauge


@dataclass(frozen=True, eq=False)
class Own(Law):
    gauge: Gauge
    name: str
    dimensions: int
    # Every coordinate of the all-zero word.
    amplitude: float

    @property
    def smooth(self) -> bool:
        return False

    def fault(self, what: str) -> InputError:
        return InputError(f"the gauge {self.name} {what}")

    def call(self, method: str, shape: tuple[int, ...], *arguments: Any) -> Array:
        with Call(Callee(f"the gauge {self.name}", InputError), self.gauge):
            try:
                with np.errstate(all="ignore"):
                    result = np.array(getattr(self.gauge, method)(*arguments), np.float64)
            except Exception as error:
                raise self.fault(f"raised {error!r} in `{method}`") from error
        if result.shape != shape:
            raise self.fault(f"returned shape {result.shape} from `{method}`, not {shape}")
        if not np.isfinite(result).all():
            raise self.fault(f"returned {result[~np.isfinite(result)][0]} from `{method}`")
        return result

    def symbols(self, frames: Frames) -> Array:
        if frames.symbols is None:
            return np.full(frames.noise.shape, self.amplitude)
        return frames.symbols.astype(np.float64)

    def tail(self, levels: Array) -> Array:
        tails = self.call("tail", levels.shape, levels.copy(), self.dimensions)
        if ((tails < 0) | (tails > 1)).any() or (np.diff(tails[levels.argsort()]) > 1e-12).any():
            raise self.fault("must return P(Q > level) from `tail`: from 1 down to 0")
        return tails

    def bins(self, edges: Array) -> Bins:
        return _OwnBins(self, edges)


class _OwnBins(Bins):
    def __init__(self, law: Own, edges: Array) -> None:
        super().__init__(law, edges)
        self._law = law

    def shape(self, frames: Frames, which: Array, stream: Stream) -> Array:
        law, symbols = self._law, self._law.symbols(frames)
        low, high = self.edges[which], self.edges[which + 1]
        noise = law.call("draw", symbols.shape, low, high, symbols.copy(), stream.numpy)
        levels = law.call("measure", which.shape, noise.copy(), symbols)
        rounding = 1e-6 * (np.abs(levels) + 1e-6)
        low, high = self.edges[which], self.edges[which + 1]
        if (stray := (levels < low - rounding) | (levels > high + rounding)).any():
            first = stray.argmax()
            raise law.fault(
                f"drew noise that measures {levels[first]:g} for the bin "
                f"from {low[first]:g} to {high[first]:g}"
            )
        frames.noise[...] = noise
        return self.chances(frames, which)


def _features(law: Own, frames: Frames) -> Array:
    """For each frame, moments of its noise, and the gauge's rank on a fine scale."""
    noise, symbols = frames.noise.astype(np.float64), law.symbols(frames)
    moments = [noise, noise * symbols, noise**2, np.abs(noise) ** 3, noise * np.roll(noise, 1, 1)]
    tails = law.tail(law.call("measure", (len(noise),), noise, symbols))
    ranks = [tails < share for share in (0.99, 0.9, 0.7, 0.5, 0.3, 0.1, 0.01)]
    return np.array([*(terms.mean(axis=1) for terms in moments), *ranks])


def check_own(law: Own, link: FlatLink) -> None:
    """Refuse a gauge whose bins, mixed by their probabilities, are plainly not white noise."""
    count = max(256, min(_TRIAL_FRAMES, _TRIAL_COORDINATES // link.dimensions))
    stream, bins = seeded_stream(0), law.bins(even_edges(law, -1.0, 1.0)[0])
    plain = link.draw(stream, count)
    levels = law.call("measure", (count,), plain.noise.astype(np.float64), law.symbols(plain))
    finite = np.isfinite(bins.edges)
    counted = (levels > bins.edges[finite, None]).mean(axis=1)
    # The inequality of Dvoretzky, Kiefer and Wolfowitz.
    if (
        np.abs(counted - bins.tails[finite]) > np.sqrt(-np.log(_FALSE_ALARM / 4) / count / 2)
    ).any():
        raise law.fault("has a `tail` that is not the law of its `measure` under white noise")
    expected = _features(law, plain)

    which = stream.numpy.choice(len(bins), count, p=bins.probabilities)
    drawn = []
    for _ in range(2):
        frames = link.draw(seeded_stream(1), count)
        bins.shape(frames, which, seeded_stream(2))
        drawn.append(_features(law, frames))
    if (drawn[0] != drawn[1]).any():
        raise law.fault("is not repeatable: take all of its random numbers from `rng`")
    gaps = np.abs(drawn[0].mean(axis=1) - expected.mean(axis=1))
    errors = np.sqrt((drawn[0].var(axis=1) + expected.var(axis=1)) / count)
    if (gaps > -ndtri(_FALSE_ALARM / 4 / gaps.size) * errors).any():
        raise law.fault("draws noise that is not white and Gaussian once its bins are mixed")
