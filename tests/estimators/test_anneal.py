"""Annealing's mechanics. Its bias and coverage are claims of the certificate."""

import numpy as np
import pytest
from scipy import stats

import rareber as rb
from rareber.estimators.anneal import sizing
from rareber.estimators.anneal.population import systematic
from rareber.link import model_of
from rareber.link.moves import JointScale
from rareber.link.snr import operating_points
from rareber.model import proposals
from rareber.numerics.buffers import padded, padded_copy
from rareber.numerics.stream import seeded_stream
from tests.agreement import FALSE_ALARM, assert_agrees

SCALE = 1.7


def radius(noise, scale, size, stream):
    return proposals.redraw_radius(
        noise, (noise.astype(float) ** 2).sum(axis=1), scale, size, stream
    )


def mild(outward):
    def propose(noise, scale, size, stream):
        symbols = padded_copy(np.resize([1.0, -1.0, -3.0], noise.shape))
        fresh = proposals.fresh_like(noise, stream)
        return proposals.redraw_mild(noise, scale, size, fresh, outward, symbols)

    return propose


def step(noise, scale, size, stream):
    return proposals.crank_nicolson(noise, scale, size, proposals.fresh_like(noise, stream))


def subset(noise, scale, size, stream):
    return proposals.redraw_subset(noise, scale, size, proposals.fresh_like(noise, stream), stream)


@pytest.mark.parametrize("width", [1, 5])
@pytest.mark.parametrize("propose", [step, subset, radius, mild(True), mild(False)])
def test_each_proposal_is_reversible_under_the_gaussian(propose, width):
    stream = seeded_stream(width)
    old = stream.normals(padded((60_000, width)))
    old *= SCALE
    new = propose(old, SCALE, 0.6, stream)
    assert (new != old).mean() > 0.3
    assert stats.kstest(new[:, -1], "norm", (0, SCALE)).pvalue > FALSE_ALARM
    # Under reversibility, as many pairs cross between any two cells one way as the other.
    before, after = (np.digitize(z[:, -1], np.linspace(-3, 3, 7)) for z in (old, new))
    flows = np.bincount(8 * before + after, minlength=64).reshape(8, 8)
    used = np.triu(flows + flows.T >= 50, 1)
    statistic = ((flows - flows.T)[used] ** 2 / (flows + flows.T)[used]).sum()
    assert stats.chi2.sf(statistic, used.sum()) > FALSE_ALARM


@pytest.mark.parametrize("channel", ["rayleigh", "rayleigh:block=2", "nakagami:m=1.3,branches=2"])
def test_scaling_with_the_fading_keeps_the_law_of_both(channel):
    link, stream = rb.Link("uncoded:k=3", channel=channel), seeded_stream(0)
    model = model_of(link, operating_points(link, 0, None, None)[0], "message")
    frames = model.draw(stream, 60_000).take(np.arange(60_000))
    frames.noise *= SCALE
    first, wrong = frames.fading.copy(), model.evaluate(frames).wrong
    for _ in range(10):
        moved = JointScale(model.channel, 3).propose(frames, None, SCALE, 1.0, stream)
        frames.noise[...], frames.fading[...] = moved["noise"], moved["fading"]
    assert (frames.fading != first).mean() > 0.2
    assert (model.evaluate(frames).wrong == wrong).mean() > 0.8
    for column in (0, -1):
        assert stats.kstest(frames.noise[:, column], "norm", (0, SCALE)).pvalue > FALSE_ALARM
        assert stats.kstest(frames.fading[:, column], "norm").pvalue > FALSE_ALARM


def test_resampling_gives_each_frame_its_share_to_within_one():
    weights = np.random.default_rng(0).dirichlet(np.ones(40))
    counts = np.bincount(systematic(weights, 100, seeded_stream(0)), minlength=40)
    assert abs(counts - 100 * weights).max() < 1


def test_it_stays_right_near_the_end_of_float64():
    point = rb.estimate(rb.Link(), ebn0_db=28, method="anneal", rng=1)[0]
    assert_agrees(point, rb.theory.bpsk_ber(ebn0_db=28))
    assert point.gain == pytest.approx(1 / (point.value * point.precision**2 * point.samples))


def test_a_rate_beyond_float64_is_no_confident_zero():
    point = rb.estimate(rb.Link(), ebn0_db=40, method="anneal", rng=1)[0]
    assert (point.stop, point.value) == ("underflow", 0)
    assert point.ci_high > 0
    assert "below 1e-300" in point.warnings[0]


def test_common_failures_need_no_steps():
    point = rb.estimate(rb.Link(), ebn0_db=-3, method="anneal", rng=1)[0]
    assert point.method == "anneal"
    assert_agrees(point, rb.theory.bpsk_ber(ebn0_db=-3))


def test_it_warns_when_populations_are_too_small(monkeypatch):
    monkeypatch.setattr(sizing, "_STEPS_PER_SQUARED_LENGTH", 0.1)
    monkeypatch.setattr(sizing, "_RUNGS", 1)
    link = rb.Link("bch:n=127,k=64")
    point = rb.estimate(link, ebn0_db=9, method="anneal", max_samples=10**6, rng=1)[0]
    assert any("populations differ" in warning for warning in point.warnings)
    assert any("pilot found no population size" in warning for warning in point.warnings)


def test_it_warns_when_few_populations_finish():
    link = rb.Link("bch:n=15,k=7")
    point = rb.estimate(link, ebn0_db=13, method="anneal", max_samples=150_000, rng=1)[0]
    assert point.value > 0
    assert "population(s)" in point.warnings[0]


@pytest.mark.parametrize(
    "parts",
    [
        {"code": "ccsds", "decoder": "bp"},
        {"code": "bch:n=15,k=7", "modulation": "16qam"},
        {"decoder": lambda llrs: llrs < 0},
    ],
)
def test_one_descent_for_a_curve_is_refused_where_the_scale_may_matter(parts):
    with pytest.raises(rb.InputError, match="ignore the scale"):
        rb.estimate(rb.Link(**parts), ebn0_db=[5, 6], method="anneal:curve=true")


def test_a_whole_curve_keeps_the_order_of_its_points():
    snrs = [12, -5, 8, 12]
    for point, snr in zip(
        rb.estimate(rb.Link(), ebn0_db=snrs, method="anneal:curve=true", rng=1), snrs, strict=True
    ):
        assert_agrees(point, rb.theory.bpsk_ber(ebn0_db=snr))


def test_auto_takes_the_cheaper_method_and_says_why():
    curve = rb.estimate(rb.Link("bch:n=63,k=36"), ebn0_db=[3, 9], rng=1)
    assert [point.method for point in curve] == ["mc", "anneal"]
    assert "errors are common" in curve[0].reason
    assert "mc costs" in curve[1].reason


@pytest.mark.parametrize("method", ["anneal", "fade"])
@pytest.mark.parametrize(
    ("block", "ebn0_db", "warns"), [(16, 50, True), (16, 30, False), (31, 50, False)]
)
def test_it_warns_where_a_failure_with_fewer_fades_could_hide(method, block, ebn0_db, warns):
    """With 16 bits wrong in one erased block, this code fails at a diversity of 1 and not 2."""
    link = rb.Link("bch:n=31,k=1", channel=f"rayleigh:block={block}")
    point = rb.estimate(link, ebn0_db=ebn0_db, method=method, max_samples=600_000, rng=1)[0]
    assert any("fewer blocks" in warning for warning in point.warnings) == warns
