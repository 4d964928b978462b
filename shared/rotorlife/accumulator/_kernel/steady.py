"""The short way for steady samples: a second apart, near the one before, and neither starting nor ending a run.

Nearly all samples are such. They leave the very state that the cleaner, `take_row` and `add_row` would leave, so a new
rule there needs a condition here; tests/accumulator/test_fast_paths.py compares the two ways.
"""

from typing import NamedTuple

import numpy as np

from rotorlife.accumulator._kernel import events
from rotorlife.accumulator._kernel.batch import Batch, Floats
from rotorlife.accumulator._kernel.counting import count_hold, count_speeds
from rotorlife.accumulator._kernel.plateaus import accept_all, note_egt_moves, undoubted_rows
from rotorlife.accumulator._kernel.scans import highest
from rotorlife.accumulator._kernel.setup import Setup
from rotorlife.accumulator._kernel.state import EGT, N2, NEVER_S, TALLIES, WHOLE, State
from rotorlife.compiled.jit import Record, any_int, inlined, pasted
from rotorlife.compiled.lanes import ALL_LANES, LANES, Lanes, delayed, every_lane, first_lanes, lanes_at
from rotorlife.compiled.machine import BLOCK, lowest_bit, prefetch
from rotorlife.rainflow.residue import POINT

# How steady samples are taken: like any other; with a SECONDS event for each; or with one STEADY event for many.
PLAIN, ITEMIZED, BRIEF = 0, 1, 2

_AT_REST, _STARTING, _WORKING, _STOPPING = range(4)
_LANE_MS = 1000 * np.arange(LANES)
# The part of a residue that a few samples are likely to touch.
_TOP_POINTS = 6
_TOP_BYTES = (_TOP_POINTS + 2) * POINT.itemsize


class _Band(NamedTuple):
    """Where a sample must lie for the engine to go on as it is. The upper ends are excluded."""

    lowest_pct: float
    highest_pct: float
    most_rise_pct: float
    hottest_c: float


@inlined
def is_calm(engine: Record, n2: Record, egt: Record, run: Record, before_s: int) -> bool:
    """Whether the second before was believed in full, and nothing is in doubt."""
    if engine.queued or not engine.newest_s == n2.good_s == egt.good_s == before_s:
        return False
    if not n2.witness_moved_s == egt.witness_moved_s == NEVER_S:
        return False
    if not run.open:
        return bool(engine.unseen_rows == 0)
    return bool(
        run.last_s == run.measured_s[EGT] == before_s and engine.measured_step_s > 0 and engine.interruption_s == 0
    )


@inlined
def phase_of(run: Record, rules: Record) -> int:
    if not run.open:
        return _AT_REST
    if run.spool_down_pct < np.inf:
        return _STOPPING
    return _STARTING if run.last_pct < rules.idle_min_pct else _WORKING


@inlined
def band_of(phase: int, rules: Record) -> _Band:
    if phase == _WORKING:
        return _Band(rules.idle_min_pct, rules.n2_max_pct, rules.n2_spike_pct, rules.egt_max_c)
    if phase == _AT_REST:
        return _Band(rules.n2_min_pct, rules.stop_pct, rules.n2_spike_pct, rules.egt_working_c)
    return _Band(rules.stop_pct, rules.idle_min_pct, rules.n2_spike_pct if phase == _STARTING else 0.0, rules.egt_max_c)


@inlined
def fits(band: _Band, rules: Record, n2_pct: Lanes, egt_c: Lanes, rise_pct: Lanes, rise_c: Lanes) -> Lanes:
    in_band = (n2_pct >= band.lowest_pct) & (n2_pct < band.highest_pct) & (egt_c < band.hottest_c)
    near = (rise_pct <= band.most_rise_pct) & (rise_pct >= -rules.n2_spike_pct) & (abs(rise_c) <= rules.egt_spike_c)
    alive = (egt_c >= rules.egt_min_c) & (egt_c != 0) & ((n2_pct <= rules.idle_max_pct) | (egt_c >= rules.egt_cold_c))
    return in_band & near & alive


