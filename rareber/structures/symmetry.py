"""Permutations of a Tanner graph's nodes that keep its checks, so that one find stands for many.

Cyclic shifts within blocks are tried first. Colour refinement then looks for a permutation that
takes one node to each of the others, which also serves shuffled columns and other groups.
"""

from collections.abc import Callable, Iterator

import numpy as np

from rareber.numerics.buffers import Array
from rareber.numerics.jit import inlined, kernel
from rareber.structures.graph import Adjacency, Graph

_MOST_ENTRIES = 1 << 24
_LARGEST_GROUP = 4096
# How many nodes may be singled out to tell all the others apart, and the images tried for each.
_DEEPEST, _BRANCHES = 4, 8
_MOST_SWEEPS = 24


@inlined
def scramble(value: int) -> int:
    """A hash of 64 bits, for which sums of hashes tell multisets apart."""
    value = (value ^ (value >> 31) ^ 0x2545F4914F6CDD1D) * 0x5851F42D4C957F2D
    value = (value ^ (value >> 29)) * 0x14057B7EF767814F
    return value ^ (value >> 32)


@kernel
def _sweep(adjacency: Adjacency, colours: Array) -> tuple[Array, int]:
    """Each node's colour mixed with those two edges away, and a hash of all the checks'."""
    starts, nodes, _, _ = adjacency
    mixed, trace = colours.copy(), 0
    for check in range(starts.size - 1):
        colour = 0
        for edge in range(starts[check], starts[check + 1]):
            colour += colours[nodes[edge]]
        colour = scramble(colour)
        trace += colour
        for edge in range(starts[check], starts[check + 1]):
            mixed[nodes[edge]] += colour
    for node in range(mixed.size):
        mixed[node] = scramble(mixed[node])
    return mixed, trace


class _Matcher:
    """Maps one node onto others, within a budget of sweeps over the graph."""

    def __init__(self, graph: Graph, sweeps: int) -> None:
        self._adjacency, self.sweeps = graph.adjacency, sweeps
        self._labels = np.random.default_rng(0).integers(1 << 62, size=graph.size)
        self._checks = _sweep(self._adjacency, self._labels)[1]
        self.plain, _ = self._refined(np.zeros(graph.size, np.int64))
        # For each depth, the colour that was singled out and the traces that followed.
        self._path: list[tuple[int, list[int]]] = []
        colours = self.plain
        while len(self._path) < _DEEPEST:
            values, firsts, counts = np.unique(colours, return_index=True, return_counts=True)
            if counts.max() == 1:
                break
            # Many small cells mean that the whole graph can still move. One large one need not.
            cell = ((counts - 1) * np.bincount(counts)[counts]).argmax()
            node = firsts[cell]
            if not self._path:
                self.origin = int(node)
            colours, traces = self._refined(self._singled(colours, node))
            self._path.append((values[cell], traces))
        self._order = np.argsort(colours, kind="stable")

    @property
    def targets(self) -> Array:
        return np.flatnonzero(self.plain == self._path[0][0]) if self._path else np.arange(0)

    @staticmethod
    def _singled(colours: Array, node: int) -> Array:
        colours = colours.copy()
        colours[node] ^= 1
        return colours

    def _refined(self, colours: Array) -> tuple[Array, list[int]]:
        traces: list[int] = []
        before, kinds = 0, np.unique(colours).size
        while kinds > before and len(traces) < _MOST_SWEEPS:
            colours, trace = _sweep(self._adjacency, colours)
            before, kinds = kinds, np.unique(colours).size
            traces.append(trace)
        return colours, traces

    def keeps_checks(self, permutation: Array) -> bool:
        return _sweep(self._adjacency, self._labels[permutation])[1] == self._checks

    def onto(self, node: int, colours: Array, depth: int = 0) -> Array | None:
        colours = self._singled(colours, node)
        for wanted in self._path[depth][1]:
            self.sweeps -= 1
            colours, trace = _sweep(self._adjacency, colours)
            if trace != wanted or self.sweeps < 0:
                return None
        if depth + 1 == len(self._path):
            permutation = np.empty_like(self._order)
            permutation[self._order] = np.argsort(colours, kind="stable")
            return permutation if self.keeps_checks(permutation) else None
        for image in np.flatnonzero(colours == self._path[depth + 1][0])[:_BRANCHES]:
            if (found := self.onto(image, colours, depth + 1)) is not None:
                return found
        return None


def _shifts(size: int) -> Iterator[Array]:
    """For each block length, longest first: a shift within blocks, adjacent or interleaved."""
    nodes = np.arange(size)
    for length in range(size, 1, -1):
        if size % length == 0:
            yield nodes - nodes % length + (nodes + 1) % length
            yield (nodes + size // length) % size


def _generated(group: Array, generators: list[Array], most: int) -> Array | None:
    """All products of the generators, among which `group` lies; None if they pass `most`."""
    elements = list(group)
    known = {hash(element.tobytes()) for element in elements}
    for element in elements:
        for generator in generators:
            product = generator[element]
            if (key := hash(product.tobytes())) not in known:
                known.add(key)
                elements.append(product)
        if len(elements) > most:
            return None
    return np.array(elements)


def symmetries(graph: Graph, work: float, check: Callable[[], None]) -> Array:
    """A group of permutations, one to a row, found in about `work` nanoseconds.

    It may be a small part of the whole group.
    """
    most = min(_LARGEST_GROUP, _MOST_ENTRIES // graph.size)
    group = np.arange(graph.size, dtype=np.int32)[None]
    generators: list[Array] = []
    matcher = _Matcher(graph, int(work / (4000 + 3 * graph.matrix.nnz)))

    def joined(permutation: Array) -> bool:
        nonlocal group
        # One that moves only a few nodes would multiply the work, and few of the finds.
        if 2 * np.count_nonzero(permutation != group[0]) < graph.size:
            return False
        larger = _generated(group, [*generators, permutation.astype(np.int32)], most)
        if larger is not None:
            group = larger
            generators.append(permutation.astype(np.int32))
        return larger is not None

    any(matcher.keeps_checks(shift) and joined(shift) for shift in _shifts(graph.size))
    tried = np.zeros(graph.size, bool)
    for node in matcher.targets:
        check()
        if tried[node] or matcher.origin in group[:, node]:
            continue
        permutation = matcher.onto(node, matcher.plain)
        if matcher.sweeps < 0 or (permutation is not None and not joined(permutation)):
            break
        tried[group[:, node]] = True
    return group
