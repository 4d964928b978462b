"""`fit-dwell`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from rotorlife_services.cli.options import Format, FormatOption
from rotorlife_services.cli.output import Column, number_column, print_notes, print_rows, text_column


def fit_dwell(
    tests: Annotated[
        Path,
        typer.Argument(metavar="TESTS.csv", help="Columns stress_mpa, hold_s, cycles; optionally damage_exponent."),
    ],
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Fit the hold-time factor K to fatigue tests with and without a hold."""
    from rotorlife import calibration
    from rotorlife.calibration import read_dwell_tests

    table = read_dwell_tests(tests)
    fits = calibration.fit_dwell(table, str(tests))
    columns = [
        text_column("form", "form"),
        number_column("tests", "tests", "d"),
        number_column("R²\nof K", "r_squared", ".3f"),
        number_column("R²\nof ln K", "r_squared_of_log", ".3f"),
        number_column("K too low by\nat most (×)", "worst_understatement", ".2f"),
        number_column("lowest\nK", "lowest_k", ".2f"),
        Column("falls as the\nhold grows", lambda row: "yes" if row["falls_with_hold"] else "no"),
    ]
    print_rows(fits, output_format, columns)
    if (table["damage_exponent"] == 1).all():
        print_notes(["Without damage exponents, K is the plain life over the life with a hold."], output_format)
    if output_format is Format.TABLE:
        print("The published form is that of FGH96 at 550 °C. To use the monotone one, put this in the profile:\n")
        print("[parts.PART.locations.LOCATION.dwell]")
        for key, value in sorted(fits[0]["dwell"].items(), key=lambda item: item[0] != "model"):
            print(f"{key} = {json.dumps(value)}")
