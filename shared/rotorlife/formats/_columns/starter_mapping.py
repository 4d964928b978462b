"""A mapping file for the user to edit: what was recognised, with the open choices as comments."""

import tomli_w

from rotorlife.formats._columns.names import Fit, meanings_of, position_numbers
from rotorlife.formats._options import ColumnMapping
from rotorlife.formats._source import Findings

_CHOICES = """\
# encoding = "cp1252"
# decimal = ","
# sheet = "Sheet1"

[time]
{time}
# date_order = "dmy"  # or "mdy", "ymd"
# utc_offset_h = 8  # for times written without a zone
# zone = "Europe/Berlin"  # the same, with summer time
# rate_hz = 1  # if the column counts rows, or there is none

[n2]
# unit = "%"  # or "fraction", "rpm"
# rpm_at_100_pct = 14460
# scale = 1

[egt]
# unit = "C"  # or "K", "F"
# scale = 1

# [channels.fuel_flow_kg_h]  # or n1_pct, altitude_ft, mach, airspeed_kt
# columns = ["left engine's", "right engine's"]
# unit = "lb/h"

# An engine may also be given serial = "its number", or a serial_column.
"""


def starter_mapping(findings: Findings, given: ColumnMapping | None) -> str:
    """Valid as it stands. It makes no choice that the reader refused to make: those lines are commented out."""
    if given and given.engines:
        return tomli_w.dumps(given.model_dump(exclude_defaults=True))
    names = findings.column_names
    meanings = meanings_of(names)
    used = {use.role: use.column for use in findings.columns}
    numbers = position_numbers({meaning.position for meaning in meanings.values()})

    def candidates(quantity: str, position: int | None = None) -> list[int]:
        return [c for c, m in meanings.items() if m.quantity == quantity and numbers[m.position] in (position, None)]

    def setting(key: str, role: str, columns: list[int]) -> list[str]:
        sure = [column for column in columns if meanings[column].fit > Fit.DOUBTFUL]
        chosen = names.index(used[role]) if role in used else sure[0] if len(sure) == 1 else None
        lines = []
        for column in dict.fromkeys(columns if chosen is None else [chosen, *columns]):
            name = names[column] if names[column] and names.count(names[column]) == 1 else f"#{column + 1}"
            lines.append("# " * (column != chosen) + tomli_w.dumps({key: name}).strip())
        return lines or [f'# {key} = "column name"']

    time_lines = setting("column", "time", candidates("time") if "time" in used or not used else [])
    if "date" in used:
        time_lines += setting("date_column", "date", [])
    sections = [_CHOICES.format(time="\n".join(time_lines))]
    positions = {numbers[meaning.position] for meaning in meanings.values() if meaning.quantity in ("n2", "egt")}
    # An engine whose columns are all empty was not read.
    if findings.engines_are_chosen:
        positions = {position for position in positions if f"N2 {position}" in used}
    has_core_speed = any(meaning.quantity == "n2" for meaning in meanings.values())
    engines = []
    for position in sorted(positions - {None}, key=str) or [None]:
        suffix = f" {position}" if position else ""
        lines = ["[[engines]]", *([f"position = {position}"] if position else [])]
        # Until the values have been seen, N1 may be the core.
        n1_speeds = [] if f"N2{suffix}" in used else candidates("n1", position)
        lines += setting("n2", f"N2{suffix}", candidates("n2", position) + n1_speeds * has_core_speed)
        lines += setting("egt", f"EGT{suffix}", candidates("egt", position))
        if f"serial{suffix}" in used and (position or findings.engines_are_chosen):
            lines += setting("serial_column", f"serial{suffix}", [])
        engines.append(lines)
    # An open choice leaves every engine out, or the mapping would drop that engine or its EGT in silence.
    is_open = any(_has_open_choice(lines) for lines in engines)
    if is_open:
        sections.append("# Take the # off the lines below, keeping one n2 and one egt for each engine.")
    for lines in engines:
        sections.append("\n".join(f"# {line.removeprefix('# ')}" if is_open else line for line in lines) + "\n")
    return "\n".join(sections)


def _has_open_choice(lines: list[str]) -> bool:
    settled = {line.partition(" ")[0] for line in lines}
    has_egt_candidate = any(line.startswith("# egt") and '"column name"' not in line for line in lines)
    return "n2" not in settled or (has_egt_candidate and "egt" not in settled)
