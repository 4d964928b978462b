"""Dates and times written as text, as milliseconds. What is no real date or time becomes NaN."""

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from rotorlife.arrays import Floats
from rotorlife.formats._cells import as_floats
from rotorlife.formats._source import Mask

HOUR_MS = 3_600_000
DAY_MS = 24 * HOUR_MS
# A clock that has lost its setting counts from 1970 or earlier.
EARLIEST_MS = 365 * DAY_MS
# Recorders write years such as 2165 when their date words are all ones.
CORRUPT_FROM_MS = (date(2100, 1, 1) - date(1970, 1, 1)).days * DAY_MS
LATEST_MS = (date(9999, 1, 1) - date(1970, 1, 1)).days * DAY_MS
DATE_ORDERS = ("dmy", "mdy", "ymd")

_STAMP = (
    r"(?i)^(?:(?P<date>.*?)(?:[t_,\s]+|(?P<day_sign>日))??)??(?P<half_before>上午|下午)?\s*"
    r"(?P<hour>\d{1,3}):(?P<minute>\d{1,3})(?::(?P<second>\d{1,3}(?:[.,]\d+)?))?\s*(?:(?P<half>[ap])(?:\.?m)?\b\.?)?\s*"
    r"(?P<zone>[-+−]\d.*|[a-z(\[].*)?$"
)
_COMPACT_STAMP = r"^(\d{8})[T_ ]?(\d\d)(\d\d)(\d\d(?:\.\d+)?)(Z|[-+]\d{4})?$"
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = _MONTH_NAMES.split()
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")


@dataclass(frozen=True)
class Stamps:
    """A column of text, split into the date as written and the time of day."""

    dates: pa.ChunkedArray
    time_of_day_ms: Floats
    has_time: Mask
    # Empty where no zone is written.
    zones: pa.ChunkedArray


def parse_iso(cells: pa.ChunkedArray) -> tuple[Floats, bool] | None:
    """A column that is ISO 8601 throughout, and whether it states its zone. This is the fast path."""
    first = cells[0].as_py() or ""
    if len(first) < 16 or first[4] != "-":
        return None
    has_zone = first[-1] == "Z" or "+" in first[16:] or "-" in first[16:]
    for unit in ("ms", "ns"):
        with suppress(pa.ArrowInvalid):
            # A cast that fails is slow, as it words an error for every cell; so a few cells go first.
            cells[:20].cast(kind := pa.timestamp(unit, "UTC" if has_zone else None))
            return timestamps_ms(cells.cast(kind)), has_zone
    return None


def timestamps_ms(cells: pa.ChunkedArray) -> Floats:
    """A column of Arrow timestamps, times or durations."""
    ticks = cells.cast(pa.int64() if cells.type.bit_width == 64 else pa.int32())
    if cells.type.unit == "s":
        return as_floats(ticks) * 1000
    if cells.type.unit == "ms":
        return np.asarray(ticks.to_numpy(), np.float64)
    ticks_per_us = 1000 if cells.type.unit == "ns" else 1
    return np.round(as_floats(pc.divide(ticks, ticks_per_us)) / 1000)


def split_stamps(text: pa.ChunkedArray) -> Stamps:
    text = pc.replace_substring_regex(text, _COMPACT_STAMP, r"\1 \2:\3:\4\5")
    text = pc.replace_substring_regex(text, "[\u00a0\u202f]", " ")
    fields = pc.extract_regex(text, _STAMP)

    def field(name: str) -> pa.ChunkedArray:
        return pc.struct_field(fields, name).fill_null("")

    def number(name: str) -> Floats:
        digits = pc.replace_substring(field(name), ",", ".")
        return as_floats(pc.if_else(pc.equal(digits, ""), None, digits))

    def is_one_of(name: str, *values: str) -> Mask:
        return np.asarray(pc.is_in(field(name), pa.array(values)).to_numpy(), bool)

    hour = number("hour")
    morning = is_one_of("half", "a", "A") | is_one_of("half_before", "上午")
    afternoon = is_one_of("half", "p", "P") | is_one_of("half_before", "下午")
    hour = np.where((morning | afternoon) & (hour <= 12), hour % 12 + 12 * afternoon, hour)
    day_ms = time_of_day_ms(hour, number("minute"), np.nan_to_num(number("second")))
    return Stamps(
        pc.if_else(fields.is_valid(), field("date"), text), day_ms, fields.is_valid().to_numpy(), field("zone")
    )


