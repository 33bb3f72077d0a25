"""What a user's function is made of: journals must notice an edit, and clusters need a copy."""

import argparse
import contextlib
import functools
import hashlib
import inspect
import numbers
import os
import site
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterator
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

import rareber.errors

_SHORT_LIST, _SHORT_ARRAY = 1024, 64
_DEEPEST = 12


@functools.cache
def _library_folders() -> tuple[str, ...]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    folders.append(os.path.dirname(rareber.errors.__file__))
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def _is_users(module_name: str | None) -> bool:
    module = sys.modules.get(module_name or "")
    if module is None or module_name == "__main__":
        return True
    file = getattr(module, "__file__", None)
    return file is not None and not os.path.realpath(file).startswith(_library_folders())


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _constant(value: object) -> str:
    if isinstance(value, frozenset):
        return repr(sorted(map(repr, value)))
    return "code" if isinstance(value, CodeType) else repr(value)


class UserCode:
    """The user's functions that `root` reaches, and the settings that they read.

    A long container is searched for functions but not read, and neither is a long array.
    """

    def __init__(self, root: object) -> None:
        self._root = root
        self._modules: set[str] = set()
        self._seen: dict[int, object] = {}
        self._facts: defaultdict[str, list[str]] = defaultdict(list)
        self._visit("", root, 0)

    def digest(self, more: str = "", later: "UserCode | None" = None) -> str:
        """What differs in `later`, a look after one more call, is state such as a counter."""
        again = (later or self)._facts
        facts = [(name, facts) for name, facts in self._facts.items() if again.get(name) == facts]
        digest = hashlib.sha256(repr((facts, more)).encode()).hexdigest()[:12]
        return f"{digest} under Python {sys.version_info.major}.{sys.version_info.minor}"

    def pickled(self) -> bytes:
        """The root with the user's modules inside, so that a worker need not have them."""
        import cloudpickle

        names = self._modules - {"__main__"} - cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in names if name in sys.modules]
        with contextlib.ExitStack() as stack:
            for module in modules:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
            return bytes(cloudpickle.dumps(self._root))

    def _visit(self, name: str, value: Any, depth: int) -> None:
        if value is None or isinstance(value, numbers.Number | str | bytes):
            self._facts[name].append(repr(value))
        elif isinstance(value, np.ndarray):
            is_setting = value.size <= _SHORT_ARRAY and not value.dtype.hasobject
            self._facts[name] += [value.tobytes().hex()] * is_setting
        elif id(value) not in self._seen and depth < _DEEPEST:
            self._seen[id(value)] = value
            for inner_name, inner in self._within(name, value):
                self._visit(inner_name, inner, depth + 1)

    def _within(self, name: str, value: Any) -> Iterator[tuple[str, Any]]:
        if isinstance(value, tuple | list):
            yield from ((name, v) for v in value if len(value) <= _SHORT_LIST or callable(v))
        elif isinstance(value, dict | SimpleNamespace | argparse.Namespace):
            pairs = value if isinstance(value, dict) else vars(value)
            for key, item in pairs.items():
                if len(pairs) <= _SHORT_LIST or callable(item):
                    yield f"{name}[{key}]" if isinstance(key, str) else name, item
        elif type(value).__module__.startswith("rareber.") and hasattr(value, "_describe"):
            yield name, value._describe()
        elif isinstance(value, functools.partial):
            yield from ((name, value.func), (name, value.args), *value.keywords.items())
        elif isinstance(value, MethodType):
            yield from ((name, value.__func__), (name, value.__self__))
        elif isinstance(value, FunctionType) and _is_users(value.__module__):
            yield from self._within_function(value)
        elif (wrapped := inspect.getattr_static(value, "__wrapped__", None)) is not None:
            yield name, value.__wrapped__ if inspect.ismemberdescriptor(wrapped) else wrapped
        elif isinstance(value, type) and _is_users(value.__module__):
            self._modules.add(value.__module__)
            members = vars(value).items()
            yield from ((key, item) for key, item in members if key[:2] != "__" or callable(item))
            yield name, value.__bases__
        elif _is_users(type(value).__module__):
            yield "class", type(value)
            yield from getattr(value, "__dict__", {}).items()
        elif value is self._root:
            # A library's object is the decoder itself, so its public settings count.
            settings = getattr(value, "__dict__", {}).items()
            yield from ((key, item) for key, item in settings if not key.startswith("_"))

    def _within_function(self, function: FunctionType) -> Iterator[tuple[str, Any]]:
        self._modules.add(function.__module__)
        names: dict[str, None] = {}
        for code in _codes(function.__code__):
            constants = [_constant(constant) for constant in code.co_consts]
            self._facts["<code>"].append(repr((code.co_code, code.co_names, constants)))
            names |= dict.fromkeys(code.co_names)
        yield "defaults", function.__defaults__
        yield from (function.__kwdefaults__ or {}).items()
        closure = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        reads = [(name, cell.cell_contents) for name, cell in closure if _is_filled(cell)]
        reads += [
            (name, function.__globals__[name]) for name in names if name in function.__globals__
        ]
        for name, value in reads:
            if isinstance(value, ModuleType) and _is_users(value.__name__):
                self._modules.add(value.__name__)
                yield from ((key, vars(value)[key]) for key in names if key in vars(value))
            elif not name.startswith("__"):
                yield name, value


def _is_filled(cell: Any) -> bool:
    try:
        cell.cell_contents  # noqa: B018
    except ValueError:
        return False
    return True
