"""The examples give the rates that other means give."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import rareber as rb
from tests.agreement import assert_agrees

EXAMPLES = Path(__file__).parents[1] / "examples"


def run(file, function, **options):
    simulator = rb.Simulator(f"py:{EXAMPLES / file}:{function}")
    return rb.estimate(simulator, **{"rng": 1, "precision": 0.2} | options)[0]


def test_ofdm():
    plain = run("ofdm.py", "ofdm", esn0_db=13, method="mc", precision=0.1, rng=2)
    assert_agrees(run("ofdm.py", "ofdm", esn0_db=13, method="anneal"), plain.value, plain.std_error)


def test_zero_forcing_has_the_diversity_of_five_branches():
    point = run("mimo.py", "zero_forcing", ebn0_db=12, metric="ber")
    assert point.method == "anneal"
    assert_agrees(point, rb.theory.bpsk_ber_rayleigh(ebn0_db=12, branches=5))


def test_chase():
    margin, wrong = (2 * 10**0.2) ** 0.5, np.arange(6, 64)[:, None]
    first = stats.norm.sf(margin)
    pair = stats.multivariate_normal(cov=[[1, 0.5**0.5], [0.5**0.5, 1]])
    both = pair.cdf([-margin, -margin * 2**0.5])
    second_alone, stay = (stats.norm.sf(margin * 2**0.5) - both) / (1 - first), np.arange(64)
    again = stats.binom.pmf(stay, wrong, both / first) * stats.binom.sf(
        5 - stay, 63 - wrong, second_alone
    )
    truth = (stats.binom.pmf(wrong, 63, first) * again).sum()
    assert_agrees(run("chase.py", "chase", esn0_db=2), truth)


def test_the_serdes_lane(shared):
    rows = [line.split(",") for line in (shared / "system_truths.csv").read_text().splitlines()]
    (truth,) = [float(row[3]) for row in rows if "DFE of 0.5" in row[1]]
    assert_agrees(run("serdes.py", "lane", at=0.28), truth)


@pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")
def test_the_fixed_point_decoder_is_close_to_floating_point(tmp_path):
    library = tmp_path / "ldpc.so"
    command = ["cc", "-O2", "-shared", "-fPIC", EXAMPLES / "fixed_point_ldpc.c", "-o", library]
    subprocess.run([*command, "-lm"], check=True)
    decoders = (
        f"c:{library}:decode,threads=true",
        "bp:rule=minsum,offset=0.5,schedule=layered,iterations=10",
    )
    fixed, floating = (
        rb.estimate(rb.Link("tanner", decoder), ebn0_db=3, rng=1)[0].value for decoder in decoders
    )
    assert 0.5 < fixed / floating < 2