def time_of_day_ms(hour: Floats, minute: Floats, second: Floats) -> Floats:
    # 24:00:00 and the leap second 23:59:60 are real.
    is_real = ((hour < 24) | (hour + minute + second == 24)) & (minute < 60) & (second < 61)
    is_real &= (hour >= 0) & (minute >= 0) & (second >= 0)
    return np.where(is_real, np.round(((hour * 60 + minute) * 60 + second) * 1000), np.nan)


def midnight_ms(year: Floats, month: Floats, day: Floats) -> Floats:
    year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
    is_real = (year >= 1900) & (year < 9999) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= 31)
    months = np.where(is_real, (year - 1970) * 12 + month - 1, 0).astype(np.int64).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + np.where(is_real, day - 1, 0).astype(np.int64)
    return np.where(is_real & (days.astype("datetime64[M]") == months), days.astype(np.int64) * float(DAY_MS), np.nan)


def date_readings_ms(dates: pa.ChunkedArray) -> tuple[dict[str, Floats], Mask]:
    """Each row's midnight in each order of day, month and year; and whether the row has the shape of a date."""
    encoded = dates.combine_chunks().dictionary_encode()
    codes = encoded.indices.to_numpy()
    numbers = [_date_numbers(text) for text in encoded.dictionary.to_pylist()]
    readings = {}
    for order in DATE_ORDERS:
        parts = np.array([found.get(order, (np.nan,) * 3) for found in numbers], np.float64)
        readings[order] = midnight_ms(parts[:, 0], parts[:, 1], parts[:, 2])[codes]
    return readings, np.array([bool(found) for found in numbers])[codes]


def _compact_date_numbers(digits: str) -> dict[str, tuple[int, int, int]]:
    """A date without separators, which may have lost a leading zero. A receiver without a fix writes 0."""
    if len(digits) <= 6:
        return _date_numbers("{}{}-{}{}-{}{}".format(*digits.zfill(6))) if len(digits) > 4 or not int(digits) else {}
    if len(digits) == 8 and 1900 <= int(digits[:4]) < 2200 and int(digits[4:6]) <= 12:
        return _date_numbers(f"{digits[:4]}-{digits[4:6]}-{digits[6:]}")
    return _date_numbers(f"{digits[:-6]}-{digits[-6:-4]}-{digits[-4:]}")


def _date_numbers(text: str) -> dict[str, tuple[int, int, int]]:
    """Year, month and day in each order that the spelling allows."""
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", _WEEKDAY.sub("", text[:60].lower()))
    if number := re.fullmatch(r"([0-9]{1,8})(\.0)?", text):
        return _compact_date_numbers(number[1])
    words = re.findall(r"[0-9]+|[^\W\d年月日]+", text)
    digits = [word for word in words if re.fullmatch("[0-9]{1,4}", word)]
    if len(words) != 3:
        return {}
    if len(digits) == 2:
        name = next(word for word in words if word not in digits)
        month = next((n for n, full in enumerate(_MONTHS, 1) if len(name) >= 3 and full.startswith(name)), None)
        day, year = map(int, digits[::-1] if len(digits[0]) == 4 else digits)
        return dict.fromkeys(DATE_ORDERS, (year, month, day)) if month else {}
    if len(digits) != 3:
        return {}
    first, second, third = map(int, digits)
    if len(digits[0]) == 4:
        return dict.fromkeys(DATE_ORDERS, (first, second, third))
    orders = {"dmy": (third, second, first), "mdy": (third, first, second)} if len(digits[2]) > 1 else {}
    return orders | ({"ymd": (first, second, third)} if len(digits[0]) == 2 and len(digits[2]) <= 2 else {})
