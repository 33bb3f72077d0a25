"""Iterative decoding of product codes."""

import functools

import numpy as np

from rareber import spec
from rareber.codes import Code
from rareber.codes.classic import LONGEST_SOFT_HAMMING, HammingCode, ProductCode, SingleParityCheck
from rareber.decoders.base import Decoder
from rareber.decoders.bp import bp
from rareber.decoders.hamming_lines import extrinsic_llrs
from rareber.errors import InputError
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.lanes import rows_to_lanes
from rareber.numerics.simd import LANES, Vec, lanes_of, load, maximum, minimum, select, store

# No LLR exceeds this, so that no sum of them overflows float32.
_LARGEST = 1e30


@inlined
def _bounded(llr: Vec) -> Vec:
    return minimum(maximum(llr, -_LARGEST), _LARGEST)


@inlined
def _belief(channel: Array, extrinsic: Array, bit: int, without: int) -> Vec:
    """A bit's channel LLR, plus what every dimension but one says about it."""
    dims = extrinsic.shape[1]
    belief = _bounded(load(channel, bit * LANES))
    for dim in range(dims):
        if dim != without:
            belief += load(extrinsic, (bit * dims + dim) * LANES)
    return belief


@kernel
def _iterate(
    syndromes: Array, channel: Array, extrinsic: Array, work: tuple[Array, Array, Array]
) -> None:
    line, paths, sums = work
    inputs, outputs = line[0], line[1]
    side, dims, stride = syndromes.size, extrinsic.shape[1], 1
    for dim in range(dims):
        for block in range(0, len(channel), side * stride):
            for first in range(block, block + stride):
                for i in range(side):
                    store(inputs, i * LANES, _belief(channel, extrinsic, first + i * stride, dim))
                extrinsic_llrs(syndromes, inputs, paths, sums, outputs)
                for i in range(side):
                    place = ((first + i * stride) * dims + dim) * LANES
                    store(extrinsic, place, _bounded(load(outputs, i * LANES)))
        stride *= side


@kernel
def _decide(channel: Array, extrinsic: Array, decisions: Array) -> None:
    """A belief of exactly zero follows the channel, which treats all codewords alike."""
    for bit in range(decisions.size):
        belief = _belief(channel, extrinsic, bit, -1)
        decisions[bit] = lanes_of(select(belief == 0.0, load(channel, bit * LANES), belief) <= 0.0)


@kernel
def _unsatisfied(starts: Array, bits: Array, decisions: Array) -> int:
    """The lanes whose decisions are no codeword."""
    lanes = 0
    for check in range(starts.size - 1):
        parity = 0
        for edge in range(starts[check], starts[check + 1]):
            parity ^= decisions[bits[edge]]
        lanes |= parity
    return lanes


@kernel
def _decode(
    llrs: Array,
    words: Array,
    code: tuple[Array, Array, Array],
    buffers: tuple[Array, Array, Array],
    work: tuple[Array, Array, Array],
    iterations: int,
    early_stop: bool,
) -> None:
    syndromes, starts, bits = code
    channel, extrinsic, decisions = buffers
    frames, n = llrs.shape
    rows = np.empty(LANES, np.int64)
    for first in range(0, frames, LANES):
        for lane in range(LANES):
            rows[lane] = min(first + lane, frames - 1) * n
        rows_to_lanes(llrs, rows, channel)
        extrinsic[:] = 0.0
        active, left = (1 << min(LANES, frames - first)) - 1, iterations
        while active:
            _iterate(syndromes, channel, extrinsic, work)
            left -= 1
            if left and not early_stop:
                continue
            _decide(channel, extrinsic, decisions)
            done = active & ~_unsatisfied(starts, bits, decisions) if left else active
            active ^= done
            for lane in range(LANES):
                if done >> lane & 1:
                    word = words[first + lane]
                    for bit in range(n):
                        word[bit] = decisions[bit] >> lane & 1


class _HammingProduct(Decoder):
    # The trellis adds in an order that depends on the word, and rounding may then settle a tie.
    symmetric = True

    def __init__(self, code: ProductCode | HammingCode, iterations: int, early_stop: bool) -> None:
        component, self._dims = (
            (code.component, code.dims) if isinstance(code, ProductCode) else (code, 1)
        )
        checks, matrix = component.parity_check.toarray(), code.parity_check
        syndromes = (1 << np.arange(len(checks), dtype=np.int64)) @ checks
        self._code = syndromes, matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32)
        self._settings = iterations, early_stop
        self.failure_cost = float(iterations) if early_stop else 1.0

    def decode(self, llrs: Array) -> Array:
        n, side = llrs.shape[1], self._code[0].size
        words = scratch("product.words", llrs.shape, np.uint8)
        buffers = (
            scratch("product.channel", (n, LANES)),
            scratch("product.extrinsic", (n, self._dims, LANES)),
            scratch("product.decisions", (n,), np.uint16),
        )
        work = (
            scratch("product.line", (2, side, LANES)),
            scratch("product.paths", (side + 2, side + 1, LANES), np.float64),
            scratch("product.sums", (2, side, 2, LANES), np.float64),
        )
        _decode(llrs, words, self._code, buffers, work, *self._settings)
        return words


def product(code: Code, *, iterations: int = 5, early_stop: bool = False) -> Decoder:
    """Iterative decoding of a product code, with exact MAP decoding of each line.

    This is the decoder of Rankin and Gulliver (2001) that Srinivasan and Wang use in their
    section IV-C. An iteration takes the dimensions d in turn, from the last axis to the first:

        E_d = MAP(L + Σ_{e≠d} E_e) − (L + Σ_{e≠d} E_e), on every line along d,

    with L the channel's LLRs. A bit is decided by the sign of L + Σ E_d. `early_stop` ends a
    frame after the first iteration that gives a codeword.
    """
    iterations = spec.whole_number("product iterations", iterations, 1, 100_000)
    if not isinstance(code, ProductCode | SingleParityCheck | HammingCode):
        raise InputError(
            f"product decodes spc and hamming codes and their products, not {code.spec}"
        )
    if isinstance(code, HammingCode) and code.n > LONGEST_SOFT_HAMMING:
        raise InputError(
            f"product takes Hamming codes up to n={LONGEST_SOFT_HAMMING}, not {code.n}: use bounded"
        )
    # One dimension has nothing to exchange.
    component, rounds = (code.component, iterations) if isinstance(code, ProductCode) else (code, 1)
    decoder: Decoder
    if isinstance(component, HammingCode) and not isinstance(code, SingleParityCheck):
        decoder = _HammingProduct(code, rounds, early_stop)
    else:
        # The sum-product rule is a single check's MAP rule, and H has its rows in this order.
        decoder = bp(code, rule="spa", schedule="layered", iterations=rounds, early_stop=early_stop)
    decoder.spec = spec.write("product", iterations=iterations, early_stop=early_stop)
    decoder.line_by_line, decoder.most_likely_bits = True, not isinstance(code, ProductCode)
    decoder.iterations = iterations
    decoder.limited = functools.partial(product, code, early_stop=early_stop)
    return decoder
