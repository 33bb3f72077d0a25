"""The bounds with no randomness, against published values and against other derivations."""

import csv
import math

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import rareber as rb
from rareber import theory
from rareber.bounds.quadrature import Quadrature
from rareber.bounds.setting import settings_of
from tests.agreement import FALSE_ALARM

LN2 = math.log(2)
LIMIT = stats.norm.isf(FALSE_ALARM / 2)


def at(name, **arguments):
    return rb.bound(name, **arguments, workers=1)[0]


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def bpsk_mean(function, amplitude):
    """The mean of function(y) when +amplitude is sent in unit noise."""
    return integrate.quad(
        lambda z: stats.norm.pdf(z) * function(amplitude + z), -12, 12, epsabs=1e-13, epsrel=1e-12
    )[0]


def test_sp59_matches_the_cone_integrals(shared):
    truths = [row for row in rows(shared / "truths.csv") if row["quantity"] == "sp59"]
    assert truths
    for row in truths:
        n, k = (int(word[2:]) for word in row["case"].split()[:2])
        point = at("sp59", n=n, k=k, ebn0_db=float(row["at"].partition("=")[2]))
        assert point.value == pytest.approx(float(row["value"]), rel=1e-5, abs=0)


def test_the_metaconverse_and_the_normal_approximation_match_spectre(shared):
    published = rows(shared / "data" / "bounds" / "spectre_biawgn_n1000_r0.5_snr_vs_pe.csv")
    assert len(published) == 17
    names = {"metaconverse:output=capacity": "snr_db_metaconverse_full", "normal": "snr_db_normal"}
    for name, column in names.items():
        curve = rb.bound(name, n=1000, k=500, ebn0_db=[float(row[column]) for row in published])
        expected = [float(row["pe"]) for row in published]
        assert [point.value for point in curve] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("n", "k", "esn0_db"), [(16, 8, 2), (24, 3, -4), (200, 150, 2)])
def test_sp59_is_a_noncentral_t_probability(n, k, esn0_db):
    threshold = stats.t.isf(0.5**k, n - 1)
    expected = stats.nct.cdf(threshold, n - 1, math.sqrt(2 * n * 10 ** (esn0_db / 10)))
    assert at("sp59", n=n, k=k, esn0_db=esn0_db).value == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("name", ["sp59", "metaconverse"])
@pytest.mark.parametrize(("n", "esn0_db"), [(16, 0), (100_000, -37)])
def test_two_antipodal_words_meet_the_converses(name, n, esn0_db):
    expected = stats.norm.sf(math.sqrt(2 * n * 10 ** (esn0_db / 10)))
    assert at(name, n=n, k=1, esn0_db=esn0_db).value == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("n", "k", "t"), [(23, 12, 3), (63, 57, 1), (17, 1, 8), (20, 20, 0)])
def test_perfect_codes_meet_the_metaconverse(n, k, t):
    expected = stats.binom.sf(t, n, 1e-5)
    point = at("metaconverse", n=n, k=k, crossover=1e-5)
    assert point.value == pytest.approx(expected, rel=1e-6, abs=0)


def test_at_full_rate_the_metaconverse_is_the_uncoded_link():
    link = {"modulation": "8psk", "channel": "rayleigh:branches=2"}
    points = rb.Link(**link)._modulation.points
    ser = theory.constellation_ser_rayleigh(points, esn0_db=25, branches=2)
    point = at("metaconverse", n=20, k=60, esn0_db=25, **link)
    assert point.value == pytest.approx(1 - (1 - ser) ** 20, rel=1e-6)


def test_at_full_rate_both_bits_of_a_faded_qpsk_symbol_count():
    ser = theory.constellation_ser_rayleigh([1, 1j, -1, -1j], esn0_db=30)
    point = at("metaconverse", n=16, k=32, esn0_db=30, modulation="qpsk", channel="rayleigh")
    assert point.value == pytest.approx(1 - (1 - ser) ** 16, rel=1e-4)


