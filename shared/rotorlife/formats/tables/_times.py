"""Dates as people write them. Whether the day or the month comes first is told by the table's other dates."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

import numpy as np
import pyarrow as pa

from rotorlife.durations import DAY_S
from rotorlife.formats._time.stamps import date_readings_ms, split_stamps

_YEAR_FIRST = re.compile(r"^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?!\d)")
_EPOCH_SECONDS = re.compile(r"\d{9,10}(\.\d+)?")
_EPOCH_MILLISECONDS = re.compile(r"\d{12,13}")
# From 1954 to 2064, as a spreadsheet shows a date that has lost its format.
_SPREADSHEET_DAYS, _SPREADSHEET_EPOCH = re.compile(r"[2-5]\d{4}([.,]\d+)?"), datetime(1899, 12, 30, tzinfo=UTC)
_STATED_ORDERS = {"dmy": re.compile(r"\bdd?\W?mm?\W?yy", re.I), "mdy": re.compile(r"\bmm?\W?dd?\W?yy", re.I)}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def plain_time(cell: str) -> datetime:
    """A date or time with the year first, in UTC unless it has an offset, or epoch seconds. Raises ValueError."""
    if _EPOCH_SECONDS.fullmatch(cell):
        return datetime.fromtimestamp(float(cell), UTC)
    text = _YEAR_FIRST.sub(lambda date: "{}-{:0>2}-{:0>2}".format(*date.groups()), cell.upper())
    try:
        moment = datetime.fromisoformat(re.sub(r" (\d:)", r" 0\1", re.sub(r" ?(UTC|GMT)$", "", text)))
        return moment.replace(tzinfo=UTC) if moment.tzinfo is None else moment.astimezone(UTC)
    except (ValueError, OverflowError):
        raise ValueError(f'"{cell}" is not a time; write it like 2024-03-01 or 2024-03-01T06:30:00Z') from None


def written_times(cells: Iterable[str], headings: str = "") -> dict[str, datetime | ValueError]:
    """The time in each of one table's cells, or why it has none. `headings` may state the order, as `DD/MM/YYYY`."""
    found = {cell: _unmistakable(cell) for cell in cells}
    if not (written := [cell for cell, time in found.items() if isinstance(time, ValueError)]):
        return found
    readings = {cell: by_order for cell, by_order in zip(written, _readings(written), strict=True) if by_order}
    orders = {"dmy", "mdy", "ymd"}.intersection(*readings.values())
    stated = {order for order, pattern in _STATED_ORDERS.items() if pattern.search(headings)}
    # No country puts the month first between dots.
    orders = orders & stated or (orders & {"dmy"} if all("." in it[:3] for it in readings) else set()) or orders
    for cell, by_order in readings.items():
        first, *others = sorted({by_order[order] for order in orders or by_order})
        if others:
            meanings = " or ".join(f"{it.day} {it:%B %Y}" for it in (first, *others))
            found[cell] = ValueError(
                f'"{cell}" is not a time that reads one way: it may be {meanings}; write it like {first:%Y-%m-%d}'
            )
        else:
            found[cell] = first
    return found


def _unmistakable(cell: str) -> datetime | ValueError:
    if _SPREADSHEET_DAYS.fullmatch(cell):
        return _SPREADSHEET_EPOCH + timedelta(seconds=round(float(cell.replace(",", ".")) * DAY_S))
    try:
        return plain_time(cell[:-3] if _EPOCH_MILLISECONDS.fullmatch(cell) else cell)
    except ValueError as error:
        return error


def _readings(cells: list[str]) -> list[dict[str, datetime]]:
    """For each cell, its time in each order of day, month and year that gives a real one."""
    stamps = split_stamps(pa.chunked_array([cells], pa.string()))
    midnights_ms, _ = date_readings_ms(stamps.dates)
    day_ms = np.where(stamps.has_time, stamps.time_of_day_ms, 0)
    found: list[dict[str, datetime]] = [{} for _ in cells]
    for row, (cell, zone) in enumerate(zip(cells, stamps.zones.to_pylist(), strict=True)):
        for order, midnight_ms in midnights_ms.items():
            # A short year comes last between slashes or dots; between dashes it may come first.
            is_unusual = order == "ymd" and re.match(r"\d\d[/.]\d\d?[/.]\d", cell)
            if not is_unusual and not np.isnan(since_epoch_ms := midnight_ms[row] + day_ms[row]):
                local = _EPOCH + timedelta(milliseconds=since_epoch_ms)
                if isinstance(time := _unmistakable(f"{local:%Y-%m-%dT%H:%M:%S}{zone}"), datetime):
                    found[row][order] = time
    return found
