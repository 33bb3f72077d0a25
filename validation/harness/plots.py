"""Plots of bias and coverage: one row a claim, with its interval over the range allowed."""

from pathlib import Path

from rareber.certify import Verdict
from validation.harness.records import Certificate

# File name: the figure that it shows, and the ideal value in per cent.
_PLOTS = {"bias": ("relative bias", 0), "coverage": ("coverage", 95)}
_LONGEST_NAME = 60


def draw_plots(certificate: Certificate, folder: Path) -> list[Path]:
    drawn = []
    for stem, (figure, ideal) in _PLOTS.items():
        path = folder / f"{stem}.png"
        path.unlink(missing_ok=True)
        rows = [(name, v) for name, _, v in certificate.claims() if v.figure == figure]
        if rows:
            _draw(rows, figure, ideal, path)
            drawn.append(path)
    return drawn


def _draw(rows: list[tuple[str, Verdict]], title: str, ideal: float, path: Path) -> None:
    # Imported here, since it takes longer than many a single claim.
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 1.0 + 0.22 * len(rows)), layout="constrained")
    axes = figure.subplots()
    axes.use_sticky_edges = False
    for position, (_, verdict) in enumerate(rows):
        low, high = (100 * limit for limit in verdict.limits)
        axes.barh(position, high - low, left=low, height=0.75, color="#dbe9f6")
        colour = "#08519c" if verdict.passed else "#cb181d"
        if verdict.interval:
            axes.plot([100 * end for end in verdict.interval], [position] * 2, color=colour)
        axes.plot(100 * verdict.measured, position, "o" if verdict else "X", color=colour, ms=4)
    if title == "relative bias":
        # A method that is known to be far off must not squeeze the others into a line.
        axes.set_xscale("symlog", linthresh=5, linscale=2)
        axes.set_xticks([-10, -5, -2, -1, 0, 1, 2, 5, 10, 100])
        axes.xaxis.set_major_formatter("{x:g}")
    axes.axvline(ideal, color="0.4", linewidth=0.7)
    names = [
        name if len(name) <= _LONGEST_NAME else f"{name[:30]}…{name[-29:]}" for name, _ in rows
    ]
    axes.set_yticks(range(len(rows)), names, fontsize=8, parse_math=False)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xlabel(f"{title} in %, with its 95% interval; shaded: allowed", fontsize=9)
    axes.tick_params(axis="x", labelsize=8)
    figure.savefig(path, dpi=90, metadata={"Software": None})
