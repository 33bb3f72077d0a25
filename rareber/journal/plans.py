"""Plans as JSON. Unlike pickle, reading one calls nothing: it only sets attributes."""

import base64
import importlib
import inspect
import math
import zlib
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rareber.numerics.buffers import Array, array_from, array_parts, is_numeric

# From a task down to its link's parts: task.chains[0].link._code.
_CONTEXT_DEPTH = 4
_CONTAINERS = {kind.__name__: kind for kind in (tuple, list, set, frozenset)}


class Unstorable(Exception):
    """It is too large or no plain data, or this release no longer has its classes."""


def _is_ours(kind: type) -> bool:
    return kind.__module__.startswith("rareber.")


def _parts(context: object) -> dict[str, object]:
    """This package's objects within `context`, each under its shortest path."""
    found: dict[int, tuple[str, object]] = {}
    level = [("task", context)]
    for _ in range(_CONTEXT_DEPTH + 1):
        below: list[tuple[str, object]] = []
        for path, part in level:
            if type(part) is tuple:
                below += ((f"{path}.{index}", item) for index, item in enumerate(part))
            elif _is_ours(type(part)) and hasattr(part, "__dict__") and id(part) not in found:
                found[id(part)] = path, part
                below += ((f"{path}.{name}", item) for name, item in vars(part).items())
        level = below
    return dict(found.values())


class _Writer:
    def __init__(self, context: object, room: int) -> None:
        self._paths = {id(part): path for path, part in _parts(context).items()}
        self._room = room

    def _take(self, size: int) -> None:
        self._room -= size
        if self._room < 0:
            raise Unstorable

    def _array(self, array: Array) -> list[Any]:
        if not is_numeric(array):
            raise Unstorable
        self._take(array.nbytes)
        *layout, data = array_parts(array)
        return [*layout, base64.b64encode(zlib.compress(data, 1)).decode()]

    def write(self, value: Any) -> Any:
        kind = type(value)
        self._take(8)
        if value is None or kind in (bool, int, str) or (kind is float and math.isfinite(value)):
            return value
        if id(value) in self._paths:
            return {"part": self._paths[id(value)]}
        if kind is float:
            return {"float": repr(value)}
        if kind is np.ndarray or isinstance(value, np.generic):
            return {"array" if kind is np.ndarray else "scalar": self._array(np.asarray(value))}
        if kind is csr_array:
            return {"csr": self.write((value.data, value.indices, value.indptr, value.shape))}
        if kind in _CONTAINERS.values():
            return {kind.__name__: [self.write(item) for item in value]}
        if kind is dict:
            return {"dict": [[self.write(key), self.write(item)] for key, item in value.items()]}
        if _is_ours(kind) and (isinstance(value, tuple) or hasattr(value, "__dict__")):
            state = tuple(value) if isinstance(value, tuple) else vars(value)
            return {"object": [kind.__module__, kind.__name__, self.write(state)]}
        raise Unstorable


def _array(dtype: str, shape: list[int], order: Any, packed: str) -> Array:
    return array_from(dtype, shape, order, zlib.decompress(base64.b64decode(packed)))


def _instance(module: str, name: str, state: Any) -> object:
    if not module.startswith("rareber.") or "__" in module:
        raise Unstorable
    kind = getattr(importlib.import_module(module), name)
    if not (inspect.isclass(kind) and _is_ours(kind)):
        raise Unstorable
    if issubclass(kind, tuple):
        return tuple.__new__(kind, state)
    instance = object.__new__(kind)
    vars(instance).update(state)
    return instance


def _read(stored: Any, parts: dict[str, object]) -> Any:
    if not isinstance(stored, dict):
        return stored
    ((tag, content),) = stored.items()
    match tag:
        case "part":
            return parts[content]
        case "float":
            return float(content)
        case "array":
            return _array(*content)
        case "scalar":
            return _array(*content)[()]
        case "csr":
            *arrays, shape = _read(content, parts)
            return csr_array(tuple(arrays), shape)
        case "dict":
            return {_read(key, parts): _read(item, parts) for key, item in content}
        case "object":
            return _instance(content[0], content[1], _read(content[2], parts))
    return _CONTAINERS[tag](_read(item, parts) for item in content)


def write(value: object, context: object, room: int) -> Any:
    """`value` in about `room` bytes or fewer. The parts of `context` are named, not stored."""
    try:
        return _Writer(context, room).write(value)
    except RecursionError:
        raise Unstorable from None


def read(stored: Any, context: object) -> Any:
    try:
        return _read(stored, _parts(context))
    except (ImportError, AttributeError, LookupError, TypeError, ValueError, zlib.error):
        raise Unstorable from None
