"""The command `rareber search`."""

import sys
from typing import Annotated

import typer

from rareber.cli import flags
from rareber.cli.flags import option
from rareber.cli.values import decibels, seconds


def search(
    code: flags.Code,
    decoder: flags.Decoder = None,
    ebn0: Annotated[
        float | None,
        option("DB", "The decoder's Eb/N0.  [default: 1 dB past the waterfall]", decibels),
    ] = None,
    max_time: Annotated[float | None, option("TIME", "Search for this long.", seconds)] = None,
    rounds: Annotated[
        int | None, option("N", "A limit that a seed repeats.  [default: 20, with no --max-time]")
    ] = None,
    max_listed: Annotated[int, option("N", "The most codewords, and sets, to list.")] = 30_000,
    seed: flags.Seed = None,
    format: flags.Format = None,
    out: flags.Out = None,
) -> None:
    """Look for a code's low-weight codewords, and for the trapping sets of its decoder."""
    import rareber
    from rareber.api.search import SearchInterrupted
    from rareber.cli.delivery import INTERRUPTED_STATUS, chosen_format, keeping_stdout_clean
    from rareber.results.output import check_distinct, check_writable
    from rareber.structures.findings import LOWER_BOUNDS

    shown = chosen = chosen_format(out, format)
    check_distinct([out], flags.input_paths(code, decoder))
    if out is not None:
        check_writable(out)
    try:
        found = keeping_stdout_clean(
            lambda: rareber.search(
                code,
                decoder,
                ebn0_db=ebn0,
                max_time=max_time,
                rounds=rounds,
                max_listed=max_listed,
                rng=seed,
            )
        )
    except SearchInterrupted as interruption:
        found = interruption.findings
    try:
        if out is not None:
            found.save(out, chosen)
            shown = "table"
    finally:
        sys.stdout.write(found.to_text(shown))
    if shown == "csv":
        print(f"note: {LOWER_BOUNDS}", *found.warnings, sep="\nwarning: ", file=sys.stderr)
    raise typer.Exit(INTERRUPTED_STATUS if found.stop == "interrupted" else 0)
