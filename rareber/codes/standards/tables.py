"""Reading the standards' tables, and choosing among the sizes and rates that they have."""

import functools
from collections.abc import Iterable
from fractions import Fraction
from importlib import resources

from rareber import spec
from rareber.errors import InputError

# A rate may be written as a decimal of two places, such as 0.67 or 0.83.
_ROUNDING = Fraction(1, 200)


@functools.cache
def sections(name: str) -> dict[str, list[list[str]]]:
    """The words of each line under each `[heading]` of a table in this folder."""
    found: dict[str, list[list[str]]] = {}
    for line in resources.files(__package__).joinpath(name).read_text("ascii").splitlines():
        if line.startswith("["):
            lines = found[line.strip("[]")] = []
        elif not line.startswith("#"):
            lines.append(line.split())
    return found


def one_size(what: str, size: object, sizes: Iterable[int]) -> int:
    """`size` as an int, if it is among `sizes`."""
    sizes = list(sizes)
    if isinstance(size, bool | str) or not any(size == other for other in sizes):
        raise InputError(f"{what} must be one of {', '.join(map(str, sizes))}; not {size!r}")
    return spec.whole_number(what, size, 0)


def one_rate(what: str, rate: object, rates: Iterable[str]) -> str:
    """The one of `rates` that is meant: by its name, such as 2/3a, or by its value."""
    rates, text = list(rates), str(rate).strip().lower()
    if text in rates:
        return text
    try:
        value = Fraction(text)
    except (ValueError, ZeroDivisionError):
        value = Fraction(-1)
    slack = 0 if "/" in text else _ROUNDING
    near = [name for name in rates if abs(Fraction(name.rstrip("ab")) - value) <= slack]
    if len(near) != 1:
        raise InputError(f"{what} must be one of {', '.join(rates)}; not {rate}")
    return near[0]
