import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from rareber import InputError
from rareber.api.union import union_probability
from rareber.estimators.halfspaces.bounded import BoundedMean
from rareber.estimators.halfspaces.mixture import tail_depths

# Each comparison is a false alarm with probability 6e-7.
SIGMAS = 5


@given(st.lists(st.floats(-2, 30), min_size=1, max_size=6), st.integers(0, 1000))
def test_independent_tails_under_any_affine_map(thresholds, seed):
    rng, count = np.random.default_rng(seed), len(thresholds)
    root = np.linalg.qr(rng.normal(size=(count, count)))[0] * rng.uniform(0.2, 5, count)
    mean, normals = rng.normal(size=count), np.linalg.inv(root)
    law = {"mean": mean, "covariance": root @ root.T}
    result = union_probability(normals, thresholds + normals @ mean, **law, samples=2000, rng=seed)
    tails = stats.norm.sf(thresholds)
    truth = -math.expm1(np.log1p(-tails).sum())
    assert abs(result.value - truth) <= SIGMAS * result.std_error_bound
    assert result.union_bound / tails.sum() == pytest.approx(1)
    assert result.lower_bound / tails.max() == pytest.approx(1)


def test_repeated_half_spaces_count_once():
    result = union_probability([[1, 1], [2, 2], [3, 3]], [20, 40, 60], rng=0)
    assert result.value / stats.norm.sf(20 / math.sqrt(2)) == pytest.approx(1)


def test_singular_and_badly_scaled_covariances():
    same = union_probability(np.eye(2), [3, 3], covariance=np.ones((2, 2)), rng=0)
    assert same.value == pytest.approx(stats.norm.sf(3))
    apart = union_probability(np.eye(2), [9e-12, 9e12], covariance=np.diag([1e-24, 1e24]), rng=0)
    assert apart.value / stats.norm.sf(9) == pytest.approx(2)


def test_sure_and_impossible_half_spaces():
    flat = np.diag([1.0, 0.0])
    assert union_probability(np.eye(2), [5, 0], covariance=flat).value == 1
    assert union_probability(np.eye(2), [np.inf, 1], covariance=flat).ci_high == 0
    assert union_probability(np.eye(2), [np.inf, 0]).value == pytest.approx(0.5)
    assert union_probability([[1]], [-1e300]).value == 1


@pytest.mark.parametrize("threshold", [50, 1e4])
def test_underflow_keeps_the_logarithm(threshold):
    result = union_probability([[1], [-1]], [threshold] * 2, rng=0)
    assert result.log_value == pytest.approx(special.log_ndtr(-threshold) + math.log(2), abs=1e-6)
    assert result.ci_high == 1e-300


@pytest.mark.parametrize("threshold", [-3, 0.5, 60])
def test_truncated_normals_have_their_law(threshold):
    depths = tail_depths(np.full(5000, special.log_ndtr(-threshold)), np.random.default_rng(0))
    assert stats.kstest(depths, stats.truncnorm(threshold, np.inf).cdf).pvalue > 1e-6


def test_the_recorded_seed_repeats_a_run():
    first = union_probability(np.eye(3), [1, 1, 1])
    assert first == union_probability(np.eye(3), [1, 1, 1], rng=first.seed)


@pytest.mark.parametrize("score", [0.0, 0.5])
def test_exact_coverage_when_few_scores_differ(score):
    count = 500
    events = np.arange(count + 1)
    shares = events / count
    scored = [
        BoundedMean(1 - (1 - score) * s, (1 - score) ** 2 * s * (1 - s), count) for s in shares
    ]
    low, high = np.array([(s.low, s.high) for s in scored]).T
    for chance in np.geomspace(1e-6, 0.5, 120):
        mean = 1 - (1 - score) * chance
        assert stats.binom.pmf(events, count, chance) @ ((low <= mean) & (mean <= high)) > 0.945


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"normals": [1, 0]}, "shape"),
        ({"normals": [[1, 0], [0, 0]]}, "normal 1 is zero"),
        ({"normals": [[1j, 0], [0, 1]]}, "real"),
        ({"offsets": [1]}, "shape"),
        ({"offsets": [1, np.nan]}, "NaN"),
        ({"mean": [np.inf, 0]}, "finite"),
        ({"covariance": [[1, 2], [2, 1]]}, "semi-definite"),
        ({"covariance": [[1, 0.5], [0, 1]]}, "symmetric"),
        ({"samples": 0}, "samples"),
        ({"rng": "one"}, "seed"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        union_probability(**{"normals": np.eye(2), "offsets": [1, 1]} | changes)
