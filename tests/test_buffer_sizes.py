"""With numba's bounds checks on, which takes a process and a cache of their own."""

import os
import subprocess
import sys

import pytest

OVERRUN = """
import numba
from rareber.numerics.buffers import padded
from rareber.numerics.simd import load, total
read = numba.njit(lambda array, index: total(load(array, index)))
for index in (-1, 0, 21, 22):
    try:
        print(read(padded((5,)), index))
    except IndexError:
        print("refused")
"""
STEERED = """
import rareber as rb
link = rb.Link("spc:n=3,dims=3")
print(rb.estimate(link, ebn0_db=9, method="mixture", max_samples=2000, rng=1)[0].reason)
"""


@pytest.fixture
def checked(tmp_path):
    def output(script):
        variables = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", script]
        done = subprocess.run(command, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return output


def test_a_vector_may_reach_into_the_slack_and_no_further(checked):
    assert checked(OVERRUN).split() == ["refused", "0.0", "0.0", "refused"]


def test_steering_borrows_the_decoders_sweep_within_its_buffers(checked):
    assert "steered" in checked(STEERED)
