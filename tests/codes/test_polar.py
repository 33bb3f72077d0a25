import math
from collections import deque
from functools import reduce

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber.codes import as_code, polar_tables
from rareber.codes.crc import crc_matrix
from rareber.codes.nr.polar import nr_polar
from rareber.codes.polar_code import polar
from rareber.errors import InputError

SPECS = [
    "polar:n=2,k=1",
    "polar:n=16,k=16",
    "polar:n=64,k=21,crc=11,interleave=true",
    "polar:n=1024,k=513,crc=24a",
    "nr-polar:n=45,k=30",
    "nr-polar:n=100,k=15",
    "nr-polar:n=1500,k=100",
    "nr-polar:n=108,k=40,direction=downlink",
]


def random_bits(*shape):
    return np.random.default_rng(0).integers(2, size=shape)


def kronecker(length):
    return reduce(np.kron, [np.array([[1, 0], [1, 1]])] * int(math.log2(length)))


def through_triangle(bits):
    side = next(t for t in range(len(bits) + 1) if t * (t + 1) // 2 >= len(bits))
    rest = iter(bits)
    rows = [[next(rest, None) for _ in range(side - i)] for i in range(side)]
    read = [rows[i][j] for j in range(side) for i in range(side - j)]
    return [bit for bit in read if bit is not None]


def by_the_standard(message, sent, uplink):
    """TS 38.212, one bit at a time."""
    crc = "24c" if not uplink else "6" if len(message) < 20 else "11"
    c = np.concatenate([message, message @ crc_matrix(crc, len(message)) % 2])
    size, checks = len(c), 3 * (crc == "6")
    power = math.ceil(math.log2(sent))
    power -= sent <= 9 / 8 * 2 ** (power - 1) and size / sent < 9 / 16
    length = 2 ** max(min(power, math.ceil(math.log2(8 * size)), 10 if uplink else 9), 5)
    if not uplink:
        c = c[[p - (164 - size) for p in polar_tables.input_interleaver(164) if p >= 164 - size]]
    block, pattern = length // 32, polar_tables.sub_block_interleaver(32)
    mixed = [pattern[i // block] * block + i % block for i in range(length)]
    punctured = sent < length and size / sent <= 7 / 16
    barred = set(mixed[sent:])
    if punctured:
        top = 3 * length / 4 - sent / 2 if sent >= 3 * length / 4 else 9 * length / 16 - sent / 4
        barred = {*mixed[: length - sent], *range(math.ceil(top))}
    usable = [q for q in polar_tables.reliability_order(length) if q not in barred]
    usable, matrix = usable[-size - checks :], kronecker(length)
    light = checks and sent - size + 3 > 192
    check_places = usable[: checks - light]
    if light:
        weight = min(matrix[q].sum() for q in usable[checks:])
        check_places.append([q for q in usable[checks:] if matrix[q].sum() == weight][-1])
    u, register, rest = np.zeros(length, int), deque([0] * 5), iter(c)
    for i in range(length):
        register.rotate(-1)
        if i in check_places:
            u[i] = register[0]
        elif i in usable:
            u[i] = next(rest)
            register[0] ^= u[i]
    y = (u @ matrix % 2)[mixed]
    e = [y[i + length - sent if punctured else i % length] for i in range(sent)]
    return through_triangle(e) if uplink else e


@pytest.mark.parametrize("name", ["E45_k30_K41", "E70_k32_K43", "E127_k29_K40", "E1023_k400_K411"])
def test_published_vectors(shared, name):
    lines = (shared / f"data/nr/vectors/polar_{name}.txt").read_text().split()
    messages, words = (np.array([list(map(int, line)) for line in lines[i::2]]) for i in (0, 1))
    code = nr_polar(n=words.shape[1], k=messages.shape[1])
    np.testing.assert_array_equal(code.encode(messages), words)


@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("reliability_sequence", polar_tables.reliability_order(1024)),
        ("input_interleaver", polar_tables.input_interleaver(164)),
        ("subblock_interleaver", polar_tables.sub_block_interleaver(32)),
    ],
)
def test_tables_are_the_standard_s(shared, name, table):
    np.testing.assert_array_equal(table, np.loadtxt(shared / f"data/nr/polar_{name}.txt"))


@pytest.mark.parametrize(
    ("direction", "sizes"), [("uplink", (12, 19)), ("uplink", (20, 200)), ("downlink", (12, 140))]
)
@given(data=st.data())
def test_nr_polar_follows_the_standard(direction, sizes, data):
    k = data.draw(st.integers(*sizes))
    n = k + 24 + data.draw(st.integers(0, 300) | st.integers(0, 1200))
    messages = np.random.default_rng(n).integers(2, size=(1, k))
    word = nr_polar(n=n, k=k, direction=direction).encode(messages)[0]
    assert word.tolist() == by_the_standard(messages[0], n, direction == "uplink")


@given(st.integers(5, 8), st.sampled_from([None, "6", "24c"]), st.booleans(), st.data())
def test_polar_is_the_kronecker_power(power, crc, interleave, data):
    n = 2**power
    k = data.draw(st.integers(1, n - 24))
    messages = random_bits(3, k)
    carried = np.hstack([messages, messages @ crc_matrix(crc, k) % 2])
    rows = sorted(polar_tables.reliability_order(n)[-carried.shape[1] :])
    words = (carried @ kronecker(n)[rows] % 2).tolist()
    expected = [through_triangle(word) for word in words] if interleave else words
    assert polar(n=n, k=k, crc=crc, interleave=interleave).encode(messages).tolist() == expected


@pytest.mark.parametrize("spec", SPECS)
def test_parity_check_and_inverse(spec):
    code = as_code(spec)
    messages = np.vstack([np.eye(code.k, dtype=int), random_bits(5, code.k)])
    words = code.encode(messages)
    matrix = code.parity_check
    assert matrix.shape == (code.n - code.k, code.n)
    assert matrix.has_canonical_format
    assert not (matrix @ words.T % 2).any()
    np.testing.assert_array_equal(code._messages_of(words), messages)
    np.testing.assert_array_equal(as_code(code.spec).encode(messages), words)


@pytest.mark.parametrize("decoder", ["bp", "ml"])
def test_general_decoders_take_a_polar_code(decoder):
    link = rb.Link("polar:n=32,k=10,crc=6", decoder)
    messages = random_bits(20, link.k)
    llrs = 4.0 - 8.0 * link.encode(messages)
    llrs[:, 3] *= -0.1
    np.testing.assert_array_equal(link.decode(llrs), messages)


@pytest.mark.parametrize(
    ("factory", "keys", "cause"),
    [
        (polar, {"n": 100, "k": 50}, "power of two"),
        (polar, {"n": 65536, "k": 50}, "from 2 to 32,768"),
        (polar, {"n": 2048, "k": 50, "order": "5g"}, "ends at n=1024"),
        (polar, {"n": 64, "k": 5, "order": "5g", "design": 2}, "belongs to order=ga"),
        (polar, {"n": 64, "k": 5, "design": 1e9}, "from -10 to 30 dB"),
        (polar, {"n": 64, "k": 5, "order": "gauss"}, "5g, ga or a file"),
        (polar, {"n": "64", "k": 5}, "whole number"),
        (polar, {"n": 64, "k": 0}, "polar k"),
        (polar, {"n": 64, "k": 50, "crc": "16"}, "16 CRC bits do not fit"),
        (polar, {"n": 64, "k": 5, "crc": "24"}, "unknown polar crc"),
        (polar, {"n": 64, "k": 5, "interleave": "no"}, "true or false"),
        (nr_polar, {"n": 64, "k": 11}, "from 12"),
        (nr_polar, {"n": 20, "k": 12}, "9 check bits do not fit"),
        (nr_polar, {"n": 9000, "k": 30}, "8,192"),
        (nr_polar, {"n": 1088, "k": 360}, "segmentation"),
        (nr_polar, {"n": 1080, "k": 1013}, "segmentation"),
        (nr_polar, {"n": 400, "k": 141, "direction": "downlink"}, "to 140"),
        (nr_polar, {"n": 400, "k": 40, "direction": ["up"]}, "unknown nr-polar direction"),
    ],
)
def test_refusals(factory, keys, cause):
    with pytest.raises(InputError, match=cause):
        factory(**keys)
