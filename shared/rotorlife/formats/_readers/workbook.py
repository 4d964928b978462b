"""Spreadsheets. Every sheet that names a core speed is read."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date, time, timedelta
from itertools import islice

import pyarrow as pa
from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum

from rotorlife.formats._from_rows import read_rows
from rotorlife.formats._header import (
    HEAD_ROWS,
    Batch,
    Header,
    NumberedRow,
    Use,
    find_header,
    find_names,
    has_values,
    is_footer,
)
from rotorlife.formats._source import Source, printable, quoted

_BATCH_ROWS = 100_000


def read(source: Source) -> Iterator[pa.Table]:
    source = replace(source, line_word="row")
    try:
        with source.open() as file:
            workbook = CalamineWorkbook.from_filelike(file)
    except PasswordError as error:
        raise source.refusal("the workbook is protected by a password; save a copy without one") from error
    names = [sheet.name for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if (chosen := source.mapping.sheet) is not None:
        if chosen not in names:
            raise source.refusal(f"has no sheet {quoted(chosen)}; its sheets are {', '.join(map(quoted, names))}")
        names = [chosen]
    sheets = [sheet for sheet in map(workbook.get_sheet_by_name, names) if sheet.start is not None]
    if not sheets:
        raise source.refusal("the workbook is empty; check that it is the right file")
    recordings = [sheet for sheet in sheets if find_names(source, _head(sheet))[1]]
    recordings = recordings or [max(sheets, key=lambda sheet: sheet.height)]
    for sheet in sheets:
        if sheet in recordings:
            continue
        if sheet.width == recordings[0].width and all(has_values(cells) for _, cells in _head(sheet)):
            raise source.refusal(
                f"sheet {quoted(sheet.name)} has values but no column names; add them, or set sheet in a mapping"
            )
        source.note(f"sheet {quoted(sheet.name)} names no core speed and was left out")
    for sheet in recordings:
        name = f"{source.name} sheet {printable(sheet.name)}"
        part = source.part(name, source.content, source.stem) if len(recordings) > 1 else source
        yield from _read_sheet(part, sheet)
        if len(recordings) > 1 and part.findings.borrows_identity:
            raise part.refusal(
                "has no engine names or no dates of its own, so the sheets would be laid over each other; "
                "choose one by setting sheet in a mapping"
            )


def _read_sheet(source: Source, sheet: CalamineSheet) -> Iterator[pa.Table]:
    source.findings.format = "workbook"
    header = find_header(source, _head(sheet))
    return read_rows(source, header, lambda wanted: _batches(source, sheet, header, wanted))


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else repr(value)
    if isinstance(value, date | time):
        return value.isoformat()
    return repr(value.total_seconds()) if isinstance(value, timedelta) else str(value)


def _head(sheet: CalamineSheet) -> list[NumberedRow]:
    return [(line, list(map(_text, row))) for line, row in enumerate(islice(sheet.iter_rows(), HEAD_ROWS), 1)]


def _batches(source: Source, sheet: CalamineSheet, header: Header, wanted: Mapping[int, Use]) -> Iterator[Batch]:
    rows = _data_rows(source, sheet, header, wanted)
    while some := list(islice(rows, _BATCH_ROWS)):
        batch = Batch.of_text(some, range(len(wanted)))
        yield Batch(dict(zip(wanted, batch.columns.values(), strict=True)), batch.lines)


def _data_rows(
    source: Source, sheet: CalamineSheet, header: Header, columns: Mapping[int, Use]
) -> Iterator[NumberedRow]:
    footer_line, needed = None, [column for column, use in columns.items() if use != "extra"]
    for line, row in enumerate(islice(sheet.iter_rows(), header.data_index, None), header.data_index + 1):
        cells = [_text(row[column]) for column in columns]
        # Only a row without a number can be anything but data, and looking at all its cells is slow.
        if not any(isinstance(row[column], float) for column in needed):
            whole_row = list(map(_text, row))
            if header.is_furniture(whole_row):
                continue
            if is_footer(whole_row):
                footer_line = footer_line or line
                source.note(f"the text from row {footer_line} on was left out")
                continue
        if footer_line:
            raise source.refusal("is text in the middle of the data; remove it or split the sheet", footer_line)
        yield line, cells
