"""Mapping and demapping, against the definitions in float64."""

import numpy as np
import pytest
from scipy.special import logsumexp

from rareber import Link
from rareber.link import model_of
from rareber.link.snr import operating_points
from rareber.modulation import as_modulation, from_points
from rareber.numerics.buffers import padded_copy
from rareber.numerics.stream import seeded_stream

SPECS = ["bpsk", "qpsk", "16qam", "64qam", "1024qam", "8psk", "4pam", "32apsk", "hex:m=256"]
SPECS += ["pam:m=2", "5-D"]


def built(spec, demapper):
    if spec == "5-D":
        return from_points(np.random.default_rng(0).normal(size=(16, 5)), demapper=demapper)
    return as_modulation(f"{spec}{',' if ':' in spec else ':'}demapper={demapper}")


def label_bits(labels, depth):
    return labels[..., None] >> np.arange(depth)[::-1] & 1


@pytest.mark.parametrize("spec", SPECS)
@pytest.mark.parametrize("demapper", ["exact", "maxlog"])
@pytest.mark.parametrize("fades", [False, True])
def test_llrs_match_their_definition_from_no_snr_to_200_db(spec, demapper, fades):
    modulation, rng = built(spec, demapper), np.random.default_rng(1)
    points, depth = modulation.points, modulation.bits_per_symbol
    labels = rng.integers(len(points), size=(3, 7))
    bits = label_bits(labels, depth).reshape(3, -1)
    symbols = modulation.modulate(padded_copy(bits, np.uint8))
    np.testing.assert_allclose(symbols, points[labels].reshape(3, -1), atol=1e-6)

    gains = rng.rayleigh(size=(3, 7, 1)).astype(np.float32) if fades else np.ones((3, 7, 1))
    spread = padded_copy(np.repeat(gains, points.shape[1], axis=2).reshape(3, -1))
    ones = label_bits(np.arange(len(points)), depth).T == 1
    combine = logsumexp if demapper == "exact" else np.max
    for variance in (100, 0.3, 1e-2, 1e-4, 5e-21):
        noise = np.sqrt(variance) * rng.normal(size=points[labels].shape)
        received = (gains * points[labels] + noise).astype(np.float32)
        gaps = received[:, :, None] - gains[..., None] * points
        metrics = -np.square(gaps).sum(axis=-1) / (2 * variance)
        truth = [combine(metrics[..., ~s], -1) - combine(metrics[..., s], -1) for s in ones]
        rows = padded_copy(received.reshape(3, -1))
        llrs = modulation.demap(rows, spread if fades else None, variance)
        truth = np.stack(truth, axis=-1).reshape(3, -1)
        np.testing.assert_allclose(llrs, truth, rtol=1e-4, atol=1e-4)
    np.testing.assert_array_equal(llrs < 0, bits)


@pytest.mark.parametrize("spec", ["64qam", "32apsk"])
def test_a_frame_depends_on_no_other_and_a_dead_channel_says_nothing(spec):
    modulation = built(spec, "exact")
    received = np.random.default_rng(2).normal(size=(9, 10))
    together = modulation.demap(padded_copy(received), None, 0.01).copy()
    alone = modulation.demap(padded_copy(received[5:6]), None, 0.01)
    np.testing.assert_array_equal(alone, together[5:6])
    assert not modulation.demap(padded_copy(received), padded_copy(0 * received), 0.01).any()


@pytest.mark.parametrize(("spec", "fillers"), [("64qam", 4), ("8psk", 1), ("32apsk", 2)])
def test_filler_bits_are_random_cost_energy_and_never_reach_the_decoder(spec, fillers):
    link = Link("ccsds:n=128", modulation=spec)
    (snr,) = operating_points(link, 40, None, None)
    model, depth = model_of(link, snr, "message"), link._modulation.bits_per_symbol
    assert link._describe()["filler_bits"] == fillers
    assert snr.esn0_db == pytest.approx(40 + 10 * np.log10(64 * depth / (128 + fillers)))
    frames = model.draw(seeded_stream(3), 2000)
    assert len(np.unique(frames.symbols[:, -2:], axis=0)) == 2**depth
    np.testing.assert_array_equal(model.llrs(frames) < 0, frames.words)
    assert not model.evaluate(frames).wrong.any()
