"""An uncoded link as the metric `ser` sees it: one symbol a frame, and a MAP decision on it."""

import numpy as np

from rareber.link.link import Link
from rareber.link.model import FlatLink, Frames
from rareber.link.snr import Snr
from rareber.model.inputs import Outcome
from rareber.modulation.points import nearest, nearest_distances
from rareber.numerics.buffers import Array, padded, scratch
from rareber.numerics.jit import kernel
from rareber.numerics.lanes import lowest_bit
from rareber.numerics.simd import LANES, fma, lanes_of, load, store
from rareber.numerics.stream import Stream

_NO_FADING = padded((0, 0))
_BATCH_COORDINATES = 1 << 15
# Keeps float32 rounding from making a frame seem safe that the full search would fail.
_SAFETY = 0.98
# A symbol is rare if its share of the errors is this many times its share of the frames.
_RARE, _RARE_SHARE = 100, 0.02


@kernel
def _choose(uniforms: Array, cumulative: Array, guide: Array, labels: Array) -> None:
    """Invert the distribution function, from where `guide` says that each slice of it starts."""
    for frame in range(uniforms.size):
        label = guide[np.uint64(uniforms[frame] * guide.size)]
        while uniforms[frame] >= cumulative[label]:
            label += np.uint64(1)
        labels[frame, 0] = label


@kernel
def _place(labels: Array, axes: Array, symbols: Array) -> None:
    for axis in range(len(axes)):
        for frame in range(len(labels)):
            symbols[frame, axis] = axes[axis, np.uint64(labels[frame, 0])]


@kernel
def _decide(
    labels: Array,
    noise: Array,
    gains: Array,
    sigma: float,
    axes: Array,
    penalties: Array,
    spacings: Array,
    decided: Array,
) -> None:
    """Minimise ‖y − g·s‖² + penalty over the points s, a vector of them at a time.

    With e = g·(sent − s) and the noise n, ‖y − g·s‖² − ‖n‖² is e·(e + 2n), which keeps its
    digits at any SNR. A frame needs no search if n is too short to reach the nearest boundary.
    """
    dimensions, count = axes.shape
    metrics = np.empty(LANES, np.float32)
    for frame in range(len(labels)):
        sent = np.uint64(labels[frame, 0])
        decided[frame] = sent
        gain = gains[frame, 0] if gains.size else np.float32(1.0)
        energy = 0.0
        for axis in range(dimensions):
            energy += np.float64(noise[frame, axis]) ** 2
        square = (gain * spacings[sent]) ** 2
        room = square - penalties[sent]
        if room > 0 and 4 * sigma**2 * energy * square < room**2:
            continue
        best = np.float32(0.0)
        for first in range(0, count, LANES):
            metric = load(penalties, first) - penalties[sent]
            for axis in range(dimensions):
                gap = (axes[axis, sent] - load(axes, axis * count + first)) * gain
                metric = fma(gap, gap + 2 * sigma * noise[frame, axis], metric)
            rivals = lanes_of(metric <= best) & ((1 << min(LANES, count - first)) - 1)
            store(metrics, 0, metric)
            while rivals:
                lane = lowest_bit(rivals)
                rivals &= rivals - 1
                if first + lane != labels[frame, 0] and metrics[lane] <= best:
                    best, decided[frame] = metrics[lane], first + lane


