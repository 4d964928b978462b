"""One run in the making: every second from its start is charged once, measured or not."""

from math import isnan
from typing import NamedTuple

import numpy as np

from rotorlife.accumulator._kernel import bits, events
from rotorlife.accumulator._kernel.counting import count_hold, count_shutdown, count_speed, end_hold, make_room
from rotorlife.accumulator._kernel.setup import Setup
from rotorlife.accumulator._kernel.state import EGT, N2, SLOWEST_STEP_S, TALLIES, State
from rotorlife.compiled.jit import Record, any_int, compiled, fmax, inlined

# Noise, and how far a steady engine's EGT wanders.
_EGT_TOLERANCE_C = 5


class Row(NamedTuple):
    """One second as the cleaner hands it on."""

    time_s: int
    n2_pct: float
    egt_c: float
    flags: int


@compiled
def begin(state: State, setup: Setup, index: int, row: Row, flags: int) -> None:
    """Open a run from zero speed. `add_row` must follow with the same row."""
    tally = state.tallies[index]
    tally.open, tally.flags = True, flags
    tally.flown = tally.partial = flags & bits.CUT_START != 0 and row.n2_pct > setup.rules.idle_max_pct
    tally.start_s, tally.last_s = row.time_s, row.time_s - 1
    tally.n2_max_pct = tally.last_pct = tally.edge_pct = tally.vouched_pct = tally.owed_pct = tally.hold_high_pct = 0.0
    tally.egt_max_c = tally.last_egt_c = tally.edge_egt_c = tally.vouched_egt_c = np.nan
    tally.moved_egt_c = tally.blind_egt_c = np.nan
    tally.n2_over_limit_s = tally.egt_over_limit_s = tally.takeoff_s = tally.owed_s = tally.depth = 0
    tally.spool_down_pct = tally.takeoff_pct = np.inf
    for channel in range(2):
        tally.measured_s[channel] = tally.last_s
        tally.between_s[channel] = tally.missing_s[channel] = 0
    events.add(state, any_int(events.BEGIN), index)
    count_speed(state, setup, index, tally.last_s, 0.0)


@compiled
def copy(state: State, source: int, target: int) -> None:
    make_room(state, target, state.tallies[source].depth + 1)
    state.tallies[target] = state.tallies[source]
    for point in range(state.tallies[source].depth):
        state.points[state.rooms[target].first + point] = state.points[state.rooms[source].first + point]
    events.add(state, any_int(events.COPY), source).to_row = target


@inlined
def _count_unmeasured(tally: Record, channel: int, time_s: int, faults: int) -> None:
    """Count the seconds before `time_s` in which a channel was not measured."""
    seconds = time_s - tally.measured_s[channel] - 1
    if seconds < SLOWEST_STEP_S and not faults:
        tally.between_s[channel] += seconds
    else:
        tally.missing_s[channel] += seconds
    tally.measured_s[channel] = time_s


@inlined
def _egt_has_peaked(tally: Record) -> bool:
    """EGT climbs for a minute after the speed has levelled, so a value from before its peak says too little."""
    return bool(tally.edge_egt_c < tally.vouched_egt_c - _EGT_TOLERANCE_C)


@compiled
def _pay_owed_creep(state: State, setup: Setup, index: int, last_s: int, n2_pct: float, egt_c: float) -> None:
    """Charge the seconds above idle, up to `last_s`, that had no EGT, now that the gap's far edge is known.

    A temperature speaks only for speeds up to the one it was measured at. Beyond those, creep is unknown.
    """
    tally, rules = state.tallies[index], setup.rules
    slowest_witness_pct = tally.owed_pct - rules.egt_vouches_pct
    past_vouches = _egt_has_peaked(tally) or tally.owed_s <= rules.short_gap_s
    edges_vouch = n2_pct >= slowest_witness_pct or (past_vouches and tally.edge_pct >= slowest_witness_pct)
    if edges_vouch or (past_vouches and tally.vouched_pct >= slowest_witness_pct):
        edge_c = fmax(tally.edge_egt_c, egt_c)
        owed_c = edge_c if edges_vouch else fmax(edge_c, tally.vouched_egt_c)
        owed = events.add_time(state, any_int(events.OWED), index, tally.owed_since_s, last_s, tally.owed_pct, owed_c)
        owed.times = tally.owed_s
    else:
        tally.flags |= bits.CREEP_UNKNOWN
    tally.owed_s, tally.owed_pct = 0, 0.0


