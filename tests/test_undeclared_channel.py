"""A channel that declares nothing gets the right answer or a refusal, from every method."""

import pytest
from scipy import stats

import rareber as rb
from rareber.channels import CHANNELS, Awgn, Channel
from rareber.estimators import METHODS
from tests.agreement import assert_agrees

GENERAL = {"auto", "mc", "anneal", "guard"}


def echoed(self, modulation, received, gains, sigma):
    received[:, 1:] += 0.5 * received[:, :-1]
    return modulation.demap(received, gains, sigma**2)


@pytest.fixture(autouse=True, params=[Channel, Awgn])
def two_taps(request, monkeypatch):
    """One that builds on AWGN must not inherit what that declares."""
    kind = type("TwoTaps", (request.param,), {"spec": "two-taps", "llrs": echoed})
    monkeypatch.setitem(CHANNELS._factories, "two-taps", kind)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("code", "decoder"), [("uncoded:k=8", None), ("hamming:n=7", "ml")])
def test_each_method_agrees_with_plain_frames_or_refuses(method, code, decoder):
    link, options = rb.Link(code, decoder, channel="two-taps"), {"ebn0_db": 11, "metric": "ber"}
    if method not in GENERAL:
        with pytest.raises(rb.InputError, match="channel is known to be"):
            rb.estimate(link, method=method, **options)
        return
    (plain,) = rb.estimate(link, method="mc:shortcut=false", rng=1, **options)
    assert_agrees(
        rb.estimate(link, method=method, rng=2, **options)[0], plain.value, plain.std_error
    )


def test_a_deep_rate_counts_the_messages_that_the_echo_harms():
    """Only a second bit that differs from the first is in danger, so the all-zero word is not."""
    curve = rb.estimate(rb.Link("uncoded:k=2", channel="two-taps"), ebn0_db=21, rng=1)
    assert not curve.settings["zero_word"]
    assert_agrees(curve[0], stats.norm.sf(0.5 * (2 * 10**2.1 / 1.25) ** 0.5) / 2)


@pytest.mark.parametrize("bound", ["rcu", "gallager", "metaconverse", "sp59", "isp", "capacity"])
def test_the_bounds_refuse(bound):
    with pytest.raises(rb.InputError, match="two-taps is not"):
        rb.bound(bound, n=16, k=8, channel="two-taps", ebn0_db=3)


@pytest.mark.parametrize(
    ("code", "options", "message"),
    [
        ("hamming:n=7", {"bounds": True}, "two-taps is not"),
        ("uncoded", {"metric": "ser"}, "declares none"),
        ("uncoded", {"method": "anneal:curve=true"}, "two-taps is not"),
    ],
)
def test_no_shortcut_applies(code, options, message):
    with pytest.raises(rb.InputError, match=message):
        rb.estimate(rb.Link(code, channel="two-taps"), ebn0_db=[3, 4], **options)
