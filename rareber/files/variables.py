"""The named parts of a file, and choosing a code's matrix among them."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, NamedTuple, NoReturn

from rareber.errors import InputError
from rareber.files.keys import Role
from rareber.files.roles import role_of_name
from rareber.files.source import located
from rareber.files.text import quoted


class Variable(NamedTuple):
    """A variable, an array, a sheet or a block of text. Only the chosen one is loaded.

    Attributes:
        shape: Empty for what holds no numbers.
        load: Gives a numpy array, a checked sparse matrix, a sheet's text, or a `Section`.
        kind: The word for it in a message. None where messages give lines.
    """

    name: str
    shape: tuple[int, ...]
    load: Callable[[], Any]
    kind: str | None = "variable"

    def blamed(self) -> AbstractContextManager[None]:
        return located(f"{self.kind} {quoted(self.name)}") if self.kind else nullcontext()

    @property
    def is_matrix(self) -> bool:
        return len(self.shape) == 2 and min(self.shape) > 1

    @property
    def is_scalar(self) -> bool:
        return max(self.shape, default=1) <= 1


def not_numeric() -> NoReturn:
    raise InputError("this is a struct, cell, text or object: save the numbers themselves")


def named(variables: Sequence[Variable], name: str) -> Variable:
    """The variable with this name, in this letter case if two differ in no more, or place."""
    for found in (
        [variable for variable in variables if variable.name == name],
        [variable for variable in variables if variable.name.lower() == name.lower()],
        [variable for place, variable in enumerate(variables, 1) if str(place) == name],
    ):
        if len(found) == 1:
            return found[0]
    raise undecided(variables, variables, f"no single one is named {quoted(name)}")


def undecided(variables: Sequence[Variable], rivals: Sequence[Variable], fault: str) -> InputError:
    """The error that lists the rivals, each with the key that chooses it."""
    names = [variable.name for variable in variables]
    key = "sheet" if variables and variables[0].kind == "sheet" else "variable"
    values = [
        v.name if v.name and "," not in v.name and names.count(v.name) == 1 else str(place)
        for place, v in enumerate(variables, 1)
        if any(v is rival for rival in rivals[:10])
    ]
    found = ", ".join(quoted(rival.name or "no name") for rival in rivals[:10]) or "no variables"
    advice = " or ".join(f":{key}={value}" for value in values)
    return InputError(f"{fault} (found {found})" + f": add {advice} to its name" * bool(values))


def choose_matrix(variables: Sequence[Variable], name: str | None, role: Role | None) -> Variable:
    """H or else G, by name, or else the only matrix. Scalars and vectors may stand beside it."""
    if name is not None:
        return named(variables, name)
    if len(variables) == 1:
        return variables[0]
    matrices = [variable for variable in variables if variable.is_matrix]
    letter = "G" if role == "generator" else "H"
    preferences = [
        [v for v in variables if v.name == letter and (v.shape or letter == "H")],
        [v for v in matrices if v.name == letter.lower()],
        [v for v in matrices if role_of_name(v.name) == (role or "parity-check")],
        [v for v in matrices if role is None and role_of_name(v.name) == "generator"],
        [v for v in variables if role is None and v.name == "G" and not v.is_scalar],
        matrices,
    ]
    rivals = next(filter(None, preferences), [])
    if len(rivals) == 1:
        return rivals[0]
    if rivals:
        raise undecided(variables, rivals, "the file is ambiguous: it holds several matrices")
    vectors = [variable for variable in variables if not variable.is_scalar]
    raise (
        undecided(variables, vectors, "the file holds no matrix")
        if vectors
        else InputError("the file holds no matrix")
    )
