"""Plans as JSON. Unlike pickle, reading one calls nothing that the file names."""

import base64
import dataclasses
import importlib
import inspect
import math
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from rareber.numerics.buffers import Array, array_from, array_parts, is_numeric

# From a task down to its link's parts: task.models[0].link._code.
_CONTEXT_DEPTH = 4
_CONTAINERS = {kind.__name__: kind for kind in (tuple, list, set, frozenset)}
# From an earlier release's module, class name and state, and the context, to today's object.
Upgrade = Callable[[str, str, Any, Any], object | None]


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
    # Another release's class may have had other fields.
    if dataclasses.is_dataclass(kind) and {f.name for f in dataclasses.fields(kind)} - set(state):
        raise Unstorable
    instance = object.__new__(kind)
    vars(instance).update(state)
    return instance


class _Reader:
    def __init__(self, context: object, upgrade: Upgrade | None) -> None:
        self._context, self._parts, self._upgrade = context, _parts(context), upgrade

    def read(self, stored: Any) -> Any:
        if not isinstance(stored, dict):
            return stored
        ((tag, content),) = stored.items()
        match tag:
            case "part":
                # Release 0.1 called a task's models its chains.
                return self._parts[content.replace("task.chains.", "task.models.")]
            case "float":
                return float(content)
            case "array":
                return _array(*content)
            case "scalar":
                return _array(*content)[()]
            case "csr":
                *arrays, shape = self.read(content)
                return csr_array(tuple(arrays), shape)
            case "dict":
                return {self.read(key): self.read(item) for key, item in content}
            case "object":
                described = content[0], content[1], self.read(content[2])
                upgraded = self._upgrade and self._upgrade(*described, self._context)
                return _instance(*described) if upgraded is None else upgraded
        return _CONTAINERS[tag](self.read(item) for item in content)


def write(value: object, context: object, room: int) -> Any:
    """`value` in about `room` bytes or fewer. The parts of `context` are named, not stored."""
    try:
        return _Writer(context, room).write(value)
    except RecursionError:
        raise Unstorable from None


def read(stored: Any, context: object, upgrade: Upgrade | None = None) -> Any:
    try:
        return _Reader(context, upgrade).read(stored)
    except (ImportError, AttributeError, LookupError, TypeError, ValueError, zlib.error):
        raise Unstorable from None
