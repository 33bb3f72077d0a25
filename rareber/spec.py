"""The one parser of spec strings: `name` or `name:key=value,key=value`, in any letter case.

A registry maps names to factories. A factory's keyword-only parameters are the spec's keys:
their annotations say how to read a value, and their defaults are the spec's defaults.
A file takes keys in the same way, as `FILE:key=value`.
"""

import inspect
import math
import numbers
import os
import pkgutil
import re
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from rareber.errors import InputError, unknown

Part = TypeVar("Part")
_TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
_TRUTHS |= {"false": False, "no": False, "off": False, "0": False}
# What follows a drive letter's colon is no key.
_FIRST_KEY = re.compile(r"[^:=,/\\]+=")
_PATH_MARK = re.compile(r"\.[A-Za-z]\w*$|\\|^[.~]*/|^[A-Za-z]:/")


def name_of(spec: str) -> str:
    return spec.partition(":")[0].strip().lower()


def _folded(text: str) -> str:
    """A value in lower case, unless it is a path, or a function within a file."""
    if name_of(text) == "py" and ":" in text:
        return f"py:{text.partition(':')[2]}"
    return text if _PATH_MARK.search(text) or os.path.isfile(text) else text.lower()


def _pairs(name: str, text: str) -> dict[str, str]:
    """`key=value,...` with the keys in lower case."""
    pairs: dict[str, str] = {}
    for pair in filter(str.strip, text.split(",")):
        key, equals, value = (word.strip() for word in pair.partition("="))
        if not equals:
            raise InputError(f"expected key=value after '{name}:', not '{pair.strip()}'")
        if key.lower() in pairs:
            raise InputError(f"'{key.lower()}' is given twice in '{name}:{text}'")
        pairs[key.lower()] = value
    return pairs


def _file_and_rest(given: str) -> tuple[str, str]:
    if os.path.exists(given):
        return given, ""
    splits = [(given[:at], given[at + 1 :]) for at in range(1, len(given)) if given[at] == ":"]
    existing = [split for split in splits if "=" in split[1] and os.path.isfile(split[0])]
    keyed = [split for split in splits if _FIRST_KEY.match(split[1])]
    return next(iter([*reversed(existing), *keyed]), (given, ""))


def path_and_keys(given: str | os.PathLike[str]) -> tuple[str, dict[str, str]]:
    r"""Split `FILE:key=value,...`. The longest path that exists wins. Values keep their case.

    >>> path_and_keys(r"C:\Codes\Mine.mat:Variable=Hx")
    ('C:\\Codes\\Mine.mat', {'variable': 'Hx'})
    """
    path, rest = _file_and_rest(os.fsdecode(given))
    return path, _pairs(path, rest)


def path_of(given: str) -> str:
    """`FILE:key=value,...` without its keys."""
    return _file_and_rest(given)[0]


def write_file(path: str, keys: Mapping[str, str]) -> str:
    """The inverse of `path_and_keys`."""
    pairs = ",".join(f"{key}={value}" for key, value in keys.items())
    return f"{path}:{pairs}" if pairs else path


def write_value(value: object) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return _folded(value) if isinstance(value, str) else str(value).lower()


def write(name: str, /, **values: object) -> str:
    """The spec that builds a part with exactly these values."""
    pairs = ",".join(f"{key}={write_value(value)}" for key, value in values.items())
    return f"{name}:{pairs}" if pairs else name


