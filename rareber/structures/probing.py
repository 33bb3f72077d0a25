"""The searches that use the decoder, behind BPSK in Gaussian noise."""

import math
from collections.abc import Callable

import numpy as np

from rareber.codes.rate_matching import RateMatched
from rareber.link.link import Link
from rareber.link.model import Frames, LinkModel
from rareber.link.snr import operating_points
from rareber.numerics.buffers import Array
from rareber.numerics.stream import Stream
from rareber.structures.catalogue import Kind, Orbit
from rareber.structures.explorer import Explorer
from rareber.structures.walks import LARGEST_SET

_WATERFALL_FRAMES, _WATERFALL_RATE = 64, 0.2
_WATERFALL_RANGE_DB, _WATERFALL_STEPS = (-4.0, 12.0), 6
# A push of 1 erases a bit, and one of 2 sends its opposite.
_HARDEST_PUSH, _BISECTIONS = 4.0, 9


def model_at(link: Link, ebn0_db: float) -> LinkModel:
    (snr,) = operating_points(link, ebn0_db, None, None)
    return LinkModel(link, snr, "codeword")


def waterfall_db(link: Link, stream: Stream, check: Callable[[], None]) -> float:
    """The Eb/N0 at which about a fifth of the frames fail."""
    low, high = _WATERFALL_RANGE_DB
    for _ in range(_WATERFALL_STEPS):
        check()
        middle = (low + high) / 2
        model = model_at(link, middle)
        failed = np.mean(model.evaluate(model.draw(stream, _WATERFALL_FRAMES)).wrong > 0)
        low, high = (middle, high) if failed > _WATERFALL_RATE else (low, middle)
    return high


def _harvest(explorer: Explorer, patterns: Array) -> None:
    """File the decoder's patterns of wrong bits: codewords, and small sets where it is stuck."""
    weights = patterns.sum(axis=1, dtype=int)
    for weight in np.unique(weights[weights > 0]):
        supports = patterns[weights == weight].nonzero()[1].reshape(-1, weight)
        explorer.add_codewords(supports, np.ones(len(supports)), "decoder")
        graph = explorer.graph
        if weight <= LARGEST_SET and graph.is_sparse and not isinstance(explorer.code, RateMatched):
            odd = explorer.catalogue.odd_checks(supports)
            # With more odd checks than this, the decoder was on its way elsewhere.
            stuck = (odd > 0) & (odd <= weight * graph.matrix.nnz / graph.size / 4)
            explorer.catalogue.add(supports[stuck], "decoder")


def sphere_search(
    explorer: Explorer, link: LinkModel, frames: int, stream: Stream, check: Callable[[], None]
) -> None:
    """The search of Srinivasan and Wang, section IV-A.

    The noise is uniform on the sphere of radius √d, for the least weight d so far, plus a
    Gaussian perturbation that makes up the link's noise power. What the decoder gives is kept
    if it is a codeword.
    """
    lightest = min((kind.weight for kind in explorer.catalogue.kinds() if not kind.b), default=1)
    radius = math.sqrt(lightest) / link.sigma
    perturbation = math.sqrt(max(1 - radius**2 / link.dimensions, 0.25))
    for done in range(0, frames, link.batch):
        check()
        drawn = link.draw(stream, min(link.batch, frames - done))
        directions = stream.numpy.standard_normal(drawn.noise.shape, np.float32)
        drawn.noise *= np.float32(perturbation)
        drawn.noise += directions * (radius / np.linalg.norm(directions, axis=1, keepdims=True))
        _harvest(explorer, link.wrong_words(drawn))


def measure(
    explorer: Explorer,
    link: LinkModel,
    orbits: list[tuple[Kind, Orbit]],
    stream: Stream,
    check: Callable[[], None],
) -> None:
    """Set each orbit's distance to failure: push its bits towards their opposites, by bisection.

    The other bits have no noise. The distance is the push's length, for symbols ±1.
    """
    frames = link.draw(stream, len(orbits))
    towards = np.zeros(frames.noise.shape, np.float32)
    for row, (_, orbit) in zip(towards, orbits, strict=True):
        row[explorer.graph.sent_bits(orbit.nodes[None])] = -1 / link.sigma
    if frames.symbols is not None:
        towards *= frames.symbols

    def pushed(pushes: Array) -> Frames:
        check()
        np.multiply(towards, pushes[:, None], out=frames.noise, casting="same_kind")
        return frames

    low, high = np.zeros(len(orbits)), np.full(len(orbits), _HARDEST_PUSH)
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        failed = link.evaluate(pushed(middle)).wrong > 0
        low, high = np.where(failed, low, middle), np.where(failed, middle, high)
    patterns = link.wrong_words(pushed(high))
    lengths = high * np.sqrt(np.count_nonzero(towards, axis=1))
    for (kind, orbit), length, failed in zip(orbits, lengths, patterns.sum(axis=1), strict=True):
        orbit.distance = float(length) if failed else math.inf
        kind.measured, kind.nearest = kind.measured + 1, min(kind.nearest, orbit.distance)
    _harvest(explorer, patterns)
