"""Recordings that keep each parameter as an array at a rate of its own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pyarrow as pa

from rotorlife.arrays import Floats
from rotorlife.errors import InputRefusedError
from rotorlife.flags import Flag
from rotorlife.formats import _limits as limits
from rotorlife.formats._columns.channels import Engine, Preview, choose_channels
from rotorlife.formats._columns.extra_names import find_candidates
from rotorlife.formats._columns.extras import choose_extras, recorded_only
from rotorlife.formats._columns.layout import Layout, find_layout
from rotorlife.formats._columns.lookup import Columns
from rotorlife.formats._columns.unit_check import UnitCheck
from rotorlife.formats._engine_names import tail_of
from rotorlife.formats._header import Header
from rotorlife.formats._source import Mask, Source, quoted
from rotorlife.formats._time.start import clock_marks, given_start_ms, no_start
from rotorlife.samples import sample_table

_RATES_HZ = (1 / 256, 1024)

# From milliseconds into the recording to epoch milliseconds, and whether each was rebuilt.
SeriesClock = Callable[[Floats], tuple[Floats, Mask]]


@dataclass(frozen=True)
class Series:
    values: Floats
    rate_hz: float
    offset_s: float = 0.0

    @property
    def elapsed_ms(self) -> Floats:
        return np.floor((self.offset_s + np.arange(len(self.values)) / self.rate_hz) * 1000 + 1e-6)

    def commonest(self) -> str:
        """A number that names something, such as a serial; empty if none was recorded."""
        numbers, counts = np.unique(self.values[self.values > 0], return_counts=True)
        return f"{numbers[counts.argmax()]:.0f}" if len(numbers) else ""


def checked_series(source: Source, name: str, values: Floats, rate_hz: float, offset_s: float = 0.0) -> Series:
    if values.ndim != 1 or not _RATES_HZ[0] <= rate_hz <= _RATES_HZ[1] or not 0 <= offset_s <= 1 / _RATES_HZ[0]:
        raise source.refusal(
            f"{quoted(name)} is not a series at a usable rate (shape {values.shape}, {rate_hz:g} Hz, "
            f"offset {offset_s:g} s); export the file again"
        )
    return Series(np.where(np.isfinite(values), values, np.nan), rate_hz, offset_s)


def check_length(source: Source, name: str, samples: int) -> None:
    if samples > limits.MAX_SERIES_SAMPLES:
        raise source.refusal(
            f"{quoted(name)} has more than the limit of {limits.MAX_SERIES_SAMPLES:,} samples; split it"
        )


def steady_clock(start_ms: float) -> SeriesClock:
    return lambda elapsed_ms: (start_ms + elapsed_ms, np.zeros(len(elapsed_ms), bool))


def read_series(
    source: Source,
    header: Header,
    load: Callable[[str], Series],
    clock: SeriesClock | None,
    stated_tail: str,
    is_assumed: bool = False,
) -> Iterator[pa.Table]:
    """Samples from named series.

    `load` takes one of the header's names, and returns a `checked_series`. `clock` is most often a `steady_clock`, and
    None if the file does not say when it was recorded. `stated_tail` is the aircraft that the file names, or "".
    `is_assumed` if the reader had to give it a start.
    """
    columns = Columns(source, header)
    layout = find_layout(columns)
    preview = _preview(header, load)
    engines = choose_channels(columns, layout, preview)
    all_extras = choose_extras(columns, find_candidates(columns), engines, preview)
    source.findings.engines_are_chosen = True
    is_assumed |= clock is None
    source.findings.time = "elapsed time" if is_assumed else "calendar time"
    if clock is None:
        if (start_ms := given_start_ms(source)) is None:
            raise no_start(source, "does not say when it was recorded")
        clock, source.findings.borrows_identity = steady_clock(start_ms), True
        source.note("the file has no start time, so it is taken from --start")
    elif source.options.start and not is_assumed:
        source.note("the file has its own start time, which --start does not move")

    serials = _serials(columns, layout, engines, load, stated_tail)
    for engine, extras, serial in zip(engines, all_extras, serials, strict=True):
        channels = (engine.n2, engine.egt, layout.tat)
        loaded = {it.quantity: _converted(load(it.name), it.convert) for it in channels if it}
        for extra in extras:
            try:
                loaded[extra.channel.name] = _converted(load(extra.name), extra.convert)
            except InputRefusedError:
                source.remark(f"{quoted(extra.name)} is not a usable series, so it is left out")
        elapsed_ms = np.unique(np.concatenate([series.elapsed_ms for series in loaded.values()]))
        values = {name: np.full(len(elapsed_ms), np.nan) for name in loaded}
        for name, series in loaded.items():
            values[name][np.searchsorted(elapsed_ms, series.elapsed_ms)] = series.values
        n2_pct, egt_c, tat_c = values.pop("n2"), values.pop("egt", None), values.pop("tat", None)
        check = UnitCheck(source, *channels)
        check.add([serial], np.zeros(len(elapsed_ms), np.int32), n2_pct, egt_c, tat_c)
        check.finish()
        times_ms, rebuilt = clock(elapsed_ms)
        marks = clock_marks(times_ms, is_assumed) | rebuilt * np.uint8(Flag.CLOCK_REPAIRED)
        table = sample_table(serial, times_ms, n2_pct, egt_c, tat_c, marks, **recorded_only(values))
        yield from (table.slice(first, limits.MAX_TABLE_ROWS) for first in range(0, len(table), limits.MAX_TABLE_ROWS))


def _converted(series: Series, convert: Callable[[Floats], Floats]) -> Series:
    return replace(series, values=convert(series.values))


def _preview(header: Header, load: Callable[[str], Series]) -> Preview:
    """One value a second, so that series of different rates can be compared."""

    @cache
    def values(column: int) -> Floats:
        try:
            series = load(header.names[column])
        except InputRefusedError:
            # It is refused again if it is chosen.
            return np.zeros(1)
        seconds = np.arange(min(len(series.values) / series.rate_hz, limits.MAX_TABLE_ROWS))
        return series.values[(seconds * series.rate_hz).astype(np.int64)]

    return Preview(values, is_whole=True)


def _serials(
    columns: Columns, layout: Layout, engines: list[Engine], load: Callable[[str], Series], tail: str
) -> list[str]:
    source, header = columns.source, columns.header
    if not tail and layout.aircraft_column is not None:
        tail = load(header.names[layout.aircraft_column]).commonest()
    serials = []
    for engine in (chosen.columns for chosen in engines):
        recorded = "" if engine.serial_column is None else load(header.names[engine.serial_column]).commonest()
        serial = engine.serial or recorded or f"{tail_of(source, tail)}-{engine.position or 1}"
        if serial in serials:
            raise source.refusal(f"two engines have the serial {quoted(serial)}; give each its serial in a mapping")
        serials.append(serial)
    return serials
