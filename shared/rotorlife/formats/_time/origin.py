"""Placing times that have no date: from --start, a column of dates or a title."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from rotorlife.arrays import Floats
from rotorlife.formats._header import Header
from rotorlife.formats._source import Findings, Source, quoted
from rotorlife.formats._time.columns import TimeColumns
from rotorlife.formats._time.readings import ClockReader, Codes, Readings
from rotorlife.formats._time.stamps import DAY_MS, HOUR_MS
from rotorlife.formats._time.start import given_start_ms, no_start
from rotorlife.formats._time.zones import UTC_ZONE
from rotorlife.formats._titles import stated_date


class Origin:
    """Places one table window by window, each following on from the last."""

    def __init__(self, source: Source, header: Header, columns: TimeColumns, is_long: bool) -> None:
        self._source, self._header, self._columns, self._is_long = source, header, columns, is_long
        self._origin_ms: float | None = None
        self._last_ms = 0.0
        self._is_stopwatch = False

    def place(self, readings: Readings, times_ms: Floats, recorders: Codes, has_corrupt_dates: bool) -> Floats:
        """The times in epoch milliseconds."""
        if self._origin_ms is None:
            self._origin_ms = self._first_origin(readings, float(times_ms.min()), has_corrupt_dates)
        elif readings.kind == "time of day":
            self._origin_ms += np.ceil((self._last_ms - HOUR_MS - times_ms[0] - self._origin_ms) / DAY_MS) * DAY_MS
        else:
            back_ms = self._last_ms - times_ms[0] - self._origin_ms
            if abs(back_ms - DAY_MS) < 60_000:
                self._origin_ms += DAY_MS
            elif back_ms > 60_000 and not self._is_long:
                raise self._source.refusal("the elapsed time starts over in the middle of the file; split it there")
        times_ms = times_ms + self._origin_ms
        self._last_ms = float(times_ms[-1])
        zone = None if self._is_stopwatch else readings.local_zone
        # Summer time was taken out with the other leaps, so the offset at the start holds throughout.
        return times_ms - (times_ms[0] - zone.to_utc(times_ms[:1], recorders[:1])[0]) if zone else times_ms

    def _first_origin(self, readings: Readings, first_ms: float, has_corrupt_dates: bool) -> float:
        """What to add to the times."""
        self._source.findings.borrows_identity = True
        start_ms, origin = self._start_ms(readings, has_corrupt_dates)
        if has_corrupt_dates:
            self._source.remark(f"its dates are blank or corrupt, so the date is taken from {origin}")
        else:
            self._source.note(f"the file has {readings.kind} only, so its start is taken from {origin}")
        is_bare_date = start_ms % DAY_MS == 0
        if readings.kind == "time of day" and is_bare_date:
            return start_ms
        # A time of day that starts at 00:00:00 is a stopwatch.
        if readings.kind == "time of day" and not 0 <= first_ms < 60_000:
            local_start_ms = start_ms + (readings.local_zone or UTC_ZONE).offset_at_ms(start_ms)
            return float(np.round((local_start_ms - first_ms) / DAY_MS) * DAY_MS)
        if is_bare_date and origin != "--start":
            # Keeping the recorder's count keeps two extracts of one recording in step.
            return start_ms - first_ms // DAY_MS * DAY_MS
        self._is_stopwatch = True
        # Whole seconds only, so that the recorder's frames stay on the seconds.
        return start_ms - first_ms // 1000 * 1000

    def _start_ms(self, readings: Readings, has_corrupt_dates: bool) -> tuple[float, str]:
        """The start or its date, and where that is from."""
        given_ms = given_start_ms(self._source)
        dates_ms = readings.dates_ms
        if dates_ms is not None and not np.isnan(dates_ms).all() and given_ms in (None, np.nanmin(dates_ms)):
            if np.nanmax(dates_ms) - np.nanmin(dates_ms) <= DAY_MS:
                return float(np.nanmin(dates_ms)), "the date column"
            if given_ms is None:
                raise self._source.refusal(
                    "has elapsed times over several dates; split it by flight, or export times of day"
                )
        if given_ms is not None:
            return given_ms, "--start"
        text, is_month_first = stated_date(self._header)
        if not text:
            cause = "its dates are blank or corrupt" if has_corrupt_dates else f"has {readings.kind} but no date"
            raise no_start(self._source, cause)
        return self._title_ms(text, is_month_first), "the title"

    def _title_ms(self, text: str, is_month_first: bool) -> float:
        line = next(line for line, row in enumerate(self._header.titles, 1) if text in " ".join(row))
        stamp = pa.chunked_array([[text if ":" in text else f"{text} 00:00Z"]])
        columns = replace(self._columns, by_role={"time": 0}, date_order="mdy" if is_month_first else None)
        # What it notes of the title's zone is not true of the table.
        reader = ClockReader(replace(self._source, findings=Findings(self._source.name)), columns)
        readings = reader.read({0: stamp}, np.array([line]), np.zeros(1, np.int32))
        if readings.kind != "calendar time" or not readings.ms[0] > 0:
            raise no_start(self._source, f"the date {quoted(text)} in its title is not a real one")
        if is_month_first:
            self._source.note(f"the title's date {quoted(text)} is read month first, as accident dockets write it")
        return float(readings.ms[0])
