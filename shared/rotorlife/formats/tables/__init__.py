"""The tables that people keep, as text or workbooks. What reads two ways is refused. See docs/tables.md."""

from rotorlife.formats.tables._grids import Grid, Line, read_grids
from rotorlife.formats.tables._headings import heading_key, words_of
from rotorlife.formats.tables._numbers import NumberStyle, plain_number, signed_number
from rotorlife.formats.tables._table import TableRow, is_blank, plain_serial, read_table
from rotorlife.formats.tables._times import plain_time, written_times

__all__ = [
    "Grid",
    "Line",
    "NumberStyle",
    "TableRow",
    "heading_key",
    "is_blank",
    "plain_number",
    "plain_serial",
    "plain_time",
    "read_grids",
    "read_table",
    "signed_number",
    "words_of",
    "written_times",
]
