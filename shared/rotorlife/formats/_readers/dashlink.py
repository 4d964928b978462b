"""NASA DASHlink MAT-files: one struct for each parameter, with `data`, `Rate` and `Units`."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.io

from rotorlife.arrays import Floats, Integers
from rotorlife.formats._from_series import Series, SeriesClock, check_length, checked_series, read_series, steady_clock
from rotorlife.formats._header import Header
from rotorlife.formats._source import Mask, Source, quoted
from rotorlife.formats._time.stamps import CORRUPT_FROM_MS, DAY_MS, EARLIEST_MS, midnight_ms, time_of_day_ms
from rotorlife.formats._time.start import given_start_ms

_CLOCK_NAMES = ("DATE_YEAR", "DATE_MONTH", "DATE_DAY", "GMT_HOUR", "GMT_MINUTE", "GMT_SEC")
# The clock ticks every 6 s and drifts by a few more, so only a larger step is a break.
_BREAK_MS = 20_000
_MIN_SOUND_MS = 60_000
_TICK_READINGS = 24
# The tail, then the start to the minute.
_FILE_NAME = re.compile(r"(\d{3})(\d{12})(?!\d)")
# A time of day that is further than this from the start in the name, or from --start, is corrupt too.
_MAX_START_ERROR_MS = 600_000


def read(source: Source) -> Iterator[pa.Table]:
    with source.open() as file:
        if file.read(10) == b"MATLAB 7.3":
            raise source.refusal("is a version 7.3 MAT-file; save it again with MATLAB's -v7 option")
        file.seek(0)
        variables = scipy.io.loadmat(file, squeeze_me=True, struct_as_record=False)
    structs: dict[str, Any] = {name: s for name, s in variables.items() if hasattr(s, "data") and hasattr(s, "Rate")}
    if not structs:
        raise source.refusal("has no structs with data and Rate, as DASHlink files do; export it as CSV")

    def load(name: str) -> Series:
        values = np.atleast_1d(structs[name].data)
        check_length(source, name, values.size)
        if values.dtype.kind not in "fiu":
            raise source.refusal(f"{quoted(name)} does not hold numbers; export the file again")
        return checked_series(source, name, values.astype(np.float64), float(structs[name].Rate))

    units = [unit if isinstance(unit := getattr(struct, "Units", ""), str) else "" for struct in structs.values()]
    tail, named_start_ms = _named(source.stem)
    elapsed_ms, dates_ms, day_ms = _readings(load) if structs.keys() >= set(_CLOCK_NAMES) else np.empty((3, 0))
    clock = _clock(source, elapsed_ms, dates_ms + day_ms)
    given_ms = given_start_ms(source)
    start_ms = named_start_ms if given_ms is None else given_ms
    is_assumed = clock is None or (start_ms is not None and _has_wrong_date(clock, named_start_ms))
    if "ACID" in structs and load("ACID").commonest():
        tail = ""
    if is_assumed and start_ms is not None:
        origin = "the file's name" if given_ms is None else "--start"
        source.remark(f"its dates are missing or corrupt, so its start is taken from {origin}")
        clock = _clock(source, elapsed_ms, _on_day_of(start_ms, elapsed_ms, day_ms)) or steady_clock(start_ms)
    return read_series(source, Header(list(structs), units=units), load, clock, tail, is_assumed)


def _named(stem: str) -> tuple[str, float | None]:
    """The tail and the start that a file's name gives."""
    if name := _FILE_NAME.match(stem):
        with suppress(ValueError):
            start_ms = datetime.strptime(name[2], "%Y%m%d%H%M").replace(tzinfo=UTC).timestamp() * 1000
            return name[1], start_ms if EARLIEST_MS <= start_ms < CORRUPT_FROM_MS else None
    return name[1] if name else "", None


def _has_wrong_date(clock: SeriesClock, named_start_ms: float | None) -> bool:
    """Whether the clock starts in the future, or at the time of day in the file's name but on another day."""
    start_ms = float(clock(np.zeros(1))[0][0])
    days, rest_ms = divmod(start_ms - (named_start_ms or start_ms) + _MAX_START_ERROR_MS, DAY_MS)
    return start_ms > time.time() * 1000 + DAY_MS or (days != 0 and rest_ms <= 2 * _MAX_START_ERROR_MS)


