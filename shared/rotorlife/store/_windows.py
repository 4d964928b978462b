"""How much of the archive has to be recomputed when samples arrive."""

from collections.abc import Callable, Iterator

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from rotorlife.accumulator import StretchRules
from rotorlife.arrays import Indices
from rotorlife.durations import DAY_S
from rotorlife.profile import Profile
from rotorlife.samples import SortedSamples
from rotorlife.spans import Seconds, Spans
from rotorlife.store._corrected import CorrectedSamples, Excerpt
from rotorlife.store._scanning import fit_in_memory

# Recomputing a few days between two changes is cheaper than looking for the edges of both.
_JOIN_S = 3 * DAY_S
_SPANS_AT_ONCE = 64

_Turning = tuple[Seconds, npt.NDArray[np.float64]]
_NONE_TURNING: _Turning = (np.empty(0, np.int64), np.empty(0))


def whole_stretches(
    archive: CorrectedSamples, profile: Profile, changed: Spans
) -> Iterator[tuple[Spans, Callable[[Spans], Iterator[pa.Table]]]]:
    """Widen each span to breaks between stretches that lie outside it, and so were there before it changed.

    Yields these windows for a group of engines at a time, with what scans their samples.
    """
    rules, lead_in_s = StretchRules(profile), int(profile.cleaning.short_gap_s)
    reach_s, changed = 2 * int(profile.cleaning.max_gap_s), changed.merged(_JOIN_S)
    searched = Spans(changed.engine, changed.first_s - reach_s, changed.last_s + reach_s)
    for rows in _groups_of_engines(searched):
        source, spans = Excerpt(archive, searched[rows]), changed[rows]
        groups = (spans[at : at + _SPANS_AT_ONCE] for at in range(0, len(spans), _SPANS_AT_ONCE))
        # Windows that are further apart than the reach can go through one accumulator without meeting.
        widened = (_widened(source, rules, group, reach_s, lead_in_s) for group in groups)
        windows = Spans.concat(*widened).merged(reach_s)
        yield windows, source.scan


def _groups_of_engines(spans: Spans) -> Iterator[Indices]:
    """Rows of the sorted spans: of as many engines as fit in memory, and at last of all that do not even alone."""
    firsts = np.flatnonzero(spans.engine[1:] != spans.engine[:-1]) + 1
    small: list[Indices] = []
    large, held_s, seconds = [], 0, spans.seconds()
    for rows in filter(len, np.split(np.arange(len(spans)), firsts)):
        own_s = seconds[rows].sum()
        if not fit_in_memory(own_s):
            large.append(rows)
            continue
        if not fit_in_memory(held_s + own_s):
            yield np.concatenate(small)
            small, held_s = [], 0
        small.append(rows)
        held_s += own_s
    yield from (np.concatenate(group) for group in (small, large) if group)


def _widened(archive: Excerpt, rules: StretchRules, spans: Spans, reach_s: int, lead_in_s: int) -> Spans:
    before = Spans(spans.engine, spans.first_s - reach_s, spans.first_s - 1)
    after = Spans(spans.engine, spans.last_s + 1, spans.last_s + reach_s)
    turning = _turning_samples(archive, rules, Spans.concat(before, after))
    windows = Spans(spans.engine, spans.first_s.copy(), spans.last_s.copy())
    found = np.zeros(len(spans), bool)
    for row, engine in enumerate(spans.engine):
        samples = turning.get(engine, _NONE_TURNING)
        left = _breaks(rules, samples, before.first_s[row], before.last_s[row])
        right = _breaks(rules, samples, after.first_s[row], after.last_s[row])
        if len(left) and len(right):
            found[row] = True
            # The seconds before a stretch tell whether the rotor was seen at rest.
            windows.first_s[row] = max(left[-1, 0] + 1, left[-1, 1] - lead_in_s)
            windows.last_s[row] = right[0, 1] - 1
    if found.all():
        return windows
    return Spans.concat(windows[found], _widened(archive, rules, spans[~found], 2 * reach_s, lead_in_s))


def _turning_samples(archive: Excerpt, rules: StretchRules, spans: Spans) -> dict[str, _Turning]:
    turning: dict[str, _Turning] = {}
    for table in archive.scan(spans):
        samples = SortedSamples.of(table).by_second()
        samples = samples.take(rules.is_turning(samples.values["n2_pct"], samples.values["egt_c"]))
        bounds = np.searchsorted(samples.codes, np.arange(len(samples.serials) + 1))
        for serial, first, end in zip(samples.serials, bounds, bounds[1:], strict=False):
            time_s, n2_pct = turning.get(serial, _NONE_TURNING)
            turning[serial] = (
                np.append(time_s, samples.time_ms[first:end] // 1000),
                np.append(n2_pct, samples.values["n2_pct"][first:end]),
            )
    return turning


def _breaks(rules: StretchRules, turning: _Turning, first_s: int, last_s: int) -> Seconds:
    """The seconds on either side of each break that is certain from the samples between these two."""
    inside = (turning[0] >= first_s) & (turning[0] <= last_s)
    # What lies outside is not known, so take it to be a sample at full power.
    time_s = np.concatenate([[first_s - 1], turning[0][inside], [last_s + 1]])
    n2_pct = np.concatenate([[np.inf], turning[1][inside], [np.inf]])
    breaks = np.flatnonzero(rules.is_break(np.diff(time_s), n2_pct[:-1], n2_pct[1:]))
    return np.column_stack([time_s[breaks], time_s[breaks + 1]])
