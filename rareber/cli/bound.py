"""`rareber bound`."""

from typing import Annotated, Any

import typer

from rareber.cli import flags
from rareber.cli.flags import option
from rareber.cli.values import numbers
from rareber.errors import InputError


def bound(
    n: Annotated[str, typer.Option("--n", metavar="N", help="Symbols: 128, a list or a range.")],
    k: Annotated[str | None, typer.Option("--k", metavar="K", help="Message bits.")] = None,
    rate: Annotated[float | None, option("R", "Bits a symbol, in place of --k.")] = None,
    bound: Annotated[
        str, option("SPEC", "rcu, gallager, metaconverse, sp59, isp, normal or capacity.")
    ] = "rcu",
    modulation: flags.Modulation = "bpsk",
    priors: Annotated[str | None, option("WEIGHTS", "The points' weights, as 1,3,3,1.")] = None,
    channel: flags.Channel = None,
    ebn0: flags.Ebn0 = None,
    esn0: flags.Esn0 = None,
    crossover: flags.Crossover = None,
    target: Annotated[str | None, option("PER", "Solve for the SNR of these error rates.")] = None,
    precision: flags.Precision = 0.1,
    max_time: flags.MaxTime = None,
    max_samples: flags.MaxSamples = None,
    seed: flags.Seed = None,
    workers: flags.Workers = None,
    format: flags.Format = None,
    out: flags.Out = None,
    plot: flags.Plot = None,
    journal: flags.Journal = None,
    scheduler: flags.Scheduler = None,
    quiet: flags.Quiet = False,
) -> None:
    """Bound the packet error rate of the best code with K message bits in N symbols."""
    if [ebn0, esn0, crossover, target].count(None) != 3:
        raise InputError("give exactly one of --ebn0, --esn0, --crossover and --target")
    if (k is None) == (rate is None):
        raise InputError("give exactly one of --k and --rate")
    lists: dict[str, Any] = {
        "n": numbers("--n", n),
        "k": numbers("--k", k),
        "priors": numbers("--priors", priors),
        "target": numbers("--target", target),
    }
    if target is None:
        lists |= flags.snr_keywords(ebn0, esn0, crossover)

    import rareber
    from rareber.cli.delivery import deliver
    from rareber.results.output import check_distinct

    def run() -> rareber.Curve:
        return rareber.bound(
            bound,
            **lists,
            rate=rate,
            modulation=modulation,
            channel=channel,
            precision=precision,
            max_time=max_time,
            max_samples=max_samples,  # type: ignore[arg-type]  # a float, so that 1e6 is read
            rng=seed,
            workers=workers,
            progress=not quiet,
            journal=journal,
            scheduler=scheduler,
        )

    check_distinct([out, plot, journal], flags.input_paths(modulation))
    raise typer.Exit(deliver(run, format, out, plot))
