"""Times that are written as plain numbers."""

import time
from datetime import UTC, datetime

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.formats._source import Source, quoted
from rotorlife.formats._time.stamps import DAY_MS, HOUR_MS, midnight_ms, time_of_day_ms
from rotorlife.formats._time.start import given_start_ms

UNIT_MS = {"": 1000.0, "s": 1000.0, "ms": 1.0, "min": 60_000.0, "h": float(HOUR_MS)}
# From 1979 on, a number in each range can only be one of these.
SMALLEST_EPOCH_S = 3e8
_EPOCH_UNITS_MS = ((3e11, 1.0), (3e14, 1e-3), (3e17, 1e-6))
_COMPACT_STAMPS = (1.97e13, 2.2e13)
EXCEL_EPOCH_DAYS = 25_569
EXCEL_DAYS = (EXCEL_EPOCH_DAYS + 365, 110_000)
# A spreadsheet clock that ticks each minute steps by 0.0007 days; no recorder writes seconds that finely.
_MAX_EXCEL_STEP_DAYS = 0.0009

_WEEK_MS = 7 * DAY_MS
# Older receivers count weeks in ten bits.
GPS_ERA_MS = 1024 * _WEEK_MS
_GPS_EPOCH_MS = 315_964_800_000
# GPS time has no leap seconds, so it has gained one on UTC at the start of each of these months.
_LEAP_MONTHS = (
    "1981-07 1982-07 1983-07 1985-07 1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 "
    "2006-01 2009-01 2012-07 2015-07 2017-01"
)
_LEAPS_MS = np.array(_LEAP_MONTHS.split(), "datetime64[ms]").astype(np.float64)


def kind_of_numbers(source: Source, name: str, has_unit: bool, known: Floats) -> str:
    """What the numbers in a time column are: "compact", "epoch", "gps", "excel", "hhmmss" or "seconds"."""
    typical = typical_of(known)
    if _COMPACT_STAMPS[0] < typical < _COMPACT_STAMPS[1]:
        return "compact"
    if typical >= SMALLEST_EPOCH_S:
        return _epoch_or_gps(source, name, typical) if "gps" in name.lower() else "epoch"
    steps = np.diff(np.unique(known))
    if "hhmmss" in name.lower():
        return "hhmmss"
    if has_unit or not len(steps):
        return "seconds"
    if np.median(steps) < _MAX_EXCEL_STEP_DAYS and (typical < 2 or EXCEL_DAYS[0] < typical < EXCEL_DAYS[1]):
        return "excel"
    # 063059 is followed by 063100.
    is_sexagesimal = np.mean(np.isnan(hhmmss_ms(known))) < 0.1
    skips = np.count_nonzero((steps > 40) & (steps <= 46))
    return "hhmmss" if is_sexagesimal and skips and skips >= len(np.unique(known // 100)) // 2 else "seconds"


def typical_of(known: Floats) -> float:
    return float(np.median(known[:: max(1, len(known) // 1001)]))


def hhmmss_ms(numbers: Floats) -> Floats:
    return time_of_day_ms(*_pairs(numbers))


def compact_ms(numbers: Floats) -> Floats:
    """Numbers such as 20240315063024."""
    dates, times = np.divmod(numbers, 1e6)
    return midnight_ms(*_pairs(dates)) + hhmmss_ms(times)


def gps_to_utc_ms(since_1980_ms: Floats) -> Floats:
    ms = since_1980_ms + _GPS_EPOCH_MS
    return np.asarray(ms - 1000 * np.searchsorted(_LEAPS_MS, ms), np.float64)


def gps_week_ms(source: Source, weeks: Floats, time_of_week_ms: Floats) -> Floats:
    """UTC from GPS weeks and the time in them. A receiver without a fix writes zero for both."""
    ms = np.where((weeks == 0) & (time_of_week_ms == 0), np.nan, weeks * _WEEK_MS + np.round(time_of_week_ms))
    if np.isnan(ms).all():
        return ms
    if np.nanmedian(weeks) < 1024 and not np.any(weeks >= 1024):
        if (start_ms := given_start_ms(source)) is None:
            week = np.nanmedian(weeks)
            days = " or ".join(_day(_GPS_EPOCH_MS + week * _WEEK_MS + era * GPS_ERA_MS) for era in (1, 2))
            raise source.refusal(f"GPS week {week:.0f} may have begun on {days}; give the first day with --start")
        ms += np.round((start_ms - _GPS_EPOCH_MS - ms) / GPS_ERA_MS) * GPS_ERA_MS
    return gps_to_utc_ms(ms)


def _epoch_or_gps(source: Source, name: str, typical: float) -> str:
    """A "GPS time" may count from 1970 or from 1980."""
    from_1970_ms = float(epoch_ms(np.array([typical]))[0])
    from_1980_ms = from_1970_ms + _GPS_EPOCH_MS
    if from_1980_ms > time.time() * 1000 + DAY_MS:
        return "epoch"
    if (start_ms := given_start_ms(source)) is not None:
        return "gps" if abs(start_ms - from_1980_ms) < abs(start_ms - from_1970_ms) else "epoch"
    raise source.refusal(
        f'is column {quoted(name)} on {_day(from_1980_ms)} ("gps") or {_day(from_1970_ms)} ("epoch")? '
        "Set time.kind in a mapping, or give the first day with --start"
    )


def _day(ms: float) -> str:
    return f"{datetime.fromtimestamp(ms / 1000, UTC):%d %B %Y}"


def _pairs(numbers: Floats) -> tuple[Floats, Floats, Floats]:
    """63024 as 6, 30 and 24."""
    return numbers // 10_000, numbers // 100 % 100, numbers % 100


def epoch_ms(numbers: Floats) -> Floats:
    """Each number by its own size, since senders may mix seconds and milliseconds."""
    ms = numbers * 1000
    for smallest, unit_ms in _EPOCH_UNITS_MS:
        np.multiply(numbers, unit_ms, out=ms, where=numbers >= smallest)
    return np.round(ms)


def excel_ms(days: Floats) -> Floats:
    ms = np.round(days * DAY_MS)
    steps = np.diff(np.unique(ms[~np.isnan(ms)]))
    # Days written with five or six decimals miss the whole second by up to 0.4 s.
    return np.round(ms, -3) if len(steps) and np.median(steps) > 800 else ms
