"""`fit-creep`."""

import json
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rotorlife.errors import ConfigError
from rotorlife_services.cli.options import Format, FormatOption
from rotorlife_services.cli.output import number_column, print_notes, print_rows, printable, rows_of

if TYPE_CHECKING:
    from rotorlife.calibration import CreepFit

_PICTURE_SUFFIXES = (".png", ".svg", ".pdf")
_COLUMNS = [
    number_column("°C", "temperature_c", "g"),
    number_column("MPa", "stress_mpa", "g"),
    number_column("hours", "hours", ",.1f"),
    number_column("fitted\nhours", "fitted_hours", ",.1f"),
    number_column("residual\n(ln life)", "residual", "+z.2f"),
]


def fit_creep(
    tests: Annotated[Path, typer.Argument(metavar="TESTS", help="Columns temperature_c, stress_mpa and hours.")],
    material: Annotated[str, typer.Option(metavar="NAME", help="The alloy's name in the profile.")],
    out: Annotated[Path, typer.Option(metavar="FILE.toml", help="Where to write the table for the profile.")],
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Or .svg or .pdf. By default a PNG beside --out.")
    ] = None,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Fit a creep curve to an alloy's rupture tests."""
    from rotorlife import calibration
    from rotorlife.calibration.pictures import creep_picture
    from rotorlife.store.files import write_output

    plot = plot or out.parent / f"{out.stem}.png"
    _require_usable(tests, out, plot)
    fit, picture = calibration.fit_creep(tests, material), BytesIO()
    creep_picture(fit).savefig(picture, format=plot.suffix[1:].lower(), dpi=120)
    write_output(plot, picture.getvalue())
    write_output(out, fit.to_toml().encode())
    if output_format is Format.JSON:
        figures = {"curve": fit.curve.model_dump(), "rms_factor": fit.rms_factor, "tests": rows_of(fit.tests)}
        print(json.dumps(vars(fit) | figures | {"out": str(out), "plot": str(plot)}, indent=2, allow_nan=False))
    else:
        print_rows(rows_of(fit.tests), output_format, _COLUMNS)
    written = f'Wrote {out} and {plot}. Add the table to a profile, and give its locations material = "{material}".'
    print_notes(map(printable, [*_summary(fit), *(f"warning: {it}" for it in fit.warnings), written]), output_format)


def _require_usable(tests: Path, out: Path, plot: Path) -> None:
    if plot.suffix.lower() not in _PICTURE_SUFFIXES:
        raise ConfigError(f"--plot {plot} must end in {', '.join(_PICTURE_SUFFIXES)}")
    if len({path.resolve() for path in (tests, out, plot)}) < 3:
        raise ConfigError(f"the tests ({tests}), --out ({out}) and --plot ({plot}) must be three different files")
    for path in (out, plot):
        if path.exists() and not path.is_file():
            raise ConfigError(f"{path} is not a plain file; name another")
    if out.is_file() and b"[parts." in out.read_bytes():
        raise ConfigError(f"--out {out} is a profile, which would be lost; name a new file, and add that to it")


def _summary(fit: "CreepFit") -> list[str]:
    low, high = fit.tests.min(), fit.tests.max()
    tested = f"{low.stress_mpa:g} to {high.stress_mpa:g} MPa and {low.temperature_c:g} to {high.temperature_c:g} °C"
    return [
        f"The tests miss the curve by a factor of {fit.rms_factor:.2f} (rms); the scatter of ln life is "
        f"{fit.life_scatter:.2f}.",
        f"Tested: {tested}. A run whose creep comes mostly from outside that is flagged creep_extrapolated.",
        f"A lower stress is charged as {fit.curve.lowest_mpa:g} MPa, and {fit.curve.highest_mpa:g} MPa is an overload.",
    ]
