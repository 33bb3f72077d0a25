"""The Viterbi and BCJR algorithms on the minimal trellis of a block code, one bit a section.

An edge is numbered by the coefficients of the rows whose span covers its column, the row that ends
first in the lowest bit. So edge e enters state e, or state e >> 1 where a row ends.
"""

import numpy as np
from scipy.sparse import csr_array

from rareber.decoders.base import Decoder
from rareber.decoders.costs import NEGLIGIBLE_GAP, bit_costs, load_group, soft_minimum
from rareber.decoders.optimal.generator import MinimalSpan
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.elementary import exp, log
from rareber.numerics.jit import inlined, kernel
from rareber.numerics.simd import (
    LANES,
    Vec,
    convert,
    lanes_of,
    load,
    mask_of,
    minimum,
    select,
    splat,
    store,
)

_NO_FORK = -1


class Trellis:
    """`edges` holds 2 · source state + code bit. A row of `sections` holds

    its first edge, the first node that it enters, its count of states entered, whether a row ends
    (1 or 0), and the bit of the edge number that belongs to a row that starts here.
    """

    def __init__(self, basis: MinimalSpan) -> None:
        self.length = basis.rows.shape[1]
        self.nodes, self.widest = basis.nodes, 1 << int(basis.state_bits.max())
        self.sections = np.empty((self.length, 5), np.int64)
        self.edges = np.empty(basis.edges, np.uint32)
        first_edge, first_node = 0, 1
        for column in range(self.length):
            active = np.flatnonzero((basis.starts <= column) & (column <= basis.ends))
            edges = self.edges[first_edge : first_edge + (1 << active.size)]
            edges[0], fork, state_bit = 0, _NO_FORK, 2
            for place, row in enumerate(active):
                change = int(basis.rows[row, column])
                if basis.starts[row] == column:
                    fork = place
                else:
                    change, state_bit = change | state_bit, 2 * state_bit
                edges[1 << place : 2 << place] = edges[: 1 << place] ^ change
            merges = int(column in basis.ends[active[:1]])
            self.sections[column] = first_edge, first_node, edges.size >> merges, merges, fork
            first_edge, first_node = first_edge + edges.size, first_node + (edges.size >> merges)


@inlined
def _price(llr: Vec, prices: Array) -> None:
    zero, one = bit_costs(llr)
    store(prices, 0, zero)
    store(prices, LANES, one)


@inlined
def _extend(metrics: Array, first: int, prices: Array, entry: np.uint32) -> Vec:
    """The cost up to an edge's source, plus that of its bit."""
    edge = np.int64(entry)
    return load(metrics, (first + (edge >> 1)) * LANES) + load(prices, (edge & 1) * LANES)


@kernel
def _survivors(
    sections: Array, edges: Array, channel: Array, prices: Array, metrics: Array, decisions: Array
) -> None:
    """Merging edges differ in their bit, so a tie can follow the channel. That favours no word."""
    old, new = 0, metrics.shape[1]
    store(metrics, 0, splat(np.float32(0)))
    for column in range(len(sections)):
        first_edge, first_node, states, merges, _ = sections[column]
        llr = load(channel, column * LANES)
        _price(llr, prices)
        ones = lanes_of(llr <= 0.0)
        for state in range(states):
            edge = edges[np.uint64(first_edge + (state << merges))]
            cost = _extend(metrics, old, prices, edge)
            if merges:
                odd = _extend(metrics, old, prices, edges[np.uint64(first_edge + 2 * state + 1)])
                odd_agrees = mask_of(ones ^ -np.int64(edge & 1))
                chosen = (odd < cost) | ((odd == cost) & odd_agrees)
                decisions[np.uint64(first_node + state)] = lanes_of(chosen)
                cost = minimum(odd, cost)
            store(metrics, (new + state) * LANES, cost)
        old, new = new, old


