"""`rareber plan`."""

from typing import Annotated

import typer

from rareber.cli import flags
from rareber.cli.flags import option
from rareber.cli.values import seconds


def plan(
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
    precision: flags.Precision = 0.1,
    max_time: Annotated[
        float, option("TIME", "A limit for each point's trial run.", seconds)
    ] = 10.0,
    seed: flags.Seed = None,
    workers: flags.Workers = None,
    format: Annotated[
        str | None, option("NAME", "table or json.  [default: by --out's suffix]")
    ] = None,
    out: flags.Out = None,
) -> None:
    """Forecast the samples and time that `rareber estimate` will take, from short trial runs."""
    points = flags.snr_keywords(ebn0, esn0, crossover, at)

    import rareber
    from rareber.cli.delivery import deliver_forecast
    from rareber.results.output import check_distinct

    def run() -> rareber.Forecast:
        return rareber.plan(
            flags.system_of(simulator, code, decoder, modulation, channel, crossover, outer),
            **points,
            metric=metric,
            errors_on=errors_on,
            precision=precision,
            max_time=max_time,
            rng=seed,
            workers=workers,
        )

    check_distinct([out], flags.input_paths(code, decoder, modulation, simulator))
    raise typer.Exit(deliver_forecast(run, format, out))