@pytest.mark.parametrize("output", ["best", "capacity"])
@pytest.mark.parametrize(
    ("modulation", "fading", "k", "esn0_db"),
    [("bpsk", False, 8, -3), ("bpsk", True, 6, -3), ("qpsk", True, 12, 0), ("8psk", False, 24, 3)],
)
def test_the_metaconverse_at_n_16_agrees_with_a_sampled_test(
    output, modulation, fading, k, esn0_db
):
    """The bound is max_γ E[min(1, γ q/W)] − γ/M, under the channel's own law."""
    link = {"modulation": modulation, "channel": "rayleigh" if fading else "awgn"}
    point = at(f"metaconverse:output={output}", n=16, k=k, esn0_db=esn0_db, **link)
    rho, rng = point.details["rho"], np.random.default_rng(1)
    points = rb.Link(**link)._modulation.points * math.sqrt(2 * 10 ** (esn0_db / 10))
    gains = np.sqrt(rng.exponential(size=(16 * 60_000, 1))) if fading else 1.0
    noise, offsets = rng.standard_normal((16 * 60_000, points.shape[1])), points - points[0]
    ratios = gains * (noise @ offsets.T) - gains**2 * np.square(offsets).sum(axis=1) / 2
    means = np.exp(ratios / (1 + rho)).mean(axis=1)
    # q's normaliser. Weighing each output against the mixture keeps the terms bounded.
    normalisers = means ** (1 + rho) / np.exp(ratios).mean(axis=1)
    sums = (np.log(normalisers.mean()) - (1 + rho) * np.log(means)).reshape(-1, 16).sum(axis=1)

    def terms(log_gamma):
        return np.exp(np.minimum(log_gamma - sums, 0)) - math.exp(log_gamma - k * LN2)

    log_gamma = optimize.fminbound(lambda g: -terms(g).mean(), k * LN2 - 8, k * LN2)
    scale_error = 16 * stats.sem(normalisers) / normalisers.mean() * math.exp(log_gamma - k * LN2)
    error = math.hypot(stats.sem(terms(log_gamma)), scale_error)
    assert error < 0.015 * point.value
    assert abs(terms(log_gamma).mean() - point.value) < LIMIT * error


@pytest.mark.parametrize(
    ("channel", "n", "k", "esn0_db"),
    [("bsc", 400, 200, 1), ("awgn", 40, 20, 4), ("awgn", 4000, 3800, 7)],
)
def test_isp_matches_the_theorem_solved_for_each_x(channel, n, k, esn0_db):
    amplitude = math.sqrt(2 * 10 ** (esn0_db / 10))
    if channel == "bsc":
        chances = stats.norm.cdf([-amplitude, amplitude])
    else:
        chances = special.softmax(-((np.linspace(-15, 15, 1501) - amplitude) ** 2) / 2)

    def cumulants(s):
        law = (chances ** (1 - s) + chances[::-1] ** (1 - s)) ** (1 / (1 - s))
        ratios = np.log(law / law.sum() / chances)
        tilted = chances * np.exp(s * ratios)
        slope = np.average(ratios, weights=tilted)
        curve = np.average((ratios - slope) ** 2, weights=tilted)
        return n * math.log(tilted.sum()), n * slope, n * curve

    def log_bound(x):
        log_c = math.log(0.5 - 0.25 / x**2)

        def excess(s):
            mu, slope, curve = cumulants(s)
            return -mu + (1 - s) * (x * math.sqrt(2 * curve) - slope) - log_c - k * LN2

        s = optimize.brentq(excess, 0, 0.99)
        mu, slope, curve = cumulants(s)
        return mu - s * slope - s * x * math.sqrt(2 * curve) + log_c

    expected = log_bound(optimize.fminbound(lambda x: -log_bound(x), 0.7072, 3, xtol=1e-8))
    point = at("isp", n=n, k=k, channel=channel, esn0_db=esn0_db)
    assert math.log(point.value) == pytest.approx(expected, abs=1e-3)


