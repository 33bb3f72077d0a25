"""The keys that may follow the name of a code's file, to settle what its content leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, get_type_hints

from rareber import spec
from rareber.errors import InputError
from rareber.files import limits

Role = Literal["parity-check", "generator"]
Layout = Literal["dense", "alist", "qc", "rows", "columns", "pairs", "addresses"]

_FIELDS = {"as": "role", "sheet": "variable"}
_ROLES = {"g": "generator", "h": "parity-check", "parity": "parity-check", "checks": "parity-check"}


@dataclass(frozen=True)
class Keys:
    """None leaves a choice to the content. docs/files.md says what each key means."""

    role: Role | None = None
    variable: str | None = None
    layout: Layout | None = None
    z: int | None = None
    n: int | None = None
    base: int | None = None
    header: bool | None = None
    index: bool | None = None
    transpose: bool | None = None

    @property
    def asks_for_table(self) -> bool:
        """Whether the numbers are said to be other than the bare matrix."""
        is_framed = bool(self.header or self.index)
        return (
            is_framed or self.layout not in (None, "dense") or (self.z, self.base) != (None, None)
        )


def parsed_keys(given: Mapping[str, str]) -> Keys:
    fields = get_type_hints(Keys)
    kinds = {key: fields[_FIELDS.get(key, key)] for key in [*_FIELDS, *fields] if key != "role"}
    spelled = dict(given)
    if role := spelled.get("as"):
        spelled["as"] = _ROLES.get(role.lower(), role.replace("_", "-"))
    values = spec.read_keys("file", spelled, kinds)
    # Variables may differ in letter case alone.
    values |= {key: given[key] for key in ("variable", "sheet") if key in given}
    keys = Keys(**{_FIELDS.get(key, key): value for key, value in values.items()})
    for name, value in (("z", keys.z), ("n", keys.n)):
        if value is not None:
            spec.whole_number(name, value, 1, limits.MAX_SIDE)
    if keys.base not in (None, 0, 1):
        raise InputError(f"base is the first index, 0 or 1, not {keys.base}")
    if keys.z and keys.layout not in (None, "qc", "addresses"):
        raise InputError(f"z= is for QC shifts and address tables, not layout={keys.layout}")
    return keys
