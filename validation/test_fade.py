"""`fade`: one symbol with ALOE, and a frame's blocks with the exact rate or with decoding."""

import math
from unittest import mock

import numpy as np
import pytest
from scipy import integrate, special, stats

import rareber as rb
from rareber import theory
from rareber.certify import Agreement, Coverage, Truth, Unbiased
from rareber.estimators.fade.ladder import Ladder
from rareber.estimators.halfspaces.mixture import HalfSpaceMixture
from validation.cases import Case, named, qam_ber
from validation.prepared import prepared

pytestmark = pytest.mark.method("fade")


def bpsk(branches, ebn0_db):
    rate = theory.bpsk_ber_rayleigh(ebn0_db=ebn0_db, branches=branches)
    point = {"ebn0_db": ebn0_db, "metric": "ber"}
    return Case({"channel": f"rayleigh:branches={branches}"}, point, Truth(rate, "closed form"))


def psk_ser(esn0_db, priors=None):
    points = rb.Link(modulation="8psk")._modulation.points
    rate = theory.constellation_ser_rayleigh(points, esn0_db=esn0_db, priors=priors, branches=2)
    link = {"modulation": "8psk", "channel": "rayleigh:branches=2", "priors": priors}
    return Case(link, {"esn0_db": esn0_db, "metric": "ser"}, Truth(rate, "angular integral"))


def block_per(code, n, t, m, block, esn0_db):
    """More than t of n hard decisions are wrong. The blocks' counts of errors are independent."""
    esn0 = 10 ** (esn0_db / 10)
    snrs = np.exp(np.linspace(-40, 6, 4001))
    density = stats.gamma.pdf(snrs, m, scale=esn0 / m) * snrs
    chances = stats.binom.pmf(np.arange(1, block + 1)[:, None], block, special.erfc(snrs**0.5) / 2)
    some = integrate.simpson(chances * density, np.log(snrs))
    counts = np.ones(1)
    for _ in range(n // block):
        counts = np.convolve(counts, [1 - some.sum(), *some])
    return Case(
        {"code": code, "channel": f"nakagami:m={m},block={block}"},
        {"esn0_db": esn0_db, "errors_on": "codeword"},
        Truth(float(counts[t + 1 :].sum()), "quadrature over each block's gain"),
    )


DEEP = bpsk(4, 30)
TWO_FADES = block_per("bch:n=15,k=5", 15, 3, 1, 3, 50)


@pytest.mark.tier("quick")
def test_unbiased_at_1e_13(certify):
    certify.check(DEEP.fixed("fade", 1024), Unbiased(DEEP.truth, cv=0.01))


def test_stopped_at_1e_13(certify):
    claims = certify.stopped_claims(DEEP.truth, precision=0.006)
    certify.check(prepared(DEEP, "fade", precision=0.006), *claims)


@pytest.mark.parametrize(
    "case",
    **named(
        psk_at_low_snr=psk_ser(3),
        unequal_priors=psk_ser(50, [40, 1, 9, 3, 20, 1, 5, 2]),
        gray_ber=qam_ber(40, "rayleigh"),
    ),
)
def test_unbiased_with_aloe(certify, case):
    certify.check(prepared(case, "fade", 2048), Unbiased(case.truth, cv=0.025))


def test_packets_with_the_exact_rate(certify):
    case = block_per("uncoded:k=60", 60, 0, 2.5, 30, 45)
    claims = Unbiased(case.truth, cv=0.05), Coverage(case.truth, minimum=0.9)
    certify.check(prepared(case, "fade", 1280), *claims)


def test_stopped_with_a_decoder(certify):
    case = block_per("bch:n=15,k=7", 15, 2, 2, 15, 50)
    claims = certify.stopped_claims(case.truth, precision=0.1, costly=True)
    certify.check(prepared(case, "fade"), *claims)


def test_unbiased_where_two_blocks_must_fade(certify):
    claim = Unbiased(TWO_FADES.truth, cv=0.11, tolerance=0.05)
    certify.check(prepared(TWO_FADES, "fade", 40_000), claim)


def test_agrees_at_the_highest_diversity(certify):
    case = block_per("bch:n=15,k=7", 15, 2, 4, 15, 35)
    claim = Agreement(case.truth, dof=30, factor=1.3)
    certify.agree(case.estimator("fade", precision=certify.precision(claim))(certify.seed()), claim)


@pytest.mark.tier("full")
def test_stopped_at_the_highest_diversity(certify):
    case = block_per("bch:n=15,k=7", 15, 2, 4, 15, 35)
    certify.check(prepared(case, "fade"), *certify.stopped_claims(case.truth, precision=0.1))


@pytest.mark.fault("Chernoff's bound taken for the conditional rate")
def test_missing_conditional_rate_is_caught(certify):
    run, draw = DEEP.fixed("fade", 1024), HalfSpaceMixture.draw

    def unweighted(*arguments):
        drawn = draw(*arguments)
        drawn.scores[:] = 1
        return drawn

    def faulty(seed):
        with mock.patch.object(HalfSpaceMixture, "draw", unweighted):
            return run(seed)

    certify.check(faulty, Unbiased(DEEP.truth, cv=0.01))


@pytest.mark.fault("a mixture density that forgets how many sets of blocks there are")
def test_missing_binomial_is_caught(certify):
    run, log_ratios = TWO_FADES.fixed("fade", 2000), Ladder.log_ratios

    def unnormalised(ladder, powers):
        sets = [math.comb(ladder.blocks, size + 1) for size in range(ladder.most_faded)]
        return log_ratios(ladder, powers) + np.log([*np.repeat(sets, ladder.levels.size), 1])

    def faulty(seed):
        with mock.patch.object(Ladder, "log_ratios", unnormalised):
            return run(seed)

    certify.check(faulty, Unbiased(TWO_FADES.truth, cv=0.05, tolerance=0.05))
