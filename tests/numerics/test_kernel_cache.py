"""A cached kernel is used only where compiling it again would give the same code."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

import rareber as rb

TABLES = """
import numpy as np
from rareber.numerics.jit import inlined

OPCODE, WEIGHTS, PAIR, LIMIT, BIAS = 1, np.array([10, 20]), (100, 200), 1000, 10000

@inlined
def biased(value, more=100000):
    return value + BIAS + more
"""
KERNELS = """
from parts import tables
from parts.tables import OPCODE, PAIR, WEIGHTS, biased
from rareber.numerics.jit import kernel

@kernel
def total(index):
    return biased(OPCODE + WEIGHTS[index] + PAIR[index] + tables.LIMIT)

print(total(0), sum(total.stats.cache_hits.values()))
"""


@pytest.fixture
def parts(tmp_path):
    folder = tmp_path / "parts"
    folder.mkdir()
    (folder / "__init__.py").touch()
    (folder / "tables.py").write_text(TABLES)
    (folder / "kernels.py").write_text(KERNELS)
    return folder


def value_and_hits(parts, prelude=""):
    environment = os.environ | {"PYTHONPATH": str(Path(rb.__file__).parents[1])}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", f"{prelude}\nimport parts.kernels"]
    done = subprocess.run(command, cwd=parts.parent, env=environment, capture_output=True)
    assert done.stderr == b""
    return tuple(map(int, done.stdout.split()))


def test_an_edit_of_anything_baked_in_is_a_miss(parts):
    assert value_and_hits(parts) == (111111, 0)
    assert value_and_hits(parts) == (111111, 1)
    for old, new, expected in [
        ("= 1,", "= 2,", 111112),
        ("[10,", "[30,", 111131),
        ("(100,", "(400,", 111411),
        (" 1000,", " 5000,", 115111),
        (" 10000\n", " 60000\n", 161111),
        ("more=100000", "more=700000", 711111),
    ]:
        (parts / "tables.py").write_text(TABLES.replace(old, new))
        assert value_and_hits(parts) == (expected, 0)


def test_a_damaged_entry_is_a_miss_and_is_replaced(parts):
    value_and_hits(parts)
    entries = sorted(parts.rglob("*.nbc"))
    assert len(entries) == 2
    entries[0].write_bytes(entries[0].read_bytes()[:-100] + bytes(100))
    entries[1].write_bytes(b"")
    assert value_and_hits(parts) == (111111, 0)
    assert value_and_hits(parts) == (111111, 1)


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limit on a file's size")
def test_a_full_disk_is_a_miss(parts):
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert value_and_hits(parts, full) == (111111, 0)
    assert not list(parts.rglob("*.nbc")) + list(parts.rglob("*.tmp"))


def test_another_processor_keeps_its_own_entries(parts):
    generic = "import os; os.environ['NUMBA_CPU_NAME'] = 'generic'"
    runs = [value_and_hits(parts, prelude) for prelude in ("", generic, "", generic)]
    assert runs == [(111111, 0), (111111, 0), (111111, 1), (111111, 1)]
