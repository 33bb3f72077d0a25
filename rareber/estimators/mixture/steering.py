"""Components shaped to the iterative decoder of a product of single parity checks.

That decoder reaches a wrong word from much nearer than halfway, where the word's own noise is
uneven in just the way that the bits around it happen to favour. No translation covers that: in
five dimensions the scores have a relative variance of millions, and a run misses most of the rate.

A lightest word is a cube, and every check on it holds two of its bits. So once the other bits are
drawn, each such check is a fixed coupling between two, and the cube can be decoded on its own, a
thousand times faster than the frame. A small population is annealed on that model from halfway
back to the true law, and one member goes to the real decoder with the population's weight.
The model only steers: where it is wrong, the variance suffers and the mean does not.
"""

import math

import numpy as np

from rareber.codes.classic import ProductCode
from rareber.decoders.bp_sweeps import SATURATION, sum_product_sweep, sweep_work
from rareber.estimators.mixture.centres import log_sum
from rareber.estimators.mixture.product import ProductWords
from rareber.estimators.mixture.product_word import anneal_cube, cube_fails
from rareber.numerics.buffers import Array, padded_copy, scratch
from rareber.numerics.simd import LANES
from rareber.numerics.stream import Stream

# After this many passes along an axis, the cube's fate is sealed.
_MODELLED_PASSES = 10
# Frames that keep the plain translation, and count only where the model sees no failure at all.
_UNSTEERED = 0.1
# The model is also run with the noise pushed on, by enough to raise the rate by e^leniency.
_LENIENCIES = 0.4 * np.arange(LANES)
_LENIENCY_SHARES = np.exp(-2 * _LENIENCIES) / np.exp(-2 * _LENIENCIES).sum()
_STAGES_PER_DEVIATION = 6
# Each coupling J multiplies a cube's rate by roughly exp(this · T(T − 1)), with T = tanh(J/2).
_WEAKNESS = 0.4


def _gallager(sizes: Array) -> Array:
    """−ln tanh(x/2), which is its own inverse."""
    return np.log1p(2 / np.expm1(np.clip(sizes, 1e-300, 690.0)))


