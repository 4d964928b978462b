"""What the title rows above a table say about the aircraft, the date and the time."""

import re
from collections.abc import Iterator

from rotorlife.formats._header import Header

_AIRCRAFT_LABEL = re.compile(
    r"(?i)(vehicle id\W*)?(aircraft |a/c )?(registration|reg\.?|tail)( (number|no\.?))?|aircraft( id(ent)?)?|vehicle id"
    r"|(飞机)?注册号|飞?机号|机尾号"
)
# The number of the avionics or the airframe, which every log on a memory card repeats.
_SYSTEM_LABEL = re.compile(r"(?i)(system|unit) ?id|(aircraft|airframe) (serial( (number|no\.?))?|s/?n)")
# Not the date of export: it differs each time the same flight is exported.
_DATE_LABEL = re.compile(
    r"(?i)((flight|event|accident|incident|recording|start) )?date( of (event|flight|accident|incident))?"
    r"|(recording |flight )?start( time)?|(航班|飞行)?日期|开始时间"
)
_DOCKET_DATE_LABEL = re.compile(r"(?i)date of (event|accident|incident)|(event|accident|incident) date")
_ZONE_LABEL = re.compile(
    r"(?i)((data|recorder|local) )?(time ?zone( offset)?|tz|(utc|gmt) ?offset|(time )?offset (from|to) (utc|gmt)|时区)"
    r"( ?[(\[]h\w*[)\]])?"
)
_ABOUT_THE_TIME = re.compile(
    r"(?i)\b(times?|time ?stamps?|clock)( \w+){0,2} (is|are|in)\b|\ball times\b|\b(since|past|after|from) midnight"
    r"|^\W*time( (base|reference|standard|system))?\W*[:=]|\bdata (is|are) in\b(?=.*(time|utc|gmt))"
)
# A title that only says in which zone the data are. One with the time of an event in it says nothing of the table.
_ONLY_A_ZONE = re.compile(
    r"(?i)\W*(((data|values) (is |are )?)?(recorded|logged|referenced|given|shown|reported) (in|to|as) |(?=local time))"
    r"(?=.*\b(time|utc|gmt))(\D|(?<=[-+]) ?\d+([:.]\d+)?)*"
)
_ABOUT_THE_EXPORT = re.compile(r"(?i)^.{0,20}\b(export|creat|generat|print|download|report)")
_REGISTRATION = re.compile(r"[A-Z0-9]{1,3}-?[A-Z0-9]{1,6}")
_AIRCRAFT_TYPE = re.compile(r"[AB]-?[37]\d\d\w?|[AB]?[37]\d\d-\w+|(CRJ|ERJ|ATR|MD|DC|E|ARJ)-?\d{1,3}|C919")


def _entries(header: Header) -> Iterator[tuple[str, str]]:
    """Each label with its value, from "label: value" in one cell or from two cells side by side."""
    for cells in header.titles:
        # A title of pairs keeps its own commas when the table is saved with another delimiter.
        row = [part for cell in cells for part in (cell.split(",") if cell.count("=") > 1 else [cell])]
        for cell, next_cell in zip(row, [*row[1:], ""], strict=False):
            label, *value = re.split("[:：=]", cell.lstrip("# "), maxsplit=1)
            yield label.replace("_", " ").strip(), ("".join(value).strip() or next_cell.strip()).strip('"')


def stated_tail(header: Header) -> str:
    for label, value in _entries(header):
        # "Aircraft: B737" is a type, and would put a whole fleet on two engines.
        is_vague = label.lower() == "aircraft" and _AIRCRAFT_TYPE.fullmatch(value.upper())
        if _AIRCRAFT_LABEL.fullmatch(label) and _REGISTRATION.fullmatch(value.upper()) and not is_vague:
            return value
    return ""


def stated_system(header: Header) -> str:
    """The number that a recorder gives its aircraft, unless it was never set."""
    values = (value for label, value in _entries(header) if _SYSTEM_LABEL.fullmatch(label))
    return next((value for value in values if re.fullmatch(r"[\w.-]{1,32}", value) and value.strip("0-")), "")


def stated_date(header: Header) -> tuple[str, bool]:
    """The date of the recording as written, and whether it is an accident docket's, which puts the month first."""
    for label, value in _entries(header):
        if _DATE_LABEL.fullmatch(label) and re.search(r"\d\D+\d|\d{8}", re.sub(r"\d+:[\d:.]+", "", value)):
            may_be_month_first = re.match(r"(0?[1-9]|1[0-2])[/-]\d", value)
            return value, bool(may_be_month_first and _DOCKET_DATE_LABEL.fullmatch(label))
    return "", False


def stated_zone(header: Header) -> str:
    """The value of a title such as "Time zone: UTC+5:30"."""
    return next((value for label, value in _entries(header) if _ZONE_LABEL.fullmatch(label)), "")


def sentences_on_time(header: Header) -> list[str]:
    """Titles such as "Time is in seconds past midnight (MDT)", each from where it begins to speak of the time."""
    rows = [" ".join(filter(None, map(str.strip, row)))[:300] for row in header.titles]
    return [
        row[max(match.start() - len("local "), 0) :].strip()
        for row in rows
        if (match := _ABOUT_THE_TIME.search(row)) and not _ABOUT_THE_EXPORT.match(row[: match.start()])
    ] or [row.lstrip("# ") for row in rows if _ONLY_A_ZONE.fullmatch(row)]
