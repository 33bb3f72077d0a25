import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

import rareber as rb
from rareber import spec
from rareber.codes import ccsds, from_matrix
from rareber.decoders import as_decoder
from rareber.decoders.fixed_point.arithmetic import checked_arithmetic
from rareber.numerics.buffers import padded_copy
from tests.agreement import assert_agrees
from validation.integer_min_sum import integer_min_sum, quantised


@st.composite
def arithmetics(draw):
    belief_bits = draw(st.sampled_from([2, 4, 5, 7, 8, 8, 8, 9, 12, 16, 16]))
    bits, message_bits = (belief_bits - draw(st.integers(0, belief_bits - 2)) for _ in "ab")
    fraction = draw(st.integers(bits - 6, bits))
    steps = draw(st.integers(0, min(3, 2 ** (message_bits - 1) - 2)))
    return {
        "bits": bits,
        "fraction": fraction,
        "message_bits": message_bits,
        "belief_bits": belief_bits,
        "scale": draw(st.sampled_from([1.0, 0.75, 0.5, 0.8, 0.875, 1.25, 2.0])),
        "offset": steps * 2.0**-fraction,
        "rounding": draw(st.sampled_from(["down", "nearest", "shifts"])),
        "ties": draw(st.sampled_from(["channel", "zero"])),
        "schedule": draw(st.sampled_from(["flooding", "layered"])),
        "iterations": draw(st.sampled_from([3, 0, 1, 2, 7])),
        "early_stop": draw(st.booleans()),
    }


def decoded(code, keys, llrs):
    return as_decoder(spec.write("bp", **keys), code).decode(padded_copy(llrs)).copy()


@settings(max_examples=200)
@given(arithmetics(), st.integers(0, 1 << 30))
def test_every_frame_equals_the_integer_reference(keys, seed):
    rng = np.random.default_rng(seed)
    n, frames = rng.integers(3, 50), rng.choice([1, 31, 65, 200])
    matrix = (rng.random((rng.integers(1, n // 2 + 1), n)) < rng.uniform(2, 7) / n).astype(int)
    matrix[0, 0] = 1
    code = from_matrix(matrix)
    words = code.encode(rng.integers(2, size=(frames, code.k)))
    llrs = rng.normal(3 * (1.0 - 2 * words), rng.uniform(1, 3, (frames, 1))).astype(np.float32)
    # Halves of a step, erasures and certainties are where a quantiser goes wrong.
    odd = [0, np.inf, -np.inf, *np.arange(-3, 4) * 2.0 ** -(keys["fraction"] + 1)]
    llrs = np.where(rng.random(llrs.shape) < 0.05, rng.choice(odd, llrs.shape), llrs)
    assert (decoded(code, keys, llrs) == integer_min_sum(matrix, llrs, **keys)).all()


@pytest.mark.parametrize("schedule", ["flooding", "layered"])
@pytest.mark.parametrize("belief_bits", [8, 10])
def test_a_standard_code_in_its_waterfall_equals_the_reference(schedule, belief_bits):
    keys = {"bits": 6, "fraction": 2, "message_bits": 6, "belief_bits": belief_bits}
    keys |= {"scale": 0.75, "schedule": schedule, "iterations": 10}
    llrs = np.random.default_rng(1).normal(3.5, 7**0.5, (300, 128)).astype(np.float32)
    expected = integer_min_sum(ccsds().parity_check.toarray(), llrs, **keys)
    assert 0 < expected.any(axis=1).sum() < len(llrs)
    assert (decoded(ccsds(), keys, llrs) == expected).all()


@given(st.lists(st.floats(allow_nan=False, width=32), min_size=1), st.integers(2, 16))
def test_the_quantiser_rounds_halves_away_from_zero(values, bits):
    llrs = np.array([[*values, np.nextafter(np.float32(0.125), np.float32(0)), 0.125, -0.375]])
    with np.errstate(over="ignore"):
        assert (checked_arithmetic(bits, 2).quantise(llrs) == quantised(llrs, bits, 2)).all()


def test_adding_a_codeword_adds_it_to_the_output_only_if_ties_follow_the_channel():
    code, rng = ccsds(), np.random.default_rng(2)
    llrs = rng.normal(3, 6**0.5, (300, code.n))
    words = code.encode(rng.integers(2, size=(300, code.k)))
    for ties in ("channel", "zero"):
        keys = {"bits": 4, "fraction": 0, "iterations": 5, "ties": ties}
        moved = decoded(code, keys, llrs * (1.0 - 2 * words)) ^ words
        symmetric = as_decoder(spec.write("bp", **keys), code).symmetric
        assert (moved == decoded(code, keys, llrs)).all() == symmetric == (ties == "channel")


def test_the_spec_states_every_width_and_reads_back():
    text = as_decoder("bp:bits=6,fraction=2,scale=0.8", ccsds()).spec
    assert "scale=0.80078125," in text
    assert text.endswith("message_bits=6,belief_bits=8,rounding=down,ties=channel")
    assert as_decoder(text, ccsds()).spec == text


def test_no_iterations_leave_the_channels_errors():
    link = rb.Link("ccsds:n=128", "bp:iterations=0")
    point = rb.estimate(link, ebn0_db=4, metric="ber", method="mc", precision=0.02, rng=1)[0]
    assert_agrees(point, norm.sf(10**0.2))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("bits=17,fraction=2", "from 2 to 16"),
        ("bits=6", "needs fraction="),
        ("fraction=2", "add bits="),
        ("bits=6,fraction=2,belief_bits=5", "from 6 to 16"),
        ("bits=6,fraction=2,message_bits=1", "from 2 to 16"),
        ("bits=6,fraction=2,rule=spa", "is min-sum"),
        ("bits=6,fraction=2,clip=4", "leave out clip"),
        ("bits=6,fraction=2,offset=0.3", "nearest are 0.25 and 0.5"),
        ("bits=4,fraction=2,offset=2", "leaves no message"),
        ("bits=6,fraction=2,rounding=up", "down, nearest, shifts"),
    ],
)
def test_a_refusal_says_what_exists(keys, message):
    with pytest.raises(rb.InputError, match=message):
        rb.Link("ccsds", f"bp:{keys}")
