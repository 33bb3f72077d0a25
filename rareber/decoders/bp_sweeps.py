"""One iteration of belief propagation on 16 frames at once.

A variable sends its belief less the check's last message. Each sweep takes beliefs from `old`
and adds the new messages into `new`. When both are one array, the schedule is layered.
`places` holds each edge's variable as a flat index into the beliefs. In the lanes of `fresh`,
a frame has just arrived, and the last messages count as zero.
"""

import numpy as np

from rareber.numerics.buffers import Array, scratch
from rareber.numerics.elementary import decay, flip_sign, log_ratio
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import (
    LANES,
    Vec,
    fma,
    load,
    mask_of,
    maximum,
    minimum,
    select,
    splat,
    store,
    view,
)

# No LLR or message exceeds this, so that no sum of them overflows float32.
SATURATION = 1e30
# Past this, e^−|x| nears float32's underflow, and the smallest input stands for the exact rule.
_EXACT_LIMIT = 64.0
_EXP_LIMIT = 80.0
_REDUCE_EVERY = 32


def sweep_work(degree: int) -> Array:
    """This thread's `work` for a sweep over checks of up to that degree."""
    return scratch("bp.work", (4, degree, LANES))


@inlined
def _gather(
    first: int, degree: int, places: Array, old: Array, messages: Array, fresh: Vec, inputs: Array
) -> tuple[Vec, Vec, Vec]:
    """Store a check's inputs, and find their two least magnitudes and their parity of signs."""
    # Magnitudes order like their bit patterns, and integer minima are the faster.
    least = second = view(splat(np.float32(SATURATION)), np.int32)
    signs = splat(np.uint32(0))
    for i in range(degree):
        last = select(fresh, 0.0, load(messages, (first + i) * LANES))
        value = load(old, places[np.uint64(first + i)]) - last
        store(inputs, i * LANES, value)
        signs ^= view(value, np.uint32)
        size = view(abs(value), np.int32)
        second = minimum(second, maximum(size, least))
        least = minimum(least, size)
    return view(least, np.float32), view(second, np.float32), signs


@kernel
def min_sum_sweep(
    starts: Array,
    places: Array,
    old: Array,
    new: Array,
    messages: Array,
    work: Array,
    fresh: int,
    layered: bool,
    scale: float,
    offset: float,
    clip: float,
) -> None:
    """|message| = scale · min |other inputs| − offset, kept within [0, clip]."""
    for check in range(starts.size - 1):
        first, degree = starts[check], starts[check + 1] - starts[check]
        least, second, signs = _gather(first, degree, places, old, messages, mask_of(fresh), work)
        usual = flip_sign(minimum(maximum(least * scale - offset, 0.0), clip), signs)
        for_least = flip_sign(minimum(maximum(second * scale - offset, 0.0), clip), signs)
        for i in range(degree):
            value = load(work, i * LANES)
            message = select(abs(value) == least, for_least, usual)
            message = flip_sign(message, view(value, np.uint32))
            store(messages, (first + i) * LANES, message)
            place = places[np.uint64(first + i)]
            store(new, place, (value if layered else load(new, place)) + message)


@inlined
def _joined(odd: Vec, even: Vec, odds: Vec, count: int) -> tuple[Vec, Vec]:
    """The fraction with one more input. Each can double its parts, so it is reduced at times."""
    if count & (_REDUCE_EVERY - 1) == _REDUCE_EVERY - 1:
        odd, even = odd / even, splat(np.float32(1.0))
    return fma(even, odds, odd), fma(odd, odds, even)


@kernel
def sum_product_sweep(
    starts: Array,
    places: Array,
    old: Array,
    new: Array,
    messages: Array,
    work: Array,
    fresh: int,
    layered: bool,
    clip: float,
) -> None:
    """tanh(|message|/2) = Π tanh(|other inputs|/2).

    In terms of the odds o = e^−|input|, two inputs combine as (o + o')/(1 + o·o'). Unlike tanh,
    which float32 rounds to 1 at an LLR of 17, odds stay accurate for reliable inputs. They are
    kept as fractions, odd over even, since divisions would take most of the time.
    """
    odds, odd_parts, even_parts = work[0].size, 2 * work[0].size, 3 * work[0].size
    for check in range(starts.size - 1):
        first, degree = starts[check], starts[check + 1] - starts[check]
        least, second, signs = _gather(first, degree, places, old, messages, mask_of(fresh), work)
        odd, even = splat(np.float32(0.0)), splat(np.float32(1.0))
        for i in range(degree):
            own = decay(minimum(abs(load(work, i * LANES)), _EXP_LIMIT))
            store(work, odds + i * LANES, own)
            store(work, odd_parts + i * LANES, odd)
            store(work, even_parts + i * LANES, even)
            odd, even = _joined(odd, even, own, i)
        odd, even = splat(np.float32(0.0)), splat(np.float32(1.0))
        for i in range(degree - 1, -1, -1):
            odd_before = load(work, odd_parts + i * LANES)
            even_before = load(work, even_parts + i * LANES)
            others = (
                fma(odd_before, odd, even_before * even),
                fma(odd_before, even, even_before * odd),
            )
            odd, even = _joined(odd, even, load(work, odds + i * LANES), i)
            store(work, odds + i * LANES, log_ratio(others[0], others[1]))
        for i in range(degree):
            value = load(work, i * LANES)
            smallest = select(abs(value) == least, second, least)
            exact = minimum(maximum(load(work, odds + i * LANES), 0.0), smallest)
            size = minimum(select(smallest > _EXACT_LIMIT, smallest, exact), clip)
            message = flip_sign(size, signs ^ view(value, np.uint32))
            store(messages, (first + i) * LANES, message)
            place = places[np.uint64(first + i)]
            store(new, place, (value if layered else load(new, place)) + message)
