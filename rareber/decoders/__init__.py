"""Decoders, built for a code from a spec or a user's function."""

from rareber.codes import Code
from rareber.codes.concatenation import Concatenated
from rareber.codes.puncturing import Punctured
from rareber.decoders.base import Decoder
from rareber.decoders.mother import Depunctured, FilledTwice
from rareber.decoders.two_stages import TwoStages
from rareber.decoders.user import Decoder as OwnDecoder
from rareber.decoders.user import UserDecoder
from rareber.errors import InputError
from rareber.spec import Registry, name_of

DECODERS: Registry[Decoder] = Registry(
    "decoder",
    {
        "hard": "rareber.decoders.hard:HardDecisions",
        "bp": "rareber.decoders.bp:bp",
        "bounded": "rareber.decoders.bounded:BoundedDistance",
        "product": "rareber.decoders.product:product",
        "ml": "rareber.decoders.optimal:ml",
        "map": "rareber.decoders.optimal:bitwise_map",
        "viterbi": "rareber.decoders.viterbi:viterbi",
        "wava": "rareber.decoders.viterbi:wava",
        "sc": "rareber.decoders.polar:sc",
        "scl": "rareber.decoders.polar:scl",
        "turbo": "rareber.decoders.turbo:turbo",
        "osd": "rareber.decoders.osd:osd",
    },
)
# The decoders whose factories do not take a punctured code themselves.
_ON_MOTHER = {"bounded": FilledTwice, "product": Depunctured}


def as_decoder(decoder: object, code: Code) -> Decoder:
    """The decoder for a spec, a function, or None for the code's usual one."""
    if isinstance(code, Concatenated):
        return TwoStages(code, as_decoder(decoder, code.inner))
    if decoder is None:
        decoder = code.default_decoder
    if callable(decoder) or (isinstance(decoder, str) and name_of(decoder) in ("py", "c")):
        own = decoder if isinstance(decoder, OwnDecoder) else OwnDecoder(decoder)
        return UserDecoder(code, own)
    if not isinstance(decoder, str):
        raise InputError(f"the decoder must be a spec or a function, not {type(decoder).__name__}")
    if name_of(decoder).endswith((".so", ".dll", ".dylib", ".c")):
        raise InputError(f"a decoder in C is written c:LIBRARY:FUNCTION, not '{decoder}'")
    if name_of(decoder).endswith(".py"):
        raise InputError(f"a decoder of your own is written py:FILE:FUNCTION, not '{decoder}'")
    if isinstance(code, Punctured) and name_of(decoder) in _ON_MOTHER:
        return _ON_MOTHER[name_of(decoder)](code, DECODERS.build(decoder, code.mother))
    return DECODERS.build(decoder, code)
