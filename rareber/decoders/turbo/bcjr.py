"""The BCJR algorithm on the 8-state trellis of LTE, with one frame in each of 16 lanes.

Metrics are costs, as in `decoders.costs`. A state is the register (w1, w2, w3), with w1 highest.
States 2j and 2j + 1 both lead to j and 4 + j. The branches 2j → j and 2j + 1 → 4 + j send
(x, z) = (w2, w1), and the two that cross send the complement.

`exact` is True for log-MAP and None for max-log, so that numba compiles each rule on its own.
"""

from typing import TypeAlias

import numpy as np

from rareber.codes.turbo import MEMORY
from rareber.decoders.costs import NEGLIGIBLE_GAP, bit_costs
from rareber.numerics.buffers import Array
from rareber.numerics.elementary import decay, log
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import LANES, Vec, lanes_of, load, minimum, select, splat, store, view

STATES = 8
# Forward metrics are kept once in so many steps, and found again for one window at a time.
# That changes no number, and keeps a long block within the cache.
WINDOW = 32
Metrics: TypeAlias = tuple[Vec, Vec, Vec, Vec, Vec, Vec, Vec, Vec]
Branches: TypeAlias = tuple[Vec, Vec, Vec, Vec]


@inlined
def _either(a: Vec, b: Vec, exact: bool | None) -> Vec:
    """−ln(e^−a + e^−b), or the smaller cost alone."""
    if exact is None:
        # These costs are never negative, so they compare as their bits do, which is faster.
        return view(minimum(view(a, np.int32), view(b, np.int32)), np.float32)
    return minimum(a, b) - log(1.0 + decay(minimum(abs(a - b), NEGLIGIBLE_GAP)))


@inlined
def _butterfly(a: Vec, b: Vec, straight: Vec, crossed: Vec, exact: bool | None) -> tuple[Vec, Vec]:
    return _either(a + straight, b + crossed, exact), _either(a + crossed, b + straight, exact)


@inlined
def _branches(llr: Vec, parity: Vec) -> Branches:
    """The costs of (x, z) = 00, 01, 10 and 11."""
    (x0, x1), (z0, z1) = bit_costs(llr), bit_costs(parity)
    return x0 + z0, x0 + z1, x1 + z0, x1 + z1


@inlined
def _forward(m: Metrics, g: Branches, exact: bool | None) -> Metrics:
    n0, n4 = _butterfly(m[0], m[1], g[0], g[3], exact)
    n1, n5 = _butterfly(m[2], m[3], g[2], g[1], exact)
    n2, n6 = _butterfly(m[4], m[5], g[1], g[2], exact)
    n3, n7 = _butterfly(m[6], m[7], g[3], g[0], exact)
    return n0, n1, n2, n3, n4, n5, n6, n7


@inlined
def _backward(m: Metrics, g: Branches, exact: bool | None) -> Metrics:
    n0, n1 = _butterfly(m[0], m[4], g[0], g[3], exact)
    n2, n3 = _butterfly(m[1], m[5], g[2], g[1], exact)
    n4, n5 = _butterfly(m[2], m[6], g[1], g[2], exact)
    n6, n7 = _butterfly(m[3], m[7], g[3], g[0], exact)
    return n0, n1, n2, n3, n4, n5, n6, n7


@inlined
def _extrinsic(before: Metrics, after: Metrics, parity: Vec, exact: bool | None) -> Vec:
    """The LLR of a step's input x from all but its own LLR."""
    straight0, crossed0 = _butterfly(before[0], before[1], after[0], after[4], exact)
    straight1, crossed1 = _butterfly(before[2], before[3], after[1], after[5], exact)
    straight2, crossed2 = _butterfly(before[4], before[5], after[2], after[6], exact)
    straight3, crossed3 = _butterfly(before[6], before[7], after[3], after[7], exact)
    z0, z1 = bit_costs(parity)
    zero = _either(straight0, crossed3, exact) + z0, _either(straight2, crossed1, exact) + z1
    one = _either(straight1, crossed2, exact) + z0, _either(straight3, crossed0, exact) + z1
    return _either(one[0], one[1], exact) - _either(zero[0], zero[1], exact)


@inlined
def _zero_state() -> Metrics:
    never = splat(np.float32(np.inf))
    return splat(np.float32(0.0)), never, never, never, never, never, never, never


@inlined
def _normalised(m: Metrics) -> Metrics:
    low = minimum(minimum(m[0], m[1]), minimum(m[2], m[3]))
    c = minimum(low, minimum(minimum(m[4], m[5]), minimum(m[6], m[7])))
    return m[0] - c, m[1] - c, m[2] - c, m[3] - c, m[4] - c, m[5] - c, m[6] - c, m[7] - c


@inlined
def _save(array: Array, row: int, metrics: Metrics) -> None:
    for state in range(STATES):
        store(array, (row * STATES + state) * LANES, metrics[state])


@inlined
def _saved(array: Array, row: int) -> Metrics:
    at = row * STATES * LANES
    return (
        load(array, at),
        load(array, at + LANES),
        load(array, at + 2 * LANES),
        load(array, at + 3 * LANES),
        load(array, at + 4 * LANES),
        load(array, at + 5 * LANES),
        load(array, at + 6 * LANES),
        load(array, at + 7 * LANES),
    )


@kernel
def half_iteration(
    order: Array,
    systematic: Array,
    parities: Array,
    extrinsics: Array,
    work: tuple[Array, Array, Array],
    decisions: Array,
    scales: Array,
    final: bool,
    exact: bool | None,
) -> None:
    """Replace the other decoder's `extrinsics` by this one's, and decide each bit.

    Step t of the trellis has the input order[t]. The last three are the tail, whose extrinsic
    LLRs stay zero. `scales` has a factor for each lane. A decision has one bit for each lane, and
    takes the extrinsic LLR without that factor if it is `final`. A tie follows the channel.
    """
    inputs, checkpoints, window = work
    k, scale = order.size - MEMORY, load(scales, 0)
    for time in range(order.size):
        place = order[time] * LANES
        store(inputs, time * LANES, load(systematic, place) + load(extrinsics, place))

    before, last = _zero_state(), (k - 1) // WINDOW
    for block in range(last):
        _save(checkpoints, block, before)
        for at in range(block * WINDOW * LANES, (block + 1) * WINDOW * LANES, LANES):
            before = _forward(before, _branches(load(inputs, at), load(parities, at)), exact)
        before = _normalised(before)
    _save(checkpoints, last, before)

    after = _zero_state()
    for at in range((k + MEMORY - 1) * LANES, (k - 1) * LANES, -LANES):
        after = _backward(after, _branches(load(inputs, at), load(parities, at)), exact)
    for block in range(last, -1, -1):
        first, end = block * WINDOW, min((block + 1) * WINDOW, k)
        before, after = _saved(checkpoints, block), _normalised(after)
        for time in range(first, end):
            _save(window, time - first, before)
            llr, parity = load(inputs, time * LANES), load(parities, time * LANES)
            before = _forward(before, _branches(llr, parity), exact)
        for time in range(end - 1, first - 1, -1):
            llr, parity = load(inputs, time * LANES), load(parities, time * LANES)
            extrinsic = _extrinsic(_saved(window, time - first), after, parity, exact)
            after = _backward(after, _branches(llr, parity), exact)
            bit, scaled = order[np.uint64(time)], extrinsic * scale
            store(extrinsics, bit * LANES, scaled)
            belief = llr + (extrinsic if final else scaled)
            belief = select(belief == 0.0, load(systematic, bit * LANES), belief)
            decisions[np.uint64(bit)] = lanes_of(belief <= 0.0)
