"""Noise whose noisiest segment has its harmful energy in a given bin.

A coordinate is harmful if its noise points at a neighbouring level: always at an inner level,
whose size is under `outer`, and otherwise if it points towards zero.
"""

import math

import numpy as np

from rareber.estimators.hsmc.chi_square import mix, next_uniforms, radius_between
from rareber.estimators.hsmc.rows import before
from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import LANES, Vec, convert, load, select, splat, store, total
from rareber.numerics.stream import State, load_state, next_normals, next_words, store_state

# The narrow-bin rule can ask for a segment quieter than any draw. The bin's edge then has to do.
_MOST_NARROW_TRIES = 1000


@inlined
def _harmful(value: Vec, symbols: Array, outer: float, index: int) -> Vec:
    if not symbols.size:
        return value < 0.0
    symbol = load(symbols, index)
    return (value * symbol < 0.0) | (abs(symbol) < outer)


@inlined
def _inner_count(symbols: Array, outer: float, start: int, stop: int) -> int:
    count = splat(np.int32(0))
    for index in range(start, stop if outer else start, LANES):
        count += convert((abs(load(symbols, index)) < outer) & before(stop, index), np.int32)
    return total(count)


@inlined
def _harm(noise: Array, symbols: Array, outer: float, start: int, stop: int) -> tuple[int, float]:
    """The count of harmful coordinates, and their energy."""
    count, energy = splat(np.int32(0)), splat(np.float32(0.0))
    for index in range(start, stop, LANES):
        value = load(noise, index)
        harmful = _harmful(value, symbols, outer, index)
        if index + LANES > stop:
            harmful &= before(stop, index)
        count += convert(harmful, np.int32)
        energy += select(harmful, value * value, 0.0)
    return total(count), total(energy)


@inlined
def _pick(cumulative: Array, last: int, uniform: float) -> int:
    """The first index at which `cumulative` reaches this share of cumulative[last]."""
    target, low = uniform * cumulative[last], 0
    while low < last:
        middle = (low + last) >> 1
        passed = cumulative[np.uint64(middle)] >= target
        low, last = low if passed else middle + 1, middle if passed else last
    return low


@kernel
def _weigh_segments(
    symbols: Array,
    outer: float,
    span: tuple[int, int, int],
    tails: Array,
    bin_: int,
    narrow: bool,
    work: tuple[Array, Array, Array],
) -> None:
    """Fill `leads` with the running sum of each segment's chance to be the one in the bin.

    The maximum is in the bin if some segment is, those before it are below the bin, and those
    after it are not above. These cases are disjoint, so their sum is the bin's probability.
    """
    first, last, length = span
    leads, not_above, cumulative = work
    all_below = 1.0
    for segment in range(leads.size):
        start = first + segment * length
        stop = min(start + length, last)
        sure = _inner_count(symbols, outer, start, stop)
        below, within = mix(tails, bin_, sure, stop - start - sure, cumulative)
        leads[segment], not_above[segment] = all_below * within, below + within
        all_below *= 1.0 if narrow else below
    none_above = 1.0
    for segment in range(leads.size - 1, -1, -1):
        leads[segment] *= none_above
        none_above *= 1.0 if narrow else not_above[segment]
    for segment in range(1, leads.size):
        leads[segment] += leads[segment - 1]


