"""The published traces of AFF3CT in the reference data."""

import math

from tests.agreement import assert_agrees


def trace_rows(shared, name):
    """For each level, its frame error rate and the standard error of that."""
    rows = {}
    for line in (shared / f"data/curves/{name}.trace.txt").read_text().splitlines():
        if line.startswith(" "):
            cells = [cell for cell in line.split("|") if cell.strip()]
            # An erasure channel has one column for its level, and a Gaussian one has two.
            level, frames, _, errors = map(float, cells[:4] if "BEC" in name else cells[1:5])
            rate = errors / frames
            rows[level] = rate, math.sqrt(rate * (1 - rate) / frames)
    return rows


def assert_follows(shared, name, levels, points):
    rows = trace_rows(shared, name)
    for level, point in zip(levels, points, strict=True):
        assert_agrees(point, *rows[level])