@inlined
def _fitting_end(
    band: _Band, rules: Record, batch: Batch, first: int, end: int, first_s: int, last_pct: float, last_c: float
) -> int:
    """The first row that does not fit, or has another engine, second or marks than would follow from `first`."""
    earlier_pct, earlier_c = every_lane(last_pct), every_lane(last_c)
    due_ms = lanes_at(_LANE_MS, 0, ALL_LANES) + 1000 * first_s
    code, marks = batch.codes[first], batch.marks[first]
    for row in range(first, end, LANES):
        prefetch(batch.codes, row + BLOCK, 1)
        prefetch(batch.time_ms, row + BLOCK, 1)
        prefetch(batch.n2_pct, row + BLOCK, 1)
        prefetch(batch.egt_c, row + BLOCK, 1)
        wanted = first_lanes(end - row)
        n2_pct, egt_c = lanes_at(batch.n2_pct, row, wanted), lanes_at(batch.egt_c, row, wanted)
        after_ms = lanes_at(batch.time_ms, row, wanted) - due_ms
        alike = (lanes_at(batch.codes, row, wanted) == code) & (lanes_at(batch.marks, row, wanted) == marks)
        rise_pct, rise_c = n2_pct - delayed(earlier_pct, n2_pct), egt_c - delayed(earlier_c, egt_c)
        steady = alike & (after_ms >= 0) & (after_ms < 1000) & fits(band, rules, n2_pct, egt_c, rise_pct, rise_c)
        if steady & wanted != ALL_LANES:
            return int(row + lowest_bit(~(steady & wanted)))
        earlier_pct, earlier_c, due_ms = n2_pct, egt_c, due_ms + 1000 * LANES
    return end


@inlined
def _add_rows(run: Record, rules: Record, n2_pct: Floats, egt_c: Floats, highest_pct: float, highest_c: float) -> None:
    if highest_pct > rules.n2_limit_pct or highest_c > rules.egt_limit_c or highest_pct >= run.takeoff_pct:
        for row in range(len(n2_pct)):
            run.n2_over_limit_s += n2_pct[row] > rules.n2_limit_pct
            run.egt_over_limit_s += egt_c[row] > rules.egt_limit_c
            run.takeoff_s += n2_pct[row] >= run.takeoff_pct
    run.last_s = run.measured_s[N2] = run.measured_s[EGT] = run.last_s + len(n2_pct)
    run.last_pct, run.last_egt_c, run.edge_egt_c = n2_pct[-1], egt_c[-1], egt_c[-1]
    run.n2_max_pct, run.egt_max_c = max(run.n2_max_pct, highest_pct), max(run.egt_max_c, highest_c)
    run.flown |= highest_pct >= rules.takeoff_pct
    if run.spool_down_pct < np.inf:
        run.spool_down_pct = min(run.spool_down_pct, run.last_pct)


@pasted
def take_steady(state: State, setup: Setup, batch: Batch, first: int, end: int, first_s: int, way: int) -> int:
    """Take up to BLOCK steady samples of one engine from the rows `first` to `end`, and return how many."""
    slot, rules = batch.slots[batch.codes[first]], setup.rules[0]
    index = slot * TALLIES + WHOLE
    engine, run = state.engines[slot], state.tallies[index]
    n2, egt = state.channels[slot, N2], state.channels[slot, EGT]
    if not is_calm(engine, n2, egt, run, first_s - 1):
        return 0
    prefetch(state.points, state.rooms[index].first + run.depth - _TOP_POINTS, _TOP_BYTES)
    band = band_of(phase_of(run, rules), rules)
    end = _fitting_end(band, rules, batch, first, min(first + BLOCK, end), first_s, n2.good, egt.good)
    if end == first:
        return 0
    rows = undoubted_rows(n2, egt, setup, first_s, batch.n2_pct[first:end], batch.egt_c[first:end])
    if rows == 0:
        return 0
    n2_pct, egt_c = batch.n2_pct[first : first + rows], batch.egt_c[first : first + rows]
    engine.newest_s = last_s = first_s + rows - 1
    egt_plateau_c = egt.plateau
    accept_all(n2, egt, setup, first_s, n2_pct, egt_c)
    if not run.open:
        engine.off_s = engine.stopped_s = last_s
        return rows

    engine.turning_s, engine.measured_s, engine.measured_step_s = last_s, last_s, 1
    engine.turning_pct = engine.measured_pct = n2.good
    highest_pct, highest_c = highest(n2_pct), highest(egt_c)
    # The run's note of EGT is the cleaner's plateau, but for a while after a start or a repair.
    is_vouched = highest_pct <= run.vouched_pct and highest_c <= run.vouched_egt_c
    if run.moved_egt_c != egt_plateau_c or (highest_pct > rules.idle_max_pct and not is_vouched):
        note_egt_moves(run, rules, n2_pct, egt_c)
    elif egt.plateau_s >= first_s:
        run.moved_egt_c, run.edge_pct = egt.plateau, n2_pct[egt.plateau_s - first_s]
    run.flags |= batch.marks[first]
    _add_rows(run, rules, n2_pct, egt_c, highest_pct, highest_c)
    if way == BRIEF:
        events.add_time(state, any_int(events.STEADY), index, first_s, last_s, highest_pct, highest_c).target = first
    else:
        for row in range(rows):
            time_s = first_s + row
            events.add_time(state, any_int(events.SECONDS), index, time_s, time_s, n2_pct[row], egt_c[row])
    if rules.hold_above_pct < np.inf:
        for row in range(rows):
            count_hold(state, rules, index, first_s + row, n2_pct[row])
    count_speeds(state, setup, index, first_s, n2_pct)
    return rows
