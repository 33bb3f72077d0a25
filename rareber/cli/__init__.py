"""The `rareber` command. Commands import what they need when they run, so that help is instant."""

from typing import Annotated

import typer

from rareber._version import __version__
from rareber.cli import process
from rareber.cli.bound import bound
from rareber.cli.estimate import estimate
from rareber.cli.plan import plan
from rareber.cli.repeats import WarningCommand
from rareber.cli.report import report
from rareber.cli.search import search

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"rareber {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Packet and bit error rates down to 1e-15, with intervals that can be trusted."""


for _command in (estimate, bound, search, plan, report):
    app.command(cls=WarningCommand)(_command)


@app.command("list")
def list_parts() -> None:
    """Show every code, decoder, modulation, channel, method and bound, with its keys."""
    from rareber.cli.listing import listing

    print(listing())


def main() -> None:
    process.run(lambda: app(prog_name="rareber"))
