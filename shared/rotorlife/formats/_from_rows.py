"""Any table of rows, long or wide, as samples."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.arrays import Floats, Integers
from rotorlife.errors import InputRefusedError
from rotorlife.formats._cells import MISSING_SPELLINGS, as_floats, as_text, parse_numbers, read_numbers
from rotorlife.formats._columns.channels import NO_PREVIEW, Engine, Preview, choose_channels
from rotorlife.formats._columns.extra_names import Candidate, find_candidates
from rotorlife.formats._columns.extras import Extra, choose_extras, extra_numbers, recorded_only
from rotorlife.formats._columns.layout import Layout, find_layout
from rotorlife.formats._columns.lookup import Columns
from rotorlife.formats._columns.names import Fit
from rotorlife.formats._columns.unit_check import UnitCheck
from rotorlife.formats._columns.units import refuse_thousands_separator
from rotorlife.formats._engine_names import EngineNames, Labels
from rotorlife.formats._header import Batch, Batches, Header, Use, has_values
from rotorlife.formats._power_on import skip_if_power_on_log
from rotorlife.formats._source import Mask, Source, quoted
from rotorlife.formats._time.columns import TimeColumns, find_time_columns
from rotorlife.formats._time.timeline import Timeline
from rotorlife.formats._windows import previewed, windows
from rotorlife.samples import sample_table

# Two sensors of one engine, recorded in turn, differ by less.
_MIN_STEP_BETWEEN_AIRCRAFT_PCT = 1.0


def read_rows(source: Source, header: Header, batches: Batches) -> Iterator[pa.Table]:
    """Samples from a table of rows: find the columns in the header, then read the rows window by window.

    `batches(wanted)` yields the rows from the first on. The keys of `wanted` are the indices of the columns to give.
    """
    columns = Columns(source, header)
    layout = find_layout(columns)
    if source.is_message and not (layout.is_long and layout.position_column is None):
        raise columns.refusal(f"has {columns.listing()}, but samples need engine, time, n2_pct and egt_c")
    try:
        time_columns = find_time_columns(columns)
    except InputRefusedError:
        # The mapping that `inspect` prints for such a file must still name the right channels.
        with suppress(InputRefusedError):
            choose_channels(columns, layout, _preview(columns, layout, TimeColumns(), [], batches)[0])
        raise
    taken = {*time_columns.by_role.values(), *layout.label_columns}
    candidates = [candidate for candidate in find_candidates(columns) if candidate.column not in taken]
    preview, rows = _preview(columns, layout, time_columns, candidates, batches)
    if preview.is_whole and not layout.is_long:
        skip_if_power_on_log(columns, layout, time_columns, preview)
    engines = choose_channels(columns, layout, preview)
    extras = choose_extras(columns, candidates, engines, preview)
    yield from _Table(columns, layout, engines, extras, time_columns).read(rows)


def _preview(
    columns: Columns, layout: Layout, time_columns: TimeColumns, candidates: list[Candidate], batches: Batches
) -> tuple[Preview, Iterator[Batch]]:
    decimal = columns.source.mapping.decimal
    channels = {it.column: it.channel for it in candidates if it.column not in layout.value_columns}
    extra: dict[int, Use] = {it.column: "extra" for it in candidates if it.meaning.fit > Fit.DOUBTFUL}

    def numbers(column: int, cells: pa.ChunkedArray) -> Floats:
        if column in channels:
            return extra_numbers(cells, decimal, channels[column])
        return parse_numbers(cells, decimal, "%")[0]

    try:
        return previewed(batches(extra | _wanted(columns, layout, time_columns)), numbers)
    except InputRefusedError:
        # So that `inspect` can show the channels whose names leave no doubt.
        if not any(engine.n1_speeds for engine in layout.engines):
            with suppress(InputRefusedError):
                choose_channels(columns, layout, NO_PREVIEW)
        raise


def _wanted(columns: Columns, layout: Layout, time_columns: TimeColumns) -> dict[int, Use]:
    header = columns.header
    uses: list[tuple[int, Use]] = [(column, "time") for column in time_columns.by_role.values()]
    uses += [(column, "label") for column in set(layout.label_columns)]
    taken = [column for column, _ in uses] + [c for c in layout.value_columns if c not in layout.shaft_columns]
    if len(set(taken)) < len(taken):
        twice = max(taken, key=taken.count)
        raise columns.refusal(f"column {columns.quoted(twice)} would be read for two things; check the mapping")
    values: dict[int, Use] = {}
    for column in layout.value_columns:
        # A candidate that holds text is not parsed as numbers, which would be slow to fail.
        cell = header.first_cell(column)
        values[column] = "number" if cell in MISSING_SPELLINGS or has_values([cell]) else "label"
    return values | dict(uses)


class _Table:
    def __init__(
        self,
        columns: Columns,
        layout: Layout,
        engines: list[Engine],
        extras: list[list[Extra]],
        time_columns: TimeColumns,
    ) -> None:
        self._source, self._layout, self._engines, self._extras = columns.source, layout, engines, extras
        self._names = EngineNames(columns, layout)
        self._timeline = Timeline(self._source, columns.header, time_columns, layout.is_long)
        self._checks = [UnitCheck(self._source, engine.n2, engine.egt, layout.tat) for engine in engines]
        channels = [*(channel for engine in engines for channel in (engine.n2, engine.egt)), layout.tat]
        self._channels = [channel for channel in channels if channel]
        self._time_columns = list(time_columns.by_role.values())

    def read(self, batches: Iterator[Batch]) -> Iterator[pa.Table]:
        has_rows = False
        for window in windows(map(self._with_numbers, batches)):
            has_rows = True
            yield from self._samples(window)
        if not has_rows:
            raise self._source.refusal("has column names but no samples; check that it was exported in full")
        for check in self._checks:
            check.finish()

    def _with_numbers(self, batch: Batch) -> Batch:
        """Convert the values, and drop rows that are blank in every column of ours."""
        columns = {column: batch.columns[column] for column in (*self._time_columns, *self._layout.label_columns)}
        is_blank = np.ones(len(batch.lines), bool)
        for channel in self._channels:
            suffix = "%" if channel.unit in ("%", "fraction") else ""
            recorded = read_numbers(self._source, batch.columns[channel.column], batch.lines, channel.name, suffix)
            if channel.quantity == "egt" or channel.unit == "rpm":
                refuse_thousands_separator(self._source, channel.name, recorded, batch.lines)
            columns[channel.column] = pa.chunked_array([channel.convert(recorded)])
            is_blank &= np.isnan(recorded)
        for extra in {extra.column: extra for extras in self._extras for extra in extras}.values():
            recorded = extra_numbers(batch.columns[extra.column], self._source.mapping.decimal, extra.channel)
            columns.setdefault(extra.column, pa.chunked_array([extra.convert(recorded)]))
        if self._time_columns and is_blank.any():
            for column in self._time_columns:
                is_blank &= pc.equal(as_text(columns[column]), "").to_numpy()
            return Batch({column: cells.filter(~is_blank) for column, cells in columns.items()}, batch.lines[~is_blank])
        return Batch(columns, batch.lines)

    def _samples(self, window: Batch) -> Iterator[pa.Table]:
        layout = self._layout
        values = {channel.column: as_floats(window.columns[channel.column]) for channel in self._channels}
        labels = self._names.of(window, [engine.columns for engine in self._engines])
        speeds = [values[engine.n2.column] for engine in self._engines]
        any_n2_pct = speeds[0] if len(speeds) == 1 else max(speeds, key=lambda n2: np.count_nonzero(n2 > 0))
        tails = None if layout.is_long else self._names.tails(window)
        recorders = labels[0] if layout.is_long else tails or Labels.same("", len(window.lines))
        times_ms, marks = self._timeline.times(window.columns, window.lines, recorders.codes, any_n2_pct)
        if not layout.is_long and len(recorders.names) == 1:
            self._refuse_interleaved_engines(times_ms, any_n2_pct)

        tat_c = values[layout.tat.column] if layout.tat else None
        each_engine = zip(self._engines, self._extras, labels, speeds, self._checks, strict=True)
        for engine, extras, serials, n2_pct, check in each_engine:
            egt_c = values[engine.egt.column] if engine.egt else None
            check.add(serials.names, serials.codes, n2_pct, egt_c, tat_c)
            engines = pa.DictionaryArray.from_arrays(serials.codes, serials.names)
            more = recorded_only({it.channel.name: window.columns[it.column].to_numpy() for it in extras})
            table = sample_table(engines, times_ms, n2_pct, egt_c, tat_c, marks, **more)
            if not layout.is_long and not (has_own := _any_known(n2_pct, egt_c)).all():
                table = table.filter(has_own | _any_known(n2_pct, tat_c, *more.values()) if has_own.any() else has_own)
            if table.num_rows:
                yield table
            else:
                self._source.note(f"column {quoted(engine.n2.name)} is empty in all or much of the file")

    def _refuse_interleaved_engines(self, times_ms: Integers, n2_pct: Floats) -> None:
        """Rows that take turns between engines would pass for one engine at a higher rate."""
        is_unnamed = self._layout.engines[0].position is None
        if is_unnamed:
            self._source.note("no column names an engine or a position, so all rows are taken as one engine")
        speeds = n2_pct[(n2_pct > 0) & (n2_pct < 120)]
        if len(speeds) < 20 or 1 + np.count_nonzero(np.diff(np.sort(times_ms // 1000))) > 0.6 * len(times_ms):
            return
        to_next = np.abs(np.diff(speeds)).mean()
        takes_turns = any(np.abs(speeds[lag:] - speeds[:-lag]).mean() < to_next / 2 for lag in (2, 3, 4))
        if takes_turns and (is_unnamed or to_next > _MIN_STEP_BETWEEN_AIRCRAFT_PCT):
            raise self._source.refusal(
                "its rows seem to take turns between engines or aircraft; name the column that tells them apart "
                '"engine" or "tail", or set serial_column or aircraft_column in a mapping'
            )


def _any_known(*channels: Floats | None) -> Mask:
    return np.asarray(np.logical_or.reduce([~np.isnan(values) for values in channels if values is not None]))
