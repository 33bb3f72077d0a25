"""Imports point one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "rareber"
# A part imports only from itself and from the lines below its own.
LAYERS = [
    "__main__",
    "cli",
    "api",
    "bounds",
    "estimators",
    "structures",
    "link",
    "model",
    "run",
    "decoders channels results",
    "codes modulation usercode",
    "files",
    "numerics",
    "spec",
    "errors _version",
]
HEIGHT = {part: -place for place, line in enumerate(LAYERS) for part in line.split()}
JUDGES = {"theory": {"theory", "errors"}, "certify": {"certify", "errors"}}
FILES = [path for path in sorted(PACKAGE.rglob("*.py")) if path != PACKAGE / "__init__.py"]


def module_of(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(
        ".__init__"
    )


MODULES = {module_of(path): path for path in FILES}


def imports_of(path):
    """The package's modules that a file imports, within functions too."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in MODULES else node.module for name in names}
        elif isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
    return {name for name in found if name.partition(".")[0] == "rareber"}


@pytest.mark.parametrize("part", sorted({name.split(".")[1] for name in MODULES}))
def test_a_part_imports_only_from_below(part):
    files = [path for name, path in MODULES.items() if name.split(".")[1] == part]
    used = {[*name.split("."), "rareber"][1] for path in files for name in imports_of(path)}
    if part in JUDGES:
        assert used <= JUDGES[part]
    else:
        below = {other for other in HEIGHT if HEIGHT[other] < HEIGHT[part]}
        assert used <= below | {part} | ({"rareber"} if part == "cli" else set())


def test_no_modules_import_each_other():
    graph = {name: imports_of(path) for name, path in MODULES.items()}
    assert set(TopologicalSorter(graph).static_order()) >= set(MODULES)


@pytest.mark.parametrize("method", ["mc", "anneal", "auto", "base"])
def test_a_general_estimator_sees_only_the_model(method):
    files = [
        path for name, path in MODULES.items() if name.split(".")[1:3] == ["estimators", method]
    ]
    used = {name for path in files for name in imports_of(path)}
    parts = {"link", "codes", "decoders", "modulation", "channels", "structures"}
    assert files
    assert not {name.split(".")[1] for name in used} & parts
    assert not {
        name for name in used if name.startswith(("rareber.model.sim", "rareber.model.cod"))
    }
