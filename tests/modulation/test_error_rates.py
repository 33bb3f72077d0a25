"""Whole links against exact rates and published curves."""

import csv

import numpy as np
import pytest
from scipy import stats

from rareber import InputError, Link, estimate
from rareber.link.snr import operating_points
from rareber.link.symbols import SymbolModel
from rareber.numerics.stream import seeded_stream
from rareber.theory.constellation import constellation_ser, constellation_ser_rayleigh

# A right estimate lies further out once in 16,000 checks, and this file makes under 20.
LIMIT = 4.0
SHAPED = np.arange(1, 17) ** 2


def run(link, **keys):
    return estimate(link, **{"metric": "ser", "workers": 1, "rng": 1} | keys)


def chain_of(link, esn0_db):
    return SymbolModel(link, operating_points(link, None, esn0_db, None)[0])


@pytest.mark.parametrize(
    ("modulation", "priors", "channel", "method", "ebn0_db", "precision"),
    [
        ("bpsk", None, "bsc", "mc", 0, 0.005),
        ("hex:m=100", None, "awgn", "mc", 12, 0.005),
        ("16qam", SHAPED, "awgn", "mc", -3, 0.003),
        ([0, 1 + 1j, 3 + 3j], [6, 1, 3], "rayleigh", "mc", 8, 0.005),
        ("8psk", None, "awgn", "anneal", 18, 0.03),
        ("32apsk", None, "awgn", "anneal:curve=true", [18, 21], 0.04),
        ("16qam", SHAPED, "awgn", "anneal", 19, 0.03),
        ("pam:m=3", [1, 5, 2], "rayleigh", "anneal", 70, 0.04),
        ("improper:m=64,kappa=0.8", None, "awgn", "auto", [12, 26], 0.04),
        ("8psk", None, "rayleigh", "auto", 60, 0.04),
    ],
)
def test_ser_agrees_with_the_exact_value(modulation, priors, channel, method, ebn0_db, precision):
    link = Link(modulation=modulation, channel=channel, priors=priors)
    formula = constellation_ser_rayleigh if channel == "rayleigh" else constellation_ser
    for point in run(link, ebn0_db=ebn0_db, method=method, precision=precision):
        truth = formula(link._modulation.points, ebn0_db=point.ebn0_db, priors=priors)
        assert point.metric == "ser"
        assert "rarely sent" not in str(point.warnings)
        assert abs(point.value - truth) < LIMIT * point.std_error + 1e-9 * truth


@pytest.mark.parametrize(
    ("points", "priors", "esn0_db"),
    [([-3, -1, 1, 3, 4], [1, 1, 1, 1e-5, 1e-5], 25), ([1, -1], [1, 1e-5], 14)],
)
def test_rare_symbols_get_a_warning_from_anneal_and_a_right_value_from_auto(
    points, priors, esn0_db
):
    link = Link(modulation=points, priors=priors)
    (point,) = run(link, esn0_db=esn0_db, method="anneal", max_samples=500_000)
    assert any("rarely sent" in warning for warning in point.warnings)
    (point,) = run(link, esn0_db=esn0_db)
    truth = constellation_ser(points, esn0_db=esn0_db, priors=priors)
    assert abs(point.value - truth) < LIMIT * point.std_error + 1e-9 * truth


def test_a_cube_in_four_dimensions_is_four_bits_of_bpsk():
    cube = 1 - 2 * (np.arange(16)[:, None] >> np.arange(4) & 1)
    ber = stats.norm.sf(np.sqrt(2 * 10**0.3))
    for metric, truth in (("ser", 1 - (1 - ber) ** 4), ("ber", ber)):
        (point,) = run(Link(modulation=cube), ebn0_db=3, metric=metric, method="mc", precision=0.01)
        assert abs(point.value - truth) < LIMIT * point.std_error


@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
@pytest.mark.parametrize("esn0_db", [-100, 0, 15, 200])
@pytest.mark.parametrize("weighted", [False, True])
def test_decisions_are_those_of_a_full_search(channel, esn0_db, weighted):
    rng = np.random.default_rng(4)
    weights = rng.exponential(size=37) if weighted else np.ones(37)
    link = Link(modulation=rng.normal(size=(37, 3)), channel=channel, priors=weights)
    model, points = chain_of(link, esn0_db), link._modulation.points
    frames = model.draw(seeded_stream(5), 3000)
    gains = model.gains(frames) if frames.fading is not None else np.ones((3000, 3))
    received = gains * points[frames.messages[:, 0]] + model.sigma * frames.noise.astype(float)
    squares = np.square(received[:, None] - gains[:, None] * points).sum(axis=2)
    truth = (squares - 2 * model.sigma**2 * np.log(weights)).argmin(axis=1)
    np.testing.assert_array_equal(model.decisions(frames), truth)


