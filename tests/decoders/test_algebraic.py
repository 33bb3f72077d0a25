"""Reed-Solomon codes, and BCH and Hamming codes that are shortened or extended."""

import csv
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber import theory
from rareber.codes import as_code
from rareber.codes.primitive_bch import BchCode
from rareber.numerics.buffers import padded_copy
from tests.codes.gf2 import all_words, generator, rank, satisfies

SEEDS = st.integers(0, 2**32)


def times(a, b, polynomial):
    """In the field, by shifts and additions, with none of the package's tables."""
    product = 0
    for bit in reversed(range(b.bit_length())):
        product <<= 1
        product = min(product, product ^ polynomial) ^ (a if b >> bit & 1 else 0)
    return product


def symbols_of(bits, m):
    return (bits.reshape(-1, m) @ (1 << np.arange(m)[::-1])).tolist()


def assert_has_roots(symbols, exponents, polynomial):
    for exponent in exponents:
        root, value = 1, 0
        for _ in range(exponent):
            root = times(root, 2, polynomial)
        for symbol in symbols:
            value = times(value, root, polynomial) ^ symbol
        assert value == 0


def assert_bounded_distance(code, seed, frames=40):
    """It corrects up to t symbols. Beyond, it leaves the word or moves to a codeword within t."""
    random, m, t = np.random.default_rng(seed), code.symbol_bits, code.t
    length, decoder = code.n // m, rb.Link(code, "bounded")._decoder
    sent = code.encode(random.integers(2, size=(frames, code.k)))
    weights = np.minimum(np.resize([t, t + 1, 0, 1, t // 2, t, t + 2, length], frames), length)
    errors = random.integers(1, 2**m, (frames, length))
    errors *= [random.permutation(length) < weight for weight in weights]
    received = sent ^ (errors[..., None] >> np.arange(m) & 1).reshape(frames, -1)
    words = padded_copy(received, np.uint8)
    ok = decoder.correct(words)
    np.testing.assert_array_equal(decoder.decode(padded_copy(1.0 - 2 * received)), words)
    np.testing.assert_array_equal((words == sent).all(axis=1), weights <= t)
    np.testing.assert_array_equal(ok, (code.encode(words[:, : code.k]) == words).all(axis=1))
    moved = (words != received).reshape(frames, length, m).any(axis=2).sum(axis=1)
    assert (moved <= t * ok).all()


@st.composite
def reed_solomon_codes(draw):
    m = draw(st.integers(2, 16))
    n = draw(st.integers(2, min(2**m - 1, 300)))
    k = draw(st.integers(max(1, n - 40), n - 1))
    return rb.codes.rs(n=n, k=k, m=m, first_root=draw(st.integers(0, min(2**m - 2, 120))))


@st.composite
def bch_codes(draw):
    m, extended = draw(st.integers(4, 16)), draw(st.booleans())
    t = draw(st.integers(1, min(20, (2**m - 2) // m)))
    code = BchCode(draw(st.integers(m * t + 1, min(2**m - 1, 600))) + extended, t, m, extended)
    return as_code(code.spec)


@given(reed_solomon_codes(), SEEDS)
def test_reed_solomon_words_have_the_roots_and_meet_h(code, seed):
    messages = np.random.default_rng(seed).integers(2, size=(19, code.k))
    words = code.encode(messages)
    np.testing.assert_array_equal(words[:, : code.k], messages)
    exponents = range(code.first_root, code.first_root + code.parity_symbols)
    assert_has_roots(symbols_of(words[-1], code.field.m), exponents, code.field.polynomial)
    assert satisfies(code.parity_check, words)
    assert rank(code.parity_check.toarray()) == code.n - code.k
    assert as_code(code.spec).fingerprint() == code.fingerprint()


@given(bch_codes(), SEEDS)
def test_bch_words_have_the_roots_and_meet_h(code, seed):
    messages = np.random.default_rng(seed).integers(2, size=(19, code.k))
    words = code.encode(messages)
    np.testing.assert_array_equal(words[:, : code.k], messages)
    exponents = range(1, 2 * code.t + 1)
    assert_has_roots(words[-1, : code.length].tolist(), exponents, code.field.polynomial)
    assert satisfies(code.parity_check, words)
    assert rank(code.parity_check.toarray()) == code.n - code.k


@given(reed_solomon_codes(), SEEDS)
def test_reed_solomon_decoding_is_bounded_distance(code, seed):
    assert_bounded_distance(code, seed)


@given(bch_codes(), SEEDS)
def test_bch_decoding_is_bounded_distance(code, seed):
    assert_bounded_distance(code, seed)


@pytest.mark.parametrize(
    "text",
    [
        "kp4",
        "kr4",
        "rs:n=255,k=1",
        "rs:n=255,k=223,first_root=112,poly=0x187",
        "rs:n=65535,k=65501,first_root=65530",
        "bch:n=65536,k=65343,extended=true",
        "bch:n=18112,k=16312",
        "hamming:n=65535",
    ],
)
def test_long_codes(text):
    assert_bounded_distance(as_code(text), 0, frames=8)


@pytest.mark.parametrize(
    "text",
    [
        "rs:n=5,k=1",
        "rs:n=5,k=2",
        "rs:n=4,k=2,m=4,first_root=3",
        "bch:n=13,k=5",
        "bch:n=16,k=7,extended=true",
        "hamming:n=13,k=8,extended=true",
    ],
)
def test_every_word_goes_to_the_codeword_within_t(text):
    code = as_code(text)
    received, place_values = all_words(code.n), 1 << np.arange(code.n)[::-1]
    weights = received.reshape(len(received), -1, code.symbol_bits).any(axis=2).sum(axis=1)
    codewords, expected = code.encode(all_words(code.k)) @ place_values, np.arange(2**code.n)
    for pattern in np.flatnonzero(weights <= code.t):
        expected[codewords ^ pattern] = codewords
    words = rb.Link(code, "bounded")._decoder.decode(padded_copy(1.0 - 2 * received))
    np.testing.assert_array_equal(words @ place_values, expected)


def test_the_generators_are_those_of_the_standards(shared):
    codes = {"KP4": rb.codes.kp4(), "KR4": rb.codes.kr4(), "G.709": rb.codes.rs(n=255, k=239)}
    with (shared / "data/standards/rs_codes.csv").open() as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    for name, code in codes.items():
        row, word = rows[name], code.encode([np.arange(code.k) == code.k - 1])[0]
        m, wanted = int(row["m"]), list(map(int, row["generator_high_to_low"].split()))
        assert (code.n, code.k, code.t) == (m * int(row["n"]), m * int(row["k"]), int(row["t"]))
        assert symbols_of(word, m)[-len(wanted) :] == wanted


def test_the_extended_hamming_code_has_its_known_weights():
    code = rb.codes.hamming(n=16, extended=True)
    weights = theory.enumerator_from_generator(generator(code))
    assert list(weights[::2]) == [1, 0, 140, 448, 870, 448, 140, 0, 1]
    assert code.default_decoder == "ml"
    assert as_code(code.spec).spec == code.spec


def test_a_primitive_code_keeps_the_fingerprint_that_journals_hold():
    assert rb.codes.bch(n=63, k=36).fingerprint() == "575d694cf045"


def test_codes_of_one_size_differ_in_their_fingerprints():
    texts = ["rs:n=15,k=11", "rs:n=15,k=11,first_root=1", "rs:n=15,k=11,poly=0x19"]
    texts += ["bch:n=60,k=44,m=8", "bch:n=60,k=44,m=16"]
    assert len({as_code(text).fingerprint() for text in texts}) == len(texts)


@pytest.mark.parametrize("text", ["rs:n=20,k=13", "bch:n=40,k=27,extended=true"])
def test_a_link_survives_pickling(text):
    link = rb.Link(text)
    llrs = np.random.default_rng(0).normal(1, 0.55, (50, link.n))
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(link)).decode(llrs), link.decode(llrs))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rs:n=255,k=255", "from 1 to 254"),
        ("rs:n=65536,k=65000", "from 2 to 65,535"),
        ("rs:n=65535,k=60000", "from 65023 to 65,534"),
        ("rs:n=544,k=514,m=8", "rs m .* from 10 to 16"),
        ("rs:n=255,k=239,poly=0x11b", "no primitive polynomial of degree 8"),
        ("rs:n=255,k=239,poly=0x13", "no primitive polynomial of degree 8"),
        ("rs:n=255,k=239,poly=x8", "such as 0x11d"),
        ("rs:n=255,k=239,first_root=255", "from 0 to 254"),
        ("bch:n=100,k=50", r"k=44 \(t=9\) and k=51 \(t=7\).* k=93, 86, 79"),
        ("bch:n=32400,k=32208", "With m=16 there is one, with t=12"),
        ("bch:n=64,k=45", "With extended=true there is one, with t=3"),
        ("bch:n=65535,k=32767", "up to t=256"),
        ("bch:n=65536,k=65000", "from 3 to 65,535"),
        ("bch:n=127,k=64,m=17", "from 7 to 16"),
        ("hamming:n=128", "3, 7, 15, .* k=120 for a shortened code, or extended=true"),
        ("hamming:n=72,extended=true", "4, 8, 16, .* k=64"),
        ("hamming:n=72,k=66", "from 56 to 65"),
        ("hamming:n=8,extended=true,dims=2", "not shortened or extended"),
    ],
)
def test_what_does_not_exist_is_told_what_does(text, message):
    with pytest.raises(rb.InputError, match=message):
        as_code(text)
