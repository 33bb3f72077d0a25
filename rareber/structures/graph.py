"""A code's Tanner graph, as the searches walk it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import block_diag, csr_array

from rareber.codes.base import Code
from rareber.codes.concatenation import Concatenated
from rareber.codes.crc import without_crc
from rareber.codes.rate_matching import RateMatched
from rareber.numerics.buffers import Array

# Where each check's nodes start, those nodes, and the same for each node's checks.
Adjacency = tuple[Array, Array, Array, Array]


@dataclass(frozen=True)
class Graph:
    """Nodes are the columns of `matrix`. A rate-matched code sends some never, and some often."""

    matrix: csr_array
    # The node of each bit that is sent.
    nodes: Array

    @property
    def size(self) -> int:
        return int(self.matrix.shape[1])

    @property
    def is_sparse(self) -> bool:
        """Whether a typical node shares two checks with few others, so that paths mean much."""
        degrees = np.diff(self.matrix.indptr).astype(float)
        return bool(self.matrix.shape[0] > 1 and (degrees**2).sum() <= 2 * self.size**2)

    @cached_property
    def adjacency(self) -> Adjacency:
        by_check, by_node = self.matrix, self.matrix.tocsc()
        parts = by_check.indptr, by_check.indices, by_node.indptr, by_node.indices
        starts, nodes, node_starts, checks = (part.astype(np.int32) for part in parts)
        return starts, nodes, node_starts, checks

    @cached_property
    def copies(self) -> Array:
        """The sent bits of each node, filled out with −1."""
        order = np.argsort(self.nodes, kind="stable")
        turns = np.arange(order.size) - np.searchsorted(self.nodes[order], self.nodes[order])
        copies = np.full((self.size, turns.max() + 1), -1, np.int32)
        copies[self.nodes[order], turns] = order
        return copies

    def sent_bits(self, sets: Array) -> Array:
        """The sorted sent bits of each row of nodes. All rows must have equally many."""
        bits = self.copies[sets].reshape(len(sets), -1)
        return np.sort(bits[bits >= 0].reshape(len(sets), -1), axis=1)


def graph_of(code: Code) -> Graph | None:
    """None for a code that has no parity-check matrix.

    Under an outer code it is the graph of the inner LDPC words, whose floor may get through.
    """
    if isinstance(code, Concatenated):
        if code.inner.default_decoder != "bp" or (one := graph_of(code.inner)) is None:
            return None
        nodes = one.size * np.arange(code.inner_words)[:, None] + one.nodes
        return Graph(block_diag([one.matrix] * code.inner_words, format="csr"), nodes.ravel())
    code = without_crc(code)
    if isinstance(code, RateMatched):
        return Graph(code.graph.parity_check, code.nodes)
    return None if code.parity_check is None else Graph(code.parity_check, np.arange(code.n))
