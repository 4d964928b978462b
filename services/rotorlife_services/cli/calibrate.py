"""`calibrate`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorlife.errors import ConfigError
from rotorlife_services.cli.options import FleetOption, Format, FormatOption, StoreOption
from rotorlife_services.cli.output import (
    number_column,
    print_notes,
    print_rows,
    printable,
    progress_bar,
    rows_of,
    text_column,
)

if TYPE_CHECKING:
    from rotorlife.calibration import Calibration

_DIGITS = {"reference_mpa": ".1f", "beta": ".4f", "life_scatter": ".3f"}
_SET_COLUMNS = [
    text_column("engine", "engine"),
    text_column("serial", "serial"),
    text_column("failed", "failed"),
    number_column("flights", "flights", ",d"),
    number_column("of them\nestimated", "estimated_flights", ",d"),
    number_column("damage", "damage", ".3f"),
    number_column("residual\n(ln damage)", "residual", "+z.3f"),
]


def calibrate(
    store: StoreOption,
    location: Annotated[str, typer.Option(metavar="PART.LOCATION", help="Such as hpt_blade.airfoil.")],
    failures: Annotated[
        Path, typer.Option(metavar="FILE.csv", help="Columns engine and time; a row for each failure.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.toml", help="Where to write the new profile.")],
    fleet: FleetOption = None,
    life_scatter: Annotated[
        float | None,
        typer.Option(metavar="SD", help="Of ln life. By default fitted from three or more failures, or else 0.3."),
    ] = None,
    reference_mpa: Annotated[
        float | None, typer.Option(metavar="MPA", help="Hold the stress at this known value, and fit only beta.")
    ] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Fit a blade's reference stress and temperature ratio to field failures, and write a new profile."""
    from rotorlife import calibration
    from rotorlife.store.files import write_output

    _require_usable(out, store, [failures, *([fleet] if fleet else [])])
    with progress_bar(100) as show:
        found = calibration.calibrate(
            store,
            location,
            failures,
            fleet=fleet,
            life_scatter=life_scatter,
            reference_mpa=reference_mpa,
            progress=lambda done, steps: show(100 * done // steps, "reading the archive"),
        )
    write_output(out, found.to_toml().encode())
    if output_format is Format.JSON:
        print(json.dumps(_as_json(found, out), indent=2, allow_nan=False))
    elif output_format is Format.CSV:
        constants = {name: getattr(found, name) for name in _DIGITS}
        print_rows([{**row, **constants} for row in rows_of(found.sets)], output_format, [])
    else:
        _print_constants(found)
        print()
        print_rows(rows_of(found.sets), output_format, _SET_COLUMNS)
        print()
    written = f"Wrote {out}. The store is unchanged until `rotorlife recompute` is run with it."
    lines = [*(f"warning: {warning}" for warning in found.warnings), *found.notes, written]
    print_notes(map(printable, lines), output_format)


def _require_usable(out: Path, store: Path, inputs: list[Path]) -> None:
    """Before the archive is read, which can take minutes."""
    if (out.exists() and not out.is_file()) or out.resolve() in [path.resolve() for path in inputs]:
        raise ConfigError(f"--out {out} is not a plain file, or is one of the inputs; name a file for the new profile")
    if out.resolve().parent == (store / "profiles").resolve():
        raise ConfigError(f"--out {out} lies among the store's own copies of profiles; write it elsewhere")


def _as_json(found: "Calibration", out: Path) -> dict[str, object]:
    part, name = found.location.split(".")
    uncertainty = found.profile.parts[part].locations[name].uncertainty
    return vars(found) | {
        "sets": rows_of(found.sets),
        "profile": str(out),
        "calibrated": found.profile.calibrated,
        "uncertainty": uncertainty and uncertainty.model_dump(),
    }


def _print_constants(found: "Calibration") -> None:
    rows = []
    for name, digits in _DIGITS.items():
        interval = getattr(found, f"{name}_interval")
        rows.append(
            {
                "name": name,
                "value": format(getattr(found, name), digits),
                "interval": interval and " to ".join(format(end, digits) for end in interval),
                "basis": "fitted" if name in found.fitted else "assumed",
            }
        )
    titles = {"name": found.location, "value": "value", "interval": "90% interval", "basis": "basis"}
    print_rows(rows, Format.TABLE, [text_column(title, key) for key, title in titles.items()])