@inlined
def note_egt(tally: Record, rules: Record, n2_pct: float, egt_c: float) -> None:
    """Keep what this EGT can tell about later seconds that lack one."""
    if not abs(egt_c - tally.moved_egt_c) <= rules.egt_jitter_c:  # Less may turn out to be a stuck sensor.
        tally.moved_egt_c, tally.edge_pct = egt_c, n2_pct
        if n2_pct > rules.idle_max_pct:
            tally.vouched_pct, tally.vouched_egt_c = max(tally.vouched_pct, n2_pct), fmax(tally.vouched_egt_c, egt_c)


@inlined
def _add_seconds(
    state: State, setup: Setup, index: int, first_s: int, last_s: int, n2_pct: float, egt_c: float
) -> None:
    tally, rules = state.tallies[index], setup.rules
    if not isnan(egt_c):
        if tally.owed_s:
            _pay_owed_creep(state, setup, index, first_s - 1, n2_pct, egt_c)
        tally.edge_egt_c = egt_c
        note_egt(tally, rules, n2_pct, egt_c)
    else:
        seconds = last_s + 1 - first_s
        if tally.last_s + seconds - tally.measured_s[EGT] > SLOWEST_STEP_S:
            tally.flags |= bits.EGT_GAP
        if n2_pct > rules.idle_max_pct:
            if not tally.owed_s:
                tally.owed_since_s = first_s
            tally.owed_s += seconds
            tally.owed_pct = max(tally.owed_pct, n2_pct)
        else:
            egt_c = tally.edge_egt_c
    events.add_time(state, any_int(events.SECONDS), index, first_s, last_s, n2_pct, egt_c)
    count_hold(state, rules, index, first_s, n2_pct)


@inlined
def _count_exceedance(tally: Record, rules: Record, n2_pct: float, egt_c: float) -> None:
    if n2_pct > rules.n2_limit_pct:
        tally.n2_over_limit_s += 1
    if egt_c > rules.egt_limit_c:
        tally.egt_over_limit_s += 1


@compiled
def _bridge(state: State, setup: Setup, index: int, row: Row, hottest_c: float) -> None:
    """Charge the seconds between the last row and this one. `hottest_c` is any EGT recorded meanwhile."""
    tally, rules = state.tallies[index], setup.rules
    step_s = row.time_s - tally.last_s
    if step_s <= rules.short_gap_s:
        for second in range(1, step_s):
            n2_pct = tally.last_pct + (row.n2_pct - tally.last_pct) * second / step_s
            egt_c = tally.last_egt_c + (row.egt_c - tally.last_egt_c) * second / step_s
            _add_seconds(state, setup, index, tally.last_s + second, tally.last_s + second, n2_pct, egt_c)
            _count_exceedance(tally, rules, n2_pct, egt_c)
        return
    tally.flags |= bits.LONG_GAP
    tally.partial |= not tally.flown and row.n2_pct > rules.idle_max_pct  # The take-off may lie in the gap.
    tally.egt_max_c = fmax(tally.egt_max_c, hottest_c)
    # A stuck N2 is noticed late, when the near edge is already as hot as the gap.
    edges_c = row.egt_c if tally.flags & bits.N2_STUCK else fmax(tally.last_egt_c, row.egt_c)
    if hottest_c > edges_c + rules.egt_spike_c:
        tally.blind_egt_c = fmax(tally.blind_egt_c, hottest_c)
    first_s, last_s, faster_pct = tally.last_s + 1, row.time_s - 1, max(tally.last_pct, row.n2_pct)
    if isnan(tally.last_egt_c) or isnan(row.egt_c):
        _add_seconds(state, setup, index, first_s, last_s, faster_pct, hottest_c)
    else:
        left_c = fmax(tally.last_egt_c, hottest_c)
        gap = events.add_time(state, any_int(events.LONG_GAP), index, first_s, last_s, tally.last_pct, left_c)
        gap.far_pct, gap.far_egt_c = row.n2_pct, fmax(row.egt_c, hottest_c)
        count_hold(state, rules, index, first_s, faster_pct)