@kernel
def _most_likely(
    llrs: Array,
    messages: Array,
    tables: tuple[Array, Array, Array, Array],
    buffers: tuple[Array, Array, Array, Array, Array, Array],
) -> None:
    sections, edges, sum_starts, summed_rows = tables
    channel, prices, metrics, decisions, coefficients, bits = buffers
    k = messages.shape[1]
    states = np.zeros(LANES, np.int64)
    for first in range(0, len(llrs), LANES):
        count = load_group(llrs, first, channel)
        _survivors(sections, edges, channel, prices, metrics, decisions)
        row = k
        for column in range(len(sections) - 1, -1, -1):
            first_edge, first_node, _, merges, _ = sections[column]
            coefficient = np.int64(0)
            for lane in range(LANES):
                edge = states[lane]
                if merges:
                    odd = np.int64(decisions[np.uint64(first_node + edge)]) >> lane & 1
                    edge, coefficient = 2 * edge + odd, coefficient | odd << lane
                states[lane] = edges[np.uint64(first_edge + edge)] >> 1
            if merges:
                row -= 1
                coefficients[row] = coefficient
        for bit in range(k):
            bits[bit] = 0
            for term in range(sum_starts[bit], sum_starts[bit + 1]):
                bits[bit] ^= coefficients[summed_rows[term]]
        for lane in range(count):
            for bit in range(0, k, LANES):
                ones = convert((load(bits, bit) >> lane) & 1, np.uint8)
                store(messages, (first + lane) * k + bit, ones)


class TrellisMl(Decoder):
    """The cheapest path of the minimal trellis (Wolf, 1978; McEliece, 1996)."""

    spec = "ml"
    most_likely_word = True
    returns_words = False
    symmetric = symmetric_with_ties = scale_free = True

    def __init__(self, basis: MinimalSpan) -> None:
        self._trellis = trellis = Trellis(basis)
        self._k = len(basis.rows)
        sums = csr_array(basis.messages.T)
        starts, rows = sums.indptr.astype(np.int64), sums.indices.astype(np.uint32)
        self._tables = trellis.sections, trellis.edges, starts, rows

    def decode(self, llrs: Array) -> Array:
        trellis = self._trellis
        messages = scratch("ml.messages", (len(llrs), self._k), np.uint8)
        buffers = (
            scratch("ml.channel", (trellis.length, LANES)),
            scratch("ml.prices", (2, LANES)),
            scratch("ml.metrics", (2, trellis.widest, LANES)),
            scratch("ml.decisions", (trellis.nodes,), np.uint16),
            scratch("ml.coefficients", (self._k,), np.uint16),
            scratch("ml.bits", (self._k,), np.uint16),
        )
        _most_likely(llrs, messages, self._tables, buffers)
        return messages


@kernel
def _forward(sections: Array, edges: Array, channel: Array, prices: Array, alphas: Array) -> None:
    old = 0
    store(alphas, 0, splat(np.float32(0)))
    for column in range(len(sections)):
        first_edge, first_node, states, merges, _ = sections[column]
        _price(load(channel, column * LANES), prices)
        for state in range(states):
            edge = first_edge + (state << merges)
            cost = _extend(alphas, old, prices, edges[np.uint64(edge)])
            if merges:
                cost = soft_minimum(cost, _extend(alphas, old, prices, edges[np.uint64(edge + 1)]))
            store(alphas, (first_node + state) * LANES, cost)
        old = first_node


