"""Other tools' curves, as `rareber report` reads them."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import rareber as rb
from rareber.cli import app
from rareber.results.foreign import foreign_curves

BARS = """[metadata]
title=FER of a code
# ------|------||------|------|------
#  Es/N0 | Eb/N0 ||  FRA |   FE |  FER ||  ET/RT
#   (dB) |  (dB) ||      |      |      || (hhmmss)
   -1.51 |  1.50 ||  400 |  100 | 2.5e-01 || 00h00'01
   -0.51 |  2.50 || 8000 |   80 | 1.0e-02 || 00h00'09  x
# End of the simulation.
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "content",
    [
        BARS,
        "ebn0_db,fer\r\n1.5,0.25\r\n\r\n2.5,1e-2\r\n",
        "My run;\nEb/N0 (dB);BLER\n1,5;0,25\n2,5;0,01\n;\n",
        "% EbNo [dB]  PER\n1.5  0.25\n2.5  0.01",
        ',"Eb/N0","frame error rate"\n0,1.5,0.25\n1,2.5,0.01\n',
        "| Eb/N0 | FER |\n|---|---|\n| 1.5 | 0.25 |\n| 2.5 | 0.01 |\n",
    ],
)
def test_a_table_as_people_save_it(tmp_path, content, encoding):
    (tmp_path / "curve").write_text(content, encoding, newline="")
    (curve,) = foreign_curves(tmp_path / "curve")
    assert [(p.ebn0_db, p.metric, p.value) for p in curve] == [
        (1.5, "per", 0.25),
        (2.5, "per", 0.01),
    ]
    assert (curve[1].ci_low < 0.01 < curve[1].ci_high) == (content == BARS)


def test_each_rate_and_each_run_is_a_curve(tmp_path):
    (tmp_path / "c").write_text("name,snr,fer,ber\na,1,.5,.1\na,2,.2,.05\nb,1,.4,.2\n")
    values = [[point.value for point in curve] for curve in foreign_curves(tmp_path / "c")]
    assert values == [[0.5, 0.2], [0.4], [0.1, 0.05], [0.2]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("1 0.5\n2 0.1\n", "no rows under a heading"),
        ("ebn0,fer\n1,50\n", "line 2: an error rate is from 0 to 1"),
        ("ebn0,fer\n1,0.5\n2\n", "line 3: it has no number in column 2"),
        ("ebn0,fer,bler\n1,0.5,0.5\n", "two columns"),
    ],
)
def test_a_doubt_is_named(tmp_path, content, message):
    (tmp_path / "c").write_text(content)
    with pytest.raises(rb.InputError, match=message):
        foreign_curves(tmp_path / "c")


@given(
    st.integers(0, len(BARS)), st.text("0123456789e-.|,;\n# naif", max_size=6), st.integers(0, 9)
)
def test_an_edit_gives_rates_or_a_message(tmp_path_factory, place, text, cut):
    path = tmp_path_factory.getbasetemp() / "edited"
    path.write_text(BARS[:place] + text + BARS[place + cut :])
    try:
        curves = foreign_curves(path)
    except rb.InputError:
        return
    assert all(0 <= p.ci_low <= p.value <= p.ci_high <= 1 for curve in curves for p in curve)


def test_it_shares_a_plot_with_ours(tmp_path):
    (tmp_path / "theirs_.txt").write_text(BARS)
    rb.estimate(rb.Link(), ebn0_db=[1, 2], rng=1).save(tmp_path / "ours.json")
    files = [str(tmp_path / name) for name in ("ours.json", "theirs_.txt", "page.md")]
    assert CliRunner().invoke(app, ["report", *files[:2], "--out", files[2]]).exit_code == 0
    assert [path.name for path in tmp_path.glob("*.png")] == ["page-1.png"]
    assert "theirs\\_.txt, from another tool" in (tmp_path / "page.md").read_text()


def test_the_published_traces_are_read(shared):
    for path in (shared / "data" / "curves").glob("*.trace.txt"):
        per, ber = foreign_curves(path)[:: len(foreign_curves(path)) // 2][:2]
        assert (per[0].metric, ber[0].metric) == ("per", "ber")
        assert 0 < ber[-1].value <= per[-1].value
