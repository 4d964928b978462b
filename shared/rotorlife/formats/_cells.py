"""Cells as numbers and as serials."""

import re
import unicodedata

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.arrays import Floats, Integers
from rotorlife.errors import InputRefusedError
from rotorlife.formats import _limits as limits
from rotorlife.formats._source import Mask, Source, quoted
from rotorlife.samples import ENGINE_TYPE

_MISSING = "NaN NA N/A null None nil NCD invalid missing Inf -Inf Infinity -Infinity - -- --- – — ? * ** *** \\N <NA>"
_SPREADSHEET_ERRORS = "#N/A #NV #VALUE! #DIV/0! #NUM! #REF! #NULL!"
MISSING_SPELLINGS = ["", *_MISSING.split(), *_SPREADSHEET_ERRORS.split()]
_MISSING_LOWER = pa.array([spelling.lower() for spelling in MISSING_SPELLINGS])
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,3})?$"
# Most serials: capitals, digits and hyphens that end in a digit, so neither a number with an exponent nor "NULL".
_PLAIN_LABEL = re.compile(r"[A-Z0-9-]{0,40}[0-9]")
_SPACES = " \t\r\n\u00a0\u202f\u3000\ufeff\u200b"


def is_numeric(cells: pa.ChunkedArray) -> bool:
    kind = cells.type
    return bool(pa.types.is_floating(kind) or pa.types.is_integer(kind) or pa.types.is_decimal(kind))


def as_text(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Trimmed text, in which a missing value is empty."""
    text = pc.utf8_trim(cells.cast(pa.string()).fill_null(""), _SPACES)
    return pc.if_else(pc.is_in(pc.utf8_lower(text), _MISSING_LOWER), "", text)


def as_floats(cells: pa.ChunkedArray) -> Floats:
    """A numeric column, with NaN for nulls and infinities."""
    floats = cells if cells.type == pa.float64() else cells.cast(pa.float64(), safe=False)
    values = np.asarray(floats.to_numpy(), np.float64)
    infinite = np.isinf(values)
    return np.where(infinite, np.nan, values) if infinite.any() else values


def parse_numbers(cells: pa.ChunkedArray, decimal: str | None = None, suffix: str = "") -> tuple[Floats, Mask]:
    """The values, and which cells hold something that is not a number."""
    if is_numeric(cells) or pa.types.is_null(cells.type):
        return as_floats(cells), np.zeros(len(cells), bool)
    text = as_text(cells)
    number = pc.utf8_rtrim(text, suffix + _SPACES) if suffix else text
    if not pc.all(pc.match_substring_regex(number, _NUMBER + "|^$")).as_py() or decimal == ",":
        number = _with_decimal_point(number, decimal)
    is_number = pc.match_substring_regex(number, _NUMBER)
    values = as_floats(pc.if_else(is_number, number, None))
    return values, pc.and_not(pc.not_equal(text, ""), is_number).to_numpy()


def _with_decimal_point(text: pa.ChunkedArray, decimal: str | None) -> pa.ChunkedArray:
    """Without a stated decimal mark, a lone comma or point is one; `_units` catches those that were thousands."""
    text = pc.replace_substring(text, "−", "-")
    for separator, mark in ((",", "."), (".", ","), (" ", ".,"), ("'", ".,"), ("\u00a0", ".,"), ("\u202f", ".,")):
        if separator != decimal:
            decimals = rf"([{mark}]\d*)" + ("?" if decimal or separator not in ",." else "")
            grouped = pc.match_substring_regex(text, rf"^[-+]?[1-9]\d{{0,2}}([{separator}]\d{{3}})+{decimals}$")
            if pc.any(grouped).as_py():
                text = pc.if_else(grouped, pc.replace_substring(text, separator, ""), text)
    return text if decimal == "." else pc.replace_substring(text, ",", ".")


def read_numbers(source: Source, cells: pa.ChunkedArray, lines: Integers, name: str, suffix: str = "") -> Floats:
    values, unreadable = parse_numbers(cells, source.mapping.decimal, suffix)
    if unreadable.any():
        row = int(unreadable.argmax())
        raise source.refusal(
            f"{quoted(cells[row].as_py())} in column {quoted(name)} is not a number; correct or empty the cell",
            lines[row],
        )
    return values


def clean_label(source: Source, value: object, what: str, line: int | None = None) -> str:
    """A serial or a tail as it is stored; empty if there is none."""
    if isinstance(value, str) and _PLAIN_LABEL.fullmatch(value):
        return value
    text = unicodedata.normalize("NFC", "" if value is None else str(value)).strip().strip(_SPACES)
    # Spreadsheets and data frames leave these wrappings on numbers that are really names.
    if wrapped := re.fullmatch(r'="(.*)"|\'(\d+)|(\d+)\.0', text):
        text = wrapped[wrapped.lastindex or 0].strip()
    if len(text) > limits.MAX_SERIAL_CHARS:
        cause = f"is longer than {limits.MAX_SERIAL_CHARS} characters; check the column"
    elif "\ufffd" in text:
        cause = f"is not {source.findings.encoding or 'UTF-8'} text; save the file as UTF-8"
    elif not text.replace("\u00a0", " ").isprintable():
        cause = "has control characters; remove them"
    elif re.fullmatch(r"\d([.,]\d+)?[eE]\+\d+", text):
        cause = "was rounded by a spreadsheet; format the column as text and export it again"
    else:
        return "" if text.lower() in ("nan", "null", "none", "n/a", "#n/a") else text.replace("\u00a0", " ")
    raise source.refusal(f"{what} {quoted(text)} {cause}", line)


def read_labels(
    source: Source, cells: pa.ChunkedArray, lines: Integers, what: str
) -> tuple[list[str], npt.NDArray[np.int32]]:
    """The distinct labels of a column, one of which may be empty, and each row's index into them."""
    if cells.type != ENGINE_TYPE or cells.null_count:
        if pa.types.is_floating(cells.type):
            cells = pa.chunked_array([[f"{value:.15g}" for value in as_floats(cells)]], pa.string())
        cells = cells.cast(pa.string()).fill_null("").dictionary_encode()
    encoded = cells.combine_chunks()
    codes = encoded.indices.to_numpy()
    is_used = np.zeros(len(encoded.dictionary), bool)
    is_used[codes] = True
    labels: dict[str, int] = {}
    recode = np.zeros(len(is_used), np.int32)
    for code, value in zip(np.flatnonzero(is_used), encoded.dictionary.filter(is_used).to_pylist(), strict=True):
        try:
            label = clean_label(source, value, what)
        except InputRefusedError:
            # The line is looked up only for the refusal.
            label = clean_label(source, value, what, int(lines[np.argmax(codes == code)]))
        recode[code] = labels.setdefault(label, len(labels))
    return list(labels), codes if len(labels) == len(recode) else recode[codes]


def paired(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    """Each known value of `first` with the latest known value of `second`, since sparse rows hold only one of them."""
    rows = min(len(first), len(second))
    first, second = first[:rows], second[:rows]
    known, has_second = ~np.isnan(first), ~np.isnan(second)
    if not has_second.any():
        return first[:0], second[:0]
    return first[known], (second if has_second.all() else second[filled_down(has_second)])[known]


def filled_down(known: Mask) -> Integers:
    """For each row the nearest known row at or above it, or the first known row."""
    return np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
