"""Successive cancellation of polar codes, with one path or a list."""

from typing import Literal, TypeAlias, get_args

import numpy as np

from rareber import spec
from rareber.codes import Code
from rareber.codes.polar_code import PolarCode
from rareber.decoders.base import Decoder
from rareber.decoders.mother import on_mother_code
from rareber.decoders.polar.frames import KNOWN_ZERO
from rareber.decoders.polar.many_paths import decode_many_paths
from rareber.decoders.polar.one_path import decode_one_path
from rareber.decoders.polar.schedule import WORD_BITS, schedule_for
from rareber.decoders.polar.shuffles import PAIR
from rareber.errors import InputError, unknown
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.simd import LANES

Rule: TypeAlias = Literal["minsum", "exact"]


class SuccessiveCancellation(Decoder):
    """Tries each of the rising list sizes in turn, on the frames whose CRC has not held yet."""

    returns_words = False
    symmetric = symmetric_with_ties = True

    def __init__(self, code: PolarCode, rule: Rule, sizes: list[int], decoder_spec: str) -> None:
        self.spec = decoder_spec
        self.scale_free = rule == "minsum"
        self.failure_cost = max(1.0, sum(sizes) / 2) if len(sizes) > 1 else 1.0
        self._layout, self._k = code.layout, code.k
        self._exact, self._sizes = rule == "exact", sizes
        self._one_path = schedule_for(code, whole_free_nodes=True)
        # Under the exact rule, a path's rank within a free node depends on its other words too.
        self._many_paths = schedule_for(code, False) if self._exact else self._one_path
        self._unsent = np.setdiff1d(np.arange(code.layout.length), code.layout.sent)

    def _buffers(self, lanes: int) -> tuple[Array, Array, Array, Array]:
        length = self._layout.length
        tree = scratch("polar.tree", (2 * length, lanes))
        tree[length + self._unsent] = KNOWN_ZERO if self._layout.shortened else 0.0
        return (
            tree,
            scratch("polar.sums", (-(-length // WORD_BITS), lanes), np.uint32),
            scratch("polar.tile", (LANES, LANES)),
            scratch("polar.line", (max(PAIR, length // WORD_BITS),), np.uint32),
        )

    def _spine(self, size: int) -> Array:
        length = self._layout.length
        if size <= LANES or length < LANES or self._one_path.repeated.any():
            return scratch("polar.spine", (0,))
        spine = scratch("polar.spine", (2 * length,))
        spine[length + self._unsent] = KNOWN_ZERO if self._layout.shortened else 0.0
        return spine

    def decode(self, llrs: Array) -> Array:
        messages = scratch("polar.messages", (len(llrs), self._k), np.uint8)
        valid = np.zeros(len(llrs), np.bool_)
        for size in self._sizes:
            if size == 1:
                buffers = self._buffers(LANES)
                decode_one_path(llrs, self._one_path, self._exact, buffers, messages, valid)
            else:
                rows, buffers = np.flatnonzero(~valid), self._buffers(PAIR)
                homes = scratch("polar.homes", (self._layout.length.bit_length(), PAIR), np.uint32)
                lists = homes, self._spine(size), scratch("polar.ranked", (2, PAIR), np.int32)
                decode_many_paths(
                    llrs, rows, self._many_paths, self._exact, size, buffers, lists, messages, valid
                )
        return messages


def _checked(name: str, code: Code, rule: object) -> PolarCode:
    if not isinstance(code, PolarCode):
        given = code.spec if isinstance(code, Code) else repr(code)
        raise InputError(f"{name} decodes polar and nr-polar codes, not {given}")
    if not isinstance(rule, str) or rule not in get_args(Rule):
        raise unknown(f"{name} rule", str(rule), get_args(Rule))
    return code


@on_mother_code
def sc(code: Code, *, rule: Rule = "minsum") -> Decoder:
    """Successive cancellation of a polar code. It makes no use of the CRC.

    Each input is decided in turn from its LLR, which the recursions (75) and (76) of Arıkan (2009)
    give: f(a, b) = 2 artanh(tanh(a/2) · tanh(b/2)) and g(a, b, u) = b + (1 − 2u) · a.
    Min-sum takes ±min(|a|, |b|) for f.
    """
    return SuccessiveCancellation(
        _checked("sc", code, rule), rule, [1], spec.write("sc", rule=rule)
    )


@on_mother_code
def scl(code: Code, *, list: int = 8, rule: Rule = "minsum", adaptive: bool = False) -> Decoder:
    """List decoding of a polar code, aided by its CRC, with a list of 1 to 32.

    After each input it keeps the paths with the least Σ ln(1 + e^−(1 − 2u)·LLR), the metric (10)
    of Balatsoukas-Stimming, Bastani Parizi and Burg (2015); min-sum takes their (12). The result
    is the best path whose CRC holds, or else the best path (Tal and Vardy 2015).

    `adaptive` tries lists of 1, 2, 4 and so on up to `list`, and stops at the first in which a
    CRC holds (Li, Shen and Tse 2012). That is another decoder, with more undetected errors.
    """
    code = _checked("scl", code, rule)
    size = spec.whole_number("scl list", list, 1, PAIR)
    adaptive = spec.true_or_false("scl adaptive", adaptive)
    if adaptive and code.layout.crc is None:
        raise InputError(f"scl adaptive=true stops on a CRC, and {code.spec} has none")
    smaller = [1 << power for power in range((size - 1).bit_length())] if adaptive else []
    decoder_spec = spec.write("scl", list=size, rule=rule, adaptive=adaptive)
    return SuccessiveCancellation(code, rule, [*smaller, size], decoder_spec)