@kernel
def bin_chances(
    symbols: Array, outer: float, length: int, tails: Array, which: Array, chances: Array
) -> None:
    """The probability of each frame's bin, given its symbols."""
    width = symbols.size // which.size
    segments = -(-width // length)
    work = np.empty(segments), np.empty(segments), np.empty(length + 1)
    for frame in range(which.size):
        span = frame * width, (frame + 1) * width, length
        _weigh_segments(symbols, outer, span, tails, which[frame], False, work)
        chances[frame] = work[0][-1]


@inlined
def _flip_signs(
    noise: Array,
    symbols: Array,
    outer: float,
    span: tuple[int, int],
    surplus: int,
    state: State,
    places: Array,
) -> State:
    """Flip signs at random until there are `surplus` fewer harmful coordinates."""
    start, stop = span
    too_many, left = surplus > 0, abs(surplus)
    while left:
        state, drawn = next_words(state)
        store(places, 0, drawn)
        for lane in range(LANES):
            index = np.uint64(start + (np.int64(places[lane]) * (stop - start) >> 32))
            symbol = symbols[index] if symbols.size else np.float32(1.0)
            # An exact zero was counted as harmless. It is nudged that way, to have a sign to flip.
            value = noise[index] if noise[index] else np.float32(1e-15) * symbol
            flips = ((value * symbol < 0) == too_many) & (abs(symbol) >= outer) & (left > 0)
            noise[index] = value * np.float32(1 - 2 * flips)
            left -= flips
    return state


@inlined
def _scale_harm(
    noise: Array, symbols: Array, outer: float, start: int, stop: int, radius: float
) -> None:
    scale = radius / math.sqrt(max(_harm(noise, symbols, outer, start, stop)[1], 1e-36))
    for index in range(start, stop, LANES):
        value = load(noise, index)
        harmful = _harmful(value, symbols, outer, index)
        if index + LANES > stop:
            harmful &= before(stop, index)
        store(noise, index, select(harmful, value * scale, value))


@kernel
def shape_segments(
    noise: Array,
    symbols: Array,
    outer: float,
    length: int,
    tables: tuple[Array, Array],
    which: Array,
    narrow: bool,
    words: Array,
    chances: Array,
) -> None:
    """Shape flat white `noise` to each frame's bin, and fill `chances` as `bin_chances` does.

    With `narrow`, the chosen segment ignores the others and they stay under it: (68) and (69).
    """
    (edges, tails), state = tables, load_state(words)
    places = np.empty(LANES, np.uint32)
    width = noise.size // which.size
    segments = -(-width // length)
    work = np.empty(segments), np.empty(segments), np.empty(length + 1)
    leads, cumulative = work[0], work[2]
    mixed = (-1, -1)
    for frame in range(which.size):
        first, last, bin_ = frame * width, (frame + 1) * width, which[frame]
        if outer or bin_ != mixed[0]:
            _weigh_segments(symbols, outer, (first, last, length), tails, bin_, narrow, work)
        chances[frame] = leads[-1]
        state, for_segment, for_degrees = next_uniforms(state)
        lead = _pick(leads, segments - 1, for_segment)
        start = first + lead * length
        stop = min(start + length, last)
        sure = _inner_count(symbols, outer, start, stop)
        fair = stop - start - sure
        # A lone segment's mixture is in `cumulative` already.
        if segments > 1 and (outer or mixed != (bin_, fair)):
            mix(tails, bin_, sure, fair, cumulative)
        mixed = (bin_, fair)
        degrees = sure + _pick(cumulative, fair, for_degrees)
        low, high = edges[bin_], edges[bin_ + 1]
        radius = 0.0
        if degrees and high > 0:
            ends = math.sqrt(max(low, 0.0)), math.sqrt(high)
            state, radius = radius_between(degrees, ends[0], ends[1], state)
        surplus = _harm(noise, symbols, outer, start, stop)[0] - degrees
        state = _flip_signs(noise, symbols, outer, (start, stop), surplus, state, places)
        _scale_harm(noise, symbols, outer, start, stop, radius)
        for segment in range(segments):
            start = first + segment * length
            stop = min(start + length, last)
            limit, tries = radius**2 if narrow else low if segment < lead else high, 0
            while segment != lead and _harm(noise, symbols, outer, start, stop)[1] > limit:
                tries += 1
                if narrow and tries == _MOST_NARROW_TRIES:
                    limit = high
                for index in range(start, stop, LANES):
                    state, fresh, _ = next_normals(state)
                    store(noise, index, select(before(stop, index), fresh, load(noise, index)))
    store_state(words, state)
