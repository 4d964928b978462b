"""Which columns tell the time."""

import re
from dataclasses import dataclass, field

from rotorlife.formats._columns.layout import USE_A_MAPPING, Columns
from rotorlife.formats._columns.names import meaning_of, plain, unit_of
from rotorlife.formats._source import quoted
from rotorlife.formats._time.stamps import HOUR_MS

DATE_PARTS = ("year", "month", "day")
TIME_PARTS = ("hour", "minute", "second")
_CALENDAR, _TIME_OF_DAY, _ELAPSED = 3, 2, 1


@dataclass(frozen=True)
class TimeColumns:
    """`by_role` has some of "time", "date", "counter", "year" … "second". With none, rows are counted."""

    by_role: dict[str, int] = field(default_factory=dict)
    name: str = ""
    unit: str = ""
    # None for a local time whose zone is not stated.
    utc_offset_ms: float | None = 0.0


def find_time_columns(columns: Columns) -> TimeColumns:
    by_role = _roles(columns)
    for role, column in by_role.items():
        columns.use(column, role)
    main = next((by_role[role] for role in ("time", "counter", "second") if role in by_role), None)
    if main is None:
        return TimeColumns()
    name, unit_cell = columns.header.names[main], columns.header.unit_cell(main)
    unit = unit_of("time", unit_cell) or (meaning.unit if (meaning := meaning_of(name)) else "")
    return TimeColumns(by_role, name, unit, _utc_offset_ms(columns, plain(f"{name} {unit_cell}")))


def _utc_offset_ms(columns: Columns, words: str) -> float | None:
    if (mapped_h := columns.source.mapping.time.utc_offset_h) is not None:
        return mapped_h * HOUR_MS
    if zone := re.search(r"(?:utc|gmt) ([+-]) (\d\d?) ?(\d\d)?\b", words):
        return float(f"{zone[1]}1") * (int(zone[2]) + int(zone[3] or 0) / 60) * HOUR_MS
    return None if re.search(r"\b(local|lcl)\b", words) else 0.0


def _content(cell: str) -> int:
    if re.search(r"\d[-/. ]\w+[-/. ]\d.*\d:\d|^\d{9}|^\d{8}T|^\d(\.\d+)?e\+(09|1\d)", cell):
        return _CALENDAR
    return _TIME_OF_DAY if ":" in cell else _ELAPSED


def _parts(columns: Columns, names: tuple[str, ...]) -> dict[str, int]:
    found = {part: list(columns.of(part)) for part in names}
    is_whole = all(len(candidates) == 1 and columns.header.first_cell(candidates[0]) for candidates in found.values())
    return {part: candidates[0] for part, candidates in found.items()} if is_whole else {}


def _best_time(columns: Columns) -> int | None:
    header = columns.header
    ranks = {}
    for column in columns.of("time"):
        words = plain(header.names[column]).split()
        is_universal = bool({"utc", "gmt"}.intersection(words))
        is_samples_format = header.names[column] == "time" and "n2_pct" in header.names
        if not (is_universal and "offset" in words):
            ranks[column] = (is_samples_format, _content(header.first_cell(column)), is_universal, words == ["time"])
    return columns.only([column for column, rank in ranks.items() if rank == max(ranks.values())], "the time")


def _roles(columns: Columns) -> dict[str, int]:
    mapped, header = columns.source.mapping.time, columns.header
    if mapped.rate_hz and not mapped.column:
        return {}
    time = columns.named(mapped.column) if mapped.column else _best_time(columns)
    if time is not None and (mapped.kind == "counter" or mapped.rate_hz):
        return {"counter": time}
    content = 0 if time is None else _content(header.first_cell(time))
    if time is not None and content == _CALENDAR and not mapped.date_column:
        return {"time": time}

    dates = [columns.named(mapped.date_column)] if mapped.date_column else list(columns.of("date"))
    date_column = columns.only([column for column in dates if column != time], "the date")
    date = _parts(columns, DATE_PARTS) if date_column is None else {"date": date_column}
    time_parts = _parts(columns, TIME_PARTS)
    if not mapped.column and content <= _ELAPSED:
        if time_parts and (date or time is None):
            return time_parts | date
        if date_column is not None and time is None and not columns.of("second") and not columns.of("counter"):
            return {"time": date_column}
        if date_column is not None and re.search(r"\d:\d\d(?<!00:00)", header.first_cell(date_column)):
            return {"time": date_column}
    if time is None and not columns.of("minute"):
        time = columns.only(list(columns.of("second")), "the time")
    if time is not None:
        return {"time": time} | date

    counters = [column for column in columns.of("counter") if header.first_cell(column).isdecimal()]
    if (counter := columns.only(counters, "the row counter")) is None:
        raise columns.refusal(
            f"no column is named like a time among {columns.listing()}; {USE_A_MAPPING}, "
            "or set time.rate_hz there and give --start"
        )
    # Counting rows is only safe if no clock has been overlooked.
    for column, name in enumerate(header.names):
        if _content(header.first_cell(column)) > _ELAPSED and re.search(r"\d:\d\d", header.first_cell(column)):
            raise columns.refusal(f"{quoted(name)} may or may not be the time; {USE_A_MAPPING}")
    return {"counter": counter} | date
