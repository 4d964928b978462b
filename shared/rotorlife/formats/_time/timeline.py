"""From a table's clock readings to calendar times and their marks."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.arrays import Floats, Integers
from rotorlife.flags import Flag
from rotorlife.formats._header import Header
from rotorlife.formats._source import Mask, Source, quoted
from rotorlife.formats._time.columns import TimeColumns
from rotorlife.formats._time.readings import ClockReader, Readings
from rotorlife.formats._time.repair import ClockFaultError, repair_clock
from rotorlife.formats._time.stamps import DAY_MS, HOUR_MS, LATEST_MS
from rotorlife.formats._time.start import clock_marks, given_start_ms, no_start
from rotorlife.formats._titles import stated_date

Codes = npt.NDArray[np.int32]

_SLOWEST_PERIOD_MS = 16_000
_FASTEST_PERIOD_MS = 45


class Timeline:
    def __init__(self, source: Source, header: Header, columns: TimeColumns, is_long: bool) -> None:
        self._source, self._header, self._columns, self._is_long = source, header, columns, is_long
        self._reader = ClockReader(source, columns)
        self._origin_ms: float | None = None
        self._last_ms: float | None = None

    def times(
        self, cells: Mapping[int, pa.ChunkedArray], lines: Integers, recorders: Codes, n2_pct: Floats
    ) -> tuple[Integers, npt.NDArray[np.uint8]]:
        """The epoch milliseconds and marks of some rows. Rows with the same code in `recorders` share a clock."""
        readings = self._reader.read(cells, lines)
        self._source.findings.time = readings.kind
        if self._source.is_message:
            if readings.kind != "calendar time" or np.isnan(readings.ms).any():
                row = int(np.isnan(readings.ms).argmax())
                raise self._source.refusal(
                    f"{self._shown(cells, row)} is not a calendar time; send ISO 8601 or epoch seconds", lines[row]
                )
            return readings.ms.astype(np.int64), clock_marks(readings.ms)
        try:
            times_ms, rebuilt = self._repaired(readings, recorders, n2_pct)
        except ClockFaultError as fault:
            raise self._source.refusal(f"{self._shown(cells, fault.row)} {fault.cause}", lines[fault.row]) from None
        if not self._is_long:
            self._check_rate(readings, times_ms, recorders, n2_pct)
        is_assumed = self._reader.is_assumed
        if readings.kind != "calendar time":
            times_ms = times_ms + self._origin(readings, times_ms)
            self._last_ms, is_assumed = float(times_ms[-1]), True
            if not 0 < times_ms.min() <= times_ms.max() < LATEST_MS:
                row = int(np.abs(times_ms - np.median(times_ms)).argmax())
                raise self._source.refusal(f"{self._shown(cells, row)} is out of range; correct it", lines[row])
        elif self._source.options.start:
            self._source.note("the file has its own dates, which --start does not move")
        marks = clock_marks(times_ms, is_assumed)
        if rebuilt.any():
            marks[rebuilt] |= np.uint8(Flag.CLOCK_REPAIRED)
            self._source.note("the clock is coarse or faulty, and some times were rebuilt from the order of the rows")
        return np.rint(times_ms).astype(np.int64), marks

    def _shown(self, cells: Mapping[int, pa.ChunkedArray], row: int) -> str:
        shown = (cells[column].slice(row, 1) for column in self._columns.by_role.values())
        return "time " + quoted(" ".join(cell.cast(pa.string())[0].as_py() or "" for cell in shown))

    def _repaired(self, readings: Readings, recorders: Codes, n2_pct: Floats) -> tuple[Floats, Mask]:
        times_ms, rebuilt = readings.ms, np.zeros(len(recorders), bool)
        is_samples_format = self._is_long and readings.kind == "calendar time"
        wraps_daily = readings.kind == "time of day" or _is_seconds_of_day(readings)
        for rows in _recorders_to_repair(recorders, readings.ms, only_if_odd=is_samples_format):
            if times_ms is readings.ms:
                times_ms = times_ms.copy()
            try:
                times_ms[rows], rebuilt[rows] = repair_clock(
                    readings.ms[rows], n2_pct[rows], wraps_daily=wraps_daily, in_any_order=is_samples_format
                )
            except ClockFaultError as fault:
                raise ClockFaultError(rows[fault.row], fault.cause) from None
        return times_ms, rebuilt

    def _check_rate(self, readings: Readings, times_ms: Floats, recorders: Codes, n2_pct: Floats) -> None:
        """A rate far from any recorder's means that the time is in another unit than it was read in."""
        steps_ms = np.diff(np.unique(times_ms[(recorders == recorders[0]) & ~np.isnan(n2_pct)]))
        if len(steps_ms) < 10:
            return
        period_ms = float(np.median(steps_ms))
        is_unit_assumed = readings.kind == "elapsed time" and not (self._columns.unit or self._source.mapping.time.kind)
        if period_ms > _SLOWEST_PERIOD_MS or (is_unit_assumed and period_ms < _FASTEST_PERIOD_MS):
            raise self._source.refusal(
                f"by column {quoted(self._columns.name)} N2 comes every {period_ms / 1000:g} s, but recordings have "
                '0.25 to 16 samples a second; put the unit in the name, as in "Time (ms)", '
                "or set time.rate_hz in a mapping"
            )

    def _origin(self, readings: Readings, times_ms: Floats) -> float:
        """What to add to times that have no date."""
        if self._origin_ms is None:
            self._origin_ms = self._first_origin(readings, float(times_ms.min()))
        elif self._last_ms is not None and readings.kind == "time of day":
            self._origin_ms += np.ceil((self._last_ms - HOUR_MS - times_ms[0] - self._origin_ms) / DAY_MS) * DAY_MS
        elif self._last_ms is not None:
            back_ms = self._last_ms - times_ms[0] - self._origin_ms
            if abs(back_ms - DAY_MS) < 60_000:
                self._origin_ms += DAY_MS
            elif back_ms > 60_000 and not self._is_long:
                raise self._source.refusal("the elapsed time starts over in the middle of the file; split it there")
        return self._origin_ms

    def _first_origin(self, readings: Readings, first_ms: float) -> float:
        self._source.findings.borrows_identity = True
        start_ms, origin = given_start_ms(self._source), "--start"
        if start_ms is None and readings.dates_ms is not None and not np.isnan(readings.dates_ms).all():
            start_ms, origin = float(np.nanmin(readings.dates_ms)), "the date column"
            if np.nanmax(readings.dates_ms) - start_ms > DAY_MS:
                raise self._source.refusal(
                    "has elapsed times over several dates; split it by flight, or export times of day"
                )
        elif start_ms is None:
            start_ms, origin = self._stated_start_ms(), "the title"
        self._source.note(f"the file has {readings.kind} only, so its start is taken from {origin}")
        is_bare_date = start_ms % DAY_MS == 0
        if readings.kind == "time of day" and is_bare_date:
            return start_ms
        # A time of day that starts at 00:00:00 is a stopwatch.
        if readings.kind == "time of day" and not 0 <= first_ms < 60_000:
            return float(np.round((start_ms - first_ms) / DAY_MS) * DAY_MS)
        if is_bare_date and origin != "--start":
            # Keeping the recorder's count keeps two extracts of one recording in step.
            return start_ms - first_ms // DAY_MS * DAY_MS
        # Whole seconds only, so that the recorder's frames stay on the seconds.
        return start_ms - first_ms // 1000 * 1000

    def _stated_start_ms(self) -> float:
        text, is_month_first = stated_date(self._header)
        if not text:
            raise no_start(self._source, f"has {self._source.findings.time} but no date")
        source = self._source
        if is_month_first and not source.mapping.time.date_order:
            month_first = source.mapping.time.model_copy(update={"date_order": "mdy"})
            mapping = source.mapping.model_copy(update={"time": month_first})
            source = replace(source, options=replace(source.options, mapping=mapping))
        line = next(line for line, row in enumerate(self._header.titles, 1) if text in " ".join(row))
        stamp = pa.chunked_array([[text if ":" in text else f"{text} 00:00Z"]])
        kind, [start_ms] = ClockReader(source, self._columns).read_text(stamp, np.array([line]))
        if kind != "calendar time" or not start_ms > 0:
            raise no_start(source, f"the date {quoted(text)} in its title is not a real one")
        return float(start_ms)


