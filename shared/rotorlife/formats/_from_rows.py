"""Any table of rows, long or wide, as samples."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.arrays import Floats, Integers
from rotorlife.formats import _limits as limits
from rotorlife.formats._cells import as_floats, as_text, filled_down, read_labels, read_numbers
from rotorlife.formats._columns.layout import Columns, EngineColumns, find_layout, position_in, tail_of
from rotorlife.formats._columns.units import UnitCheck, refuse_thousands_separator
from rotorlife.formats._header import Batch, Batches, Header, Use
from rotorlife.formats._source import Mask, Source, quoted
from rotorlife.formats._time.columns import find_time_columns
from rotorlife.formats._time.timeline import Codes, Timeline
from rotorlife.formats._titles import stated_tail
from rotorlife.samples import sample_table

# In a column of serials that the recorder wrote, rarer values than this are corrupt words.
_MIN_SERIAL_SHARE = 0.05
_MIN_SERIAL_ROWS = 300
# Two sensors of one engine, recorded in turn, differ by less.
_MIN_STEP_BETWEEN_AIRCRAFT_PCT = 1.0


@dataclass(frozen=True)
class _Labels:
    names: list[str]
    codes: Codes

    @classmethod
    def same(cls, name: str, rows: int) -> "_Labels":
        return cls([name], np.zeros(rows, np.int32))


def read_rows(source: Source, header: Header, batches: Batches) -> Iterator[pa.Table]:
    """Find the columns in the header, then read the rows window by window."""
    return _Table(source, header).read(batches)


class _Table:
    def __init__(self, source: Source, header: Header) -> None:
        self._source, self._header = source, header
        columns = Columns(source, header)
        layout = self._layout = find_layout(columns)
        if source.is_message and not (layout.is_long and layout.position_column is None):
            raise columns.refusal(f"has {columns.listing()}, but samples need engine, time, n2_pct and egt_c")
        time_columns = find_time_columns(columns)
        self._timeline = Timeline(source, header, time_columns, layout.is_long)
        self._checks = [UnitCheck(source, engine.n2, engine.egt, layout.tat) for engine in layout.engines]
        uses: list[tuple[int, Use]] = [(column, "time") for column in time_columns.by_role.values()]
        uses += [(column, "label") for column in set(layout.label_columns)]
        uses += [(channel.column, "number") for channel in layout.channels]
        self._wanted = dict(uses)
        if len(self._wanted) < len(uses):
            twice = max(self._wanted, key=[column for column, _ in uses].count)
            raise columns.refusal(
                f"column {quoted(header.names[twice])} would be read for two things; check the mapping"
            )

    def read(self, batches: Batches) -> Iterator[pa.Table]:
        has_rows = False
        for window in _windows(map(self._with_numbers, batches(self._wanted))):
            has_rows = True
            yield from self._samples(window)
        if not has_rows:
            raise self._source.refusal("has column names but no samples; check that it was exported in full")
        for check in self._checks:
            check.finish()

    def _with_numbers(self, batch: Batch) -> Batch:
        """Convert the values, and drop rows that are blank in every column of ours."""
        columns = dict(batch.columns)
        is_blank = np.ones(len(batch.lines), bool)
        for channel in self._layout.channels:
            suffix = "%" if channel.unit == "%" else ""
            recorded = read_numbers(self._source, columns[channel.column], batch.lines, channel.name, suffix)
            if channel.quantity == "egt" or channel.unit == "rpm":
                refuse_thousands_separator(self._source, channel.name, recorded, batch.lines)
            columns[channel.column] = pa.chunked_array([channel.convert(recorded)])
            is_blank &= np.isnan(recorded)
        times = [column for column, use in self._wanted.items() if use == "time"]
        if times and is_blank.any():
            for column in times:
                is_blank &= pc.equal(as_text(columns[column]), "").to_numpy()
            return Batch({column: cells.filter(~is_blank) for column, cells in columns.items()}, batch.lines[~is_blank])
        return Batch(columns, batch.lines)

    def _samples(self, window: Batch) -> Iterator[pa.Table]:
        layout = self._layout
        values = {channel.column: as_floats(window.columns[channel.column]) for channel in layout.channels}
        labels = [self._engine_labels(window, engine) for engine in layout.engines]
        self._refuse_shared_serials(labels, window.lines)
        speeds = [values[engine.n2.column] for engine in layout.engines]
        any_n2_pct = speeds[0] if len(speeds) == 1 else max(speeds, key=lambda n2: np.count_nonzero(n2 > 0))
        tails = None if layout.is_long else self._tails(window)
        recorders = labels[0] if layout.is_long else tails or _Labels.same("", len(window.lines))
        times_ms, marks = self._timeline.times(window.columns, window.lines, recorders.codes, any_n2_pct)
        if not layout.is_long and len(recorders.names) == 1:
            self._refuse_interleaved_engines(times_ms, any_n2_pct)

        tat_c = values[layout.tat.column] if layout.tat else None
        for engine, serials, n2_pct, check in zip(layout.engines, labels, speeds, self._checks, strict=True):
            egt_c = values[engine.egt.column] if engine.egt else None
            check.add(serials.names, serials.codes, n2_pct, egt_c, tat_c)
            engines = pa.DictionaryArray.from_arrays(serials.codes, serials.names)
            table = sample_table(engines, times_ms, n2_pct, egt_c, tat_c, marks)
            if not layout.is_long:
                has_own = _any_known(n2_pct, egt_c)
                table = table.filter(has_own | _any_known(n2_pct, tat_c) if has_own.any() else has_own)
            if table.num_rows:
                yield table
            else:
                self._source.note(f"column {quoted(engine.n2.name)} is empty in all or much of the file")

    def _column_labels(self, window: Batch, column: int, what: str) -> _Labels:
        return _Labels(*read_labels(self._source, window.columns[column], window.lines, what))

    def _recorded_labels(self, window: Batch, column: int | None, what: str, drop_rare: bool) -> _Labels | None:
        """A column that the recorder fills only now and then, with its blanks and zeros filled from above."""
        if column is None:
            return None
        labels = self._column_labels(window, column, what)
        rows = np.bincount(labels.codes, minlength=len(labels.names)) * [bool(name.strip("0")) for name in labels.names]
        is_kept = rows >= max(1, min(_MIN_SERIAL_ROWS, _MIN_SERIAL_SHARE * rows.sum()) if drop_rare else 1)
        if not is_kept.any():
            return None
        if np.any(rows[~is_kept]):
            self._source.note(f"rare values in column {quoted(self._header.names[column])} were taken as corrupt")
        codes = (np.cumsum(is_kept, dtype=np.int32) - 1)[labels.codes[filled_down(is_kept[labels.codes])]]
        return _Labels([name for name, keep in zip(labels.names, is_kept, strict=True) if keep], codes)

    def _tails(self, window: Batch) -> _Labels | None:
        tails = self._recorded_labels(window, self._layout.aircraft_column, "aircraft", not self._layout.is_long)
        if tails and self._source.options.aircraft and len(tails.names) > 1:
            raise self._source.refusal(
                f"holds aircraft {quoted(tails.names[0])} and {quoted(tails.names[1])}; leave out --aircraft"
            )
        return tails

    def _engine_labels(self, window: Batch, engine: EngineColumns) -> _Labels:
        rows = len(window.lines)
        if engine.serial:
            return _Labels.same(engine.serial, rows)
        if not self._layout.is_long:
            if serials := self._recorded_labels(window, engine.serial_column, "engine serial", drop_rare=True):
                return serials
            self._source.findings.borrows_identity |= engine.position is None
            return self._by_aircraft(window, _Labels.same(str(engine.position or 1), rows))

        column = self._layout.position_column if engine.serial_column is None else engine.serial_column
        assert column is not None
        labels = self._column_labels(window, column, "engine serial")
        positions = [position_in(name) for name in labels.names]
        for code, name in enumerate(labels.names):
            if not name or (engine.serial_column is None and not positions[code]):
                cause = f"{quoted(name)} is not a position; write 1, 2…" if name else "names no engine; fill it in"
                raise self._source.refusal(cause, window.lines[np.argmax(labels.codes == code)])
        knows_aircraft = self._source.options.aircraft or self._layout.aircraft_column is not None
        if engine.serial_column is None or (all(positions) and (knows_aircraft or stated_tail(self._header))):
            return self._by_aircraft(window, _Labels(list(map(str, positions)), labels.codes))
        return labels

    def _by_aircraft(self, window: Batch, positions: _Labels) -> _Labels:
        tails = self._tails(window)
        if tails is None or self._source.options.aircraft:
            tails = _Labels.same(tail_of(self._source, stated_tail(self._header)), len(window.lines))
        names = [f"{tail}-{position}" for tail in tails.names for position in positions.names]
        distinct, recode = np.unique(names, return_inverse=True)
        return _Labels(distinct.tolist(), recode.astype(np.int32)[tails.codes * len(positions.names) + positions.codes])

    def _refuse_shared_serials(self, labels: list[_Labels], lines: Integers) -> None:
        for index, first in enumerate(labels):
            for second in labels[:index]:
                for serial in set(first.names) & set(second.names):
                    both = (first.codes == first.names.index(serial)) & (second.codes == second.names.index(serial))
                    if both.any():
                        raise self._source.refusal(
                            f"two engines have the serial {quoted(serial)}; give each its serial in a mapping",
                            lines[both.argmax()],
                        )

    def _refuse_interleaved_engines(self, times_ms: Integers, n2_pct: Floats) -> None:
        """Rows that take turns between engines would pass for one engine at a higher rate."""
        is_unnamed = self._layout.engines[0].position is None
        if is_unnamed:
            self._source.note("no column names an engine or a position, so all rows are taken as one engine")
        speeds = n2_pct[(n2_pct > 0) & (n2_pct < 120)]
        if len(speeds) < 20 or len(np.unique(times_ms // 1000)) > 0.6 * len(times_ms):
            return
        to_next = np.abs(np.diff(speeds)).mean()
        takes_turns = any(np.abs(speeds[lag:] - speeds[:-lag]).mean() < to_next / 2 for lag in (2, 3, 4))
        if takes_turns and (is_unnamed or to_next > _MIN_STEP_BETWEEN_AIRCRAFT_PCT):
            raise self._source.refusal(
                "its rows seem to take turns between engines or aircraft; name the column that tells them apart "
                '"engine" or "tail", or set serial_column or aircraft_column in a mapping'
            )


def _any_known(first: Floats, second: Floats | None) -> Mask:
    return ~np.isnan(first) if second is None else ~(np.isnan(first) & np.isnan(second))


def _windows(batches: Iterator[Batch]) -> Iterator[Batch]:
    """Rows in windows that are long enough to judge a clock by, the last one too, and do not depend on batch sizes."""
    window_rows = limits.MAX_TABLE_ROWS * 3 // 4
    pending: list[Batch] = []
    rows = 0
    for batch in batches:
        pending.append(batch)
        rows += len(batch.lines)
        while rows > limits.MAX_TABLE_ROWS:
            joined = _joined(pending)
            yield _sliced(joined, slice(window_rows))
            pending, rows = [_sliced(joined, slice(window_rows, None))], rows - window_rows
    if rows:
        yield _joined(pending)


def _sliced(batch: Batch, rows: slice) -> Batch:
    return Batch({column: cells[rows] for column, cells in batch.columns.items()}, batch.lines[rows])


def _joined(batches: list[Batch]) -> Batch:
    if len(batches) == 1:
        return batches[0]
    columns = {}
    for column in batches[0].columns:
        pieces = [batch.columns[column] for batch in batches]
        if len({piece.type for piece in pieces}) > 1:
            pieces = [piece.cast(pa.string()) for piece in pieces]
        columns[column] = pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], pieces[0].type)
    return Batch(columns, np.concatenate([batch.lines for batch in batches]))
