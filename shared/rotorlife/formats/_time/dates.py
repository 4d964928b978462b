"""A column of dates, and which of day, month and year they put first."""

import time
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.arrays import Floats, Integers
from rotorlife.formats._cells import as_text, filled_down, parse_numbers
from rotorlife.formats._source import Mask, Source, quoted
from rotorlife.formats._time.numbers import EXCEL_DAYS, EXCEL_EPOCH_DAYS
from rotorlife.formats._time.stamps import DAY_MS, date_readings_ms, split_stamps


def refuse_unreadable(source: Source, unreadable: Mask, cells: pa.ChunkedArray, lines: Integers, what: str) -> None:
    if unreadable.any():
        row = int(unreadable.argmax())
        raise source.refusal(
            f"{quoted(cells[row].as_py())} is not a {what} that can be read; write times like 2024-03-01T06:30:00Z",
            lines[row],
        )


class DateReader:
    """Reads the dates of one table, and holds to the order that the first of them settle."""

    def __init__(self, source: Source, stated_order: str | None) -> None:
        """`stated_order` only settles a tie, since a spreadsheet may have rewritten the dates under their heading."""
        self._source, self._stated_order = source, stated_order
        self._order: str | None = source.mapping.time.date_order

    def column_ms(self, cells: pa.ChunkedArray, day_ms: Floats, lines: Integers, may_be_excel: bool) -> Floats:
        """Each row's midnight, from a column of dates. `day_ms` is the time that goes with each."""
        text = as_text(cells)
        text = text.take(filled_down(pc.not_equal(text, "").to_numpy()))
        days = parse_numbers(text)[0]
        today = time.time() * 1000 / DAY_MS + EXCEL_EPOCH_DAYS
        # 50324 is more likely 5 March 2024 than a day in 2037, and no spreadsheet writes 040324.
        is_excel = may_be_excel and np.all((days > EXCEL_DAYS[0]) & (days < EXCEL_DAYS[1])) and days.min() < today + 366
        if is_excel and not text[0].as_py().startswith("0"):
            return np.asarray((np.floor(days) - EXCEL_EPOCH_DAYS) * DAY_MS, np.float64)
        return self.written_ms(split_stamps(text).dates, text, day_ms, lines, "date")

    def written_ms(
        self, dates: pa.ChunkedArray, cells: pa.ChunkedArray, day_ms: Floats, lines: Integers, what: str
    ) -> Floats:
        """Each row's midnight. The `dates` were cut from `cells`, which a refusal shows."""
        readings, is_date = date_readings_ms(dates)
        refuse_unreadable(self._source, ~is_date & pc.not_equal(cells, "").to_numpy(), cells, lines, what)
        return self._in_date_order(readings, day_ms, cells, lines)

    def _in_date_order(
        self, readings: dict[str, Floats], day_ms: Floats, text: pa.ChunkedArray, lines: Integers
    ) -> Floats:
        if self._order:
            return readings[self._order]
        real_rows = {order: np.count_nonzero(~np.isnan(ms)) for order, ms in readings.items()}
        # A few corrupt words must not settle it.
        orders = [order for order, rows in real_rows.items() if rows >= 0.98 * max(real_rows.values())]

        def disagree() -> bool:
            return any(not np.array_equal(readings[orders[0]], readings[order], equal_nan=True) for order in orders)

        if not disagree():
            self._order = orders[0] if len(orders) == 1 else None
            return readings[orders[0]]
        orders = [order for order in orders if order == self._stated_order] or orders
        orders = [order for order in orders if _passes_midnight(readings[order], day_ms)] or orders
        if start := self._source.options.start:
            is_near = {o: np.abs(start.timestamp() * 1000 - readings[o] - DAY_MS / 2) < 1.5 * DAY_MS for o in orders}
            begin_near = [order for order in orders if is_near[order][np.nanargmin(readings[order])]]
            # The earliest date may be a stale one.
            orders = begin_near or [order for order in orders if is_near[order].any()] or orders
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
        self._order = orders[0]
        self._source.note(f'dates are read in the order "{self._order}"')
        return readings[orders[0]]


def _passes_midnight(dates_ms: Floats, day_ms: Floats) -> bool:
    return bool(np.any((np.diff(dates_ms) == DAY_MS) & (np.abs(np.diff(dates_ms + day_ms)) <= 60_000)))
