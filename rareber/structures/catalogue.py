"""The structures found so far: one of each orbit under the graph's symmetries, by kind."""

import math
from dataclasses import dataclass, field

import numpy as np

from rareber.numerics.buffers import Array
from rareber.numerics.jit import kernel
from rareber.structures.graph import Adjacency, Graph
from rareber.structures.symmetry import scramble

# A kind keeps this many orbits, and only a few once the catalogue is full.
_MOST_ORBITS, _FEW_ORBITS, _FULL = 1 << 14, 16, 200_000


@kernel
def _name_orbits(images: Array, sets: Array) -> tuple[Array, Array]:
    """The least hash of each set's images, which names its orbit, and the orbit's size."""
    names, sizes = np.empty(len(sets), np.int64), np.empty(len(sets), np.int64)
    hashes = np.empty(images.shape[1], np.int64)
    for row in range(len(sets)):
        hashes[:] = 0
        for node in sets[row]:
            for element in range(hashes.size):
                hashes[element] += scramble(int(images[node, element]))
        least, equal = hashes[0], 0
        for value in hashes:
            least = min(least, value)
        for value in hashes:
            equal += value == least
        names[row], sizes[row] = least, hashes.size // equal
    return names, sizes


@kernel
def _describe(adjacency: Adjacency, sent: Array, sets: Array) -> Array:
    """Each set's b, its count of sent bits, and a hash of its nodes' degrees and odd checks."""
    starts, _, node_starts, checks = adjacency
    odd = np.zeros(starts.size - 1, np.int64)
    described = np.zeros((len(sets), 3), np.int64)
    for row in range(len(sets)):
        b = weight = shape = 0
        for node in sets[row]:
            weight += sent[node]
            for link in range(node_starts[node], node_starts[node + 1]):
                odd[checks[link]] ^= 1
                b += 2 * odd[checks[link]] - 1
        for node in sets[row]:
            own = 0
            for link in range(node_starts[node], node_starts[node + 1]):
                own += 1 + (odd[checks[link]] << 20)
            shape += scramble(own)
        for node in sets[row]:
            for link in range(node_starts[node], node_starts[node + 1]):
                odd[checks[link]] = 0
        described[row, 0], described[row, 1], described[row, 2] = b, weight, shape if b else 0
    return described


@dataclass
class Orbit:
    nodes: Array
    size: int
    # How many independent tries met it, and the searches that they belong to.
    hits: int = 0
    found_by: frozenset[str] = frozenset()
    # The distance to failure, once a push has made the decoder fail.
    distance: float = math.inf


@dataclass
class Kind:
    """Sets alike in a, b, their count of sent bits, and the degrees and odd checks of the nodes."""

    a: int
    b: int
    weight: int
    orbits: dict[int, Orbit] = field(default_factory=dict)
    # Whether more orbits were met than are kept.
    overflowed: bool = False
    # How many of the first orbits have been pushed, and their least distance.
    measured: int = 0
    nearest: float = math.inf

    @property
    def count(self) -> int:
        return sum(orbit.size for orbit in self.orbits.values())

    @property
    def unseen(self) -> float:
        """The orbits not met for each one met, by Chao's estimate. It errs on the low side."""
        hits = [orbit.hits for orbit in self.orbits.values()]
        once, twice = hits.count(1), hits.count(2)
        return max(once * once / (2 * (twice + 1)) / len(hits), float(self.overflowed))


class Catalogue:
    def __init__(self, graph: Graph, group: Array) -> None:
        self.graph, self.group = graph, group
        self._images = np.ascontiguousarray(group.T)
        self._sent = np.bincount(graph.nodes, minlength=graph.size)
        self._kinds: dict[tuple[int, ...], Kind] = {}
        self._size = 0
        self._labels = np.random.default_rng(0).integers(1 << 62, size=graph.size)

    def odd_checks(self, sets: Array) -> Array:
        return _describe(self.graph.adjacency, self._sent, np.ascontiguousarray(sets, np.int32))[
            :, 0
        ]

    def add(
        self, sets: Array, search: str, hits: Array | None = None, tries: Array | None = None
    ) -> None:
        """Rows of nodes, each with its `hits`, or with the number of the try that met it."""
        sets = np.ascontiguousarray(sets, np.int32)
        names, sizes = _name_orbits(self._images, sets)
        if tries is not None:
            # One try may pass through an orbit many times.
            distinct = np.unique(names + tries, return_index=True)[1]
            sets, names, sizes = sets[distinct], names[distinct], sizes[distinct]
        names, firsts, places = np.unique(names, return_index=True, return_inverse=True)
        counts = np.bincount(places, hits).astype(int).tolist()
        sets, a, found_by = sets[firsts], sets.shape[1], frozenset([search])
        described = _describe(self.graph.adjacency, self._sent, sets).tolist()
        rows = zip(sets, names.tolist(), sizes[firsts].tolist(), counts, described, strict=True)
        for nodes, name, size, count, (b, weight, shape) in rows:
            if not weight:
                continue
            if (kind := self._kinds.get((a, b, weight, shape))) is None:
                kind = self._kinds[a, b, weight, shape] = Kind(a, b, weight)
            if (orbit := kind.orbits.get(name)) is not None:
                orbit.hits += count
                orbit.found_by = (
                    orbit.found_by if search in orbit.found_by else orbit.found_by | found_by
                )
            elif len(kind.orbits) < (_MOST_ORBITS if self._size < _FULL or not b else _FEW_ORBITS):
                self._size += 1
                kind.orbits[name] = Orbit(nodes, size, count, found_by)
            else:
                kind.overflowed = True

    def kinds(self) -> list[Kind]:
        """The likeliest to matter first, by a rule of thumb: the decoder has the last word."""
        per_check = 6 / max(3.0, self.graph.matrix.nnz / self.graph.size)
        return sorted(self._kinds.values(), key=lambda kind: kind.weight + per_check * kind.b)

    def members(self, orbit: Orbit) -> Array:
        """The sorted nodes of each set in the orbit."""
        images = self.group[:, orbit.nodes]
        if len(images) > orbit.size:
            images = images[np.unique(self._labels[images].sum(axis=1), return_index=True)[1]]
        return np.sort(images, axis=1)

    def supports(self, kind: Kind, most: int) -> Array:
        """The sent bits of up to `most` sets of this kind."""
        orbits = list(kind.orbits.values())[:most]
        if len(self.group) == 1:
            return self.graph.sent_bits(np.array([orbit.nodes for orbit in orbits]))
        needed = np.searchsorted(np.cumsum([orbit.size for orbit in orbits]), most) + 1
        sets = np.concatenate([self.members(orbit) for orbit in orbits[:needed]])
        return self.graph.sent_bits(sets[:most])
