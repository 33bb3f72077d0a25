import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rareber.numerics import elementary, simd
from rareber.numerics.buffers import SLACK, padded, padded_copy, scratch
from rareber.numerics.jit import kernel
from rareber.numerics.lanes import rows_to_lanes
from rareber.numerics.simd import LANES, load, store


@kernel
def functions_of(x, out):
    for i in range(0, x.size, LANES):
        value = load(x, i)
        sine, cosine = elementary.sin_cos(value)
        store(out, i, elementary.exp(value))
        store(out, x.size + i, elementary.log(value))
        store(out, 2 * x.size + i, sine)
        store(out, 3 * x.size + i, cosine)


@pytest.mark.parametrize(
    ("row", "reference", "points"),
    [
        (0, np.exp, np.linspace(-87, 87, 1 << 16)),
        (1, np.log, np.geomspace(1e-37, 1e38, 1 << 16)),
        (1, np.log, np.linspace(0.5, 2, 1 << 16)),
        (2, np.sin, np.linspace(-np.pi / 4, np.pi / 4, 1 << 16)),
        (3, np.cos, np.linspace(-np.pi / 4, np.pi / 4, 1 << 16)),
    ],
)
def test_elementary_functions_are_good_to_four_ulps(row, reference, points):
    x, out = padded_copy(points), padded((4, points.size))
    functions_of(x, out)
    np.testing.assert_allclose(out[row], reference(x.astype(float)), rtol=4 * 2.0**-23)


@kernel
def decay_and_back(x, y, out):
    for i in range(0, x.size, LANES):
        store(out, i, elementary.decay(load(x, i)))
        store(out, x.size + i, elementary.log_ratio(load(y, i), load(out, i)))


def test_decay_and_log_ratio_are_as_good_as_their_arguments():
    x = padded_copy(np.append(0, np.geomspace(1e-6, 80, (1 << 16) - 1)))
    y, out = padded_copy(np.random.default_rng(0).uniform(1, 2, x.size)), padded((2, x.size))
    decay_and_back(x, y, out)
    assert out[0, 0] == 1
    assert (abs(np.log(out[0], dtype=float) + x) < 3e-7 + 1e-7 * x).all()
    exact = np.log(y.astype(float) / out[0])
    np.testing.assert_allclose(out[1], exact, rtol=2e-7, atol=2e-7)


@kernel
def operators_on(a, b, out):
    x, y = load(a, 0), load(b, 0)
    store(out, 0, (x + y) * 3 - (x ^ y))
    store(out, LANES, (x >> 3) | (y << 2) & ~x)
    store(out, 2 * LANES, simd.select((x < y) | (x == 7), simd.minimum(x, 5), simd.maximum(x, y)))
    return simd.lanes_of(x >= y), simd.total(x & 255)


@pytest.mark.parametrize("dtype", [np.int32, np.uint32])
@given(seed=st.integers(0, 2**32))
def test_integer_operators_match_numpy(dtype, seed):
    x, y = np.random.default_rng(seed).integers(-(2**31), 2**31, (2, LANES)).astype(dtype)
    out = padded((3, LANES), dtype)
    lanes, total = operators_on(x, y, out)
    chosen = np.where((x < y) | (x == 7), np.minimum(x, 5), np.maximum(x, y))
    np.testing.assert_array_equal(out, [(x + y) * 3 - (x ^ y), (x >> 3) | (y << 2) & ~x, chosen])
    assert lanes == sum(1 << int(lane) for lane in np.flatnonzero(x >= y))
    assert total == (x & 255).sum()


@given(length=st.integers(1, 70), rows=st.lists(st.integers(0, 4), min_size=LANES, max_size=LANES))
def test_rows_reach_their_lanes(length, rows):
    frames, lanes = padded_copy(np.arange(5 * length).reshape(5, length)), padded((length, LANES))
    rows_to_lanes(frames, np.array(rows) * length, lanes)
    np.testing.assert_array_equal(lanes, frames[rows].T)


@given(shape=st.tuples(st.integers(1, 40), st.integers(1, 40)))
def test_buffers_are_aligned_and_have_slack(shape):
    for array in (padded(shape), scratch("test", shape)):
        assert array.shape == shape
        assert array.ctypes.data % 64 == 0
        room = array.base.ctypes.data + array.base.nbytes - array.ctypes.data - array.nbytes
        assert room >= SLACK * array.itemsize


def test_the_cache_notices_an_edit_to_a_callee_in_another_file(tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    start = "from rareber.numerics.jit import kernel\n"
    caller = "from callee import inner\n@kernel\ndef outer(): return inner()\nprint(outer())"
    (tmp_path / "caller.py").write_text(start + caller)
    for value in ("1", "22"):
        (tmp_path / "callee.py").write_text(f"{start}@kernel\ndef inner(): return {value}")
        run = subprocess.run([sys.executable, "caller.py"], cwd=tmp_path, capture_output=True)
        assert run.stdout.decode().strip() == value, run.stderr
    assert list(tmp_path.glob("__pycache__/caller.*.nbc"))
