"""The time columns of a table, as readings of its clock."""

import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.arrays import Floats, Integers
from rotorlife.formats._cells import as_floats, as_text, filled_down, is_numeric, parse_numbers
from rotorlife.formats._columns.units import refuse_thousands_separator
from rotorlife.formats._source import Source, quoted
from rotorlife.formats._time import numbers as numeric
from rotorlife.formats._time.columns import DATE_PARTS, TIME_PARTS, TimeColumns
from rotorlife.formats._time.dates import DateReader, refuse_unreadable
from rotorlife.formats._time.row_zones import ZoneReader
from rotorlife.formats._time.stamps import (
    CORRUPT_FROM_MS,
    DAY_MS,
    EARLIEST_MS,
    LATEST_MS,
    midnight_ms,
    parse_iso,
    split_stamps,
    time_of_day_ms,
    timestamps_ms,
)
from rotorlife.formats._time.zones import Zone

Kind = Literal["calendar time", "time of day", "elapsed time"]
Codes = npt.NDArray[np.int32]


@dataclass(frozen=True)
class Readings:
    kind: Kind
    # Since 1970, since midnight or since any moment, by kind. NaN where the clock is blank or impossible.
    ms: Floats
    # Each row's midnight, where a date column stands beside a time that is not a time of day.
    dates_ms: Floats | None = None
    # The zone of a clock that may be local. Calendar times are in UTC already, and times of day are not.
    local_zone: Zone | None = None


@dataclass(frozen=True)
class _Written:
    """The time as it stands in the cells, before any zone is applied."""

    kind: Kind
    ms: Floats
    is_utc: bool = False
    zones: pa.ChunkedArray | None = None
    # The time of day, where that may be sound although the date is not.
    day_ms: Floats | None = None


