"""From a table's clock readings to calendar times and their marks."""

from collections.abc import Iterator, Mapping

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.arrays import Floats, Integers
from rotorlife.flags import Flag
from rotorlife.formats._header import Header
from rotorlife.formats._source import Mask, Source, quoted
from rotorlife.formats._time.columns import TimeColumns
from rotorlife.formats._time.leaps import TURNING_PCT, ClockTraits, undo_leaps, undo_rollover
from rotorlife.formats._time.numbers import GPS_ERA_MS
from rotorlife.formats._time.origin import Origin
from rotorlife.formats._time.rates import refuse_odd_rate, refuse_trend_export
from rotorlife.formats._time.readings import ClockReader, Codes, Readings
from rotorlife.formats._time.repair import ClockFaultError, repair_clock
from rotorlife.formats._time.stamps import DAY_MS, HOUR_MS, LATEST_MS
from rotorlife.formats._time.start import clock_marks


class Timeline:
    """Times one table, window by window."""

    def __init__(self, source: Source, header: Header, columns: TimeColumns, is_long: bool) -> None:
        self._source, self._columns, self._is_long = source, columns, is_long
        self._is_samples_format = is_long and "n2_pct" in header.names
        self._reader = ClockReader(source, columns, believes_dates=self._is_samples_format or source.is_message)
        self._origin = Origin(source, header, columns, is_long)
        self._last_ms: float | None = None

    def times(
        self, cells: Mapping[int, pa.ChunkedArray], lines: Integers, recorders: Codes, n2_pct: Floats
    ) -> tuple[Integers, npt.NDArray[np.uint8]]:
        """The epoch milliseconds and marks of some rows. Rows with the same code in `recorders` share a clock."""
        source, readings = self._source, self._reader.read(cells, lines, recorders)
        source.findings.time = readings.kind
        is_dated = readings.kind == "calendar time"
        if source.is_message:
            if not is_dated or np.isnan(readings.ms).any():
                row = int(np.isnan(readings.ms).argmax())
                raise source.refusal(
                    f"{self._shown(cells, row)} is not a calendar time; send ISO 8601 or epoch seconds", lines[row]
                )
            return readings.ms.astype(np.int64), clock_marks(readings.ms)
        if is_dated and self._last_ms is None:
            refuse_trend_export(source, readings.ms, recorders, n2_pct)
        try:
            times_ms, rebuilt = self._repaired(readings, recorders, n2_pct)
        except ClockFaultError as fault:
            raise source.refusal(f"{self._shown(cells, fault.row)} {fault.cause}", lines[fault.row]) from None
        if not self._is_long:
            is_unit_assumed = readings.kind == "elapsed time" and not (self._columns.unit or source.mapping.time.kind)
            n2_times_ms = times_ms[(recorders == recorders[0]) & ~np.isnan(n2_pct)]
            refuse_odd_rate(source, self._columns.name, n2_times_ms, is_unit_assumed)
        if not is_dated:
            times_ms = self._origin.place(readings, times_ms, recorders, bool(self._reader.has_corrupt_dates))
            if not 0 < times_ms.min() <= times_ms.max() < LATEST_MS:
                row = int(np.abs(times_ms - np.median(times_ms)).argmax())
                raise source.refusal(f"{self._shown(cells, row)} is out of range; correct it", lines[row])
        elif source.options.start:
            source.note("the file has its own dates, which --start does not move")
        self._last_ms = float(times_ms[-1])
        marks = clock_marks(times_ms, self._reader.is_assumed or not is_dated)
        if rebuilt.any():
            marks[rebuilt] |= np.uint8(Flag.CLOCK_REPAIRED)
            if is_dated:
                marks[np.abs(np.abs(times_ms - readings.ms) - GPS_ERA_MS) < DAY_MS] |= np.uint8(Flag.CLOCK_ROLLED_OVER)
            source.note("the clock is coarse or faulty, and some times were rebuilt from the order of the rows")
        return np.rint(times_ms).astype(np.int64), marks

    def _shown(self, cells: Mapping[int, pa.ChunkedArray], row: int) -> str:
        shown = (cells[column].slice(row, 1) for column in self._columns.by_role.values())
        return "time " + quoted(" ".join(cell.cast(pa.string())[0].as_py() or "" for cell in shown))

    def _repaired(self, readings: Readings, recorders: Codes, n2_pct: Floats) -> tuple[Floats, Mask]:
        """The time of each row, and whether it differs from the row's reading."""
        is_dated = readings.kind == "calendar time"
        times_ms, rebuilt = readings.ms, np.zeros(len(recorders), bool)
        if is_dated and (unrolled := undo_rollover(times_ms, self._last_ms)) is not None:
            times_ms, rebuilt = unrolled, np.abs(unrolled - times_ms) > 0
            self._source.remark("some dates are 1,024 weeks from the rest, a GPS week rollover, and were moved to them")
        in_any_order = self._is_long and is_dated
        wraps_daily = readings.kind == "time of day" or _is_seconds_of_day(readings)
        zone = readings.local_zone
        local_offset_ms = None if zone is None or (is_dated and zone.rules) else zone.offset_ms * is_dated
        traits = ClockTraits(wraps_daily, local_offset_ms, is_trusted=self._is_samples_format)
        for rows, needs_repair in _recorders_to_look_at(recorders, times_ms, n2_pct, only_if_odd=in_any_order):
            if times_ms is readings.ms:
                times_ms = times_ms.copy()
            own_ms = times_ms[rows]
            if readings.kind != "elapsed time":
                for done in undo_leaps(own_ms, n2_pct[rows], traits):
                    self._source.remark(done)
            moved = own_ms != times_ms[rows]
            if needs_repair or moved.any():
                try:
                    own_ms, repaired = repair_clock(
                        own_ms, n2_pct[rows], wraps_daily=wraps_daily, in_any_order=in_any_order
                    )
                except ClockFaultError as fault:
                    raise ClockFaultError(rows[fault.row], fault.cause) from None
                times_ms[rows] = own_ms
                rebuilt[rows] |= moved | repaired
        return times_ms, rebuilt