class SymbolModel(FlatLink):
    """The receiver picks the point that maximises P(s)·exp(−‖y − g·s‖²/2σ²); a tie is an error.

    `Frames.messages` holds each frame's label as one int32, and there are no words.
    """

    def __init__(self, link: Link, snr: Snr) -> None:
        super().__init__(link, snr, "message", shortcut=False)
        points, priors = self.modulation.points, self.modulation.priors
        self.bits = 1
        self.batch = max(LANES, _BATCH_COORDINATES // self.dimensions)
        if priors is None:
            priors = np.full(len(points), 1 / len(points))
        self._log_priors = np.log(priors)
        self._axes = padded(points.shape[::-1])
        self._axes[...] = points.T
        self._penalties = padded(priors.shape)
        self._penalties[...] = 2 * self.sigma**2 * np.log(priors.max() / priors)
        self._spacings = _SAFETY * nearest_distances(points)
        self._cumulative = np.append(np.cumsum(priors[:-1]), 1.0)
        slices = 8 << self.modulation.bits_per_symbol
        starts = np.searchsorted(self._cumulative, np.arange(slices) / slices, side="right")
        self._guide = starts.astype(np.uint64)

    def _draw_labels(self, stream: Stream, labels: Array) -> Array:
        uniforms = stream.numpy.random(out=scratch("symbols.uniforms", (len(labels),), np.float64))
        _choose(uniforms, self._cumulative, self._guide, labels)
        return labels

    def draw(self, stream: Stream, count: int) -> Frames:
        frames = Frames(noise=stream.normals(scratch("link.noise", (count, self.dimensions))))
        if self.fading_dimensions:
            frames.fading = stream.normals(scratch("link.fading", (count, self.fading_dimensions)))
        frames.messages = self._draw_labels(stream, scratch("symbols.labels", (count, 1), np.int32))
        frames.symbols = scratch("symbols.points", frames.noise.shape)
        _place(frames.messages, self._axes, frames.symbols)
        return frames

    def vary_messages(self, frames: Frames, share: float, stream: Stream) -> dict[str, Array]:
        """Redraw each label from the priors at this probability, which is reversible under them."""
        assert frames.messages is not None
        labels = self._draw_labels(stream, padded(frames.messages.shape, np.int32))
        np.copyto(labels, frames.messages, where=stream.numpy.random(labels.shape) >= share)
        symbols = padded(frames.noise.shape)
        _place(labels, self._axes, symbols)
        return {"messages": labels, "symbols": symbols}

    def _share_from_rare_symbols(self) -> float:
        """Roughly how many of the errors come from symbols that a population would not hold.

        A symbol's errors go as its largest Bhattacharyya bound, √(P·P')·E e^(−g²d²/8σ²).
        """
        distances, others = nearest(self.modulation.points, 9)
        exponents, channel = distances[:, 1:] ** 2 / (8 * self.sigma**2), self.channel
        if channel.fades:
            exponents = channel.shape * channel.branches * np.log1p(exponents / channel.shape)
        own = self._log_priors
        errors = np.minimum(own, own / 2 + (own[others[:, 1:]] / 2 - exponents).max(axis=1))
        shares = np.exp(errors - errors.max())
        shares /= shares.sum()
        return float(shares[shares > _RARE * np.exp(own)].sum())

    def decisions(self, frames: Frames) -> Array:
        """The label that the receiver picks for each frame."""
        assert frames.messages is not None
        gains = self.gains(frames)
        decided = np.empty(len(frames), np.int32)
        _decide(
            frames.messages,
            frames.noise,
            _NO_FADING if gains is None else gains,
            self.sigma,
            self._axes,
            self._penalties,
            self._spacings,
            decided,
        )
        return decided

    def evaluate(self, frames: Frames) -> Outcome:
        """1 for each frame whose symbol is wrong, and 0 for the others."""
        return Outcome((self.decisions(frames) != frames["messages"][:, 0]).astype(np.int32))

    def columns(self, frames: Frames) -> dict[str, Array]:
        labels = {"sent": frames["messages"][:, 0], "decided": self.decisions(frames)}
        return self._channel_columns(frames) | labels

    def _scaling_part(self) -> str | None:
        return None if self.modulation.priors is None else self.modulation.spec

    def blind_spots(self) -> tuple[str, ...]:
        if (share := self._share_from_rare_symbols()) < _RARE_SHARE:
            return ()
        return (
            f"about {share:.0%} of the errors come from rarely sent symbols, which annealing can "
            "miss, so this value may be far too low: use aloe, or fade in fading",
        )
