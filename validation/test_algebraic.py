"""Reed-Solomon codes and concatenations, whose symbols fail independently at a known rate."""

import math

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import quad
from scipy.stats import binom, norm

import rareber as rb
from rareber import theory
from rareber.certify import Agreement, Truth, Unbiased
from validation.cases import Case, named
from validation.plants import SUM_PRODUCT, repetition_per, star, strong_code


def _any_of(count, probability):
    return -math.expm1(count * math.log1p(-probability))


def reed_solomon(n, k, ebn0_db, modulation="bpsk"):
    m, snr = n.bit_length(), {"ebn0_db": ebn0_db, "rate": k / n}
    if modulation == "bpsk":
        wrong = _any_of(m, float(theory.bpsk_ber(**snr)))
    else:
        # Any k symbols of a word are independent, and far fewer than k decide a failure.
        wrong = _any_of(m // 2, 1.5 * norm.sf(math.sqrt(0.8 * k / n * 10 ** (ebn0_db / 10))))
    return Case(
        {"code": f"rs:n={n},k={k}", "modulation": modulation},
        {"ebn0_db": ebn0_db, "errors_on": "codeword"},
        Truth(float(binom.sf((n - k) // 2, n, wrong)), "binomial tail"),
    )


def _outer_failure(wrong, depth):
    """Of the Reed-Solomon (15,9) code. Errors in parity symbols alone may spare the message."""
    beyond = binom.sf(3, 15, wrong)
    spared = (1 - wrong) ** 9 * binom.sf(3, 6, wrong)
    return Truth.bracket(_any_of(depth, beyond - spared), _any_of(depth, beyond), "binomial tails")


def round_a_soft_decoder(ebn0_db):
    """An inner word is one symbol, and the 16 words of the (8,4) code are biorthogonal."""
    mean = math.sqrt(16 * 36 / 120 * 10 ** (ebn0_db / 10))
    beaten = quad(lambda x: norm.pdf(x - mean) * _any_of(7, 2 * norm.sf(x)), 0, 2 * mean, epsabs=0)
    link = {"code": "hamming:n=8,extended=true", "decoder": "ml", "outer": "rs:n=15,k=9"}
    return Case(link, {"ebn0_db": ebn0_db}, _outer_failure(norm.sf(mean) + beaten[0], 1))


def interleaved_round_a_hard_decoder(crossover):
    """The (7,4) code is perfect, so two or more errors always give another symbol."""
    link = {"code": "hamming:n=7", "decoder": "bounded", "outer": "rs:n=15,k=9,depth=2"}
    truth = _outer_failure(binom.sf(1, 7, crossover), 2)
    return Case(link | {"channel": "bsc"}, {"crossover": crossover}, truth)


def round_a_planted_floor(esn0_db):
    """Beside a strong LDPC code, a word of weight 16 with two message bits. The outer t is 1."""
    stars = sparse.block_diag([star(8), star(8), star(40), strong_code()], format="csr")
    tie = np.isin(np.arange(stars.shape[1]), [0, 8, 16]).astype(np.uint8)
    inner = rb.codes.from_matrix(sparse.vstack([stars, sparse.csr_array(tie[None])]))
    outer = rb.codes.hamming(n=inner.k, k=inner.k - 10, extended=True)
    truth = Truth(repetition_per(16, "awgn", esn0_db), "the planted word's error rate")
    return Case(
        {"code": inner, "decoder": SUM_PRODUCT, "outer": outer}, {"esn0_db": esn0_db}, truth
    )


@pytest.mark.method("auto")
@pytest.mark.tier("quick")
@pytest.mark.parametrize(
    "case",
    **named(
        rs_255_239=reed_solomon(255, 239, 8.8),
        rs_63_55_4pam=reed_solomon(63, 55, 13.5, "4pam"),
        rs_round_a_soft_decoder=round_a_soft_decoder(8.5),
        rs_interleaved_round_a_hard_decoder=interleaved_round_a_hard_decoder(2e-3),
    ),
)
def test_deep_rate_agrees(certify, case):
    claim = Agreement(case.truth, dof=15)
    certify.agree(case.estimator("auto", precision=certify.precision(claim))(certify.seed()), claim)


@pytest.mark.method("auto", "guard")
def test_a_floor_that_passes_the_outer_code_is_found(certify):
    case = round_a_planted_floor(4.0)
    claim = Agreement(case.truth, dof=15)
    certify.agree(case.estimator("auto", precision=certify.precision(claim))(certify.seed()), claim)


@pytest.mark.method("mc")
@pytest.mark.parametrize(
    "case", **named(rs_15_9=reed_solomon(15, 9, 3.0), concatenation=round_a_soft_decoder(2.5))
)
def test_fixed_count_where_errors_are_common(certify, case):
    certify.check(case.fixed("mc", 10_000), Unbiased(case.truth, cv=0.03, tolerance=0.05))
