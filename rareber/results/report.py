"""Several curves as one markdown page, with overlaid plots."""

import io
import os
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from urllib.parse import quote

from rareber.results import plot, text
from rareber.results.curve import Curve

Named = tuple[str, Curve]
_LABEL_PARTS = ("simulator", "code", "decoder", "modulation", "channel")
_LONGEST_LABEL = 70


def _groups(curves: Sequence[Named]) -> dict[tuple[str, str], list[int]]:
    """Curves share a plot if they share both axes."""
    groups = defaultdict(list)
    for place, (_, curve) in enumerate(curves):
        if curve:
            groups[curve[0].metric, curve.settings["axis"]].append(place)
    return groups


def plot_paths(curves: Sequence[Named], page: Path) -> list[Path]:
    return [page.with_name(f"{page.stem}-{n}.png") for n in range(1, len(_groups(curves)) + 1)]


def _label(curves: Sequence[Named], place: int, group: list[int]) -> str:
    """The file's name, and the parts of the link in which the group's curves differ."""
    name, curve = curves[place]
    differing = [
        Path(str(curve.link.get(part))).name
        for part in _LABEL_PARTS
        if curve.link.get(part)
        and len({str(curves[other][1].link.get(part)) for other in group}) > 1
    ]
    label = " ".join(", ".join([f"{place + 1}. {Path(name).name}", *differing]).split())
    if len(label) > _LONGEST_LABEL:
        label = f"{label[: _LONGEST_LABEL - 1]}…"
    return label.replace("$", r"\$")


def images(curves: Sequence[Named]) -> list[bytes]:
    """A PNG for each of `plot_paths`."""
    drawn = []
    for group in _groups(curves).values():
        ax = plot.new_axes(on_screen=False)
        for place in group:
            curves[place][1].plot(ax=ax, label=_label(curves, place, group))
        ax.legend(fontsize=8)
        image = io.BytesIO()
        ax.figure.savefig(image, format="png", dpi=130)  # type: ignore[union-attr]
        drawn.append(image.getvalue())
    return drawn


def page(curves: Sequence[Named], plots: Sequence[Path]) -> str:
    blocks = ["# Error rates\n"]
    for (metric, _), path in zip(_groups(curves), plots, strict=False):
        address = quote(os.fsencode(path.name))
        blocks.append(f"![{text.plain(metric.upper())}, with 95% intervals]({address})\n")
    for number, (name, curve) in enumerate(curves, 1):
        blocks += [f"## {number}. {text.plain(name)}\n", curve.to_text("markdown")]
        if not curve:
            blocks.append("It holds no point yet.\n")
    return "\n".join(blocks)
