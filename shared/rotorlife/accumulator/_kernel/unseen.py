"""Runs that only EGT shows, because N2 is missing or reads zero. Their damage is unknown, but they are not lost."""

import numpy as np

from rotorlife.accumulator._kernel import bits
from rotorlife.accumulator._kernel.setup import Setup
from rotorlife.accumulator._kernel.state import SLOWEST_STEP_S, TALLIES, WHOLE, State
from rotorlife.accumulator._kernel.tally import Row, begin, close
from rotorlife.compiled.jit import Record, any_int, compiled, inlined


@inlined
def blind_egt_flags(rules: Record, egt_c: float) -> int:
    """Time above the limit is counted only in seconds that have N2. In the others, such an EGT must still show."""
    return bits.EGT_POSSIBLE_EXCEEDANCE if egt_c > rules.egt_limit_c else 0


@inlined
def note_unseen_row(engine: Record, rules: Record, row: Row) -> None:
    if not row.egt_c >= rules.egt_working_c:
        return
    if not engine.unseen_rows:
        engine.unseen_first_s, engine.unseen_coolest_c, engine.unseen_hottest_c = row.time_s, row.egt_c, row.egt_c
    engine.unseen_rows += 1
    engine.unseen_last_s = row.time_s
    engine.unseen_coolest_c = min(engine.unseen_coolest_c, row.egt_c)
    engine.unseen_hottest_c = max(engine.unseen_hottest_c, row.egt_c)


@inlined
def worked_unseen(engine: Record, rules: Record) -> bool:
    """For longer than an engine stays hot after shutdown, and with more change than a dead probe shows."""
    return bool(
        engine.unseen_rows * SLOWEST_STEP_S > rules.ground_gap_s
        and engine.unseen_last_s - engine.unseen_first_s > rules.ground_gap_s
        and engine.unseen_hottest_c - engine.unseen_coolest_c > rules.egt_spike_c
    )


@compiled
def close_unseen(state: State, setup: Setup, slot: int) -> None:
    engine, index = state.engines[slot], slot * TALLIES + WHOLE
    if worked_unseen(engine, setup.rules):
        begin(state, setup, index, Row(engine.unseen_first_s, 0.0, np.nan, any_int(0)), any_int(bits.SPEED_UNKNOWN))
        state.tallies[index].last_s, state.tallies[index].egt_max_c = engine.unseen_last_s, engine.unseen_hottest_c
        close(state, setup, index, blind_egt_flags(setup.rules, engine.unseen_hottest_c))
    engine.unseen_rows = 0
