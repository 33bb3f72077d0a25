import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import rareber as rb
from rareber import theory
from rareber.channels import CHANNELS
from rareber.channels.fading import Nakagami
from rareber.link import model_of
from rareber.link.snr import operating_points
from rareber.numerics.buffers import padded, padded_copy
from rareber.numerics.stream import seeded_stream

# The false-alarm rate of each statistical assertion.
ALPHA = 1e-5
Z = stats.norm.isf(ALPHA / 2)


def draw_gains(spec, frames, symbols=1, dimensions=1):
    channel = CHANNELS.build(spec)
    normals = seeded_stream(1).normals(padded((frames, channel.fading_normals(symbols))))
    return channel.gains(normals, symbols, dimensions).astype(float)


def gains_at(spec, normals):
    return CHANNELS.build(spec).gains(padded_copy(np.array(normals)[:, None]), 1, 1)[:, 0].copy()


def llrs_of(link, frames, **snr):
    (point,) = operating_points(link, None, snr.get("esn0_db"), snr.get("crossover"))
    model = model_of(link, point, "message")
    return model.llrs(model.draw(seeded_stream(2), frames)).astype(float).ravel()


@pytest.mark.parametrize(
    ("m", "branches"),
    [(0.5, 1), (0.6, 1), (1, 1), (1.5, 1), (1, 2), (0.75, 2), (1, 4), (3.3, 3), (1e6, 1)],
)
def test_combined_gain_has_the_law_of_its_branches(m, branches):
    gains = draw_gains(f"nakagami:m={m},branches={branches}", 4000, 25).ravel()
    law = stats.nakagami(m * branches, scale=math.sqrt(branches))
    assert stats.kstest(gains, law.cdf).pvalue > ALPHA


def test_rayleigh_branches_combine_as_complex_gaussians_do():
    taps = np.random.default_rng(1).normal(0, math.sqrt(0.5), (50_000, 3, 2))
    combined = np.sqrt(np.square(taps).sum(axis=(1, 2)))
    assert stats.ks_2samp(draw_gains("rayleigh:branches=3", 50_000)[:, 0], combined).pvalue > ALPHA


@pytest.mark.parametrize("m", [0.5, 0.7, 1, 2])
def test_deep_fades_are_as_frequent_as_they_should_be(m):
    gains = draw_gains(f"nakagami:m={m}", 1 << 17, 16)
    deep = int((gains < stats.nakagami.ppf(1e-4, m)).sum())
    assert stats.binomtest(deep, gains.size, 1e-4).pvalue > ALPHA


@pytest.mark.parametrize("m", [0.51, 0.9, 2.5, 16, 700.5])
def test_quantiles_are_exact_far_into_both_tails(m):
    normals = np.float32([-36.9, -20.03, -9.51, -6.2, -3.03, -0.01, 0.77, 4.4, 12.3, 36.9])
    for z, gain in zip(normals.tolist(), gains_at(f"nakagami:m={m}", normals), strict=True):
        if gain < 1e-25:
            assert mp.gammainc(m, 0, m * 1e-50, regularized=True) > mp.ncdf(z)
            continue
        # The exact quantile lies within float32's rounding of the logarithm.
        slack = 3e-7 * (1 + abs(math.log(gain)))
        ends = [m * (mp.mpf(float(gain)) * (1 + side * slack)) ** 2 for side in (-1, 1)]
        tails = [mp.gammainc(m, *((0, x) if z < 0 else (x,)), regularized=True) for x in ends]
        assert min(tails) < mp.ncdf(-abs(z)) < max(tails)


@given(st.floats(2.01, 1e12))
def test_gains_rise_with_their_normal_and_stay_finite(m):
    gains = gains_at(f"nakagami:m={m}", [-1e30, -40, *range(-37, 38), 40, 1e30])
    assert np.isfinite(gains).all()
    assert gains[0] > 0
    assert (np.diff(gains) >= 0).all()


