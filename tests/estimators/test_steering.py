"""The tilted laws and their moves. Whole runs are claims of the certificate."""

import math

import numpy as np
import pytest
from scipy import stats

import rareber as rb
from rareber.estimators.anneal.population import Population
from rareber.estimators.anneal.steering import directions
from rareber.estimators.anneal.steering.path import START, Tilted
from rareber.estimators.anneal.steering.tilts import Favoured, Gaussian, Region, Run
from rareber.numerics.stream import seeded_stream
from rareber.results.points import Place
from tests.agreement import FALSE_ALARM

FRAMES = 30_000
TILTS = {
    "wider": Gaussian(0.0, 1.2),
    "narrower and shifted": Gaussian(-0.3, 0.9),
    "above": Favoured(Region("above", 0.5), 0.7),
    "beyond": Favoured(Region("beyond", 1.5), 1.0),
    "within": Favoured(Region("within", 0.25), 1.0),
    "one below": Run(Favoured(Region("below", 1.0), 2.0), 1),
    "alternating": Run(Favoured(Region("above", 0.0), 1.0), 3, (1, -1)),
    "in pairs": Run(Favoured(Region("above", 0.0), 0.8), 6, (1, 1, -1, -1)),
}


def always(draw, at):
    draw.noise(8)
    return draw.normal((2, 2), complex=True).real.sum(axis=(1, 2)) < np.inf


def path_of(tilt, block):
    return Tilted.of(rb.Simulator(always)._model(Place(at=0.0)), "", {block: tilt})


def features(normals):
    return [normals[:, 0], normals[:, 3] ** 2, normals[:, 4] * normals[:, 5], normals.max(axis=1)]


def assert_alike(values, weights, others):
    """The weighted mean of the first is the plain mean of the second."""
    error = math.hypot((values * weights).std(), others.std()) / math.sqrt(FRAMES)
    assert 2 * stats.norm.sf(abs((values * weights).mean() - others.mean()) / error) > FALSE_ALARM


@pytest.mark.parametrize("name", TILTS)
def test_weighted_draws_have_the_true_law(name):
    path = path_of(TILTS[name], "noise")
    plain = path.model.draw(seeded_stream(1), FRAMES).noise.copy()
    for stress in (START, 1.5)[: 1 + path.starts_anywhere]:
        drawn = path.draw(stress, seeded_stream(2), FRAMES)
        slope, offset = path.cooling(stress, 1.0)
        weights = np.exp(-slope * path.energies(drawn) - offset)
        assert weights.std() > 0.1
        assert_alike(1.0, weights, np.ones(FRAMES))
        for tilted, true in zip(features(drawn.noise), features(plain), strict=True):
            assert_alike(tilted, weights, true)


@pytest.mark.parametrize("block", ["noise", "normal"])
@pytest.mark.parametrize("name", TILTS)
def test_every_move_keeps_the_tilted_law(name, block):
    path, rows = path_of(TILTS[name], block), np.arange(FRAMES)
    expected = path.draw(START, seeded_stream(1), FRAMES).take(rows)
    for move in (m for m in path.moves if m.name.startswith((block, "joint"))):
        frames = path.draw(START, stream := seeded_stream(2), FRAMES).take(rows)
        population = Population(path, START, 0.0, frames, np.ones(FRAMES, np.int32), stream)
        assert min(population.move(move, 0.7) for _ in range(4)) > 0.1
        assert population.energies == pytest.approx(path.energies(frames))
        assert_alike(population.energies, 1.0, path.energies(expected))
        for moved, true in zip(features(frames[block]), features(expected[block]), strict=True):
            assert_alike(moved, 1.0, true)


@pytest.mark.parametrize("side", ["above", "below", "beyond", "within"])
@pytest.mark.parametrize("depth", [0.5, 50.0])
def test_a_region_holds_its_own_draws(side, depth):
    region = Region.at_depth(side, depth)
    assert region.log_probability == pytest.approx(-depth, rel=1e-5)
    assert region.holds(region.draw(10**5, np.random.default_rng(0)).astype(np.float32)).all()


def test_a_fit_finds_the_threshold_and_keeps_both_signs():
    path = path_of(Gaussian(0.0, 3.0), "noise")
    failures = path.model.draw(stream := seeded_stream(0), 200)
    failures.noise[:, :2] = Region("above", 5.0).draw(400, stream.numpy).reshape(200, 2)
    _, tilts = directions.fitted(path, failures).tilts(1.0)
    assert list(tilts) == ["noise"]
    assert tilts["noise"].region.side == "beyond"
    assert 4.8 < tilts["noise"].region.edge < 5.05
