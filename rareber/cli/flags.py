"""The flags that commands share."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rareber.cli.values import fraction, numbers, seconds
from rareber.errors import InputError

if TYPE_CHECKING:
    from rareber.link import Link
    from rareber.model.simulator import Simulator as OwnSystem


def option(metavar: str, help: str, read: Callable[[str], float] | None = None) -> Any:
    """`read` takes the place of the annotated type's own parser."""
    if read is None:
        return typer.Option(metavar=metavar, help=help)

    def parser(text: object) -> float:
        try:
            return read(str(text))
        except InputError as error:
            raise typer.BadParameter(str(error)) from None

    return typer.Option(metavar=metavar, help=help, parser=parser)


Code = Annotated[str, option("SPEC", "A code, or a file with its H or G.")]
Outer = Annotated[
    str | None, option("SPEC", "A BCH or Reed-Solomon code outside it: kp4, rs:n=,k=,depth= ...")
]
Decoder = Annotated[
    str | None,
    option(
        "SPEC", "A decoder, py:FILE:FUNCTION or c:LIBRARY:FUNCTION.  [default: the code's usual]"
    ),
]
Simulator = Annotated[str | None, option("SPEC", "Your whole system, as py:FILE:FUNCTION.")]
At = Annotated[str | None, option("VALUES", "What the simulator gets: 10,20 or START:STOP:STEP.")]
Modulation = Annotated[
    str, option("SPEC", "bpsk, qpsk, 16qam, 8psk, 4pam, 16apsk, hex:m=64 ... or a file of points.")
]
Channel = Annotated[
    str | None,
    option("SPEC", "awgn, rayleigh, bsc, bec and more.  [default: awgn; bsc with --crossover]"),
]
Ebn0 = Annotated[str | None, option("DB", "Eb/N0: 4,5.5,7 or START:STOP:STEP.")]
Esn0 = Annotated[str | None, option("DB", "Es/N0, written the same way.")]
Crossover = Annotated[str | None, option("P", "Crossover or erasure probabilities.")]
Metric = Annotated[str, option("NAME", "per (also fer or bler), ber or ser.")]
ErrorsOn = Annotated[str, option("BITS", "Count message or codeword bits.")]
Precision = Annotated[
    float, option("X", "The relative standard error to reach: 0.1 or 10%.", fraction)
]
Seed = Annotated[int | None, option("N", "Seeds the random numbers.  [default: a new one]")]
Workers = Annotated[int | None, option("N", "Threads.  [default: all cores]")]
MaxTime = Annotated[float | None, option("TIME", "A limit for each point: 90, 5m, 2h.", seconds)]
MaxSamples = Annotated[float | None, option("N", "A limit on samples, for each point.")]
Format = Annotated[
    str | None, option("NAME", "table, json, csv or markdown.  [default: by --out's suffix]")
]
Plot = Annotated[str | None, option("FILE", "Save a plot: .png, .svg, .pdf ...")]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]
Journal = Annotated[str | None, option("FILE", "Record the run here; the same command resumes it.")]
Scheduler = Annotated[str | None, option("ADDRESS", "Run on this Dask scheduler's workers.")]
Out = Annotated[str | None, option("FILE", "Write the results here.")]


def snr_keywords(
    ebn0: str | None, esn0: str | None, crossover: str | None, at: str | None = None
) -> dict[str, Any]:
    if [ebn0, esn0, crossover, at].count(None) != 3:
        raise InputError(
            "give exactly one of --ebn0, --esn0 and --crossover, or a simulator's --at"
        )
    return {
        "ebn0_db": numbers("--ebn0", ebn0),
        "esn0_db": numbers("--esn0", esn0),
        "crossover": numbers("--crossover", crossover),
    } | ({} if at is None else {"at": numbers("--at", at)})


def system_of(
    simulator: str | None,
    code: str,
    decoder: str | None,
    modulation: str,
    channel: str | None,
    crossover: str | None,
    outer: str | None = None,
) -> "Link | OwnSystem":
    import rareber

    if simulator is None:
        usual = "awgn" if crossover is None else "bsc"
        return rareber.Link(code, decoder, modulation, channel or usual, outer=outer)
    if outer or decoder or channel or modulation != "bpsk":
        raise InputError(
            "a simulator is the whole link: leave --outer, --decoder, --modulation and --channel "
            "out"
        )
    return rareber.Simulator(simulator, code=None if code == "uncoded" else code)


def input_paths(code: str, *specs: str | None) -> list[str]:
    """Whatever in a system's flags may name a file."""
    from rareber.spec import path_of
    from rareber.usercode.loading import Origin

    return [o.source if (o := Origin.parse(s)) else path_of(s) for s in (code, *specs) if s]
