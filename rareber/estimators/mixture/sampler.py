"""Frames from a mixture, and their scores: the estimators (4) and (5)."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import log_ndtr

from rareber.decoders.optimal import BitwiseMap
from rareber.estimators.mixture.centres import Centres, pick
from rareber.estimators.mixture.steering import Steering
from rareber.estimators.structured import LinkTask
from rareber.link.model import FlatLink, Frames
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream


@dataclass(frozen=True)
class Bias:
    """The components are N(translation · margin · direction, scale² I), and the true law."""

    translation: float = 1.0
    scale: float = 1.0
    # The true law's share.
    defensive: float = 0.0


@dataclass(frozen=True)
class Hits:
    """The frames of a batch that have a loss."""

    noise: Array
    # The position that each frame follows, if any.
    bits: Array | None
    # A score is e^log_loss times the true density over the mixture's.
    log_losses: Array
    # What each frame would add to plain Monte Carlo.
    frame_losses: Array


class Scorer(Protocol):
    """What a plan runs: independent scores whose mean is the rate."""

    @property
    def link(self) -> FlatLink: ...
    @property
    def bias(self) -> Bias: ...
    @property
    def description(self) -> str: ...
    # The frames in one score, and the most scores to ask for at once.
    @property
    def frames_per_score(self) -> int: ...
    @property
    def batch(self) -> int: ...

    def scores(self, stream: Stream, count: int) -> tuple[Array, Array]:
        """The logarithms of those of `count` scores that are positive, and their frames' losses."""


def set_noise(frames: Frames, noise: Array) -> None:
    """Point `noise`, which is positive towards the boundary, against the symbols that are sent."""
    n = noise.shape[1]
    signs = -1 if frames.symbols is None else -np.sign(frames.symbols[:, :n])
    np.multiply(noise, signs, out=frames.noise[:, :n])


@dataclass(frozen=True)
class MixtureSampler:
    """A frame either counts whole, or follows one bit j that is drawn with the probability π_j.

    Then only words with a one at j are mixed, and the loss is 1(j is wrong)/π_j over the count of
    bits for BER, or over the count of wrong bits for PER. The g-method leaves bit j's noise out,
    and puts the chance (3) that it crosses MAP decoding's threshold in place of the indicator.
    """

    link: FlatLink
    metric: str
    centres: Centres
    bias: Bias
    follows: bool = False
    g_method: bool = False
    steering: Steering | None = None
    frames_per_score = 1

    @property
    def batch(self) -> int:
        return min(self.link.batch, 16 if self.steering else 4096)

    @property
    def description(self) -> str:
        if self.steering:
            return "each steered by a model of the decoder"
        estimator = "the g-method" if self.g_method else "the indicator"
        return f"{estimator}, translation {self.bias.translation:.2f}, scale {self.bias.scale:.2f}"

    def _counted(self) -> Array:
        code = self.link.code
        whole = self.link.bits == code.n or code.message_positions is None
        return np.arange(code.n) if whole else np.asarray(code.message_positions)

    def _choose_bits(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        counted = self._counted()
        shares = self.centres.bit_shares[counted]
        chosen = pick(shares, rng.random(count))
        return counted[chosen], np.log(shares[chosen] / shares.sum())

    def _log_g(self, frames: Frames, bits: Array) -> Array:
        """With its own LLR erased, a bit's posterior is the others' verdict on it: −2η/σ²."""
        decoder, margin = self.link.decoder, self.link.margin
        assert isinstance(decoder, BitwiseMap)
        llrs, own = self.link.llrs(frames), (np.arange(len(bits)), bits)
        llrs[own] = 0
        return log_ndtr(-margin - decoder.posteriors(llrs)[own].astype(np.float64) / (2 * margin))

    def _wrong_with(self, frames: Frames, bits: Array) -> Array:
        """The count of wrong bits in the frames whose followed bit is wrong, and else 0."""
        link = self.link
        words = link.decoder.decode(link.llrs(frames))
        if not link.decoder.returns_words:
            words = link.code._encode(words)
        if frames.words is not None:
            words = words ^ frames.words
        wrong, failed = np.zeros(len(bits)), words[np.arange(len(bits)), bits] > 0
        wrong[failed] = words[failed][:, self._counted()].sum(axis=1)
        return wrong

    def hits(self, stream: Stream, count: int) -> Hits:
        link, bias, rng = self.link, self.bias, stream.numpy
        frames = link.draw(stream, count)
        noise = frames.noise[:, : link.code.n].copy()
        bits, log_chances = self._choose_bits(rng, count) if self.follows else (None, 0.0)
        log_losses = np.zeros(count) - log_chances
        plain = np.flatnonzero(rng.random(count) < bias.defensive)
        unmoved = noise[plain]
        if self.steering:
            assert bits is not None
            corrections = self.steering.move(noise, bits, bias.translation, stream)
            corrections[plain] = 0
            log_losses += corrections
        else:
            noise *= bias.scale
            noise += bias.translation * link.margin * self.centres.draw(rng, count, bits)
        noise[plain] = unmoved
        set_noise(frames, noise)

        if bits is not None and self.g_method:
            noise[np.arange(count), bits] = 0
            log_losses += self._log_g(frames, bits) - math.log(link.bits)
            # The other bits' errors are not seen, so they are taken as independent.
            return Hits(noise, bits, log_losses, np.full(count, 1 / link.bits))
        wrong = link.evaluate(frames).wrong if bits is None else self._wrong_with(frames, bits)
        rows = np.flatnonzero((wrong > 0) & (log_losses > -np.inf))
        losses = wrong[rows] / link.bits if self.metric == "ber" else np.ones(rows.size)
        log_losses = log_losses[rows] + np.log(losses if bits is None else losses / wrong[rows])
        return Hits(noise[rows], None if bits is None else bits[rows], log_losses, losses)

    def log_scores(self, hits: Hits, bias: Bias) -> Array:
        """The scores that these frames would have, had they come from the mixture with `bias`."""
        noise, scale = hits.noise, bias.scale
        if not len(noise):
            return np.zeros(0)
        step = bias.translation * self.link.margin / scale
        logs = self.centres.log_ratios(noise / np.float32(scale), step, hits.bits)
        if self.g_method:
            # The marginal density: the followed bit's own factor, at its noise of 0, is taken out.
            logs += step**2 / 2
        if scale != 1:
            energy = np.einsum("ij,ij->i", noise, noise, dtype=np.float64)
            dimensions = noise.shape[1] - self.g_method
            logs += energy * (1 - scale**-2) / 2 - dimensions * math.log(scale)
        if bias.defensive:
            logs = np.logaddexp(logs + math.log1p(-bias.defensive), math.log(bias.defensive))
        return hits.log_losses - logs

    def scores(self, stream: Stream, count: int) -> tuple[Array, Array]:
        hits = self.hits(stream, count)
        return self.log_scores(hits, self.bias), hits.frame_losses


@dataclass(frozen=True)
class PlainFrames:
    """The true law alone, for a decoder that fails too often, and too far from words, to bias."""

    task: LinkTask
    link: FlatLink
    bias = Bias(0.0, 1.0, 1.0)
    description = "plain frames, since errors are common"
    frames_per_score = 1

    @property
    def batch(self) -> int:
        return self.link.batch

    def scores(self, stream: Stream, count: int) -> tuple[Array, Array]:
        wrong = self.link.evaluate(self.link.draw(stream, count)).wrong
        losses = self.task.losses(wrong[wrong > 0])
        return np.log(losses), losses
