"""Modulations and their demappers."""

import os
import re
from typing import Any

from numpy.typing import ArrayLike

from rareber.errors import InputError
from rareber.modulation.apsk import apsk16, apsk32
from rareber.modulation.base import Modulation
from rareber.modulation.constellation import OwnConstellation
from rareber.modulation.families import SIZED, improper, pam, psk, theta_qam
from rareber.modulation.hexagonal import hexagonal
from rareber.modulation.own import from_file, from_points
from rareber.modulation.points import checked_priors
from rareber.modulation.qam import qam
from rareber.spec import Registry

__all__ = ["from_points"]

MODULATIONS: Registry[Modulation] = Registry(
    "modulation",
    {
        "bpsk": qam(1),
        "qpsk": qam(2),
        "4qam": qam(2),
        "16qam": qam(4),
        "64qam": qam(6),
        "256qam": qam(8),
        "1024qam": qam(10),
        **SIZED,
        "psk": psk,
        "pam": pam,
        "16apsk": apsk16,
        "32apsk": apsk32,
        "hex": hexagonal,
        "theta-qam": theta_qam,
        "improper": improper,
    },
)


def _respelled(given: str) -> str:
    """The spec for a family with its size on either side, as in `PAM4`, `16-QAM` or `PSK(8)`."""
    name, colon, keys = given.lower().partition(":")
    sized = re.fullmatch(r"(\d*)(?:ary)?(qam|a?psk|pam)(\d*)", re.sub(r"[-_ ()]", "", name))
    if not sized or bool(sized[1]) == bool(sized[3]):
        return given
    m, family = sized[1] or sized[3], sized[2]
    if m + family in MODULATIONS or family not in MODULATIONS:
        return m + family + colon + keys
    return f"{family}:m={m},{keys}"


def _built(given: Any) -> Modulation:
    if isinstance(given, Modulation):
        return given
    if isinstance(given, str):
        is_file = MODULATIONS.names_file(given)
        return from_file(given) if is_file else MODULATIONS.build(_respelled(given))
    if isinstance(given, os.PathLike):
        return from_file(given)
    return from_points(given)


def as_modulation(given: Any, priors: ArrayLike | None = None) -> Modulation:
    """The modulation for a spec, a path, an array or a modulation, with these priors if any."""
    modulation = _built(given)
    if priors is not None and modulation.priors is not None:
        raise InputError(f"{modulation.spec} has probabilities already, so it takes no priors")
    priors = checked_priors(priors, len(modulation.points))
    if priors is None:
        return modulation
    return OwnConstellation(modulation.spec, modulation.points, priors=priors)