class ClockReader:
    """Reads one table window by window, and holds to what the first window settled."""

    def __init__(self, source: Source, columns: TimeColumns, believes_dates: bool = True) -> None:
        self._source, self._columns = source, columns
        self._dates, self._zones = DateReader(source, columns.date_order), ZoneReader(source, columns)
        self._number_kind: str | None = source.mapping.time.kind
        self._rows_counted = 0
        self._counts_from_dates = False
        # None until the first window has shown it.
        self.has_corrupt_dates: bool | None = False if believes_dates else None

    @property
    def is_assumed(self) -> bool:
        return self._counts_from_dates or self._zones.is_assumed

    def read(self, cells: Mapping[int, pa.ChunkedArray], lines: Integers, recorders: Codes) -> Readings:
        """Rows with the same code in `recorders` share a clock."""
        by_role = {role: cells[column] for role, column in self._columns.by_role.items()}
        written, dates_ms = self._written(by_role, lines), None
        if written.kind != "calendar time" and ("date" in by_role or "year" in by_role):
            written, dates_ms = self._with_dates(written, by_role, lines)
        if written.kind == "calendar time":
            written = self._without_corrupt_dates(written)
        ms, zone = written.ms, None
        if written.kind != "elapsed time" and not written.is_utc:
            is_dated = written.kind == "calendar time"
            ms, zone = self._zones.apply(ms, is_dated, written.zones, by_role.get("zone"), lines, recorders)
        earliest_ms = EARLIEST_MS if written.kind == "calendar time" else -LATEST_MS
        if not (ms.min() >= earliest_ms and ms.max() < LATEST_MS):
            ms = np.where((ms >= earliest_ms) & (ms < LATEST_MS), ms, np.nan)
        return Readings(written.kind, ms, dates_ms, zone)

    def _written(self, by_role: Mapping[str, pa.ChunkedArray], lines: Integers) -> _Written:
        if "week" in by_role:
            weeks, times = self._numbers(by_role, ("week", "time of week"), lines)
            ms = numeric.gps_week_ms(self._source, weeks, times * numeric.UNIT_MS[self._columns.unit])
            return _Written("calendar time", ms, is_utc=True)
        if "time" in by_role:
            return self._time(by_role["time"], lines)
        if "hour" in by_role:
            return _Written("time of day", time_of_day_ms(*self._numbers(by_role, TIME_PARTS, lines)))
        return _Written("elapsed time", self._count(by_role, lines))

    def _with_dates(
        self, written: _Written, by_role: Mapping[str, pa.ChunkedArray], lines: Integers
    ) -> tuple[_Written, Floats | None]:
        """Calendar times if the time counts from each date's midnight; else the same time, and the dates."""
        ms = written.ms
        if "year" in by_role:
            parts = self._numbers(by_role, DATE_PARTS, lines)
            dates_ms = midnight_ms(*(part[filled_down(~np.isnan(part))] for part in parts))
        else:
            dates_ms = self._dates.column_ms(by_role["date"], ms, lines, self._columns.date_may_be_excel)
        if written.kind == "elapsed time":
            # Seconds that do not run on from one date to the next are counted from each date.
            steps_ms = np.diff(ms)[np.abs(np.diff(dates_ms)) > 0]
            self._counts_from_dates |= bool(np.any(np.abs(steps_ms) > 60_000))
            if not self._counts_from_dates:
                return written, dates_ms
        elif np.any(ms > DAY_MS):
            # The seconds run on past midnight, where the date turns too.
            ms = np.where((ms >= DAY_MS) & (dates_ms > np.fmin.reduce(dates_ms)), ms % DAY_MS, ms)
        return replace(written, kind="calendar time", ms=dates_ms + ms, day_ms=ms), None

    def _without_corrupt_dates(self, written: _Written) -> _Written:
        """Times of day, if no date can be right."""
        if self.has_corrupt_dates is None:
            # Whoever gives a start for a flight that is years ahead means to correct it.
            latest_ms = time.time() * 1000 + 366 * DAY_MS if self._source.options.start else CORRUPT_FROM_MS
            self.has_corrupt_dates = not np.any((written.ms >= EARLIEST_MS) & (written.ms < latest_ms))
        if not self.has_corrupt_dates:
            return written
        return replace(
            written, kind="time of day", ms=written.ms % DAY_MS if written.day_ms is None else written.day_ms
        )

    def _numbers(self, by_role: Mapping[str, pa.ChunkedArray], roles: tuple[str, ...], lines: Integers) -> list[Floats]:
        parsed = [parse_numbers(by_role[role], self._source.mapping.decimal) for role in roles]
        for role, (_, unreadable) in zip(roles, parsed, strict=True):
            refuse_unreadable(self._source, unreadable, by_role[role], lines, role)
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

    def _time(self, cells: pa.ChunkedArray, lines: Integers) -> _Written:
        if pa.types.is_timestamp(cells.type):
            return _Written("calendar time", timestamps_ms(cells), is_utc=bool(cells.type.tz))
        if pa.types.is_duration(cells.type):
            return _Written("elapsed time", timestamps_ms(cells))
        if is_numeric(cells):
            return self._numeric_time(as_floats(cells), lines)
        cells = cells.cast(pa.string())
        if iso := parse_iso(cells):
            return _Written("calendar time", iso[0], is_utc=iso[1])
        with suppress(pa.ArrowInvalid):
            cells[:20].cast(pa.float64())
            if self._source.mapping.decimal != ",":
                return self._numeric_time(as_floats(cells.cast(pa.float64())), lines)
        numbers, is_text = parse_numbers(cells, self._source.mapping.decimal)
        if not is_text.any():
            return self._numeric_time(numbers, lines)
        # Messages from several senders may mix ISO times with epoch seconds.
        is_epoch = (numbers >= numeric.SMALLEST_EPOCH_S) & (numbers < 3e10)
        if np.count_nonzero(is_text) < np.count_nonzero(~np.isnan(numbers) & ~is_epoch):
            refuse_unreadable(self._source, is_text, cells, lines, "time")
        written = self._text_time(pc.if_else(pa.array(is_epoch), "", as_text(cells)), lines)
        if written.kind != "calendar time":
            refuse_unreadable(self._source, is_epoch, cells, lines, "time of day")
        ms = np.where(is_epoch, np.round(numbers * 1000), written.ms)
        return replace(written, ms=ms, zones=pc.if_else(pa.array(is_epoch), "Z", written.zones))

    def _text_time(self, text: pa.ChunkedArray, lines: Integers) -> _Written:
        """Times of day, with or without dates."""
        stamps = split_stamps(text)
        has_date = pc.not_equal(stamps.dates, "").to_numpy()
        if not stamps.has_time.any():
            refuse_unreadable(self._source, pc.not_equal(text, "").to_numpy(), text, lines, "date with a time of day")
        if np.count_nonzero(has_date & stamps.has_time) <= np.count_nonzero(stamps.has_time) / 2:
            refuse_unreadable(self._source, has_date, text, lines, "time of day")
            return _Written("time of day", stamps.time_of_day_ms, zones=stamps.zones)
        # Spreadsheets write the stroke of midnight as a bare date.
        day_ms = np.where(stamps.has_time | ~has_date, stamps.time_of_day_ms, 0)
        dates_ms = self._dates.written_ms(stamps.dates, text, day_ms, lines, "time")
        return _Written("calendar time", dates_ms + day_ms, zones=stamps.zones, day_ms=day_ms)

    def _numeric_time(self, numbers: Floats, lines: Integers) -> _Written:
        columns = self._columns
        numbers = np.where(np.abs(numbers) < 1e20, numbers, np.nan)
        known = numbers[~np.isnan(numbers)]
        if not len(known):
            return _Written("calendar time", numbers, is_utc=True)
        kind = self._number_kind or numeric.kind_of_numbers(self._source, columns.heading, bool(columns.unit), known)
        self._number_kind = kind
        if kind == "compact":
            return _Written("calendar time", numeric.compact_ms(numbers), day_ms=numeric.hhmmss_ms(numbers % 1e6))
        if kind == "hhmmss":
            return _Written("time of day", numeric.hhmmss_ms(numbers))
        if kind in ("epoch", "gps"):
            ms = numeric.epoch_ms(numbers)
            return _Written("calendar time", numeric.gps_to_utc_ms(ms) if kind == "gps" else ms, is_utc=True)
        if kind == "excel" and numeric.typical_of(known) < 2:
            return _Written("time of day", numeric.excel_ms(numbers))
        if kind == "excel":
            return _Written("calendar time", numeric.excel_ms(numbers) - numeric.EXCEL_EPOCH_DAYS * DAY_MS)
        refuse_thousands_separator(self._source, columns.name, numbers, lines)
        unit_ms = numeric.UNIT_MS[columns.unit]
        is_time_of_day = columns.counts_from_midnight and 0 <= numeric.typical_of(known) * unit_ms < 2 * DAY_MS
        return _Written("time of day" if is_time_of_day else "elapsed time", np.round(numbers * unit_ms, 3))