def _pick_weak(couplings: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw `count` words of each frame, by how weak their couplings are, with ln of weights."""
    soft = np.tanh(couplings / 2)
    logs = _WEAKNESS * (soft * (soft - 1)).sum(axis=(2, 3), dtype=np.float64)
    logs -= log_sum(logs)[:, None]
    picked = (logs[:, None] + rng.gumbel(size=(len(logs), count, logs.shape[1]))).argmax(axis=2)
    return picked, -np.take_along_axis(logs, picked, axis=1) - math.log(logs.shape[1])


class Steering:
    def __init__(
        self, code: ProductCode, words: ProductWords, margin: float, iterations: int
    ) -> None:
        self._words, self._margin, matrix = words, margin, code.parity_check
        self._graph = matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32) * LANES
        rounds = min(iterations, math.ceil(_MODELLED_PASSES / code.dims))
        self._passes = rounds * code.dims
        # Iterations beyond the model's pool the beliefs of the whole cube.
        self._deciding = 1 if rounds == iterations else words.distance
        root = math.sqrt(words.distance)
        self._pushes = (_LENIENCIES / root / max(margin * root, 1)).astype(np.float32)
        self._stages = math.ceil(_STAGES_PER_DEVIATION * margin * root)

    def _weak_words(
        self, noise: Array, supports: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """Decode up to 16 frames, and pick some of the words `supports` `(frames, words, bits)`.

        It gives their supports, the logarithms of their weights, and their couplings `(frames,
        words, passes, bits)`: the box-plus of the other bits on each line of a cube.
        """
        (frames, n), side, dims = noise.shape, self._words.side, self._words.dims
        starts, places = self._graph
        lanes, lines = np.arange(frames).reshape(-1, 1, 1, 1), n // side
        beliefs = scratch("steering.beliefs", (n, LANES))
        messages = scratch("steering.messages", (places.size, LANES))
        work = sweep_work(side)
        beliefs[:, frames:] = 0
        beliefs[:, :frames] = (2 * self._margin * (self._margin - noise)).T
        corners = np.arange(supports.shape[2])
        couplings = np.zeros((*supports.shape[:2], self._passes, corners.size), np.float32)
        for turn in range(self._passes):
            axis, stride, fresh = turn % dims, side ** (turn % dims), turn < dims
            ends = corners[corners >> axis & 1 == 0]
            first, second = supports[..., ends, None], supports[..., ends + (1 << axis), None]
            checks = axis * lines + first // (stride * side) * stride + first % stride
            edges = checks * side + np.arange(side)
            members = places[edges] // LANES
            inputs = beliefs[members, lanes] - (0.0 if fresh else messages[edges, lanes])
            outside = (members != first) & (members != second)
            inputs = np.where(outside, inputs.astype(np.float64), np.inf)
            signs = 1 - 2 * ((inputs < 0).sum(axis=-1) % 2)
            couplings[:, :, turn, ends] = signs * _gallager(_gallager(abs(inputs)).sum(axis=-1))
            if turn + 1 == dims:
                picked, log_weights = _pick_weak(couplings[:, :, :dims], corners.size // 4, rng)
                supports, couplings = (a[lanes[..., 0, 0], picked] for a in (supports, couplings))
            if turn + 1 < self._passes:
                graph = starts[axis * lines : (axis + 1) * lines + 1], places
                new = fresh * ((1 << LANES) - 1)
                sum_product_sweep(*graph, beliefs, beliefs, messages, work, new, True, SATURATION)
        return supports, log_weights, couplings

    def _anneal(
        self, couplings: Array, log_weights: Array, stream: Stream
    ) -> tuple[int, Array, float]:
        """One of the words and a failure of it, with ln of the mean mass of all their failures."""
        rng, size = stream.numpy, self._words.distance
        push = rng.choice(self._pushes, p=_LENIENCY_SHARES)
        cubes = scratch("steering.cubes", (len(couplings), 3, size, LANES))
        logs = log_weights.copy()
        for word, own in enumerate(couplings):
            model, uniforms = (own, self._margin, self._deciding), rng.random(self._stages + 1)
            logs[word] += anneal_cube(
                model, push, uniforms, stream.words, cubes[word], self._work()
            )
        word = int(np.argmax(logs + rng.gumbel(size=logs.size)))
        cube = cubes[word, 0, :, rng.integers(LANES)].copy()
        return word, cube, np.logaddexp.reduce(logs) - math.log(logs.size)

    def _work(self) -> Array:
        return scratch("steering.model", (self._words.dims + 1, self._words.distance, LANES))

    def _reach(self, couplings: Array, cube: Array) -> float:
        """The chance of a leniency at which the model fails on this noise."""
        copies = padded_copy(np.repeat(cube[:, None], LANES, axis=1))
        model = couplings, self._margin, self._deciding
        failing = cube_fails(model, copies, padded_copy(self._pushes), self._work())
        return float(_LENIENCY_SHARES @ (failing >> np.arange(LANES) & 1))

    def move(self, noise: Array, bits: Array, translation: float, stream: Stream) -> Array:
        """Draw a word through each bit, and its noise, in up to 16 frames of plain noise.

        It returns the logarithms of the factors by which the frames count as draws from their
        word's translated component.
        """
        rng, size, step = stream.numpy, self._words.distance, translation * self._margin
        # Surroundings differ more the larger the cube, and one frame holds those of many words.
        offered = self._words.supports(rng, bits.repeat(size**2 // 8)).reshape(len(bits), -1, size)
        supports, log_weights, all_couplings = self._weak_words(noise, offered, rng)
        corrections = np.full(len(bits), -np.inf)
        for row, couplings in enumerate(all_couplings):
            if rng.random() < _UNSTEERED:
                word, cube = 0, rng.normal(step, 1, size).astype(np.float32)
                if not self._reach(couplings[word], cube):
                    corrections[row] = log_weights[row, word] - math.log(_UNSTEERED)
            else:
                word, cube, log_mass = self._anneal(couplings, log_weights[row], stream)
                if reach := self._reach(couplings[word], cube):
                    component = step * cube.sum(dtype=np.float64) - step**2 * size / 2
                    corrections[row] = log_mass + component - math.log(reach * (1 - _UNSTEERED))
            noise[row, supports[row, word]] = cube
        return corrections
