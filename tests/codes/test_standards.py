import csv
import doctest
import importlib
from fractions import Fraction

import numpy as np
import pytest

import rareber as rb
from rareber.codes import as_code
from rareber.codes.circulant import lift
from tests.codes.gf2 import satisfies

WIFI = [(n, rate) for n in (648, 1296, 1944) for rate in ("1/2", "2/3", "3/4", "5/6")]
WIMAX_RATES = ["1/2", "2/3A", "2/3B", "3/4A", "3/4B", "5/6"]
DVB_RATES = ["1/4", "1/3", "2/5", "1/2", "3/5", "2/3", "3/4", "4/5", "5/6", "8/9", "9/10"]
SHORT_DIMENSIONS = [3240, 5400, 6480, 7200, 9720, 10800, 11880, 12600, 13320, 14400]
AR4JA = [(k, rate) for k in (1024, 4096, 16384) for rate in ("1/2", "2/3", "4/5")]


@pytest.fixture
def tables(shared):
    return shared / "data" / "standards"


def rows_of(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def assert_same(matrix, other):
    assert matrix.shape == other.shape
    assert (matrix != other).nnz == 0


def four_cycles(code):
    checks = code.parity_check.astype(np.int64)
    overlaps = (checks @ checks.T).tocoo()
    shared_bits = overlaps.data[overlaps.row < overlaps.col]
    return (shared_bits * (shared_bits - 1) // 2).sum()


def assert_encodes(code, n, k):
    """Its size, that the message comes first, and that words meet H."""
    assert (code.n, code.k) == (n, k)
    messages = np.random.default_rng(n + k).integers(2, size=(3, k))
    words = code.encode(messages)
    np.testing.assert_array_equal(words[:, :k], messages)
    assert satisfies(code.parity_check, words)
    assert as_code(code.spec).fingerprint() == code.fingerprint()


@pytest.mark.parametrize(("n", "rate"), WIFI)
def test_wifi_encodes(n, rate):
    assert_encodes(rb.codes.wifi(n=n, rate=rate), n, int(n * Fraction(rate)))


@pytest.mark.parametrize("rate", WIMAX_RATES)
def test_wimax_encodes_at_every_length(rate):
    for n in range(576, 2305, 96):
        assert_encodes(rb.codes.wimax(n=n, rate=rate), n, int(n * Fraction(rate[:3])))


@pytest.mark.parametrize(
    ("n", "rate", "k"),
    [(64800, rate, int(64800 * Fraction(rate))) for rate in DVB_RATES]
    + [(16200, rate, k) for rate, k in zip(DVB_RATES, SHORT_DIMENSIONS, strict=False)],
)
def test_dvb_s2_encodes_and_has_no_short_cycle(n, rate, k):
    code = rb.codes.dvb_s2(n=n, rate=rate)
    assert_encodes(code, n, k)
    assert four_cycles(code) == 0


@pytest.mark.parametrize("n", [128, 256, 512])
def test_ccsds_encodes(n):
    assert_encodes(rb.codes.ccsds(n=n), n, n // 2)


@pytest.mark.parametrize(("k", "rate"), AR4JA)
def test_ar4ja_sends_all_but_the_last_block(k, rate):
    code = rb.codes.ar4ja(k=k, rate=rate)
    assert (code.n, code.k) == (k / Fraction(rate), k)
    messages = np.random.default_rng(k).integers(2, size=(3, k))
    whole = code.graph.encode(messages)
    assert code.graph.n == code.n + (code.n - k) // 2
    assert satisfies(code.graph.parity_check, whole)
    np.testing.assert_array_equal(code.encode(messages), whole[:, : code.n])
    np.testing.assert_array_equal(whole[:, :k], messages)


def test_the_ethernet_code_is_regular_with_no_short_cycle():
    code = rb.codes.ten_gbase_t()
    assert (code.n, code.k, four_cycles(code)) == (2048, 1723, 0)
    assert set(code.parity_check.sum(axis=0)) == {6}
    assert set(code.parity_check.sum(axis=1)) == {32}
    messages = np.random.default_rng(0).integers(2, size=(3, 1723))
    assert satisfies(code.parity_check, code.encode(messages))


def test_only_the_variant_of_wimax_has_short_cycles():
    lengths = range(576, 2305, 96)
    assert not any(four_cycles(rb.codes.wimax(n=n, rate="5/6")) for n in lengths)
    cyclic = [n for n in lengths if four_cycles(rb.codes.wimax(n=n, rate="5/6", variant=50))]
    assert cyclic == list(range(576, 1441, 96))


def test_ethernet_is_the_published_matrix_row_for_row(shared):
    published = rb.codes.from_file(shared / "data/codes/10GBPS-ETHERNET_1723_2048.alist")
    assert_same(rb.codes.ten_gbase_t().parity_check, published.parity_check)


@pytest.mark.parametrize(("n", "rate"), WIFI)
def test_wifi_is_the_published_matrix(tables, n, rate):
    published = rb.codes.from_file(tables / f"ieee80211n/n{n}_r{rate.replace('/', '')}.qc")
    assert_same(rb.codes.wifi(n=n, rate=rate).parity_check, published.parity_check)


@pytest.mark.parametrize(
    ("rate", "variant"), [*((rate, None) for rate in WIMAX_RATES), ("5/6", 50)]
)
def test_wimax_scales_the_published_shifts(tables, rate, variant):
    name = f"n2304_r{rate.replace('/', '')}{'_variant50' if variant else ''}.qc"
    base = np.loadtxt(tables / "ieee80216e" / name, int, skiprows=1)
    for size in (24, 52, 96):
        blocks = [
            (*block, shift % size if rate == "2/3A" else int(shift * size / 96))
            for block, shift in np.ndenumerate(base)
            if shift >= 0
        ]
        code = rb.codes.wimax(n=24 * size, rate=rate, variant=variant)
        assert_same(code.parity_check, lift(blocks, base.shape, size))


def test_dvb_s2_equals_the_accumulator_of_the_standard(tables):
    rows = rows_of(tables / "dvbs2/parameters.csv")
    assert len(rows) == 21
    for row in rows:
        code = rb.codes.dvb_s2(n=int(row["n_ldpc"]), rate=row["nominal_rate"])
        assert code.parity_check.nnz == int(row["ones_in_H"])
        message = np.random.default_rng(code.k).integers(2, size=code.k)
        parity = np.zeros(code.n - code.k, int)
        table = tables / f"dvbs2/{row['frame']}_{row['nominal_rate'].replace('/', '_')}.txt"
        for bits, line in zip(
            message.reshape(-1, 360), table.read_text().splitlines(), strict=True
        ):
            for address in map(int, line.split()):
                parity[(address + np.arange(360) * int(row["q"])) % parity.size] ^= bits
        np.testing.assert_array_equal(code.encode([message])[0, code.k :], parity.cumsum() % 2)
        bch = as_code(code.own_bch)
        assert (bch.n, bch.k, bch.t) == (code.k, int(row["k_bch"]), int(row["t_bch"]))
        assert bch.field.polynomial == int(row["primitive_polynomial"], 16)


def test_ccsds_gives_the_published_parity_bits(tables):
    rows = rows_of(tables / "ccsds_tc_generator_rows.csv")
    assert len(rows) == 12
    for row in rows:
        code = rb.codes.ccsds(n=int(row["n"]))
        word = code.encode([np.arange(code.k) == int(row["info_bit_index"])])[0]
        assert np.packbits(word[code.k :]).tobytes().hex().upper() == row["parity_hex_msb_first"]


@pytest.mark.parametrize(("k", "rate"), AR4JA)
def test_ar4ja_has_the_published_permutations(tables, k, rate):
    matrix = rb.codes.ar4ja(k=k, rate=rate).graph.parity_check
    size = matrix.shape[0] // 3
    quarter, rows = size // 4, rows_of(tables / "ccsds_ar4ja_permutations.csv")
    permutations = {row["k"]: row for row in rows if int(row["M"]) == size}
    ones = set()
    for block in rows_of(tables / "ccsds_ar4ja_blocks.csv"):
        for i in range(size if block["rate"] == rate else 0):
            column, j = i, 4 * i // size
            if row := permutations.get(block["k"]):
                column = quarter * ((int(row["theta"]) + j) % 4)
                column += (int(row[f"phi{j}"]) + i) % quarter
            ones ^= {(int(block["block_row"]) * size + i, int(block["block_col"]) * size + column)}
    assert set(zip(*(part.tolist() for part in matrix.nonzero()), strict=True)) == ones
    assert matrix.max() == 1


@pytest.mark.parametrize(
    ("typed", "usual"),
    [
        ("802.11n:n=648,rate=1/2", "wifi:n=648,rate=1/2"),
        ("Wi-Fi:N=648,rate=0.83", "wifi:n=648,rate=5/6"),
        ("IEEE 802.16e:n=576,rate=3/4B", "wimax:n=576,rate=3/4b"),
        ("802.3an", "10gbase-t"),
        ("10GBASE-T", "10gbase-t"),
        ("DVBS2:rate=0.9", "dvb-s2:n=64800,rate=9/10"),
        ("ccsds-tc:n=256", "ccsds:n=256"),
        ("Reed-Solomon:n=15,k=11", "rs:n=15,k=11,m=4"),
    ],
)
def test_the_names_that_people_type(typed, usual):
    assert as_code(typed).spec == usual


def test_a_file_wins_over_another_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "802.3an").write_text("1 1 0 1 0\n0 1 1 0 1\n")
    assert as_code("802.3an").n == 5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("wifi:n=600,rate=1/2", "648, 1296, 1944; not 600"),
        ("wifi:n=648,rate=7/8", "1/2, 2/3, 3/4, 5/6; not 7/8"),
        ("wifi:n=648,rate=1/0", "1/2, 2/3"),
        ("wifi:n=648,rate=half", "1/2, 2/3"),
        ("wimax:n=600,rate=1/2", "576, 672, .* 2304"),
        ("wimax:n=576,rate=2/3", "2/3a, 2/3b"),
        ("wimax:n=576,rate=1/2,variant=50", "5/6 only"),
        ("wimax:n=576,rate=5/6,variant=51", "68, 50"),
        ("dvb-s2:n=32400,rate=1/2", "64800, 16200"),
        ("dvb-s2:n=16200,rate=9/10", "5/6, 8/9; not 9/10"),
        ("ccsds:n=64", "128, 256, 512"),
        ("ar4ja:k=2048,rate=1/2", "1024, 4096, 16384"),
        ("ar4ja:k=1024,rate=3/4", "1/2, 2/3, 4/5"),
    ],
)
def test_what_does_not_exist_gets_a_list_of_what_does(text, message):
    with pytest.raises(rb.InputError, match=message):
        as_code(text)


@pytest.mark.parametrize(
    "name",
    ["wifi", "dvb_s2", "ar4ja", "ten_gbase_t", "ccsds", "rs", "bch", "hamming", "concatenated"],
)
def test_docstring_examples_hold(name):
    results = doctest.testmod(importlib.import_module(getattr(rb.codes, name).__module__))
    assert results.attempted > 0
    assert results.failed == 0
