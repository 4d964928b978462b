"""When each subframe was recorded. Their count keeps the time; a clock or counter gives the length of each pause."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rotorlife.arrays import Floats, Integers
from rotorlife.durations import DAY_S
from rotorlife.formats._arinc717.layout import COUNTERS, FrameLayout
from rotorlife.formats._arinc717.words import Samples, Subframes
from rotorlife.formats._source import Mask
from rotorlife.formats._time.stamps import CORRUPT_FROM_MS, EARLIEST_MS, midnight_ms, time_of_day_ms

# A recorder and its clock drift apart a second at a time, and a lost frame is four.
_LEAST_BREAK_S = 3
_READINGS_FOR_A_LEVEL = 5
# After a longer pause the time is set by the clock again. A smaller step back is a clock being corrected.
LONG_PAUSE_S = 600


class Times(NamedTuple):
    time_s: Integers
    """Of each row. Epoch seconds if `is_dated`, and otherwise seconds since some midnight or from 0."""
    is_after_a_break: Mask
    paced_by: str
    """"clock", "frame counter" or "order of the subframes"."""
    is_dated: bool = False


def times_of(subframes: Subframes, layout: FrameLayout, read: Mapping[str, Samples], start_s: int | None) -> Times:
    """`read` has the layout's clock and counters by channel. `start_s` gives the year if the frame has none."""
    steps_s = subframes.steps_s()
    if "minute" in read and (times := _paced(subframes, steps_s, *_clock(subframes, read), DAY_S, "clock")):
        return _without_small_steps_back(_dated(times, read, start_s) if "day" in read else times)
    for counter in filter(None, map(layout.find, reversed(COUNTERS))):
        row, _, counts, _ = read[counter.channel]
        is_first = subframes.number[row] == counter.parts[0].slots[0][0]
        period_s = 4 * (16 if counter.channel == "superframe_counter" else 1 << min(counter.width, 24))
        if times := _paced(subframes, steps_s, row[is_first], 4 * counts[is_first], period_s, "frame counter"):
            return times
    return Times(np.cumsum(steps_s), steps_s > 1, "order of the subframes")


def _clock(subframes: Subframes, read: Mapping[str, Samples]) -> tuple[Integers, Floats]:
    """The rows that have the minute, and their time of day. The second may be from another subframe."""
    row = read["minute"].row
    (hour_row, hour), (second_row, second) = (_nearest(read[name], row) for name in ("hour", "second"))
    is_sound = (subframes.stretch[second_row] == subframes.stretch[row]) & (second < 60) & (hour_row >= 0)
    second = np.where(is_sound, (second + row - second_row) % 60, np.nan)
    return row, np.floor(time_of_day_ms(hour, read["minute"].values, second) / 1000)


def _nearest(samples: Samples, rows: Integers) -> tuple[Integers, Floats]:
    if not len(samples.row):
        return np.full(len(rows), -1), np.full(len(rows), np.nan)
    nearest = ((samples.row[1:] + samples.row[:-1]) / 2).searchsorted(rows)
    return samples.row[nearest], samples.values[nearest]


class _Level(NamedTuple):
    """Successive readings that agree with the count, and by how much they are ahead of it at either end."""

    first_row: int
    last_row: int
    first_s: int
    last_s: int


def _paced(
    subframes: Subframes, steps_s: Integers, rows: Integers, readings_s: Floats, period_s: int, name: str
) -> Times | None:
    """None if no two readings agree with the count."""
    has_ticked = ~np.isnan(readings_s) & (np.diff(readings_s, prepend=np.nan) != 0)
    rows, steps_s, is_break = rows[has_ticked], steps_s.copy(), steps_s > 1
    ahead_s = readings_s[has_ticked].astype(np.int64) - np.cumsum(steps_s)[rows]
    if not (levels := _levels(rows, np.unwrap(ahead_s, period=period_s), subframes.stretch, period_s)):
        return None
    shift_s, back_s = levels[0].first_s, LONG_PAUSE_S if name == "clock" else 0
    for before, level in pairwise(levels):
        between = slice(before.last_row + 1, level.first_row + 1)
        if is_break[between].any():
            row = between.start + int(steps_s[between].argmax())
        elif abs(wrapped(level.first_s - before.last_s, period_s)) >= _LEAST_BREAK_S:  # Whole frames are missing.
            row = max(level.first_row - int(subframes.number[level.first_row]), between.start)
        else:
            continue
        is_long = name == "clock" and abs(wrapped(level.first_s - before.last_s, period_s)) > LONG_PAUSE_S
        step_s = steps_s[row] + level.first_s - (shift_s if is_long else before.last_s)
        step_s = (step_s - 1 + back_s) % period_s - back_s + 1
        shift_s, steps_s[row], is_break[row] = shift_s + step_s - steps_s[row], step_s, True
    time_s = np.cumsum(steps_s)
    return Times(time_s + (levels[0].first_s if name == "clock" else 0), is_break, name)


