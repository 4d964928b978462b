"""NASA DASHlink MAT-files: one struct for each parameter, with `data`, `Rate` and `Units`."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.io

from rotorlife.arrays import Floats, Integers
from rotorlife.formats._from_series import Series, SeriesClock, check_length, checked_series, read_series
from rotorlife.formats._header import Header
from rotorlife.formats._source import Mask, Source, quoted
from rotorlife.formats._time.stamps import DAY_MS, EARLIEST_MS, midnight_ms, time_of_day_ms

_CLOCK_NAMES = ("DATE_YEAR", "DATE_MONTH", "DATE_DAY", "GMT_HOUR", "GMT_MINUTE", "GMT_SEC")
# The clock ticks every 6 s and drifts by a few more, so only a larger step is a break.
_BREAK_MS = 20_000
_MIN_SOUND_MS = 60_000
_TICK_READINGS = 24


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
    clock = _clock(source, load) if structs.keys() >= set(_CLOCK_NAMES) else None
    return read_series(source, Header(list(structs), units=units), load, clock, stated_tail="")


def _clock(source: Source, load: Callable[[str], Series]) -> SeriesClock | None:
    """The sample count keeps the time. The recorded clock gives the start, and the length of any pause in recording."""
    parts = [load(name) for name in _CLOCK_NAMES]
    if not all(len(part.values) for part in parts):
        return None
    elapsed_ms = parts[-1].elapsed_ms
    year, month, day, hour, minute, second = (
        part.values[np.searchsorted(part.elapsed_ms, elapsed_ms, side="right") - 1] for part in parts
    )
    readings_ms = np.where(year > 0, midnight_ms(year, month, day) + time_of_day_ms(hour, minute, second), np.nan)
    rows = np.flatnonzero(readings_ms >= EARLIEST_MS)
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
        source.note(f"the clock is wrong for {is_rebuilt.sum() / parts[-1].rate_hz:.0f} s, which were counted instead")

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
