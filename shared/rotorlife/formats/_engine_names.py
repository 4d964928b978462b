"""The name of the engine that each row is of: its serial, or its aircraft and position."""

import re
from dataclasses import dataclass, replace

import numpy as np

from rotorlife.arrays import Integers
from rotorlife.errors import InputRefusedError
from rotorlife.formats._cells import clean_label, filled_down, read_labels
from rotorlife.formats._columns.layout import EngineColumns, Layout
from rotorlife.formats._columns.lookup import Columns
from rotorlife.formats._columns.positions import cannot_be_serial, positions_in
from rotorlife.formats._header import Batch
from rotorlife.formats._source import Source, quoted
from rotorlife.formats._time.readings import Codes
from rotorlife.formats._titles import stated_system, stated_tail

# In a column of serials that the recorder wrote, rarer values than this are corrupt words.
_MIN_SERIAL_SHARE = 0.05
_MIN_SERIAL_ROWS = 300
MAX_USUAL_POSITION = 4
_BESIDE_POSITIONS = ("APU", "0")
_REGISTRATION = re.compile(
    r"(?<![A-Za-z0-9])(?:N[1-9](?:\d{2,4}|\d{1,3}[A-Z]|\d{0,2}[A-Z]{2})|[CDFGIM]-[A-Z]{4}|[A-Z0-9][A-Z]-[A-Z]{3}"
    r"|[A-Z]\d-[A-Z]{3}|B-\d\d[0-9A-Z]{2}|JA\d\d[0-9A-Z]{2}|HL\d{4}|RA-\d{5})(?![A-Za-z0-9])"
)


@dataclass(frozen=True)
class Labels:
    names: list[str]
    codes: Codes

    @classmethod
    def same(cls, name: str, rows: int) -> "Labels":
        return cls([name], np.zeros(rows, np.int32))


def tail_of(source: Source, stated: str, stated_by: str = "the file") -> str:
    """The aircraft whose name engines without serials take."""
    for origin, value in (("--aircraft", source.options.aircraft), (stated_by, stated)):
        if tail := clean_label(source, value, f"the aircraft from {origin}"):
            source.note(f"engines without serials are named after aircraft {tail}, from {origin}")
            return tail
    if not (tail := clean_label(source, source.stem, "the aircraft from the file's name")):
        raise source.refusal("names neither its engines nor its aircraft; give --aircraft")
    source.note(f"engines without serials are named after aircraft {tail}, from the file's name")
    source.remark("its engines are named after the file; give --aircraft so that an aircraft's files share one history")
    return tail


