"""A seed gives the numbers that it gave before."""

import json

import pytest

from rareber.estimators import METHODS
from tests.pins import CASES, STORED, pinned


def test_every_method_is_pinned():
    assert set(METHODS) <= set(CASES)


@pytest.mark.parametrize("name", CASES)
def test_a_seeded_run_keeps_its_numbers(name):
    # Another processor may round a sum or an exponential differently.
    stored = json.loads(STORED.read_text())[name]
    for point, expected in zip(pinned(name), stored, strict=True):
        assert point.pop("method") == expected.pop("method")
        assert point == pytest.approx(expected, rel=1e-5, abs=0)
