"""Delimited text. Arrow parses each block; a block that it cannot take whole is gone through row by row."""

import csv
import io
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.csv

from rotorlife.formats._cells import MISSING_SPELLINGS
from rotorlife.formats._from_rows import read_rows
from rotorlife.formats._header import HEAD_ROWS, Batch, Header, NumberedRow, Use, find_header, find_names, is_footer
from rotorlife.formats._readers.threaded_parsing import parse_in_threads
from rotorlife.formats._source import Source, quoted
from rotorlife.formats._text import line_blocks
from rotorlife.samples import ENGINE_TYPE

_DELIMITERS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar", " ": "space"}
_ARROW_TYPES = {"number": pa.float64(), "label": ENGINE_TYPE, "time": pa.string(), "extra": pa.float64()}
_CUT_LINE = "the last line is cut short"


def read(source: Source) -> Iterator[pa.Table]:
    blocks = line_blocks(source)
    head = next(blocks, b"")
    # The first block must reach down to the data, however wide the rows are.
    while _offset_after_lines(head, HEAD_ROWS) == len(head) and (block := next(blocks, None)):
        if not block.endswith(b"\n") and head.count(b"\n") > 1:
            blocks = iter([block])
            break
        head += block
    head_text = head[: _offset_after_lines(head, HEAD_ROWS)].decode(errors="replace")
    delimiter = _find_delimiter(source, head_text)
    source.findings.format = f"text, {_DELIMITERS[delimiter]}-separated"
    rows = list(islice(_lenient_rows(head_text, delimiter), HEAD_ROWS))
    header = find_header(source, rows)
    data_line = rows[header.data_index][0] if header.data_index < len(rows) else rows[-1][0] + 1
    body = head[_offset_after_lines(head, data_line - 1) :]

    data_rows = [cells for _, cells in rows[header.data_index :] if any(cells)]
    short_widths = [len(cells) for cells in data_rows if len(cells) < len(header.names)]
    parser = _Parser(
        source,
        header,
        delimiter,
        decimal=source.mapping.decimal or ("," if delimiter != "," and re.search(r"\d,\d", head_text) else "."),
        omits_trailing_blanks=len(set(short_widths)) > 2 and len(short_widths) > len(data_rows) / 2,
    )
    return read_rows(source, header, lambda wanted: parser.batches(chain([body], blocks), data_line, wanted))


def _offset_after_lines(text: bytes, lines: int) -> int:
    offset = 0
    for _ in range(lines):
        offset = text.find(b"\n", offset) + 1
        if not offset:
            return len(text)
    return offset


def _split_lines(text: str) -> Iterator[str]:
    return (line.rstrip("\r\n") + "\n" for line in io.StringIO(text, newline="\n"))


def _lenient_rows(text: str, delimiter: str) -> Iterator[NumberedRow]:
    """Rows for finding the header. Their faults are reported later, when the delimiter is known."""
    reader = csv.reader(_split_lines(text), delimiter=delimiter, skipinitialspace=True)
    while True:
        line, cells = reader.line_num + 1, None
        with suppress(csv.Error):
            if (cells := next(reader, None)) is None:
                return
        yield line, cells or []


def _find_delimiter(source: Source, head_text: str) -> str:
    present = [delimiter for delimiter in _DELIMITERS if delimiter in head_text] or [","]
    scores: dict[str, int] = {}
    for delimiter in present:
        # Splitting at spaces finds names inside any title, so it is the last resort.
        if delimiter != " " or len(present) == 1 or (not any(scores.values()) and _is_aligned(head_text)):
            scores[delimiter] = find_names(source, _lenient_rows(head_text, delimiter))[1]
            if scores[delimiter] > 2:
                break
    return max(scores, key=lambda delimiter: (scores[delimiter], head_text.count(delimiter)))


def _is_aligned(head_text: str) -> bool:
    """Whether spaces part the cells, and any commas are decimal marks."""
    last_line = head_text.rstrip().rpartition("\n")[2]
    return not re.search(r"[;\t|]|\D,|,\D|,[\d.]*,", last_line) and head_text.count(" ") > head_text.count("\n")


