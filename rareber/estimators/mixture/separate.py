"""The baseline of Appendix B.A: one estimator for each error event, and their sum."""

import math

import numpy as np

from rareber.estimators.mixture.centres import ListedWords
from rareber.estimators.mixture.sampler import Bias, set_noise
from rareber.link.model import FlatLink
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream


class SeparateEstimators:
    """Event i is a failure at which word i is the likeliest of those listed.

    One score is Σ_i mean(loss · 1(event i) · f/f_i), over K_i frames from word i's component.
    K_i is in proportion to the word's probability, and at least one.
    """

    def __init__(self, link: FlatLink, metric: str, centres: ListedWords, bias: Bias) -> None:
        self.link, self._metric, self.centres, self.bias = link, metric, centres, bias
        shares = np.exp(centres.log_shares)
        self._counts = np.maximum(np.rint(shares * shares.size), 1).astype(np.intp)
        self.frames_per_score = int(self._counts.sum())
        self.description = f"separate estimators, in rounds of {self.frames_per_score:,} frames"
        self.batch = max(1, min(link.batch, 4096) // self.frames_per_score)

    def scores(self, stream: Stream, count: int) -> tuple[Array, Array]:
        link, centres, scale = self.link, self.centres, self.bias.scale
        margin, n = link.margin, link.code.n
        events = np.tile(np.repeat(np.arange(self._counts.size), self._counts), count)
        frames = link.draw(stream, events.size)
        plain = frames.noise[:, :n].copy()
        noise = scale * plain + self.bias.translation * margin * centres.words[events].toarray()
        set_noise(frames, noise)
        wrong = link.evaluate(frames).wrong
        rows = np.flatnonzero(wrong)
        rows = rows[centres.component_log_ratios(noise[rows], 2 * margin).argmax(1) == events[rows]]

        losses = wrong[rows] / link.bits if self._metric == "ber" else np.ones(rows.size)
        energies = np.square(plain[rows], dtype=np.float64) - np.square(noise[rows], dtype=float)
        logs = energies.sum(axis=1) / 2 + n * math.log(scale)
        logs += np.log(losses / self._counts[events[rows]])
        top, rounds = logs.max(initial=-np.inf), rows // self.frames_per_score
        totals = np.bincount(rounds, np.exp(logs - top), count)
        squares = np.bincount(rounds, np.exp(logs - top) * losses, count)
        scored = totals > 0
        return top + np.log(totals[scored]), squares[scored] / totals[scored]
