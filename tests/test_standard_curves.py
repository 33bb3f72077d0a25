"""The standards' codes against the traces that AFF3CT publishes."""

import math
import re

import pytest

import rareber as rb
from tests.agreement import assert_agrees

LAYERED = "bp:rule=minsum,schedule=layered"
TRACES = {
    "LDPC_N648_K540_hlayered_NMS_i10_Wi-Fi": (
        ("wifi:n=648,rate=5/6", f"{LAYERED},iterations=10"),
        [3.4, 4.0, 4.4, 4.7],
    ),
    "LDPC_N16200_K14400_hlayered_NMS_i30_DVB-S2": (
        ("dvb-s2:n=16200,rate=8/9", f"{LAYERED},scale=0.75,iterations=30"),
        [3.6, 3.7],
    ),
    "RS_N255_K239_algebraic_T8": (("rs:n=255,k=239",), [5.8, 6.4, 7.0]),
}


def rows_of(path):
    """For each Eb/N0: Es/N0, the count of failed frames, and their rate."""
    lines = [line for line in path.read_text().splitlines() if re.match(r"\s+-?\d", line)]
    cells = [[float(cell) for cell in re.split(r"\|+", line)[:7]] for line in lines]
    return {row[1]: (row[0], row[4], row[6]) for row in cells}


@pytest.mark.parametrize("name", TRACES)
def test_mc_follows_the_published_trace(shared, name):
    parts, levels = TRACES[name]
    rows = rows_of(shared / f"data/curves/{name}.trace.txt")
    curve = rb.estimate(rb.Link(*parts), ebn0_db=levels, method="mc", workers=1, rng=1)
    for point, level in zip(curve, levels, strict=True):
        esn0_db, errors, rate = rows[level]
        assert point.esn0_db == pytest.approx(esn0_db, abs=0.006)
        assert_agrees(point, rate, rate * math.sqrt((1 - rate) / errors))
