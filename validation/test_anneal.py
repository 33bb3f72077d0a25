"""Annealing, replicated on short links and checked by agreement on long ones."""

import math

import pytest

import rareber as rb
from rareber.certify import Agreement, Truth, Unbiased
from rareber.estimators.anneal.population import Population
from rareber.model import proposals
from validation.cases import bch_15_7_ber, bch_per, named, own_decoder, qam_ber, uncoded_bpsk

pytestmark = pytest.mark.method("anneal")
DEEP = bch_per(15, 7, 2, 13.0)
SAMPLES = 300_000
LONG = named(
    bch_127_awgn=bch_per(127, 64, 10, 9.0),
    bch_1023_awgn=bch_per(1023, 858, 17, 7.5),
    bch_127_rayleigh=bch_per(127, 64, 10, 20.0, "rayleigh"),
    bch_255_bsc=bch_per(255, 131, 18, 0.005, "bsc"),
)
LAYERED = "bp:rule=minsum,scale=0.75,schedule=layered,iterations=20"
quick = pytest.mark.tier("quick")


def unbiased(case, cv=0.11):
    return Unbiased(case.truth, cv=cv, tolerance=0.05)


@pytest.mark.parametrize(
    ("case", "samples", "cv"),
    [
        pytest.param(bch_per(15, 7, 2, 8.0), 120_000, 0.1, id="moderate_bch_awgn_per"),
        pytest.param(DEEP, SAMPLES, 0.11, id="deep_bch_awgn_per", marks=quick),
        pytest.param(bch_15_7_ber(1e-5, "bsc"), SAMPLES, 0.15, id="deep_bch_bsc_ber"),
        pytest.param(uncoded_bpsk(30.0, branches=4), SAMPLES, 0.24, id="deep_four_branch_rayleigh"),
        pytest.param(qam_ber(18.0), 150_000, 0.09, id="deep_qam_awgn_ber"),
        pytest.param(qam_ber(40.0, "rayleigh"), 400_000, 0.11, id="moderate_qam_rayleigh_ber"),
        pytest.param(own_decoder(14.0), 200_000, 0.12, id="deep_own_decoder_per"),
    ],
)
def test_fixed_count(certify, case, samples, cv):
    certify.check(case.fixed("anneal", samples), unbiased(case, cv))


def test_stopped_on_precision(certify):
    case = bch_15_7_ber(12.5)
    claims = certify.stopped_claims(case.truth, precision=0.1, costly=True)
    certify.check(case.estimator("anneal"), *claims)


@quick
@pytest.mark.parametrize("case", **LONG)
def test_long_link_agrees(certify, case):
    claim = Agreement(case.truth, dof=15)
    certify.agree(
        case.estimator("anneal", precision=certify.precision(claim))(certify.seed()), claim
    )


@pytest.mark.parametrize(
    ("parts", "ebn0_db"),
    **named(
        min_sum=({"decoder": LAYERED}, 5.2),
        sum_product=({"decoder": "bp:schedule=layered,iterations=20"}, 4.8),
        qam=({"decoder": LAYERED, "modulation": "16qam"}, 8.0),
        rayleigh=({"decoder": LAYERED, "channel": "rayleigh"}, 8.5),
    ),
)
def test_ldpc_agrees_with_monte_carlo(certify, parts, ebn0_db):
    link = rb.Link("ccsds:n=128", **parts)
    plain = rb.estimate(link, ebn0_db=ebn0_db, method="mc", precision=0.07, rng=certify.seed())[0]
    claim = Agreement(Truth(plain.value, "plain Monte Carlo", std_error=plain.std_error), dof=15)
    options = {"precision": certify.precision(claim), "rng": certify.seed()}
    certify.agree(rb.estimate(link, ebn0_db=ebn0_db, method="anneal", **options)[0], claim)


@pytest.mark.tier("full")
@pytest.mark.parametrize("case", **LONG)
def test_long_link_replicated(certify, case):
    claims = certify.stopped_claims(case.truth, precision=0.1, costly=True)
    certify.check(case.estimator("anneal"), *claims)


@quick
@pytest.mark.fault("an estimate 15% high")
def test_high_estimate_is_caught(certify):
    run = DEEP.fixed("anneal", SAMPLES)
    certify.check(lambda seed: 1.15 * run(seed).value, unbiased(DEEP))


@pytest.mark.fault("a dropped weight: frames forget theirs after each step")
def test_dropped_weight_is_caught(certify, monkeypatch):
    honest = Population.cool

    def forgetful(self, scale):
        honest(self, scale)
        self.weights[:] = 1 / self.weights.size

    monkeypatch.setattr(Population, "cool", forgetful)
    certify.check(DEEP.fixed("anneal", SAMPLES), unbiased(DEEP))


@pytest.mark.fault("a move that does not keep its law: its fresh noise has 10% too much power")
def test_lawless_move_is_caught(certify, monkeypatch):
    honest = proposals.crank_nicolson
    monkeypatch.setattr(
        proposals, "crank_nicolson", lambda z, s, *rest: honest(z, s * math.sqrt(1.1), *rest)
    )
    certify.check(DEEP.fixed("anneal", SAMPLES), unbiased(DEEP))
