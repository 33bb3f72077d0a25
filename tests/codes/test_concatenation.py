import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber.cli import main
from rareber.codes import as_code, concatenated
from rareber.numerics.buffers import padded_copy
from rareber.numerics.stream import seeded_stream
from rareber.structures.explorer import Explorer
from tests.agreement import assert_agrees

PAIRS = [
    ("hamming:n=128,extended=true", "kp4"),
    ("hamming:n=8,extended=true", "rs:n=15,k=9,depth=3"),
    ("conv:g=5/7,k=180", "rs:n=15,k=11"),
    ("polar:n=64,k=32", "bch:n=63,k=51,depth=2"),
    ("nr-ldpc:n=200,k=64", "bch:n=32,k=21,extended=true"),
    ("dvb-s2:n=16200,rate=1/2", "bch"),
    ("uncoded:k=7", "hamming:n=7,depth=5"),
]


def by_the_book(code, message):
    """One frame, symbol by symbol."""
    size, depth = code.outer.symbol_bits, code.depth
    symbols = message.reshape(-1, size)
    words = code.outer.encode([symbols[word::depth].ravel() for word in range(depth)])
    block = [word[at : at + size] for at in range(0, code.outer.n, size) for word in words]
    bits = np.concatenate([*block, np.zeros(code.fillers, int)])
    return code.inner.encode(bits.reshape(-1, code.inner.k)).ravel()


@pytest.mark.parametrize(("inner", "outer"), PAIRS)
def test_it_encodes_by_the_book_and_decodes_again(inner, outer):
    code = concatenated(inner, outer)
    messages = np.random.default_rng(code.n).integers(2, size=(3, code.k))
    words = code.encode(messages)
    np.testing.assert_array_equal(words, [by_the_book(code, message) for message in messages])
    np.testing.assert_array_equal(code._messages_of(code._encode(messages.astype("u1"))), messages)
    if code.message_positions is not None:
        np.testing.assert_array_equal(words[:, code.message_positions], messages)
    link = pickle.loads(pickle.dumps(rb.Link(code)))
    np.testing.assert_array_equal(link.decode(5 - 10.0 * words), messages)
    assert code.encode(messages[:0]).shape == (0, code.n)


@given(st.integers(1, 6), st.integers(0, 5), st.integers(0, 2**32))
def test_interleaving_corrects_a_burst_of_depth_times_t_symbols(depth, start, seed):
    link = rb.Link(concatenated("uncoded:k=20", "rs:n=15,k=9", depth=depth))
    message = np.random.default_rng(seed).integers(2, size=(1, link.k))
    llrs = np.repeat(1 - 2.0 * link.encode(message), 2, axis=0)
    llrs[0, 4 * start : 4 * (start + 3 * depth)] *= -1
    llrs[1, 4 * start : 4 * (start + 3 * depth + 1)] *= -1
    assert (link.decode(llrs) == message).all(axis=1).tolist() == [True, False]


@pytest.mark.parametrize("width", [4, 7])
def test_a_users_decoder_gets_single_inner_words(width):
    code = concatenated("hamming:n=7", "rs:n=15,k=9,depth=2")
    inner = rb.Link("hamming:n=7", "bounded")

    def decode(llrs):
        return inner.encode(inner.decode(llrs))[:, :width]

    own, built_in = rb.Link(code, decode), rb.Link(code, "bounded")
    llrs = np.random.default_rng(0).normal(1, 0.75, (200, code.n))
    decoded = own.decode(llrs)
    np.testing.assert_array_equal(decoded, built_in.decode(llrs))
    assert 0 < decoded.any(axis=1).mean() < 1
    curve = rb.estimate(own, ebn0_db=3, method="mc", workers=1, rng=1)
    assert not curve.settings["zero_word"]
    assert own._decoder.identity()["decoder_output"]


def test_an_inner_decoder_gets_sigma():
    seen = set()

    def decode(llrs, sigma):
        seen.add(sigma)
        return llrs < 0

    link = rb.Link("uncoded:k=4", decode, outer="rs:n=15,k=9")
    link.decode(np.ones((1, link.n)), sigma=0.123)
    assert 0.123 in seen


def test_a_frame_is_accepted_only_if_all_its_outer_words_are():
    link = rb.Link("uncoded:k=8", outer="hamming:n=8,extended=true,depth=2")
    llrs = padded_copy(np.ones((3, 16)))
    llrs[1, [0, 1]] = llrs[2, [1, 3]] = -1
    messages, accepted = link._decoder.decide(llrs)
    assert accepted.tolist() == [True, True, False]
    assert messages.any(axis=1).tolist() == [False, False, True]


