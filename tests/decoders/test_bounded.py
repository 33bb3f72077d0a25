import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber.numerics.buffers import padded_copy

# (n, k, t) as in the standard tables of BCH codes.
CODES = [(3, 1, 1), (7, 4, 1), (15, 5, 3), (31, 1, 15), (63, 36, 5), (127, 8, 31), (255, 131, 18)]
CODES += [(255, 9, 63), (511, 259, 30), (1023, 858, 17), (2047, 1937, 10), (4095, 3975, 10)]


def decoded(link, received):
    return link._decoder.decode(padded_copy(1.0 - 2 * received)).copy()


@pytest.mark.parametrize(("n", "k", "t"), CODES)
def test_it_corrects_t_errors_and_never_moves_further(n, k, t):
    link, random = rb.Link(f"bch:n={n},k={k}"), np.random.default_rng(n + k)
    assert link._code.t == t
    sent = link.encode(random.integers(2, size=(120, k)))
    weights = np.resize([0, 1, t // 2, t, t, t + 1, t + 2, n // 2], 120)
    received = sent ^ np.array([random.permutation(n) < weight for weight in weights])
    words = decoded(link, received)
    np.testing.assert_array_equal((words == sent).all(axis=1), weights <= t)
    moved = (words != received).sum(axis=1)
    assert moved.max() <= t
    assert not (link._code.parity_check @ words[moved > 0].T.astype(int) % 2).any()


@pytest.mark.parametrize(("k", "t"), [(11, 1), (7, 2), (5, 3)])
def test_every_word_of_length_15(k, t):
    link = rb.Link(f"bch:n=15,k={k}")
    received = np.array(list(itertools.product((0, 1), repeat=15)), np.uint8)
    place_values = 1 << np.arange(15)[::-1]
    codewords = link.encode(received[: 2**k, -k:]) @ place_values
    expected = np.arange(2**15)
    for pattern in np.flatnonzero(received.sum(axis=1) <= t):
        expected[codewords ^ pattern] = codewords
    np.testing.assert_array_equal(decoded(link, received) @ place_values, expected)


def test_the_generator_polynomial_is_the_usual_one():
    word = rb.codes.bch(n=15, k=7).encode([[0] * 6 + [1]])[0]
    assert int("".join(map(str, word)), 2) == 0o721


@given(st.integers(0, 2**32))
def test_bch_codes_are_cyclic_and_systematic(seed):
    code = rb.codes.bch(n=63, k=36)
    message = np.random.default_rng(seed).integers(2, size=(1, 36))
    word = code.encode(message)
    np.testing.assert_array_equal(word[:, :36], message)
    shifted = np.roll(word, seed % 63, axis=1)
    np.testing.assert_array_equal(code.encode(shifted[:, :36]), shifted)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("bch:n=127,k=65", r"k=64 \(t=10\) and k=71 \(t=9\)"),
        ("bch:n=70000,k=50", "to 65,535"),
        ("bch:n=15,k=15", "k=11"),
        ("ccsds", "bounded decoder is for bch"),
    ],
)
def test_sizes_that_do_not_exist_get_their_neighbours(code, message):
    with pytest.raises(rb.InputError, match=message):
        rb.Link(code, "bounded")
