"""`explain`."""

import json
from collections.abc import Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

import rotorlife
from rotorlife.errors import ConfigError
from rotorlife_services.cli.listings import tell_caveats
from rotorlife_services.cli.options import Format, FormatOption, StoreOption
from rotorlife_services.cli.output import Column, Row, number_column, print_rows, printable, rows_of, text_column

if TYPE_CHECKING:
    import pandas as pd

_ACCOUNT = ["part", "location", "mechanism"]
_IN_EVERY_CSV_ROW = ("engine", "profile", "calibrated")

_WHERE = Column("location", lambda row: f"{row['part']}.{row['location']}")
_FROM, _TO = Column("from", lambda row: row["start"][11:19]), Column("to", lambda row: row["end"][11:19])
_SPEEDS = [number_column("N2 low\n%", "n2_low_pct", ".1f"), number_column("N2 high\n%", "n2_high_pct", ".1f")]
_COST = [number_column("damage", "damage", ".3e"), number_column("share", "share", ".1%")]


def _damage_text(row: Row) -> str:
    return f"unknown, at least {row['damage_at_least']:.3e}" if row["damage"] is None else f"{row['damage']:.3e}"


def _cycle_text(row: Row) -> str:
    if row.get("stress_low_mpa") is not None:
        return "{stress_low_mpa:.0f} to {stress_high_mpa:.0f} MPa".format_map(row)
    spool = "n1" if row.get("n1_low_pct") is not None else "n2"
    return f"{spool.upper()} {row[f'{spool}_low_pct']:.1f} to {row[f'{spool}_high_pct']:.1f}%"


def _remark(row: Row) -> str:
    return "advisory: not counted" if row["advisory"] else "worst location" if row["worst_location"] else ""


_SECTIONS: dict[str, tuple[str, Sequence[Column]]] = {
    "damage": (
        "Damage, as a share of life",
        [
            _WHERE,
            text_column("mechanism", "mechanism"),
            Column("damage", _damage_text, is_number=True),
            number_column("× the engine's\nmedian flight", "times_median", ".2f"),
            Column("", _remark, wraps=True),
        ],
    ),
    "cycles": ("The cycles that did most fatigue", [_WHERE, _FROM, _TO, Column("cycle", _cycle_text), *_COST]),
    "minutes": (
        "The minutes that did most creep",
        [
            _WHERE,
            _FROM,
            number_column("N2 max\n%", "n2_max_pct", ".1f"),
            number_column("EGT max\n°C", "egt_max_c", ".0f"),
            *_COST,
        ],
    ),
    "holds": (
        "The holds that did most dwell damage",
        [_WHERE, _FROM, number_column("seconds", "hold_s", "d"), *_SPEEDS, *_COST],
    ),
    "exchange_rates": (
        "Safe life in standard cycles",
        [
            _WHERE,
            text_column("over the", "scope"),
            number_column("flights", "flights", ",d"),
            number_column("unknown\nruns", "unknown_runs", ",d"),
            number_column("safe\ncycles", "safe_cycles", ",.0f"),
            number_column("cycles\nused", "standard_cycles", ",.3f"),
            number_column("cycles\na flight", "standard_cycles_per_flight", ".3f"),
            number_column("cycles\nan hour", "standard_cycles_per_h", ".3f"),
            number_column("life in\nhours", "life_h", ",.0f"),
            number_column("approved\nhours", "approved_life_h", ",.0f"),
            Column("", lambda row: "governs" if row["governs"] else ""),
        ],
    ),
}


def explain(
    store: StoreOption,
    engine: Annotated[str, typer.Option(metavar="SERIAL")],
    at: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="The run at or nearest this time (ISO 8601). By default the latest flight."),
    ] = None,
    top: Annotated[
        int, typer.Option(metavar="N", min=0, help="Cycles, minutes and holds to list for each location; 0 for all.")
    ] = 5,
    output_format: FormatOption = Format.TABLE,
) -> None:
    """Show why a run cost what it did: by location, cycle, minute and hold."""
    import pandas as pd

    moment = None if at is None else _parse_time(at)
    found = rotorlife.explain(store, engine, moment)
    (run,) = rows_of(pd.DataFrame([found.run]))
    sections = {name: rows_of(_costliest(getattr(found, name), top)) for name in _SECTIONS}
    if output_format is Format.JSON:
        print(json.dumps({**run, **sections}, indent=2, allow_nan=False))
    elif output_format is Format.CSV:
        common = {key: run[key] for key in _IN_EVERY_CSV_ROW}
        parts = {"run": [run]} | sections
        print_rows([{"section": name, **common, **row} for name in parts for row in parts[name]], output_format, ())
    else:
        _print_run(run)
        for name, (title, columns) in _SECTIONS.items():
            if sections[name]:
                print(f"\n{title}")
                print_rows(
                    sections[name],
                    output_format,
                    columns,
                    lesser="unknown runs, cycles an hour, cycles used, to, flights",
                )
        print()
    tell_caveats(store, output_format)


def _parse_time(text: str) -> datetime:
    try:
        moment = datetime.fromisoformat(text.strip())
    except ValueError:
        raise ConfigError(f'--at "{text}" is not a time; write it like 2024-03-01T06:30:00Z') from None
    if not 1900 <= moment.year < 2200:
        raise ConfigError(f'--at "{text}" is not between 1900 and 2199; check the year')
    return moment


def _costliest(items: "pd.DataFrame", top: int) -> "pd.DataFrame":
    return items.groupby(_ACCOUNT).head(top) if top and "share" in items else items


def _print_run(run: Row) -> None:
    n2 = "no N2" if run["n2_max_pct"] is None else f"N2 {run['n2_max_pct']:.1f}%"
    egt = "no EGT" if run["egt_max_c"] is None else f"EGT {run['egt_max_c']:.0f} °C"
    lines = [
        f"Engine {run['engine']}: {run['kind'].replace('_', ' ')} from {run['start']} to {run['end']}",
        f"This is {run['chosen']}; --at picks another. Times are UTC.",
        f"Peaks: {n2}, {egt}. Repaired: {run['repaired_share']:.1%} of its seconds.",
        f"Flags: {' '.join(run['flags']) or 'none'}",
        f"Profile: {run['profile']} ({run['profile_hash']})",
    ]
    print(printable("\n".join(lines)))
