"""A curve on a log scale, with its intervals."""

import io
import os
from collections.abc import Sequence
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from rareber.errors import unknown
from rareber.results import plot_bounds
from rareber.results.output import check_writable, write_atomically
from rareber.results.points import Point
from rareber.results.text import Header

_SIZE = (7.0, 4.8)
_MARKERS = {"mc": "o", "anneal": "s", "guard": "s"}
_NAMES = {"per": "Packet error rate", "ber": "Bit error rate", "ser": "Symbol error rate"}


def checked_format(path: str | os.PathLike[str]) -> str:
    """The image format of a path that can be written."""
    check_writable(path)
    suffix = Path(path).suffix.lower().lstrip(".") or "png"
    # pgf needs a TeX installation, which would only show after the run.
    known = sorted(set(FigureCanvasBase.get_supported_filetypes()) - {"pgf", "raw", "rgba"})
    if suffix not in known:
        raise unknown("plot format", suffix, known)
    return suffix


def new_axes(on_screen: bool) -> Axes:
    if not on_screen:
        return Figure(_SIZE, layout="constrained").add_subplot()
    from matplotlib import pyplot

    return pyplot.figure(figsize=_SIZE, layout="constrained").add_subplot()


def _draw_points(ax: Axes, places: list[tuple[float, Point]], label: str | None) -> None:
    """Markers show the method, unless a label names the whole curve."""
    seen = [(x, point) for x, point in places if point.value > 0]
    (line,) = ax.plot([x for x, _ in seen], [p.value for _, p in seen], lw=1.2, label=label)
    colour = line.get_color()
    for method in dict.fromkeys(point.method for _, point in seen):
        xs, points = zip(*((x, p) for x, p in seen if p.method == method), strict=True)
        ax.errorbar(
            xs,
            [p.value for p in points],
            [[p.value - p.ci_low for p in points], [p.ci_high - p.value for p in points]],
            fmt=_MARKERS.get(method, "D"),
            color=colour,
            markerfacecolor="white" if method == "mc" else colour,
            markersize=4,
            capsize=4,
            label=None if label else method,
        )
    unseen = [(x, point.ci_high) for x, point in places if point.value == 0]
    doubtful = [(x, point.value) for x, point in seen if point.warnings]
    if unseen:
        ax.plot(*zip(*unseen, strict=True), "v", color=colour, label="upper limit: no error seen")
    if doubtful:
        ax.plot(*zip(*doubtful, strict=True), "x", color="red", markersize=9, label="has a warning")


def _draw_rates(ax: Axes, axis: str, points: Sequence[Point], label: str | None) -> None:
    _draw_points(ax, sorted(((getattr(p, axis), p) for p in points), key=lambda xp: xp[0]), label)
    ax.set_yscale("log")
    plot_bounds.draw_band(ax, axis, points)
    places = [getattr(point, axis) for point in points]
    spans_decades = axis == "at" and places and 0 < 100 * min(places) <= max(places)
    if (axis == "crossover" and min(places, default=1) > 0) or spans_decades:
        ax.set_xscale("log")
    ax.set_xlabel(plot_bounds.AXES[axis])
    if points:
        ax.set_ylabel(f"{_NAMES[points[0].metric]}, with 95% intervals")


def draw(
    header: Header,
    points: Sequence[Point],
    path: str | os.PathLike[str] | None,
    ax: Axes | None,
    label: str | None,
) -> Axes:
    image_format = None if path is None else checked_format(path)
    link, settings = header["link"], header["settings"]
    if ax is None:
        ax = new_axes(on_screen=path is None)
        title = link.get("simulator") or f"{link['modulation']}, {link['channel']}"
        if "bound" in settings:
            title = f"{settings['bound']}\n{title}"
        elif settings.get("errors_on", "symbol") != "symbol":
            title = f"{Path(link['code']).name}, {title}\n{link['decoder']}"
        ax.set_title(title, fontsize=9, parse_math=False)
    if "bound" in settings:
        plot_bounds.draw_bound(ax, settings["axis"], points, label)
    else:
        _draw_rates(ax, settings["axis"], points, label)
    ax.grid(alpha=0.3)
    if points:
        ax.legend()
    if path is not None and (figure := ax.get_figure(root=True)) is not None:
        image = io.BytesIO()
        figure.savefig(image, format=image_format, dpi=130)
        write_atomically(path, image.getvalue())
    return ax
