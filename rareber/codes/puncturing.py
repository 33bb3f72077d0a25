"""Puncturing: by positions for a block code, and by a pattern for a code with a trellis."""

import functools
import inspect
import re
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rareber.codes.base import Code, digest
from rareber.codes.crc import CrcCoded
from rareber.codes.hidden_bits import Elimination
from rareber.codes.linear import LinearCode
from rareber.codes.rate_matching import RateMatched, take_columns
from rareber.errors import InputError
from rareber.numerics.buffers import Array, padded, padded_copy

_RANGE = r" *([0-9]{1,9}) *(?:- *([0-9]{1,9}) *)?"


class Punctured(Code):
    """The bits `sent` of the mother's word, in rising order. Its decoders see zeros for the rest.

    `checks` holds for the mother's word. Where the mother has no H, it may have k more columns
    after those, for the message.
    """

    def __init__(self, mother: Code, sent: Array, spec: str, checks: csr_array) -> None:
        self.mother, self.sent, self.spec = mother, sent.astype(np.int64), spec
        self.n, self.k = sent.size, mother.k
        self.default_decoder = mother.default_decoder
        self._checks = checks
        self._fingerprint = digest(checks, sent)
        positions = mother.message_positions
        if positions is not None and np.isin(positions, sent).all():
            self.message_positions = np.searchsorted(sent, positions)
        elif lost := self._elimination.lost:
            raise InputError(
                f"{spec} punctures too much: its {self.n} bits determine only {self.k - lost} of "
                f"the {self.k} message bits, even with no noise"
            )

    @functools.cached_property
    def _elimination(self) -> Elimination:
        return Elimination(self._checks, self.sent)

    @property
    def parity_check(self) -> csr_array | None:  # type: ignore[override]
        return None if self.mother.parity_check is None else self._elimination.checks

    def _encode(self, messages: Array) -> Array:
        return take_columns(self.mother._encode(messages), self.sent)

    def _messages_of(self, words: Array) -> Array:
        if self.message_positions is not None:
            return super()._messages_of(words)
        whole = padded((len(words), self._elimination.width), np.uint8)
        whole[:, self.sent] = words
        self._elimination.complete(whole)
        return self.mother._messages_of(padded_copy(whole[:, : self.mother.n], np.uint8))


def read_pattern(name: str, text: object, outputs: int, sections: int) -> tuple[Array, str]:
    """Which bits `(sections, outputs)` a pattern such as 11/10 sends, and its plain spelling."""
    rows = text.replace(" ", "").split("/") if isinstance(text, str) else []
    if len(rows) != outputs or not all(re.fullmatch("[01]+", row) for row in rows):
        example = "/".join(["11", "10", "01", *["11"] * outputs][:outputs])
        raise InputError(
            f"{name} puncture must be {outputs} rows of 1 (sent) and 0 between slashes, one for "
            f"each output, such as '{example}'; not {text!r}"
        )
    if len(set(map(len, rows))) > 1:
        raise InputError(f"the rows of {name} puncture={text} must be equally long")
    period = np.array([[digit == "1" for digit in row] for row in rows]).T
    return period[np.arange(sections) % len(period)], "/".join(rows)


def _read_positions(text: object, code: Code) -> Array:
    """Whether each bit is punctured."""
    ranges = [re.fullmatch(_RANGE, part) for part in str(text).split("/")]
    dropped = np.zeros(code.n, bool)
    for found in ranges:
        if found is None:
            raise InputError(
                "puncture must be positions from 0, or ranges of them, between slashes, such as "
                f"'6', '0/1/2' or '2048-2559'; not {text!r}"
            )
        first, last = int(found[1]), int(found[2] or found[1])
        if first > last:
            raise InputError(f"the range {first}-{last} of puncture must rise")
        if last >= code.n:
            raise InputError(
                f"puncture names position {last}, and those of {code.spec} are 0 to {code.n - 1}"
            )
        if dropped[first : last + 1].any():
            raise InputError(f"puncture={text} names a position twice")
        dropped[first : last + 1] = True
    return dropped


def _written(dropped: Array) -> str:
    runs = np.flatnonzero(np.diff(dropped, prepend=False, append=False)).reshape(-1, 2)
    return "/".join(f"{first}-{end - 1}" if end > first + 1 else f"{first}" for first, end in runs)


def _keeping(code: Code, sent: Array, spec: str) -> Code:
    if isinstance(code, CrcCoded):
        return CrcCoded(_keeping(code.inner, sent, spec), code.crc, spec)
    if isinstance(code, Punctured):
        return Punctured(code.mother, code.sent[sent], spec, code._checks)
    if isinstance(code, RateMatched):
        return RateMatched(code.graph, code.nodes[sent], spec)
    if isinstance(code, LinearCode) and code.default_decoder == "bp":
        return RateMatched(code, sent, spec)
    if code.parity_check is None:
        raise InputError(
            f"{code.spec} has no parity-check matrix, which puncture by position needs"
        )
    return Punctured(code, sent, spec, code.parity_check)


def punctured(code: Code, positions: str) -> Code:
    """The code without the bits at some positions, which count from 0: `6`, `0/1/2`, `2048-2559`.

    A range includes both ends. The message stays as it is, and may lie on punctured bits.

    >>> from rareber.codes import golay
    >>> punctured(golay(n=24), "22/23")
    <code golay:n=24,puncture=22-23, n=22, k=12>
    """
    if not isinstance(code, Code):
        raise InputError(f"punctured needs a code of rareber.codes, not {type(code).__name__}")
    dropped = _read_positions(positions, code)
    has_keys = re.search(r":[^:=/\\]+=", code.spec)
    spec = f"{code.spec}{',' if has_keys else ':'}puncture={_written(dropped)}"
    if dropped.sum() > code.n - code.k:
        raise InputError(
            f"{spec} punctures too much: it leaves {code.n - dropped.sum()} bits for {code.k} "
            "message bits"
        )
    result = _keeping(code, np.flatnonzero(~dropped), spec)
    result.note = ", ".join(
        filter(None, [code.note, f"{dropped.sum()} of {code.n} bits punctured"])
    )
    return result


def puncturable(factory: Callable[..., Code]) -> Callable[..., Code]:
    """A block code's factory with the further key `puncture`, unless it has one of its own."""
    signature = inspect.signature(factory, eval_str=True)
    if "puncture" in signature.parameters:
        return factory

    @functools.wraps(factory)
    def build(*, puncture: str | None = None, **keys: Any) -> Code:
        code = factory(**keys)
        return code if puncture is None else punctured(code, puncture)

    kind = inspect.Parameter.KEYWORD_ONLY
    key = inspect.Parameter("puncture", kind, default=None, annotation=str | None)
    keys = [*signature.parameters.values(), key]
    build.__signature__ = signature.replace(parameters=keys)  # type: ignore[attr-defined]
    return build
