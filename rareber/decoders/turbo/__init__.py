"""Iterative decoding of the LTE turbo code."""

import functools
from typing import Literal, TypeAlias, get_args

import numpy as np

from rareber import spec
from rareber.codes import Code
from rareber.codes.crc import CrcCoded, remainders, without_crc
from rareber.codes.puncturing import Punctured
from rareber.codes.turbo import MEMORY, TurboCode
from rareber.decoders.base import Decoder
from rareber.decoders.turbo.bcjr import STATES, WINDOW
from rareber.decoders.turbo.iterations import AGREE, CRC, NEVER, Buffers, Wiring, decode_frames
from rareber.errors import InputError, unknown
from rareber.numerics.buffers import Array, scratch
from rareber.numerics.simd import LANES

Rule: TypeAlias = Literal["maxlog", "logmap"]
Stop: TypeAlias = Literal["never", "agree", "crc"]
_USUAL_SCALES = {"maxlog": 0.75, "logmap": 1.0}
_STOPS = {"never": NEVER, "agree": AGREE, "crc": CRC}


def _wiring(mother: TurboCode, sent: Array, crc: str | None) -> Wiring:
    k = mother.k
    height = k + 2 * MEMORY
    orders = np.array([np.arange(k + MEMORY), np.r_[mother.interleaver, k + MEMORY : height]])
    rows = np.empty(mother.n, np.int64)
    rows[mother.inputs] = orders
    rows[mother.parities] = np.arange(k + MEMORY) + height * np.array([[1], [2]])
    return Wiring(rows[sent], orders.astype(np.int64), remainders(crc, k))


def _scales(scale: object, iterations: int) -> tuple[Array, str]:
    """The factors `(iterations, 2)`, and their spelling in a spec."""
    if scale == "lte_vec":
        factors = np.full((iterations, 2), 0.75, np.float32)
        factors[-2:, 1] = 1.0
        return factors, "lte_vec"
    try:
        listed = [float(part) for part in str(scale).split("/")]
    except ValueError:
        listed = []
    if not listed or not all(0 < factor <= 1 for factor in listed):
        raise InputError(
            "turbo scale must be a number above 0 and at most 1, such numbers between slashes "
            f"for the half-iterations in turn, or lte_vec; not {scale!r}"
        )
    turns = np.minimum(np.arange(2 * iterations), len(listed) - 1).reshape(iterations, 2)
    return np.array(listed, np.float32)[turns], "/".join(map(spec.write_value, listed))


class Turbo(Decoder):
    """`wiring` is that of a block whose first k bits are the message."""

    returns_words, chaotic = False, True

    def __init__(
        self, k: int, wiring: Wiring, rule: Rule, scale: object, iterations: int, stop: Stop
    ) -> None:
        self._scales, written = _scales(scale, iterations)
        self.spec = spec.write("turbo", rule=rule, scale=written, iterations=iterations, stop=stop)
        self._k, self._wiring, self._size = k, wiring, wiring.remainders.size
        self._unsent = np.setdiff1d(np.arange(3 * (self._size + 2 * MEMORY)), wiring.rows)
        # A tie follows the bit's own LLR, so that bit must have been sent.
        self.symmetric = self.symmetric_with_ties = bool((self._unsent >= self._size).all())
        self.scale_free = rule == "maxlog"
        self.failure_cost = 1.0 if stop == "never" else max(1.0, iterations / 3)
        self._stop = _STOPS[stop]
        self._exact = True if rule == "logmap" else None

    def decode(self, llrs: Array) -> Array:
        height = self._size + 2 * MEMORY
        channel = scratch("turbo.channel", (3, height, LANES))
        channel.reshape(-1, LANES)[self._unsent] = 0.0
        work = (
            scratch("turbo.inputs", (height, LANES)),
            scratch("turbo.checkpoints", (-(-self._size // WINDOW), STATES, LANES)),
            scratch("turbo.window", (WINDOW, STATES, LANES)),
        )
        buffers = Buffers(
            channel,
            scratch("turbo.extrinsics", (height, LANES)),
            scratch("turbo.tile", (LANES, LANES)),
            work,
            scratch("turbo.decisions", (2, self._size), np.uint16),
        )
        messages = scratch("turbo.messages", (len(llrs), self._k), np.uint8)
        decode_frames(llrs, messages, self._wiring, buffers, self._scales, self._stop, self._exact)
        return messages


def turbo(
    code: Code,
    *,
    rule: Rule = "maxlog",
    scale: str | float | None = None,
    iterations: int = 8,
    stop: Stop | None = None,
) -> Decoder:
    """Turbo decoding of lte-turbo: two BCJR decoders, by scaled max-log or log-MAP.

    Each decoder in turn finds L(x) = ln Σ_{x=0} α·γ·β − ln Σ_{x=1} α·γ·β (Bahl, Cocke, Jelinek
    and Raviv 1974), and passes on `scale` times its extrinsic part. Max-log keeps the largest
    term of each sum. The scale is 0.75 for max-log and 1 for log-MAP unless it is given. It may be
    a list for the half-iterations, whose last entry repeats, or AFF3CT's `lte_vec`.

    `stop=agree` ends a frame once both decoders give the same bits and any CRC holds. `stop=crc`
    ends it once the first decoder's bits pass the CRC, from the second iteration on. The default
    is `agree` with a CRC, and else `never`.

    >>> from rareber.codes import lte_turbo
    >>> turbo(lte_turbo(k=40), rule="logmap").spec
    'turbo:rule=logmap,scale=1,iterations=8,stop=never'
    """
    inner = without_crc(code)
    mother = inner.mother if isinstance(inner, Punctured) else inner
    if not isinstance(mother, TurboCode):
        raise InputError(f"turbo decodes lte-turbo codes, not {getattr(code, 'spec', code)}")
    crc = code.crc if isinstance(code, CrcCoded) else None
    stop = stop or ("never" if crc is None else "agree")
    for key, value, kind in (("rule", rule, Rule), ("stop", stop, Stop)):
        if value not in get_args(kind):
            raise unknown(f"turbo {key}", str(value), get_args(kind))
    if stop == "crc" and crc is None:
        raise InputError(f"turbo stop=crc needs a CRC, and {code.spec} has none")
    scale = _USUAL_SCALES[rule] if scale is None else scale
    iterations = spec.whole_number("turbo iterations", iterations, 1, 1000)
    sent = inner.sent if isinstance(inner, Punctured) else np.arange(inner.n)
    decoder = Turbo(code.k, _wiring(mother, sent, crc), rule, scale, iterations, stop)
    decoder.iterations = iterations
    decoder.limited = functools.partial(turbo, code, rule=rule, scale=scale, stop=stop)
    return decoder