@inlined
def note_extremes(tally: Record, rules: Record, step_s: int, n2_pct: float, egt_c: float) -> None:
    """Keep the run's peaks, its time above the limits and at take-off power, and how far it has spooled down."""
    _count_exceedance(tally, rules, n2_pct, egt_c)
    if n2_pct >= tally.takeoff_pct:
        tally.takeoff_s += min(step_s, SLOWEST_STEP_S)
    if n2_pct > tally.n2_max_pct:
        tally.n2_max_pct = n2_pct
        tally.flown |= n2_pct >= rules.takeoff_pct
    if not egt_c <= tally.egt_max_c:
        tally.egt_max_c = fmax(tally.egt_max_c, egt_c)
    if n2_pct < rules.idle_min_pct <= tally.n2_max_pct - rules.restart_rise_pct:
        tally.spool_down_pct = min(tally.spool_down_pct, n2_pct)


@inlined
def usual_below(tally: Record, rules: Record) -> tuple[float, float]:
    """The speed and EGT below which `note_extremes` has nothing to keep, from idle up and unless spooling down."""
    usual_pct = min(min(tally.n2_max_pct, rules.n2_limit_pct), tally.takeoff_pct)
    return usual_pct if tally.spool_down_pct == np.inf else 0.0, min(tally.egt_max_c, rules.egt_limit_c)


@inlined
def add_row(state: State, setup: Setup, index: int, row: Row, hottest_c: float) -> None:
    tally, rules = state.tallies[index], setup.rules
    if row.time_s - tally.last_s > 1:
        _bridge(state, setup, index, row, hottest_c)
    _add_seconds(state, setup, index, row.time_s, row.time_s, row.n2_pct, row.egt_c)
    count_speed(state, setup, index, row.time_s, row.n2_pct)

    tally.flags |= row.flags & bits.PUBLIC
    # A stuck EGT was believed for a while, which does no harm only if it froze at a true value after the peak.
    stuck_at_power = row.flags & bits.EGT_STUCK != 0 and tally.edge_pct > rules.idle_max_pct
    if stuck_at_power and (tally.flags & bits.EGT_JUMP or not _egt_has_peaked(tally)):
        tally.flags |= bits.CREEP_UNKNOWN
    if row.flags & (bits.MEASURED << N2):
        _count_unmeasured(tally, any_int(N2), row.time_s, tally.flags & bits.N2_FAULTS)
    if row.flags & (bits.MEASURED << EGT):
        _count_unmeasured(tally, any_int(EGT), row.time_s, tally.flags & bits.EGT_FAULTS)
    note_extremes(tally, rules, row.time_s - tally.last_s, row.n2_pct, row.egt_c)
    tally.last_s, tally.last_pct, tally.last_egt_c = row.time_s, row.n2_pct, row.egt_c


@compiled
def close(state: State, setup: Setup, index: int, flags: int) -> None:
    """End the run at its last row and hand it to the caller."""
    tally, usage = state.tallies[index], state.usage[0]
    tally.flags |= flags
    if tally.owed_s:
        _pay_owed_creep(state, setup, index, tally.last_s, 0.0, np.nan)
    end_hold(state, index, tally.last_s)
    count_shutdown(state, setup, index)
    if isnan(tally.egt_max_c):
        tally.flags |= bits.CREEP_UNKNOWN
    else:
        _count_unmeasured(tally, any_int(EGT), tally.last_s + 1, any_int(0))
    _count_unmeasured(tally, any_int(N2), tally.last_s + 1, any_int(0))
    if tally.blind_egt_c > fmax(tally.vouched_egt_c + _EGT_TOLERANCE_C, setup.rules.egt_working_c):
        tally.flags |= bits.SPEED_UNKNOWN  # Its hardest work was done without N2.
    if tally.flags & bits.SPEED_UNKNOWN or (flags & bits.CUT_END and tally.last_pct > setup.rules.idle_max_pct):
        tally.flown = tally.partial = True
    tally.open, tally.slot = False, index // TALLIES
    tally.closed_s = state.engines[tally.slot].newest_s
    state.closed[usage.closed] = state.tallies[index]
    events.add(state, any_int(events.CLOSE), index).to_row = usage.closed
    usage.closed += 1
