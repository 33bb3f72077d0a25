"""The band in which the best code of a link's size lies, beside that link's own curve."""

import contextlib
import dataclasses
from collections.abc import Callable

from rareber.api.bound import bound
from rareber.bounds import BOUNDS
from rareber.bounds.setting import LONGEST, SHORTEST, settings_of
from rareber.errors import InputError
from rareber.link.link import Link
from rareber.results.curve import Curve
from rareber.results.points import Point
from rareber.run.sweep import Interrupted

# isp never beats the first. The second can at low rates, and holds for any constellation.
_CONVERSES = ("metaconverse", "sp59")
# 10% of a rate is a few hundredths of a dB at most.
_PRECISION = 0.1


def _converses(link: Link) -> list[str]:
    (setting,) = settings_of(link, [(link._symbols, link.k)])
    BOUNDS.build("rcu").check(setting)
    holding = []
    for name in _CONVERSES:
        with contextlib.suppress(InputError):
            BOUNDS.build(name).check(setting)
            holding.append(name)
    return holding


def check_band(link: object, metric: str) -> None:
    """Refuse a link or a metric that has no band."""
    if not isinstance(link, Link):
        raise InputError("the bounds need a built-in link: a simulator's channel is not known")
    if metric not in ("per", "fer", "bler"):
        raise InputError(f"the bounds are on the packet error rate, so not for the metric {metric}")
    if not SHORTEST <= link._symbols <= LONGEST:
        raise InputError(
            f"the bounds need a frame of {SHORTEST} to {LONGEST:,} symbols, and this link's has "
            f"{link._symbols:,}"
        )
    _converses(link)


def _figures(
    point: Point, converses: list[str], at: Callable[..., list[Point]]
) -> dict[str, float]:
    """Whichever of the four figures exist at this point."""
    figures, esn0_db = {}, point.esn0_db or 0.0
    sides = (("achievability", "achievability_gap_db", ["rcu"]), ("converse", "gap_db", converses))
    for side, gap, names in sides:
        if rates := [p.value for name in names for p in at(name, esn0_db=esn0_db)]:
            figures[side] = max(rates)
        if needs := [p.esn0_db or 0.0 for name in names for p in at(name, target=point.value)]:
            figures[gap] = esn0_db - max(needs)
    return figures


def with_band(curve: Curve, link: Link, workers: int | None = None) -> Curve:
    """The curve with the band in each point's `details`.

    "achievability" is RCU at the point's SNR, and "converse" the highest converse that holds.
    "gap_db" is the SNR that the link spends beyond what the converse needs for the same error
    rate, and "achievability_gap_db" the same for RCU. A figure that does not exist is left out.
    """
    for metric in {point.metric for point in curve} or {"per"}:
        check_band(link, metric)
    converses, points = _converses(link), list(curve)

    def at(name: str, **where: float) -> list[Point]:
        try:
            return list(
                bound(
                    name,
                    n=link._symbols,
                    k=link.k,
                    modulation=link._modulation,
                    channel=link._channel.spec,
                    precision=_PRECISION,
                    rng=curve.seed,
                    workers=workers,
                    **where,  # type: ignore[arg-type]
                )
            )
        except InputError:
            # A rate that the bound never has, or an SNR beyond its range.
            return []

    def banded() -> Curve:
        band = {"achievability": "rcu", "converses": converses}
        return dataclasses.replace(
            curve, points=tuple(points), settings={**curve.settings, "band": band}
        )

    try:
        for index, point in enumerate(curve):
            details = {**point.details, **_figures(point, converses, at)}
            points[index] = dataclasses.replace(point, details=details)
    except KeyboardInterrupt:
        raise Interrupted(banded()) from None
    return banded()