def _is_seconds_of_day(readings: Readings) -> bool:
    return readings.kind == "elapsed time" and bool(np.any(np.abs(np.diff(readings.ms) + DAY_MS) <= 8000))


def _recorders_to_look_at(
    recorders: Codes, readings_ms: Floats, n2_pct: Floats, only_if_odd: bool
) -> Iterator[tuple[Integers, bool]]:
    """The rows of each recorder, and whether its clock may need repair.

    `only_if_odd` keeps those with missing or much-repeated readings or a leap in flight, which is quick to tell.
    """
    order = None
    if np.any(recorders[1:] < recorders[:-1]):
        # numpy sorts 16-bit keys by radix, several times faster.
        order = np.argsort(recorders.astype(np.uint16) if recorders.max() < 1 << 16 else recorders, kind="stable")
        recorders, readings_ms = recorders[order], readings_ms[order]
    starts = np.append(0, np.flatnonzero(recorders[1:] != recorders[:-1]) + 1)
    ends = np.append(starts[1:], len(recorders))
    is_odd = has_leap = np.ones(len(starts), bool)
    if only_if_odd:

        def counts(rows: Integers, before_last: bool) -> Integers:
            return np.asarray(np.searchsorted(rows, ends - before_last) - np.searchsorted(rows, starts))

        steps_ms = np.diff(readings_ms)
        is_odd = counts(np.flatnonzero(np.isnan(readings_ms)), before_last=False) > 0
        is_odd |= counts(np.flatnonzero(steps_ms == 0), before_last=True) > (ends - starts) / 3
        # Shuffled rows hide their repeats, but times that are all whole minutes give a coarse clock away.
        probes_ms = readings_ms[np.linspace(starts, ends - 1, 8).astype(np.int64)]
        is_odd |= np.all(probes_ms % 60_000 == 0, axis=0)
        leaps = np.flatnonzero(np.abs(steps_ms, out=steps_ms) > HOUR_MS / 4)
        has_leap = counts(leaps[n2_pct[leaps if order is None else order[leaps]] > TURNING_PCT], before_last=True) > 0
    for index in np.flatnonzero(is_odd | has_leap):
        rows = slice(starts[index], ends[index])
        yield np.arange(rows.start, rows.stop) if order is None else order[rows], bool(is_odd[index])
