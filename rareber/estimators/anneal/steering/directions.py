"""The ways of making a model fail that a pilot tries, each with a strength to be found."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import rel_entr

from rareber.estimators.anneal.steering.path import Tilted, Tilts
from rareber.estimators.anneal.steering.tilts import Favoured, Gaussian, Region, Run, Side, Tilt
from rareber.model.base import Model
from rareber.model.inputs import Block, Inputs

# As the logarithm of a deviation, the last reaches the fade of one branch at 1e-20.
_LADDER = tuple((0.05 * 2.0 ** np.arange(10)).tolist())
# Beyond this, float64 cannot tell the first laws of a path apart.
_WIDEST = 1e7
# A fit that needs more to make frames fail has missed what makes them fail.
_STRETCHES = (1.0, 1.15, 1.3, 1.5, 2.0)
# A block is left plain unless a fit explains this many nats of each failure.
_WORTH_A_TILT = 0.5
_FITTED_DEPTHS = np.geomspace(0.3, 120, 200)
_PATTERNS = {(1,): "equal", (1, -1): "alternating", (1, 1, -1, -1): "pairwise alternating"}
_SHALLOWEST, _DEEPEST_WITHIN = 0.3, 60.0


@dataclass(frozen=True)
class Direction:
    # From a strength to the label and the tilts. Strengths rise along the ladder.
    tilts: Callable[[float], tuple[str, Tilts]]
    ladder: Sequence[float] = _LADDER

    def path(self, model: Model, strength: float) -> Tilted:
        return Tilted.of(model, *self.tilts(strength))

    def __add__(self, other: "Direction") -> "Direction":
        def both(strength: float) -> tuple[str, Tilts]:
            (label, tilts), (other_label, more) = self.tilts(strength), other.tilts(strength)
            return f"{label} and {other_label}", {**tilts, **more}

        return Direction(both)


def _described(block: Block, tilt: Tilt) -> str:
    if isinstance(tilt, Gaussian):
        if tilt.mean:
            return f"{block.name} shifted by {tilt.mean:+.2g} deviations"
        return f"{block.name} times {tilt.deviation:.3g}"
    assert isinstance(tilt, Favoured)
    if block.kind == "events":
        return f"more {block.name}"
    if block.kind == "data":
        return f"more {'high' if tilt.region.side == 'above' else 'low'} {block.name}"
    return f"more {block.name} {tilt.region}"


def _along(blocks: Sequence[Block], tilt_of: Callable[[Block, float], Tilt]) -> Direction:
    def tilts(strength: float) -> tuple[str, Tilts]:
        made = {block.name: tilt_of(block, strength) for block in blocks}
        return ", ".join(_described(block, made[block.name]) for block in blocks), made

    return Direction(tilts)


def _wider(block: Block, strength: float) -> Tilt:
    return Gaussian(0.0, min(math.exp(strength), _WIDEST))


def _narrower(block: Block, strength: float) -> Tilt:
    return Gaussian(0.0, math.exp(-strength))


def _towards(side: Side) -> Callable[[Block, float], Tilt]:
    def tilt_of(block: Block, strength: float) -> Tilt:
        if block.edge is None:
            return Gaussian(strength if side == "above" else -strength)
        region = Region(side, block.edge)
        return Favoured(region, strength * max(1.0, -region.log_probability / 8))

    return tilt_of


def whole_blocks(model: Model) -> tuple[list[Direction], list[Direction]]:
    """Directions that tilt whole blocks, and then the less likely: shifts and combinations."""

    def of(kind: str) -> list[Block]:
        return [block for block in model.blocks if block.kind == kind]

    harms = [_along(of("noise"), _wider)] * bool(of("noise"))
    harms += [_along([block], _towards("above")) for block in of("events")]
    together = [sum(harms[1:], harms[0])] if harms else []
    others = []
    for block in of("normal") + of("uniform"):
        others += [_along([block], _narrower), _along([block], _wider)]
    if len(of("normal")) > 1:
        others.append(_along(of("normal"), _narrower))
    for block in of("uniform") + of("data"):
        others += [_along([block], _towards("above")), _along([block], _towards("below"))]
    shifts = [_along([b], _towards(side)) for b in of("normal") for side in ("above", "below")]
    combined = [harm + other for harm in together for other in others]
    return harms + together * (len(harms) > 1) + others, shifts + combined


def _run(block: Block, side: Side, width: int, depths: Sequence[float]) -> Direction:
    def tilts(depth: float) -> tuple[str, Tilts]:
        region = Region.at_depth(side, depth)
        what = "one value" if width == 1 else f"{width} adjacent values"
        return f"{what} of {block.name} {region}", {block.name: Run.inside(region, width)}

    return Direction(tilts, depths)


def _pattern(block: Block, side: Side, signs: tuple[int, ...], widths: Sequence[int]) -> Direction:
    def tilts(width: float) -> tuple[str, Tilts]:
        run = Run.inside(Region(side, block.edge or 0.0), math.ceil(width), signs)
        what = "" if block.kind == "events" else f"{_PATTERNS[signs]} "
        what = what if what != "equal " else "high " if side == "above" else "low "
        return f"a run of {run.width} {what}{block.name}", {block.name: run}

    return Direction(tilts, widths)


def runs(block: Block, depth: float) -> Iterator[list[Direction]]:
    """Families of runs in a block, up to those whose probability at one place is e^−depth."""
    if block.size < 2:
        return
    if block.edge is not None:
        each = -Region("above", block.edge).log_probability
        longest = min(int(depth / max(each, _SHALLOWEST)), block.size)
        widths = np.unique(np.geomspace(1, max(longest, 1), 16).round().astype(int)).tolist()
        patterns = _PATTERNS if block.kind == "data" else [(1,)]
        yield from ([_pattern(block, "above", signs, widths)] for signs in patterns)
        if block.kind == "data":
            yield [_pattern(block, "below", (1,), widths)]
        return
    sides: tuple[Side, ...] = ("above", "below", "beyond", "within")
    for side in sides[: {"events": 1, "noise": 3}.get(block.kind, 4)]:
        family = []
        for width in (1 << power for power in range(block.size.bit_length())):
            deepest = min(depth / width, _DEEPEST_WITHIN if side == "within" else math.inf)
            # A failure may need a value in a range, and pass beyond it.
            depths = np.linspace(0, deepest, 13 if width == 1 else 4)[1:]
            if deepest > _SHALLOWEST:
                family.append(_run(block, side, width, depths[depths > _SHALLOWEST].tolist()))
        yield family


def _fit(block: Block, failures: np.ndarray) -> Tilt | None:
    """The likeliest law for these failures. It treats both signs alike, but for events: a
    population may have lost one sign by chance, and a law that followed it would never find it.
    """
    fits: list[tuple[float, Tilt]] = []
    sides: tuple[Side, ...] = ("above",)
    if block.kind != "events":
        variance = float(np.mean(np.square(failures), dtype=np.float64))
        fits.append(((variance - 1 - math.log(variance)) / 2, Gaussian(0.0, math.sqrt(variance))))
        failures, sides = abs(failures), ("beyond", "within")
    ordered = np.sort(failures, axis=None)
    for side in sides:
        depths = _FITTED_DEPTHS[(_DEEPEST_WITHIN if side == "within" else np.inf) > _FITTED_DEPTHS]
        edges = Region.edges_at(side, depths)
        if block.edge is not None:
            edges, depths = (
                np.array([block.edge]),
                -np.array([Region(side, block.edge).log_probability]),
            )
        under = ordered.searchsorted(edges.astype(np.float32)) / ordered.size
        shares = np.minimum(under if side == "within" else 1 - under, 1 - 0.2 / block.size)
        true = np.exp(-depths)
        gains = (rel_entr(shares, true) + rel_entr(1 - shares, 1 - true)) * (shares > true)
        if gains[best := gains.argmax()] > 0:
            log_odds = math.log(shares[best] / (1 - shares[best]))
            fits.append((gains[best], Favoured.to_odds(Region(side, float(edges[best])), log_odds)))
    gain, tilt = max(fits, key=lambda fit: fit[0], default=(0.0, None))
    return tilt if gain * block.size > _WORTH_A_TILT else None


def fitted(path: Tilted, failures: Inputs) -> Direction | None:
    """Towards the law that best explains the failures at the end of a path, and past it."""
    blocks = [block for block in path.model.blocks if block.kind != "data"]
    fits = {b.name: tilt for b in blocks if (tilt := _fit(b, failures[b.name])) is not None}

    def stretched(block: Block, strength: float) -> Tilt:
        if isinstance(tilt := fits[block.name], Favoured):
            return Favoured(tilt.region, tilt.lift * strength)
        assert isinstance(tilt, Gaussian)
        return Gaussian(0.0, min(max(tilt.deviation**strength, 1e-12), _WIDEST))

    direction = _along([block for block in blocks if block.name in fits], stretched)
    return Direction(direction.tilts, _STRETCHES) if fits else None
