"""Proposals that are reversible under N(0, s²I), for rows of Gaussian coordinates.

Each has a `size` from 0, no change, to 1, a fresh draw. Each takes `fresh` draws of N(0, I), and
overwrites them with the proposal.
"""

import math

import numpy as np
from scipy.special import ndtri

from rareber.numerics.buffers import Array, padded, scratch
from rareber.numerics.elementary import flip_sign
from rareber.numerics.jit import kernel
from rareber.numerics.simd import LANES, fma, load, mask_of, select, splat, store, total, view
from rareber.numerics.stream import Stream, load_state, next_words, store_state

_ALL_POSITIVE = padded((0, 0))


def fresh_like(current: Array, stream: Stream, block: str = "noise") -> Array:
    return stream.normals(scratch(f"proposal.{block}", current.shape))


@kernel
def _blend(current: Array, pull: float, push: float, fresh: Array) -> None:
    for index in range(0, current.size, LANES):
        value = load(current, index)
        store(fresh, index, value + fma(value, -pull, load(fresh, index) * push))


def crank_nicolson(current: Array, scale: float, size: float, fresh: Array) -> Array:
    """z' = √(1 − β²)·z + β·s·ξ with β = size, as a change to z so that float32 keeps a tiny β."""
    _blend(current, size**2 / (1 + math.sqrt(1 - size**2)), size * scale, fresh)
    return fresh


@kernel
def _replace_some(current: Array, scale: float, below: int, words: Array, fresh: Array) -> None:
    state = load_state(words)
    for index in range(0, current.size, LANES):
        state, draws = next_words(state)
        store(fresh, index, select(draws < below, load(fresh, index) * scale, load(current, index)))
    store_state(words, state)


def redraw_subset(current: Array, scale: float, size: float, fresh: Array, stream: Stream) -> Array:
    """Each coordinate is drawn afresh with probability `size`."""
    _replace_some(current, scale, int(size * (2**32 - 1)), stream.words, fresh)
    return fresh


@kernel
def _replace_within(
    current: Array, scale: float, symbols: Array, low: float, high: float, fresh: Array
) -> None:
    for index in range(0, current.size, LANES):
        old, new = load(current, index), load(fresh, index) * scale
        signs = view(load(symbols, index), np.uint32) if symbols.size else splat(np.uint32(0))
        was, becomes = flip_sign(old, signs), flip_sign(new, signs)
        inside = (was > low) & (was < high) & (becomes > low) & (becomes < high)
        store(fresh, index, select(inside, new, old))


def redraw_mild(
    current: Array, scale: float, size: float, fresh: Array, outward: bool, symbols: Array | None
) -> Array:
    """Redraw the coordinates in a window of probability `size`, where the draw is in it too.

    The window holds the noise that does least harm: the noise nearest zero, or, if `outward`,
    that which points furthest along the symbol's sign. Most of the noise's energy is there and
    hardly matters to the decoder, so this refreshes the annealing weights in one decode.
    """
    low = -scale * ndtri(size if outward else (1 + size) / 2)
    signs = _ALL_POSITIVE if symbols is None else symbols
    _replace_within(current, scale, signs, low, math.inf if outward else -low, fresh)
    return fresh


@kernel
def _stretch(
    current: Array,
    energies: Array,
    size: float,
    scale: float,
    along: Array,
    across: Array,
    out: Array,
) -> None:
    width, push = current.shape[1], size * scale
    for row in range(len(current)):
        parallel = math.sqrt((1 - size**2) * energies[row]) + push * along[row]
        factor = math.sqrt((parallel**2 + push**2 * across[row]) / energies[row])
        for index in range(row * width, (row + 1) * width, LANES):
            store(out, index, load(current, index) * factor)


def redraw_radius(
    current: Array, energies: Array, scale: float, size: float, stream: Stream
) -> Array:
    """Keep the direction, and take the length that a Crank-Nicolson step would give.

    That length depends only on ξ's component along z and on the energy of the rest of ξ.
    """
    rows, width = current.shape
    along = stream.numpy.normal(0.0, 1.0, (rows,))
    across = stream.numpy.gamma((width - 1) / 2, 2.0, rows)
    proposal = scratch("proposal.noise", current.shape)
    _stretch(current, energies, size, scale, along, across, proposal)
    return proposal


@kernel
def keep_rows(proposal: Array, rows: Array, current: Array, energies: Array) -> None:
    """Copy these rows of `proposal` into `current`, and note each one's Σ z²."""
    width = current.shape[1]
    for row in rows:
        end = (row + 1) * width
        energy = splat(np.float32(0.0))
        for index in range(row * width, end, LANES):
            inside = mask_of((1 << min(end - index, LANES)) - 1)
            value = load(proposal, index)
            store(current, index, select(inside, value, load(current, index)))
            energy = select(inside, fma(value, value, energy), energy)
        energies[row] = total(energy)
