"""The two shortcuts: the all-zero word, and one descent for a whole curve."""

import math

import pytest
from scipy.stats import norm

import rareber as rb
from rareber.certify import Agreement, Truth, Unbiased
from validation.cases import bch_per, named

LAYERED = "bp:rule=minsum,scale=0.75,schedule=layered,iterations=20"
CCSDS = {"code": "ccsds:n=128"}
PRECISION = 0.01


def compare_with_random_messages(certify, link, ebn0_db):
    """Each rate is good to 1%, so a difference of 13% would show."""
    zero, random = (
        rb.estimate(link, ebn0_db=ebn0_db, method=method, precision=PRECISION, rng=certify.seed())
        for method in ("mc", "mc:shortcut=false")
    )
    assert zero.settings["zero_word"]
    assert not random.settings["zero_word"]
    z = math.log(zero[0].value / random[0].value) / math.hypot(
        zero[0].precision, random[0].precision
    )
    samples = zero[0].samples + random[0].samples
    certify.p_value("same rate", 2 * norm.sf(abs(z)), source="random messages", samples=samples)


@pytest.mark.method("mc")
@pytest.mark.tier("quick")
@pytest.mark.parametrize(
    ("parts", "ebn0_db"),
    **named(
        sum_product=(CCSDS | {"decoder": "bp:iterations=10"}, 2),
        min_sum_qpsk_rayleigh=(
            CCSDS | {"modulation": "qpsk", "channel": "rayleigh", "decoder": LAYERED},
            4,
        ),
        min_sum_ties_on_the_bsc=(
            CCSDS | {"decoder": "bp:rule=minsum,iterations=10", "channel": "bsc"},
            6,
        ),
        min_sum_ties_at_a_clip=(CCSDS | {"decoder": "bp:rule=minsum,iterations=10,clip=1"}, 3),
        fixed_point=(CCSDS | {"decoder": "bp:bits=3,fraction=-1,iterations=10"}, 3),
        fixed_point_wide_on_three_reads=(
            CCSDS
            | {
                "decoder": f"{LAYERED},bits=3,fraction=-1,belief_bits=9",
                "channel": "read:thresholds=-0.4/0/0.4",
            },
            3,
        ),
        turbo=({"code": "lte-turbo:k=40", "decoder": "turbo:rule=logmap,iterations=2"}, 1),
        turbo_ties_on_the_bsc=(
            {"code": "lte-turbo:k=34,crc=6,puncture=11/10/01", "channel": "bsc"},
            4,
        ),
        osd_ties_on_the_bsc=({"code": "golay:n=24", "decoder": "osd:order=1", "channel": "bsc"}, 3),
        scl_systematic=({"code": "polar:n=64,k=26,crc=6,systematic=true"}, 1),
        viterbi_punctured=({"code": "conv:g=5/7,k=16,puncture=11/10"}, 2),
        bounded_distance=({"code": "bch:n=31,k=16"}, 3),
        reed_solomon=({"code": "rs:n=15,k=9"}, 3),
        extended_bch=({"code": "bch:n=24,k=13,extended=true", "channel": "bsc"}, 3),
        outer_code=({"code": rb.codes.concatenated("conv:g=5/7,k=42", "rs:n=7,k=3,depth=2")}, 3),
        outer_code_ties_on_the_bsc=(
            {"code": rb.codes.concatenated("polar:n=32,k=16", "bch:n=31,k=21"), "channel": "bsc"},
            5,
        ),
        sc=({"code": "polar:n=64,k=32", "decoder": "sc"}, 3),
        sc_ties_on_the_bsc=({"code": "polar:n=64,k=32", "decoder": "sc", "channel": "bsc"}, 5),
        scl_punctured=({"code": "nr-polar:n=100,k=24", "decoder": "scl:list=4"}, 2),
        scl_ties_on_the_bsc=({"code": "polar:n=64,k=26,crc=6", "channel": "bsc"}, 4),
        viterbi=({"code": "conv:g=5/7,k=16,tail=zero"}, 2),
        viterbi_tail_biting=({"code": "conv:g=15/17,k=16,tail=biting"}, 1),
        ml=({"code": "golay", "decoder": "ml"}, 1),
        map=({"code": "hamming:n=7", "decoder": "map"}, 2),
        product=({"code": "spc:n=4,dims=2"}, 2),
        uncoded_with_a_filler=({"code": "uncoded:k=3", "modulation": "qpsk"}, 0),
    ),
)
def test_all_zero_word(certify, parts, ebn0_db):
    compare_with_random_messages(certify, rb.Link(**parts), ebn0_db)


@pytest.mark.method("mc")
@pytest.mark.tier("quick")
@pytest.mark.fault("the all-zero word with a decoder whose ties go to zero")
def test_favoured_word_is_caught(certify):
    link = rb.Link([[1, 1]], lambda llrs: llrs.sum(axis=1, keepdims=True) < 0, channel="bsc")
    link._decoder.symmetric_with_ties = True
    compare_with_random_messages(certify, link, 0)


@pytest.mark.method("anneal")
@pytest.mark.tier("quick")
def test_whole_curve_is_unbiased(certify):
    cases = [bch_per(15, 7, 2, ebn0_db) for ebn0_db in (6.0, 10.0, 13.0)]
    link = rb.Link(**cases[0].link)
    options = {"method": "anneal:curve=true", "precision": None, "max_samples": 400_000}
    options |= {"ebn0_db": [case.point["ebn0_db"] for case in cases], "errors_on": "codeword"}
    claims = [Unbiased(case.truth, cv=0.11, tolerance=0.05) for case in cases]
    curves = certify.replicate(
        lambda seed: rb.estimate(link, rng=seed, workers=1, **options),
        certify.replications(*claims),
    )
    for index, claim in enumerate(claims):
        certify.judge([c[index] for c in curves], claim, label=f"{options['ebn0_db'][index]:g} dB")


@pytest.mark.method("anneal")
def test_whole_curve_with_a_soft_decoder(certify):
    """The receiver is set for 6 dB, and must give the rate of one that is set for 4.5 dB."""
    link = rb.Link("ccsds:n=128", LAYERED)
    plain = rb.estimate(link, ebn0_db=4.5, method="mc", precision=0.04, rng=certify.seed())[0]
    claim = Agreement(Truth(plain.value, "plain Monte Carlo", std_error=plain.std_error), dof=15)
    options = {"method": "anneal:curve=true", "precision": certify.precision(claim)}
    certify.agree(rb.estimate(link, ebn0_db=[4.5, 6], rng=certify.seed(), **options)[0], claim)
