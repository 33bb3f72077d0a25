"""The generator of normals, on which every estimate rests."""

import numpy as np
import pytest
from scipy import stats

from rareber.numerics.buffers import padded
from rareber.numerics.simd import LANES
from rareber.numerics.stream import seeded_stream

pytestmark = pytest.mark.tier("quick")
BLOCK = 1 << 16
TAIL_EDGES = np.array([4.0, 4.25, 4.5, 4.75, 5.0, 5.25, 5.5, 5.75, 6.0, np.inf])


def blocks(seed, count):
    stream, block = seeded_stream(seed), padded((BLOCK,))
    return (stream.normals(block) for _ in range(count))


def two_sided(z):
    return 2 * stats.norm.sf(abs(z))


def test_moments(certify):
    """The Hermite polynomials have mean 0 and variance k! under the normal law."""
    sums, count = np.zeros(4), 2000
    for block in blocks(certify.seed(), count):
        x = block.astype(np.float64)
        square = x * x
        sums += x.sum(), square.sum(), (square * x).sum(), (square * square).sum()
    samples = count * BLOCK
    m1, m2, m3, m4 = sums / samples
    hermite = {"mean": (m1, 1), "variance": (m2 - 1, 2)}
    hermite |= {"skewness": (m3 - 3 * m1, 6), "kurtosis": (m4 - 6 * m2 + 3, 24)}
    for name, (mean, variance) in hermite.items():
        p_value = two_sided(mean * np.sqrt(samples / variance))
        certify.p_value(name, p_value, source="normal law", samples=samples)


def test_pairs_fill_the_plane(certify):
    """The two normals of one Box-Muller draw, in 64 × 64 equally likely cells."""
    counts = np.zeros(64 * 64)
    edges = stats.norm.ppf(np.arange(1, 64) / 64)
    for block in blocks(certify.seed(), 200):
        cells = np.searchsorted(edges, block).reshape(-1, 2, LANES)
        counts += np.bincount((64 * cells[:, 0] + cells[:, 1]).ravel(), minlength=counts.size)
    p_value = stats.chisquare(counts).pvalue
    certify.p_value("joint law", p_value, source="normal law", samples=int(counts.sum()))


def judge_tails(certify, runs, limit=np.inf):
    """Exact binomial tests of the bins out to 6 sigma and beyond, with Bonferroni's correction."""
    count = 1 << 11

    def tail_counts(seed):
        far = [block[np.abs(block) > TAIL_EDGES[0]] for block in blocks(seed, count)]
        return np.histogram(np.minimum(np.abs(np.concatenate(far)), limit), TAIL_EDGES)[0]

    counts, samples = np.sum(certify.replicate(tail_counts, runs), axis=0), runs * count * BLOCK
    law = stats.binom(samples, -2 * np.diff(stats.norm.sf(TAIL_EDGES)))
    p_value = min(1.0, 2 * counts.size * np.minimum(law.cdf(counts), law.sf(counts - 1)).min())
    certify.p_value("tails from 4 sigma on", p_value, source="normal law", samples=samples)


def test_tails(certify):
    judge_tails(certify, runs={"quick": 16, "default": 96, "full": 4096}[certify.tier])


@pytest.mark.fault("normals that end at 5.2 sigma")
def test_cut_tails_are_caught(certify):
    judge_tails(certify, runs=8, limit=5.2)


def test_streams_are_independent(certify):
    """Every lane of streams that differ in seed, SNR, role or chunk, and each lane one draw on."""
    seed, length = certify.seed(), 1 << 15
    paths = [
        (seed + s, key, role, i)
        for s in (0, 1)
        for key in (0, 1)
        for role in (0, 1)
        for i in (0, 1)
    ]
    draws = np.hstack([seeded_stream(*p).normals(padded((length + 2, LANES))) for p in paths])
    series = np.hstack([draws[:-2], draws[2:]]).astype(np.float64)
    correlations = np.corrcoef(series.T)[np.triu_indices(series.shape[1], 1)]
    z = np.arctanh(np.abs(correlations).max())
    p_value = min(1.0, correlations.size * two_sided(z * np.sqrt(length - 3)))
    certify.p_value("largest correlation", p_value, source="independence", samples=series.size)
