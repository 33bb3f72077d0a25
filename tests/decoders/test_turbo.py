import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber.codes import as_code
from rareber.codes.crc import crc_matrix
from rareber.codes.turbo_interleaver import qpp_interleaver
from tests.traces import assert_follows

# Each branch: its state, input, parity and next state, for the register (w1, w2, w3).
BRANCHES = [
    ((w1, w2, w3), w ^ w2 ^ w3, w ^ w1 ^ w3, (w, w1, w2))
    for w, w1, w2, w3 in np.ndindex(2, 2, 2, 2)
]


def noisy(code, frames, seed, ebn0_db=1.0):
    rng = np.random.default_rng(seed)
    messages = rng.integers(2, size=(frames, code.k))
    mean = 4 * code.k / code.n * 10 ** (ebn0_db / 10)
    llrs = rng.normal(mean * (1.0 - 2 * code.encode(messages)), np.sqrt(2 * mean))
    return messages, llrs.astype(np.float32)


def posteriors(inputs, parities, add):
    """The textbook BCJR on log-probabilities, for LLRs `(steps, frames)`."""
    steps, frames = inputs.shape
    alpha, beta = np.full((2, steps + 1, 2, 2, 2, frames), -np.inf)
    alpha[0, 0, 0, 0] = beta[steps, 0, 0, 0] = 0
    for t in range(steps):
        for old, x, z, new in BRANCHES:
            gamma = -x * inputs[t] - z * parities[t]
            alpha[t + 1][new] = add(alpha[t + 1][new], alpha[t][old] + gamma)
    sums = np.full((2, steps, frames), -np.inf)
    for t in reversed(range(steps)):
        for old, x, z, new in BRANCHES:
            onwards = beta[t + 1][new] - x * inputs[t] - z * parities[t]
            beta[t][old] = add(beta[t][old], onwards)
            sums[x, t] = add(sums[x, t], alpha[t][old] + onwards)
    return (sums[0] - sums[1])[:-3]


def textbook(llrs, rule, scales):
    """For each half-iteration, the beliefs `(k, frames)` by which it decides."""
    llrs, k = llrs.T.astype(float), (llrs.shape[1] - 12) // 3
    x, orders = llrs[: 3 * k : 3], [np.arange(k), qpp_interleaver(k)]
    extrinsic, beliefs = np.zeros_like(x), []
    for turn, scale in enumerate(scales):
        half, prior = turn % 2, x + extrinsic
        tail = llrs[3 * k + 6 * half :][:6]
        inputs = np.vstack([prior[orders[half]], tail[::2]])
        parities = np.vstack([llrs[1 + half : 3 * k : 3], tail[1::2]])
        belief = np.empty_like(x)
        add = np.logaddexp if rule == "logmap" else np.maximum
        belief[orders[half]] = posteriors(inputs, parities, add)
        extrinsic = scale * (belief - prior)
        beliefs.append(belief if half else prior + extrinsic)
    return np.array(beliefs)


@pytest.mark.parametrize(
    ("k", "rule", "scale", "scales"),
    [
        (40, "logmap", "1", [1] * 6),
        (104, "logmap", "0.9", [0.9] * 2),
        (64, "maxlog", "0.5/0.6/0.7", [0.5, 0.6, 0.7, 0.7]),
        (104, "maxlog", "lte_vec", [0.75, 0.75, 0.75, 1, 0.75, 1]),
    ],
)
def test_equals_the_textbook_decoder(k, rule, scale, scales):
    link = rb.Link(
        f"lte-turbo:k={k}", f"turbo:rule={rule},scale={scale},iterations={len(scales) // 2}"
    )
    messages, llrs = noisy(link, 37, k, 0.0)
    beliefs, decided = textbook(llrs, rule, scales)[-1].T, link.decode(llrs)
    # float32 may call a closer bit either way.
    clear = abs(beliefs) > 1e-3
    assert clear.mean() > 0.99
    assert (decided != messages).any()
    assert (decided == (beliefs < 0))[clear].all()


