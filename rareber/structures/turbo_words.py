"""Light codewords of a turbo code, by error impulses (Berrou, Vaton, Jézéquel and Douillard 2002).

The turbo decoder gets the all-zero word with a little noise, and one message bit forced to 1. What
it decides is often the lightest word through that bit. Information-set decoding meets few of them.
"""

from collections.abc import Callable

import numpy as np

from rareber.codes.base import Code
from rareber.codes.puncturing import Punctured
from rareber.codes.turbo import TurboCode
from rareber.decoders.turbo import turbo
from rareber.numerics.buffers import Array, padded
from rareber.numerics.stream import Stream

_ITERATIONS, _SCALE, _IMPULSE = 16, 0.85, 100.0
# Less noise finds the lightest words more surely, and more noise finds a wider choice.
_JITTERS = (0.3, 0.6)
_AT_ONCE = 64
_NANOSECONDS_PER_STEP = 3
# A word this much heavier than the lightest fails far too seldom to matter.
_MARGIN = 24


def turbo_mother(code: Code) -> TurboCode | None:
    mother = code.mother if isinstance(code, Punctured) else code
    return mother if isinstance(mother, TurboCode) else None


class TurboImpulses:
    """A search that can be continued. Its first run tries every message bit at least once."""

    def __init__(self, code: Code, stream: Stream) -> None:
        mother = turbo_mother(code)
        assert mother is not None
        self._code, self._mother, self._stream = code, mother, stream
        self._decoder = turbo(mother, scale=_SCALE, iterations=_ITERATIONS)
        self._unsent = np.ones(mother.n, bool)
        self._unsent[code.sent if isinstance(code, Punctured) else slice(None)] = False
        # A quadratic permutation turns a shift by a multiple of this into another shift.
        steps = (np.roll(mother.interleaver, -1) - mother.interleaver) % code.k
        self._period = 1 + int(np.flatnonzero(np.roll(steps, -1) == steps[0])[0])
        self._tried, self._lightest = 0, code.n
        # The light words among the shifts of each message, as rows of sent bits.
        self._families: dict[bytes, list[Array]] = {}

    def _family(self, message: Array) -> bytes:
        """File the light shifts of a message, and give the name that they share."""
        k = self._code.k
        shifted = np.sort((np.flatnonzero(message) + np.arange(0, k, self._period)[:, None]) % k)
        name = min(row.tobytes() for row in shifted)
        if name not in self._families:
            shifted = np.unique(shifted, axis=0)
            messages = padded((len(shifted), k), np.uint8)
            np.put_along_axis(messages, shifted, 1, axis=1)
            words = self._code._encode(messages)
            light = words[np.count_nonzero(words, axis=1) <= self._lightest + _MARGIN]
            self._families[name] = [np.flatnonzero(word) for word in light]
        return name

    def run(self, work: float, check: Callable[[], None]) -> list[tuple[Array, Array]]:
        """For each weight, the supports of the words that this run met, and how often it did."""
        k = self._code.k
        end = max(self._tried + work / (_NANOSECONDS_PER_STEP * _ITERATIONS * k), k)
        hits: dict[bytes, int] = {}
        while self._tried < end:
            check()
            llrs = self._stream.normals(padded((_AT_ONCE, self._mother.n)))
            llrs *= _JITTERS[self._tried // k % len(_JITTERS)]
            llrs += 1
            llrs[:, self._unsent] = 0
            bits = (self._tried + np.arange(_AT_ONCE)) % k
            llrs[np.arange(_AT_ONCE), self._mother.message_positions[bits]] = -_IMPULSE
            self._tried += _AT_ONCE
            messages = self._decoder.decode(llrs)
            weights = np.count_nonzero(self._code._encode(messages), axis=1)
            self._lightest = int(weights[weights > 0].min(initial=self._lightest))
            # A decoder that did not settle leaves a word of about half the length.
            light = (weights > 0) & (weights <= min(self._lightest + _MARGIN, 64 + k // 16))
            for name in dict.fromkeys(map(self._family, messages[light])):
                hits[name] = hits.get(name, 0) + 1
        by_weight: dict[int, list[tuple[Array, int]]] = {}
        for name, count in hits.items():
            for support in self._families[name]:
                by_weight.setdefault(support.size, []).append((support, count))
        return [
            (np.array([support for support, _ in met]), np.array([count for _, count in met]))
            for _, met in sorted(by_weight.items())
        ]
