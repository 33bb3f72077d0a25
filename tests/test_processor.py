import warnings

import pytest

import rareber as rb
from rareber.run import processor


@pytest.mark.parametrize(
    ("target", "count"),
    [
        (("x86_64-unknown-linux-gnu", "ivybridge", "+avx,-avx2,-fma,-fma4"), 1),
        (("x86_64-pc-windows-msvc", "generic", ""), 1),
        (("x86_64-unknown-linux-gnu", "haswell", "+avx,+avx2,+fma,-fma4"), 0),
        (("x86_64-unknown-linux-gnu", "haswell", ""), 0),
        (("arm64-apple-darwin", "generic", "+neon"), 0),
    ],
)
def test_a_processor_without_fused_multiply_add_is_warned_of_once(monkeypatch, target, count):
    monkeypatch.setattr(processor, "_target", lambda: target)
    processor.warn_if_slow.cache_clear()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in range(2):
            rb.estimate(rb.Link(), ebn0_db=0, method="mc")
    assert sum("fused multiply-add" in str(warning.message) for warning in caught) == count