def _is_seconds_of_day(readings: Readings) -> bool:
    return readings.kind == "elapsed time" and bool(np.any(np.abs(np.diff(readings.ms) + DAY_MS) <= 8000))


def _recorders_to_repair(recorders: Codes, readings_ms: Floats, only_if_odd: bool) -> Iterator[Integers]:
    """The rows of each recorder; or only of those with missing or much-repeated readings, which is quick to tell."""
    order = None
    if np.any(recorders[1:] < recorders[:-1]):
        # numpy sorts 16-bit keys by radix, several times faster.
        order = np.argsort(recorders.astype(np.uint16) if recorders.max() < 1 << 16 else recorders, kind="stable")
        recorders, readings_ms = recorders[order], readings_ms[order]
    starts = np.append(0, np.flatnonzero(recorders[1:] != recorders[:-1]) + 1)
    ends = np.append(starts[1:], len(recorders))
    if only_if_odd:
        repeats = np.searchsorted(np.flatnonzero(readings_ms[1:] == readings_ms[:-1]), [starts, ends - 1])
        missing = np.searchsorted(np.flatnonzero(np.isnan(readings_ms)), [starts, ends])
        is_odd = (missing[1] > missing[0]) | (repeats[1] - repeats[0] > (ends - starts) / 3)
        # Shuffled rows hide their repeats, but times that are all whole minutes give a coarse clock away.
        probes_ms = readings_ms[np.linspace(starts, ends - 1, 8).astype(np.int64)]
        is_odd |= np.all(probes_ms % 60_000 == 0, axis=0)
        starts, ends = starts[is_odd], ends[is_odd]
    for start, end in zip(starts, ends, strict=True):
        yield np.arange(start, end) if order is None else order[start:end]
