"""Each gauge's bins and sampler against its own law."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import rareber as rb
from rareber.estimators.base import Task
from rareber.estimators.hsmc import Hsmc
from rareber.estimators.hsmc.bins import even_edges
from rareber.estimators.hsmc.chi_square import log_tails
from rareber.estimators.hsmc.metropolis import Chains
from rareber.link import model_of
from rareber.link.snr import Snr
from rareber.numerics.stream import seeded_stream
from tests.agreement import FALSE_ALARM
from validation.gauges import gauge_values, tails_given

FRAMES = 40_000
CASES = {
    "linear, zero word": ("bch:n=15,k=7", "bpsk", "linear", None),
    "linear, qpsk with a filler": ("bch:n=31,k=16", "qpsk", "linear", None),
    "quadratic, one coordinate": ("uncoded", "bpsk", "quadratic", None),
    "quadratic, zero word": ("bch:n=31,k=16", "bpsk", "quadratic", None),
    "quadratic, qpsk": ("bch:n=63,k=36", "qpsk", "quadratic", None),
    "quadratic, 16qam": ("bch:n=31,k=16", "16qam", "quadratic", None),
    "quadratic, 256qam": ("bch:n=15,k=7", "256qam", "quadratic", None),
    "burst, whole segments": ("conv:g=5/7,k=27,tail=biting", "qpsk", "burst", None),
    "burst, a short last segment": ("conv:g=5/7,k=20", "bpsk", "burst", None),
    "burst, segments with atoms": ("bch:n=7,k=4", "bpsk", "burst", 2),
    "burst, 16qam": ("conv:g=5/7,k=22", "16qam", "burst", None),
}


class Gauged:
    """A link's gauge, beside the plain definitions."""

    def __init__(self, code, modulation, gauge, segment, *, shortcut=False, mode="unbiased"):
        link = rb.Link(code, modulation=modulation)
        self.chain = model_of(link, Snr(0, 0, None), "message", shortcut)
        task = Task((self.chain,), "per", None, None)
        self.law = Hsmc(gauge=gauge, segment=segment, mode=mode).law(task)
        self.segment = getattr(self.law, "segment", None)
        self.outermost = self.chain.modulation.points.max()
        self.stream = seeded_stream(3)

    def symbols(self, frames):
        return np.ones_like(frames.noise) if frames.symbols is None else frames.symbols

    def values(self, frames):
        noise = frames.noise.astype(float)
        return gauge_values(noise, self.symbols(frames), self.outermost, self.segment)

    def tails(self, frames, levels):
        if self.segment is None:
            tails = stats.norm.sf(levels * math.sqrt(self.chain.dimensions))
            return np.tile(tails, (len(frames), 1))
        return tails_given(levels, self.symbols(frames), self.outermost, self.segment)

    def coarse_bins(self):
        edges, scores = even_edges(self.law, -1.5, 0.75)
        return self.law.bins(edges[(scores < 2.5) | (edges == np.inf)])


@pytest.fixture(params=CASES)
def gauged(request):
    return Gauged(*CASES[request.param], shortcut="zero word" in request.param)


def test_bins_cover_the_whole_range(gauged):
    bins = gauged.law.bins(even_edges(gauged.law, -2.0, 0.125)[0])
    assert (bins.edges[0], bins.edges[-1]) == (-np.inf, np.inf)
    assert bins.probabilities.sum() == pytest.approx(1, abs=1e-12)
    assert 0 < bins.probabilities.min() < 1e-250


def test_bin_probabilities_match_plain_sampling(gauged):
    bins, frames = gauged.coarse_bins(), gauged.chain.draw(gauged.stream, FRAMES)
    seen = np.bincount(np.searchsorted(bins.edges, gauged.values(frames)) - 1, minlength=len(bins))
    # For QAM a bin's probability is the mean over the words sent, which (42) only approximates.
    expected = [bins.chances(frames, np.full(FRAMES, m)).sum() for m in range(len(bins))]
    assert stats.chisquare(seen, expected).pvalue > FALSE_ALARM


def test_each_frames_probability_is_exact_far_out(gauged):
    bins = gauged.law.bins(even_edges(gauged.law, -2.0, 3.0)[0])
    which = np.repeat(np.arange(len(bins)), 8)
    frames = gauged.chain.draw(gauged.stream, which.size)
    tails, rows = gauged.tails(frames, bins.edges), np.arange(which.size)
    exact = pytest.approx(tails[rows, which] - tails[rows, which + 1], rel=1e-9, abs=0)
    assert bins.chances(frames, which) == exact
    assert bins.shape(frames, which, gauged.stream) == exact