class EngineNames:
    """Names the rows of one table window by window, and holds to what the first window settled."""

    def __init__(self, columns: Columns, layout: Layout) -> None:
        self._source, self._header, self._layout = columns.source, columns.header, layout
        self._stated = stated_tail(self._header), "the file"
        if not self._stated[0]:
            self._stated = stated_system(self._header), "the recorder's system number"
        column = layout.engines[0].serial_column
        is_mapped = any(engine.serial_column for engine in self._source.mapping.engines)
        self._is_said_to_hold_serials = is_mapped or column not in columns.of("engine")
        self._holds_positions = True if layout.position_column is not None else None

    def of(self, window: Batch, engines: list[EngineColumns]) -> list[Labels]:
        """The name in each row, for each of the table's engines."""
        if self._layout.is_long:
            labels = [self._by_row(window)]
        else:
            labels = [self._by_columns(window, engine) for engine in engines]
        self._refuse_shared_serials(labels, window.lines)
        self._source.findings.engines_are_chosen = True
        return labels

    def _by_columns(self, window: Batch, engine: EngineColumns) -> Labels:
        rows = len(window.lines)
        if engine.serial:
            return Labels.same(engine.serial, rows)
        if serials := self._recorded_labels(window, engine.serial_column, "engine serial", drop_rare=True):
            return serials
        self._source.findings.borrows_identity |= engine.position is None
        return self._by_aircraft(window, Labels.same(str(engine.position or 1), rows))

    def _by_row(self, window: Batch) -> Labels:
        column = self._layout.position_column
        if column is None:
            column = self._layout.engines[0].serial_column
        assert column is not None
        name = self._header.names[column]
        labels = self._column_labels(window, column, "engine serial")

        def refusal(label: str, cause: str) -> InputRefusedError:
            return self._source.refusal(cause, window.lines[np.argmax(labels.codes == labels.names.index(label))])

        if "" in labels.names:
            raise refusal("", "names no engine; fill it in")
        positions = positions_in(labels.names, loosely=name != "engine" and not self._is_serial_column(column))
        stated = [label for label, position in zip(labels.names, positions, strict=True) if position]
        if self._holds_positions is None:
            self._holds_positions = bool(stated) and self._are_positions(name, labels.names, positions)
            if self._holds_positions:
                uses = self._source.findings.columns
                uses[:] = [replace(use, role="position") if use.role == "serial" else use for use in uses]
        if not self._holds_positions:
            return labels
        for label, position in zip(labels.names, positions, strict=True):
            if not position:
                raise refusal(label, f"{quoted(label)} is not a position, as others in its column are; write 1, 2…")
        if self._layout.position_column is None and not self._knows_aircraft(window):
            advice = 'add a "tail"' if self._source.is_message else "give --aircraft"
            raise refusal(
                stated[0],
                f"{quoted(stated[0])} in column {quoted(name)} is a position, which every aircraft has, and nothing "
                f'names the aircraft; {advice}, or call the column "serial" if it holds serials',
            )
        return self._by_aircraft(window, Labels(list(map(str, positions)), labels.codes))

    def _is_serial_column(self, column: int) -> bool:
        return self._is_said_to_hold_serials and column != self._layout.position_column

    def _are_positions(self, column_name: str, labels: list[str], positions: list[int | None]) -> bool:
        """Whether a column of engines, some of which look like positions, holds positions and not serials."""
        source = self._source
        if all(positions) and (source.options.aircraft or self._stated[0] or self._layout.aircraft_column is not None):
            return True
        if self._is_said_to_hold_serials:
            return False
        if any(position and cannot_be_serial(label) for label, position in zip(labels, positions, strict=True)):
            return source.is_message or 2 * sum(map(bool, positions)) > len(labels)
        others = [label for label, position in zip(labels, positions, strict=True) if not position]
        if (
            any(label.upper() not in _BESIDE_POSITIONS for label in others)
            or max(filter(None, positions)) > MAX_USUAL_POSITION
        ):
            return False
        if column_name != "engine" or "n2_pct" not in self._header.names or self._tail_in_name():
            return True
        # The samples format defines `engine` as the serial, so there it takes a file that numbers its engines from 1.
        if not source.is_message and len(labels) > 1 and set(labels) == {str(n + 1) for n in range(len(labels))}:
            return True
        source.remark('"engine" is read as serials; if its numbers are positions on the wing, give --aircraft')
        return False

    def _tail_in_name(self) -> str:
        tails = set() if self._source.is_message else set(_REGISTRATION.findall(self._source.stem))
        return tails.pop() if len(tails) == 1 else ""

    def _knows_aircraft(self, window: Batch) -> bool:
        """A file's name counts only if it has a registration in it: many aircraft write an "export.csv"."""
        if self._source.is_message and (column := self._layout.aircraft_column) is not None:
            return "" not in self._column_labels(window, column, "aircraft").names
        if self._source.options.aircraft or self._stated[0] or self.tails(window):
            return True
        self._stated = self._tail_in_name(), "the file's name"
        return bool(self._stated[0])

    def _by_aircraft(self, window: Batch, positions: Labels) -> Labels:
        tails = self.tails(window)
        if tails is None or self._source.options.aircraft:
            tails = Labels.same(tail_of(self._source, *self._stated), len(window.lines))
        names = [f"{tail}-{position}" for tail in tails.names for position in positions.names]
        distinct, recode = np.unique(names, return_inverse=True)
        return Labels(distinct.tolist(), recode.astype(np.int32)[tails.codes * len(positions.names) + positions.codes])

    def _column_labels(self, window: Batch, column: int, what: str) -> Labels:
        return Labels(*read_labels(self._source, window.columns[column], window.lines, what))

    def _recorded_labels(self, window: Batch, column: int | None, what: str, drop_rare: bool) -> Labels | None:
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
        return Labels([name for name, keep in zip(labels.names, is_kept, strict=True) if keep], codes)

    def tails(self, window: Batch) -> Labels | None:
        tails = self._recorded_labels(window, self._layout.aircraft_column, "aircraft", not self._layout.is_long)
        if tails and self._source.options.aircraft and len(tails.names) > 1:
            raise self._source.refusal(
                f"holds aircraft {quoted(tails.names[0])} and {quoted(tails.names[1])}; leave out --aircraft"
            )
        return tails

    def _refuse_shared_serials(self, labels: list[Labels], lines: Integers) -> None:
        for index, first in enumerate(labels):
            for second in labels[:index]:
                for serial in set(first.names) & set(second.names):
                    both = (first.codes == first.names.index(serial)) & (second.codes == second.names.index(serial))
                    if both.any():
                        raise self._source.refusal(
                            f"two engines have the serial {quoted(serial)}; give each its serial in a mapping",
                            lines[both.argmax()],
                        )
