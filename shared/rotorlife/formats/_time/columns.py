"""Which columns tell the time."""

import re
from dataclasses import dataclass, field, replace

from rotorlife.formats._columns.lookup import USE_A_MAPPING, Columns
from rotorlife.formats._columns.names import plain, unit_of
from rotorlife.formats._source import quoted
from rotorlife.formats._time.stamps import HOUR_MS
from rotorlife.formats._time.zones import UnclearZoneError, Zone, find_zone, names_a_zone, parse_zone, unknown_zone
from rotorlife.formats._titles import sentences_on_time, stated_zone

DATE_PARTS = ("year", "month", "day")
TIME_PARTS = ("hour", "minute", "second")
_CALENDAR, _TIME_OF_DAY, _ELAPSED = 3, 2, 1
_ZONE_UNITS_H = {"min": 1 / 60, "mins": 1 / 60, "minutes": 1 / 60, "s": 1 / 3600, "sec": 1 / 3600, "seconds": 1 / 3600}
_DATE_PATTERNS = {"dmy": r"dd ?mm ?yy", "mdy": r"mm ?dd ?yy", "ymd": r"\byy ?mm ?dd"}
_MAY_HEAD_ZONES = re.compile(r"(?i)offset|(utc|gmt)\W?_?of|^zone$")
_LIKE_A_ZONE = re.compile(
    r"(?<=\()(?!INT|TEXT|FLOAT|FLT|ELT)[A-Z][A-Za-z]{1,3}T(?=\))"
    r"|\b(?!Local)[A-Z]\w+ (Standard|Daylight|Summer) Time|(?<=midnight )(?!Local)[A-Z]\w+ Time"
)


@dataclass(frozen=True)
class TimeColumns:
    """`by_role` has some of "time", "date", "zone", "counter", "year" … "second", "week" and "time of week".

    With none, rows are counted. `name` and `unit` are those of the column that moves fastest.
    """

    by_role: dict[str, int] = field(default_factory=dict)
    name: str = ""
    # The name and the cell of the units row.
    heading: str = ""
    unit: str = ""
    counts_from_midnight: bool = False
    date_order: str | None = None
    date_may_be_excel: bool = True
    # The zone of rows that state none, or the refusal that such a row would bring.
    zone: Zone | None = None
    zone_from: str = ""
    unclear_zone: str = ""
    is_local: bool = False
    # What a plain number in the column of zones counts, in hours.
    zone_unit_h: float = 1.0


def find_time_columns(columns: Columns) -> TimeColumns:
    by_role = _roles(columns)
    main = next((by_role[role] for role in ("time", "time of week", "counter", "second") if role in by_role), None)
    if main is None:
        return TimeColumns()
    words = _words(columns, main)
    has_zone_column = {"time", "hour"} & by_role.keys() and not _is_universal(columns, main)
    if has_zone_column and (zone_column := _zone_column(columns)) is not None:
        by_role["zone"] = zone_column
    for role, column in by_role.items():
        columns.use(column, role)

    name, unit_cell = columns.header.names[main], columns.header.unit_cell(main)
    meaning = columns.meanings.get(main)
    in_name = "ms" if words.endswith(" ms") and "week" in by_role else meaning.unit if meaning else ""
    date_words = _words(columns, by_role.get("date", main))
    date_order = next((order for order, pattern in _DATE_PATTERNS.items() if re.search(pattern, date_words)), None)
    zone_words = _words(columns, by_role["zone"]).split() if "zone" in by_role else []
    found = TimeColumns(
        by_role,
        name,
        heading=f"{name} {unit_cell}".strip(),
        unit=unit_of("time", unit_cell) or in_name,
        date_order=date_order,
        date_may_be_excel=not re.search(r"gps|(dd|mm|yy){3}", date_words),
        zone_unit_h=next((_ZONE_UNITS_H[word] for word in zone_words if word in _ZONE_UNITS_H), 1.0),
    )
    found = _with_stated_zone(columns, found)
    found = replace(found, counts_from_midnight=_counts_from_midnight(columns, found))
    mapped = columns.source.mapping.time
    if mapped.zone or mapped.utc_offset_h is not None:
        zone = parse_zone(mapped.zone) if mapped.zone else Zone((mapped.utc_offset_h or 0) * HOUR_MS)
        return replace(found, zone=zone, zone_from="the mapping", unclear_zone="")
    return found


def _words(columns: Columns, column: int) -> str:
    return plain(f"{columns.header.names[column]} {columns.header.unit_cell(column)}")


def _is_universal(columns: Columns, column: int) -> bool:
    return bool(re.search(r"\b(utc|gmt|zulu|gps)(?! [-+])", _words(columns, column)))


def _zone_column(columns: Columns) -> int | None:
    header = columns.header
    candidates = [
        *columns.of("zone"),
        *(column for column in range(len(header.names)) if _holds_zones(columns, column)),
    ]
    # An offset is surer than a name.
    return min(candidates, key=lambda column: header.first_cell(column)[:1].isalpha(), default=None)


