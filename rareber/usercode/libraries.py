"""Decoders in shared libraries."""

import ctypes
from collections.abc import Callable
from pathlib import Path

from rareber.errors import InputError

# The system never loads one path twice, so a library that is rebuilt would keep its old code.
_loaded: dict[Path, str] = {}


def load_c_function(path: Path, name: str, digest: str) -> Callable[..., int]:
    """`int f(const float *llrs, uint8_t *bits, size_t frames, size_t n)`, without the GIL."""
    if _loaded.get(path, digest) != digest:
        raise InputError(
            f"{path.name} has changed since this process loaded it, and would run its old code. "
            "Start Python again, or give the new library another name."
        )
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        raise InputError(
            f"cannot load {path.name} as a shared library: {error}. "
            "Build one with: cc -O3 -shared -fPIC FILE.c -o FILE.so"
        ) from None
    _loaded[path] = digest
    try:
        function = library[name]
    except AttributeError:
        raise InputError(
            f"{path.name} exports no function '{name}'. It must not be static, and in C++ it "
            'must be extern "C".'
        ) from None
    function.restype = ctypes.c_int
    function.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t, ctypes.c_size_t]
    return function
