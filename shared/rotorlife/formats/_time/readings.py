"""The time columns of a table, as readings of its clock."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.arrays import Floats, Integers
from rotorlife.formats._cells import as_floats, as_text, filled_down, is_numeric, parse_numbers
from rotorlife.formats._columns.units import refuse_thousands_separator
from rotorlife.formats._source import Mask, Source, quoted
from rotorlife.formats._time.columns import DATE_PARTS, TIME_PARTS, TimeColumns
from rotorlife.formats._time.stamps import (
    DAY_MS,
    EARLIEST_MS,
    HOUR_MS,
    LATEST_MS,
    date_readings_ms,
    midnight_ms,
    parse_iso,
    split_stamps,
    time_of_day_ms,
    timestamps_ms,
)

Kind = Literal["calendar time", "time of day", "elapsed time"]

_UNIT_MS = {"": 1000.0, "s": 1000.0, "ms": 1.0, "min": 60_000.0, "h": float(HOUR_MS)}
# From 1979 on, a number in each range can only be one of these.
_SMALLEST_EPOCH_S = 3e8
_EPOCH_UNITS_MS = ((3e11, 1.0), (3e14, 1e-3), (3e17, 1e-6))
_COMPACT_STAMPS = (1.97e13, 2.2e13)
_EXCEL_EPOCH_DAYS = 25_569
_EXCEL_DAYS = (_EXCEL_EPOCH_DAYS + 365, 110_000)
# A spreadsheet clock that ticks each minute steps by 0.0007 days; no recorder writes seconds that finely.
_MAX_EXCEL_STEP_DAYS = 0.0009


@dataclass(frozen=True)
class Readings:
    kind: Kind
    # Since 1970, since midnight or since any moment, by kind. NaN where the clock is blank or impossible.
    ms: Floats
    # Each row's midnight, where a date column stands beside a time that is not a time of day.
    dates_ms: Floats | None = None


class ClockReader:
    """Reads one table window by window, and holds to what the first window settled."""

    def __init__(self, source: Source, columns: TimeColumns) -> None:
        self._source, self._columns = source, columns
        self._date_order: str | None = source.mapping.time.date_order
        self._number_kind: str | None = source.mapping.time.kind
        self._rows_counted = 0
        self._counts_from_dates = False
        self.is_assumed = False

    def read(self, cells: Mapping[int, pa.ChunkedArray], lines: Integers) -> Readings:
        by_role = {role: cells[column] for role, column in self._columns.by_role.items()}
        if "time" in by_role:
            kind, ms = self._time(by_role["time"], lines)
        elif "hour" in by_role:
            kind, ms = "time of day", self._to_utc(time_of_day_ms(*self._numbers(by_role, TIME_PARTS, lines)))
        else:
            kind, ms = "elapsed time", self._count(by_role, lines)

        dates_ms = None
        if kind != "calendar time" and ("date" in by_role or "year" in by_role):
            dates_ms = self._dates(by_role, ms, lines)
            # Seconds that do not run on from one date to the next are counted from each date.
            steps_ms = np.diff(ms)[np.abs(np.diff(dates_ms)) > 0]
            if kind == "elapsed time" and (self._counts_from_dates or np.any(np.abs(steps_ms) > 60_000)):
                self._counts_from_dates = self.is_assumed = True
            if kind == "time of day" or self._counts_from_dates:
                kind, ms, dates_ms = "calendar time", dates_ms + ms, None
        earliest_ms = EARLIEST_MS if kind == "calendar time" else -LATEST_MS
        if not (ms.min() >= earliest_ms and ms.max() < LATEST_MS):
            ms = np.where((ms >= earliest_ms) & (ms < LATEST_MS), ms, np.nan)
        return Readings(kind, ms, dates_ms)

    def _to_utc(self, ms: Floats, stated_offset_ms: Floats | None = None) -> Floats:
        offset_ms = self._columns.utc_offset_ms
        if offset_ms is None and (stated_offset_ms is None or np.isnan(stated_offset_ms).all()):
            self.is_assumed = True
            self._source.note("local time was taken as UTC; set time.utc_offset_h in a mapping")
        if stated_offset_ms is not None:
            return ms - np.where(np.isnan(stated_offset_ms), offset_ms or 0, stated_offset_ms)
        return ms - offset_ms if offset_ms else ms

    def _refuse_unreadable(self, unreadable: Mask, cells: pa.ChunkedArray, lines: Integers, what: str) -> None:
        if unreadable.any():
            row = int(unreadable.argmax())
            raise self._source.refusal(
                f"{quoted(cells[row].as_py())} is not a {what} that can be read; write times like 2024-03-01T06:30:00Z",
                lines[row],
            )

    def _numbers(self, by_role: Mapping[str, pa.ChunkedArray], roles: tuple[str, ...], lines: Integers) -> list[Floats]:
        parsed = [parse_numbers(by_role[role], self._source.mapping.decimal) for role in roles]
        for role, (_, unreadable) in zip(roles, parsed, strict=True):
            self._refuse_unreadable(unreadable, by_role[role], lines, role)
        return [np.clip(values, -1e15, 1e15) for values, _ in parsed]

    def _count(self, by_role: Mapping[str, pa.ChunkedArray], lines: Integers) -> Floats:
        if "counter" in by_role:
            [counts] = self._numbers(by_role, ("counter",), lines)
        else:
            counts = self._rows_counted + np.arange(len(lines), dtype=np.float64)
            self._rows_counted += len(lines)
        if self._source.mapping.time.rate_hz is None:
            if np.count_nonzero(np.diff(counts) == 1) < 0.9 * (len(counts) - 1):
                raise self._source.refusal(
                    f"column {quoted(self._columns.name)} does not count the rows one by one; in a mapping set "
                    "time.rate_hz to the rows in a second, or time.column to the time"
                )
            self._source.note(
                "the row counter was taken to count seconds; if it does not, set time.rate_hz in a mapping"
            )
        return counts * 1000 / (self._source.mapping.time.rate_hz or 1)

    def _time(self, cells: pa.ChunkedArray, lines: Integers) -> tuple[Kind, Floats]:
        if pa.types.is_timestamp(cells.type):
            ms = timestamps_ms(cells)
            return "calendar time", ms if cells.type.tz else self._to_utc(ms)
        if pa.types.is_duration(cells.type):
            return "elapsed time", timestamps_ms(cells)
        if is_numeric(cells):
            return self._numeric_time(as_floats(cells), lines)
        cells = cells.cast(pa.string())
        if iso := parse_iso(cells):
            ms, has_zone = iso
            return "calendar time", ms if has_zone else self._to_utc(ms)
        with suppress(pa.ArrowInvalid):
            cells[:20].cast(pa.float64())
            if self._source.mapping.decimal != ",":
                return self._numeric_time(as_floats(cells.cast(pa.float64())), lines)
        numbers, is_text = parse_numbers(cells, self._source.mapping.decimal)
        if not is_text.any():
            return self._numeric_time(numbers, lines)
        # Messages from several senders may mix ISO times with epoch seconds.
        is_epoch = (numbers >= _SMALLEST_EPOCH_S) & (numbers < 3e10)
        text = pc.if_else(pa.array(is_epoch), "", as_text(cells))
        if np.count_nonzero(is_text) < np.count_nonzero(~np.isnan(numbers) & ~is_epoch):
            self._refuse_unreadable(is_text, cells, lines, "time")
        kind, ms = self.read_text(text, lines)
        if kind != "calendar time":
            self._refuse_unreadable(is_epoch, cells, lines, "time of day")
        return kind, np.where(is_epoch, np.round(numbers * 1000), ms)

    def read_text(self, text: pa.ChunkedArray, lines: Integers) -> tuple[Kind, Floats]:
        """Times of day, with or without dates."""
        stamps = split_stamps(text)
        is_blank = pc.equal(text, "").to_numpy()
        has_date = pc.not_equal(stamps.dates, "").to_numpy()
        if not stamps.has_time.any():
            self._refuse_unreadable(~is_blank, text, lines, "date with a time of day")
        if np.count_nonzero(has_date & stamps.has_time) <= np.count_nonzero(stamps.has_time) / 2:
            self._refuse_unreadable(has_date, text, lines, "time of day")
            return "time of day", self._to_utc(stamps.time_of_day_ms, stamps.utc_offset_ms)
        readings, is_date = date_readings_ms(stamps.dates)
        self._refuse_unreadable(~is_date & ~is_blank, text, lines, "time")
        # Spreadsheets write the stroke of midnight as a bare date.
        day_ms = self._to_utc(np.where(stamps.has_time, stamps.time_of_day_ms, 0), stamps.utc_offset_ms)
        ms = self._in_date_order(readings, day_ms, text, lines) + day_ms
        return "calendar time", ms

    def _numeric_time(self, numbers: Floats, lines: Integers) -> tuple[Kind, Floats]:
        numbers = np.where(np.abs(numbers) < 1e20, numbers, np.nan)
        known = numbers[~np.isnan(numbers)]
        if not len(known):
            return "calendar time", numbers
        typical = float(np.median(known[:: max(1, len(known) // 1001)]))
        kind = self._number_kind = self._number_kind or self._kind_of_numbers(known, typical)
        if kind == "compact":
            dates, times = np.divmod(numbers, 1e6)
            return "calendar time", self._to_utc(midnight_ms(*_pairs(dates)) + time_of_day_ms(*_pairs(times)))
        if kind == "hhmmss":
            return "time of day", self._to_utc(time_of_day_ms(*_pairs(numbers)))
        if kind == "epoch":
            return "calendar time", _epoch_ms(numbers)
        if kind == "excel":
            ms = self._to_utc(_excel_ms(numbers))
            return ("time of day", ms) if typical < 2 else ("calendar time", ms - _EXCEL_EPOCH_DAYS * DAY_MS)
        refuse_thousands_separator(self._source, self._columns.name, numbers, lines)
        return "elapsed time", np.round(numbers * _UNIT_MS[self._columns.unit], 3)

    def _kind_of_numbers(self, known: Floats, typical: float) -> str:
        if _COMPACT_STAMPS[0] < typical < _COMPACT_STAMPS[1]:
            return "compact"
        if typical >= _SMALLEST_EPOCH_S:
            return "epoch"
        steps = np.diff(np.unique(known))
        if self._columns.unit or not len(steps):
            return "seconds"
        if np.median(steps) < _MAX_EXCEL_STEP_DAYS and (typical < 2 or _EXCEL_DAYS[0] < typical < _EXCEL_DAYS[1]):
            return "excel"
        # 063059 is followed by 063100.
        is_sexagesimal = np.mean(np.isnan(time_of_day_ms(*_pairs(known)))) < 0.1
        skips = np.count_nonzero((steps > 40) & (steps <= 46))
        return "hhmmss" if is_sexagesimal and skips and skips >= len(np.unique(known // 100)) // 2 else "seconds"

    def _dates(self, by_role: Mapping[str, pa.ChunkedArray], day_ms: Floats, lines: Integers) -> Floats:
        if "year" in by_role:
            parts = self._numbers(by_role, DATE_PARTS, lines)
            return midnight_ms(*(part[filled_down(~np.isnan(part))] for part in parts))
        text = as_text(by_role["date"])
        text = text.take(filled_down(pc.not_equal(text, "").to_numpy()))
        days = parse_numbers(text)[0]
        if np.all((days > _EXCEL_DAYS[0]) & (days < _EXCEL_DAYS[1])):
            return np.asarray((np.floor(days) - _EXCEL_EPOCH_DAYS) * DAY_MS, np.float64)
        readings, is_date = date_readings_ms(split_stamps(text).dates)
        self._refuse_unreadable(~is_date, text, lines, "date")
        return self._in_date_order(readings, day_ms, text, lines)

    def _in_date_order(
        self, readings: dict[str, Floats], day_ms: Floats, text: pa.ChunkedArray, lines: Integers
    ) -> Floats:
        if self._date_order:
            return readings[self._date_order]
        real_rows = {order: np.count_nonzero(~np.isnan(ms)) for order, ms in readings.items()}
        # A few corrupt words must not settle it.
        orders = [order for order, rows in real_rows.items() if rows >= 0.98 * max(real_rows.values())]

        def disagree() -> bool:
            return any(not np.array_equal(readings[orders[0]], readings[order], equal_nan=True) for order in orders)

        if not disagree():
            self._date_order = orders[0] if len(orders) == 1 else None
            return readings[orders[0]]
        orders = [order for order in orders if _passes_midnight(readings[order], day_ms)] or orders
        if start := self._source.options.start:
            first_ms = {order: np.nanmin(readings[order]) for order in orders}
            orders = [o for o in orders if -DAY_MS < start.timestamp() * 1000 - first_ms[o] < 2 * DAY_MS] or orders
        if disagree():
            choices = np.array([readings[order] for order in orders])
            row = int(np.argmax((choices != choices[0]).any(axis=0) & ~np.isnan(choices).all(axis=0)))
            meanings = " or ".join(
                f'{datetime.fromtimestamp(ms / 1000, UTC):%d %B %Y} ("{order}")'
                for order, ms in zip(orders, choices[:, row], strict=True)
                if ms >= 0
            )
            raise self._source.refusal(
                f"is the date in {quoted(text[row].as_py())} {meanings}? "
                "Set time.date_order in a mapping, or give the first day with --start",
                lines[row],
            )
        self._date_order = orders[0]
        return readings[orders[0]]


def _pairs(numbers: Floats) -> tuple[Floats, Floats, Floats]:
    """63024 as 6, 30 and 24."""
    return numbers // 10_000, numbers // 100 % 100, numbers % 100


def _epoch_ms(numbers: Floats) -> Floats:
    """Each number by its own size, since senders may mix seconds and milliseconds."""
    ms = numbers * 1000
    for smallest, unit_ms in _EPOCH_UNITS_MS:
        np.multiply(numbers, unit_ms, out=ms, where=numbers >= smallest)
    return np.round(ms)


def _excel_ms(days: Floats) -> Floats:
    ms = np.round(days * DAY_MS)
    steps = np.diff(np.unique(ms[~np.isnan(ms)]))
    # Days written with five or six decimals miss the whole second by up to 0.4 s.
    return np.round(ms, -3) if len(steps) and np.median(steps) > 800 else ms


def _passes_midnight(dates_ms: Floats, day_ms: Floats) -> bool:
    return bool(np.any((np.diff(dates_ms) == DAY_MS) & (np.abs(np.diff(dates_ms + day_ms)) <= 60_000)))
