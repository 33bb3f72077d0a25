"""Decoding a code that is punctured, rate-matched or has a CRC, with its mother's decoder."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from rareber.codes import Code
from rareber.codes.crc import CrcCoded
from rareber.codes.puncturing import Punctured
from rareber.codes.rate_matching import RateMatched, take_columns
from rareber.decoders.base import Decoder
from rareber.numerics.buffers import Array, padded_copy, scratch
from rareber.numerics.jit import kernel

Factory = TypeVar("Factory", bound=Callable[..., Decoder])
# Infinite copies of one bit may disagree, and their sum must not be NaN.
_LARGEST = np.float32(1e30)


@kernel
def _combine(llrs: Array, nodes: Array, combined: Array) -> None:
    """Add up the LLRs of each bit's copies, which leaves zero where a bit is punctured."""
    for frame in range(len(llrs)):
        source, target = llrs[frame], combined[frame]
        target[:] = 0.0
        for index in range(nodes.size):
            target[np.uint64(nodes[index])] += min(max(source[index], -_LARGEST), _LARGEST)


class _Wrapper(Decoder):
    """It takes over from `inner` only what puncturing cannot change."""

    def __init__(self, inner: Decoder) -> None:
        self.spec, self.failure_cost, self.lanes = inner.spec, inner.failure_cost, inner.lanes
        self.scale_free, self.fails_alike = inner.scale_free, inner.fails_alike
        self.iterations, self._inner = inner.iterations, inner


class OnMotherGraph(_Wrapper):
    """`inner` decodes `code.graph` to words, and breaks its ties by the channel's LLRs.

    The result is the sent bits where they hold the whole message, and the message otherwise.
    """

    def __init__(self, code: RateMatched, inner: Decoder) -> None:
        super().__init__(inner)
        self.returns_words = code.message_positions is not None
        # An LLR of zero breaks no tie. A punctured bit has one, and so may two copies on the BSC.
        self.symmetric = inner.symmetric and not code.punctured.size
        self.symmetric_with_ties = (
            self.symmetric and inner.symmetric_with_ties and code.n == code.graph.n
        )
        self._code = code
        self._wanted = code.nodes if self.returns_words else code.graph.message_positions

    def decode(self, llrs: Array) -> Array:
        combined = scratch("mother.llrs", (len(llrs), self._code.graph.n))
        _combine(llrs, self._code.nodes, combined)
        return take_columns(self._inner.decode(combined), self._wanted)


class Depunctured(_Wrapper):
    """`inner` decodes the mother's word, with an LLR of zero at each punctured bit.

    The result is the sent bits where `inner` gives words and those bits hold the whole message.
    """

    def __init__(self, code: Punctured, inner: Decoder) -> None:
        super().__init__(inner)
        self.returns_words = inner.returns_words and code.message_positions is not None
        self._code = code

    def _filled(self, llrs: Array) -> Array:
        filled = scratch("depunctured.llrs", (len(llrs), self._code.mother.n))
        _combine(llrs, self._code.sent, filled)
        return filled

    def _decided(self, llrs: Array) -> Array:
        return self._inner.decode(self._filled(llrs))

    def decode(self, llrs: Array) -> Array:
        bits = self._decided(llrs)
        if self.returns_words:
            return take_columns(bits, self._code.sent)
        return self._code.mother._messages_of(bits) if self._inner.returns_words else bits


class FilledTwice(Depunctured):
    """Erasure decoding with a hard-decision decoder of words, for which an LLR of 0 means nothing.

    It tries zeros in all punctured bits, and then ones, and keeps the codeword that is nearer.
    One try has at most half of the s bits wrong, so it corrects e errors if 2e + s < d.
    """

    def _decided(self, llrs: Array) -> Array:
        mother, sent = self._code.mother, self._code.sent
        filled, unsent = self._filled(llrs), np.setdiff1d(np.arange(mother.n), sent)
        tries, distances = [], []
        for llr in (1.0, -1.0):
            filled[:, unsent] = llr
            words = padded_copy(self._inner.decode(filled), np.uint8)
            failed = (mother._encode(mother._messages_of(words)) != words).any(axis=1)
            changed = (take_columns(words, sent) != (llrs <= 0)).sum(axis=1)
            tries.append(words)
            distances.append(np.where(failed, mother.n, changed))
        np.copyto(tries[0], tries[1], where=(distances[1] < distances[0])[:, None])
        return tries[0]


class Payload(_Wrapper):
    """The first k bits of the messages that `inner` decides. It makes no use of their CRC."""

    returns_words = False

    def __init__(self, k: int, inner: Decoder) -> None:
        super().__init__(inner)
        self.symmetric, self.symmetric_with_ties = inner.symmetric, inner.symmetric_with_ties
        self._k = k

    def decode(self, llrs: Array) -> Array:
        return padded_copy(self._inner.decode(llrs)[:, : self._k], np.uint8)


def fed_directly(decoder: Decoder) -> Decoder:
    """The innermost decoder that gets each sent bit's LLR as it is, with no copies added up."""
    while isinstance(decoder, _Wrapper):
        if isinstance(decoder, OnMotherGraph) and np.bincount(decoder._code.nodes).max() > 1:
            break
        decoder = decoder._inner
    return decoder


def on_mother_code(factory: Factory) -> Factory:
    """Let a decoder's factory also take its codes when they are punctured or carry a CRC."""

    @functools.wraps(factory)
    def build(code: Code, **keys: Any) -> Decoder:
        if isinstance(code, CrcCoded):
            inner = build(code.inner, **keys)
            decoder = inner if inner.returns_words else Payload(code.k, inner)
        elif isinstance(code, Punctured):
            decoder = Depunctured(code, inner := factory(code.mother, **keys))
        else:
            return factory(code, **keys)
        if inner.limited:
            decoder.limited = functools.partial(build, code, **keys)
        return decoder

    return cast(Factory, build)
