"""The spectra as tables for people."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from rotorlife_services.cli.options import Format
from rotorlife_services.cli.output import Column, Row, number_column, print_rows, rows_of, text_column

if TYPE_CHECKING:
    import pandas as pd

    from rotorlife.spectrum import LoadMatrix, RigSpectrum

STATE_COLUMNS = [
    number_column("N2\n%", "n2_pct", ".1f"),
    number_column("steady\nseconds", "seconds", ",d"),
    number_column("share", "share", ".1%"),
    number_column("EGT\n°C", "egt_c", ".0f"),
    number_column("seconds with\ntransients", "seconds_with_transients", ",d"),
]
_STEP_COLUMNS = [
    number_column("step", "step", "d"),
    number_column("start\ns", "start_s", ",d"),
    number_column("N2\n%", "n2_pct", ".2f"),
    number_column("EGT\n°C", "egt_c", ".1f"),
    number_column("ramp\ns", "ramp_s", ",d"),
    number_column("hold\ns", "hold_s", ",d"),
]
_TYPE_COLUMNS = [
    number_column("valley\n%", "valley_pct", ".2f"),
    number_column("peak\n%", "peak_pct", ".2f"),
    number_column("zero-based\npeak %", "equivalent_pct", ".1f"),
    number_column("classified\na flight", "classified", ".2f"),
    number_column("in the\nblock", "count", "d"),
]
_COUNTING_COLUMNS = [
    text_column("location", "location"),
    Column("counting", lambda row: row["counting"].replace("_", " ")),
    number_column("cycles", "cycles", ",.0f"),
    number_column("damage", "damage", ".3e"),
    number_column("hours", "hours", ",.1f"),
    number_column("life in\nhours", "life_h", ",.0f"),
]


def _verdict(row: Row) -> str:
    from rotorlife.spectrum import verdict_of

    verdict = verdict_of(row["matched"], row["ratio"])
    return f"{verdict} (advisory)" if row["advisory"] else verdict


_DAMAGE_COLUMNS = [
    Column("location", lambda row: f"{row['part']}.{row['location']}"),
    text_column("mechanism", "mechanism"),
    number_column("mean\nflight", "per_flight", ".3e"),
    number_column("one\nblock", "per_block", ".3e"),
    number_column("ratio", "ratio", ".1%"),
    Column("", _verdict, wraps=True),
]


def print_matrix(matrix: "LoadMatrix") -> None:
    unit, has_holds = matrix.unit_symbol, matrix.holds_at is not None
    print(f"Cycles of {matrix.quantity}. A bin is named by its lower edge, and is {matrix.bin_width:g} {unit} wide.")
    _print_grid(f"Valley (down) and peak (across), {unit}", matrix.valley_peak, "valley", "peak", "cycles")
    if has_holds:
        _print_grid(
            f"The same with the holds of {matrix.holds_at}", matrix.valley_peak, "valley", "peak", "cycles_with_holds"
        )
    _print_grid(f"Range (down) and mean (across), {unit}", matrix.range_mean, "range", "mean", "cycles")
    counts = [number_column("cycles", "cycles", ",d"), number_column("with holds", "cycles_with_holds", ",.0f")]
    peaks = [number_column(f"peak, {unit}", "peak_from", "g"), *counts[: 1 + has_holds]]
    _print_section("Zero-based spectrum, after Goodman", matrix.zero_based[::-1], peaks)
    levels = [number_column(f"level, {unit}", "level_from", "g"), number_column("seconds", "seconds", ",d")]
    _print_section("Time at each level", matrix.time_at_level[::-1], levels)
    _print_section("Fatigue damage", matrix.counting, _COUNTING_COLUMNS)


def print_rig(spectrum: "RigSpectrum") -> None:
    _print_section("One block: ramp to each speed, then hold it", spectrum.steps, _STEP_COLUMNS)
    types = spectrum.cycle_types
    _print_section("Cycle types", types[(types["classified"] > 0) | (types["count"] > 0)], _TYPE_COLUMNS)
    _print_section("Damage, as a share of life", spectrum.damage, _DAMAGE_COLUMNS)


def _print_section(title: str, table: "pd.DataFrame", columns: Sequence[Column]) -> None:
    if len(table):
        print(f"\n{title}")
        print_rows(rows_of(table), Format.TABLE, columns)


def _print_grid(title: str, table: "pd.DataFrame", down: str, across: str, counts: str) -> None:
    grid = table[table[counts] > 0].pivot(index=f"{down}_from", columns=f"{across}_from", values=counts)[::-1]
    columns = [number_column(f"{edge:g}", str(edge), ",.0f") for edge in grid]
    _print_section(title, grid.reset_index(), [number_column(down, f"{down}_from", "g"), *columns])
