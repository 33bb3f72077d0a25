import csv
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber.codes import CODES
from rareber.codes.crc import crc_matrix
from rareber.codes.nr import ldpc
from rareber.codes.nr.ldpc import nr_ldpc
from rareber.errors import InputError
from tests.codes.gf2 import generator


def table(path):
    return np.loadtxt(path, int, delimiter=",", skiprows=1)


@pytest.mark.parametrize(("k", "n"), [(64, 128), (64, 160), (200, 220), (256, 480), (364, 547)])
def test_generators_match_sionna(shared, k, n):
    lines = (shared / f"data/nr/vectors/ldpc_k{k}_n{n}_G.txt").read_text().split()
    assert np.array_equal(generator(nr_ldpc(n=n, k=k)), [list(map(int, line)) for line in lines])


@pytest.mark.parametrize(("bg", "message_blocks", "blocks"), [(1, 22, 68), (2, 10, 52)])
def test_every_lifting_satisfies_the_published_tables(shared, bg, message_blocks, blocks):
    entries, rng = table(shared / f"data/nr/ldpc_bg{bg}.csv"), np.random.default_rng(0)
    liftings = table(shared / "data/nr/ldpc_lifting_sizes.csv")
    assert {size: index for index, size in liftings} == ldpc._SET_OF_LIFTING
    for index, size in liftings:
        used = 22 if bg == 1 else 10 if size > 64 else 8 if size > 24 else 6
        k = used * size
        code = nr_ldpc(n=(blocks - 2 - message_blocks + used) * size, k=k, bg=bg)
        message = rng.integers(2, size=k)
        sent = code.encode([message])[0]
        assert np.array_equal(sent[: k - 2 * size], message[2 * size :])
        fillers = np.zeros((message_blocks - used) * size, int)
        word = np.concatenate([message, fillers, sent[k - 2 * size :]]).reshape(blocks, size)
        syndrome = np.zeros((blocks - message_blocks, size), int)
        for row, column, *shifts in entries:
            syndrome[row] ^= np.roll(word[column], -shifts[index])
        assert not syndrome.any(), size


@pytest.mark.parametrize(
    ("k", "n", "bg", "size"),
    [
        (192, 400, 2, 32),
        (193, 400, 2, 26),
        (292, 320, 2, 40),
        (293, 320, 1, 14),
        (560, 1200, 2, 72),
        (561, 1200, 2, 64),
        (640, 1300, 2, 72),
        (641, 1300, 2, 72),
        (670, 1000, 2, 72),
        (671, 1000, 1, 32),
        (3824, 8000, 2, 384),
        (3825, 8000, 1, 176),
        (3825, 15300, 2, 384),
        (8448, 12000, 1, 384),
    ],
)
def test_base_graph_and_lifting_at_the_standards_thresholds(k, n, bg, size):
    code = nr_ldpc(n=n, k=k)
    assert f"bg={bg}" in code.spec
    assert code.note.startswith(f"lifting size {size},")


@given(
    st.sampled_from([(1, 500, 24), (2, 100, 18)]),
    st.integers(0, 3),
    st.sampled_from([1, 2, 4, 6, 8, 10]),
    st.integers(14, 40),
)
def test_bit_selection_and_interleaving_follow_clause_5_4_2(case, rv, qm, multiple):
    (bg, k, size), n = case, 120 * multiple
    length, fillers = {1: 66, 2: 50}[bg] * size, {1: 22, 2: 10}[bg] * size - k
    message = np.random.default_rng(0).integers(2, size=(1, k))
    buffer = list(nr_ldpc(n=length - fillers, k=k, bg=bg).encode(message)[0])
    buffer[k - 2 * size : k - 2 * size] = [None] * fillers
    place, selected = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}[bg][rv] * size, []
    while len(selected) < n:
        if buffer[place % length] is not None:
            selected.append(buffer[place % length])
        place += 1
    expected = [selected[i * n // qm + j] for j in range(n // qm) for i in range(qm)]
    code = nr_ldpc(n=n, k=k, bg=bg, rv=rv, qm=qm)
    assert code.encode(message)[0].tolist() == expected
    assert CODES.build(code.spec).fingerprint() == code.fingerprint()


@given(st.integers(1, 900), st.floats(1.3, 7))
def test_noiseless_frames_decode(k, expansion):
    link = rb.Link(nr_ldpc(n=int(k * expansion) + 12, k=k))
    messages = np.random.default_rng(0).integers(2, size=(4, k))
    assert np.array_equal(link.decode(np.where(link.encode(messages), -np.inf, np.inf)), messages)


def test_mc_agrees_with_sionna(shared):
    """At 3.5 standard errors, the seven points raise a false alarm about once in 300 runs."""
    link = rb.Link("nr-ldpc:n=128,k=64", "bp:iterations=20,clip=20,early_stop=false", "qpsk")
    with open(shared / "data/curves/sionna_128_64.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["scheme"] == "5G LDPC BP-20"][:7]
    assert len(rows) == 7
    for row in rows:
        rate, frames = float(row["fer"]), int(row["frames"])
        options = {"method": "mc", "precision": None, "max_samples": frames, "workers": 1}
        point = rb.estimate(link, ebn0_db=float(row["ebn0_db"]), rng=1, **options)[0]
        error = math.hypot(point.std_error, math.sqrt(rate * (1 - rate) / frames))
        assert abs(point.value - rate) < 3.5 * error, row


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"n": 100, "k": 0}, "nr-ldpc k"),
        ({"n": 20000, "k": 8449}, "8,448"),
        ({"n": 63, "k": 64}, "nr-ldpc n"),
        ({"n": "128", "k": 64}, "nr-ldpc n"),
        ({"n": 128, "k": 64, "bg": 3}, "nr-ldpc bg"),
        ({"n": 128, "k": 64, "rv": 4}, "nr-ldpc rv"),
        ({"n": 128, "k": 64, "qm": 16}, "bits in a symbol"),
        ({"n": 128, "k": 64, "qm": 6}, "multiple of qm"),
        ({"n": 20000, "k": 4000}, "give bg=1"),
        ({"n": 1100, "k": 1000, "rv": 1}, "punctures too much"),
    ],
)
def test_bad_keys_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        nr_ldpc(**keys)


def test_a_crc_is_overhead_and_the_payload_chooses_the_base_graph():
    code = nr_ldpc(n=400, k=288, crc="16")
    assert (code.k, "bg=2" in code.spec, "bg=1" in nr_ldpc(n=400, k=304).spec) == (288, True, True)
    payloads = np.random.default_rng(1).integers(2, size=(5, 288))
    blocks = np.hstack([payloads, payloads @ crc_matrix("16", 288) % 2])
    words = code.encode(payloads)
    assert (words == nr_ldpc(n=400, k=304, bg=2).encode(blocks)).all()
    assert (rb.Link(code).decode(9.0 - 18.0 * words) == payloads).all()
    with pytest.raises(rb.InputError, match="at most k=3824"):
        nr_ldpc(n=9000, k=3825, crc="16", bg=2)
