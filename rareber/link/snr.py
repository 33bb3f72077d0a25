"""Operating points, in the three ways that users state them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from rareber.channels.erasure import BinaryErasure
from rareber.errors import InputError
from rareber.link.link import Link
from rareber.results.points import Place

_LOWEST_DB, _HIGHEST_DB = -100.0, 200.0


@dataclass(frozen=True)
class Snr(Place):
    ebn0_db: float = 0.0
    esn0_db: float = 0.0

    @property
    def sigma(self) -> float:
        """The noise deviation per real coordinate, for symbols of unit energy."""
        return math.sqrt(0.5) * 10 ** (-self.esn0_db / 20)


def number_list(name: str, given: ArrayLike) -> list[float]:
    try:
        values = np.atleast_1d(np.asarray(given)).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or a list of numbers, not {given!r}") from None
    if values.ndim != 1 or not values.size:
        raise InputError(f"{name} must be a number or a flat list with at least one")
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be finite, not {values[~np.isfinite(values)][0]}")
    return values.tolist()


def operating_points(
    link: Link,
    ebn0_db: ArrayLike | None,
    esn0_db: ArrayLike | None,
    crossover: ArrayLike | None,
    rate: float | None = None,
) -> list[Snr]:
    """The points for whichever one of the three is given. `rate` replaces the link's Es/Eb."""
    options = {"Eb/N0": ebn0_db, "Es/N0": esn0_db, "crossover": crossover}
    given = [(name, values) for name, values in options.items() if values is not None]
    if len(given) != 1:
        raise InputError("give exactly one of Eb/N0, Es/N0 and crossover")
    name, values = given[0]
    if name == "crossover" and not link._channel.binary:
        raise InputError(
            f"a crossover needs the channel bsc, bec or read, not {link._channel.spec}"
        )
    bits_db = 10 * math.log10(rate or link._information)
    bit_energy = link._modulation.amplitude**2
    points, erases = [], isinstance(link._channel, BinaryErasure)
    for value in number_list(name, values):
        if name == "crossover":
            if not (0 < value < 1 if erases else 0 < value <= 0.5):
                highest = 1 if erases else 0.5
                raise InputError(f"a crossover must lie between 0 and {highest}, not {value:g}")
            bit_snr = BinaryErasure.bit_snr(value) if erases else ndtri(value) ** 2 / 2
            # One half is no signal at all. This little stands for it, to within 1e-10.
            symbol_db = 10 * math.log10(max(bit_snr / bit_energy, 1e-20))
            points.append(Snr(symbol_db - bits_db, symbol_db, value))
            continue
        if not _LOWEST_DB <= value <= _HIGHEST_DB:
            raise InputError(
                f"{name} is in dB, from {_LOWEST_DB:g} to {_HIGHEST_DB:g}, not {value:g}"
            )
        bit_db, symbol_db = (
            (value, value + bits_db) if name == "Eb/N0" else (value - bits_db, value)
        )
        flips = float(ndtr(-math.sqrt(2 * bit_energy * 10 ** (symbol_db / 10))))
        if erases and not (
            flips := BinaryErasure.erasure_probability(bit_energy * 10 ** (symbol_db / 10))
        ):
            raise InputError(f"at {name} = {value:g} dB the bec erases nothing: give a crossover")
        points.append(Snr(bit_db, symbol_db, flips if link._channel.binary else None))
    return points