def test_mixed_bins_give_back_white_noise(gauged):
    bins, rng = gauged.coarse_bins(), np.random.default_rng(4)
    frames = gauged.chain.draw(gauged.stream, FRAMES)
    chances = np.array([bins.chances(frames, np.full(FRAMES, m)) for m in range(len(bins))])
    which = (rng.random(FRAMES) > np.cumsum(chances, axis=0)[:-1]).sum(axis=0)
    bins.shape(frames, which, gauged.stream)
    noise = frames.noise.astype(float) * np.sign(gauged.symbols(frames))
    width = noise.shape[1]
    pairs = (noise.T @ noise)[np.triu_indices(width, 1)] / math.sqrt(FRAMES)
    p_values = [
        *(stats.kstest(column, "norm").pvalue for column in noise.T[[0, width // 2, -1]]),
        *(2 * stats.norm.sf(np.abs(noise.sum(axis=0)) / math.sqrt(FRAMES))),
        *(2 * stats.norm.sf(np.abs(pairs))),
        stats.kstest(noise.sum(axis=1) / math.sqrt(width), "norm").pvalue,
        stats.kstest((noise**2).sum(axis=1), stats.chi2(width).cdf).pvalue,
        stats.kstest(noise.max(axis=1), lambda x: stats.norm.cdf(x) ** width).pvalue,
        stats.binomtest(int((noise < 0).sum()), noise.size).pvalue,
    ]
    assert min(p_values) * len(p_values) > FALSE_ALARM


@pytest.mark.parametrize("low_score", [2, 7, 20])
@pytest.mark.parametrize("open_ended", [False, True])
def test_the_gauge_has_its_own_law_within_a_bin(gauged, low_score, open_ended):
    edges, scores = even_edges(gauged.law, 0.0, 0.25)
    low, high = edges[np.searchsorted(scores, low_score) + np.arange(2)]
    bins = gauged.law.bins(np.array([low, np.inf if open_ended else high]))
    frames = gauged.chain.draw(gauged.stream, 400)
    bins.shape(frames, np.zeros(400, np.int64), gauged.stream)
    ends, own = gauged.tails(frames, bins.edges), gauged.tails(frames, gauged.values(frames))
    ranks = (own.diagonal() - ends[:, 1]) / (ends[:, 0] - ends[:, 1])
    assert ranks.min() > -1e-3
    assert ranks.max() < 1 + 1e-3
    assert stats.kstest(ranks, "uniform").pvalue > FALSE_ALARM


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.integers(1, 70),
    st.integers(1, 40),
    st.sampled_from(["bpsk", "qpsk", "16qam", "64qam"]),
    st.sampled_from(["unbiased", "paper"]),
)
def test_any_word_and_segment_land_in_their_bins(length, segment, modulation, mode):
    gauged = Gauged(f"uncoded:k={length}", modulation, "burst", segment, mode=mode)
    bins = gauged.law.bins(even_edges(gauged.law, -1.0, 4.0)[0])
    which = np.repeat(np.arange(len(bins)), 3)
    frames = gauged.chain.draw(gauged.stream, which.size)
    bins.shape(frames, which, gauged.stream)
    values = gauged.values(frames)
    assert (values >= bins.edges[which] * (1 - 1e-5)).all()
    assert (values <= bins.edges[which + 1] * (1 + 1e-5)).all()


def test_chi_square_tails_keep_their_digits():
    levels, degrees = np.array([0.0, 1e-3, 5.0, 300.0, 1200.0]), np.arange(1, 401)
    exact = stats.chi2.logsf(levels[:, None], degrees)
    assert log_tails(levels, 400)[:, 1:] == pytest.approx(exact, abs=1e-10)


@pytest.mark.parametrize(
    ("code", "modulation", "segment"),
    [
        ("conv:g=5/7,k=128", "qpsk", 18),
        ("conv:g=133/171,k=128", "bpsk", 42),
        ("conv:g=133/171/165,k=128", "bpsk", 63),
        ("conv:g=133/171,k=128", "16qam", 21),
        ("conv:g=133/171,k=8,tail=biting", "bpsk", 16),
    ],
)
def test_the_default_segment_is_three_constraint_lengths(code, modulation, segment):
    assert Gauged(code, modulation, "burst", None).segment == segment


def test_metropolis_reaches_the_law_of_the_message_given_its_bin():
    gauged = Gauged("uncoded:k=16", "16qam", "quadratic", None, mode="paper")
    bins, which = gauged.law.bins(np.array([30.0, 35.0])), np.zeros(FRAMES, np.int64)
    candidates = gauged.chain.draw(gauged.stream, FRAMES)
    weights = -np.diff(gauged.tails(candidates, bins.edges))[:, 0]
    chains = Chains(bins, candidates)
    frames = chains.step(candidates, which, gauged.stream)
    offered, taken = ((np.abs(f.symbols) < 0.5).sum(axis=1) for f in (candidates, frames))
    blocks = taken.reshape(100, -1).mean(axis=1)
    expected = np.average(offered, weights=weights)
    assert expected > offered.mean() + 0.5
    assert stats.ttest_1samp(blocks, expected).pvalue > FALSE_ALARM

    # An outcome that only the message decides is as correlated as its stays are long.
    failed = frames.messages[:, 0] == 1
    chains.record(which, failed)
    (delta,) = chains.correlations(np.array([FRAMES]), np.array([failed.sum()]))
    inflation = failed.reshape(400, -1).sum(axis=1).var(ddof=1) / (100 * failed.var())
    low, high = stats.chi2(399).interval(1 - FALSE_ALARM)
    assert delta > 0.6
    assert low < 399 * inflation / (1 + delta) < high


def test_noise_of_exactly_zero_is_shaped_like_any_other():
    """One normal in 30 million is zero. A frame that needs all its coordinates must still end."""
    gauged = Gauged("uncoded:k=4", "bpsk", "quadratic", None)
    bins = gauged.coarse_bins()
    which = np.full(500, len(bins) - 1)
    frames = gauged.chain.draw(gauged.stream, which.size)
    frames.noise[:, 0] = 0
    bins.shape(frames, which, gauged.stream)
    assert (gauged.values(frames) >= bins.edges[-2] * (1 - 1e-5)).all()
