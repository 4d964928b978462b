"""The `rotorlife` command. Commands import their libraries when they run, which keeps `--help` quick."""

import io
import logging
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from rotorlife.errors import ConfigError, RotorlifeError
from rotorlife_services.cli import (
    alerts,
    backtest,
    calibrate,
    corrections,
    demo,
    explain,
    fit_creep,
    fit_dwell,
    fleet,
    ingest,
    inspect,
    listings,
    plan,
    profiles,
    recompute,
    report,
    safe_life,
    serve,
    simulate,
    spectrum,
    trend,
    what_if,
)
from rotorlife_services.cli._help import Commands
from rotorlife_services.cli.options import EXIT_REFUSED, EXIT_USAGE
from rotorlife_services.cli.output import tell

app = typer.Typer(
    cls=Commands,
    help="Fatigue and creep life of turbine blades and discs, from flight recorder data. "
    "Its figures are advisory: they never extend an approved life limit.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
for command in (
    demo.demo,
    simulate.simulate,
    ingest.ingest,
    inspect.inspect,
    listings.flights,
    listings.status,
    alerts.alerts,
    plan.plan,
    trend.trend,
    report.report,
    report.record,
    recompute.recompute,
    corrections.recordings,
    corrections.retract,
    corrections.reassign,
    corrections.corrections,
    corrections.verify,
    serve.serve,
):
    app.command()(command)
for analysis in (
    explain.explain,
    what_if.what_if,
    backtest.backtest,
    calibrate.calibrate,
    safe_life.safe_life,
    fit_dwell.fit_dwell,
    fit_creep.fit_creep,
):
    app.command()(analysis)
app.add_typer(fleet.app, name="fleet", cls=Commands)
app.add_typer(profiles.app, name="profile", cls=Commands)
app.add_typer(spectrum.app, name="spectrum", cls=Commands)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"rotorlife {version('rotorlife')}")
        raise typer.Exit


@app.callback()
def _common_options(
    _: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version and exit.")] = False,
) -> None:
    """Typer takes the options that stand before a command from here."""


def main() -> None:
    if sys.platform == "win32":
        tell("error: rotorlife needs the file locks of Linux or macOS; on Windows, run it in WSL or a container")
        sys.exit(EXIT_USAGE)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # An ASCII locale cannot show °C.
            stream.reconfigure(errors="backslashreplace")
    handler = logging.StreamHandler()
    handler.addFilter(logging.Filter("rotorlife"))
    logging.basicConfig(format="%(message)s", handlers=[handler])
    logging.getLogger("rotorlife.compiled").setLevel(logging.INFO)  # It says when it is compiling.
    try:
        app(prog_name="rotorlife")
    except RotorlifeError as error:
        tell(f"error: {error}")
        sys.exit(EXIT_USAGE if isinstance(error, ConfigError) else EXIT_REFUSED)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else str(error)
        tell(f"error: {f'{error.filename}: ' if error.filename else ''}{cause}. Mend that and run the command again.")
        sys.exit(EXIT_REFUSED)
