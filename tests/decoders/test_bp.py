import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber.numerics.buffers import padded_copy

seeds = st.integers(0, 2**32)
SPECS = [
    f"bp:{rule},schedule={schedule},iterations=4"
    for rule in ("rule=spa", "rule=spa,clip=3", "rule=minsum,scale=0.75", "rule=minsum,offset=0.3")
    for schedule in ("flooding", "layered")
]


def words_of(link, llrs):
    return link._decoder.decode(padded_copy(llrs)).copy()


def box_plus(values):
    total = values[0]
    for value in values[1:]:
        total = np.logaddexp(0, total + value) - np.logaddexp(total, value)
    return total


def textbook(matrix, llrs, spec):
    """One frame in float64. It returns the beliefs at which it stopped."""
    keys = dict(pair.split("=") for pair in spec[3:].split(","))
    clip = float(keys.get("clip", np.inf))
    channel = np.clip(llrs, -clip, clip)
    messages = np.zeros(matrix.shape)
    for _ in range(int(keys["iterations"])):
        seen = messages if keys["schedule"] == "layered" else messages.copy()
        for check, row in enumerate(matrix):
            variables = np.flatnonzero(row)
            inputs = (channel + seen.sum(axis=0) - seen[check])[variables]
            for i, variable in enumerate(variables):
                others = np.delete(inputs, i)
                size = float(keys.get("scale", 1)) * abs(others).min() - float(
                    keys.get("offset", 0)
                )
                value = max(size, 0) * np.sign(others).prod()
                value = box_plus(others) if keys["rule"] == "spa" else value
                messages[check, variable] = np.clip(value, -clip, clip)
        beliefs = channel + messages.sum(axis=0)
        if not (matrix @ (beliefs < 0) % 2).any():
            break
    return beliefs


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize(("n", "strength"), [(9, 1.0), (21, 1.0), (37, 6.0)])
def test_it_matches_the_textbook(spec, n, strength):
    random = np.random.default_rng(n)
    matrix = np.array([random.permutation(n) < random.integers(2, 7) for _ in range(n // 2)]) * 1
    llrs = (strength * random.normal(2, 2.2, (35, n))).astype(np.float32)
    beliefs = np.array([textbook(matrix, frame.astype(float), spec) for frame in llrs])
    clear = abs(beliefs) > 1e-3
    assert clear.mean() > 0.95
    assert (beliefs < 0).any()
    np.testing.assert_array_equal(words_of(rb.Link(matrix, spec), llrs)[clear], beliefs[clear] < 0)


@pytest.mark.parametrize("weak", [2, 600])
def test_a_check_of_high_degree(weak):
    """Each weak input doubles the fractions of sum-product, and hundreds must not overflow them."""
    llrs = np.full((1, 700), 30, np.float32)
    llrs[0, 1 : weak + 1], llrs[0, 0] = 1, -0.3
    message = box_plus(llrs[0, 1:].astype(float))
    words = words_of(rb.Link(np.ones((1, 700), int), "bp:iterations=1"), llrs)
    assert words[0].tolist() == [message < 0.3] + [0] * 699


@pytest.mark.parametrize("spec", [*SPECS, "bp:rule=minsum"])
@given(seed=seeds, ties=st.booleans())
def test_all_codewords_fare_alike_even_with_ties(spec, seed, ties):
    link, random = rb.Link("ccsds", spec), np.random.default_rng(seed)
    llrs = random.normal(2, 2, (5, 128))
    llrs = np.sign(llrs) if ties else llrs
    sent = link.encode(random.integers(2, size=(5, 64)))
    np.testing.assert_array_equal(
        words_of(link, llrs * (1.0 - 2 * sent)), words_of(link, llrs) ^ sent
    )


@given(seed=seeds, frames=st.integers(1, 50))
def test_a_frame_does_not_depend_on_its_batch(seed, frames):
    link = rb.Link("ccsds", "bp:iterations=12")
    llrs = np.random.default_rng(seed).normal(3, 2.6, (frames, 128))
    alone = np.vstack([link.decode(frame[None]) for frame in llrs])
    np.testing.assert_array_equal(link.decode(llrs), alone)


@pytest.mark.parametrize("spec", SPECS)
def test_only_plain_min_sum_claims_to_ignore_the_scale(spec):
    link, llrs = rb.Link("ccsds", spec), np.random.default_rng(0).normal(2, 2, (50, 128))
    assert (words_of(link, llrs) == words_of(link, 8 * llrs)).all() == link._decoder.scale_free


@pytest.mark.parametrize("spec", [*SPECS, "bp:rule=minsum,iterations=300,early_stop=false"])
@pytest.mark.parametrize("size", [100.0, 1e38, 1e300, np.inf])
def test_huge_llrs_still_fill_erasures(spec, size):
    link, random = rb.Link("ccsds", spec), np.random.default_rng(0)
    messages = random.integers(2, size=(20, 64))
    llrs = (1.0 - 2 * link.encode(messages)) * size
    llrs[:, ::19] = 0
    np.testing.assert_array_equal(link.decode(llrs), messages)


def test_contradictory_infinite_llrs_leave_no_trace_in_later_frames():
    link, random = rb.Link("ccsds", "bp:schedule=layered"), np.random.default_rng(0)
    good = random.normal(5, 3, (40, 128))
    expected = link.decode(good)
    mixed = np.vstack([random.choice([-np.inf, np.inf], (16, 128)), good])
    np.testing.assert_array_equal(link.decode(mixed)[16:], expected)


def test_no_information_never_gives_the_zero_word():
    assert rb.Link("ccsds").decode(np.zeros((1, 128))).any()


def test_the_spec_records_every_setting():
    spec = rb.Link("ccsds", "BP:clip=7.5")._decoder.spec
    assert spec == "bp:rule=spa,schedule=flooding,iterations=50,clip=7.5,early_stop=true"
    assert rb.Link("ccsds", spec)._decoder.spec == spec


@pytest.mark.parametrize(
    "keys", ["scale=0.5", "rule=minsum,scale=0", "iterations=-1", "clip=0", "rule=minsum,offset=-1"]
)
def test_bad_settings_are_refused(keys):
    with pytest.raises(rb.InputError, match=keys.split(",")[-1].split("=")[0]):
        rb.Link("ccsds", f"bp:{keys}")
