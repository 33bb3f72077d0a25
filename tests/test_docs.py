"""The manual's examples run, and its links lead somewhere."""

import doctest
import importlib
import re
from pathlib import Path

import pytest

import rareber as rb

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples_of(page):
    return re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


# The certificate's page has a test of its own, and fragments that need its fixture.
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if examples_of(page) and page.name != "certificate.md"],
    ids=lambda page: page.name,
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "example"}
    exec("\n".join(examples_of(page)), names)
    assert any(getattr(value, "__name__", "").startswith("rareber") for value in names.values())


@pytest.mark.parametrize("name", ["own_decoder.py", "own_system.py"])
def test_the_readme_shows_the_example(name):
    assert (ROOT / "examples" / name).read_text() in examples_of(ROOT / "README.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors_of(target), (path, anchor)


@pytest.mark.parametrize("name", ["Link", "estimate", "plan", "certify", "Simulator", "Decoder"])
def test_docstring_examples_hold(name):
    part = getattr(rb, name)
    results = doctest.testmod(importlib.import_module(getattr(part, "__module__", part.__name__)))
    assert results.attempted > 0
    assert results.failed == 0


def test_every_public_name_exists_and_is_documented():
    manual = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    for module in (rb, rb.codes, rb.modulation, rb.theory, rb.certify):
        for name in set(module.__all__) - {"__version__"}:
            assert getattr(module, name).__doc__
            assert name in manual
