"""Reading the spec of an outer code."""

import re

from rareber import spec
from rareber.codes.base import Code
from rareber.codes.classic import hamming
from rareber.codes.concatenation import Concatenated
from rareber.codes.primitive_bch import bch
from rareber.codes.reed_solomon import kp4, kr4, rs
from rareber.codes.standards.names import usual_spec
from rareber.codes.standards.satellite import DvbS2Code
from rareber.errors import InputError

_OUTER_CODES: spec.Registry[Code] = spec.Registry(
    "outer code", {"bch": bch, "hamming": hamming, "rs": rs, "kp4": kp4, "kr4": kr4}
)


def _split_depth(text: str) -> tuple[str, int | None]:
    """The code's spec, and its depth, which may follow a bare name after a comma or a colon."""
    name, *pairs = (part.strip() for part in re.split("[:,]", text))
    depths = [pair for pair in pairs if pair.partition("=")[0].strip().lower() == "depth"]
    keys = ",".join(pair for pair in pairs if pair and pair not in depths)
    if len(depths) > 1:
        raise InputError(f"'depth' is given twice in '{text}'")
    depth = depths[0].partition("=")[2].strip() if depths else None
    if depth is not None and not depth.isdecimal():
        raise InputError(f"the outer code's depth must be a whole number, not '{depth}'")
    return f"{name}:{keys}" if keys else name, None if depth is None else int(depth)


def _named(text: str, inner: Code) -> Code:
    text = usual_spec(text)
    if isinstance(inner, DvbS2Code) and text.lower() in ("bch", "dvb-s2"):
        text = inner.own_bch
    elif text == "dvb-s2":
        raise InputError(f"the BCH code of DVB-S2 goes outside a dvb-s2 code, not {inner.spec}")
    return _OUTER_CODES.build(text)


def with_outer(inner: Code, outer: object, depth: int | None = None) -> Code:
    """`inner` inside the code that a spec or a code object gives."""
    if isinstance(outer, str):
        text, written = _split_depth(outer)
        if written is not None and depth is not None:
            raise InputError(f"the depth is given twice: in '{outer}', and as depth={depth}")
        outer, depth = _named(text, inner), depth if written is None else written
    if not isinstance(outer, Code):
        raise InputError(f"the outer code must be a spec or a code, not {type(outer).__name__}")
    return Concatenated(inner, outer, depth)
