"""The second pass: the events are priced by the life models, and added to their tallies' balances."""

import numpy as np
import numpy.typing as npt

from rotorlife.accumulator._kernel.batch import Batch
from rotorlife.accumulator._kernel.events import BEGIN, CLOSE, COPY, CYCLE, HOLD, LONG_GAP, OWED, SECONDS, STEADY
from rotorlife.accumulator._kernel.state import State
from rotorlife.accumulator._models import OVERLOAD_DAMAGE, Creep, Dwell, Model
from rotorlife.arrays import Floats
from rotorlife.compiled.jit import Records, entry_point

_NO_ROWS = np.zeros(0)


def charge(state: State, models: list[Model], events: Records, batch: Batch, rows: slice) -> None:
    """Apply the events that these rows of the batch caused. `models` has one for each account."""
    kinds = events["kind"].copy()
    with np.errstate(all="ignore"):  # The rows that cleaning dropped are priced too, though never added.
        for account, model in enumerate(models):
            each, is_untested, by_row = np.zeros(len(events)), np.zeros(len(events), bool), _NO_ROWS
            if isinstance(model, Creep):
                _price_seconds(model, events, kinds, each)
                if STEADY in kinds:
                    by_row = model(batch.n2_pct[rows], batch.egt_c[rows])
            elif isinstance(model, Dwell):
                if len(holds := np.flatnonzero(kinds == HOLD)):
                    n2_pct, hold_s = events["n2_pct"][holds], events["last_s"][holds] - events["first_s"][holds]
                    each[holds], is_untested[holds] = model(n2_pct, hold_s), model.is_untested(n2_pct, hold_s)
            elif len(cycles := np.flatnonzero(kinds == CYCLE)):
                each[cycles] = model(events["low_pct"][cycles], events["n2_pct"][cycles])
            _add_up(events, each, is_untested, by_row, rows.start, state.balances, state.closed_balances, account)


def _price_seconds(model: Creep, events: Records, kinds: npt.NDArray[np.int32], each: Floats) -> None:
    if len(timed := np.flatnonzero((kinds == SECONDS) | (kinds == LONG_GAP) | (model.follows_egt & (kinds == OWED)))):
        each[timed] = model(events["n2_pct"][timed], events["egt_c"][timed])
    if len(gaps := timed[kinds[timed] == LONG_GAP]):
        each[gaps] = np.maximum(each[gaps], model(events["far_pct"][gaps], events["far_egt_c"][gaps]))


@entry_point
def _add_up(
    events: Records,
    each: Floats,
    is_untested: npt.NDArray[np.bool_],
    by_row: Floats,
    first_row: int,
    balances: Records,
    closed_balances: Records,
    account: int,
) -> None:
    """`each` is the damage of each event happening once, and `by_row` that of the batch's rows from `first_row` on.

    They are added one by one in order, so that the sum has the same bits wherever the batches were cut.
    """
    for number in range(len(events)):
        event = events[number]
        balance = balances[event.tally, account]
        if event.kind == BEGIN:
            balance.damage, balance.untested_damage, balance.overloaded = 0.0, 0.0, False
        elif event.kind == COPY:
            balances[event.to_row, account] = balance
        elif event.kind == CLOSE:
            closed_balances[event.to_row, account] = balance
        elif event.kind == STEADY:
            damage, overloaded, first = balance.damage, balance.overloaded, event.batch_row - first_row
            for second in by_row[first : first + int(event.times)]:
                damage, overloaded = damage + second, overloaded | (second >= OVERLOAD_DAMAGE)
            balance.damage, balance.overloaded = damage, overloaded
        else:
            balance.damage += each[number] * event.times
            balance.overloaded |= each[number] >= OVERLOAD_DAMAGE and event.kind != HOLD
            if is_untested[number]:
                balance.untested_damage += each[number]
