"""`profile list`, `profile show`, `profile new` and `profile check`."""

from pathlib import Path
from typing import Annotated

import typer

from rotorlife_services.cli.options import EXIT_REFUSED, Format, FormatOption
from rotorlife_services.cli.output import (
    Column,
    Row,
    number_column,
    print_notes,
    print_rows,
    printable,
    rows_of,
    tell,
    text_column,
    uncalibrated_notes,
)
from rotorlife_services.cli.simulate import Mission

app = typer.Typer(help="List, print, write and check profiles.", no_args_is_help=True, rich_markup_mode=None)

ProfileArgument = Annotated[str, typer.Argument(metavar="NAME|FILE", help="A built-in profile, or a TOML file.")]


@app.command("list")
def list_profiles(output_format: FormatOption = Format.TABLE) -> None:
    """List the built-in profiles."""
    from rotorlife.profile import builtin_profiles, load_profile

    rows = [
        {
            "name": profile.name,
            "calibrated": profile.calibrated,
            "profile_hash": profile.digest(),
            "accounts": [".".join(account) for account in profile.accounts()],
        }
        for profile in map(load_profile, builtin_profiles())
    ]
    columns = [
        text_column("name", "name"),
        Column("calibrated", lambda row: "yes" if row["calibrated"] else "no"),
        Column("charges", lambda row: "\n".join(row["accounts"])),
    ]
    print_rows(rows, output_format, columns)


@app.command()
def show(
    profile: ProfileArgument,
    full: Annotated[
        bool, typer.Option("--full", help="As a store keeps it: every default and material, and no comments.")
    ] = False,
) -> None:
    """Print a profile as TOML, to read or to start your own from."""
    from rotorlife.profile import parse_profile, profile_text

    text = profile_text(profile)
    parsed = parse_profile(text, profile)
    print((parsed.to_toml() if full else text).rstrip())


@app.command()
def new(
    out: Annotated[Path, typer.Option(metavar="FILE.toml", help="Where to write the profile.")],
    store: Annotated[Path | None, typer.Option(metavar="DIR", help="Take the typical flight from this store.")] = None,
    egt_redline: Annotated[float | None, typer.Option(metavar="C", help="The take-off EGT limit, in °C.")] = None,
    n2_redline: Annotated[float | None, typer.Option(metavar="PCT", help="The N2 limit, in %.")] = None,
    time_on_wing: Annotated[
        float | None, typer.Option(metavar="FLIGHTS", help="The usual life of the hot section; 10,000 if not given.")
    ] = None,
    engine: Annotated[
        list[str] | None, typer.Option(metavar="SERIAL", help="Only this engine's flights; may be repeated.")
    ] = None,
) -> None:
    """Write a profile for your engine from its redlines and time on wing."""
    from rotorlife.analysis import new_profile

    written = new_profile(out, store, egt_redline, n2_redline, time_on_wing, engine or ())
    use = f"recompute --store {store}" if store else "ingest RECORDINGS --store DIR"
    lines = [*written.notes, *uncalibrated_notes(written.profile)]
    for line in [*lines, f"Wrote {out}. To use it: rotorlife {use} --profile {out}"]:
        print(printable(line))


@app.command()
def check(
    profile: ProfileArgument,
    mission: Annotated[Mission | None, typer.Option(help="By default the profile's reference_mission.")] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Print each location's life on a simulated mission. Exit with 1 if one is implausible."""
    from rotorlife.analysis import REFERENCE_FLIGHTS, reference_lives
    from rotorlife.profile import load_profile

    loaded = load_profile(profile)
    rows = rows_of(reference_lives(loaded, loaded.reference_mission if mission is None else mission.value))
    columns = [
        text_column("part", "part"),
        text_column("location", "location"),
        number_column("peak\nMPa", "peak_stress_mpa", ",.0f"),
        number_column("peak\n°C", "peak_temperature_c", ",.0f"),
        number_column("creep\na flight", "creep_per_flight", ".2e"),
        number_column("fatigue\na flight", "fatigue_per_flight", ".2e"),
        Column("dwell\na flight", _dwell_text, is_number=True),
        Column("life in\nflights", lambda row: _life_text(row["life_flights"]), is_number=True),
        Column("life in\nhours", lambda row: _life_text(row["life_h"]), is_number=True),
        Column("", lambda row: "governs" if row["governs"] else ""),
    ]
    print_rows(rows, output_format, columns, lesser="life in hours, dwell a flight, peak °C, peak MPa")
    notes = [*uncalibrated_notes(loaded), f"The mean of {REFERENCE_FLIGHTS} simulated {rows[0]['mission']} flights."]
    if rows[0]["flags"]:
        notes.append(f"They raised: {' '.join(rows[0]['flags'])}.")
    print_notes(notes, output_format)
    problems = [row for row in rows if row["problem"]]
    for row in problems:
        tell(f"failed: {row['part']}.{row['location']}: {row['problem']}")
    if problems:
        raise typer.Exit(EXIT_REFUSED)


def _dwell_text(row: Row) -> str:
    if row["dwell_per_flight"] is None:
        return "-"
    return f"{row['dwell_per_flight']:.2e}" + (" advisory" if row["dwell_advisory"] else "")


def _life_text(life: float | None) -> str:
    return "-" if life is None else format(life, ",.0f" if 10 <= life < 1e9 else ".2g")