@dataclass(frozen=True)
class _Parser:
    source: Source
    header: Header
    delimiter: str
    decimal: str
    # Sparse exports may end each row at its last value.
    omits_trailing_blanks: bool

    def batches(self, blocks: Iterator[bytes], line: int, wanted: Mapping[int, Use]) -> Iterator[Batch]:
        previous_block = b""
        footer_line = None
        for block, table in parse_in_threads(filter(None, blocks), lambda block: self._parse_whole(block, wanted)):
            if block.isspace():
                line += block.count(b"\n")
                continue
            if not block.endswith(b"\n") and self._is_cut(block, previous_block, wanted):
                if self.source.is_message:
                    raise self.source.refusal(f"{_CUT_LINE}; send whole lines", line)
                self.source.note(f"{_CUT_LINE} and was left out")
                return
            if footer_line is None and table is not None:
                batch = Batch(dict(zip(wanted, table.columns, strict=True)), np.arange(line, line + table.num_rows))
                line += table.num_rows
            else:
                rows, footer_line = self._data_rows(block, line, footer_line)
                batch = Batch.of_text(rows, wanted)
                line += block.count(b"\n")
            yield batch
            previous_block = block

    def _parse_whole(self, block: bytes, wanted: Mapping[int, Use]) -> pa.Table | None:
        if self.delimiter == " " or block.isspace() or block.startswith(b"#") or (b"#" in block and b"\n#" in block):
            return None
        types = {str(column): _ARROW_TYPES[use] for column, use in wanted.items()}
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(column_names=list(map(str, range(len(self.header.names)))), use_threads=False),
                # Empty lines are kept as rows so that a row's index tells its line.
                pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(
                    column_types=types,
                    include_columns=list(types),
                    null_values=MISSING_SPELLINGS,
                    decimal_point=self.decimal,
                ),
            )
        except pa.ArrowInvalid:
            as_text: dict[int, Use] = {column: "label" for column, use in wanted.items() if use == "extra"}
            return self._parse_whole(block, {**wanted, **as_text}) if as_text else None
        # A stray quote swallows the lines after it.
        if b'"' in block and (table.num_rows != block.count(b"\n") or block.count(b'"') % 2 or b' "' in block):
            return None
        # A spreadsheet pads a title with empty cells, which makes it look like a row without values.
        padding = self.delimiter.encode() * (len(self.header.names) - 1)
        if any(column.null_count for column in table.columns) and (
            padding + b"\n" in block or padding + b"\r" in block
        ):
            return None
        return table

    def _rows(self, block: bytes, first_line: int) -> Iterator[NumberedRow]:
        lines = _split_lines(block.decode(errors="replace"))
        if self.delimiter == " ":
            lines = (line.strip() for line in lines)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True, strict=True)
        line = first_line
        try:
            for cells in reader:
                next_line = first_line + reader.line_num
                if next_line > line + 1 and any(self._holds_rows(cell) for cell in cells):
                    raise csv.Error("a quoted cell runs on over other rows")
                yield line, cells
                line = next_line
        except csv.Error as error:
            cause = str(error).partition(" - ")[0]
            raise self.source.refusal(f"cannot be split into cells ({cause}); check its quotes", line) from error

    def _holds_rows(self, cell: str) -> bool:
        return "\n" in cell and cell.count(self.delimiter) >= len(self.header.names) - 1

    def _data_rows(self, block: bytes, line: int, footer_line: int | None) -> tuple[list[NumberedRow], int | None]:
        width = len(self.header.names)
        named_width = max(column for column, name in enumerate(self.header.names) if name) + 1
        rows = []
        for row in self._rows(block, line):
            row_line, cells = row
            if self.header.is_furniture(cells):
                continue
            if is_footer(cells) and width > 1 and not self.source.is_message:
                footer_line = footer_line or row_line
                self.source.note(f"the text from line {footer_line} on was left out")
                continue
            if footer_line:
                raise self.source.refusal("is text in the middle of the data; remove it or split the file", footer_line)
            is_short = len(cells) < named_width and not self.omits_trailing_blanks
            if is_short or any(map(str.strip, cells[width:])):
                advice = "mend or remove the line"
                if len(cells) > width and self.delimiter == ",":
                    advice += "; numbers with decimal commas need semicolons between them"
                content = quoted(self.delimiter.join(cells))
                raise self.source.refusal(
                    f"the header has {width} cells, but {content} has {len(cells)}; {advice}", row_line
                )
            rows.append(row)
        return rows, footer_line

    def _is_cut(self, last_line: bytes, previous_block: bytes, wanted: Mapping[int, Use]) -> bool:
        """Whether a last line without a line feed lost its end, as far as can be told."""
        previous_line = previous_block[previous_block.rfind(b"\n", 0, -1) + 1 :]
        last, previous = (
            next(_lenient_rows(text.decode(errors="replace"), self.delimiter), (0, []))[1]
            for text in (last_line, previous_line)
        )
        if last_line.endswith(b"\r") or self.header.is_furniture(last):
            return False
        width = len(self.header.names)
        if last_line.count(b'"') % 2 or len(last) < (min(width, len(previous)) or width):
            return True
        use = wanted.get(len(last) - 1, "extra")
        if self.source.is_message or len(last) != len(previous) or use == "extra":
            return False
        return _is_stump(last[-1].strip(), previous[-1].strip(), use)


def _is_stump(cell: str, cell_above: str, use: Use) -> bool:
    """Whether a cell looks like the first characters of a value like the one above it."""
    if use == "number":
        if not cell.lstrip("-").isdecimal():
            return cell == "-" or (not cell and bool(cell_above))
        whole_above = re.split("[.,]", cell_above)[0]
        start_above = whole_above[: len(cell)]
        if len(cell) >= len(whole_above) or not start_above.lstrip("-").isdecimal() or len(cell) > 20:
            return False
        return cell != "0" and abs(int(cell) - int(start_above)) <= 1
    return len(cell) < len(cell_above) and (use == "time" or cell_above.startswith(cell))
