import itertools
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber.codes import as_code
from rareber.codes.crc import crc_matrix
from rareber.codes.polar_code import Layout, PolarCode, transform
from rareber.decoders.polar import sc, scl
from rareber.errors import InputError

CODES = [
    as_code(spec)
    for spec in [
        "polar:n=2,k=1",
        "polar:n=8,k=8",
        "polar:n=32,k=9,crc=6",
        "polar:n=128,k=110,crc=6,interleave=true",
        "polar:n=256,k=128,crc=24c",
        "polar:n=128,k=70,crc=0x7/8,order=ga,design=2",
        "nr-polar:n=45,k=30",  # shortened
        "nr-polar:n=100,k=25",  # punctured
        "nr-polar:n=140,k=40",  # repeated
        "nr-polar:n=36,k=14",  # with parity-check bits
        "nr-polar:n=230,k=19",
        "nr-polar:n=108,k=40,direction=downlink",
    ]
]
codes = st.sampled_from(CODES)
rules = st.sampled_from(["minsum", "exact"])
sizes = st.sampled_from([1, 2, 3, 4, 8, 11, 16, 20, 32])
seeds = st.integers(0, 1 << 30)


def noisy(code, frames, seed, ebn0_db=1.0):
    rng = np.random.default_rng(seed)
    messages = rng.integers(2, size=(frames, code.k))
    mean = 4 * code.k / code.n * 10 ** (ebn0_db / 10)
    llrs = rng.normal(mean * (1.0 - 2 * code.encode(messages)), np.sqrt(2 * mean))
    return messages, llrs.astype(np.float32)


def input_llrs(llrs, earlier, rule):
    """Each path's LLR of the next input, straight from Arıkan's recursion."""
    if llrs.shape[1] == 1:
        return llrs[:, 0]
    a, b = np.split(llrs, 2, axis=1)
    half = a.shape[1]
    if earlier.shape[1] >= half:
        signs = 1 - 2 * transform(earlier[:, :half])
        return input_llrs(b + signs * a, earlier[:, half:], rule)
    if rule == "exact":
        return input_llrs(np.logaddexp(0, a + b) - np.logaddexp(a, b), earlier, rule)
    return input_llrs(np.sign(a * b) * np.minimum(abs(a), abs(b)), earlier, rule)


def textbook(code, llrs, size, rule):
    """List decoding one input at a time: the message, its CRC's verdict, and the closest call."""
    layout = code.layout
    root = np.full(layout.length, 1e6 * layout.shortened)
    root[layout.sent] = 0
    np.add.at(root, layout.sent, llrs)
    paths, metrics, margin = np.zeros((1, 0), int), np.zeros(1), np.inf
    for place in range(layout.length):
        llr = input_llrs(np.tile(root, (len(paths), 1)), paths, rule)
        bits = paths[:, layout.parities.get(place, [])].sum(axis=1) % 2
        if place in layout.carriers:
            paths, metrics, llr = (np.concatenate([x, x]) for x in (paths, metrics, llr))
            bits = np.concatenate([bits, 1 - bits])
        against = (2 * bits - 1) * llr
        metrics = metrics + (np.logaddexp if rule == "exact" else np.maximum)(0, against)
        order = np.argsort(metrics)
        if order.size > size:
            margin = min(margin, metrics[order[size]] - metrics[order[size - 1]])
        paths, metrics = np.column_stack([paths, bits])[order[:size]], metrics[order[:size]]
    messages, crcs = np.split(paths[:, layout.carriers], [code.k], axis=1)
    holds = (messages @ crc_matrix(layout.crc, code.k) % 2 == crcs).all(axis=1)
    return messages[holds.argmax()], holds.any(), np.diff(metrics).min(initial=margin)


@pytest.mark.parametrize("decoder", ["sc:rule=exact", "scl:list=1,rule=exact"])
def test_published_vectors(shared, decoder):
    vectors = json.loads((shared / "data/nr/vectors/polar_sc_decode_128_37.json").read_text())
    carriers = np.flatnonzero([int(bit) for bit in vectors["info_mask"]])
    code = PolarCode(Layout(128, None, carriers, np.arange(128)), "published")
    decoded = rb.Link(code, decoder).decode(vectors["llr"])
    assert ["".join(map(str, row)) for row in decoded] == vectors["u_hat"]


@pytest.mark.parametrize("rule", ["minsum", "exact"])
@pytest.mark.parametrize("code", CODES, ids=lambda code: code.spec)
def test_equals_the_textbook_decoder(code, rule):
    compared = 0
    for size in (1, 2, 5, 8, 32):
        _, llrs = noisy(code, 2, size)
        decoded = rb.Link(code, f"scl:list={size},rule={rule}").decode(llrs)
        for row, frame in zip(decoded, llrs, strict=True):
            expected, _, margin = textbook(code, frame, size, rule)
            # float32 may call a closer race either way.
            if margin > 1e-4:
                np.testing.assert_array_equal(row, expected)
                compared += 1
    assert compared >= 7


