"""The model that steers: sum-product decoding of one word's bits alone, and annealing on it.

Arrays hold the cube's bits in rows, and 16 versions of its noise in the lanes.
"""

import math
from typing import TypeAlias

import numpy as np

from rareber.numerics.buffers import Array
from rareber.numerics.elementary import LN2, log
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import (
    LANES,
    Vec,
    convert,
    fma,
    lanes_of,
    load,
    mask_of,
    maximum,
    select,
    splat,
    store,
)
from rareber.numerics.stream import fill_normals, load_state, next_normals, next_words, store_state

# The couplings `(passes, bits)`, the margin, and how many first bits decide.
Model: TypeAlias = tuple[Array, float, int]
_MOVES_PER_STAGE = 6


@inlined
def _soft_size(x: Vec) -> Vec:
    """|x|/2 + ln(1 + e^−|x|), with a parabola for the logarithm, to within 0.05."""
    near = maximum(fma(abs(x), -1 / 3.4, 1.0), 0.0)
    return fma(near * LN2, near, abs(x) * 0.5)


@inlined
def _box_plus(llr: Vec, coupling: float) -> Vec:
    return _soft_size(llr + coupling) - _soft_size(llr - coupling)


@kernel
def cube_fails(model: Model, noise: Array, pushes: Array, work: Array) -> int:
    """The lanes in which the cube is decoded wrongly, with `pushes` added to all its noise."""
    couplings, margin, deciding = model
    size, dims = len(noise), len(work) - 1
    beliefs = work[dims]
    for place in range(0, noise.size, LANES):
        store(beliefs, place, (load(noise, place) + load(pushes, 0) - margin) * (-2 * margin))
    for turn in range(len(couplings)):
        messages, bit = work[turn % dims], 1 << turn % dims
        for index in range(size):
            if not index & bit:
                low, high = index * LANES, (index + bit) * LANES
                first, second = load(beliefs, low), load(beliefs, high)
                if turn >= dims:
                    first, second = first - load(messages, low), second - load(messages, high)
                to_first = _box_plus(second, couplings[turn, index])
                to_second = _box_plus(first, couplings[turn, index])
                store(messages, low, to_first)
                store(messages, high, to_second)
                store(beliefs, low, first + to_first)
                store(beliefs, high, second + to_second)
    return lanes_of(_sum_of_rows(beliefs, deciding) <= 0.0)


@inlined
def _sum_of_rows(rows: Array, count: int) -> Vec:
    total = splat(np.float32(0))
    for index in range(count):
        total += load(rows, index * LANES)
    return total


@kernel
def _resample(cubes: Array, weights: Array, uniform: float) -> None:
    """Systematic resampling of the lanes of cubes[0]."""
    spacing, source, reached = weights.sum() / LANES, 0, weights[0]
    for lane in range(LANES):
        while reached <= (lane + uniform) * spacing and source < LANES - 1:
            source += 1
            reached += weights[source]
        for index in range(cubes.shape[1]):
            cubes[1, index, lane] = cubes[0, index, source]
    for place in range(0, cubes[0].size, LANES):
        store(cubes[0], place, load(cubes[1], place))


@kernel
def _move(model: Model, centre: float, words: Array, cubes: Array, work: Array) -> None:
    """Two moves that keep N(centre, I) on the failures: across the word, and along it."""
    noise, proposal, pushes = cubes[0], cubes[1], cubes[2]
    size = len(noise)
    spread = min(0.7, 1.75 / math.sqrt(size))
    # The failures lie in a layer, which thins as the centre moves away.
    stride = 2 / (1.5 * math.sqrt(size) + (model[1] - centre) * size)
    for along in range(2):
        mean, allowed = _sum_of_rows(noise, size) / size, (1 << LANES) - 1
        if along:
            state, shift, _ = next_normals(load_state(words))
            state, drawn = next_words(state)
            store_state(words, state)
            shift *= stride
            log_uniform = log((convert(drawn, np.float32) + 0.5) * 2.0**-32)
            allowed = lanes_of(log_uniform < shift * (mean - centre + shift * 0.5) * -size)
            for place in range(0, noise.size, LANES):
                store(proposal, place, load(noise, place) + shift)
        else:
            fill_normals(words, proposal)
            drift, kept = _sum_of_rows(proposal, size) / size, math.sqrt(1 - spread**2)
            for place in range(0, noise.size, LANES):
                fresh = (load(proposal, place) - drift) * spread
                store(proposal, place, mean + (load(noise, place) - mean) * kept + fresh)
        taken = mask_of(allowed & cube_fails(model, proposal, pushes, work))
        for place in range(0, noise.size, LANES):
            store(noise, place, select(taken, load(proposal, place), load(noise, place)))


@kernel
def anneal_cube(
    model: Model, push: float, uniforms: Array, words: Array, cubes: Array, work: Array
) -> float:
    """Leave failures under the true law in cubes[0], and give ln of an estimate of their mass.

    The noise's mean goes from halfway to zero in one stage for each uniform but the first. The
    estimate times any function of a random lane is unbiased for that function's integral.
    """
    noise, margin, size, stages = cubes[0], model[1], cubes.shape[1], uniforms.size - 1
    fill_normals(words, noise)
    for place in range(0, noise.size, LANES):
        store(noise, place, load(noise, place) + margin)
    store(cubes[2], 0, splat(np.float32(push)))
    failing, weights = cube_fails(model, noise, cubes[2], work), np.empty(LANES)
    if not failing:
        return -math.inf
    for lane in range(LANES):
        weights[lane] = failing >> lane & 1
    log_mass, step = math.log(weights.sum() / LANES), margin / stages
    _resample(cubes, weights, uniforms[0])
    for stage in range(1, stages + 1):
        centre = step * (stages - stage)
        store(weights, 0, convert(_sum_of_rows(noise, size), np.float64))
        for lane in range(LANES):
            weights[lane] = math.exp(step * (size * (centre + step / 2) - weights[lane]))
        log_mass += math.log(weights.sum() / LANES)
        _resample(cubes, weights, uniforms[stage])
        for _ in range(_MOVES_PER_STAGE):
            _move(model, centre, words, cubes, work)
    return log_mass
