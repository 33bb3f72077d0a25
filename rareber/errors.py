"""The errors that name a cause on the user's side."""

import difflib
from collections.abc import Iterable
from typing import Any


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


def unknown(kind: str, given: str, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    names = list(known)
    nearest = difflib.get_close_matches(given.lower(), names, n=1, cutoff=0.5)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    choices = f"Choose from: {', '.join(names)}." if names else "It takes none."
    return InputError(f"unknown {kind} '{given}'.{hint} {choices}")
