import re

import pytest
from typer.testing import CliRunner

import rareber as rb
from rareber.cli import app

AWKWARD = "_a$x^$ <b>|[c](d)*.json"


@pytest.fixture(autouse=True)
def results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rb.estimate(rb.Link("golay"), ebn0_db=[1, 3], rng=1).save(AWKWARD)
    rb.estimate(rb.Link("bch:n=15,k=7"), ebn0_db=[2, 4], rng=1, journal="bch.journal")
    rb.estimate(rb.Link(), ebn0_db=[2, 4], metric="ber", rng=1).save("ber.json")


def report(*words):
    return CliRunner().invoke(app, ["report", *words])


def test_the_page_has_each_link_and_a_plot_for_each_metric(tmp_path):
    assert report(AWKWARD, "bch.journal", "ber.json", "--out", "my page.md").exit_code == 0
    page = (tmp_path / "my page.md").read_text(encoding="utf-8")
    assert re.findall(r"!\[.*?\]\((.*?)\)", page) == ["my%20page-1.png", "my%20page-2.png"]
    assert (tmp_path / "my page-2.png").read_bytes().startswith(b"\x89PNG")
    assert page.count("Eb/N0 per message bit") == 3
    for file in (AWKWARD, "bch.journal", "ber.json"):
        assert all(f"{point.value:.2e}"[:3] in page for point in rb.load(file))


def test_a_users_text_stays_text():
    assert r"## 1. \_a\$x^\$ \<b\>\|\[c\](d)\*.json" in report(AWKWARD).stdout


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["absent.json"], "cannot read absent.json"),
        (["ber.json", "--out", "ber.json"], "already reads"),
        (["ber.json", "--out", "no/folder/page.md"], "cannot write"),
        (["ber.csv"], "not a result in JSON, nor a journal"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(words, cause, tmp_path):
    rb.load("ber.json").save("ber.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert cause in str(report(*words).exception)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_result_that_cannot_be_drawn_is_named(tmp_path):
    path = tmp_path / "ber.json"
    path.write_text(path.read_text().replace('"axis": "ebn0_db"', '"axis": "up"'))
    assert "ber.json is a damaged result" in str(report("ber.json", "--out", "p.md").exception)


def test_a_line_that_is_skipped_is_noted(tmp_path):
    path = tmp_path / "bch.journal"
    path.write_bytes(path.read_bytes()[:-30])
    done = report("bch.journal")
    assert "- note: skipped a torn or damaged line" in done.stdout