def _levels(rows: Integers, ahead_s: Integers, stretch: np.ndarray, period_s: int) -> list[_Level]:
    """Without single wrong readings, and without a spell in which the clock leapt away and came back."""
    leaps = np.flatnonzero((np.abs(np.diff(ahead_s)) >= _LEAST_BREAK_S) | (np.diff(stretch[rows]) != 0)) + 1
    firsts, ends = np.append(0, leaps), np.append(leaps, len(rows))
    levels: list[_Level] = []
    for first, end in zip(firsts[ends - firsts > 1].tolist(), ends[ends - firsts > 1].tolist(), strict=True):
        ends_s = ahead_s[first:end][:_READINGS_FOR_A_LEVEL], ahead_s[first:end][-_READINGS_FOR_A_LEVEL:]
        level = _Level(int(rows[first]), int(rows[end - 1]), *(int(np.sort(it)[len(it) // 2]) for it in ends_s))
        is_unbroken = len(levels) > 1 and stretch[levels[-2].last_row] == stretch[level.first_row]
        if is_unbroken and abs(wrapped(level.first_s - levels[-2].last_s, period_s)) < _LEAST_BREAK_S:
            del levels[-1]
        levels.append(level)
    return levels


def wrapped(seconds: int, period_s: int) -> int:
    return (seconds + period_s // 2) % period_s - period_s // 2


def _dated(times: Times, read: Mapping[str, Samples], start_s: int | None) -> Times:
    """Each piece between two breaks has its own date, so days may pass, and a memory may wrap round."""
    row, _, day, _ = read["day"]
    month = _nearest(read["month"], row)[1]
    if "year" in read:
        midnights_ms = midnight_ms(_nearest(read["year"], row)[1], month, day)
    elif start_s is None:
        return times
    else:
        year = 1970 + np.datetime64(start_s, "s").astype("datetime64[Y]").astype(int)
        near_ms = np.array([midnight_ms(np.full(len(row), year + later), month, day) for later in (-1, 0, 1)])
        midnights_ms = near_ms[np.nan_to_num(np.abs(near_ms - 1000 * start_s), nan=np.inf).argmin(0), range(len(row))]
    is_sound = (midnights_ms >= EARLIEST_MS) & (midnights_ms < CORRUPT_FROM_MS)
    shifts_s = np.where(is_sound, midnights_ms / 1000 - times.time_s[row] // DAY_S * DAY_S, np.nan)
    piece = np.cumsum(times.is_after_a_break, dtype=np.int64)
    if np.isnan(shift_s := voted(row, shifts_s, piece)).all():
        return times
    return times._replace(time_s=times.time_s + shift_s[piece].astype(np.int64), is_dated=True)


def _without_small_steps_back(times: Times) -> Times:
    """The count goes on over them, up to the next long pause."""
    steps_s = np.diff(times.time_s, prepend=times.time_s[0] - 1)
    is_long = np.abs(steps_s) > LONG_PAUSE_S
    added_s = np.cumsum(np.where(is_long, 0, 1 - steps_s).clip(0))
    return times._replace(time_s=times.time_s + added_s - np.maximum.accumulate(added_s * is_long))


def voted(rows: Integers, values: Floats, piece: Integers) -> Floats:
    """The commonest value in each piece. `piece` is of every row. One without two alike has its neighbour's."""
    found, is_known = np.full(piece[-1] + 1, np.nan), ~np.isnan(values)
    pairs, votes = np.unique(np.column_stack([piece[rows], values])[is_known], axis=0, return_counts=True)
    if len(votes):
        order = np.argsort(votes, kind="stable")
        for number, value in pairs[order[votes[order] >= min(2, votes.max())]].tolist():
            found[int(number)] = value
        known = np.flatnonzero(~np.isnan(found))
        found = found[known[(known.searchsorted(np.arange(len(found)), "right") - 1).clip(0)]]
    return found