def test_the_command_takes_an_outer_code(capsys, monkeypatch):
    line = "rareber estimate --code conv:g=5/7,k=120 --outer rs:n=15,k=11,depth=2 --ebn0 2"
    monkeypatch.setattr("sys.argv", [*line.split(), "--workers", "1", "--format", "json"])
    with pytest.raises(SystemExit):
        main()
    link = json.loads(capsys.readouterr().out)["link"]
    assert (link["n"], link["k"], link["decoder"]) == (244, 88, "bounded after viterbi")


def test_a_search_does_not_take_inner_words_for_codewords():
    with pytest.raises(rb.InputError, match="no outer code, such as tanner"):
        rb.search(concatenated("tanner", "hamming:n=64,extended=true"))


def test_the_guard_searches_the_graphs_of_punctured_inner_words():
    code = concatenated("nr-ldpc:n=40,k=16", "bch:n=31,k=26")
    explorer = Explorer(code, seeded_stream(0), 0.0, lambda: None)
    assert explorer.graph.size == 2 * code.inner.graph.n
    explorer.reduce(1e6)
    kind = explorer.catalogue.kinds()[0]
    nodes = next(iter(kind.orbits.values())).nodes[None]
    assert not explorer.catalogue.odd_checks(nodes).any()
    word = np.isin(np.arange(code.n), explorer.graph.sent_bits(nodes))[None]
    np.testing.assert_array_equal(code.encode(rb.Link(code).decode(5 - 10.0 * word)), word)


def test_an_inner_ml_decoder_does_not_make_the_whole_one_optimal():
    link = rb.Link(concatenated("spc:n=5", "hamming:n=7,depth=4"), "ml")
    options = {"ebn0_db": 9, "workers": 1, "rng": 1}
    with pytest.raises(rb.InputError, match="ml"):
        rb.estimate(link, method="aloe", **options)
    plain = rb.estimate(link, method="mc", **options)[0]
    assert_agrees(rb.estimate(link, **options)[0], plain.value, plain.std_error)


@pytest.mark.parametrize(
    ("inner", "outer", "sizes"),
    [
        ("hamming:n=128,extended=true", "kp4", (5888, 5140, 1, 80)),
        ("hamming:n=128,extended=true", "KP4, depth=3", (17408, 15420, 3, 0)),
        ("hamming:n=128,extended=true", "kp4:depth=3", (17408, 15420, 3, 0)),
        ("conv:g=171/133,k=10200", "Reed-Solomon:n=255,k=223", (20412, 8920, 5, 0)),
        ("dvb-s2:rate=2/3", "dvb-s2", (64800, 43040, 1, 0)),
        ("dvb-s2:n=16200,rate=1/4", "bch", (16200, 3072, 1, 0)),
    ],
)
def test_sizes(inner, outer, sizes):
    code = concatenated(inner, outer)
    assert (code.n, code.k, code.depth, code.fillers) == sizes


def test_the_fingerprint_tells_every_part():
    pairs = [("spc:n=5", "rs:n=15,k=9"), ("spc:n=5", "rs:n=15,k=9,depth=2")]
    pairs += [("spc:n=5", "rs:n=15,k=9,first_root=1"), ("conv:g=5/7,k=60", "rs:n=15,k=9")]
    pairs += [("conv:g=7/5,k=60", "rs:n=15,k=9")]
    assert len({concatenated(*pair).fingerprint() for pair in pairs}) == len(pairs)


@pytest.mark.parametrize(
    ("inner", "outer", "message"),
    [
        ("conv:g=5/7,k=2000", "rs:n=255,k=239", "k=2040 or a divisor of it, or take depth=8, 9"),
        ("ccsds", "golay", "Choose from: bch, hamming, rs, kp4, kr4"),
        ("ccsds", as_code("golay"), "bch, hamming or rs code, not golay"),
        ("ccsds", 7, "a spec or a code, not int"),
        ("ccsds", "dvb-s2", "outside a dvb-s2 code"),
        ("ccsds", "bch", "needs n= and k="),
        ("ccsds", "kp4,depth=0", "depth must be a whole number from 1"),
        ("ccsds", "kp4,depth=two", "depth must be a whole number, not 'two'"),
        ("ccsds", "kp4,depth=1,depth=2", "twice"),
        ("ccsds", "kp4,depth=1000", "the limit is 2,097,152"),
    ],
)
def test_refusals(inner, outer, message):
    with pytest.raises(rb.InputError, match=message):
        concatenated(inner, outer)