def _readings(load: Callable[[str], Series]) -> Floats:
    """Three rows: the time into the recording of each reading of the clock, its date and its time of day."""
    parts = [load(name) for name in _CLOCK_NAMES]
    if not all(len(part.values) for part in parts):
        return np.empty((3, 0))
    elapsed_ms = parts[-1].elapsed_ms
    year, month, day, hour, minute, second = (
        part.values[np.searchsorted(part.elapsed_ms, elapsed_ms, side="right") - 1] for part in parts
    )
    dates_ms = np.where(year > 0, midnight_ms(year, month, day), np.nan)
    return np.array([elapsed_ms, dates_ms, time_of_day_ms(hour, minute, second)])


def _on_day_of(start_ms: float, elapsed_ms: Floats, day_ms: Floats) -> Floats:
    """The times of day with the dates that a start gives them; NaN if they stand still or contradict it."""
    known = np.flatnonzero(~np.isnan(day_ms))
    if len(known) and np.ptp(day_ms[known]):
        if start_ms % DAY_MS == 0:
            start_ms += (day_ms[known[0]] - elapsed_ms[known[0]]) % DAY_MS
        readings_ms = day_ms + np.round((start_ms + elapsed_ms - day_ms) / DAY_MS) * DAY_MS
        if abs(readings_ms[known[0]] - elapsed_ms[known[0]] - start_ms) <= _MAX_START_ERROR_MS:
            return np.asarray(readings_ms, np.float64)
    return np.full(len(day_ms), np.nan)


def _clock(source: Source, elapsed_ms: Floats, readings_ms: Floats) -> SeriesClock | None:
    """The sample count keeps the time. The recorded clock gives the start, and the length of any pause in recording."""
    rows = np.flatnonzero((readings_ms >= EARLIEST_MS) & (readings_ms < CORRUPT_FROM_MS))
    if not len(rows):
        return None
    starts_ms = readings_ms - elapsed_ms
    stretches = _sound_stretches(
        np.split(rows, np.flatnonzero(np.abs(np.diff(starts_ms[rows])) > _BREAK_MS) + 1), starts_ms, elapsed_ms
    )

    is_rebuilt = np.ones(len(elapsed_ms), bool)
    start_by_row_ms = np.full(len(elapsed_ms), starts_ms[stretches[0][0]] // 1000 * 1000)
    for previous, stretch in zip([stretches[0], *stretches], stretches, strict=False):
        is_rebuilt[stretch] = False
        # A reading is right just after a tick, where the start that it implies is latest.
        pause_ms = starts_ms[stretch[:_TICK_READINGS]].max() - starts_ms[previous[-_TICK_READINGS:]].max()
        if stretch is not previous and pause_ms > _BREAK_MS:
            start_by_row_ms[stretch[0] :] += pause_ms // 1000 * 1000
    if is_rebuilt.any():
        source.note(
            f"the clock is wrong for {is_rebuilt.mean() * elapsed_ms[-1] / 1000:.0f} s, which were counted instead"
        )

    def clock(sample_elapsed_ms: Floats) -> tuple[Floats, Mask]:
        row = np.searchsorted(elapsed_ms, sample_elapsed_ms, side="right") - 1
        return start_by_row_ms[row] + sample_elapsed_ms, is_rebuilt[row]

    return clock


def _sound_stretches(stretches: list[Integers], starts_ms: Floats, elapsed_ms: Floats) -> list[Integers]:
    """The stretches that last, lie within half a day of the longest, and only ever move the clock forward."""
    longest = max(stretches, key=len)
    lasting = [
        stretch
        for stretch in stretches
        if stretch is longest
        or (
            elapsed_ms[stretch[-1]] - elapsed_ms[stretch[0]] >= _MIN_SOUND_MS
            and abs(starts_ms[stretch[0]] - starts_ms[longest[0]]) < DAY_MS / 2
        )
    ]
    # Each must lie between its neighbours: what leaps ahead and comes back was wrong.
    first_ms, main_ms, last_ms = (starts_ms[stretch[0]] for stretch in (lasting[0], longest, lasting[-1]))
    sound = []
    for stretch in lasting:
        low_ms, high_ms = (first_ms, main_ms) if stretch[0] < longest[0] else (main_ms, last_ms)
        if stretch is longest or low_ms - _BREAK_MS <= starts_ms[stretch[0]] <= high_ms + _BREAK_MS:
            sound.append(stretch)
    return sound
