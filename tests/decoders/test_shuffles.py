import os
import subprocess
import sys

import pytest

PROGRAM = """
import numba
import numpy as np
from rareber.decoders.polar.shuffles import load_pair, shuffle, store_pair

@numba.njit
def shuffled(values, sources, out):
    for row in range(len(values)):
        store_pair(out, row, shuffle(load_pair(values, row), load_pair(sources, row)))

rng = np.random.default_rng(1)
values, sources = rng.random((200, 32), np.float32), rng.integers(32, size=(200, 32), dtype="u4")
out = np.empty_like(values)
shuffled(values, sources, out)
assert (out == np.take_along_axis(values, sources, axis=1)).all()
"""


@pytest.mark.parametrize("target", [{}, {"NUMBA_CPU_NAME": "generic"}], ids=["native", "portable"])
def test_a_shuffle_takes_each_lane_from_its_source(target):
    command = [sys.executable, "-c", PROGRAM]
    run = subprocess.run(command, env=os.environ | target, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
