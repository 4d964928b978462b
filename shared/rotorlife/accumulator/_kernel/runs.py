"""Where runs begin and end, from cleaned rows."""

from math import isnan

import numpy as np

from rotorlife.accumulator._kernel import bits
from rotorlife.accumulator._kernel.setup import Setup
from rotorlife.accumulator._kernel.state import AFTER, BEFORE, EGT, N2, NEVER_S, SLOWEST_STEP_S, TALLIES, WHOLE, State
from rotorlife.accumulator._kernel.tally import Row, add_row, begin, close, copy
from rotorlife.accumulator._kernel.unseen import blind_egt_flags, close_unseen, note_unseen_row, worked_unseen
from rotorlife.compiled.jit import Record, any_int, compiled, fmax, inlined

# A second take-off may be derated a little more than the first.
_TAKEOFF_SPREAD_PCT = 2

# EGT that changes by more than this share of `egt_spike_c` has stepped with N2.
_EGT_STEP_SHARE = 0.25

_GOES_ON = -1


@inlined
def _forget_blind_rows(engine: Record) -> None:
    engine.blind_flags, engine.blind_egt_max_c, engine.blind_lit_s = 0, np.nan, 0


@compiled
def _end_run(state: State, setup: Setup, slot: int, flags: int) -> None:
    engine = state.engines[slot]
    if flags:
        flags |= engine.blind_flags & bits.N2_FAULTS
    flags |= engine.blind_flags & bits.POSSIBLE_EXCEEDANCES
    if engine.blind_lit_s > setup.rules.ground_gap_s:  # The engine ran on, at a speed that nobody saw.
        flags |= bits.SPEED_UNKNOWN
    close(state, setup, slot * TALLIES + WHOLE, flags)
    engine.interruption_s = 0
    _forget_blind_rows(engine)


@compiled
def end_of_data(state: State, setup: Setup, slot: int) -> None:
    """Close the engine's open run, if it has one, and forget what came before."""
    engine = state.engines[slot]
    if state.tallies[slot * TALLIES + WHOLE].open:
        _end_run(state, setup, slot, any_int(bits.CUT_END))
    close_unseen(state, setup, slot)
    engine.off_s = engine.measured_s = NEVER_S
    _forget_blind_rows(engine)


@inlined
def has_stopped(rules: Record, n2_pct: float) -> bool:
    return bool(n2_pct < rules.stop_pct)


@inlined
def has_restarted(run: Record, rules: Record, n2_pct: float) -> bool:
    return bool(n2_pct > run.spool_down_pct + rules.restart_rise_pct)


@inlined
def _ending(run: Record, rules: Record, gap_s: int, n2_pct: float) -> int:
    """The flags with which the run ends before a row that comes so long after its last, or else _GOES_ON."""
    if gap_s > rules.max_gap_s:
        return bits.CUT_END
    if isnan(n2_pct):
        return _GOES_ON
    if gap_s > rules.short_gap_s and n2_pct < rules.start_pct:
        return bits.CUT_END
    if has_stopped(rules, n2_pct):
        return 0
    at_idle = max(run.last_pct, n2_pct) <= rules.idle_max_pct
    if gap_s > rules.ground_gap_s and (at_idle or min(run.last_pct, n2_pct) < rules.idle_min_pct):
        return bits.CUT_END
    if has_restarted(run, rules, n2_pct):
        return bits.ASSUMED_SHUTDOWN
    return _GOES_ON


@inlined
def is_dead_probe(rules: Record, n2_pct: float, egt_c: float) -> bool:
    """It reads ambient."""
    return bool((egt_c < rules.egt_cold_c) & (n2_pct > rules.idle_max_pct))


@inlined
def _is_splice(run: Record, rules: Record, row: Row) -> bool:
    """Whether the row belongs to another recording, joined on without a gap. N2 alone may leap from a fault."""
    if not row.flags & bits.N2_STEP:
        return False
    if abs(row.egt_c - run.last_egt_c) > _EGT_STEP_SHARE * rules.egt_spike_c:
        return True
    # After an earlier jump, this one is more likely the sensor coming back.
    leaves_idle = run.last_pct <= rules.idle_max_pct < row.n2_pct <= rules.n2_limit_pct
    return bool(run.flown and leaves_idle and not run.flags & bits.N2_JUMP)


