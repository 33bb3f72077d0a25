import csv
import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rareber as rb
from rareber.codes import as_code
from rareber.decoders import as_decoder
from rareber.numerics.buffers import padded_copy

SPECS = ["golay", "polar:n=32,k=9,crc=6", "conv:g=5/7,k=8,puncture=11/10", "bch:n=127,k=8"]
codes = st.sampled_from([as_code(spec) for spec in SPECS])
seeds = st.integers(0, 1 << 30)


def decoded(code, order, llrs):
    return as_decoder(f"osd:order={order}", code).decode(padded_copy(llrs)).copy()


@given(codes, st.sampled_from([0, 1, 2, 3, 99]), seeds)
def test_it_gives_the_best_word_within_its_order(code, order, seed):
    words = code.encode(list(itertools.product((0, 1), repeat=code.k)))
    llrs = np.random.default_rng(seed).normal(0.3, 1, (5, code.n)).astype(np.float32)
    for frame, word in zip(llrs, decoded(code, order, llrs), strict=True):
        basis, silent = [], words
        for column in np.argsort(-abs(frame), kind="stable"):
            if silent[:, column].any():
                basis.append(column)
                silent = silent[silent[:, column] == 0]
        tried = words[(words != (frame < 0))[:, basis].sum(axis=1) <= order]
        assert (word == tried[(tried @ frame.astype(float)).argmin()]).all()


@given(codes, st.integers(0, 2), seeds)
def test_ties_favour_no_word(code, order, seed):
    rng = np.random.default_rng(seed)
    llrs = np.sign(rng.normal(0.5, 1, (20, code.n)))
    words = code.encode(rng.integers(2, size=(20, code.k)))
    moved = decoded(code, order, llrs * (1.0 - 2 * words))
    assert (moved ^ words == decoded(code, order, llrs)).all()


def test_erasures_among_certain_bits_are_filled():
    link = rb.Link("golay", "osd:order=0")
    messages = np.random.default_rng(1).integers(2, size=(50, link.k))
    llrs = np.inf * (1.0 - 2 * link.encode(messages))
    llrs[:, 3:9] = 0
    assert (link.decode(llrs) == messages).all()


def test_a_high_order_follows_the_published_ml_curve(shared):
    """The limit is 20%. The rates differ by up to 9%, which leaves five standard errors of 2%."""
    with (shared / "data/standards/ml_kaiserslautern.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["code"] == "BCH(63,45)"]
    rates = {float(row["ebn0_db"]): float(row["fer"]) for row in rows if float(row["fer"]) > 5e-3}
    link = rb.Link("bch:n=63,k=45", "osd:order=4")
    curve = rb.estimate(link, ebn0_db=list(rates), method="mc", precision=0.02, rng=1)
    assert [point.value for point in curve] == pytest.approx(list(rates.values()), rel=0.2)


@pytest.mark.parametrize(
    ("code", "order", "message"),
    [("ccsds", 9, "orders are 0 to 7"), ("ccsds", -1, "from 0"), ("uncoded:k=5000", 1, "4,096")],
)
def test_refusals(code, order, message):
    with pytest.raises(rb.InputError, match=message):
        rb.Link(code, f"osd:order={order}")