@kernel
def _bit_posterior(edges: Array, merges: int, alphas: Array, betas: Array, work: Array) -> None:
    """work[0] and work[1] become the soft minima of α + β over the edges of bit 0 and of bit 1.

    Each sum is taken relative to its own largest term, so neither underflows.
    """
    for bit in range(2):
        store(work, bit * LANES, splat(np.float32(np.inf)))
        store(work, (2 + bit) * LANES, splat(np.float32(0)))
    for summing in range(2):
        for index in range(edges.size):
            edge = np.int64(edges[index])
            cost = load(alphas, (edge >> 1) * LANES) + load(betas, (index >> merges) * LANES)
            least = (edge & 1) * LANES
            if summing:
                term = exp(-minimum(cost - load(work, least), NEGLIGIBLE_GAP))
                store(work, least + 2 * LANES, load(work, least + 2 * LANES) + term)
            else:
                store(work, least, minimum(cost, load(work, least)))
    for index in range(0, 2 * LANES, LANES):
        mass = load(work, index + 2 * LANES)
        store(work, index, load(work, index) - log(select(mass > 0.0, mass, 1.0)))


@kernel
def _posteriors(
    llrs: Array,
    posteriors: Array,
    tables: tuple[Array, Array, Array, Array],
    buffers: tuple[Array, Array, Array, Array, Array, Array],
) -> None:
    sections, edges, sent_columns, output_of = tables
    received, channel, prices, alphas, betas, work = buffers
    for index in range(0, channel.size, LANES):
        store(channel, index, splat(np.float32(0)))
    for first in range(0, len(llrs), LANES):
        count = load_group(llrs, first, received)
        for bit in range(sent_columns.size):
            store(channel, sent_columns[bit] * LANES, load(received, bit * LANES))
        _forward(sections, edges, channel, prices, alphas)
        later, earlier = betas[0], betas[1]
        store(later, 0, splat(np.float32(0)))
        for column in range(len(sections) - 1, -1, -1):
            first_edge, first_node, states, merges, fork = sections[column]
            here = edges[first_edge : first_edge + (states << merges)]
            sources = here.size if fork == _NO_FORK else here.size // 2
            _price(load(channel, column * LANES), prices)
            if output_of[column] >= 0:
                _bit_posterior(here, merges, alphas[first_node - sources :], later, work)
                zero, one = load(work, 0) + load(prices, 0), load(work, LANES) + load(prices, LANES)
                store(work, 0, one - zero)
                for lane in range(count):
                    posteriors[first + lane, output_of[column]] = work[0, lane]
            for state in range(sources):
                edge = state if fork == _NO_FORK else state + (state >> fork << fork)
                cost = _retreat(later, merges, prices, here, edge)
                if fork != _NO_FORK:
                    other = _retreat(later, merges, prices, here, edge + (1 << fork))
                    cost = soft_minimum(cost, other)
                store(earlier, state * LANES, cost)
            later, earlier = earlier, later


@inlined
def _retreat(betas: Array, merges: int, prices: Array, edges: Array, edge: int) -> Vec:
    """The cost from an edge's target on, plus that of its bit."""
    bit = np.int64(edges[np.uint64(edge)]) & 1
    return load(betas, (edge >> merges) * LANES) + load(prices, bit * LANES)


class TrellisPosteriors:
    """The algorithm of Bahl, Cocke, Jelinek and Raviv (1974), on costs.

    The channel's bits are the columns `sent`, and column wanted[i] gives output outputs[i].
    """

    def __init__(self, basis: MinimalSpan, sent: Array, wanted: Array, outputs: Array) -> None:
        self._trellis = trellis = Trellis(basis)
        output_of = np.full(trellis.length, -1)
        output_of[wanted] = outputs
        self._tables = trellis.sections, trellis.edges, sent.astype(np.int64), output_of

    def __call__(self, llrs: Array, posteriors: Array) -> None:
        trellis = self._trellis
        buffers = (
            scratch("map.received", (llrs.shape[1], LANES)),
            scratch("map.channel", (trellis.length, LANES)),
            scratch("map.prices", (2, LANES)),
            scratch("map.alphas", (trellis.nodes, LANES)),
            scratch("map.betas", (2, trellis.widest, LANES)),
            scratch("map.work", (4, LANES)),
        )
        _posteriors(llrs, posteriors, self._tables, buffers)
