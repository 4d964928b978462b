"""Tables whose rows are too far apart, or too close, to be a recording of a flight."""

import numpy as np

from rotorlife.arrays import Floats
from rotorlife.formats._source import Source, quoted
from rotorlife.formats._time.readings import Codes

_SLOWEST_PERIOD_MS = 16_000
_FASTEST_PERIOD_MS = 45
_RUNNING_PCT = 40
# A snapshot is a few seconds of rows, with minutes of nothing on either side.
_LONGEST_SNAPSHOT_MS = 10_000
_BETWEEN_SNAPSHOTS_MS = 240_000
_ROWS_LOOKED_AT_FIRST = 5000


def refuse_odd_rate(source: Source, column_name: str, n2_times_ms: Floats, is_unit_assumed: bool) -> None:
    """A rate far from any recorder's means that the time is in another unit than it was read in."""
    steps_ms = np.diff(np.unique(n2_times_ms))
    if len(steps_ms) < 10:
        return
    period_ms = float(np.median(steps_ms))
    if period_ms > _SLOWEST_PERIOD_MS or (is_unit_assumed and period_ms < _FASTEST_PERIOD_MS):
        raise source.refusal(
            f"by column {quoted(column_name)} N2 comes every {period_ms / 1000:g} s, but recordings have "
            '0.25 to 16 samples a second; put the unit in the name, as in "Time (ms)", '
            "or set time.rate_hz in a mapping"
        )


def refuse_trend_export(source: Source, times_ms: Floats, recorders: Codes, n2_pct: Floats) -> None:
    """Each snapshot would pass for a flight of one second, and give a life that is far too long."""
    some = slice(_ROWS_LOOKED_AT_FIRST)
    if _are_snapshots(times_ms[some], recorders[some], n2_pct[some]) and _are_snapshots(times_ms, recorders, n2_pct):
        raise source.refusal(
            "has only a row or two for each flight, as a trend export does, and life cannot be worked out from "
            "snapshots; export the recorder's data for whole flights, with a sample every 4 s or faster"
        )


def _are_snapshots(times_ms: Floats, recorders: Codes, n2_pct: Floats) -> bool:
    known = ~np.isnan(times_ms) & ~np.isnan(n2_pct)
    times_ms, recorders, is_running = times_ms[known], recorders[known], n2_pct[known] > _RUNNING_PCT
    if not is_running.any() or np.ptp(times_ms) <= _BETWEEN_SNAPSHOTS_MS:
        return False
    order = np.lexsort((times_ms, recorders))
    times_ms, is_new_engine = times_ms[order], np.diff(recorders[order], prepend=-1) != 0
    firsts = np.flatnonzero(is_new_engine | (np.diff(times_ms, prepend=-np.inf) > _BETWEEN_SNAPSHOTS_MS))
    sizes = np.diff(firsts, append=len(order))
    is_snapshot = times_ms[firsts + sizes - 1] - times_ms[firsts] < _LONGEST_SNAPSHOT_MS
    # A few seconds of each engine of a large fleet are a slice of a feed.
    is_slice = len(firsts) == np.count_nonzero(is_new_engine) and np.median(sizes) > 1
    return bool(not is_slice and np.repeat(is_snapshot, sizes)[is_running[order]].mean() > 0.5)