def whole_number(what: str, value: object, low: int, high: float = math.inf) -> int:
    """`value` as an int, if it is a whole number from low to high. 1e6 counts as one."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        number: Any = value
        if low <= number <= high and number != math.inf and number == int(number):
            return int(number)
    span = f"from {low} to {high:,}" if high < math.inf else f"of at least {low}"
    raise InputError(f"{what} must be a whole number {span}, not {value!r}")


def true_or_false(what: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be true or false, not {value!r}")
    return bool(value)


def _read_value(what: str, text: str, annotation: Any) -> object:
    arguments = typing.get_args(annotation)
    if typing.get_origin(annotation) in (types.UnionType, typing.Union):
        if text == "none" and type(None) in arguments:
            return None
        return _read_value(what, text, arguments[0])
    if typing.get_origin(annotation) is Literal:
        if text not in arguments:
            raise unknown(what, text, arguments)
        return text
    try:
        value = _TRUTHS[text] if annotation is bool else annotation(text)
        if value != value:
            raise ValueError
    except (KeyError, ValueError):
        kind = {bool: "true or false", int: "a whole number", float: "a number"}[annotation]
        raise InputError(f"{what} must be {kind}, not '{text}'") from None
    return value


def read_keys(name: str, pairs: Mapping[str, str], kinds: Mapping[str, Any]) -> dict[str, Any]:
    """The values of `name`'s keys, read as the annotations in `kinds` say."""
    values = {}
    for typed, text in pairs.items():
        key = _find(typed, kinds)
        if key is None:
            raise unknown(f"{name} key", typed, kinds)
        if key in values:
            raise InputError(f"the {name} key '{key}' is given twice")
        values[key] = _read_value(f"{name} {key}", _folded(text), kinds[key])
    return values


def _find(typed: str, names: Iterable[str]) -> str | None:
    """The name that is typed so, whatever hyphens, underscores and spaces either has."""
    joined = {re.sub(r"[-_ ]", "", name): name for name in names}
    return joined.get(re.sub(r"[-_ ]", "", typed.lower()))


class Registry(Mapping[str, Callable[..., Part]], Generic[Part]):
    """The named factories of one kind of part.

    A factory written as "module:name" is imported on first use, which keeps start-up short.
    """

    def __init__(self, kind: str, factories: dict[str, Callable[..., Part] | str]) -> None:
        self.kind = kind
        self._factories = factories

    def __getitem__(self, name: str) -> Callable[..., Part]:
        factory = self._factories[name]
        return pkgutil.resolve_name(factory) if isinstance(factory, str) else factory

    def __contains__(self, name: object) -> bool:
        return name in self._factories

    def __iter__(self) -> typing.Iterator[str]:
        return iter(self._factories)

    def __len__(self) -> int:
        return len(self._factories)

    def find(self, typed: str) -> str | None:
        """The registered name for one such as `NR_LDPC` or `16-QAM`."""
        return _find(typed, self)

    def names_file(self, given: str) -> bool:
        """Whether a string is `FILE` or `FILE:key=value`. A registered name is never a path."""
        if name_of(given) in self:
            return False
        path = path_of(given)
        if os.path.isfile(path):
            return True
        if self.find(name_of(given)) or ("(" in name_of(given) and path.endswith(")")):
            return False
        if os.path.exists(path) or re.search(r"[/\\]", path):
            return True
        if "." in path:  # As likely a standard's name, such as 802.11n.
            raise InputError(f"{path}: no such file, and {unknown(self.kind, path, self)}")
        return False

    def keys_of(self, name: str) -> dict[str, inspect.Parameter]:
        parameters = inspect.signature(self[name], eval_str=True).parameters
        return {key: p for key, p in parameters.items() if p.kind is p.KEYWORD_ONLY}

    def build(self, spec: str, *arguments: object) -> Part:
        """The part that `spec` names. `arguments` go to its factory first."""
        if not isinstance(spec, str):
            raise InputError(f"the {self.kind} must be a spec string, not {type(spec).__name__}")
        name = self.find(name_of(spec))
        if name is None:
            raise unknown(self.kind, name_of(spec), self)
        keys = self.keys_of(name)
        kinds = {key: parameter.annotation for key, parameter in keys.items()}
        values = read_keys(name, _pairs(name, spec.partition(":")[2]), kinds)
        missing = [key for key, p in keys.items() if p.default is p.empty and key not in values]
        if missing:
            wanted = " and ".join(f"{key}=" for key in missing)
            raise InputError(f"the {self.kind} '{name}' needs {wanted}")
        return self[name](*arguments, **values)
