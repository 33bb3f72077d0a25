"""Plots of a bound, and of the band beside a link's curve."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from rareber.results.points import Point

AXES = {
    "ebn0_db": "Eb/N0 (dB)",
    "esn0_db": "Es/N0 (dB)",
    "crossover": "Crossover",
    "at": "Operating point",
    "n": "n (symbols)",
    "k": "k (message bits)",
}
_BAND_SIDES = (
    ("achievability", "achievability_gap_db", "--", "rcu: some code reaches it"),
    ("converse", "gap_db", ":", "converse: no code passes it"),
)
# How far below the link's own rates the band is shown.
_ROOM_BELOW = 1e-3


def _level(point: Point, axis: str) -> str:
    if axis == "target":
        return f"target {point.details.get('target', 0):g}"
    return f"{AXES[axis].split()[0]} {getattr(point, axis):g}{' dB' * (axis != 'crossover')}"


def draw_bound(ax: Axes, axis: str, points: Sequence[Point], label: str | None) -> None:
    """Along the SNR with a line for each size, or along the size if that has more values."""
    if not points:
        return
    sizes, levels = {(p.n, p.k) for p in points}, {_level(p, axis) for p in points}
    snr = "ebn0_db" if axis == "target" else axis
    x_name, y_name = snr, "value"
    if len(sizes) > len(levels):
        x_name = "n" if len({n for n, _ in sizes}) > 1 else "k"
        y_name = snr if axis == "target" else "value"
    lines: dict[str, list[Point]] = defaultdict(list)
    for point in sorted(points, key=lambda point: (point.n, point.k, getattr(point, x_name))):
        name = f"n={point.n}, k={point.k}" if x_name == snr else _level(point, axis)
        lines[name] += [point] if point.value else []
    for name, line in lines.items():
        xs, ys = ([getattr(p, field) for p in line] for field in (x_name, y_name))
        if y_name == "value":
            reach = [[p.value - p.ci_low for p in line], [p.ci_high - p.value for p in line]]
        else:
            reach = [[1.96 * p.details.get("snr_std_error_db", 0) for p in line]] * 2
        title = label if label and len(lines) == 1 else f"{label or points[0].method}, {name}"
        bars = reach if np.any(reach) else None
        ax.errorbar(xs, ys, bars, fmt=".-", lw=1.2, markersize=4, capsize=2, label=title)
    ax.set_xlabel(AXES[x_name])
    if x_name in ("n", "crossover"):
        ax.set_xscale("log")
    if y_name != "value":
        ax.set_ylabel(f"{AXES[y_name]} needed")
    elif points[0].metric == "capacity":
        ax.set_ylabel("Capacity (bits a symbol)")
    else:
        ax.set_ylabel("Packet error rate")
        ax.set_yscale("log")


def _edge(axis: str, points: Sequence[Point], side: str, gap: str) -> list[tuple[float, float]]:
    """A bound is known at each point's SNR, and through the gap, at each point's rate."""
    known = [(getattr(p, axis), p.details[side]) for p in points if p.details.get(side)]
    if axis != "crossover":
        known += [(getattr(p, axis) - p.details[gap], p.value) for p in points if gap in p.details]
    return sorted(known)


def draw_band(ax: Axes, axis: str, points: Sequence[Point]) -> None:
    """Draw whatever band the points have, on axes that already hold their rates."""
    edges = [_edge(axis, points, side, gap) for side, gap, *_ in _BAND_SIDES]
    if not any(edges):
        return
    bottom = ax.get_ylim()[0] * _ROOM_BELOW
    for edge, (*_, style, name) in zip(edges, _BAND_SIDES, strict=True):
        if edge:
            marker = "_" if len(edge) == 1 else ""
            ax.plot(*zip(*edge, strict=True), marker + style, color="0.35", lw=1.2, label=name)
    if all(edges):
        ax.fill(*zip(*edges[0], *reversed(edges[1]), strict=True), color="0.88", zorder=0)
    rates = [rate for edge in edges for _, rate in edge] + [p.ci_high for p in points]
    ax.set_ylim(max(bottom, min(ax.get_ylim()[0], 0.5 * min(rates))), 3 * max(rates))
