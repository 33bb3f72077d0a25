"""Compiled kernels on disk, each under a digest of all that its machine code bakes in.

numba freezes the constants and callees that a kernel names, but its own cache watches only the
kernel's file. A stale entry then runs with another module's old constants, and says nothing.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import pickle
import secrets
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.serialize import dumps

_CHECKSUM_BYTES = hashlib.sha256().digest_size
# These lower the vectors' operators and set the compiler's options, and no kernel names them.
_ALWAYS = ("simd.py", "jit.py")


@functools.cache
def _file_digest(path: str | Path) -> str:
    return hashlib.sha256(Path(path).read_bytes()).hexdigest()


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _package_of(function: Any) -> str:
    return function.__module__.partition(".")[0]


def _is_ours(module: str | None, package: str) -> bool:
    return (module or "").partition(".")[0] == package


def _baked_in(value: Any, package: str, seen: set[int]) -> Iterator[object]:
    """Facts that change whenever the machine code for `value` would."""
    if isinstance(value, np.ndarray | np.generic):
        yield value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    elif value is None or isinstance(value, int | float | complex | str | bytes | np.dtype):
        yield value
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, tuple | list | dict):
        yield len(value), getattr(value, "_fields", ())
        for item in value.items() if isinstance(value, dict) else value:
            yield from _baked_in(item, package, seen)
    elif isinstance(value, Dispatcher):
        yield sorted(value.targetoptions.items())
        yield from _baked_in(value.py_func, _package_of(value.py_func), seen)
    elif hasattr(value, "__wrapped__") and not isinstance(value, ModuleType):
        yield from _baked_in(value.__wrapped__, package, seen)
    elif isinstance(value, FunctionType | type):
        yield value.__module__, value.__qualname__
        if _is_ours(value.__module__, package) and id(value) not in seen:
            seen.add(id(value))
            yield from _within(value, package, seen)
    else:
        yield getattr(value, "__name__", None) or getattr(value, "name", type(value).__name__)


def _within(part: FunctionType | type, package: str, seen: set[int]) -> Iterator[object]:
    if isinstance(part, type):
        yield _file_digest(inspect.getfile(part))
        return
    codes = list(_codes(part.__code__))
    names = list(dict.fromkeys(name for code in codes for name in code.co_names))
    yield [(code.co_code, code.co_names, code.co_varnames) for code in codes]
    reads = [part.__defaults__, *(cell.cell_contents for cell in part.__closure__ or ())]
    reads += [item for code in codes for item in code.co_consts if not isinstance(item, CodeType)]
    spaces = [part.__globals__]
    for space in spaces:
        for value in (space[name] for name in names if name in space):
            reads.append(value)
            is_module = isinstance(value, ModuleType) and _is_ours(value.__name__, package)
            if is_module and not any(vars(value) is other for other in spaces):
                spaces.append(vars(value))
    yield from _baked_in(reads, package, seen)


class _Entries:
    """One file for each key, with no index, so that processes and machines can share a folder.

    A file that cannot be read, trusted or written is a miss.
    """

    def __init__(self, folder: str, kernel: str) -> None:
        self._folder, self._kernel = Path(folder), kernel

    def _path(self, key: str) -> Path:
        return self._folder / f"{self._kernel}.{key}.nbc"

    def load(self, key: str) -> Any:
        content = self._path(key).read_bytes()
        checksum, body = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
        return pickle.loads(body) if hashlib.sha256(body).digest() == checksum else None

    def save(self, key: str, data: Any) -> None:
        body, temporary = dumps(data), self._folder / f"{secrets.token_hex(8)}.tmp"
        try:
            temporary.write_bytes(hashlib.sha256(body).digest() + body)
            os.replace(temporary, self._path(key))
        finally:
            temporary.unlink(missing_ok=True)

    def flush(self) -> None:
        for path in self._folder.glob(f"{self._kernel}.*.nbc"):
            path.unlink(missing_ok=True)


class KernelCache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        name = f"{Path(inspect.getfile(function)).stem}.{function.__name__}"
        self._cache_file = _Entries(self._cache_path, name)

    def _index_key(self, sig: Any, codegen: Any) -> str:
        function, here = self._py_func, Path(__file__)
        facts = (
            str(sig),
            codegen.magic_tuple(),
            (sys.version, numba.__version__, llvmlite.__version__, np.__version__),
            (numba.config.BOUNDSCHECK, int(numba.config.OPT)),
            [_file_digest(here.with_name(name)) for name in _ALWAYS],
            list(_baked_in(function, _package_of(function), set())),
        )
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:24]

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(OSError):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)
