"""The short way for steady samples: a second apart, near the one before, and neither starting nor ending a run.

Nearly all samples are such. They skip the cleaner's queue and the filling of gaps, and make one event between them.
Otherwise they go through the same functions as any other, and leave the same state; a test compares the two ways.
"""

from rotorlife.accumulator._kernel import events
from rotorlife.accumulator._kernel.batch import Batch
from rotorlife.accumulator._kernel.cleaning import follow_plateau, is_sound_word, keep_as_good
from rotorlife.accumulator._kernel.counting import count_hold, count_speeds
from rotorlife.accumulator._kernel.open_second import is_whole
from rotorlife.accumulator._kernel.runs import has_restarted, has_stopped, is_dead_probe
from rotorlife.accumulator._kernel.setup import Setup
from rotorlife.accumulator._kernel.state import EGT, N2, NEVER_S, TALLIES, WHOLE, State
from rotorlife.accumulator._kernel.stretches import is_turning, note_signs_of_life
from rotorlife.accumulator._kernel.tally import note_egt, note_extremes, usual_below
from rotorlife.accumulator._kernel.verdicts import is_near, is_on_plateau, watch_for_stuck
from rotorlife.arrays import Floats
from rotorlife.compiled.jit import Record, any_int, inlined, unsigned

# Rows that are tested without stopping at the first misfit, which lets the compiler test several at a time.
_STRIP_ROWS = 64


@inlined
def _is_calm(engine: Record, n2: Record, egt: Record, run: Record, before_s: int) -> bool:
    """Whether the second before was believed in full, and nothing waits for what comes next."""
    if engine.has_open_second or engine.queued or not engine.newest_s == n2.good_s == egt.good_s == before_s:
        return False
    if not n2.witness_moved_s == egt.witness_moved_s == NEVER_S:
        return False
    if not run.open:
        return bool(engine.unseen_rows == 0)
    return bool(
        run.last_s == run.measured_s[EGT] == before_s and engine.measured_step_s > 0 and engine.interruption_s == 0
    )


@inlined
def _is_steady(setup: Setup, is_running: bool, last_pct: float, last_c: float, n2_pct: float, egt_c: float) -> bool:
    """Whether the cleaner has no reason to look ahead, and the engine runs or rests as before."""
    rules, n2_limits, egt_limits = setup.rules, setup.n2_limits, setup.egt_limits
    n2_fits = is_sound_word(any_int(N2), n2_limits, n2_pct) & is_near(n2_limits, last_pct, n2_pct)
    egt_fits = is_sound_word(any_int(EGT), egt_limits, egt_c) & is_near(egt_limits, last_c, egt_c)
    runs_on = not has_stopped(rules, n2_pct) | is_dead_probe(rules, n2_pct, egt_c)
    rests = not is_turning(rules, n2_pct, egt_c)
    return n2_fits & egt_fits & (runs_on if is_running else rests)


@inlined
def _goes_on(setup: Setup, is_running: bool, batch: Batch, row: int, first: int, first_s: int) -> bool:
    """Whether a row is steady, and has the engine, marks and second that follow from the row `first`."""
    at, before, start = unsigned(row), unsigned(row - 1), unsigned(first)
    is_alike = (batch.codes[at] == batch.codes[start]) & (batch.marks[at] == batch.marks[start])
    is_next = batch.time_ms[at] < 1000 * (first_s + row - first + 1)
    n2_pct, egt_c = batch.n2_pct, batch.egt_c
    is_steady = _is_steady(setup, is_running, n2_pct[before], egt_c[before], n2_pct[at], egt_c[at])
    return bool(is_alike & is_next & is_steady)


@inlined
def _steady_end(setup: Setup, is_running: bool, batch: Batch, first: int, end: int, first_s: int) -> int:
    """The first row after `first` that does not go on, or else `end`."""
    row, all_go_on = first + 1, True
    while all_go_on and row < end and _goes_on(setup, is_running, batch, row, first, first_s):
        strip_end = min(row + _STRIP_ROWS, end)
        for ahead in range(row, strip_end):
            all_go_on &= _goes_on(setup, is_running, batch, ahead, first, first_s)
        row = strip_end if all_go_on else row
    while not all_go_on and _goes_on(setup, is_running, batch, row, first, first_s):
        row += 1
    return row


