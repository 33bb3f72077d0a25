"""Codes as papers name them: `BCH(127,64)`, `(7,4) Hamming`, `Golay[24,12,8]`, `bch(n=15,k=7)`."""

import re
from fractions import Fraction

from rareber import spec
from rareber.codes.base import Code
from rareber.errors import InputError, unknown

_BRACKETED = re.compile(r"([^:(\[]*)[(\[]([^)\]]*)[)\]]([^:]*)(?::(.*))?")
_SIZES = re.compile(r"\s*(\d{1,9})\s*(?:,\s*(\d{1,9})\s*)?(?:,\s*(\d{1,9})\s*)?")
# In these families n and k fix the distance. Elsewhere a third number may be a list size or a CRC.
_WITH_DISTANCE = ("bch", "hamming", "golay", "spc", "rs")


def build_code(codes: spec.Registry[Code], given: str) -> Code:
    """The code for a spec, or for a name with its sizes in brackets."""
    found = _BRACKETED.fullmatch(given.strip())
    if not found:
        return codes.build(given)
    before, inside, after, rest = found.groups("")
    typed = re.sub(r"\bcode$", "", f"{before} {after}".strip().lower()).strip(" -_")
    plain = re.sub(r"^e(?:xtended[ _-]?|(?=bch))", "", typed)
    name = codes.find(plain)
    if name is None or (plain != typed and name not in _WITH_DISTANCE):
        raise unknown(codes.kind, typed or given, codes)
    sizes = _SIZES.fullmatch(inside)
    if not sizes and plain != typed:
        raise unknown(codes.kind, typed, codes)
    if not sizes:
        return codes.build(f"{name}:{inside},{rest}")
    n, k, third = (None if size is None else int(size) for size in sizes.groups())
    keys = codes.keys_of(name)
    wanted = {"n": n, "k": k, "rate": Fraction(k, n) if n and k else None}
    if (
        "extended" in keys
        and "extended" not in rest
        and n
        and (plain != typed or n.bit_count() == 1)
    ):
        # At a length of 2^m, papers mean the extended code and not a shortened one.
        rest = f"extended=true,{rest}"
    elif plain != typed and "extended" not in keys and (name, n) != ("golay", 24):
        raise InputError(f"there is no {given}: {name} has no extended form of that size")
    pairs = {key: value for key, value in wanted.items() if key in keys and value is not None}
    if ("n" not in keys and "g" in keys) or (third is not None and name not in _WITH_DISTANCE):
        shown = ",".join(f"{key}=" for key in keys)
        raise InputError(f"the numbers in '{given}' are ambiguous: name them, as in {name}:{shown}")
    code = codes.build(f"{name}:{','.join(f'{key}={v}' for key, v in pairs.items())},{rest}")
    # A size that is no key of the family follows from the others.
    if ("n" not in keys and n != code.n) or ("k" not in keys and k not in (None, code.k)):
        raise InputError(f"there is no {given}: {code.spec} has n={code.n} and k={code.k}")
    t = getattr(code, "t", None)
    if t is not None and third not in (None, t, 2 * t + 1, 2 * t + 2):
        raise InputError(f"there is no {given}: {code.spec} has t={t} and d={2 * t + 1}")
    return code
