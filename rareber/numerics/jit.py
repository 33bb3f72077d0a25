"""How every kernel is compiled: serial, without the GIL, with no fastmath, and cached."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from rareber.numerics.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])


def _compile(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    # Where no folder is writable, numba raises; the kernel then compiles on every start.
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """Compile `function`. It checks no bounds: its caller checks shapes."""
    return _compile(function)


def inlined(function: Function) -> Function:
    """Compile a helper that kernels call in their inner loops."""
    return _compile(function, forceinline=True)
