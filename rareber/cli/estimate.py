"""`rareber estimate`."""

from typing import Annotated

import typer

from rareber.cli import flags
from rareber.cli.flags import option


def estimate(
    code: flags.Code = "uncoded",
    outer: flags.Outer = None,
    decoder: flags.Decoder = None,
    modulation: flags.Modulation = "bpsk",
    channel: flags.Channel = None,
    simulator: flags.Simulator = None,
    ebn0: flags.Ebn0 = None,
    esn0: flags.Esn0 = None,
    crossover: flags.Crossover = None,
    at: flags.At = None,
    metric: flags.Metric = "per",
    errors_on: flags.ErrorsOn = "message",
    method: Annotated[str, option("SPEC", "The estimator.")] = "auto",
    precision: flags.Precision = 0.1,
    max_time: flags.MaxTime = None,
    max_samples: flags.MaxSamples = None,
    seed: flags.Seed = None,
    workers: flags.Workers = None,
    format: flags.Format = None,
    out: flags.Out = None,
    plot: flags.Plot = None,
    save_failures: Annotated[
        str | None, option("FILE", "Save failing frames: .npz or .hex.")
    ] = None,
    max_failures: Annotated[int, option("N", "How many to save for each point.")] = 100,
    bounds: Annotated[
        bool, typer.Option("--bounds", help="Add the band of the best code of this size.")
    ] = False,
    journal: flags.Journal = None,
    scheduler: flags.Scheduler = None,
    quiet: flags.Quiet = False,
) -> None:
    """Estimate a link's error rate at one or more SNRs. `rareber list` shows every SPEC."""
    points = flags.snr_keywords(ebn0, esn0, crossover, at)

    import rareber
    from rareber.cli.delivery import deliver
    from rareber.results.output import check_distinct

    def run() -> rareber.Curve:
        return rareber.estimate(
            flags.system_of(simulator, code, decoder, modulation, channel, crossover, outer),
            **points,
            metric=metric,
            errors_on=errors_on,
            method=method,
            precision=precision,
            max_time=max_time,
            max_samples=max_samples,  # type: ignore[arg-type]  # a float, so that 1e6 is read
            rng=seed,
            workers=workers,
            progress=not quiet,
            save_failures=save_failures,
            max_failures=max_failures,
            bounds=bounds,
            journal=journal,
            scheduler=scheduler,
        )

    check_distinct(
        [out, plot, save_failures, journal], flags.input_paths(code, decoder, modulation, simulator)
    )
    raise typer.Exit(deliver(run, format, out, plot, max_time))
