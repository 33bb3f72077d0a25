"""A warning for a processor on which the kernels are slow."""

import functools
import warnings

from numba.core.registry import cpu_target


def _target() -> tuple[str, str, str]:
    triple, name, features = cpu_target.target_context.codegen().magic_tuple()
    return triple, name, features


@functools.cache
def warn_if_slow() -> None:
    """Once in a process. It goes by what numba compiles for, which a user may have set."""
    triple, name, features = _target()
    present = set(features.split(","))
    # A named processor with no list of features has all of its own, which may include it.
    known = "-fma" in present or name in ("generic", "x86-64")
    if triple.startswith(("x86", "i686", "i386")) and known and not present & {"+fma", "+fma4"}:
        warnings.warn(
            "this processor lacks fused multiply-add, or numba was told not to use it, so noise is "
            "drawn about 14 times slower. A virtual machine may hide it: "
            "give that the host's type of CPU",
            stacklevel=2,
        )
