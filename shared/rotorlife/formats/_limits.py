"""Bounds on input, well above real use. docs/formats.md lists them."""

MIB = 1 << 20

MAX_LINE_BYTES = MIB
# Blocks of text are cut to about this many lines, so that short lines take no more memory than usual ones.
MAX_BLOCK_LINES = 400_000
MAX_COLUMNS = 20_000
MAX_ROWS_ABOVE_HEADER = 200
MAX_SERIAL_CHARS = 64
MAX_JSON_DOCUMENT_BYTES = 128 * MIB

MAX_UNPACKED_BYTES = 8192 * MIB
MAX_UNPACKED_WORKBOOK_BYTES = 2048 * MIB
MAX_PACKING_RATIO = 500
# Smaller files may be packed as tightly as they like.
RATIO_APPLIES_FROM_BYTES = 32 * MIB
MAX_ARCHIVE_MEMBERS = 10_000
MAX_ARCHIVE_DEPTH = 3

MAX_SERIES_SAMPLES = 50_000_000
MAX_PARSER_MEMORY_BYTES = 4096 * MIB
PARSER_BASE_TIME_S = 20.0
PARSER_TIME_S_PER_MIB = 5.0

MAX_TABLE_ROWS = 1_000_000
