"""The examples in the docstrings of these modules hold."""

import doctest
import importlib

import pytest

MODULES = """
channels.erasure channels.read codes.convolutional codes.crc codes.nr.ldpc codes.polar_code
codes.polar_orders codes.puncturing codes.turbo codes.turbo_interleaver decoders.osd decoders.turbo
decoders.fixed_point.arithmetic
"""


@pytest.mark.parametrize("name", MODULES.split())
def test_docstring_examples_hold(name):
    results = doctest.testmod(importlib.import_module(f"rareber.{name}"))
    assert results.attempted > 0
    assert results.failed == 0
