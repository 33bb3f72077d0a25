import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rareber.estimators.weights import Scores, score_sums
from rareber.run.contract import added


def pareto(shape, count):
    """Its quantiles at equal steps, so that nothing is random."""
    return 1 + (((np.arange(count) + 0.5) / count) ** -shape - 1) / shape


def scores_of(values):
    return Scores(score_sums(values), values.size)


@given(st.lists(st.just(0.0) | st.floats(1e-30, 1e30), min_size=2, max_size=300), st.integers(0, 9))
def test_sums_add_and_give_the_moments(values, cut):
    values = np.array(values)
    scores = Scores(added(score_sums(values[:cut]), score_sums(values[cut:])), values.size)
    assert scores.mean == pytest.approx(values.mean())
    assert scores.variance >= values.var(ddof=1) * (1 - 1e-9)
    assert 0 <= scores.effective <= np.count_nonzero(values) * (1 + 1e-9)
    json.dumps(scores.details, allow_nan=False)


@pytest.mark.parametrize("shape", [0.2, 0.5, 0.9, 1.3])
def test_tail_shape_of_a_pareto_law(shape):
    assert scores_of(pareto(shape, 20_000)).tail_shape == pytest.approx(shape, abs=0.06)


def test_light_tails_settle_with_no_warning():
    for values in (np.ones(100), pareto(0.2, 300), np.r_[np.zeros(900), np.linspace(1, 2, 100)]):
        assert scores_of(values).settled
        assert not scores_of(values).warnings


def test_one_large_score_warns():
    scores = scores_of(np.r_[np.ones(1000), 500])
    assert not scores.settled
    assert "a few samples, in effect 9" in scores.warnings[0]
    assert scores.details["largest_share"] == pytest.approx(1 / 3)


def test_a_heavy_tail_warns_and_holds_a_run_back():
    scores = scores_of(pareto(0.8, 5000))
    assert scores.effective > 50
    assert not scores.settled
    assert "heavy tail, of shape 0.8" in scores.warnings[0]