def test_a_tie_is_an_error():
    model = chain_of(Link(), 10 * np.log10(0.5))
    model.sigma = 1.0
    frames = model.draw(seeded_stream(6), 32)
    frames.noise[...] = -frames.symbols
    assert model.evaluate(frames).wrong.all()


def test_symbols_are_drawn_from_the_priors_and_varied_reversibly():
    priors = np.array([0.5, 0.3, 0.19, 0.01])
    model, stream = chain_of(Link(modulation="4pam", priors=priors), 10), seeded_stream(7)
    frames = model.draw(stream, 200_000)
    varied = model.vary_messages(frames, 0.4, stream)
    pairs = np.bincount((4 * frames.messages + varied["messages"])[:, 0], minlength=16)
    symmetric = 0.4 * np.outer(priors, priors) + 0.6 * np.diag(priors)
    assert stats.chisquare(pairs, 200_000 * symmetric.ravel()).pvalue > 1e-4
    sent = model.modulation.points[varied["messages"][:, 0]]
    np.testing.assert_allclose(varied["symbols"], sent, rtol=1e-6)


@pytest.mark.parametrize(
    ("keys", "bits", "words"),
    [
        ({"modulation": "hex:m=7"}, np.log2(7), "log2 7"),
        ({"modulation": [0, 1, 2], "priors": [2, 1, 1]}, 1.5, "entropy"),
    ],
)
def test_eb_is_per_bit_of_information_and_the_header_says_so(keys, bits, words, tmp_path):
    curve = run(Link(**keys), ebn0_db=3, method="mc")
    assert curve[0].esn0_db == pytest.approx(3 + 10 * np.log10(bits))
    assert words in str(curve)
    assert "Symbol error rate" in curve.plot(tmp_path / "ser.svg").get_ylabel()


@pytest.mark.parametrize("method", ["mc", "anneal"])
def test_saved_failures_replay(method, tmp_path):
    link, path = Link(modulation="8psk", channel="rayleigh"), tmp_path / "failures.npz"
    run(link, ebn0_db=30, method=method, save_failures=path, max_failures=20)
    with np.load(path) as saved:
        points, gains = link._modulation.points, saved["fading"]
        received = gains * points[saved["sent"]] + saved["noise"]
        nearest = np.square(received[:, None] - gains[:, None] * points).sum(axis=2).argmin(axis=1)
        assert nearest.size
        np.testing.assert_array_equal(nearest, saved["decided"])
        assert (nearest != saved["sent"]).all()


@pytest.mark.parametrize(
    ("keys", "metric", "cause"),
    [
        ({"code": "ccsds:n=128"}, "ser", "uncoded"),
        ({"code": "uncoded:k=8", "modulation": "16qam"}, "ser", "one symbol"),
        ({"decoder": lambda llrs: llrs < 0}, "ser", "ignore"),
        ({"modulation": "psk:m=3"}, "ber", "no power of two.* no BER"),
        ({"priors": [1, 2]}, "per", "unequal probabilities.* no PER"),
    ],
)
def test_a_metric_that_does_not_fit_is_refused(keys, metric, cause):
    with pytest.raises(InputError, match=cause):
        run(Link(**keys), ebn0_db=3, metric=metric)


@pytest.mark.parametrize("name", ["QAM", "APSK"])
def test_mc_agrees_with_aff3cts_uncoded_curves(shared, name):
    """3.5 standard errors at 23 points give a false alarm once in 90 seeds."""
    own = shared / "data/constellations/aff3ct_16APSK.mod"
    link = Link("uncoded:k=4003", modulation=f"{'16qam' if name == 'QAM' else own}:demapper=maxlog")
    with open(shared / f"data/curves/Uncoded_K4003_{name}_max_bps4.csv") as file:
        rows = [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
    for row in rows:
        # Each trace is exact in the unit in which it was swept.
        axis = "ebn0_db" if name == "QAM" else "esn0_db"
        errors = row["bit_errors"]
        # The lowest points stop near 4e7 bits, or at their tenth error.
        precision = max(errors**-0.5, (1e7 * row["ber"]) ** -0.5 / 2)
        (point,) = run(link, **{axis: row[axis]}, metric="ber", method="mc", precision=precision)
        theirs = errors / (4003 * row["frames"])
        assert abs(point.value - theirs) < 3.5 * np.hypot(point.std_error, theirs / errors**0.5)
