"""pytest-benchmark cases. They run once as tests; `--benchmark-enable` times them."""

import numpy as np
import pytest

import rareber as rb
from rareber.estimators.anneal.population import Population
from rareber.link import model_of
from rareber.link.snr import operating_points
from rareber.numerics.buffers import padded, padded_copy
from rareber.numerics.stream import seeded_stream

FRAMES = 256
LAYERED = "bp:rule=minsum,scale=0.75,schedule=layered,iterations=20"


def model_at(ebn0_db, *parts):
    link = rb.Link(*parts)
    return model_of(link, operating_points(link, ebn0_db, None, None)[0], "codeword")


def population_of(model):
    return Population.start(model.path(), 1.0, 100_000, FRAMES, seeded_stream(0), lambda: None)


def test_normals(benchmark):
    assert 0.9 < benchmark(seeded_stream(0).normals, padded((FRAMES, 128))).std() < 1.1


def test_encoder(benchmark):
    code, messages = rb.codes.ccsds(), seeded_stream(0).bits(padded((FRAMES, 64), np.uint8))
    assert not (code.parity_check @ benchmark(code._encode, messages).T % 2).any()


@pytest.mark.parametrize("modulation", ["bpsk", "16qam", "16qam:demapper=maxlog", "1024qam"])
def test_channel_and_demapper(benchmark, modulation):
    model = model_at(40, "ccsds", None, modulation, "rayleigh")
    assert np.isfinite(benchmark(model.llrs, model.draw(seeded_stream(0), FRAMES))).all()


@pytest.mark.parametrize(
    ("code", "decoder", "ebn0_db"),
    [("ccsds", LAYERED, 3.5), ("ccsds", "bp:iterations=20", 3.5), ("bch:n=127,k=64", None, 5)],
)
def test_decoder_on_proposals(benchmark, code, decoder, ebn0_db):
    """The frames that annealing feeds it: near failure, on either side."""
    model = model_at(ebn0_db, code, decoder)
    population = population_of(model)
    proposed = model.path().step.propose(population.frames, None, 1.0, 0.3, seeded_stream(1))
    population.frames.noise[...] = proposed["noise"]
    words = benchmark(model.decoder.decode, padded_copy(model.llrs(population.frames)))
    assert 0 < words.any(axis=1).mean() < 1


@pytest.mark.parametrize("kind", ["mild", "step", "radius", "subset"])
def test_annealing_step_without_the_decoder(benchmark, monkeypatch, kind):
    model = model_at(5, "bch:n=127,k=64")
    population, words = population_of(model), padded((FRAMES, 127), np.uint8)
    words[::4] = 1
    monkeypatch.setattr(model.decoder, "decide", lambda llrs: (words, None))

    def step():
        population.cool(1.0)
        return population.move(moves[kind], 0.3)

    moves = {move.name: move for move in model.path().moves}
    assert benchmark(step) == 0.25