@pytest.mark.parametrize("stop", ["agree", "crc"])
def test_each_frame_stops_where_its_rule_says(stop):
    link = rb.Link("lte-turbo:k=34,crc=6", f"turbo:iterations=4,stop={stop}")
    _, llrs = noisy(link, 300, 1, 1.0)
    bits = (textbook(llrs, "maxlog", [0.75] * 8) < 0).transpose(0, 2, 1)
    ends = (bits[..., :34] @ crc_matrix("6", 34) % 2 == bits[..., 34:]).all(axis=2)
    if stop == "agree":
        ends[1::2] &= (bits[::2] == bits[1::2]).all(axis=2)
        ends[::2] = False
    else:
        ends[0] = ends[1::2] = False
    ends[-1] = True
    expected = bits[ends.argmax(axis=0), np.arange(len(llrs)), :34]
    assert (expected != bits[-1, :, :34]).any()
    assert (link.decode(llrs) == expected).all()


CODES = ["lte-turbo:k=40", "lte-turbo:k=66,crc=6,puncture=11/10/01"]
DECODERS = ["turbo:iterations=3", "turbo:rule=logmap,iterations=2", "turbo:stop=agree,scale=1"]


@given(st.sampled_from(CODES), st.sampled_from(DECODERS), st.booleans(), st.integers(0, 999))
def test_symmetric_with_and_without_ties(code, decoder, ties, seed):
    link = rb.Link(code, decoder)
    assert link._decoder.symmetric_with_ties
    messages, llrs = noisy(link, 40, seed, 0.0)
    llrs = np.sign(llrs) if ties else llrs
    moved = link.decode(llrs * (1.0 - 2 * link.encode(messages)))
    assert (moved == link.decode(llrs) ^ messages).all()


def test_a_punctured_message_bit_has_no_sign_to_break_its_tie():
    assert not rb.Link("lte-turbo:k=40,puncture=10/11/11")._decoder.symmetric


@pytest.mark.parametrize("decoder", DECODERS)
def test_extreme_llrs_spoil_neither_their_frame_nor_its_batch(decoder):
    link = rb.Link(CODES[1], decoder)
    messages, llrs = noisy(link, 35, 2)
    llrs[:3] = (1.0 - 2 * link.encode(messages[:3])) * [[np.inf], [1e30], [1e-3]]
    llrs[:3, 5:9], llrs[4], llrs[5] = 0, 0, llrs[5] * np.inf
    together = link.decode(llrs)
    assert (together[:2] == messages[:2]).all()
    assert together[4].all()
    assert (together == np.vstack([link.decode(frame[None]) for frame in llrs])).all()


def test_a_deep_point_is_guarded_and_warns_of_frames_that_do_not_settle():
    link = rb.Link("lte-turbo:k=40", "turbo:iterations=4")
    point = rb.estimate(link, ebn0_db=7, precision=0.3, rng=1)[0]
    assert point.method == "guard"
    assert any("not settling" in warning for warning in point.warnings)


def test_mc_follows_the_published_trace(shared):
    link = rb.Link("lte-turbo:k=2024,crc=24a,puncture=11/10/01", "turbo:scale=lte_vec,stop=crc")
    levels = [0.8, 1.0, 1.2, 1.3, 1.4]
    curve = rb.estimate(link, ebn0_db=levels, method="mc", rng=1)
    assert_follows(shared, "Turbo_N4096_K2048_BCJR_i8_ref_LTE", levels, curve)


@pytest.mark.parametrize(
    ("code", "keys", "message"),
    [
        ("ccsds", "", "decodes lte-turbo codes"),
        (CODES[0], "stop=crc", "needs a CRC"),
        (CODES[0], "scale=1.5", "at most 1"),
        (CODES[0], "scale=0.5/x", "between slashes"),
        (CODES[0], "rule=spa", "maxlog, logmap"),
        (CODES[0], "iterations=0", "from 1"),
    ],
)
def test_refusals(code, keys, message):
    with pytest.raises(rb.InputError, match=message):
        rb.Link(as_code(code), f"turbo:{keys}")
