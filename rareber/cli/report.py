"""`rareber report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from rareber.cli.flags import option


def report(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="JSON results, journals, other tools' tables."),
    ],
    out: Annotated[
        str | None, option("FILE", "The page. Its plots go beside it.  [default: print, no plots]")
    ] = None,
) -> None:
    """Turn results and journals into one markdown page, with tables and overlaid plots."""
    from rareber.api.load import curves_in
    from rareber.results import report
    from rareber.results.output import check_distinct, check_writable, utf8, write_atomically
    from rareber.results.stored import damage_named

    curves = [(file, curve) for file in files for curve in curves_in(file)]
    for _, curve in curves:
        sys.stderr.writelines(f"rareber: note: {note}\n" for note in curve.notes)
    if out is None:
        sys.stdout.write(report.page(curves, []))
        print("rareber: with --out PAGE.md, the page gets its plots", file=sys.stderr)
        return
    check_writable(out)
    plots = report.plot_paths(curves, Path(out))
    check_distinct([out, *plots], files)
    with damage_named(" or ".join(files), "result"):
        images = report.images(curves)
    for path, image in zip(plots, images, strict=True):
        write_atomically(path, image)
    write_atomically(out, utf8(report.page(curves, plots)))
    print(f"Wrote {', '.join(map(str, [out, *plots]))}")
