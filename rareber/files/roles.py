"""Whether a name or a heading says that a matrix is H or G."""

import re
from collections.abc import Iterable

from rareber.errors import InputError
from rareber.files.keys import Role
from rareber.files.text import Line, quoted

ASK_FOR_ROLE = "add :as=generator or :as=parity-check to the file's name"
_FORM = r"(?:_\w*|\d+\w*|sys|std|mat|matrix|full|sparse)?"
_NAMES: dict[Role, re.Pattern[str]] = {
    "parity-check": re.compile(
        rf"(?:\w+_)?(?:H[a-z]?|h|(?i:pcm|(?:parity_?)?checks?(?:_?matrix)?|parity_?matrix)){_FORM}"
    ),
    "generator": re.compile(rf"(?:\w+_)?(?:G[a-z]?|g|(?i:gen(?:erator)?(?:_?matrix)?)){_FORM}"),
}
_PHRASES: dict[Role, re.Pattern[str]] = {
    "parity-check": re.compile(
        r"(?i:(?<!density[ _-])(?<!single[ _-])parity[ _-]?check(?! code)|check[ _-]matri|"
        r"parity[ _-]matri|\bpcm\b|pr[uü]fmatrix|kontrollmatrix)|(?<![\w.])H(?![\w.(])"
    ),
    "generator": re.compile(
        r"(?i:(?:generat(?:or|ing|ion)|encoding)[ _-]?matri|g[eé]n[eé]ratrice|generadora|"
        r"\bgenerator(?= *$| *[:(]| of | for | rows))|(?<![\w.])G(?![\w.(])"
    ),
}
# Words that make a sentence speak of some other matrix than the one below it.
_BEFORE_MENTION = re.compile(
    r"\b(?:from|to|see|with|of|not?|using|by|in|dual|random|number|peg)\b", re.I
)
_AFTER_MENTION = re.compile(r"\b(?:see|is in|is not|file)\b|^: *\w", re.I)


def role_of_name(name: str) -> Role | None:
    """The role of a variable or a sheet, such as `H`, `Gsys` or `Generator matrix`."""
    word = re.sub(r"\W+", "_", name).strip("_")
    return next((role for role, names in _NAMES.items() if names.fullmatch(word)), None)


def bare(text: str) -> str:
    """A heading without its comment mark and ornaments."""
    return text.strip(" \t#%/*=-:,;\"'")


def _claim(text: str) -> tuple[Role, bool] | None:
    """The matrix that a line mentions first, and whether the line is a heading for it."""
    text = bare(text)
    if text.isidentifier() and (role := role_of_name(text)):
        return role, True
    found = [(m.start(), m.end(), role) for role, p in _PHRASES.items() if (m := p.search(text))]
    if not found:
        return None
    start, end, role = min(found)
    is_heading = not _BEFORE_MENTION.search(text[:start]) and not _AFTER_MENTION.search(text[end:])
    # G may as well be an initial, or a part of a standard's name.
    if text[start:end] == "G" and not (is_heading and _is_named_g(text[:start], text[end:])):
        return None
    if role == "generator" and len(found) > 1:
        is_heading &= bool(_BEFORE_MENTION.search(text[end : max(found)[0]]))
    if role == "generator" and text[start:end].lower() == "generator" and start:
        # On its own, the word may name the program that made H.
        if _BEFORE_MENTION.search(text[:start]):
            return None
        is_heading = text[:start].strip().lower() in ("the", "systematic")
    return role, is_heading


def _is_named_g(before: str, after: str) -> bool:
    if re.search(r"(?:matrix|generator|systematic|[:,)])\s*$", before, re.I):
        return bool(re.match(r"\s*(?:$|[=:(\[]|of\b|for\b)", after))
    return not before and bool(re.match(r"[\s-]*(?:$|[=:,(\[\d]|(?:matri|of |for |is ))", after))


def heads(line: Line) -> Role | None:
    """The role that a line gives to the numbers below it."""
    claim = _claim(line.text)
    return claim[0] if claim and claim[1] else None


def role_of_headings(above: Iterable[Line], below: Iterable[Line]) -> Role | None:
    """The role that the words above a matrix agree on. A doubt about a generator is an error.

    Words below it may be its caption, or the title of a matrix that is missing.
    """
    claims = [(line, *claim) for line in above if (claim := _claim(line.text))]
    if claims and bare(claims[-1][0].text).isidentifier():
        return claims[-1][1]
    certain = {role for _, role, is_heading in claims if is_heading}
    if len(certain) == 1:
        return certain.pop()
    for line, role, _ in claims + [
        (line, *claim) for line in below if (claim := _claim(line.text))
    ]:
        if role == "generator":
            raise InputError(
                f"line {line.number}: {quoted(line.text)} speaks of a generator, so the matrix is "
                f"ambiguous: {ASK_FOR_ROLE}"
            )
    return None