@given(
    st.sampled_from([1, 0.7]),
    st.integers(1, 40),
    st.integers(1, 50),
    st.integers(1, 4),
    st.integers(1, 20),
)
def test_a_block_shares_one_gain_which_depends_on_its_own_normals(
    m, symbols, block, dimensions, frames
):
    gains = draw_gains(f"nakagami:m={m},block={block}", frames, symbols, dimensions)
    blocks = math.ceil(symbols / block)
    singles = draw_gains(f"nakagami:m={m}", frames * blocks).reshape(frames, blocks)
    expected = singles[:, np.arange(symbols * dimensions) // dimensions // block]
    np.testing.assert_array_equal(gains, expected)


def test_neighbouring_blocks_are_independent():
    gains = draw_gains("rayleigh:block=2", 20_000, 34)[:, ::2]
    others = np.corrcoef(gains.T)[np.triu_indices(17, 1)]
    assert np.abs(others).max() * math.sqrt(len(gains)) < stats.norm.isf(ALPHA / 2 / others.size)


def test_awgn_llrs_are_normal_with_twice_their_mean_as_variance():
    mean = 4 * 10**0.3
    llrs = llrs_of(rb.Link("uncoded:k=10"), 10_000, esn0_db=3)
    assert stats.kstest(llrs, stats.norm(mean, math.sqrt(2 * mean)).cdf).pvalue > ALPHA


def test_bsc_flips_at_its_crossover_and_gives_one_reliability():
    llrs = llrs_of(rb.Link("uncoded:k=10", channel="bsc"), 10_000, crossover=0.1)
    assert np.unique(np.abs(llrs)) == pytest.approx([math.log(9)], rel=2**-12)
    assert stats.binomtest(int((llrs < 0).sum()), llrs.size, 0.1).pvalue > ALPHA


def quasi_static_bch(m, branches, ebn0_db):
    def integrand(log_power):
        power = math.exp(log_power)
        crossover = stats.norm.sf(math.sqrt(2 * power * 7 / 15 * 10 ** (ebn0_db / 10)))
        density = stats.gamma.pdf(power, m * branches, scale=1 / m) * power
        return density * stats.binom.sf(2, 15, crossover)

    return integrate.quad(integrand, -40, 5, points=[-ebn0_db * 0.23], epsabs=0, epsrel=1e-6)[0]


BCH = {"code": "bch:n=15,k=7"}


@pytest.mark.parametrize(
    ("method", "link", "ebn0_db", "truth"),
    [
        (
            "mc",
            {"channel": "rayleigh:branches=2"},
            5,
            theory.bpsk_ber_rayleigh(ebn0_db=5, branches=2),
        ),
        (
            "mc",
            {"channel": "nakagami:m=0.7,branches=3"},
            4,
            theory.bpsk_ber_nakagami(0.7, ebn0_db=4, branches=3),
        ),
        (
            "mc",
            {
                "channel": "rayleigh:branches=3,block=3",
                "modulation": "16qam:demapper=maxlog",
                "code": "uncoded:k=20",
            },
            3,
            theory.qam_ber_rayleigh(16, ebn0_db=3, branches=3),
        ),
        ("mc", BCH | {"channel": "nakagami:m=1.3,block=99"}, 10, quasi_static_bch(1.3, 1, 10)),
        (
            "anneal",
            {"channel": "rayleigh:branches=2"},
            16,
            theory.bpsk_ber_rayleigh(ebn0_db=16, branches=2),
        ),
        (
            "anneal",
            {"channel": "nakagami:m=2.6,branches=3"},
            8,
            theory.bpsk_ber_nakagami(2.6, ebn0_db=8, branches=3),
        ),
        (
            "anneal",
            BCH | {"channel": "nakagami:m=1.3,branches=2,block=15"},
            20,
            quasi_static_bch(1.3, 2, 20),
        ),
        (
            "anneal",
            BCH | {"channel": "rayleigh:branches=2"},
            12,
            theory.bounded_distance_per(
                15, 2, theory.bpsk_ber_rayleigh(ebn0_db=12, rate=7 / 15, branches=2)
            ),
        ),
    ],
)
def test_rates_agree_with_closed_forms(method, link, ebn0_db, truth):
    coded = link.get("code") == BCH["code"]
    (point,) = rb.estimate(
        rb.Link(**link),
        ebn0_db=ebn0_db,
        metric="per" if coded else "ber",
        errors_on="codeword",
        method=method,
        precision=0.005 if method == "mc" else 0.1,
        max_samples=20_000_000,
        rng=1,
        workers=1,
    )
    # Annealing's error bar rests on at least 16 populations.
    limit = Z if method == "mc" else stats.t.isf(ALPHA / 2, 15)
    assert point.stop == "precision"
    assert abs(math.log(point.value / truth)) < limit * point.precision


@pytest.mark.parametrize("spec", ["rayleigh", "Rayleigh:Block=7", "nakagami:m=0.55,branches=2"])
def test_a_spec_builds_the_same_channel_again(spec):
    first = CHANNELS.build(spec)
    second = CHANNELS.build(first.spec)
    for name in ("spec", "fades", "shape", "branches", "block"):
        assert getattr(first, name) == getattr(second, name)


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("nakagami", "needs m="),
        ("nakagami:m=0.49", "at least 0.5"),
        ("nakagami:m=inf", "finite"),
        ("nakagami:m=nan", "must be a number"),
        ("rayleigh:branches=0", "branches"),
        ("rayleigh:branches=1.5", "whole number"),
        ("rayleigh:block=-1", "block"),
        ("rayleigh:m=2", "unknown rayleigh key"),
    ],
)
def test_bad_specs_name_their_cause(spec, cause):
    with pytest.raises(rb.InputError, match=cause):
        rb.Link(channel=spec)


@pytest.mark.parametrize("keys", [{"m": "2"}, {"m": True}, {"m": 1, "block": None}])
def test_wrong_types_are_refused(keys):
    with pytest.raises(rb.InputError):
        Nakagami(**keys)