def _holds_zones(columns: Columns, column: int) -> bool:
    """For a name that leaves it open, such as "Offset" or "Zone", the first cell decides."""
    if not _MAY_HEAD_ZONES.search(columns.header.names[column]):
        return False
    cell = columns.header.first_cell(column)
    return bool(re.fullmatch(r"[-+]\d\d:?\d\d", cell)) or (
        cell[:1].isalpha() and not re.search(r"\d{3}", cell) and names_a_zone(cell)
    )


def _with_stated_zone(columns: Columns, found: TimeColumns) -> TimeColumns:
    """The zone that the heading gives, or else a title."""
    sentences = sentences_on_time(columns.header)
    is_local = bool(re.search(r"\b(local|lcl|lt\b)", plain(found.heading)))
    found = replace(found, is_local=is_local or any(re.search(r"(?i)\blocal\b", text) for text in sentences))
    # "Local time is UTC-6" does not say that the column is local.
    sentences = [text for text in sentences if is_local or not re.match(r"(?i)local time ?(is|=)", text)]
    title = stated_zone(columns.header)
    try:
        if names_a_zone(found.heading):
            return replace(found, zone=find_zone(found.heading, title, *sentences), zone_from="the heading")
        if title.lower() in ("local", "local time", "lt"):
            return replace(found, is_local=True)
        if title:
            in_words = find_zone(title) if re.search("[A-Za-z]", title) else None
            return replace(
                found, zone=in_words or parse_zone(re.sub(" ?h(ou)?r?s?$", "", title)), zone_from="the title"
            )
        if in_title := find_zone(*sentences):
            return replace(found, zone=in_title, zone_from="the title")
        if unknown := _LIKE_A_ZONE.search(" ".join([found.heading, *sentences])):
            raise unknown_zone(unknown[0])
    except UnclearZoneError as error:
        return replace(found, unclear_zone=str(error))
    return found


def _counts_from_midnight(columns: Columns, found: TimeColumns) -> bool:
    """Whether plain seconds are a time of day: the file says so, or gives them a zone."""
    words = plain(found.heading)
    if re.search(r"\b(elapsed|relative|rel|srn|start)\b", words):
        return False
    says_so = re.search(r"midnight|of day|\bsod\b", " ".join([words, *sentences_on_time(columns.header)]).lower())
    has_zone = found.zone or found.unclear_zone or "zone" in found.by_role or columns.source.mapping.time.zone
    beside_its_date = "date" in found.by_role and (found.is_local or "gps" in words)
    return bool(says_so or has_zone or beside_its_date)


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
    dates = list(columns.of("date"))
    # A UTC time of day would be a day out beside a local date, which only the local time and its offset go with.
    wants_local = bool(dates and columns.of("zone")) and not any(_is_universal(columns, date) for date in dates)
    ranks = {}
    for column in columns.of("time"):
        words = plain(header.names[column]).split()
        content = _content(header.first_cell(column))
        is_universal = bool({"utc", "gmt"}.intersection(words))
        is_samples_format = header.names[column] == "time" and "n2_pct" in header.names
        is_preferred = is_universal != (wants_local and content == _TIME_OF_DAY)
        if not (is_universal and "offset" in words) and not _holds_zones(columns, column):
            ranks[column] = (is_samples_format, content, is_preferred, words == ["time"])
    return columns.only([column for column, rank in ranks.items() if rank == max(ranks.values())], "the time")


def _gps_week(columns: Columns) -> dict[str, int]:
    """The GPS week and the seconds in it, unless another column gives the date."""
    header, weeks = columns.header, list(columns.of("week"))
    others = [*columns.of("time"), *columns.of("second")]
    if len(weeks) != 1 or any(_content(header.first_cell(column)) == _CALENDAR for column in others):
        return {}
    seconds, is_gps = list(columns.of("time_of_week")), re.match("gps|gnss", _words(columns, weeks[0]))
    # "TOW" is also the take-off weight.
    if (columns.of("date") or others) and not is_gps:
        return {}
    if not seconds and is_gps and not columns.of("date"):
        seconds = [column for column in others if re.match("gps|gnss|sec", _words(columns, column))]
    return {"week": weeks[0], "time of week": seconds[0]} if len(seconds) == 1 else {}


def _roles(columns: Columns) -> dict[str, int]:
    mapped, header = columns.source.mapping.time, columns.header
    if mapped.rate_hz and not mapped.column:
        return {}
    if not mapped.column and (gps := _gps_week(columns)):
        return gps
    time = columns.named(mapped.column) if mapped.column else _best_time(columns)
    if time is not None and (mapped.kind == "counter" or mapped.rate_hz):
        return {"counter": time}
    content = 0 if time is None else _content(header.first_cell(time))
    if time is not None and content == _CALENDAR and not mapped.date_column:
        return {"time": time}

    dates = [columns.named(mapped.date_column)] if mapped.date_column else list(columns.of("date"))
    dates = [column for column in dates if column != time]
    alike = [c for c in dates if time is not None and _is_universal(columns, c) == _is_universal(columns, time)]
    date_column = columns.only(alike or dates, "the date")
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