def test_gallager_matches_adaptive_quadrature_at_n_100000():
    n, k, amplitude = 100_000, 50_000, math.sqrt(10**0.05)

    def chi(rho):
        mean = bpsk_mean(
            lambda y: (0.5 + np.exp(-2 * amplitude * y / (1 + rho)) / 2) ** rho, amplitude
        )
        return rho * k * LN2 + n * math.log(mean)

    expected = chi(optimize.fminbound(chi, 0, 1))
    point = at("gallager", n=n, k=k, ebn0_db=0.5)
    assert math.log(point.value) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("modulation", "m", "branches", "esn0_db"),
    [("bpsk", 0.5, 1, 40), ("64qam", 1, 1, 25), ("16apsk", 2.5, 2, 12), ("8psk", 300, 1, 9)],
)
def test_gallager_at_low_rates_is_the_bhattacharyya_bound(modulation, m, branches, esn0_db):
    points = rb.Link(modulation=modulation)._modulation.points
    snrs = np.square(points[:, None] - points).sum(axis=2) * 10 ** (esn0_db / 10) / 4
    expected = math.log10(3) + 100_000 * math.log10(np.mean((1 + snrs / m) ** -(m * branches)))
    channel = f"nakagami:m={m},branches={branches}"
    point = at("gallager", n=100_000, k=2, esn0_db=esn0_db, modulation=modulation, channel=channel)
    assert point.value == 0
    assert point.details["log10_value"] == pytest.approx(expected, abs=1e-3)


def test_the_grid_resolves_the_centre_of_psk():
    link = rb.Link(modulation="32psk")
    for setting in (settings_of(link, [(100_000, 10)])[0].at(db) for db in (3, 6, 9)):
        usual, fine = (Quadrature(setting, depth=depth).gallager(0.1) for depth in (None, 40))
        assert usual == pytest.approx(fine, abs=1e-4 / setting.n)


def test_capacities_match_closed_forms_and_quadrature():
    entropy = (special.entr(0.03) + special.entr(0.97)) / LN2
    assert at("capacity", n=16, k=8, crossover=0.03).value == pytest.approx(1 - entropy)
    expected = 1 - bpsk_mean(lambda y: np.logaddexp(0, -2 * math.sqrt(2) * y), math.sqrt(2)) / LN2
    point = at("capacity", n=16, k=8, esn0_db=0)
    assert (point.metric, point.value) == ("capacity", pytest.approx(expected, rel=1e-7))
    assert at("capacity", n=16, k=8, target=1e-5).ebn0_db == pytest.approx(0.187, abs=5e-4)
    shaped = at("capacity", n=16, k=8, esn0_db=40, modulation="4pam", priors=[4, 2, 1, 1])
    assert shaped.value == pytest.approx(1.75)


@pytest.mark.parametrize("name", ["gallager", "capacity", "metaconverse", "isp"])
@pytest.mark.parametrize("channel", ["awgn", "rayleigh"])
def test_turning_qpsk_changes_no_bound(name, channel):
    """Square QAM is taken axis by axis, and a turned copy in the plane."""
    turned = np.exp(1j * (0.3 + np.pi / 2 * np.arange(4)))
    square, plane = (
        at(name, n=64, k=64, esn0_db=5, modulation=modulation, channel=channel)
        for modulation in ("qpsk", turned)
    )
    assert square.value == pytest.approx(plane.value, rel=5e-3)
    assert square.details.get("dispersion") == pytest.approx(plane.details.get("dispersion"))


@pytest.mark.parametrize("name", ["gallager", "metaconverse", "sp59", "isp", "normal"])
def test_a_solved_snr_meets_its_target(name):
    for point in rb.bound(name, n=[16, 100_000], rate=0.5, target=0.01):
        again = at(name, n=point.n, k=point.k, ebn0_db=point.ebn0_db)
        assert again.value == pytest.approx(0.01, rel=2e-3)
