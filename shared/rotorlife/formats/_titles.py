"""What the title rows above a table say about the aircraft and the date."""

import re
from collections.abc import Iterator

from rotorlife.formats._header import Header

_AIRCRAFT_LABEL = re.compile(
    r"(?i)(vehicle id\W*)?(aircraft |a/c )?(registration|reg\.?|tail)( (number|no\.?))?|aircraft( id)?|vehicle id"
    r"|(飞机)?注册号|飞?机号|机尾号"
)
# Not the date of export: it differs each time the same flight is exported.
_DATE_LABEL = re.compile(
    r"(?i)((flight|event|accident|recording|start) )?date( of (event|flight|accident))?"
    r"|(recording |flight )?start( time)?|(航班|飞行)?日期|开始时间"
)
_NTSB_DATE_LABEL = re.compile(r"(?i)date of (event|accident)")
_REGISTRATION = re.compile(r"[A-Z0-9]{1,3}-?[A-Z0-9]{1,6}")
_AIRCRAFT_TYPE = re.compile(r"[AB]-?[37]\d\d\w?|[AB]?[37]\d\d-\w+|(CRJ|ERJ|ATR|MD|DC|E|ARJ)-?\d{1,3}|C919")


def _entries(header: Header) -> Iterator[tuple[str, str]]:
    """Each label with its value, from "label: value" in one cell or from two cells side by side."""
    for row in header.titles:
        for cell, next_cell in zip(row, [*row[1:], ""], strict=False):
            label, *value = re.split("[:：=]", cell.lstrip("# "), maxsplit=1)
            yield label.strip(), ("".join(value).strip() or next_cell.strip()).strip('"')


def stated_tail(header: Header) -> str:
    for label, value in _entries(header):
        # "Aircraft: B737" is a type, and would put a whole fleet on two engines.
        is_vague = label.lower() == "aircraft" and _AIRCRAFT_TYPE.fullmatch(value.upper())
        if _AIRCRAFT_LABEL.fullmatch(label) and _REGISTRATION.fullmatch(value.upper()) and not is_vague:
            return value
    return ""


def stated_date(header: Header) -> tuple[str, bool]:
    """The date of the recording as written, and whether the title is the NTSB's, which puts the month first."""
    for label, value in _entries(header):
        if _DATE_LABEL.fullmatch(label) and re.search(r"\d\D+\d|\d{8}", re.sub(r"\d+:[\d:.]+", "", value)):
            return value, bool(_NTSB_DATE_LABEL.fullmatch(label))
    return "", False
