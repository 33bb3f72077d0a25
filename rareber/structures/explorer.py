"""The searches that need no decoder, run by counted work into one catalogue."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array

from rareber.codes.base import Code
from rareber.codes.concatenation import Concatenated
from rareber.codes.crc import without_crc
from rareber.codes.rate_matching import RateMatched
from rareber.codes.tanner_ldpc import tanner
from rareber.numerics.buffers import Array, padded
from rareber.numerics.stream import Stream, seeded_stream
from rareber.structures.catalogue import Catalogue
from rareber.structures.codewords import LARGEST_GENERATOR, InformationSets, round_work
from rareber.structures.graph import Graph, graph_of
from rareber.structures.symmetry import symmetries
from rareber.structures.turbo_words import TurboImpulses, turbo_mother
from rareber.structures.walks import LARGEST_SET, walk, walk_work

USUAL_SIZES = (4, 5, 6, 7, 8, 8, 9, 10, 11, 12, 13, 14, 16, 19)
_WALKS_AT_ONCE = 1024
_FINDS_PER_WALK = 48
# A long code's words are mostly heavy, slow to file, and of no interest.
_MOST_FILED_BITS = 1 << 17
_ANY_COUNT = 1 << 20


class Explorer:
    """Every amount of work is in about nanoseconds, as counted from the code's size."""

    def __init__(self, code: Code, stream: Stream, work: float, check: Callable[[], None]) -> None:
        code = without_crc(code)
        self.code, self._stream, self._check = code, stream, check
        graph = graph_of(code)
        self._has_checks = graph is not None
        self.graph = graph or Graph(csr_array((0, code.n), dtype=np.uint8), np.arange(code.n))
        group = np.arange(self.graph.size, dtype=np.int32)[None]
        if self.graph.is_sparse:
            group = symmetries(self.graph, work, check)
            sent = np.bincount(self.graph.nodes, minlength=self.graph.size)
            group = group[(sent[group] == sent).all(axis=1)]
        self.catalogue = Catalogue(self.graph, group)
        self.can_reduce = code.n * code.k <= LARGEST_GENERATOR
        self._sets: InformationSets | None = None
        self._impulses = TurboImpulses(code, stream) if turbo_mother(code) else None
        self._least = np.full(LARGEST_SET + 2, _ANY_COUNT)
        # Walks start from one node of each orbit in turn.
        self.origins = stream.numpy.permutation(np.unique(group.min(axis=0)))
        self.walks = 0

    def walk(self, work: float, sizes: Sequence[int] = USUAL_SIZES) -> None:
        # A turbo decoder is not trapped by the sets of its code's sparse H.
        if not self.graph.is_sparse or self._impulses:
            return
        adjacency, random = self.graph.adjacency, self._stream.numpy
        walks = math.ceil(work / walk_work(adjacency))
        found = np.empty((_FINDS_PER_WALK * min(walks, _WALKS_AT_ONCE), LARGEST_SET + 4), np.int32)
        for done in range(0, walks, _WALKS_AT_ONCE):
            self._check()
            count = min(_WALKS_AT_ONCE, walks - done)
            origins = self.origins[(self.walks + np.arange(count)) % self.origins.size]
            aims = np.minimum(random.choice(sizes, count), LARGEST_SET)
            seed = int(random.integers(1 << 62))
            rows = found[: walk(adjacency, origins, aims, seed, self._least, found)]
            self.walks += count
            for a in np.unique(rows[:, 1]):
                alike = rows[rows[:, 1] == a]
                self.catalogue.add(alike[:, 3 : 3 + a], "walk", tries=alike[:, 0])

    def reduce(self, work: float) -> None:
        """Information-set decoding, or error impulses for a turbo code."""
        if self._impulses:
            for supports, hits in self._impulses.run(work, self._check):
                self.add_codewords(supports, hits, "impulses")
            return
        if not self.can_reduce:
            return
        self._sets = self._sets or InformationSets(self.code, self._stream, self._check)
        self._sets.run(math.ceil(work / round_work(self.code)), self._check)
        left = _MOST_FILED_BITS
        for supports, hits in self._sets.take():
            if left < 0:
                break
            self._check()
            left -= supports.size
            self.add_codewords(supports, hits, "information sets")

    def add_codewords(self, supports: Array, hits: Array, search: str) -> None:
        """Keep those rows of sent bits that satisfy H, or that the encoder gives back."""
        code = self.code
        inner = without_crc(code.inner) if isinstance(code, Concatenated) else code
        if self._has_checks and not isinstance(inner, RateMatched):
            valid = self.catalogue.odd_checks(supports) == 0
            return self.catalogue.add(supports[valid], search, hits[valid])
        words = padded((len(supports), code.n), np.uint8)
        np.put_along_axis(words, supports, 1, axis=1)
        valid = (code._encode(code._messages_of(words)) == words).all(axis=1)
        if isinstance(inner, RateMatched):
            messages = inner._messages_of(words.reshape(-1, inner.n))
            words = inner.graph._encode(messages).reshape(-1, self.graph.size)
        sizes = np.where(valid, words.sum(axis=1), 0)
        for a in np.unique(sizes[valid]):
            nodes = words[sizes == a].nonzero()[1].reshape(-1, int(a))
            self.catalogue.add(nodes, search, hits[sizes == a])


@functools.cache
def compile_kernels() -> None:
    explorer = Explorer(tanner(), seeded_stream(0), 0.0, lambda: None)
    explorer.walk(1e5)
    explorer.reduce(1e6)
