"""The errors that name a cause on the user's side."""

import re
from collections.abc import Iterable
from typing import Any

# A name with fewer letters is an acronym, in which another letter makes another thing.
_SHORTEST_WORD = 5


class InputError(ValueError):
    """An argument, spec or file cannot be used. The message names the cause.

    If it ends a run that has results already, `curve` holds them. Otherwise that is None.
    """

    curve: Any = None


class UserCodeError(InputError):
    """A user's own function is at fault, which casts doubt on the point that was running."""


class DecoderError(UserCodeError):
    """A user's decoder raised, or broke its contract."""


class SimulatorError(UserCodeError):
    """A user's simulator raised, or broke its contract."""


def _is_slip(typed: str, word: str) -> bool:
    """Whether one slip of the fingers makes `typed` of `word`. Numbers are always meant."""
    if re.findall(r"\d+", typed) != re.findall(r"\d+", word):
        return False
    places = range(len(word))
    swapped = {word[:i] + word[i + 1 : i + 2] + word[i] + word[i + 2 :] for i in places}
    doubled = {word[: i + 1] + word[i:] for i in places}
    dropped = {word[:i] + word[i + 1 :] for i in places}
    if typed in swapped | doubled:
        return True
    if not word.isalpha() or len(word) < _SHORTEST_WORD:
        return word.isalpha() and len(typed) > 2 and typed in dropped and typed[0] == word[0]
    shortened = {typed[:i] + typed[i + 1 :] for i in range(min(len(typed), len(word) + 1))}
    return typed in dropped or bool(shortened & {word, *dropped})


def _is_meant(given: str, name: str) -> bool:
    """Whether `given` is a mistyped or shortened `name`, and so not the name of another thing."""
    typed, words = (re.split(r"[-_ ]", text.lower()) for text in (given, name))
    if "".join(typed) == "".join(words):
        return True
    if len(typed) != len(words):
        return False
    if len(words) == 1 and typed[0].isalpha() and len(given) > 1:
        is_ending = len(given) > 3 and len(name) > len(given) + 1 and name.isalpha()
        if words[0].startswith(typed[0]) or (is_ending and words[0].endswith(typed[0])):
            return True
    return all(_is_slip(*pair) for pair in zip(typed, words, strict=True))


def unknown(kind: str, given: str, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist. It suggests a name only for a slip in typing."""
    names = list(known)
    meant = [name for name in names if _is_meant(given, name)]
    hint = f" Did you mean '{meant[0]}'?" if len(meant) == 1 else ""
    choices = f"Choose from: {', '.join(names)}." if names else "It takes none."
    return InputError(f"unknown {kind} '{given}'.{hint} {choices}")
