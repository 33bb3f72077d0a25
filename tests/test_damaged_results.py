"""A damaged result gives a message, and a result's text stays text."""

import json
import os
import sys
from pathlib import Path

import pytest

import rareber as rb
from rareber.results import report

SAMPLE = Path(__file__).parent / "samples" / "result-1.json"
MARKUP = "<script>|[a](b)\x1b[2J\udce9"


def variants(value):
    """The sample, with each field in turn set to `value`."""
    for part in ("", "link", "settings", "points"):
        stored = json.loads(SAMPLE.read_text())
        fields = stored["points"][0] if part == "points" else stored.get(part, stored)
        for name, old in list(fields.items()):
            fields[name] = value
            yield name, json.dumps(stored)
            fields[name] = old


@pytest.mark.parametrize("value", [None, MARKUP, -1, 10**400, float("nan"), [[]], {"a": None}])
def test_any_field_may_be_damaged(tmp_path, value):
    path, refused = tmp_path / "r.json", set()
    for name, content in variants(value):
        path.write_text(content)
        try:
            curve = rb.load(path)
        except rb.InputError:
            refused.add(name)
            continue
        page = report.page([("r.json", curve)], [Path("plot.png")])
        assert "<script" not in page.replace("\\<", "")
        assert "\x1b" not in page + str(curve)
        assert len({row.replace("\\|", "").count("|") for row in page.splitlines()} - {0}) <= 1
        curve.save(tmp_path / "r.csv")
    assert {"value", "samples"} <= refused


@pytest.mark.skipif(sys.platform != "linux", reason="needs file names of any bytes")
def test_a_file_name_that_is_not_utf_8_costs_no_result(tmp_path):
    code, decoder = (tmp_path / os.fsdecode(name) for name in (b"m\xfcller.txt", b"d\xe9.py"))
    code.write_text("1 1 0\n0 1 1\n")
    decoder.write_text("def f(llrs):\n    return llrs[:, :1] < 0\n")
    curve = rb.estimate(rb.Link(str(code), f"py:{decoder}:f"), ebn0_db=0, method="mc")
    for suffix in ("csv", "md", "txt", "json"):
        curve.save(tmp_path / f"r.{suffix}")
        assert "ller.txt" in (tmp_path / f"r.{suffix}").read_text(encoding="utf-8")
    assert report.images([(code.name, curve)])[0].startswith(b"\x89PNG")
