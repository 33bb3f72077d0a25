import csv

import numpy as np
import pytest

import rareber as rb
from rareber.codes import as_code, lte_turbo
from rareber.codes.crc import crc_matrix
from rareber.codes.turbo_interleaver import SIZES, qpp_interleaver
from tests.codes.gf2 import rank


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def test_published_vectors(shared):
    rows = rows_of(shared / "data/standards/lte_turbo_vectors.csv")
    assert len(rows) == 8
    for row in rows:
        word = lte_turbo(k=int(row["K"])).encode([list(map(int, row["info_bits"]))])[0]
        assert "".join(map(str, word)) == row["codeword_bits"]


def test_published_interleavers(shared):
    rows = rows_of(shared / "data/standards/lte_qpp.csv")
    assert [int(row["K"]) for row in rows] == SIZES
    for size, f1, f2 in (map(int, row.values()) for row in rows):
        assert qpp_interleaver(size).tolist() == [(f1 * i + f2 * i * i) % size for i in range(size)]


def test_every_interleaver_is_a_permutation():
    assert all(np.unique(qpp_interleaver(size)).size == size for size in SIZES)


@pytest.mark.parametrize("puncture", [None, "11/10/01", "10/11/01", "1111/1000/0010"])
def test_the_sparse_checks_define_the_code(puncture):
    code = lte_turbo(k=104, puncture=puncture)
    messages = np.eye(code.k, dtype=np.uint8)
    words, matrix = code.encode(messages), code.parity_check.toarray()
    assert not (matrix.astype(int) @ words.T % 2).any()
    assert rank(matrix) == code.n - code.k
    assert (code._messages_of(words) == messages).all()
    assert as_code(code.spec).spec == code.spec


def test_the_crc_follows_the_message_and_the_pattern_spares_the_tail():
    messages = np.random.default_rng(1).integers(2, size=(3, 16))
    whole = lte_turbo(k=40).encode(np.hstack([messages, messages @ crc_matrix("24a", 16) % 2]))
    kept = np.array([1, 1, 0, 1, 0, 1] * 20 + [1] * 12, bool)
    code = lte_turbo(k=16, crc="24A", puncture="11/10/01")
    assert (code.encode(messages) == whole[:, kept]).all()


def test_the_search_finds_the_lightest_word_that_enumeration_does():
    code = lte_turbo(k=40)
    units = np.vstack([np.eye(40, dtype=int), np.zeros(40, int)])
    inputs = np.unique((units[:, None, None] | units[:, None] | units).reshape(-1, 40), axis=0)
    lightest = code.encode(inputs[1:]).sum(axis=1).min()
    assert rb.search(code, rounds=1, rng=1).codewords[0].weight == lightest == 11


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("k=100", "nearest: k=96 and k=104"),
        ("k=7000", "nearest: k=6144"),
        ("k=2048,crc=24a", "nearest: k=2024 and k=2088"),
        ("k=40,puncture=11/10", "3 rows"),
        ("k=40,puncture=11/10/1", "equally long"),
        ("k=40,puncture=10/00/00", "punctures too much"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(rb.InputError, match=message):
        as_code(f"lte-turbo:{keys}")
