"""The text of `rareber list`, made from the registries themselves."""

import inspect
import typing
from collections.abc import Iterator
from typing import Any

from rareber.bounds import BOUNDS
from rareber.channels import CHANNELS
from rareber.codes import CODES
from rareber.decoders import DECODERS
from rareber.estimators import METHODS
from rareber.modulation import MODULATIONS
from rareber.spec import Registry, write_value

_UNREGISTERED = {
    "code": ("FILE", "H, or G with :as=generator: alist, QC, lists, text, .xlsx, .npz, .mat ..."),
    "decoder": ("py:FILE:FUNCTION", "Your own, from LLRs to bits; in C, c:LIBRARY:FUNCTION."),
    "modulation": (
        "FILE",
        "Your own constellation: text, .xlsx, .npy or .mat, a point a row.",
    ),
}


def _key(parameter: inspect.Parameter) -> str:
    if parameter.default is parameter.empty:
        return f"{parameter.name}=(required)"
    choices = [parameter.default]
    if typing.get_origin(parameter.annotation) is typing.Literal:
        choices += typing.get_args(parameter.annotation)
    return f"{parameter.name}={'|'.join(dict.fromkeys(map(write_value, choices)))}"


def _section(registry: Registry[Any]) -> Iterator[str]:
    yield f"--{registry.kind}"
    for name, factory in registry.items():
        yield f"  {name:<17} {(inspect.getdoc(factory) or '').splitlines()[0]}"
        if keys := registry.keys_of(name).values():
            yield f"  {'':<17}   {', '.join(map(_key, keys))}"
    if registry.kind in _UNREGISTERED:
        yield "  {:<17} {}".format(*_UNREGISTERED[registry.kind])


def listing() -> str:
    registries: list[Registry[Any]] = [CODES, DECODERS, MODULATIONS, CHANNELS, METHODS, BOUNDS]
    lead = "A spec is NAME or NAME:KEY=VALUE,KEY=VALUE. The first value shown is the default."
    return "\n\n".join([lead, *("\n".join(_section(registry)) for registry in registries)])