@inlined
def _follow(n2: Record, egt: Record, run: Record, setup: Setup, first_s: int, n2_pct: Floats, egt_c: Floats) -> int:
    """Take rows until one restarts the engine or a sensor may be stuck, and return how many."""
    rules, n2_limits, egt_limits = setup.rules, setup.n2_limits, setup.egt_limits
    last_pct, last_c, is_running = n2.good, egt.good, run.open
    idle_pct, (usual_pct, usual_c) = rules.idle_min_pct, usual_below(run, rules)
    for row in range(len(n2_pct)):
        time_s, now_pct, now_c, is_suspect = first_s + row, n2_pct[unsigned(row)], egt_c[unsigned(row)], False
        if is_running and not (idle_pct <= now_pct < usual_pct and now_c < usual_c):
            if has_restarted(run, rules, now_pct):
                return row
            note_extremes(run, rules, any_int(1), now_pct, now_c)
            usual_pct, usual_c = usual_below(run, rules)
        if is_running:
            note_egt(run, rules, now_pct, now_c)
        if is_on_plateau(n2, n2_limits, now_pct):
            is_suspect = watch_for_stuck(n2, any_int(N2), n2_limits, rules, time_s, last_pct, last_c)
        follow_plateau(n2, any_int(N2), n2_limits, time_s, last_pct, now_pct)
        if is_on_plateau(egt, egt_limits, now_c):
            is_suspect |= watch_for_stuck(egt, any_int(EGT), egt_limits, rules, time_s, now_pct, now_pct)
        follow_plateau(egt, any_int(EGT), egt_limits, time_s, last_c, now_c)
        if is_suspect:
            return row + 1
        last_pct, last_c = now_pct, now_c
    return len(n2_pct)


@inlined
def take_steady(state: State, setup: Setup, batch: Batch, first: int, end: int, first_s: int) -> int:
    """Take steady samples of one engine from the rows `first` to `end`, and return how many."""
    rules, slot = setup.rules, batch.slots[batch.codes[first]]
    engine, n2, egt = state.engines[slot], state.channels[slot, N2], state.channels[slot, EGT]
    index = slot * TALLIES + WHOLE
    run = state.tallies[index]
    if not rules.most_steady_rows or not _is_calm(engine, n2, egt, run, first_s - 1):
        return 0
    if not _is_steady(setup, run.open, n2.good, egt.good, batch.n2_pct[first], batch.egt_c[first]):
        return 0
    end = _steady_end(setup, run.open, batch, first, min(end, first + rules.most_steady_rows), first_s)
    if not is_whole(batch.n2_pct[end - 1], batch.egt_c[end - 1]):
        end -= 1
    n2_pct, egt_c = batch.n2_pct[first:end], batch.egt_c[first:end]
    rows = _follow(n2, egt, run, setup, first_s, n2_pct, egt_c)
    if not rows:
        return 0

    for row in range(max(rows - 2, 0), rows):  # The last two give the slope.
        keep_as_good(n2, setup.n2_limits, first_s + row, any_int(1), n2_pct[row])
        keep_as_good(egt, setup.egt_limits, first_s + row, any_int(1), egt_c[row])
    engine.newest_s = last_s = first_s + rows - 1
    note_signs_of_life(engine, rules, last_s, n2.good, egt.good)
    if not run.open:
        engine.off_s = last_s
        return rows
    engine.measured_s = run.last_s = run.measured_s[N2] = run.measured_s[EGT] = last_s
    engine.measured_pct = run.last_pct = n2.good
    engine.measured_step_s, run.last_egt_c, run.edge_egt_c = 1, egt.good, egt.good
    run.flags |= batch.marks[first]
    events.add_time(state, any_int(events.STEADY), index, first_s, last_s, n2.good, egt.good).batch_row = first
    if rules.finds_holds:
        for row in range(rows):
            count_hold(state, rules, index, first_s + row, n2_pct[row])
    count_speeds(state, setup, index, first_s, n2_pct[:rows])
    return rows