@inlined
def _may_hide_shutdown(engine: Record, rules: Record, row: Row) -> bool:
    """Whether the seconds without N2 before this row lie at idle, and are the longest such since take-off."""
    gap_s = row.time_s - engine.measured_s
    if gap_s < rules.interruption_s or gap_s <= max(engine.interruption_s, 1.5 * engine.measured_step_s):
        return False
    edges = (engine.measured_pct, row.n2_pct)
    return bool((max(edges) if gap_s <= rules.short_gap_s else min(edges)) <= rules.idle_max_pct)


@compiled
def _opens_run(state: State, setup: Setup, slot: int, row: Row) -> bool:
    engine, rules = state.engines[slot], setup.rules
    if engine.unseen_rows and row.time_s - engine.unseen_last_s > rules.ground_gap_s:
        close_unseen(state, setup, slot)
    if not row.n2_pct >= rules.start_pct:
        note_unseen_row(engine, rules, row)
        if not isnan(row.n2_pct):
            engine.off_s = row.time_s
        return False
    start_was_seen = row.time_s - engine.off_s <= rules.short_gap_s and not row.flags & bits.N2_STEP
    flags = 0 if start_was_seen else bits.CUT_START
    if worked_unseen(engine, rules):
        flags |= bits.SPEED_UNKNOWN | blind_egt_flags(rules, engine.unseen_hottest_c)
    begin(state, setup, slot * TALLIES + WHOLE, row, flags)
    engine.measured_s, engine.measured_pct, engine.measured_step_s, engine.unseen_rows = row.time_s, row.n2_pct, 1, 0
    return True


@inlined
def take_row(state: State, setup: Setup, slot: int, row: Row) -> None:
    engine, rules = state.engines[slot], setup.rules
    whole, before, after = slot * TALLIES + WHOLE, slot * TALLIES + BEFORE, slot * TALLIES + AFTER
    run = state.tallies[whole]
    if run.open:
        flags = _ending(run, rules, row.time_s - run.last_s, row.n2_pct)
        if flags == _GOES_ON and _is_splice(run, rules, row):
            flags = bits.ASSUMED_SHUTDOWN | bits.CUT_END | bits.N2_JUMP
            row = Row(row.time_s, row.n2_pct, row.egt_c, row.flags & ~bits.N2_JUMP)
        if flags != _GOES_ON:
            _end_run(state, setup, slot, flags)

    if not run.open and not _opens_run(state, setup, slot, row):
        return
    if isnan(row.n2_pct):
        engine.blind_flags |= row.flags & bits.PUBLIC | blind_egt_flags(rules, row.egt_c)
        engine.blind_egt_max_c = fmax(engine.blind_egt_max_c, row.egt_c)
        engine.blind_lit_s += row.egt_c >= rules.egt_lit_c
        return
    if is_dead_probe(rules, row.n2_pct, row.egt_c):
        row = Row(row.time_s, row.n2_pct, np.nan, row.flags & ~(bits.MEASURED << EGT) | bits.EGT_OUT_OF_RANGE)

    run.flags |= engine.blind_flags
    if engine.interruption_s:
        state.tallies[after].flags |= engine.blind_flags
    if row.flags & (bits.MEASURED << N2):
        if run.flown and _may_hide_shutdown(engine, rules, row):
            copy(state, whole, before)
            begin(state, setup, after, row, any_int(bits.CUT_START))
            like_the_first_pct = max(rules.takeoff_pct, run.n2_max_pct - _TAKEOFF_SPREAD_PCT)
            state.tallies[after].takeoff_pct = min(rules.next_takeoff_pct, like_the_first_pct)
            engine.interruption_s = row.time_s - engine.measured_s
        engine.measured_step_s = min(row.time_s - engine.measured_s, SLOWEST_STEP_S)
        engine.measured_s, engine.measured_pct = row.time_s, row.n2_pct

    last_index = after if engine.interruption_s else whole
    for index in range(whole, last_index + 1, AFTER - WHOLE):  # One call for both, so that it is compiled once.
        add_row(state, setup, index, row, engine.blind_egt_max_c)
    if engine.interruption_s and state.tallies[after].takeoff_s >= rules.next_takeoff_s:
        close(state, setup, before, any_int(bits.ASSUMED_SHUTDOWN | bits.CUT_END))
        copy(state, after, whole)
        engine.interruption_s = 0
    _forget_blind_rows(engine)