@pytest.mark.parametrize("rule", ["minsum", "exact"])
@pytest.mark.parametrize("spec", ["polar:n=16,k=5", "polar:n=1024,k=4"])
def test_a_list_of_every_word_is_maximum_likelihood(spec, rule):
    link = rb.Link(spec, f"scl:list=32,rule={rule}")
    messages = np.array(list(itertools.product((0, 1), repeat=link.k)))
    _, llrs = noisy(link, 50, 0)
    best = (llrs @ link.encode(messages).T.astype(float)).argmin(axis=1)
    np.testing.assert_array_equal(link.decode(llrs), messages[best])


def test_adaptive_stops_at_the_first_list_with_a_valid_crc():
    code = as_code("polar:n=32,k=12,crc=6")
    _, llrs = noisy(code, 60, 0)
    decoded = rb.Link(code, "scl:list=6,adaptive=true").decode(llrs)
    stops = set()
    for row, frame in zip(decoded, llrs, strict=True):
        for size in (1, 2, 4, 6):
            expected, holds, _ = textbook(code, frame, size, "minsum")
            if holds:
                break
        stops.add(size)
        np.testing.assert_array_equal(row, expected)
    assert stops == {1, 2, 4, 6}


@given(codes, sizes, rules, st.booleans(), st.booleans(), seeds)
def test_symmetric_with_and_without_ties(code, size, rule, adaptive, ties, seed):
    adaptive &= code.layout.crc is not None
    link = rb.Link(code, f"scl:list={size},rule={rule},adaptive={adaptive}")
    assert link._decoder.symmetric
    assert link._decoder.symmetric_with_ties
    messages, llrs = noisy(code, 40, seed)
    llrs = np.sign(llrs) if ties else llrs
    moved = link.decode(llrs * (1.0 - 2 * code.encode(messages)))
    np.testing.assert_array_equal(moved, link.decode(llrs) ^ messages)


@given(codes, sizes, st.integers(-40, 40), seeds)
def test_min_sum_is_scale_free(code, size, power, seed):
    link = rb.Link(code, f"scl:list={size}")
    assert link._decoder.scale_free
    assert not scl(code, rule="exact").scale_free
    _, llrs = noisy(code, 20, seed)
    np.testing.assert_array_equal(link.decode(llrs * 2.0**power), link.decode(llrs))


@given(codes, sizes, rules, seeds)
def test_a_frame_ignores_its_batch(code, size, rule, seed):
    link = rb.Link(code, f"scl:list={size},rule={rule}")
    _, llrs = noisy(code, 19, seed)
    llrs[::3] = np.sign(llrs[::3])
    llrs[1], llrs[4] = 0, llrs[4] * np.inf
    alone = np.vstack([link.decode(frame[None]) for frame in llrs])
    np.testing.assert_array_equal(link.decode(llrs), alone)


@pytest.mark.parametrize("decoder", ["sc", "sc:rule=exact", "scl", "scl:list=32,rule=exact"])
@pytest.mark.parametrize(
    "spec", ["polar:n=1024,k=900,crc=16", "nr-polar:n=8192,k=359", "nr-polar:n=600,k=500"]
)
def test_extreme_llrs(spec, decoder):
    link = rb.Link(spec, decoder)
    messages, _ = noisy(link, 3, 0)
    llrs = (1.0 - 2 * link.encode(messages)) * [[np.inf], [1e30], [20.0]]
    llrs[:, 5] = 0
    np.testing.assert_array_equal(link.decode(llrs), messages)
    assert link.decode(np.zeros((1, link.n))).any()


def test_threads_share_a_decoder():
    link = rb.Link(CODES[4], "scl:adaptive=true")
    batches = [noisy(link, 200, seed, 2.0)[1] for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(link.decode, batches))
    np.testing.assert_array_equal(together, [link.decode(batch) for batch in batches])


def test_specs_record_every_setting():
    assert rb.Link("polar:n=64,k=32")._decoder.spec == "sc:rule=minsum"
    assert rb.Link("nr-polar:n=64,k=32")._decoder.spec == "scl:list=8,rule=minsum,adaptive=false"


@pytest.mark.parametrize(
    ("factory", "code", "keys", "cause"),
    [
        (sc, "ccsds:n=128", {}, "decodes polar and nr-polar codes, not ccsds"),
        (scl, "ccsds:n=128", {}, "decodes polar and nr-polar codes, not ccsds"),
        (sc, "polar:n=8,k=4", {"rule": "spa"}, "unknown sc rule"),
        (scl, "polar:n=8,k=4", {"list": 0}, "from 1 to 32"),
        (scl, "polar:n=8,k=4", {"list": 33}, "from 1 to 32"),
        (scl, "polar:n=8,k=4", {"adaptive": 1}, "true or false"),
        (scl, "polar:n=8,k=4", {"adaptive": True}, "stops on a CRC"),
    ],
)
def test_refusals(factory, code, keys, cause):
    with pytest.raises(InputError, match=cause):
        factory(as_code(code), **keys)
